"""Years, quarters, months, weeks, spans and dates as agencies write them."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

from ..errors import InputError, quoted
from ..reading import PeriodPart, PeriodStyle
from .calendar import Period, days_from, has_week_53, months_from, period_containing, week

# English, Spanish, Portuguese, French, German, Italian and Dutch.
_MONTH_NAMES = (
    "jan january ene enero janeiro janv janvier januar jänner gen gennaio januari",
    "feb february febrero fev fevereiro fév févr février fevrier februar febbraio februari",
    "mar march marzo março marco mars mär märz mrz maart mrt",
    "apr april abr abril avr avril aprile",
    "may mayo mai maio mag maggio mei",
    "jun june junio junho juin juni giu giugno",
    "jul july julio julho juil juillet juli lug luglio",
    "aug august ago agosto août aout augustus",
    "sep sept september septiembre setiembre set setembro septembre settembre",
    "oct october octubre out outubro octobre okt oktober ott ottobre",
    "nov november noviembre novembro novembre",
    "dec december dic diciembre dez dezembro déc décembre decembre dezember dicembre",
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
# The letters of quarters, half-years and months in ISO, Eurostat and most European languages.
PART_MONTHS = {"q": 3, "t": 3, "k": 3, "h": 6, "s": 6, "m": 1, "月": 1}
WEEK_WORDS = r"(?:epi ?)?week|wk|kw|ew|se|semana|semaine|woche|settimana|vecka|uke|uge|viikko|w"
SERIAL_DATE = re.compile(r"([2-5]\d{4})(?:[.,]\d+)?|(\d{12,13})")
SERIAL_DAYS = range(25_569, 55_000)  # From 1970 to 2050.
SPREADSHEET_EPOCH, UNIX_EPOCH = date(1899, 12, 30), date(1970, 1, 1)

_YEAR, _BREAK, _LETTER = r"(?:19|20)\d\d", r"[-/._ ]", r"[^\W\d_]"
_MONTH = rf"(?<!{_LETTER})(?:{'|'.join(sorted(MONTHS, key=len, reverse=True))})(?!{_LETTER})"
_TIME = r"(?:[t ]\d\d?:[\d:.]+(?: ?[ap]m)?(?:z|[+-]\d\d(?::?\d\d)?)?)?"
# The first form that a label has is the one that it is read by.
_FORMS = {
    "ymd": rf"({_YEAR})[-/._ 年](\d\d?)[-/._ 月](\d\d?)日?{_TIME}|({_YEAR})([01]\d)([0-3]\d)",
    "either": rf"(\d\d?)[-/.](\d\d?)[-/.]({_YEAR}|\d\d){_TIME}",
    "named": rf"(?:(\d\d?)\.?{_BREAK}?)?({_MONTH})\.?{_BREAK}?(?:(\d\d?),? |de )?({_YEAR})"
    rf"|({_YEAR}){_BREAK}?({_MONTH})",
    "span": rf"({_YEAR})(?: ?[-–—/_~～] ?|[-_. ]?{_LETTER}{{1,7}}[-_. ]?)({_YEAR})",
    "week": rf"({_YEAR}){_BREAK}?(?:{WEEK_WORDS}){_BREAK}?(\d\d?)|({_YEAR})年第?(\d\d?)[週周]"
    rf"|(?<!{_LETTER})(?:{WEEK_WORDS}){_BREAK}?(\d\d?),?{_BREAK}({_YEAR})",
    "part": rf"({_YEAR}){_BREAK}?([qtkhsm])(\d\d?)|(?<![a-z])([qtkhsm])(\d\d?){_BREAK}({_YEAR})|({_YEAR})年(\d\d?)(月)",
    "after": rf"([1-4])([qtk]){_BREAK}?({_YEAR})",
    "short": rf"({_YEAR})[-–/._]?(\d\d)|(\d\d?)[-/]({_YEAR})|({_YEAR})[-/](\d)",
    "year": rf"({_YEAR})",
}
FORMS = {name: re.compile(rf"(?<!\d)(?:{pattern})(?!\d)", re.IGNORECASE) for name, pattern in _FORMS.items()}


@lru_cache(maxsize=2**14)  # Each step of reading asks about the same labels.
def _first_form(label: str) -> tuple[str, re.Match[str]] | None:
    if not re.search(r"\d\d", label):
        return None
    return next(((name, match) for name, form in FORMS.items() if (match := form.search(label))), None)


def _parts(match: re.Match[str]) -> list[str]:
    return [part.lower() for part in match.groups() if part]


def form_of(label: str) -> tuple[str, list[str]]:
    """The name of the form in which a label writes a period, or "", and its numbers and letters in order."""
    found = _first_form(label)
    return (found[0], _parts(found[1])) if found else ("", [])


def split_period(label: str) -> tuple[str, str]:
    """The part of a label that is a period, or "", and the rest: "Cases2019" gives "2019" and "Cases"."""
    if not (found := _first_form(label)):
        return "", label
    match = found[1]
    return match[0], f"{label[: match.start()]} {label[match.end() :]}".strip(" _-.")


def year_and_number(parts: list[str]) -> tuple[int, int]:
    """The year and the other number among the parts of a label, whichever comes first."""
    first, second = sorted((part for part in parts if part.isdigit()), key=len, reverse=True)
    return int(first), int(second)


def read_periods(labels: Iterable[str], style: PeriodStyle) -> dict[str, Period]:
    """The period of each label that names one."""
    periods = {}
    for label in labels:
        with suppress(ValueError):  # Such as month 13.
            if period := _read(label, style):
                periods[label] = period
    # Labels that differ in something else, such as a month's name in an unknown language, are not understood.
    rests = defaultdict(set)
    for label, period in periods.items():
        if period.days > 1:
            rests[period].add(split_period(label)[1] if _first_form(label) else "")
    return {label: _period_stood_for(it, style) for label, it in periods.items() if len(rests[it]) < 2}


def _read(label: str, style: PeriodStyle) -> Period | None:
    if style.serial_dates and (day := serial_date(label)):
        return days_from(day)
    if style.latest_year and re.fullmatch(r"\d\d", label):
        return months_from(style.latest_year - (style.latest_year - int(label)) % 100, 1, 12)
    form, parts = form_of(label)
    if not form:
        return None
    first = last = _period(form, parts, style)
    if form != "year" and len(ends := list(FORMS[form].finditer(label))) == 2:  # From one date to another.
        last = _period(form, _parts(ends[1]), style)
    return Period(first.start, max(first.end, last.end))


def serial_date(label: str) -> date | None:
    """The day that a number stands for: in a spreadsheet, or as milliseconds since 1970."""
    if not (found := SERIAL_DATE.fullmatch(label)):
        return None
    if found[2]:  # Midnight in a zone east of Greenwich is the evening before.
        return UNIX_EPOCH + timedelta(days=(int(found[2]) / 3_600_000 + 11.5) // 24)
    return SPREADSHEET_EPOCH + timedelta(int(found[1])) if int(found[1]) in SERIAL_DAYS else None


def _period(form: str, parts: list[str], style: PeriodStyle) -> Period:
    if form in ("ymd", "either"):
        if form == "ymd":
            year, month, day = map(int, parts)
        elif style.day_first:
            day, month, year = map(int, parts)
        else:
            month, day, year = map(int, parts)
        if year < 100:
            year += 2000 if year < 70 else 1900
        return days_from(date(year, month, day))
    year = next(int(part) for part in parts if re.fullmatch(_YEAR, part))
    letters = next((part for part in parts if part.isalpha()), "")
    number = next((int(part) for part in parts if part.isdigit() and len(part) < 3), None)
    if form == "named":
        month = MONTHS[letters]
        return days_from(date(year, month, number)) if number else months_from(year, month, 1)
    if number is None or (form == "short" and style.after_year == "year"):
        last = int(parts[-1]) if number is None else year + (number - year) % 100
        if last < year:
            raise ValueError(parts)
        return months_from(year, 1, 12 * (last - year + 1))
    if form == "week" or (form == "short" and style.after_year == "week"):
        calendar = style.weeks or "iso"
        # Beside calendar years, the first days of January are filed under the new year's week 53.
        spilt = number == 53 and not has_week_53(year, calendar)
        return week(year - 1 if spilt else year, number, calendar)
    length = PART_MONTHS.get(letters, 1)
    if not 1 <= number <= 12 // length:
        raise ValueError(parts)
    return months_from(year, (number - 1) * length + 1, length)


def _period_stood_for(period: Period, style: PeriodStyle) -> Period:
    """The longer period that a date stands for, or the season that a pair of years does."""
    if period.days == 1:
        months = style.date_months
        return period_containing(period.start, months) if months else days_from(period.start, style.date_days)
    return months_from(period.start.year, 7, 12) if style.seasons and period.months == 24 else period


def read_typed(text: str, what: str, style: PeriodStyle) -> Period:
    """Parse a period or span that the user typed: 2020, 2020-03, 2020-W09, 2020-03-01, or one "to" another.

    `what` names it in the error.
    """
    typed = PeriodStyle(origin="user", weeks=style.weeks, day_first=style.day_first)
    ends = []
    for end in re.split(r" to |\.\.", text.strip(), maxsplit=1):
        form, parts = form_of(end)
        beyond_months = form == "short" and year_and_number(parts)[1] > 12
        if style.after_year == "week":
            after_year = "week"
        elif beyond_months:
            after_year = "year"
        else:
            after_year = "month"
        ends.append(read_periods([end], typed.but(after_year=after_year)).get(end))
    first, last = ends[0], ends[-1]
    if not first or not last or last.end <= first.start:
        raise InputError(
            f"{quoted(text)} cannot be read as {what}. Write it as 2020, 2018-2022, 2020-03, 2020-W09 or "
            '2020-03-01, or as one of those "to" a later one.'
        )
    return Period(first.start, last.end)


def number_in(label: str) -> int | None:
    """The one number of a label such as "Week 7", or that of the month that it names."""
    digits = re.findall(r"\d+", label)
    return int(digits[0]) if len(digits) == 1 else MONTHS.get(label.lower().rstrip("."))


def without_numbers(label: str) -> str:
    """A label's form: "Week 7" gives "Week #"."""
    return re.sub(r"\d+", "#", label)


def period_ending(label: str, part: PeriodPart) -> str:
    """A quarter, month, week or day, spelt so that it can follow a year."""
    letters = {"half": "H", "quarter": "Q", "month": "M", "week": "W", "day": ""}
    number = number_in(label)
    return f"-{letters[part]}{number:02d}" if part in letters and number is not None else f" {label}"
