"""The periods of the cases: their order, the unit that they are counted in, and how sure their span is."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from ...notices import Notices
from ..errors import InputError, Question, listed, quoted
from ..labels.calendar import (
    UNIT_MONTHS,
    Period,
    in_unit,
    period_containing,
    period_text,
    span_text,
    week_number,
    with_missing_periods,
)
from ..labels.column_names import column_text
from ..labels.periods import MONTHS, form_of, read_periods, read_typed, split_period, without_numbers
from ..measure.long_form import CellsByRole, LongCells, period_labels_in
from ..measure.timeline import MAX_SPREAD, Timeline, case_labels, within_choice
from ..measure.used_rows import RowsBySource
from ..read.table import words
from ..reading import Origin, PeriodStyle, Time
from ..spec import DataSettings, PeriodUnit
from .period_styles import date_order, part_of_year, period_style

MAX_PERIODS = 530  # Ten years of weeks.
MIN_PERIODS_OF_DATES = 3
UNITS: tuple[PeriodUnit, ...] = ("year", "quarter", "month", "week")
# A list fills its span if it starts and stops within this share of it.
FILLED_SHARE = 0.02
NEAR_YEARS = 15
MANY_CASES, STEADY_SHARE, SHORT_SHARE = 200, 0.85, 0.5
# Beside a year in a column's name, these say that the count is not that year's own.
NOT_ONE_PERIOD = re.compile(
    r"\d|\b(avg|average|mean|annual|cum\w*|acum\w*|since|until|through|to|ytd|pooled|years|yrs?|last|past|hasta|bis)\b"
)


def interpret_time(role_cells: CellsByRole, rows: RowsBySource, data: DataSettings, doubts: Notices) -> Time:
    labels, first = case_labels(role_cells.cases), role_cells.cases[0]
    events, where = first.rows.source.spec.case_list, " and ".join(cells.name for cells in role_cells.cases)
    name = _period_name(first)
    style = period_style(labels, name, data, events)
    _ask_date_order(labels, style, events, where, data)
    dated = read_periods(labels, style)
    if not dated or len(dated) < len([label for label in labels if label]) / 2:
        time = undated_time([label for label in labels if label] or [""], name, where, data)
        return time.but(styles={"cases": style, **dict(_other_styles(role_cells, rows, data, None))})

    check_weeks(labels, dated, style, where, data, doubts)
    styles = {"cases": style, **dict(_other_styles(role_cells, rows, data, max(dated.values()).end.year))}
    time = Time(origin="guess", styles=styles, week_53=not skips_week_53(dated, style, where, doubts))
    periods = sorted(set(within_choice(dated, time, data, where).values()))
    time = time.but(unit=_counting_unit(periods, events, where, data, doubts))
    if style.seasons and len(periods) > 1:
        text = f"Periods such as {quoted(labels[0])} in {where} were read as seasons of one year."
        if form_of(labels[0])[0] == "span":
            doubts.warn(
                "seasons", text, "If each holds two whole years, they overlap: choose those to use (--where)."
            )
        else:
            doubts.note("seasons", text)
    if style.serial_dates:
        doubts.note("serial-dates", f"Bare numbers among the dates of {where} were read as serial dates.")
    if data.span:
        check_span(periods, events, style, where, data, doubts)
        return time.but(origin="user", span=data.span)
    if events:
        return span_of_case_list(periods, time, data)
    if len(periods) == 1 and periods[0].days == 1:  # A count at a date, of unknown time before it.
        return time.but(order=tuple(dated), unit=None)
    if last_year_is_short(role_cells.cases, dated, periods):
        doubts.warn(
            "short-last-period",
            f"{where} has far fewer cases in {period_text(periods[-1])} than in the steady years before it, so that "
            "year may be incomplete.",
            "If it is, leave it out (--last-period), or give the time that the cases cover (--span).",
        )
        return time.but(origin="guess" if not data.over_time else "file")
    return time.but(origin=span_origin(periods, style, role_cells.cases, data))


def _period_name(cells: LongCells) -> str:
    """The names of the columns that the cells' periods come from."""
    layout = cells.rows.layout
    names = [it.column for it in layout.levels if it.kind == "period"] + (
        [layout.dates.value] if layout.dates else []
    )
    return " ".join(
        names or [split_period(column)[1] for column in cells.columns.index[:1] if isinstance(column, str)]
    )


