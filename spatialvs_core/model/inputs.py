"""Checks one region's arrays and makes a `Problem` of them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..notices import Notices
from .design import standardise
from .effects import Layout, Seasons, adjacency, lay_out
from .engines.geometry import Geometry
from .errors import ModelError, listed
from .evidence import learnt_from
from .options import Options
from .problem import AREAS_PER_COEFFICIENT, MOST_RARE_VARIANCE, Problem

FEWEST_AREAS, FEWEST_CASES = 15, 5
FEWEST_AREAS_OVER_TIME, FEWEST_ROWS_OF_FEW_AREAS = 3, 100
_YEARS_FOR_SEASONS, _PERIODS_A_YEAR = 2, range(2, 54)
MOST_DENSE_AREAS = 8_000  # About 4 GB.
_FEW_CASES_PER_TERM, _MOSTLY_CENSORED, _OFTEN_OPEN_ENDED = 5, 0.75, 0.1


def prepare(
    cases: ArrayLike,
    covariates: pd.DataFrame | ArrayLike | None,
    coords: ArrayLike,
    offset: ArrayLike | None,
    lonlat: bool,
    options: Options,
    *,
    cases_upper: ArrayLike | None = None,
    neighbours: Any = None,
    group: ArrayLike | None = None,
    area: ArrayLike | None = None,
    period: ArrayLike | None = None,
    periods_a_year: int | None = None,
    times_of_year: pd.Series | None = None,
    labels: ArrayLike | None = None,
    larger_units: ArrayLike | None = None,
) -> Problem:
    """Check and standardise one region's data, raising ModelError for what cannot be fitted.

    The arguments are those of `fit`. `labels` names each row for people, and `larger_units` is its state or county.
    `times_of_year` has each period's place in the year, by its label; without it they count from the first period.
    """
    counts = _checked_numbers("cases", cases, (np.size(cases),))
    rows = len(counts)
    layout = lay_out(rows, area, period, group) if rows else Layout(np.arange(0), pd.RangeIndex(0))
    _refuse_few_areas(layout)
    layout = replace(layout, seasons=_seasons(layout, options, periods_a_year, times_of_year))
    upper = _upper_limits(counts, cases_upper, options)
    _refuse_unusable_counts(counts, upper)
    offsets = np.zeros(rows) if offset is None else _checked_numbers("offset", offset, (rows,))
    if np.abs(offsets).max() > 50:
        raise ModelError(
            "The offset is too large to be a logarithm. Give log(population), not the population."
        )
    options = options if layout.time is None else _options_over_time(options)
    geometry = _geometry(_checked_numbers("coords", coords, (rows, 2)), lonlat, options)
    if options.spatial and not options.by_distance:
        layout = replace(layout, neighbours=adjacency(neighbours, layout, geometry.points))
    elif neighbours is not None and options.spatial:
        raise ModelError(
            'neighbours are given, but the correlation goes by distance. Set correlation="neighbours".'
        )

    table = _covariate_table(covariates, rows)
    matrix, terms, curves = standardise(table, options, layout.areas)
    design = np.column_stack([np.ones(rows), matrix]) if options.intercept else matrix
    problem = Problem(
        counts, np.asfortranarray(design), offsets, geometry, terms, options, [], layout, table, curves,
        _row_labels(table, layout) if labels is None else np.asarray(labels),
        upper, None if larger_units is None else np.asarray(larger_units),
    )  # fmt: skip
    if layout.seasons or layout.areas < FEWEST_AREAS:
        problem = replace(problem, learnt_from=learnt_from(design, layout))
    _refuse_unfittable_size(problem)
    problem.notices.extend(_cautions(problem, periods_a_year))
    return problem


def _refuse_few_areas(layout: Layout) -> None:
    areas, rows = layout.areas, len(layout.area)
    if areas >= FEWEST_AREAS:
        return
    if layout.time is None:
        raise ModelError(
            f"Too few areas: {areas}, and a fit needs at least {FEWEST_AREAS}. Merge regions or add areas."
        )
    if areas < FEWEST_AREAS_OVER_TIME or rows < FEWEST_ROWS_OF_FEW_AREAS:
        raise ModelError(
            f"Too few areas: {areas}, with {rows} counts. A fit over time needs at least {FEWEST_AREAS} areas, or "
            f"{FEWEST_AREAS_OVER_TIME} with {FEWEST_ROWS_OF_FEW_AREAS} counts between them. Merge regions, or add "
            "areas or periods."
        )


def _seasons(
    layout: Layout, options: Options, periods_a_year: int | None, times_of_year: pd.Series | None
) -> Seasons | None:
    """The length of the year and each period's place in it; None if the model is to have no seasons."""
    if periods_a_year is not None and periods_a_year not in _PERIODS_A_YEAR:
        raise ModelError(
            f"periods_a_year is {periods_a_year!r}. Give a whole number from 2 to 53, such as 12."
        )
    if layout.period_labels is None or not options.seasons:
        return None
    if periods_a_year is None or layout.periods < _YEARS_FOR_SEASONS * periods_a_year:
        if options.seasons == "auto":
            return None
        raise ModelError(
            "Seasons need at least two years of weeks, months or quarters. Add periods, or leave the seasons out."
        )
    length = int(periods_a_year)
    if times_of_year is None:
        return Seasons(length, np.arange(layout.periods) % length)
    return Seasons(length, times_of_year.loc[layout.period_labels].to_numpy(np.int64))


