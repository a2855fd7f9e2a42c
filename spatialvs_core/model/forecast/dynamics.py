"""The forecasts' model: the parts of a log rate, and how each changes from one period to the next.

Shared parts act on many areas: a level that drifts, a wave with momentum, the seasons, smooth patterns, larger units
and covariates. Each area also has two parts of its own, a wave and a level that drifts. On top comes noise that lasts
one period, and that is now and then much larger: a jolt.

A wave is a departure that fades by a fixed share each period (an autoregression). A level that drifts is a random
walk.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..effects.base import Parameter
from .series import Series


def _variance(name: str, label: str, start: float) -> Parameter:
    return Parameter(name, label, start, 1e-6, 100.0)


def _share(name: str, label: str, start: float, high: float = 0.995) -> Parameter:
    return Parameter(name, label, start, 1e-4, high, share=True)


# Each `start` is also the centre of a weak prior, which a short series needs.
PARAMETERS = (
    _variance("common_drift", "Variance of a year's drift in the whole study's level", 0.02),
    _variance("common_wave", "Variance of each period's change in the whole study's wave", 0.03),
    _share("common_persistence", "Share of that wave kept from period to period", 0.85),
    _variance("momentum", "Variance of each period's change in that wave's momentum", 0.003),
    _share("momentum_persistence", "Share of the momentum kept from period to period", 0.6, high=0.95),
    _variance("pattern_wave", "Variance of each period's change that neighbours share", 0.02),
    _variance("unit_wave", "Variance of each period's change that a larger unit shares", 0.01),
    _variance("area_wave", "Variance of each period's change in an area's own wave", 0.03),
    _variance("chain_wave", "More such variance where cases are few, times 1 + their number", 0.03),
    _share("persistence", "Share of those waves kept from period to period", 0.7),
    _variance("area_level", "Variance of the areas' levels", 0.3),
    _variance("area_drift", "Variance of a year's drift in an area's level", 0.02),
    _variance("noise", "Variance of the noise", 0.03),
    _share("jolt_chance", "Chance that the noise is a jolt", 0.03, high=0.3),
    _variance("jolt", "Variance that a jolt adds", 1.0),
)
_LEVEL_VARIANCE = 4.0
# The pair of harmonics with k cycles a year has the variance 4 / k³.
_HARMONICS, _SEASON_VARIANCE = 3, 4.0
SLOPE_VARIANCE = 0.25
# A wave that hardly fades starts with the variance of this many changes, and no more.
_LONGEST_MEMORY = 20
_COMMON_WAVE, _MOMENTUM = 1, 2  # Their positions among the shared parts, after the level.


class Design(NamedTuple):
    """How the shared parts act on each count: `in_time[period] * in_space[area]`, and then the covariates.

    `offset` includes the overall rate. `covariates` are standardised, and 0 where they are not known.
    """

    offset: np.ndarray
    in_time: np.ndarray
    in_space: np.ndarray
    covariates: np.ndarray


class Dynamics(NamedTuple):
    """The model at given parameters.

    From period to period the shared parts are multiplied by `transition` and gain noise of the variances `change`.
    They begin with the variances `spread`. The fields that start with `own_` say the same of an area's two parts.
    The last four are the `PARAMETERS` of those names.
    """

    transition: np.ndarray
    change: np.ndarray
    spread: np.ndarray
    own_kept: np.ndarray
    own_change: np.ndarray
    own_spread: np.ndarray
    chain_wave: float
    noise: float
    jolt_chance: float
    jolt: float


def parameters_of(series: Series) -> list[Parameter]:
    """Those of `PARAMETERS` that this series' model has."""
    return [it for it in PARAMETERS if it.name != "unit_wave" or series.units is not None]


def design_of(series: Series, covariates: np.ndarray, known: int) -> Design:
    """The design with the series' covariates at the positions `covariates`.

    The overall rate, and the covariates' centres and scales, come from the first `known` periods.
    """
    seen = np.isfinite(series.cases[:known])
    rate = (series.rough_cases[:known][seen].sum() + 0.5) / np.exp(series.offset[:known][seen]).sum()
    values = series.covariates[:, :, covariates]
    past = values[:known][seen]
    values = np.nan_to_num((values - past.mean(axis=0)) / np.maximum(past.std(axis=0), 1e-12))

    periods, areas = series.offset.shape
    seasons, maps = _harmonics(series), np.column_stack([series.patterns, _unit_indicators(series)])
    common = np.tile([1.0, 1.0, 0.0], (periods, 1))  # Momentum acts only through the wave.
    return Design(
        series.offset + np.log(rate),
        np.column_stack([common, seasons, np.ones((periods, maps.shape[1]))]),
        np.column_stack([np.ones((areas, common.shape[1] + seasons.shape[1])), maps]),
        np.ascontiguousarray(values),
    )


def dynamics_of(series: Series, covariates: int, values: Mapping[str, float]) -> Dynamics:
    """The model with this many covariates, at the parameters' `values`. Its parts are in the order of the design."""
    yearly, units = series.periods_a_year, 0 if series.units is None else series.units.max() + 1
    cycles = np.arange(_harmonic_pairs(series)).repeat(2) + 1

    def wave(change: str, kept: str) -> tuple[float, float, float]:
        """A wave's share kept, variance of change and variance at the start, from its parameters' names."""
        memory = 1 / max(1 - values[kept] ** 2, 1 / _LONGEST_MEMORY)
        return values[kept], values[change], values[change] * memory

    # Each part's share kept, variance of its change, and variance at the start.
    shared = [
        (1.0, values["common_drift"] / yearly, _LEVEL_VARIANCE),
        wave("common_wave", "common_persistence"),
        wave("momentum", "momentum_persistence"),
        *((1.0, 0.0, _SEASON_VARIANCE / cycle**3) for cycle in cycles),
        *[wave("pattern_wave", "persistence")] * series.patterns.shape[1],
        *([wave("unit_wave", "persistence")] * units if units else []),
        *[(1.0, 0.0, SLOPE_VARIANCE)] * covariates,
    ]
    own = [wave("area_wave", "persistence"), (1.0, values["area_drift"] / yearly, values["area_level"])]
    (kept, change, spread), (own_kept, own_change, own_spread) = (
        np.array(it).T.copy() for it in (shared, own)
    )
    transition = np.diag(kept)
    transition[_COMMON_WAVE, _MOMENTUM] = 1.0
    noises = (values[name] for name in ("chain_wave", "noise", "jolt_chance", "jolt"))
    return Dynamics(transition, change, spread, own_kept, own_change, own_spread, *noises)


def _harmonic_pairs(series: Series) -> int:
    return min(_HARMONICS, series.cycle // 2)


def _harmonics(series: Series) -> np.ndarray:
    """A sine and a cosine for each number of cycles a year, shape (periods, 2 × pairs)."""
    if series.time_in_cycle is None:
        return np.empty((len(series.offset), 0))
    cycles = np.arange(_harmonic_pairs(series)) + 1
    angles = 2 * np.pi * np.outer(series.time_in_cycle, cycles) / series.cycle
    return np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(len(angles), -1)


def _unit_indicators(series: Series) -> np.ndarray:
    """A column for each larger unit, with 1 for its areas and 0 for the rest."""
    if series.units is None:
        return np.empty((series.areas, 0))
    return (series.units[:, None] == np.arange(series.units.max() + 1)).astype(float)