def _ask_date_order(
    labels: list[str], style: PeriodStyle, events: bool, where: str, data: DataSettings
) -> None:
    """Where the order decides the periods, or how much time the counts cover."""
    chosen = data.first_period or data.last_period
    matters = data.period_unit != "year" if data.over_time else not (events or data.span) and len(labels) > 1
    if (matters or chosen) and not data.date_order and date_order(labels, style, events) is None:
        example = next(
            it for it in labels for form, parts in [form_of(it)] if form == "either" and len(set(parts)) > 2
        )
        raise Question(
            f"{where} has dates such as {quoted(example)}, which can be read in two ways. Which comes first?",
            "date_order",
            {"day-first": "the day", "month-first": "the month"},
        )


def _other_styles(
    role_cells: CellsByRole, rows: RowsBySource, data: DataSettings, last_year: int | None
) -> Iterator[tuple[str, PeriodStyle]]:
    """Those of the population, the expected counts and each covariate that has periods."""
    found: dict[str, tuple[list[str], str]] = {}
    for role, sources in (("population", role_cells.population), ("expected", role_cells.expected)):
        if sources:
            found[role] = (
                [label for cells in sources for label in period_labels_in(cells.frame)],
                _period_name(sources[0]),
            )
    for used in rows.values():
        names = " ".join(axis.column for axis in used.axes if axis.kind == "period")
        in_rows = used.period[used.keys.index].unique().tolist() if names and used.layout.covariates else []
        for covariate, columns in used.layout.covariates.items():
            in_names = [split_period(column_text(used.source.table, column))[0] for column in columns]
            found.setdefault(f"covariate {covariate}", ([], names))[0].extend(in_rows or in_names)
    styles: dict[tuple[str, ...], PeriodStyle] = {}
    for role, (labels, name) in found.items():
        if len(distinct := tuple(dict.fromkeys(labels))) > 1:
            if distinct not in styles:
                styles[distinct] = _with_century(
                    period_style(list(distinct), name, data), distinct, last_year
                )
            yield role, styles[distinct]


def _with_century(style: PeriodStyle, labels: tuple[str, ...], last_year: int | None) -> PeriodStyle:
    """Labels of two digits are years if that puts them near the cases', and they do not just count up from 01."""
    if last_year is None or not all(re.fullmatch(r"\d\d", label) for label in labels):
        return style
    years = style.but(latest_year=last_year + NEAR_YEARS, origin="arithmetic")
    near = any(abs(it.start.year - last_year) <= NEAR_YEARS for it in read_periods(labels, years).values())
    return years if near and sorted(map(int, labels)) != list(range(1, len(labels) + 1)) else style


def undated_time(labels: list[str], name: str, where: str, data: DataSettings) -> Time:
    part = part_of_year(labels, name) if len(labels) > 1 else None
    unit = part if part in UNITS and part_of_year(labels[:1], name) == part else None
    if (
        data.over_time
        and data.period_unit
        and data.period_unit not in (part, "week" if unit is None else unit)
    ):
        raise InputError(
            f"The periods of {where}, such as {listed(labels[:3])}, are not dates, so they cannot be counted "
            f"by {data.period_unit}. Remove period_unit, or choose the columns of dates (--period)."
        )
    origin: Origin = "user" if data.span else "guess"
    return Time(origin=origin, order=_in_order(labels), unit=data.period_unit or unit, span=data.span)


def _in_order(labels: list[str]) -> list[str]:
    """Labels such as 1, 2, 4 or "wave 2" go by their number, months by their names, and others as they come."""
    numbers = [[int(digits) for digits in re.findall(r"\d+", label)] for label in labels]
    forms = Counter(map(without_numbers, labels))
    if all(label.lower().rstrip(".") in MONTHS for label in labels):
        return sorted(labels, key=lambda label: MONTHS[label.lower().rstrip(".")])
    if not all(numbers) or len(forms) > 1:
        return labels
    named = {found[0]: label for found, label in zip(numbers, labels, strict=True) if len(found) == 1}
    if len(named) < len(labels):
        return [label for _, label in sorted(zip(numbers, labels, strict=True))]
    every = list(range(min(named), max(named) + 1))
    falls = [at for at, (before, after) in enumerate(pairwise(named), 1) if after < before]
    if (
        len(falls) == 1
        and list(named)[falls[0]] == 1
        and max(named) in (12, 52, 53)
        and len(named) < len(every)
    ):
        return labels  # A season's weeks or months, which start again at the new year.
    form = next(iter(forms))
    return [
        named.get(it) or form.replace("#", str(it))
        for it in (every if len(every) <= MAX_SPREAD * len(labels) else sorted(named))
    ]


