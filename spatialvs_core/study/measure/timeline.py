"""The periods of a study's cases as steps in time."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise

import numpy as np

from ...notices import Notices
from ..errors import InputError, Question, listed, quoted
from ..read.table import plain
from ..spec import DataSettings
from ..time_axis import TimeAxis
from .layout.periods import (
    DAYS_A_YEAR,
    MONTHS,
    UNIT_MONTHS,
    Period,
    containing,
    date_order,
    months_from,
    period_text,
    read_periods,
)

MAX_STEPS = 400
MIN_STEPS_OF_DATES = 3
# Periods are steps of one length, with gaps, unless the gaps would then be this many times the periods.
MAX_SPREAD = 5
UNITS = {months: unit for unit, months in UNIT_MONTHS.items()}


@dataclass(frozen=True, eq=False)
class Timeline:
    """Every step from the cases' first period to their last.

    Attributes
    ----------
    labels, periods
        Of each step. `periods` is empty when the labels are not dates.
    step : dict
        Each period as the cases' tables write it -> its step. One that is not here has no place in time.
    over_time : bool
        Whether each step is a column of the study's arrays. Otherwise they have one.
    """

    labels: tuple[str, ...]
    periods: tuple[Period, ...]
    step: dict[str, int]
    over_time: bool
    span: str = ""
    span_years: float | None = None

    @property
    def slots(self) -> tuple[str, ...]:
        return self.labels if self.over_time else ("",)

    @property
    def unit(self) -> str:
        lengths = {period.months if period.days > 27 else 0 for period in self.periods}
        return UNITS.get(lengths.pop(), "period") if len(lengths) == 1 else "period"

    @property
    def lengths(self) -> np.ndarray:
        """Each slot's length against their mean, where whole months of it differ."""
        months = np.array([period.months for period in self.periods] if self.over_time else [])
        return months / months.mean() if len(months) and months.all() else np.ones(len(self.slots))

    @property
    def axis(self) -> TimeAxis:
        years = (
            [it.months / 12 * (at in self.step.values()) for at, it in enumerate(self.periods)]
            if self.over_time
            else [self.span_years or 0]
        )
        return TimeAxis(self.slots, self.unit, years=tuple(years) if any(years) else (), span=self.span)

    def slot_of(self, labels: list[str]) -> np.ndarray:
        """The column that each period of the cases falls in; -1 for none."""
        return np.array([self.step.get(label, -1) if self.over_time else 0 for label in labels], dtype=int)

    def overlaps(self, labels: list[str], order: str | None) -> tuple[np.ndarray, np.ndarray] | None:
        """By step and by another table's period: the share of that period inside the step, and their distance.

        None when the two cannot be compared.
        """
        theirs = read_periods(labels, order)
        if self.periods and theirs:
            ours = np.array([[day.toordinal() for day in period] for period in self.periods], dtype=float)
            other = np.array(
                [[day.toordinal() for day in theirs[it]] if it in theirs else [np.nan] * 2 for it in labels]
            )
            shared = np.minimum(ours[:, 1:], other[:, 1]) - np.maximum(ours[:, :1], other[:, 0])
            apart = np.abs(ours.mean(axis=1)[:, None] - other.mean(axis=1))
            return np.nan_to_num(shared.clip(0) / (other[:, 1] - other[:, 0])), np.nan_to_num(
                apart, nan=np.inf
            )
        steps = {plain(label): step for label, step in self.step.items()}
        at = np.array([steps.get(plain(label), np.inf) for label in labels])
        apart = np.abs(np.arange(len(self.labels))[:, None] - at)
        return ((apart == 0).astype(float), apart) if np.isfinite(at).any() and any(self.labels) else None


def timeline_of(
    labels: list[str], events: bool, where: str, data: DataSettings, notices: Notices
) -> Timeline:
    """`labels` are the periods of the cases in the files `where`; with `events`, the dates of single cases."""
    if data.over_time and data.period_unit != "year" and not data.date_order and date_order(labels) is None:
        raise Question(
            f"{where} has dates such as {quoted(labels[0])}, which can be read in two ways. Which comes first?",
            "date_order",
            {"day-first": "the day", "month-first": "the month"},
        )
    dated = read_periods(labels, data.date_order, events)
    if len(dated) < len([label for label in labels if label]) / 2 or not dated:
        if data.over_time and data.period_unit:
            raise InputError(
                f"The periods of {where}, such as {listed(labels[:3])}, are not dates, so they cannot be counted "
                f"by {data.period_unit}. Remove period_unit, or choose the column of dates (--period)."
            )
        found = _undated([label for label in labels if label] or [""], data.over_time)
    else:
        span = _span(sorted(set(dated.values())), events)
        if events or data.over_time:
            dated = _in_units(dated, events, where, data, notices)
        steps = _steps(sorted(set(dated.values())), data.over_time)
        place = {period: step for step, period in enumerate(steps)}
        step = {label: place[period] for label, period in dated.items()}
        if data.over_time and events:
            span = _span(steps, False)
        found = Timeline(tuple(map(period_text, steps)), tuple(steps), step, data.over_time, *span)
        if len(steps) > 1 and all(period.start.month == 7 and period.months == 12 for period in steps):
            doubtful = re.search(r"\d{4} ?[-–] ?\d{4}", labels[0])
            (notices.warn if doubtful else notices.note)(
                "seasons",
                f"Periods such as {quoted(labels[0])} in {where} were read as seasons of one year."
                + " If each holds two whole years, they overlap: choose those to use (--where)."
                * bool(doubtful),
            )
    if data.over_time and len(set(found.step.values())) < 2:
        raise InputError(
            f"An analysis over time needs two periods or more, and {where} gives one. Choose the column of years "
            "or dates (--period), or a column of cases for each year."
        )
    if data.over_time and len(found.labels) > MAX_STEPS:
        if not found.periods or found.periods[0].months:
            raise InputError(
                f"{where} has {len(found.labels):,} periods, and the limit is {MAX_STEPS}. Use longer ones "
                "(--period-unit), or only some (--where)."
            )
        raise Question(
            f"{where} has {len(found.labels):,} periods, and the limit is {MAX_STEPS}. What are they to be counted by?",
            "period_unit",
            {unit: unit for unit in UNIT_MONTHS},
        )
    return found


