"""What the labels of some periods mean: the order of a date, the calendar of weeks, what a date stands for."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise
from math import gcd
from typing import Literal

from ..data_settings import DataSettings, WeekCalendar
from ..labels.calendar import Period, has_week_53, with_missing_periods
from ..labels.levels import DATE_NAME, PART_NAMES
from ..labels.periods import FORMS, form_of, number_in, read_periods, serial_date, year_and_number
from ..read.table import words
from ..reading import PeriodPart, PeriodStyle

CALENDARS: tuple[WeekCalendar, ...] = ("iso", "cdc")
CDC_NAME = re.compile(r"\b(mmwr|cdc|epi|epiweek|epidemiol\w+|se|sem|semana|ew)\b")
HIGHEST_PART: dict[int, PeriodPart] = {2: "half", 4: "quarter", 12: "month", 52: "week", 53: "week"}
NO_SETTINGS = DataSettings()


def period_style(
    labels: list[str], name: str = "", data: DataSettings = NO_SETTINGS, events: bool = False
) -> PeriodStyle:
    """Work out how some labels write their periods. `name` is that of their column.

    A date stands for the time up to the next one, unless the dates are of `events`, as in a case list. The origin
    is "guess" if another style would read the labels as well.
    """
    forms = [form_of(label) for label in labels]
    numbered = [year_and_number(parts) for form, parts in forms if form == "short"]
    after_year, sure = _after_year(
        numbered, [it for it in labels if form_of(it)[0] == "short"], words(name), data
    )
    weeks = [year_and_number(parts) for form, parts in forms if form == "week"]
    weeks += numbered if after_year == "week" else []
    style = PeriodStyle(
        origin="file",
        after_year=after_year,
        weeks=_calendar(weeks, words(name), data) if weeks else None,
        serial_dates=_has_serial_dates(labels, [form for form, _ in forms], name, data),
    )
    day_first = date_order(labels, style, events)
    if day_first is None:
        day_first, sure = data.date_order == "day-first", sure and bool(data.date_order)
    style = style.but(day_first=day_first, origin="file" if sure else "guess")
    return style if events else _with_period_length(style, labels)


def _after_year(
    numbered: list[tuple[int, int]], labels: list[str], name: str, data: DataSettings
) -> tuple[Literal["month", "week", "year"], bool]:
    """Whether the 12 in a label such as 2011-12 is a month, a week or a year; and whether that is sure."""
    if not numbered:
        return "month", True
    years, numbers = ([pair[side] for pair in numbered] for side in (0, 1))
    one_slip = sum(number > 53 for number in numbers) == 1 and len(years) > 1
    could_be_weeks = all(1 <= number <= 53 for number in numbers) or one_slip
    if could_be_weeks and (PART_NAMES["week"].search(name) or data.weeks or data.period_unit == "week"):
        return "week", True
    # 2011-12 is a month, unless the other labels show that it runs on into a later year.
    year_first = all(len(form_of(label)[1][0]) == 4 and len(form_of(label)[1][1]) == 2 for label in labels)
    onward = year_first and all(number > year % 100 for year, number in numbered)
    if onward and len(set(years)) == len(years):
        return "year", len(years) > 1 or numbers[0] > 12
    if max(numbers) > 12:
        several_a_year = len(years) > 2 * len(set(years))
        return ("week" if could_be_weeks and (several_a_year or not onward) else "year"), several_a_year
    wraps = any((year + 1, 1) in numbered for year, number in numbered if number == 12)
    named = bool(PART_NAMES["month"].search(name))
    return "month", wraps or max(numbers) == 12 or named or not labels[0].isdigit()


def _calendar(weeks: list[tuple[int, int]], name: str, data: DataSettings) -> WeekCalendar:
    """The calendar in which the file's weeks 53 exist, and in which it lacks the fewest."""
    if data.weeks:
        return data.weeks
    years = {year for year, _ in weeks}
    long_years = {year for year, number in weeks if number == 53}
    completed = {year for year in years if year + 1 in years}

    def misfit(calendar: WeekCalendar) -> tuple[int, int, bool]:
        invented = sum(not has_week_53(year, calendar) for year in long_years)
        lacking = sum(has_week_53(year, calendar) for year in completed - long_years)
        return invented, lacking, (calendar == "cdc") != bool(CDC_NAME.search(name))

    return min(CALENDARS, key=misfit)