def check_weeks(
    labels: list[str],
    dated: dict[str, Period],
    style: PeriodStyle,
    where: str,
    data: DataSettings,
    doubts: Notices,
) -> None:
    """Say which calendar was chosen, or ask if the user's has no week 53 where the file has."""
    if not style.weeks:
        return
    names = {"iso": "ISO's, from Monday", "cdc": "CDC's, from Sunday"}
    if not data.weeks:
        doubts.note(
            "weeks", f"The weeks of {where} were read as {names[style.weeks]}.", "If not, say so (--weeks)."
        )
        return
    other = "cdc" if style.weeks == "iso" else "iso"
    if lost := [label for label in read_periods(labels, style.but(weeks=other)) if label not in dated]:
        raise Question(
            f"{where} has the week {listed(lost, 2)}, which that year does not have in the calendar that was "
            "chosen. Whose weeks are they?",
            "weeks",
            {other: names[other]},
        )


def skips_week_53(dated: dict[str, Period], style: PeriodStyle, where: str, doubts: Notices) -> bool:
    """Whether the file numbers its weeks across a long year's end, but never has a week 53."""
    weeks = sorted({period for period in dated.values() if period.days == 7})
    if not style.weeks or not weeks:
        return False
    long = [period for period in with_missing_periods(weeks) if week_number(period.start, style.weeks) == 53]
    if not long or not set(long).isdisjoint(weeks):
        return False
    doubts.note("weeks", f"{where} gives every year 52 weeks, so no week 53 is counted as missing.")
    return True


def _counting_unit(
    periods: list[Period], events: bool, where: str, data: DataSettings, doubts: Notices
) -> PeriodUnit | None:
    """The longer periods to count in, where one is chosen or needed."""
    if not (events or data.over_time):
        return None
    longest = max(periods, key=lambda period: period.days)
    if unit := data.period_unit:
        if longest.days > (7 if unit == "week" else 31 * UNIT_MONTHS[unit]):
            raise InputError(f"The periods of {where} are longer than a {unit}. Remove period_unit.")
        return unit
    if events and longest.months <= 12:
        if not data.over_time:
            return "year"
        sizes = [
            it
            for it in UNITS
            if (UNIT_MONTHS.get(it, 0) >= longest.months and it != "week") or longest.unit == it
        ]
        enough = (
            it
            for it in sizes
            if len({in_unit(period, it, "iso") for period in periods}) >= MIN_PERIODS_OF_DATES
        )
        unit = next(enough, sizes[-1])
        doubts.note("unit", f"Cases are counted by {unit}.", "For another unit, choose it (--period-unit).")
        return unit
    mixed = longest.unit in UNIT_MONTHS and any(period.months < longest.months for period in periods)
    return next(it for it in UNITS if it == longest.unit) if mixed else None


def check_span(
    periods: list[Period], events: bool, style: PeriodStyle, where: str, data: DataSettings, doubts: Notices
) -> None:
    """A span may say what one label stands for, but must not contradict a series of them."""
    span, covered = read_typed(data.span or "", "a span", style), Period(periods[0].start, periods[-1].end)
    if len(periods) == 1 and not events:
        return
    slack = 0 if events else max(7, 0.02 * covered.days)
    beyond = max((span.start - covered.start).days, (covered.end - span.end).days) > slack
    if (
        beyond
        and (events or style.origin != "guess")
        and any(it.within(span).days < it.days / 2 for it in periods)
    ):
        raise InputError(
            f"{where} covers {span_text(covered)}, which is more than the span {quoted(data.span)}. Correct the span. To "
            "use only some periods, choose the first and the last (--first-period, --last-period)."
        )
    if span.days > 1.25 * covered.days + 31:
        doubts.warn(
            "span-longer",
            f"The span is {span_text(span)}, but {where} covers only {span_text(covered)}. Rates a year are for the span.",
            "Check it (--span).",
        )


