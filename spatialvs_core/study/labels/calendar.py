"""Stretches of time: years, quarters, months, weeks and days, with their true lengths."""

from calendar import isleap
from datetime import date, timedelta
from typing import NamedTuple

from epiweeks import Week, Year

from ..data_settings import WeekCalendar
from ..time_axis import DAYS_A_YEAR

UNIT_MONTHS = {"year": 12, "quarter": 3, "month": 1}


class Period(NamedTuple):
    """A stretch of time, from `start` up to, but not including, `end`."""

    start: date
    end: date

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    @property
    def months(self) -> int:
        return round(self.days * 12 / DAYS_A_YEAR)

    @property
    def middle(self) -> date:
        return self.start + timedelta(self.days // 2)

    @property
    def in_months(self) -> bool:
        """Whether it is made of whole calendar months."""
        return self.start.day == self.end.day == 1

    @property
    def whole_years(self) -> bool:
        return self.in_months and self.months % 12 == 0

    @property
    def years(self) -> float:
        """Its length, in which each day is its share of its own calendar year."""
        return self.months / 12 if self.whole_years else _as_years(self.end) - _as_years(self.start)

    @property
    def unit(self) -> str:
        """Its name by length: "year", "quarter", "month", "week" or "day"; otherwise "period"."""
        named = {months: unit for unit, months in UNIT_MONTHS.items()}
        if self.days > 27:
            return named.get(self.months, "period")
        return {1: "day", 7: "week"}.get(self.days, "period")

    def within(self, other: "Period") -> "Period":
        """The part of it that lies in `other`; of no days if there is none."""
        start = max(self.start, other.start)
        return Period(start, max(start, min(self.end, other.end)))


def _as_years(day: date) -> float:
    return day.year + (day.timetuple().tm_yday - 1) / (365 + isleap(day.year))


def days_from(day: date, days: int = 1) -> Period:
    """The period of so many days that starts on `day`."""
    return Period(day, day + timedelta(days))


def months_from(year: int, month: int, length: int) -> Period:
    """The period of `length` months that starts with a month."""
    first = year * 12 + month - 1
    return Period(*(date(number // 12, number % 12 + 1, 1) for number in (first, first + length)))


def period_containing(day: date, months: int) -> Period:
    """The year, quarter or month that holds a day."""
    return months_from(day.year, (day.month - 1) // months * months + 1, months)


def week(year: int, number: int, calendar: WeekCalendar) -> Period:
    """A numbered week of a year. Raises ValueError for a week that the year does not have."""
    return days_from(Week(year, number, calendar).startdate(), 7)


def week_of(day: date, calendar: WeekCalendar) -> Period:
    """The week that holds a day."""
    return days_from(Week.fromdate(day, calendar).startdate(), 7)


def week_number(day: date, calendar: WeekCalendar) -> int:
    return int(Week.fromdate(day, calendar).week)


def has_week_53(year: int, calendar: WeekCalendar) -> bool:
    return bool(Year(year, calendar).totalweeks() == 53)


def in_unit(period: Period, unit: str, calendar: WeekCalendar) -> Period:
    """The year, quarter, month or week that holds most of a shorter period."""
    if unit == "week":
        return period if period.days == 7 else week_of(period.middle, calendar)
    return period_containing(period.middle, UNIT_MONTHS[unit])


def with_missing_periods(periods: list[Period]) -> list[Period]:
    """Fill the gaps between sorted periods of one length. Periods of mixed lengths come back as they are."""
    first, last = periods[0], periods[-1]
    if first.in_months and all(period.months == first.months for period in periods):
        months = (last.start.year - first.start.year) * 12 + last.start.month - first.start.month
        starts = range(first.start.month, first.start.month + months + 1, first.months)
        every = [months_from(first.start.year, month, first.months) for month in starts]
    else:
        days = range(0, (last.start - first.start).days + 1, first.days)
        every = [days_from(first.start + timedelta(day), first.days) for day in days]
    return every if set(periods) <= set(every) else periods


def adjacent_periods(period: Period, count: int, without_53: WeekCalendar | None = None) -> list[Period]:
    """The `count` periods of the same length that follow one, or if negative that precede it, in order of time.

    `without_53` is the calendar of weeks whose 53rd is not counted.
    """
    direction, found = 1 if count > 0 else -1, list[Period]()
    while len(found) < abs(count):
        if period.in_months:
            month = period.start.month + direction * period.months
            period = months_from(period.start.year, month, period.months)
        else:
            period = days_from(period.start + timedelta(direction * period.days), period.days)
        if not (without_53 and period.days == 7 and week_number(period.start, without_53) == 53):
            found.append(period)
    return found[::direction]


def period_text(period: Period) -> str:
    """A period's label, such as 2019, 2015-2019, 2019-Q3 or 2019-07. A week or a day goes by its first day."""
    start, last = period.start, period.end - timedelta(1)
    if not period.in_months:
        return start.isoformat()
    if period.whole_years:
        return str(start.year) if start.year == last.year else f"{start.year}-{last.year}"
    return (
        f"{start.year}-Q{start.month // 3 + 1}" if period == period_containing(start, 3) else f"{start:%Y-%m}"
    )


def span_text(span: Period) -> str:
    """A span's label, from its first and last year, month or day, such as "2018 to 2022"."""
    if span.whole_years and span.start.month == 1:
        form = "%Y"
    elif span.in_months:
        form = "%Y-%m"
    else:
        form = "%Y-%m-%d"
    return " to ".join(dict.fromkeys(day.strftime(form) for day in (span.start, span.end - timedelta(1))))
