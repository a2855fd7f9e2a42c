"""Breaks over time that look like a change in reporting rather than in disease.

Disease seldom halves in every area at once, or vanishes from a whole state while its neighbours carry on.
"""

import numpy as np
import pandas as pd
from scipy.special import bdtr, stdtr

from ....notices import Notices
from ...join.places.larger_units import larger_units
from ...study import Study

BREAK = "reporting-break"
# The chance that chance alone raises each kind of warning, shared among all the changes looked at.
_UNIT_LEVEL, _STUDY_LEVEL = 0.01, 0.03
# The least change that is a break: as a factor, and for a unit also as a multiple of the units' usual change.
_UNIT_FACTOR, _STUDY_FACTOR, _USUAL_CHANGES = 3.0, 1.4, 4.0
# A short series cannot show its own usual change, so it is pooled with this many of this size, on the log scale.
_PRIOR_CHANGES, _PRIOR_CHANGE = 8, 0.12
_RECENT_PERIODS = 3
_SHARE_MOVING, _CASES_TO_MOVE = 0.7, 10
_SEASONS = {"quarter": 4, "month": 12, "week": 52}
_FEWEST_YEARS = 3
_MOST_NAMED = 12
_MAD_TO_SD = 1.4826


def reporting_breaks(study: Study) -> Notices:
    """Warn of abrupt changes in larger units or in the whole study. The warnings hold no count."""
    rows, labels, warnings = study.periods, list(study.time.labels), Notices()
    if not study.time.over_time:
        return warnings
    place, areas = pd.factorize(rows["area"])
    cases, expected = np.full((2, len(areas), len(labels)), np.nan)
    cases[place, rows["time"]] = _counts(rows)
    expected[place, rows["time"]] = rows["expected"].where(rows["expected"] > 0)
    units = study.areas["group"] if (study.areas["group"] != "").any() else larger_units(study)
    if units is not None and (named := _unit_breaks(cases, expected, units[areas], labels)):
        more = f"; and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
        warnings.warn(
            BREAK,
            "Cases fall abruptly, to a fraction or to nothing, throughout a larger unit while the others carry "
            f"on: {'; '.join(named[:_MOST_NAMED])}{more}. That looks like a change in reporting or in area codes "
            "rather than in disease, and it distorts those areas' risks and trends.",
            "Ask the data's source, and leave out those areas or periods if so.",
        )
    if named := _study_breaks(cases, expected, labels, _SEASONS.get(study.time.unit, 1)):
        warnings.warn(
            BREAK,
            f"Cases change abruptly in most areas at once: {'; '.join(named)}. That may be a new case definition, "
            "test or reporting system rather than disease. Trends that span it include the step.",
            "Ask the data's source, and analyse the periods on each side apart if so.",
        )
    return warnings


def _counts(periods: pd.DataFrame) -> pd.Series:
    """Each row's count. A censored one is taken at the middle of its range."""
    upper = periods["cases_upper"]
    return ((periods["cases"] + upper) / 2).where(np.isfinite(upper), periods["cases"])


def _pairs(cases: np.ndarray, expected: np.ndarray, lag: int) -> np.ndarray:
    """Each count, the one `lag` periods before, and that one at today's population; 0 unless both are known."""
    pairs = np.zeros((3, *cases.shape))
    before = cases[:, :-lag]
    pairs[:, :, lag:] = cases[:, lag:], before, before * expected[:, lag:] / expected[:, :-lag]
    return np.where(np.isfinite(pairs).all(axis=0), pairs, 0.0)


def _log_ratio(now: np.ndarray, carried: np.ndarray) -> np.ndarray:
    return np.log((now + 0.5) / (carried + 0.5))