def _refuse_unusable_counts(counts: np.ndarray, upper: np.ndarray | None) -> None:
    if (counts < 0).any():
        raise ModelError(f"Cases are negative in rows {listed(np.flatnonzero(counts < 0))}. Correct them.")
    if not counts.any():
        raise ModelError("There are no cases at all. Check the cases column, or merge regions.")
    if counts.sum() < FEWEST_CASES:
        raise ModelError(
            f"Too few cases: a fit needs at least {FEWEST_CASES}. Pool more years, or merge regions."
        )
    if upper is not None and counts.max() <= upper.min():
        raise ModelError(
            "Every count is censored within the same range, so the areas cannot be compared. Pool more years, "
            "or use larger areas."
        )


def _upper_limits(counts: np.ndarray, given: ArrayLike | None, options: Options) -> np.ndarray | None:
    """The checked upper limit of each count; None if every count is known.

    In `given`, NaN stands for a known count, and infinity for no upper limit.
    """
    if given is None:
        return None
    upper = _checked_numbers("cases_upper", given, counts.shape, finite=False)
    upper = np.where(np.isnan(upper), counts, upper)
    if len(below := np.flatnonzero(upper < counts)):
        raise ModelError(
            f"cases_upper is below cases in rows {listed(below)}. Make them equal where a count is known."
        )
    censored = upper > counts
    fractional = np.flatnonzero(censored & ((counts != np.floor(counts)) | (upper != np.floor(upper))))
    if len(fractional):
        raise ModelError(
            f"The limits of the censored counts in rows {listed(fractional)} are not whole numbers. Round them."
        )
    if censored.any() and options.method == "pql":
        raise ModelError("pql needs every count to be known. Use apl-refit or apl for censored counts.")
    return upper if censored.any() else None


def _options_over_time(options: Options) -> Options:
    """The options for a study over time, in which the default correlation gives way to neighbours.

    A field over distance and time would take minutes where one over neighbours takes seconds.
    """
    if options.by_distance and options.correlation != Options().correlation:
        raise ModelError(
            f"An analysis over time goes by neighbours, so it cannot use the {options.correlation} correlation. "
            'Set the correlation to "neighbours".'
        )
    return options.model_copy(update={"correlation": "neighbours"}) if options.by_distance else options


def _row_labels(table: pd.DataFrame, layout: Layout) -> np.ndarray:
    """A name for each row in messages: its area over time, and otherwise its entry in the table's index."""
    if layout.time is not None:
        return layout.area_labels.astype(str).to_numpy()[layout.area]
    prefix = "row " if pd.api.types.is_integer_dtype(table.index) else ""
    return np.array([f"{prefix}{label}" for label in table.index.tolist()], object)


def _checked_numbers(name: str, values: ArrayLike, shape: tuple[int, ...], finite: bool = True) -> np.ndarray:
    """The argument `name` as floats, refused unless it has this `shape` and, with `finite`, no gaps."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{name} must hold only numbers: {error}.") from error
    if array.shape != shape:
        raise ModelError(f"{name} has shape {array.shape}; give one row per area, shape {shape}.")
    if finite and len(rows := np.unique(np.nonzero(~np.isfinite(array))[0])):
        raise ModelError(
            f"{name} is missing or not finite in rows {listed(rows)}. Correct or remove those areas."
        )
    return array


def _covariate_table(covariates: pd.DataFrame | ArrayLike | None, areas: int) -> pd.DataFrame:
    """The covariates as a table with a row for each area. An array's columns are named x1, x2 and so on."""
    if covariates is None:
        return pd.DataFrame(index=pd.RangeIndex(areas))
    if isinstance(covariates, pd.DataFrame | pd.Series):
        table = pd.DataFrame(covariates)
    elif np.ndim(covariates) in (1, 2):
        table = pd.DataFrame(np.asarray(covariates)).rename(columns=lambda index: f"x{index + 1}")
    else:
        raise ModelError("covariates must be a table with one row per area and one column per covariate.")
    if len(table) != areas:
        raise ModelError(f"covariates has {len(table)} rows and cases has {areas}. Give one row per area.")
    return table


