"""What an analysis will take, and the refusal of one that is too large for the machine."""

from bisect import bisect_left
from collections.abc import Callable

import psutil

from . import model
from .clusters import cluster_seconds
from .forecasts.requirements import forecast_seconds
from .settings import Settings
from .study import InputError, Study

# Eight blocks, each with a selection and a model without covariates, but none of a fit's tables.
_HELD_OUT_FITS = 6


def expected_seconds(study: Study, settings: Settings, jobs: int = 1, memory: float | None = None) -> float:
    """Roughly how long `analyse` takes."""
    seconds, covariates = 0.0, study.covariates.shape[1]
    jobs, periods = affordable_jobs(study, settings, jobs, memory), len(study.time)
    for region, areas in study.analysed["region"].value_counts().items():
        options = settings.options_for(region)
        seconds += model.estimate_seconds(areas, covariates, options, jobs, periods)
        if settings.held_out:
            selection = options.model_copy(update={"bootstrap": 0})
            seconds += _HELD_OUT_FITS * model.estimate_seconds(areas, covariates, selection, 1, periods)
    if settings.looks_ahead:
        seconds += forecast_seconds(study, settings)
    return seconds + (cluster_seconds(study, settings) if settings.clusters else 0)


def affordable_jobs(study: Study, settings: Settings, jobs: int, memory: float | None) -> int:
    """`jobs`, or as many processes as fit in `memory` beside the one that runs them."""
    fitting = int(_available(memory) // _bytes(study, settings, _largest_region(study), len(study.time))) - 1
    return min(jobs, max(fitting, 1))


def refuse_if_too_large(study: Study, settings: Settings, memory: float | None) -> None:
    """Raise an InputError that says what would fit. `memory` is in bytes; the machine's if None."""
    areas, periods, available = _largest_region(study), len(study.time), _available(memory)
    if (needed := _bytes(study, settings, areas, periods)) <= available:
        return
    remedies = []
    if (most := _most(periods, lambda fewer: _bytes(study, settings, areas, fewer) <= available)) > 1:
        remedies.append(f"use at most {most} periods, or longer ones")
    if (most := _most(areas, lambda fewer: _bytes(study, settings, fewer, periods) <= available)) > 1:
        remedies.append(f"split it into regions of at most {most:,} areas")
    raise InputError(
        f"This study is too large for this machine: {areas:,} areas{f' over {periods} periods' * (periods > 1)} "
        f"need about {needed / 2**30:.1f} GB of memory, and a run may use {available / 2**30:.1f} GB. "
        f"To fit it, {'; or '.join([*remedies, 'give it more memory'])}."
    )


def _most(limit: int, fits: Callable[[int], bool]) -> int:
    return bisect_left(range(1, limit + 1), True, key=lambda size: not fits(size))


def _bytes(study: Study, settings: Settings, areas: int, periods: int) -> float:
    return model.estimate_bytes(areas, study.covariates.shape[1], settings.model, periods)


def _available(memory: float | None) -> float:
    return memory or psutil.virtual_memory().total


def _largest_region(study: Study) -> int:
    return max(study.analysed["region"].value_counts(), default=1)