def _unit_changes(pairs: np.ndarray, units: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each larger unit's count, its earlier one, and the count that is due from that.

    What is due falls if the other units fell, but does not rise if they rose.
    """
    sums = np.zeros((units.max() + 1, 3, pairs.shape[2]))
    np.add.at(sums, units, pairs.transpose(1, 0, 2))
    now, before, carried = sums.transpose(1, 0, 2)
    others = _log_ratio(now.sum(axis=0) - now, carried.sum(axis=0) - carried)
    return now, before, carried * np.exp(np.minimum(others, 0))


def _unit_breaks(cases: np.ndarray, expected: np.ndarray, units: pd.Series, labels: list[str]) -> list[str]:
    """Name each larger unit whose cases fall abruptly, with the periods; the largest fall first."""
    codes, names = pd.factorize(units)
    if len(names) < 2:
        return []
    lags = range(1, min(_RECENT_PERIODS, len(labels) - 1) + 1)
    changes = [_unit_changes(_pairs(cases, expected, lag), codes) for lag in lags]
    # A fall must hold against most of the recent periods, or the end of an outbreak would be one.
    fell = sum(_log_ratio(now, due) < -np.log(_UNIT_FACTOR) for now, _, due in changes)
    lasting = fell > np.minimum(np.arange(len(labels)), len(lags)) / 2

    now, before, due = changes[0]
    change = _log_ratio(now, due)
    telling = change[np.minimum(now, due) >= _CASES_TO_MOVE]
    usual = _MAD_TO_SD * np.median(np.abs(telling)) if len(telling) else 0.0
    chance = bdtr(now.round(), (now + before).round().astype(int), due / np.maximum(due + before, 1e-9))
    found = lasting & (change < -max(np.log(_UNIT_FACTOR), _USUAL_CHANGES * usual))
    found &= chance < _UNIT_LEVEL / now.size
    return [
        f"{names[unit]} in {', '.join(labels[time] for time in np.flatnonzero(found[unit]))}"
        for unit in np.argsort(-((due - now) * found).max(axis=1), kind="stable")
        if found[unit].any()
    ]


def _yearly_swing(cases: np.ndarray, expected: np.ndarray, period: int, seasons: int) -> float:
    """How far, on the log scale, the rate may differ from that a year before, going by the years without `period`."""
    now, before, carried = _pairs(cases, expected, seasons).sum(axis=1)
    telling = now + before >= _CASES_TO_MOVE
    telling[period : period + seasons] = False
    return (
        _USUAL_CHANGES * float(np.median(np.abs(_log_ratio(now, carried)[telling]))) if telling.any() else 0.0
    )


def _study_breaks(cases: np.ndarray, expected: np.ndarray, labels: list[str], seasons: int) -> list[str]:
    """Name the periods in which the whole study's rate changes far more than usual, and in most areas."""
    now, before, carried = _pairs(cases, expected, 1)
    raw = _log_ratio(now.sum(axis=0), carried.sum(axis=0))
    change = pd.Series(raw)[(now + before).any(axis=0)]
    if seasons > 1 and len(change) < _FEWEST_YEARS * seasons:  # A season's start would pass for a break.
        return []
    change -= change.groupby(change.index % seasons).transform("median")
    noise = 1 / (now.sum(axis=0) + 0.5) + 1 / (before.sum(axis=0) + 0.5)
    # The largest few are left out of the yardstick in turn, so that two breaks do not hide each other.
    ranked, count = change.abs().sort_values(ascending=False).index, 0
    for place, period in enumerate(ranked[: max(len(ranked) // 5, 1)]):
        rest = change[ranked[place + 1 :]]
        freedom = max(len(rest) - seasons, 0) + _PRIOR_CHANGES
        variance = ((rest**2).sum() + _PRIOR_CHANGES * (_PRIOR_CHANGE**2 + noise[period])) / freedom
        if 2 * stdtr(freedom, -abs(change[period]) / np.sqrt(variance)) * len(change) < _STUDY_LEVEL:
            count = place + 1
    named = []
    for period in sorted(ranked[:count]):
        enough = now[:, period] + before[:, period] >= _CASES_TO_MOVE
        telling = enough if enough.sum() >= _CASES_TO_MOVE else now[:, period] + before[:, period] > 0
        area_changes = _log_ratio(
            now[telling, period], carried[telling, period] * np.exp(raw[period] - change[period])
        )
        widely = (area_changes / change[period] > 0).mean() >= _SHARE_MOVING and np.median(
            area_changes / change[period]
        ) > 0.5
        least = np.log(_STUDY_FACTOR)
        if seasons > 1:  # A week may have few cases, and an epidemic's years differ far more than its weeks.
            least = max(
                least,
                _USUAL_CHANGES * np.sqrt(noise[period]),
                _yearly_swing(cases, expected, period, seasons),
            )
        if abs(change[period]) > least and widely:
            named.append(f"{'up' if change[period] > 0 else 'down'} in {labels[period]}")
    return named
