"""The periods that come after a study's last, with their names and lengths."""

import re
from dataclasses import replace
from datetime import date
from itertools import pairwise

from .data_settings import WeekCalendar
from .labels.calendar import Period, adjacent_periods, days_from, period_text
from .labels.periods import without_numbers
from .time_axis import TimeAxis

# From one week to the next, where a file leaves out a week 53.
SKIPPED_WEEK_DAYS = 14


def extend_axis(axis: TimeAxis, count: int) -> TimeAxis:
    """Extend the axis of a study over time by `count` periods. Its `span` stays that of the counts.

    Dates and numbers go on as they do in the study: "2023-12" is followed by "2024-01", and "Week 7" by "Week 8".
    Periods that follow no rule are called "+1", "+2" and so on, and are as long as the last.
    """
    labels = _coming_numbered_labels(axis.labels, count) or [f"+{ahead}" for ahead in range(1, count + 1)]
    days, years = axis.days[-1:] * count, axis.years[-1:] * count
    coming: list[Period] = []
    if axis.starts:
        coming, regular = _coming_dated_periods(axis, count)
        labels = [period_text(period) for period in coming] if regular else labels
        if regular and axis.days:
            days = tuple(float(period.days) for period in coming)
            years = tuple(period.years for period in coming)
    return replace(
        axis,
        labels=(*axis.labels, *labels),
        starts=(*axis.starts, *(period.start.isoformat() for period in coming)),
        days=axis.days + days,
        years=axis.years + years,
    )


def _coming_dated_periods(axis: TimeAxis, count: int) -> tuple[list[Period], bool]:
    """The next `count` periods, and whether the study's periods are all of one length."""
    starts = [date.fromisoformat(start) for start in axis.starts]
    past = [Period(*pair) for pair in pairwise(starts)]
    # Missing weeks keep their place on the axis, so a longer step is a week 53 that the files do not count.
    skips = bool(axis.calendar) and any(period.days == SKIPPED_WEEK_DAYS for period in past)
    without_53: WeekCalendar | None = None
    if skips:
        without_53 = "cdc" if axis.calendar == "cdc" else "iso"
        past = [days_from(period.start, 7) for period in past]
    in_months = all(period.in_months for period in past)
    regular = len({period.months if in_months else period.days for period in past}) == 1
    return adjacent_periods(past[-1], count + 1, without_53)[1:], regular


def _coming_numbered_labels(labels: tuple[str, ...], count: int) -> list[str]:
    """The labels that follow numbered ones such as "Week 7".

    Empty if the labels are not numbered, or if one would come twice.
    """
    numbers = [re.findall(r"\d+", label) for label in labels]
    if len(labels) < 2 or any(len(it) != 1 for it in numbers) or len(set(map(without_numbers, labels))) > 1:
        return []
    (before,), (last,) = numbers[-2:]
    step = max(int(last) - int(before), 1)  # A season's weeks start again at the new year.
    width = min(len(digits) for (digits,) in numbers)
    coming = [labels[-1].replace(last, f"{int(last) + step * it:0{width}d}") for it in range(1, count + 1)]
    return coming if set(coming).isdisjoint(labels) else []
