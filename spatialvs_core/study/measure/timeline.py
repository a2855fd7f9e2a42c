"""The periods of a study's cases as steps in time, with the days that each covers."""

from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..labels.calendar import (
    Period,
    adjacent_periods,
    span_text,
)
from ..labels.periods import number_in, read_periods, read_typed, without_numbers
from ..read.table import plain
from ..reading import Time
from ..spec import WeekCalendar
from ..time_axis import TimeAxis
from .long_form import LongCells

WITH_GAPS = ", with gaps"
LAST_OF_YEAR = (4, 12, 52, 53)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Every step from the cases' first period to their last.

    Attributes
    ----------
    labels, periods
        Of each step. `periods` is empty when the labels are not dates.
    case_period_of : dict
        Each period as the cases' tables write it -> its step. One that is neither here nor among those that are
        `outside` the chosen periods has no place in time.
    blank : frozenset
        Those of `outside` that are there only because no cell of cases is filled in, before the first that is or
        after the last.
    order : dict
        Those labels, and the ones outside, in order of time -> their year, or 0.
    axis : TimeAxis
        The study's own, which has each step if it is over time, and otherwise one period.
    lengths : ndarray
        The length of each period of `axis` against their mean.
    """

    time: Time
    labels: tuple[str, ...]
    periods: tuple[Period, ...]
    case_period_of: dict[str, int]
    outside: frozenset[str]
    order: dict[str, int]
    axis: TimeAxis
    lengths: np.ndarray
    blank: frozenset[str] = frozenset()

    @property
    def over_time(self) -> bool:
        return self.axis.over_time

    @property
    def cuts_cases(self) -> bool:
        """Whether the chosen periods leave out some that have cases."""
        return bool(self.outside - self.blank)

    @property
    def fitted_labels(self) -> tuple[str, ...]:
        """The label of each column of the study's arrays."""
        return self.axis.labels

    @property
    def evenly_spaced(self) -> bool:
        """Whether each step follows the last at the same distance, by the calendar or by their numbers."""
        if self.periods:
            return adjacent_periods(self.periods[0], len(self.periods) - 1, self._without_53) == list(
                self.periods[1:]
            )
        numbers = [number for label in self.labels if (number := number_in(label)) is not None]
        # A season's weeks or months start again at the new year.
        distances = {
            1 if before in LAST_OF_YEAR and after == 1 else after - before
            for before, after in pairwise(numbers)
        }
        return len(numbers) == len(self.labels) and len(distances) == 1

    @property
    def _without_53(self) -> WeekCalendar | None:
        return None if self.time.week_53 else self.time.styles["cases"].weeks

    def axis_from(self, first: int) -> TimeAxis:
        """The axis without the steps before `first`, and with the span of those that remain."""
        axis = self.axis
        if not first:
            return axis
        if axis.span:
            whole = (
                read_typed(self.time.span, "a span", self.time.styles["cases"])
                if self.time.span
                else Period(self.periods[0].start, self.periods[-1].end)
            )
            start = (
                self.periods[first].start
                if self.periods
                else whole.start + timedelta(round(sum(axis.days[:first])))
            )
            gaps = WITH_GAPS if axis.span.endswith(WITH_GAPS) else ""
            axis = replace(axis, span=span_text(Period(start, whole.end)) + gaps)
        return replace(
            axis,
            labels=axis.labels[first:],
            starts=axis.starts[first:],
            days=axis.days[first:],
            years=axis.years[first:],
        )

    def fitted_period_of(self, labels: list[str]) -> np.ndarray:
        """The column that each period of the cases falls in; -1 for none."""
        if self.over_time:
            return np.array([self.case_period_of.get(label, -1) for label in labels], dtype=int)
        return np.array(
            [0 if label in self.case_period_of or not self.outside else -1 for label in labels], dtype=int
        )

    def with_period_numbers(self, cells: LongCells) -> LongCells:
        """With each cell's `step` and `slot`, which are -1 where it has no place among the chosen periods."""
        periods = cells.frame["period"].cat
        labels, codes = list(periods.categories), periods.codes
        case_periods = np.array([self.case_period_of.get(label, -1) for label in labels], dtype=int)
        return cells.with_frame(
            cells.frame.assign(
                case_period=case_periods[codes], fitted_period=self.fitted_period_of(labels)[codes]
            )
        )

    def overlaps(self, labels: list[str], role: str, before: int = 0) -> tuple[np.ndarray, np.ndarray] | None:
        """By step and by a period of `role`: the share of that period inside the step, and how much later it is.

        None when the two cannot be compared. The steps start `before` steps before the first.
        """
        role_periods = read_periods(labels, self.time.styles[role]) if role in self.time.styles else {}
        if self.periods and role_periods:
            case_periods = [*adjacent_periods(self.periods[0], -before, self._without_53), *self.periods]
            case_days = np.array(
                [[day.toordinal() for day in period] for period in case_periods], dtype=float
            )
            role_days = np.array(
                [
                    [day.toordinal() for day in role_periods[it]] if it in role_periods else [np.nan] * 2
                    for it in labels
                ]
            )
            shared = np.minimum(case_days[:, 1:], role_days[:, 1]) - np.maximum(
                case_days[:, :1], role_days[:, 0]
            )
            later = role_days.mean(axis=1) - case_days.mean(axis=1)[:, None]
            return np.nan_to_num(shared.clip(0) / (role_days[:, 1] - role_days[:, 0])), np.nan_to_num(
                later, nan=np.inf
            )
        at = np.array([self._position_of(label) for label in labels])
        later = at - np.arange(-before, len(self.labels))[:, None]
        return ((later == 0).astype(float), later) if (later == 0).any() and any(self.labels) else None

    @cached_property
    def _case_periods_by_label(self) -> dict[str, int]:
        return {plain(label): at for at, label in reversed(list(enumerate(self.labels)))}

    def _position_of(self, label: str) -> float:
        """The step of a label that is no date. Where the steps are numbered, it may lie beyond them."""
        if (case_period := self._case_periods_by_label.get(plain(label))) is not None:
            return case_period
        first, last, number = map(number_in, (self.labels[0], self.labels[-1], label))
        if first is None or last is None or number is None or last - first != len(self.labels) - 1:
            return np.inf
        return number - first if without_numbers(label) == without_numbers(self.labels[0]) else np.inf
