"""A study as the arrays that a forecast takes. All regions are forecast together, as one map."""

from datetime import date

import numpy as np
import pandas as pd

from ..model.forecast.patterns import smooth_patterns
from ..model.forecast.series import Series
from ..settings import Settings
from ..study import Study
from ..study.coming_periods import extend_axis
from ..study.join.places.members import units_with_members
from ..study.join.places.neighbours import adjacency
from ..study.protection.masking import is_standardised
from ..study.time_axis import TimeAxis
from .requirements import horizons_of

# Each larger unit that has a wave of its own adds to the cost of every count.
_MOST_UNITS = 56
_DAYS_A_WEEK = 7


def series_of(study: Study, settings: Settings) -> Series:
    """Its areas are those of `study.analysed`, and its covariates those of `known_ahead`."""
    areas, rows, horizons = study.analysed, study.periods, horizons_of(study.time, settings)
    time, counts = extend_axis(study.time, horizons), study.counts_to_fit(rows)
    places = rows["time"].to_numpy(), areas.index.get_indexer(pd.Index(rows["area"]))

    def grid(values: pd.Series) -> np.ndarray:
        table = np.full((len(time), len(areas)), np.nan)
        table[places] = values
        return table

    names = known_ahead(study)
    covariates = np.empty((len(time), len(areas), len(names)))
    lags = np.array([study.lags[name] for name in names], int)
    for place, name in enumerate(names):
        values = grid(study.period_covariates[name])
        values[len(study.time) :] = _coming_values(study, name, horizons)
        with np.errstate(all="ignore"):
            covariates[:, :, place] = np.log(values) if name in settings.model.log else values
        unknown = ~np.isfinite(covariates[len(study.time) :, :, place]).all(axis=1)
        lags[place] = min([lags[place], *np.flatnonzero(unknown)])
    covariates[~np.isfinite(covariates)] = np.nan
    cycle, time_in_cycle = _cycle(time)
    return Series(
        cases=grid(counts["cases"])[: len(study.time)],
        cases_upper=grid(counts["cases_upper"])[: len(study.time)],
        offset=_offsets(study, settings, time, grid(rows["offset"]), grid(rows["population"])),
        covariates=covariates,
        lags=lags,
        cycle=cycle,
        time_in_cycle=time_in_cycle,
        periods_a_year=365 if time.unit == "day" else time.periods_a_year or 1,
        patterns=smooth_patterns(adjacency(areas), areas[["x", "y"]].to_numpy(float)),
        units=_units(study),
    )


def known_ahead(study: Study) -> list[str]:
    """The covariates that a forecast may use: numbers that act with a delay."""
    numeric = study.period_covariates.select_dtypes("number")
    return [name for name in numeric if study.lags.get(name, 0) > 0]


def unknown_ahead(study: Study) -> list[str]:
    """The covariates that change over time, but that a forecast cannot use."""
    values = study.period_covariates.drop(columns=known_ahead(study))
    changes = (values.groupby(study.periods["area"]).nunique() > 1).any()
    return list(changes.index[changes])


def _coming_values(study: Study, name: str, count: int) -> np.ndarray:
    """A lagged covariate in the coming periods, shape (count, areas)."""
    assert study.covariates_ahead is not None
    table = study.covariates_ahead.pivot(index="time", columns="area", values=name)
    times = range(len(study.time), len(study.time) + count)
    return table.reindex(index=times, columns=study.analysed.index).to_numpy(float)


def _cycle(time: TimeAxis) -> tuple[int, np.ndarray | None]:
    """The number of periods after which the counts tend to repeat, and each period's place among them."""
    if time.unit == "day":
        return _DAYS_A_WEEK, np.arange(len(time)) % _DAYS_A_WEEK
    return (time.periods_a_year, np.array(time.times_of_year)) if time.periods_a_year else (1, None)


def _offsets(
    study: Study, settings: Settings, time: TimeAxis, offset: np.ndarray, population: np.ndarray
) -> np.ndarray:
    """For every period. Where an area has no row, its latest denominator stands in, for that period's length."""
    lengths = np.log(_lengths(time))[:, None]
    # Standardised counts rest on the rates of the whole series, which a forecast of the past must not see.
    by_people = is_standardised(study, settings.data) and study.periods["population"].gt(0).all()
    per_length = pd.DataFrame(np.log(population) if by_people else offset - lengths)
    return np.ascontiguousarray(per_length.ffill().bfill().to_numpy() + lengths)


def _lengths(time: TimeAxis) -> np.ndarray:
    """How much time each period's counts cover, in any unit."""
    if time.years:
        years = np.array(time.years)
        return np.where(years > 0, years, np.median(years[years > 0]))
    if time.unit in ("month", "quarter") and time.starts:
        return np.diff([date.fromisoformat(start).toordinal() for start in extend_axis(time, 1).starts])
    return np.ones(len(time))


def _units(study: Study) -> np.ndarray | None:
    """The number of each analysed area's larger unit; None if there are too few of them, or too many."""
    unit_of = np.full(len(study.areas), -1)
    for number, rows in enumerate(units_with_members(study.areas, study.landmarks)["rows"]):
        unit_of[rows] = number
    distinct, units = np.unique(unit_of[study.analysed.index], return_inverse=True)
    return units if 2 <= len(distinct) <= min(_MOST_UNITS, len(units) // 2) else None
