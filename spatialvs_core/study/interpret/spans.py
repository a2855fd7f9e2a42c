"""The span, which is the time that the cases cover: what it is, and how sure that is."""

import re
from itertools import pairwise

import pandas as pd

from ...notices import Notices
from ..data_settings import DataSettings
from ..errors import InputError, quoted
from ..labels.calendar import Period, in_unit, period_containing, span_text
from ..labels.column_names import column_text
from ..labels.periods import read_typed, split_period
from ..measure.long_form import LongCells
from ..read.table import words
from ..reading import Origin, PeriodStyle, Time

# A list fills its span if it starts and stops within this share of it.
FILLED_SHARE = 0.02
MANY_CASES, STEADY_SHARE, SHORT_SHARE = 200, 0.85, 0.5
# Beside a year in a column's name, these say that the count is not that year's own.
NOT_ONE_PERIOD = re.compile(
    r"\d|\b(avg|average|mean|annual|cum\w*|acum\w*|since|until|through|to|ytd|pooled|years|yrs?|last|past|hasta|bis)\b"
)


def check_span(
    periods: list[Period], events: bool, style: PeriodStyle, where: str, data: DataSettings, doubts: Notices
) -> None:
    """Refuse a span from the user that the periods contradict, and warn if it is much longer than they are.

    A span may always say what a single label stands for.
    """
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
            f"{where} covers {span_text(covered)}, which is more than the span {quoted(data.span)}. Correct the "
            "span. To use only some periods, choose the first and the last (--first-period, --last-period)."
        )
    if span.days > 1.25 * covered.days + 31:
        doubts.warn(
            "span-longer",
            f"The span is {span_text(span)}, but {where} covers only {span_text(covered)}. "
            "Rates a year are for the span.",
            "Check it (--span).",
        )


def span_of_case_list(periods: list[Period], time: Time, data: DataSettings) -> Time:
    """Add the span of a case list: the whole years or months that hold its cases.

    Its first and last case only hint at them, so the span is a guess unless the cases fill it.
    """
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
    """How sure it is that a table's periods say how much time its counts cover."""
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
