"""Breaks over time that look like a change in reporting rather than in disease.

Disease seldom halves in every area at once, or vanishes from a whole state while its neighbours carry on.
"""

import numpy as np
import pandas as pd
from scipy.special import bdtr, stdtr

from ..join.larger_units import larger_units
from ..study import Study

# The chance that chance alone raises each kind of warning, shared among all the changes looked at.
_LEVEL = 0.01
_UNIT_FACTOR, _STUDY_FACTOR = 3.0, 1.4
# A change counts only against the usual ones, which are taken to be at least this large on the log scale.
_LEAST_USUAL = 0.05
_USUAL_CHANGES = 4.5
_RECENT_PERIODS = 3
_SHARE_MOVING, _CASES_TO_MOVE = 0.7, 10
_SEASONS = {"quarter": 4, "month": 12}
_FEWEST_YEARS = 3
_MOST_NAMED = 12
_MAD_TO_SD = 1.4826


def reporting_breaks(study: Study) -> list[str]:
    """Warnings that name the units and periods, and hold no count."""
    if study.periods is None:
        return []
    rows = study.periods.assign(cases=_counts(study.periods))
    cases = rows.pivot(index="area", columns="time", values="cases")
    expected = rows.pivot(index="area", columns="time", values="expected")
    if cases.shape[1] < 2:
        return []
    labels = [study.period_labels[time] for time in cases.columns]
    warnings = []
    units = study.areas["group"] if (study.areas["group"] != "").any() else larger_units(study)
    if units is not None and (named := _unit_breaks(cases, expected, units[cases.index], labels)):
        more = f"; and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
        warnings.append(
            "Cases fall abruptly, to a fraction or to nothing, throughout a larger unit while the others carry "
            f"on: {'; '.join(named[:_MOST_NAMED])}{more}. That looks like a change in reporting or in area codes "
            "rather than in disease, and it distorts those areas' risks and trends. Ask the data's source, and "
            "leave out those areas or periods if so."
        )
    if named := _study_breaks(cases, expected, labels, _SEASONS.get(study.period_unit, 1)):
        warnings.append(
            f"Cases change abruptly in most areas at once: {'; '.join(named)}. That may be a new case definition, "
            "test or reporting system rather than disease. Trends that span it include the step, so ask the "
            "data's source, and analyse the periods on each side apart if so."
        )
    return warnings


def _counts(periods: pd.DataFrame) -> pd.Series:
    """A count known only to lie in a range is taken at its middle."""
    upper = periods["cases_upper"]
    return ((periods["cases"] + upper) / 2).where(np.isfinite(upper), periods["cases"])


def _pairs(cases: pd.DataFrame, expected: pd.DataFrame, lag: int) -> tuple[pd.DataFrame, ...]:
    """Each count, the one `lag` periods before, and that one at today's population; 0 unless both are known."""
    before = cases.shift(lag, axis=1)
    carried = before * expected / expected.shift(lag, axis=1)
    return tuple(table.where(carried.notna(), 0.0) for table in (cases, before, carried))


def _log_ratio(now: np.ndarray, carried: np.ndarray) -> np.ndarray:
    return np.log((now + 0.5) / (carried + 0.5))


def _unit_breaks(
    cases: pd.DataFrame, expected: pd.DataFrame, units: pd.Series, labels: list[str]
) -> list[str]:
    """The largest first. A fall must hold against several earlier periods, or an outbreak's end would be one."""
    names = sorted(units.unique())
    if len(names) < 2:
        return []
    falls = []
    for lag in range(1, min(_RECENT_PERIODS, len(labels) - 1) + 1):
        now, before, carried = (
            table.groupby(units).sum().to_numpy() for table in _pairs(cases, expected, lag)
        )
        # Where the other units rose, a unit that stayed level has not fallen.
        others = np.minimum(_log_ratio(now.sum(axis=0) - now, carried.sum(axis=0) - carried), 0)
        due = carried * np.exp(others)
        change = _log_ratio(now, due)
        falls.append(np.where(np.arange(len(labels)) >= lag, change, np.nan))
        if lag == 1:
            lost, telling = due - now, change[np.minimum(now, due) >= _CASES_TO_MOVE]
            usual = _MAD_TO_SD * np.median(np.abs(telling)) if len(telling) else 0.0
            noise = np.sqrt(usual**2 + 1 / (now + 0.5) + 1 / (before + 0.5))
            chance = bdtr(
                now.round(), (now + before).round().astype(int), due / np.maximum(due + before, 1e-9)
            )
            sudden = (change < -np.log(_UNIT_FACTOR)) & (chance < _LEVEL / now.size)
            # The noise of a logarithm is overstated near zero, where the binomial chance is the better guide.
            sudden &= change < -_USUAL_CHANGES * np.where(now < _CASES_TO_MOVE, usual, noise)
    lasting = (np.array(falls) < -np.log(_UNIT_FACTOR)).sum(axis=0) > np.isfinite(falls).sum(axis=0) / 2
    found = sudden & lasting
    order = np.argsort(-(lost * found).max(axis=1), kind="stable")
    return [
        f"{names[unit]} in {', '.join(labels[time] for time in np.flatnonzero(found[unit]))}"
        for unit in order
        if found[unit].any()
    ]


def _study_breaks(cases: pd.DataFrame, expected: pd.DataFrame, labels: list[str], seasons: int) -> list[str]:
    """Changes in the whole study's rate that stand out from its other changes, and that most areas share."""
    now, before, carried = (table.to_numpy()[:, 1:] for table in _pairs(cases, expected, 1))
    times = cases.columns.to_numpy()
    raw = _log_ratio(now.sum(axis=0), carried.sum(axis=0))
    change = pd.Series(raw).where((np.diff(times) == 1) & (before.sum(axis=0) + now.sum(axis=0) > 0))
    season = times[1:] % seasons if len(times) > _FEWEST_YEARS * seasons else np.zeros(len(raw))
    change = (change - change.groupby(season).transform("median")).dropna()
    noise = 1 / (now.sum(axis=0) + 0.5) + 1 / (before.sum(axis=0) + 0.5)
    # The largest few are left out of the yardstick in turn, so that two breaks do not hide each other.
    ranked = change.abs().sort_values(ascending=False).index
    count = 0
    for place, step in enumerate(ranked[: max(len(ranked) // 5, 1)]):
        rest = change[ranked[place + 1 :]]
        freedom = len(rest) - len(set(season))
        if freedom >= 1:
            spread = np.sqrt(max((rest**2).sum() / freedom, _LEAST_USUAL**2, noise[step]))
            if 2 * stdtr(freedom, -abs(change[step]) / spread) * len(change) < 3 * _LEVEL:
                count = place + 1
    named = []
    for step in sorted(ranked[:count]):
        enough = now[:, step] + before[:, step] >= _CASES_TO_MOVE
        moved = np.sign(now[:, step] - carried[:, step] * np.exp(raw[step] - change[step]))
        agree = moved[enough if enough.sum() >= _CASES_TO_MOVE else moved != 0] == np.sign(change[step])
        if abs(change[step]) > np.log(_STUDY_FACTOR) and agree.mean() >= _SHARE_MOVING:
            named.append(f"{'up' if change[step] > 0 else 'down'} in {labels[step + 1]}")
    return named
