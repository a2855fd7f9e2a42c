"""Forecasts of the time and memory that one region's fit will take. `python -m benchmarks.forecast` checks them."""

import math
import time
from functools import cache

import numpy as np

from .effects import engine_name
from .engines.sparse import MOST_JOINED_PERIODS
from .options import Options
from .problem import LARGE_STUDY_ROWS

# Likelihood evaluations in one selection, with its bookkeeping counted as evaluations too.
_EVALUATIONS = {"apl-refit": 9, "apl": 45, "pql": 1300, "full": 5, "pvalue": 9}
_OTHER_EVALUATIONS = 25
_FIXED_TUNING_EVALUATIONS = {"apl-refit": 8, "apl": 12, "pql": 40}
_QUICK_EVALUATIONS = 4.5
_OVER_TIME_STEPS = 1.25  # More parameters take more steps.
# The first climbs, and the refits behind the table of effects.
_FIRST_FIT_EVALUATIONS, _LARGE_FIRST_FIT_EVALUATIONS = 70, 32
_WORKER_START_SECONDS = 2.0
_PROBE_SECONDS = 2.0e-3
_PROCESS_BYTES = 450e6


@cache
def _slowness() -> float:
    """How many times slower this processor is than the one that the constants were measured on."""
    values, times = np.linspace(1, 2, 1000), []
    for _ in range(7):
        start = time.perf_counter()
        for _ in range(300):
            (np.exp(values) * values).sum()
        times.append(time.perf_counter() - start)
    return min(times) / _PROBE_SECONDS


def _factor_entries(areas: int, periods: int) -> float:
    """A number in proportion to the entries of a short series' factor, which has a block for each pair of areas."""
    return areas * math.log2(areas) * (periods + 2) ** 2


def _slab_entries(areas: int, periods: int) -> float:
    """The entries of the factor of a long series, which is cut into slabs of time."""
    return areas * periods * (20 + 17 * math.sqrt(areas))


def _factor_seconds(areas: int, periods: int) -> float:
    """The seconds that one evaluation spends on the factor. A series shorter than a slab costs as a short one."""
    joined = 6e-8 * _factor_entries(areas, periods) * (periods / 20) ** 0.5
    if periods <= MOST_JOINED_PERIODS:
        return joined
    return min(joined, 2.8e-9 * _slab_entries(areas, periods) * math.sqrt(areas))


def _factor_bytes(areas: int, periods: int) -> float:
    """The memory of the few factors that a search holds at once. It never falls as the periods grow."""
    in_slabs = max(75 * _slab_entries(areas, periods), 100 * _factor_entries(areas, MOST_JOINED_PERIODS))
    return min(100 * _factor_entries(areas, periods), in_slabs)


def estimate_seconds(areas: int, covariates: int, options: Options, jobs: int = 1, periods: int = 1) -> float:
    """Wall-clock seconds for the selection and the bootstrap, with `jobs` processes."""
    rows, engine = areas * periods, engine_name(areas, options, over_time=periods > 1)
    thousands = rows / 1000
    evaluation = 1.2e-3 + 5e-8 * rows * covariates * (0.3 + covariates / 1000)
    if periods > 1:
        evaluation += 3e-3 * thousands + _factor_seconds(areas, periods)
    elif engine == "dense":
        evaluation += 0.06 * thousands**2 + 0.05 * thousands**3
    elif engine == "exact":
        evaluation += 2e-3 * thousands**1.1
    elif engine != "independent":
        evaluation += 4e-3 * thousands**1.2 * (1 if options.correlation == "exponential" else 1.5)

    large = rows >= LARGE_STUDY_ROWS
    selection = (_FIXED_TUNING_EVALUATIONS if options.tuning else _EVALUATIONS).get(
        options.method, _OTHER_EVALUATIONS
    )
    quick = large and options.method == "apl-refit" and options.bootstrap_kind == "default"
    replicates = options.bootstrap * (_QUICK_EVALUATIONS if quick else selection)
    replicates *= _OVER_TIME_STEPS if periods > 1 else 1
    first = _LARGE_FIRST_FIT_EVALUATIONS if large else _FIRST_FIT_EVALUATIONS
    seconds = evaluation * (first + selection + replicates / jobs)
    seconds += 0.12 * thousands**2.5 * (engine == "sparse+dense")
    return _slowness() * (seconds + _WORKER_START_SECONDS * (options.bootstrap > 0 and jobs > 1))


def estimate_bytes(areas: int, covariates: int, options: Options, periods: int = 1) -> float:
    """The peak memory of one process that fits it, or that draws its replicates."""
    total = _PROCESS_BYTES + areas * periods * (1_000 + 100 * covariates)
    engine = engine_name(areas, options, over_time=periods > 1)
    if periods > 1:
        return total + _factor_bytes(areas, periods)
    if "dense" in engine:
        total += 70 * areas**2
    return total + {"independent": 0, "exact": 3_000}.get(engine, 16_000) * areas
