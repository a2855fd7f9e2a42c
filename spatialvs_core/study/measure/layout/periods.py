"""Years, quarters, months, spans and dates as agencies write them."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from itertools import pairwise
from math import gcd
from typing import NamedTuple

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
UNIT_MONTHS = {"year": 12, "quarter": 3, "month": 1}
# The letters of quarters, half-years and months in ISO, Eurostat and most European languages.
PART_MONTHS = {"q": 3, "t": 3, "k": 3, "h": 6, "s": 6, "m": 1}
DAYS_A_YEAR = 365.25

_YEAR, _BREAK = r"(?:19|20)\d\d", r"[-/._ ]"
_MONTH = r"(?<![a-z])(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sept?(?:ember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])"  # noqa: E501
_FORMS = {
    "ymd": rf"({_YEAR}){_BREAK}(\d\d?){_BREAK}(\d\d?)(?:[t ]\d\d?:[\d:.]+z?)?|({_YEAR})([01]\d)([0-3]\d)",
    "either": rf"(\d\d?)[-/.](\d\d?)[-/.]({_YEAR}|\d\d)(?: \d\d?:[\d:]+)?",
    "named": rf"(?:(\d\d?){_BREAK}?)?({_MONTH})\.?{_BREAK}?(?:(\d\d?),? )?({_YEAR})|({_YEAR}){_BREAK}?({_MONTH})",
    "span": rf"({_YEAR})(?: ?[-–—/_] ?| [^\W\d]+ )({_YEAR})",
    "part": rf"({_YEAR}){_BREAK}?([qtkhsmw])(\d\d?)|(?<![a-z])([qtkhsmw])(\d\d?){_BREAK}({_YEAR})",
    "after": rf"([1-4])([qtk]){_BREAK}?({_YEAR})",
    "short": rf"({_YEAR})[-–/._]?(\d\d)|(\d\d?)[-/]({_YEAR})",
    "year": rf"({_YEAR})",
}
FORMS = {name: re.compile(rf"(?<!\d)(?:{pattern})(?!\d)", re.IGNORECASE) for name, pattern in _FORMS.items()}


class Period(NamedTuple):
    """From `start` up to, but not including, `end`."""

    start: date
    end: date

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    @property
    def months(self) -> int:
        return round(self.days * 12 / DAYS_A_YEAR)


def months_from(year: int, month: int, length: int) -> Period:
    first = year * 12 + month - 1
    return Period(*(date(number // 12, number % 12 + 1, 1) for number in (first, first + length)))


def containing(day: date, months: int) -> Period:
    """The year, quarter or month that holds a day."""
    return months_from(day.year, (day.month - 1) // months * months + 1, months)


def split_period(label: str) -> tuple[str, str]:
    """The part of a label that is a period, or "", and the rest: "Cases2019" gives "2019" and "Cases"."""
    found = next(filter(None, (form.search(label) for form in FORMS.values())), None)
    return (
        (found[0], f"{label[: found.start()]} {label[found.end() :]}".strip(" _-.")) if found else ("", label)
    )


def date_order(labels: Iterable[str]) -> str | None:
    """Which comes first in dates such as 3/4/2020: "" if it cannot matter, and None if they do not tell."""
    found = [match for label in labels if (match := FORMS["either"].search(label))]
    if any(int(match[1]) > 12 for match in found) or (found and all("." in match[0] for match in found)):
        return "day-first"
    if any(int(match[2]) > 12 for match in found):
        return "month-first"
    return None if any(int(match[1]) != int(match[2]) for match in found) else ""


def read_periods(labels: Iterable[str], order: str | None = None, events: bool = False) -> dict[str, Period]:
    """The period of each label that names one. Dates stand for the steps between them, unless they are `events`."""
    labels = list(labels)
    day_first = (date_order(labels) or order) == "day-first"
    forms = {}
    for label in labels:
        name, match = next(((n, m) for n, form in FORMS.items() if (m := form.search(label))), ("", None))
        if match:
            forms[label] = (name, [part.lower() for part in match.groups() if part])
    short = [parts for name, parts in forms.values() if name == "short"]
    # 2011-12 is a month, unless the other labels show that it runs into the next year.
    onward = all(len(first) == 4 and int(second) > int(first) % 100 for first, second in short)
    spans = any(len(first) == 4 and int(second) > 12 for first, second in short)
    spans |= onward and len({first for first, _ in short}) == len(short)
    periods = {}
    for label, (name, parts) in forms.items():
        with suppress(ValueError):  # Such as month 13.
            first = last = _period(name, parts, day_first, spans)
            if (
                name != "year" and len(ends := list(FORMS[name].finditer(label))) == 2
            ):  # From one date to another.
                last = _period(name, [part.lower() for part in ends[1].groups() if part], day_first, spans)
            periods[label] = Period(first.start, max(first.end, last.end))
    if events:
        return periods
    # Labels that differ in something else, such as a month's name in another language, are not understood.
    alike = Counter(periods.values())
    return _as_seasons(_as_steps({label: it for label, it in periods.items() if alike[it] == 1}))


def _period(form: str, parts: list[str], day_first: bool, spans: bool) -> Period:
    if form in ("ymd", "either"):
        year, month, day = map(
            int, parts if form == "ymd" else (parts[2], parts[day_first], parts[not day_first])
        )
        return _day(date(year + (year < 100) * (2000 if year < 70 else 1900), month, day))
    year = next(int(part) for part in parts if re.fullmatch(_YEAR, part))
    letters = next((part for part in parts if part.isalpha()), "")
    number = next((int(part) for part in parts if part.isdigit() and len(part) < 3), None)
    if form == "named":
        month = MONTHS.index(letters[:3]) + 1
        return _day(date(year, month, number)) if number else months_from(year, month, 1)
    if number is None or (form == "short" and spans):
        last = int(parts[-1]) if number is None else year + (number - year) % 100
        if last < year:
            raise ValueError(parts)
        return months_from(year, 1, 12 * (last - year + 1))
    if letters == "w":
        start = date.fromisocalendar(year, 1, 1) + timedelta(weeks=number - 1)
        return Period(start, start + timedelta(weeks=1))
    length = PART_MONTHS.get(letters, 1)
    if not 1 <= number <= 12 // length:
        raise ValueError(parts)
    return months_from(year, (number - 1) * length + 1, length)


def _day(day: date) -> Period:
    return Period(day, day + timedelta(1))


def _as_steps(periods: dict[str, Period]) -> dict[str, Period]:
    """Dates a year, a quarter, a month or a week apart stand for those periods."""
    days = sorted(period.start for period in periods.values() if period.days == 1)
    if len(days) < max(2, len(periods)):
        return periods
    if len({day.day for day in days}) == 1 or all((day + timedelta(1)).day == 1 for day in days):
        apart = gcd(*((b.year - a.year) * 12 + b.month - a.month for a, b in pairwise(days)))
        months = next(length for length in (12, 6, 3, 1) if apart % length == 0)
        return {label: containing(period.start, months) for label, period in periods.items()}
    step = timedelta(gcd(*((b - a).days for a, b in pairwise(days))))
    return {label: Period(period.start, period.start + step) for label, period in periods.items()}


def _as_seasons(periods: dict[str, Period]) -> dict[str, Period]:
    """2018-19 and 2019-20 are two seasons or financial years, taken to turn in July."""
    if not periods or any(period.months != 24 for period in periods.values()):
        return periods
    years = {period.start.year for period in periods.values()}
    if any(year + 1 in years for year in years) or not any(map(FORMS["span"].search, periods)):
        return {label: months_from(period.start.year, 7, 12) for label, period in periods.items()}
    return periods


def look_like_periods(labels: list[str]) -> bool:
    """Whether a column of any name holds periods, perhaps beside a total and an "unknown"."""
    return len(read_periods(labels)) >= max(2, len(labels) - 2, len(labels) / 2)


def part_of_year(labels: list[str], name: str) -> dict[str, str]:
    """Quarters, months or weeks in a column of their own, spelt so that they can follow a year."""
    numbers = {}
    for label in labels:
        if re.fullmatch(_MONTH, label.lower().rstrip(".")):
            numbers[label], name = MONTHS.index(label[:3].lower()) + 1, "month"
        elif len(digits := re.findall(r"\d+", label)) == 1 and 1 <= int(digits[0]) <= 53:
            numbers[label] = int(digits[0])
    highest = max(numbers.values(), default=0)
    named = [word[0] for word in ("quarter", "month", "week") if word in name.lower()]
    letter = named[0] if named else {2: "h", 4: "q", 12: "m", 52: "w", 53: "w"}.get(highest)
    return {label: f"-{letter.upper()}{number:02d}" for label, number in numbers.items()} if letter else {}


def period_text(period: Period) -> str:
    start, last = period.start, period.end - timedelta(1)
    if start.day != 1 or period.end.day != 1:
        return start.isoformat()
    if period.months % 12 == 0:
        return str(start.year) if start.year == last.year else f"{start.year}-{last.year}"
    return f"{start.year}-Q{start.month // 3 + 1}" if period == containing(start, 3) else f"{start:%Y-%m}"
