"""Where the cases lie in time.

A *case period* is one of the periods that the cases are counted in, such as a year. A *fitted period* is a column
of the study's arrays. In a study over time they are the same; otherwise all the case periods are summed into one
fitted period.
"""

from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...data_settings import WeekCalendar
from ...labels.calendar import Period, adjacent_periods, span_text
from ...labels.periods import number_in, read_periods, read_typed, without_numbers
from ...read.table import plain
from ...reading import Time
from ...time_axis import TimeAxis
from ..long_form import LongCells

WITH_GAPS = ", with gaps"
LAST_OF_YEAR = (4, 12, 52, 53)


@dataclass(frozen=True, eq=False)
class Timeline:
    """Every case period from the first to the last, and the fitted periods that they fall in.

    Attributes
    ----------
    labels, periods
        Of each case period. `periods` is empty when the labels are not dates.
    case_period_of : dict
        Each label in the cases' tables -> the position of its case period.
    outside : frozenset
        The labels outside the chosen periods. One that is in neither of these has no place in time.
    blank : frozenset
        Those of `outside` that are there only because no cell of cases is filled in, before the first that is or
        after the last.
    order : dict
        All the labels of both, in order of time -> their year, or 0.
    axis : TimeAxis
        The study's own, which has each case period if it is over time, and otherwise one period.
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
        """The label of each fitted period."""
        return self.axis.labels

    @property
    def evenly_spaced(self) -> bool:
        """Whether each case period follows the last at the same distance, by the calendar or by their numbers."""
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
        """The axis without the periods before `first`, and with the span of those that remain."""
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
        """The fitted period that each label of the cases falls in; -1 for none."""
        if self.over_time:
            return np.array([self.case_period_of.get(label, -1) for label in labels], dtype=int)
        return np.array(
            [0 if label in self.case_period_of or not self.outside else -1 for label in labels], dtype=int
        )

    def with_period_numbers(self, cells: LongCells) -> LongCells:
        """Add each cell's `case_period` and `fitted_period`. They are -1 outside the chosen periods."""
        periods = cells.frame["period"].cat
        labels, codes = list(periods.categories), periods.codes
        case_periods = np.array([self.case_period_of.get(label, -1) for label in labels], dtype=int)
        return cells.with_frame(
            cells.frame.assign(
                case_period=case_periods[codes], fitted_period=self.fitted_period_of(labels)[codes]
            )
        )

    def overlaps(self, labels: list[str], role: str, before: int = 0) -> tuple[np.ndarray, np.ndarray] | None:
        """Compare the periods of another `role` with the case periods; None if they cannot be compared.

        Returns two arrays by case period and label: the share of the label's period that lies inside the case
        period, and how much later it is. The case periods start `before` periods before the first.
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
        """The case period of a label that is no date. Where the periods are numbered, it may lie beyond them."""
        if (case_period := self._case_periods_by_label.get(plain(label))) is not None:
            return case_period
        first, last, number = map(number_in, (self.labels[0], self.labels[-1], label))
        if first is None or last is None or number is None or last - first != len(self.labels) - 1:
            return np.inf
        return number - first if without_numbers(label) == without_numbers(self.labels[0]) else np.inf
