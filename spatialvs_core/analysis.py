"""Study + Settings -> Results, region by region. The dashboard, the worker and the command all come here."""

import platform
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np
import pandas as pd

from . import model
from .budget import affordable_jobs, refuse_if_too_large
from .budget import expected_seconds as expected_seconds
from .clusters import check_clusters, find_clusters
from .forecasts.requirements import check_forecast
from .model import Fit, ModelError, Options
from .near_sources import gradient
from .notices import Notice, warning
from .settings import Settings
from .study import InputError, Study
from .study.join.places.larger_units import larger_units
from .study.join.places.members import chosen_members
from .study.join.places.neighbours import adjacency
from .study.protection.masking import mask
from .version import __version__

if TYPE_CHECKING:
    from .forecasts.outlook import Outlook

T = TypeVar("T")

_NUMERICAL_PACKAGES = ("numpy", "scipy", "pandas", "numba", "geopandas", "shapely", "pyproj")

# A selection starts cold and a replicate warm. These weights shape only the progress bar.
_SELECTION_COST = 4
_HELD_OUT_COST = 20
_CLUSTER_COST = 10
_FORECAST_COST = 4


@dataclass(frozen=True)
class Progress:
    """Where a run is. `stage` may hold a region's name, which is a user's text; `fraction` is of the run."""

    stage: str
    fraction: float


class Journal(Protocol):
    """Keeps finished bootstrap replicates, so that an interrupted run goes on with identical numbers."""

    def finished(self, region: str) -> Mapping[int, np.ndarray]:
        """The rows recorded so far, by replicate index."""

    def record(self, region: str, index: int, row: np.ndarray) -> None:
        """Keep one replicate's row of floats exactly; it is all NaN if the replicate failed."""


@dataclass(frozen=True, eq=False)
class Results:
    """Everything that a run found. Show it only through `results.release`.

    Attributes
    ----------
    study : Study
        As it was fitted: masked under small-count protection, unless the settings ask for exact effects.
    fits : dict
        By region, in the order of `study.regions`. Arrays follow the region's rows in `study.periods`.
    complete : bool
        False for the estimates that are handed out while the bootstrap goes on.
    held_out : dict
        By region, the table of `model.held_out`; empty unless the settings asked for it.
    clusters, cluster_members : DataFrame or None
        From `clusters.find_clusters`, if the settings asked for them.
    region_differences : DataFrame or None
        From `model.differences`; None with one region, and in a run from before regions were compared.
    gradient : DataFrame or None
        From `near_sources.gradient`, if there are sources.
    outlook : Outlook or None
        Forecasts, their backtest and alerts, if the settings asked for them.
    created : str
        When the estimates were made, in ISO 8601.
    """

    study: Study
    settings: Settings
    fits: dict[str, Fit]
    complete: bool = True
    held_out: dict[str, pd.DataFrame] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    created: str = ""
    clusters: pd.DataFrame | None = None
    cluster_members: pd.DataFrame | None = None
    region_differences: pd.DataFrame | None = None
    gradient: pd.DataFrame | None = None
    outlook: "Outlook | None" = None


def region_options(settings: Settings, region: str) -> Options:
    """A region's options, with a seed of its own so that regions do not share their random numbers."""
    options = settings.options_for(region)
    sequence = np.random.SeedSequence(options.seed, spawn_key=tuple(region.encode()))
    return options.model_copy(update={"seed": int(sequence.generate_state(1, np.uint64)[0]) >> 1})


def region_rows(study: Study, region: str) -> pd.DataFrame:
    """The rows of `study.periods` that a region's fit follows."""
    areas = study.areas.index[study.areas["region"] == region]
    return study.periods[study.periods["area"].isin(areas)]