def span_of_case_list(periods: list[Period], time: Time, data: DataSettings) -> Time:
    """The whole years or months that hold a list's cases. Its first and last case only hint at them."""
    style, covered = time.styles["cases"], Period(periods[0].start, max(period.end for period in periods))
    if data.over_time and time.unit:
        calendar = style.weeks or data.weeks or "iso"
        first, last = (in_unit(period, time.unit, calendar) for period in (periods[0], periods[-1]))
    else:
        months = 12 if covered.start.month <= 2 and periods[-1].start.month >= 11 else 1
        first, last = period_containing(covered.start, months), period_containing(periods[-1].start, months)
    span = Period(min(first.start, covered.start), max(last.end, covered.end))
    start = (
        read_typed(data.first_period, "the first period", style).start if data.first_period else span.start
    )
    end = read_typed(data.last_period, "the last period", style).end if data.last_period else span.end
    span = Period(start, end) if not data.over_time else span.within(Period(start, end))
    gaps = (covered.start - span.start).days, (span.end - covered.end).days
    # The list may not reach the periods that the user chose, so those too must be filled.
    filled = max(gaps) <= max(FILLED_SHARE * span.days, 1) and style.origin != "guess"
    return time.but(origin="arithmetic" if filled else "guess", span=span_text(span))


def last_year_is_short(cases: list[LongCells], dated: dict[str, Period], periods: list[Period]) -> bool:
    """Whether the last of several years has far fewer cases than the two before it, which are alike."""
    if len(periods) < 3 or any(period.unit != "year" for period in periods):
        return False
    frame = pd.concat(cells.in_areas.frame[["period", "value"]].astype({"period": "str"}) for cells in cases)
    by_label = frame.groupby("period")["value"].sum()
    *before, last = (
        sum(by_label.get(it, 0) for it in dated if dated[it] == period) for period in periods[-3:]
    )
    return bool(
        min(before) >= max(MANY_CASES, STEADY_SHARE * max(before)) and last < SHORT_SHARE * min(before)
    )


def span_origin(
    periods: list[Period], style: PeriodStyle, cases: list[LongCells], data: DataSettings
) -> Origin:
    """Whether the periods of a table say how much time its counts cover."""
    if style.origin == "guess" or (data.cumulative and not (data.over_time or data.first_period)):
        return "guess"
    apart = {later.start.year - earlier.start.year for earlier, later in pairwise(periods)}
    if periods[0].unit == "year" and len(apart) == 1 and apart != {1} and len(periods) > 2:
        return "guess"  # 2010, 2015 and 2020 may each stand for five years.
    if len(periods) > 1:
        return "arithmetic" if style.date_months or periods[0].days == style.date_days else "file"
    layout = cases[0].rows.layout
    if layout.dates or any(entry.kind == "period" for entry in layout.levels):
        return "guess" if layout.dates and layout.dates.origin == "guess" else "file"
    assert layout.cases is not None
    rests = [split_period(column_text(cases[0].rows.source.table, name))[1] for name in layout.cases.names]
    doubtful = layout.cases.period or (len(rests) == 1 and NOT_ONE_PERIOD.search(words(rests[0])))
    return "guess" if doubtful else "file"


def refuse_too_many_periods(timeline: Timeline, where: str) -> None:
    if not timeline.over_time or len(timeline.labels) <= MAX_PERIODS:
        return
    problem = f"{where} has {len(timeline.labels):,} periods, and the limit is {MAX_PERIODS}."
    if not timeline.periods or timeline.periods[0].months:
        raise InputError(f"{problem} Use longer ones (--period-unit), or only some (--first-period).")
    longer = [unit for unit in UNITS if unit != timeline.axis.unit]
    raise Question(
        f"{problem} To keep them as they are, leave out the earliest (--first-period). Otherwise, what are they to "
        "be counted by?",
        "period_unit",
        {unit: unit for unit in longer},
    )