def _has_serial_dates(labels: list[str], forms: list[str], name: str, data: DataSettings) -> bool:
    """Whether bare numbers are dates, as they are beside other dates or in a column that is said to hold dates."""
    serial = [label for label in labels if serial_date(label)]
    in_milliseconds = any(len(label) > 11 for label in serial)
    named = bool(DATE_NAME.search(words(name))) or name in data.period_columns
    return bool(serial) and (named or in_milliseconds or "ymd" in forms or "either" in forms)


def date_order(labels: list[str], style: PeriodStyle, events: bool) -> bool | None:
    """Whether the day comes first in dates such as 3/4/2020; None if they do not tell, and it matters."""
    found = [(label, parts) for label in labels for form, parts in [form_of(label)] if form == "either"]
    if any(int(parts[0]) > 12 for _, parts in found) or (
        found and all("." in label[:6] for label, _ in found)
    ):
        return True
    if any(int(parts[1]) > 12 for _, parts in found) or all(int(it[0]) == int(it[1]) for _, it in found):
        return False
    if events:
        return None
    # The firsts of several years' months follow one another in one order, and leave gaps in the other.
    even = [first for first in (True, False) if _evenly_spaced(style.but(day_first=first), labels)]
    return even[0] if len(even) == 1 and len(found) > 12 else None


def _evenly_spaced(style: PeriodStyle, labels: list[str]) -> bool:
    periods = sorted(set(read_periods(labels, _with_period_length(style, labels)).values()))
    return bool(periods) and all(later.start == earlier.end for earlier, later in pairwise(periods))


def _with_period_length(style: PeriodStyle, labels: list[str]) -> PeriodStyle:
    """Add to a style how long each period is.

    Dates a year, a quarter, a month or a week apart stand for those periods; 2018-19 and 2019-20 are seasons.
    """
    periods = read_periods(labels, style)
    if periods and all(period.months == 24 for period in periods.values()):
        years = {period.start.year for period in periods.values()}
        in_full = any(map(FORMS["span"].search, periods))
        if any(year + 1 in years for year in years) or not in_full:
            return style.but(seasons=True, origin="guess" if in_full or len(years) < 2 else style.origin)
    days = sorted({period.start for period in periods.values()})
    if len(days) < 2 or any(period.days > 1 for period in periods.values()):
        return style
    style = _with_length_from_spacing(style, days)
    lengthened = sorted(set(read_periods(labels, style).values()))
    regular = len(lengthened) > 2 and all(
        later.start == earlier.end for earlier, later in pairwise(lengthened)
    )
    mostly = (
        len(lengthened) > 2
        and lengthened[0].days > 1
        and len(with_missing_periods(lengthened)) < 1.5 * len(lengthened)
    )
    return style if regular or mostly else style.but(origin="guess")


def _with_length_from_spacing(style: PeriodStyle, days: list[date]) -> PeriodStyle:
    """Add to a style the months or days that a date stands for, going by how far apart the `days` are."""
    if len({day.day for day in days}) == 1 or all((day + timedelta(1)).day == 1 for day in days):
        apart = gcd(*((b.year - a.year) * 12 + b.month - a.month for a, b in pairwise(days)))
        return style.but(date_months=next(length for length in (12, 6, 3, 1) if apart % length == 0))
    return style.but(date_days=gcd(*((b - a).days for a, b in pairwise(days))))


def guess_periods(labels: Iterable[str], name: str = "", events: bool = False) -> dict[str, Period]:
    """The period of each label that names one, in the style that the labels suggest."""
    labels = list(labels)
    return read_periods(labels, period_style(labels, name, events=events))


def look_like_periods(labels: list[str]) -> bool:
    """Whether a column of any name holds periods, perhaps beside a total and an "unknown"."""
    return len(guess_periods(labels)) >= max(2, len(labels) - 2, len(labels) / 2)


def part_of_year(labels: list[str], name: str) -> PeriodPart | None:
    """Whether labels that are bare numbers, or months' names, are of halves, quarters, months, weeks or days."""
    numbers = [number for label in labels if (number := number_in(label)) is not None and 0 <= number <= 53]
    if not numbers or len(numbers) < len(labels) / 2:
        return None
    if not any(character.isdigit() for label in labels for character in label):
        return "month"
    highest: dict[PeriodPart, int] = {"quarter": 4, "month": 12, "week": 53, "day": 31}
    for part, most in highest.items():
        if PART_NAMES[part].search(words(f"{name} {labels[0]}")) and max(numbers) <= most:
            return part
    return HIGHEST_PART.get(max(numbers), "week" if max(numbers) > 31 else None)