def region_problem(study: Study, region: str, options: Options) -> "model.Problem":
    """The model's view of one region. Over time, areas are labelled by their `id`."""
    rows = region_rows(study, region)
    areas, distinct = study.areas.loc[rows["area"]], study.areas.loc[rows["area"].unique()]
    ids, names = areas["id"].astype(str), areas["name"].fillna("")
    units, groups, counts = larger_units(study), areas["group"], study.counts_to_fit(rows)
    extras: dict[str, Any] = {
        "labels": ids.where((names == "") | (names == ids), names + " (" + ids + ")"),
        "larger_units": None if units is None else units.loc[areas.index],
        "cases_upper": counts["cases_upper"].to_numpy(dtype=float),
        "group": groups if groups.nunique() > 1 else None,
    }
    if study.time.over_time:
        extras["area"] = pd.Categorical(ids, distinct["id"].astype(str))
        extras["period"] = pd.Categorical(rows["period"], study.time.labels)
        if periods_a_year := study.time.periods_a_year:
            extras["periods_a_year"] = periods_a_year
            extras["times_of_year"] = pd.Series(study.time.times_of_year, study.time.labels)
    if options.spatial and (study.time.over_time or not options.by_distance):
        extras["neighbours"] = adjacency(distinct)
    problem = model.prepare(
        counts["cases"].to_numpy(dtype=float),
        study.period_covariates.loc[rows.index],
        areas[["x", "y"]].to_numpy(dtype=float),
        rows["offset"].to_numpy(dtype=float),
        study.lonlat,
        options,
        **extras,
    )
    if groups.nunique() == 1 and groups.iloc[0]:
        problem.notices.append(
            warning("one-group", "All areas are in one group, so the model has no effect for groups.")
        )
    return problem


def to_fit(study: Study, settings: Settings) -> Study:
    """The study that the model sees. Under protection it holds no small count, unless exact effects are wanted."""
    if settings.exact_effects:
        return study
    public = mask(study, settings.data, settings.suppress_below)
    if settings.model.method == "pql" and public.below and public.periods["withheld"].any():
        raise InputError(
            "The method pql needs every count, but small counts are withheld before anything is fitted. Choose "
            "another method, such as apl-refit or apl. For internal use, unless the server enforces a threshold, "
            "estimate the rate ratios from all counts (--exact-effects) or withhold nothing."
        )
    return public


def check(study: Study, settings: Settings, memory: float | None = None) -> list[Notice]:
    """Warnings about the fit to come. Raises InputError, naming the region, if it cannot be done.

    `memory` is the bytes that a run may use; the machine's if None.
    """
    problems = _problems(to_fit(study, settings), settings, memory)
    return [in_region(study, region, it) for region in problems for it in problems[region].notices]


def in_region(study: Study, region: str, notice: Notice) -> Notice:
    """Say which region a notice is about, unless there is only one."""
    return replace(notice, region=region) if len(study.regions) > 1 else notice