def _in_units(
    dated: dict[str, Period], events: bool, where: str, data: DataSettings, notices: Notices
) -> dict[str, Period]:
    """Each period as the year, quarter or month that holds it, where one is chosen or needed."""

    def within(months: int) -> dict[str, Period]:
        return {label: containing(it.start + timedelta(it.days // 2), months) for label, it in dated.items()}

    longest = max(period.months for period in dated.values())
    months = UNIT_MONTHS.get(data.period_unit or "", 0)
    if months and months < longest:
        raise InputError(f"The periods of {where} are longer than a {data.period_unit}. Remove period_unit.")
    if not months and events and longest <= 12:
        sizes = [size for size in UNITS if size >= longest]
        enough = (size for size in sizes if len(set(within(size).values())) >= MIN_STEPS_OF_DATES)
        months = next(enough, sizes[-1]) if data.over_time else 12
        if data.over_time:
            notices.note(
                "unit",
                f"Cases are counted by {UNITS[months]}.",
                "For another unit, choose it (--period-unit).",
            )
    elif not months and longest in UNITS and any(period.months < longest for period in dated.values()):
        months = longest
    if not months:
        return dated
    longer = within(months)
    if data.over_time:
        first, last = min(dated, key=dated.__getitem__), max(dated, key=dated.__getitem__)
        unused = {
            longer[first]: dated[first].start - longer[first].start,
            longer[last]: longer[last].end - dated[last].end,
        }
        share = 0.25 if events else 0.05
        if short := [period_text(period) for period, gap in unused.items() if gap.days > share * period.days]:
            notices.warn(
                "partial-period",
                f"The dates in {where} cover only part of {listed(short)}. If the records start or stop there, its "
                "count is too low, which bends the trend.",
            )
    return longer


def _steps(periods: list[Period], with_gaps: bool) -> list[Period]:
    """The periods, with any that are missing between them."""
    first = periods[0]
    if not with_gaps or len(periods) < 2:
        return periods
    if first.start.day == 1 and first.end.day == 1 and all(it.months == first.months for it in periods):
        start = first.start.year * 12 + first.start.month
        offsets = [it.start.year * 12 + it.start.month - start for it in periods]
        every = [
            months_from(first.start.year, first.start.month + at, first.months)
            for at in range(0, offsets[-1] + 1, first.months)
        ]
    else:
        starts = (
            first.start + timedelta(at)
            for at in range(0, (periods[-1].start - first.start).days + 1, first.days)
        )
        every = [Period(start, start + timedelta(first.days)) for start in starts]
        if len(every) > MAX_SPREAD * len(periods):
            return periods
    return every if set(periods) <= set(every) else periods


def _span(periods: list[Period], events: bool) -> tuple[str, float | None]:
    """The time covered, in words and in years. The first and last case of a list only hint at it."""
    start, end = periods[0].start, max(period.end for period in periods)
    last, years = end - timedelta(1), None
    if events and periods[0].months < 12:
        whole = start.month <= 2 and last.month >= 11
        years = float(last.year - start.year + 1) if whole else None
    else:
        whole = all(day.month == day.day == 1 for day in (start, end))
        if len(periods) == 1 and periods[0].days == 1:
            return "", None  # A count at a date, of unknown time before it.
        in_months = all(period.start.day == period.end.day == 1 for period in periods)
        years = sum(period.months / 12 if in_months else period.days / DAYS_A_YEAR for period in periods)
    if whole:
        ends = [str(start.year), str(last.year)]
    elif events:
        ends = [f"{start:%Y-%m}", f"{last:%Y-%m}"]
    else:
        ends = [period_text(periods[0]), period_text(periods[-1])]
    gaps = not events and any(later.start > earlier.end for earlier, later in pairwise(periods))
    return " to ".join(dict.fromkeys(ends)) + (", with gaps" if gaps else ""), years and round(years, 6)


def _undated(labels: list[str], over_time: bool) -> Timeline:
    """Labels such as 1, 2, 4 or "wave 2" go by their number, months by their names, and others as they come."""
    numbers = [re.findall(r"\d+", label) for label in labels]
    forms = Counter(re.sub(r"\d+", "#", label) for label in labels)
    if (
        all(len(found) == 1 for found in numbers)
        and len(forms) == 1
        and len({int(n[0]) for n in numbers}) == len(labels)
    ):
        named = {int(found[0]): label for found, label in zip(numbers, labels, strict=True)}
        every = range(min(named), max(named) + 1)
        if len(every) <= MAX_SPREAD * len(labels):
            steps = tuple(
                named.get(number) or next(iter(forms)).replace("#", str(number)) for number in every
            )
            return Timeline(
                steps, (), {label: number - every.start for number, label in named.items()}, over_time
            )
    if all(numbers) and len(forms) == 1:
        labels = sorted(labels, key=lambda label: [int(digits) for digits in re.findall(r"\d+", label)])
    elif all(label[:3].lower() in MONTHS for label in labels):
        labels = sorted(labels, key=lambda label: MONTHS.index(label[:3].lower()))
    return Timeline(tuple(labels), (), {label: step for step, label in enumerate(labels)}, over_time)