def _geometry(coords: np.ndarray, lonlat: bool, options: Options) -> Geometry:
    """The areas' locations, refused if they are not degrees as declared, or too few for a spatial correlation."""
    if lonlat and (np.abs(coords) > [360, 90]).any():
        raise ModelError(
            "The coordinates are not degrees of longitude and latitude, in that order. "
            "Swap the columns, or declare them as planar."
        )
    geometry = Geometry(coords, lonlat)
    if options.by_distance and len(np.unique(geometry.points, axis=0)) < 3:
        raise ModelError(
            "The areas lie at fewer than three distinct locations, so no spatial correlation can be estimated. "
            'Check the coordinates, or set the correlation to "none".'
        )
    return geometry


def _refuse_unfittable_size(problem: Problem) -> None:
    """Refuse a model with no terms, too many terms for its areas, or too many areas for its engine."""
    options, areas, count = problem.options, problem.layout.areas, problem.design.shape[1]
    if count == 0:
        raise ModelError("There is nothing to fit. Add a covariate or the intercept.")
    if problem.wide and options.method not in ("apl-refit", "apl", "lasso"):
        shortage = f"which needs {AREAS_PER_COEFFICIENT * count} areas, and there are {areas}"
        if problem.learnt_from is not None:
            shortage = f"and {_supported_covariates_text(problem)}"
        raise ModelError(
            f"Too few areas for method {options.method}: it fits all {len(problem.terms)} covariates at once, "
            f"{shortage}. Use apl-refit, or fewer covariates."
        )
    if not problem.can_fit(~problem.selectable):
        raise ModelError(f"Too few areas, {areas}, for so many covariates that are always kept. Keep fewer.")
    if problem.engine == "dense" and areas > MOST_DENSE_AREAS:
        raise ModelError(
            f"The dense engine takes at most {MOST_DENSE_AREAS:,} areas, and there are {areas:,}. "
            'Set the engine to "auto" or "sparse".'
        )


def _supported_covariates_text(problem: Problem) -> str:
    """How many covariates of each kind a study over time can support, in words."""
    layout, intercept = problem.layout, int(problem.options.intercept)
    lasting, common, _ = problem.room
    return (
        f"{layout.areas} areas over {layout.periods} periods support {problem.largest_model - intercept} "
        f"covariates, of which at most {lasting - intercept} may hardly change over time, and {common} be much the "
        "same in all areas"
    )


def _cautions(problem: Problem, periods_a_year: int | None) -> Notices:
    """Warnings about data that can be fitted, but whose results need care."""
    cautions, layout = Notices(), problem.layout
    if periods_a_year and layout.time is not None and problem.options.seasons and not layout.seasons:
        cautions.warn(
            "season-or-trend",
            "The counts cover under two years, so a season cannot be told from a trend. A rise or a fall may only "
            "be the time of year.",
            "Add earlier periods if there are any.",
        )
    if problem.wide:
        shortage = f"There are {len(problem.terms)} covariates for only {layout.areas} areas."
        if problem.learnt_from is not None:
            shortage = f"There are too many covariates to fit at once: {_supported_covariates_text(problem)}."
        cautions.warn(
            "many-covariates", f"{shortage} The selection is unstable, and the intervals may be too narrow."
        )
    if problem.rough_cases.sum() < _FEW_CASES_PER_TERM * min(problem.design.shape[1], problem.largest_model):
        cautions.warn(
            "few-cases",
            f"There are fewer than {_FEW_CASES_PER_TERM} cases per covariate, so estimates and intervals are "
            "unreliable.",
            "Pool more years, merge regions or use fewer covariates.",
        )
    if problem.rare:
        cautions.warn(
            "rare",
            "The outcome is rare: most areas have no case. Such counts say little about how risk varies between "
            f"areas, so sigma² is held to at most {MOST_RARE_VARIANCE:g}, and it and the map of risk are "
            "only rough.",
            "Pool more years, or use larger areas.",
        )
    if problem.cases_upper is not None and (problem.cases_upper > problem.cases).mean() > _MOSTLY_CENSORED:
        cautions.warn(
            "mostly-censored",
            "Over three quarters of the counts are known only as a range. Effects are then less precise, and "
            "intervals may be a little too narrow: in synthetic studies like this, 95% intervals held the true "
            "effect 92% of the time.",
            "Pool more years, or use larger areas.",
        )
    if problem.cases_upper is not None and np.isinf(problem.cases_upper).mean() > _OFTEN_OPEN_ENDED:
        cautions.warn(
            "open-ended",
            "Over a tenth of the counts have no upper limit. Their fitted counts, and so the fitted total, rest on "
            "the model alone and can be far off.",
            "Give those counts an upper limit if you know one.",
        )
    if (problem.cases % 1).any():
        cautions.warn(
            "fractional-counts",
            "Some counts are not whole numbers. They are fitted as they are, without rounding.",
        )
    if problem.options.by_distance and len(np.unique(problem.geometry.points, axis=0)) < len(problem.cases):
        remedy = (
            "Only the nugget lets them differ."
            if problem.options.has_nugget
            else "Add a nugget to let them differ."
        )
        cautions.warn("shared-location", "Some areas share one location, and so one spatial effect.", remedy)
    return cautions
