"""Covariates that act with a delay: each period gets the value of a column some periods before it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....notices import Notices
from ...data_settings import lag_name
from ...errors import InputError, counted, listed, quoted
from ...labels.periods import read_periods
from ...ledger import NO_EARLIER_VALUE, NO_ROW, Ledger
from ..periods.timeline import Timeline
from ..used_rows import UsedRows
from .values import PeriodValues

# Of a period, for the mean of shorter ones to stand for it. Two days of December are not December.
LEAST_COVERED = 0.75
_LONGER = 1.5  # Periods that are this many times as long as the cases' are of another unit.


@dataclass(frozen=True, eq=False)
class LaggedCovariate:
    """A column's values from `lag` periods before.

    `values` is by area and period, and goes on for `lag` periods beyond the study's last.
    """

    column: str
    lag: int
    values: np.ndarray

    @property
    def observed(self) -> np.ndarray:
        """The values in the study's own periods."""
        return self.values[:, : -self.lag]

    @property
    def ahead(self) -> np.ndarray:
        """The values in the periods after the study's last."""
        return self.values[:, -self.lag :]


def lags_of(
    column: str, lags: list[int], series: PeriodValues, timeline: Timeline
) -> dict[str, LaggedCovariate]:
    """Make a covariate of a column at each of some lags, by name. No value stands in for one that is lacking."""
    longest, period_count, unit = max(lags), len(timeline.labels), timeline.axis.unit
    if longest > period_count - 2 and longest > len(series.labels) - 2:
        raise InputError(
            f"A lag of {counted(longest, unit)} is too long for {quoted(column)}, since the series has only "
            f"{counted(max(period_count, len(series.labels)), unit)}. Choose a shorter one (--lags)."
        )
    history = _by_case_period(column, series, timeline, longest)
    return {lag_name(column, lag): LaggedCovariate(column, lag, history[:, longest - lag :]) for lag in lags}


def _by_case_period(column: str, series: PeriodValues, timeline: Timeline, before: int) -> np.ndarray:
    """The column's values by area and case period, starting `before` periods before the study's first."""
    role, unit = f"covariate {column}", timeline.axis.unit
    values = pd.DataFrame(series.values)
    if not (values.min(axis=1) < values.max(axis=1)).any():
        raise InputError(
            f"{series.what} does not change over time, so it cannot act with a delay. Remove its lags (--lags), and "
            "give it as a plain covariate (--covariates)."
        )
    if not timeline.evenly_spaced:
        raise InputError(
            f"The periods of the cases, such as {listed(timeline.labels[:3])}, are not evenly spaced dates or "
            "numbers, so a lag has no one length. Give their dates (--period), count them by a unit (--period-unit), "
            "or remove the lags (--lags)."
        )
    if not (found := timeline.overlaps(series.labels, role, before)):
        raise InputError(
            f"{series.what} is given for periods such as {listed(series.labels[:3])}, which are not those of the "
            "cases, so it cannot be lagged. Write its periods as those of the cases are written."
        )
    lengths = np.ones(len(series.labels))  # Of the column's periods, in case periods.
    if timeline.periods:
        dated = read_periods(series.labels, timeline.time.styles[role])
        lengths = (
            np.array([dated[it].days if it in dated else 0 for it in series.labels])
            / timeline.periods[0].days
        )
    if np.median(lengths) > _LONGER:
        raise InputError(
            f"{series.what} is given for longer periods than the cases, such as {quoted(series.labels[0])}, so its "
            f"value one {unit} before is not known. Give it by {unit}, count the cases by its periods "
            "(--period-unit), or remove its lags (--lags) and give it as a plain covariate (--covariates)."
        )
    weights, known = (found[0] * lengths).T, np.isfinite(series.values)
    covered = known @ weights
    sums = np.where(known, series.values, 0) @ weights
    return np.divide(sums, covered, out=np.full(sums.shape, np.nan), where=covered >= LEAST_COVERED)


def require_lagged(name: str, lagged: LaggedCovariate, rows: UsedRows, ledger: Ledger) -> None:
    """Leave out the periods that lack a lagged value."""
    lacking = np.isnan(lagged.observed)
    ledger.exclude(~rows.present, NO_ROW, rows.source.name, "")
    ledger.exclude(lacking, NO_EARLIER_VALUE, rows.source.name, f"No value of {name}")
    if (~lacking).any(axis=0).sum() < 2:
        raise InputError(
            f"{rows.source.name} has no values of {quoted(lagged.column)} from {lagged.lag} periods before those of "
            "the cases. Choose a shorter lag (--lags), or add its earlier values."
        )


def first_analysed_period(ledger: Ledger) -> int:
    """The position of the study's first period: after those that were wholly lost for want of a lagged value."""
    analysed = np.flatnonzero(ledger.included.any(axis=0))
    if not ledger.excluded_for(NO_EARLIER_VALUE)[:, : analysed[0]].any():
        return 0
    if len(analysed) < 2:
        raise InputError("Only one period has all its lagged covariates. Choose shorter lags (--lags).")
    return int(analysed[0])


def tell_of_lags(timeline: Timeline, first: int, ledger: Ledger, notices: Notices) -> None:
    """Say what was left out for want of a lagged value. `first` is from `first_analysed_period`."""
    lacking, unit = (
        ledger.excluded_for(NO_EARLIER_VALUE) & ledger.kept.to_numpy()[:, None],
        timeline.axis.unit,
    )
    labels = np.array(timeline.fitted_labels)
    leading = np.arange(len(labels)) < first
    if first:
        notices.note(
            "lag-start",
            f"Left out at the start: {counted(first, unit)} ({listed(labels[leading], 3)}), since the "
            "files do not go back far enough to give every lagged covariate there.",
            "To keep them, add the covariates' earlier values.",
        )
    if (later := lacking & ~leading).any():
        notices.note(
            "lag-gaps",
            f"Left out in {counted(int(later.any(axis=1).sum()), 'area')}: up to "
            f"{counted(int(later.sum(axis=1).max()), unit)}, such as {listed(labels[later.any(axis=0)][:3])}, since "
            "the earlier value of a lagged covariate is missing.",
        )


def lag_label(label: str, lag: int, unit: str) -> str:
    """The label of a lagged covariate, such as "tmin, 2 months before"."""
    return f"{label}, {counted(lag, unit)} before"


def lag_fields(
    lagged: dict[str, LaggedCovariate], period_count: int, kept: pd.Series, drawn: pd.Series
) -> dict[str, Any]:
    """The study's `lags` and `covariates_ahead`. Only the areas that are `drawn` are in the study."""
    if not lagged:
        return {}
    longest = max(it.lag for it in lagged.values())
    area, time = np.meshgrid(np.flatnonzero(kept[drawn]), period_count + np.arange(longest), indexing="ij")
    ahead = pd.DataFrame({"area": area.ravel(), "time": time.ravel()})
    for name, it in lagged.items():
        ahead[name] = np.pad(it.ahead[kept], ((0, 0), (0, longest - it.lag)), constant_values=np.nan).ravel()
    return {"lags": {name: it.lag for name, it in lagged.items()}, "covariates_ahead": ahead}