def analyse(
    study: Study,
    settings: Settings,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    memory: float | None = None,
    journal: Journal | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_estimates: Callable[[Results], None] | None = None,
) -> Results:
    """Select, validate and bootstrap each region.

    `on_progress` is called around each selection and after each replicate, and may raise to stop the run.
    `on_estimates` is called once, when selection has ended in all regions.
    """
    study = to_fit(study, settings)
    settings = settings.but(reading=study.reading)
    problems = _problems(study, settings, memory)
    jobs = affordable_jobs(study, settings, jobs, memory)
    sizes = study.analysed["region"].value_counts().to_dict()
    replicates = settings.model.bootstrap
    cost = _SELECTION_COST + _HELD_OUT_COST * settings.held_out + _CLUSTER_COST * settings.clusters
    cost += _FORECAST_COST * settings.looks_ahead + replicates
    meter = _Meter(cost * sum(sizes.values()), on_progress)

    def stage(region: str, text: str) -> str:
        return f"{text} in region {region}" if len(problems) > 1 else text

    fits = {}
    for region, problem in problems.items():
        meter.advance(stage(region, "Selecting covariates"), 0)
        fits[region] = _naming(study, region, partial(model.estimate, joint=True), problem)
        meter.advance(stage(region, "Selecting covariates"), _SELECTION_COST * sizes[region])
    created = datetime.now(UTC).isoformat(timespec="seconds")
    estimates = Results(study, settings, dict(fits), complete=False, versions=_versions(), created=created)
    if len(fits) > 1:
        estimates = replace(estimates, region_differences=model.differences(problems, fits))
    if settings.data.near:
        meter.advance("Testing the distance to the sources", 0)
        estimates = replace(estimates, gradient=gradient(study, settings, fits, region_problem))
    # With exact effects the study still has its small counts, which only the rate ratios may see.
    public = partial(mask, study, settings.data, settings.suppress_below)
    if settings.clusters:
        work = _CLUSTER_COST * sum(sizes.values())
        clusters, members = find_clusters(
            public(), settings, fits, partial(meter.during, "Looking for clusters", work)
        )
        meter.advance("Looking for clusters", work)
        estimates = replace(estimates, clusters=clusters, cluster_members=members)
    if settings.looks_ahead:
        from .forecasts.running import look_ahead

        work = _FORECAST_COST * sum(sizes.values())
        outlook = look_ahead(public(), settings, partial(meter.during, "Forecasting", work))
        meter.advance("Forecasting", work)
        estimates = replace(estimates, outlook=outlook)
    if on_estimates:
        on_estimates(estimates)

    for region, problem in problems.items() if replicates else ():
        rows = dict(journal.finished(region)) if journal else {}
        missing = [index for index in range(replicates) if index not in rows]
        meter.advance(stage(region, "Bootstrap"), (replicates - len(missing)) * sizes[region])
        if missing:
            drawn = model.draw_replicates(problem, fits[region], missing, jobs=jobs, scheduler=scheduler)
            with closing(drawn):  # A stopped run must release its worker processes at once.
                for index, row in drawn:
                    rows[index] = row
                    if journal:
                        journal.record(region, index, row)
                    text = f"Bootstrap replicate {len(rows):,} of {replicates:,}"
                    meter.advance(stage(region, text), sizes[region])
        table = np.vstack([rows[index] for index in range(replicates)])
        fits[region] = model.with_replicates(problem, fits[region], table)

    held_out = {}
    for region, problem in problems.items() if settings.held_out else ():
        meter.advance(stage(region, "Predicting held-out areas"), 0)
        held_out[region] = _naming(study, region, model.held_out, problem)
        meter.advance(stage(region, "Predicting held-out areas"), _HELD_OUT_COST * sizes[region])
    return replace(estimates, fits=fits, held_out=held_out, complete=True)


class _Meter:
    """Turns units of work into `Progress`."""

    def __init__(self, total: int, report: Callable[[Progress], None] | None) -> None:
        self._total, self._done, self._report = total, 0, report

    def advance(self, stage: str, work: int) -> None:
        self._done += work
        self.during(stage, 0, 0)

    def during(self, stage: str, work: int, fraction: float) -> None:
        """Report part of some work, which `advance` will count when it is done."""
        if self._report:
            self._report(Progress(stage, (self._done + work * fraction) / self._total))


def _problems(study: Study, settings: Settings, memory: float | None) -> dict[str, "model.Problem"]:
    if not study.regions:
        raise InputError("No area is left to analyse. The join report says why each was left out.")
    refuse_if_too_large(study, settings, memory)
    chosen_members(settings.places, study.areas, study.landmarks)
    if settings.clusters:
        check_clusters(study, settings)
    if settings.looks_ahead:
        check_forecast(mask(study, settings.data, settings.suppress_below), settings)
    if unknown := sorted(set(settings.region_tuning) - set(study.regions)):
        raise InputError(
            f"Tuning values are given for region {unknown[0]}, but this study's regions are "
            f"{', '.join(study.regions)}. Correct the split, or remove those values."
        )
    return {
        region: _naming(study, region, region_problem, study, region, region_options(settings, region))
        for region in study.regions
    }


def _naming(study: Study, region: str, step: Callable[..., T], *arguments: object) -> T:
    """Run a step of the model, and name the region in its refusal."""
    try:
        return step(*arguments)
    except ModelError as error:
        raise InputError(f"Region {region}: {error}" if len(study.regions) > 1 else str(error)) from error


def _versions() -> dict[str, str]:
    packages = {name: version(name) for name in _NUMERICAL_PACKAGES}
    return {"spatialvs": __version__, "python": platform.python_version(), **packages}
