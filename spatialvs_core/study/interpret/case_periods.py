"""The periods of the cases: their order, the unit that they are counted in, and how sure their span is."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from ...notices import Notices
from ..data_settings import DataSettings, PeriodUnit
from ..errors import InputError, Question, listed, quoted
from ..labels.calendar import UNIT_MONTHS, Period, in_unit, period_text
from ..labels.column_names import column_text
from ..labels.periods import MONTHS, form_of, read_periods, split_period, without_numbers
from ..measure.long_form import CellsByRole, LongCells, period_labels_in
from ..measure.periods.timeline import Timeline
from ..measure.periods.timeline_building import MAX_SPREAD, case_labels, within_choice
from ..measure.used_rows import RowsBySource
from ..reading import Origin, PeriodStyle, Time
from .period_styles import date_order, part_of_year, period_style
from .spans import check_span, last_year_is_short, span_of_case_list, span_origin
from .weeks import check_weeks, skips_week_53

MAX_PERIODS = 530  # Ten years of weeks.
MIN_PERIODS_OF_DATES = 3
UNITS: tuple[PeriodUnit, ...] = ("year", "quarter", "month", "week")
NEAR_YEARS = 15


def interpret_time(role_cells: CellsByRole, rows: RowsBySource, data: DataSettings, doubts: Notices) -> Time:
    """Work out how the periods of the cases are written, what they are counted in, and their span."""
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
    """Ask whether the day or the month comes first, if the dates do not tell and it matters."""
    chosen = data.first_period or data.last_period
    matters_over_time = data.period_unit != "year"
    matters_when_summed = not (events or data.span) and len(labels) > 1
    matters = matters_over_time if data.over_time else matters_when_summed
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
    """The period styles of the population, the expected counts and each covariate that has periods."""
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
    """A style that reads labels of two digits as years, if that puts them near the years of the cases.

    Labels that just count up from 01 are not years.
    """
    if last_year is None or not all(re.fullmatch(r"\d\d", label) for label in labels):
        return style
    years = style.but(latest_year=last_year + NEAR_YEARS, origin="arithmetic")
    near = any(abs(it.start.year - last_year) <= NEAR_YEARS for it in read_periods(labels, years).values())
    return years if near and sorted(map(int, labels)) != list(range(1, len(labels) + 1)) else style


def undated_time(labels: list[str], name: str, where: str, data: DataSettings) -> Time:
    """The Reading's entry for periods that are not dates, such as "Wave 1"."""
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
    """Sort labels that are not dates, and fill gaps in their numbering.

    Labels such as 1, 2, 4 or "wave 2" go by their number, months by their names, and others as they come.
    """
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


def refuse_too_many_periods(timeline: Timeline, where: str) -> None:
    """Refuse a study with more than `MAX_PERIODS`, or ask for a longer unit where there is one."""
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
