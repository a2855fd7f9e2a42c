"""What a forecast needs of a study, and how far back it can be tested."""

from datetime import date
from itertools import pairwise

import numpy as np

from ..settings import Settings
from ..study import InputError, Study
from ..study.coming_periods import SKIPPED_WEEK_DAYS
from ..study.errors import counted
from ..study.time_axis import TimeAxis

_FEWEST_PERIODS, _FEWEST_SHORT_PERIODS = 6, 12
_FEWEST_CASES = 10
_USUAL_HORIZONS = {"day": 7, "week": 4, "month": 3}
_SECONDS_A_TRAINED_COUNT, _SECONDS_A_SCORED_COUNT = 4e-4, 3e-4
_MOST_TRAINED_COUNTS, _FEWEST_TRAINED_PERIODS = 30_000, 32
_USUAL_RECORDS, _OTHER_RECORD, _RECORD_SHARE = {"day": 56, "week": 52, "month": 24}, 8, 1 / 3
# Months differ in length by less than this factor.
_UNEVEN = 1.2


def fewest_periods(time: TimeAxis) -> int:
    """How many periods with counts a forecast must have before it."""
    return _FEWEST_SHORT_PERIODS if (time.periods_a_year or 1) >= _FEWEST_SHORT_PERIODS else _FEWEST_PERIODS


def check_forecast(study: Study, settings: Settings) -> None:
    """Raise an InputError if the forecast or the backtest that the settings ask for cannot be made."""
    time, unit = study.time, study.time.unit
    if not time.over_time:
        raise InputError(
            "A forecast needs counts for each week, month or year, and these are summed over time. Choose the "
            "column of periods (--period), and keep the periods apart (--over-time)."
        )
    _refuse_uneven(time)
    seen, fewest = _has_counts(study), fewest_periods(time)
    if seen.sum() < fewest:
        raise InputError(
            f"The series is too short for a forecast: it has counts for {counted(int(seen.sum()), unit)}, and a "
            f"forecast needs at least {fewest}. Add earlier {unit}s, or use shorter periods."
        )
    if not seen[-1]:
        raise InputError(
            f"No area has a count for the last {unit}, {time.labels[-1]}, so there is nothing to forecast from. "
            f"Add its counts, or end the study at {time.labels[np.flatnonzero(seen)[-1]]} (--last-period)."
        )
    if seen[-fewest:].mean() <= 0.5 or seen.mean() <= 0.5:
        among = f"the last {fewest}" if seen[-fewest:].mean() <= 0.5 else f"all {len(time):,}"
        raise InputError(
            f"The series has too many gaps for a forecast: half or more of {among} {unit}s have no counts. If a "
            f"missing {unit} had no cases, say so (--absent zero). Otherwise add the missing {unit}s, or use longer "
            "periods (--period-unit)."
        )
    if study.periods.loc[study.periods["time"] < len(time) - 1, "cases"].sum() < _FEWEST_CASES:
        raise InputError(
            f"There are too few cases to forecast from: it takes {_FEWEST_CASES} before the latest {unit}. "
            f"Add earlier {unit}s."
        )
    if (settings.forecast or 0) > len(time) // 2:
        raise InputError(
            f"{counted(len(time), unit)} of counts cannot support a forecast of {settings.forecast}. "
            f"Forecast at most {len(time) // 2} (--forecast), or add earlier {unit}s."
        )
    if (settings.backtest or 0) > (most := _most_tested(study)):
        raise InputError(
            f"The series is too short to test forecasts of its last {counted(settings.backtest or 0, unit)}: each "
            f"needs at least {fewest} {unit}s of counts, and {_FEWEST_CASES} cases, before it. "
            f"Test at most {most} (--backtest), or add earlier {unit}s."
        )


def horizons_of(time: TimeAxis, settings: Settings) -> int:
    """How many periods are forecast. By default one, or a few if the question is what comes next."""
    if settings.forecast or settings.question != "next":
        return settings.forecast or 1
    return max(min(_USUAL_HORIZONS.get(time.unit, 2), len(time) // 2), 1)


def forecast_seconds(study: Study, settings: Settings) -> float:
    """Roughly how long the forecasts and their backtest take."""
    areas, scored = len(study.analysed), tested_periods(study, settings) * horizons_of(study.time, settings)
    training = min(len(study.periods), max(_MOST_TRAINED_COUNTS, _FEWEST_TRAINED_PERIODS * areas))
    return _SECONDS_A_TRAINED_COUNT * training + _SECONDS_A_SCORED_COUNT * scored * areas


def tested_periods(study: Study, settings: Settings) -> int:
    """How many of the last periods the backtest covers: by default at most a third of them."""
    if settings.backtest is not None:
        return settings.backtest
    usual = _USUAL_RECORDS.get(study.time.unit, _OTHER_RECORD)
    return min(usual, int(_RECORD_SHARE * len(study.time)), _most_tested(study))


def _has_counts(study: Study) -> np.ndarray:
    return np.bincount(study.periods["time"], minlength=len(study.time)) > 0


def _most_tested(study: Study) -> int:
    """The number of periods that have enough before them."""
    cases = np.bincount(study.periods["time"], study.periods["cases"], len(study.time))
    enough = (_has_counts(study).cumsum() >= fewest_periods(study.time)) & (cases.cumsum() >= _FEWEST_CASES)
    return int(enough[:-1].sum())


def _refuse_uneven(time: TimeAxis) -> None:
    starts = [date.fromisoformat(start) for start in time.starts]
    steps = {(later - earlier).days for earlier, later in pairwise(starts)}
    if time.unit == "week":
        steps.discard(SKIPPED_WEEK_DAYS)
    if steps and max(steps) > _UNEVEN * min(steps):
        raise InputError(
            f"A forecast needs periods that follow at even steps, and these are from {min(steps):,} to "
            f"{max(steps):,} days apart. Add the missing periods, or use longer ones (--period-unit)."
        )
