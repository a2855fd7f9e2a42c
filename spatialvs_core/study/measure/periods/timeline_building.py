"""Building the `Timeline` of a study from the period labels of its cases."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ....notices import Notices
from ...data_settings import DataSettings
from ...errors import InputError, listed, quoted
from ...labels.calendar import Period, in_unit, period_text, span_text, week_number, with_missing_periods
from ...labels.periods import number_in, read_periods, read_typed
from ...read.table import plain
from ...reading import Time
from ...time_axis import TimeAxis
from ..long_form import LongCells, period_labels_in
from .timeline import WITH_GAPS, Timeline

# Days or weeks are case periods of one length, with gaps, unless the gaps would then be this many times the periods.
MAX_SPREAD = 5


def case_labels(cases: list[LongCells]) -> list[str]:
    """The periods of the cases that belong to an area, as the tables write them."""
    return list(dict.fromkeys(label for cells in cases for label in period_labels_in(cells.in_areas.frame)))


def build_timeline(cases: list[LongCells], time: Time, data: DataSettings, notices: Notices) -> Timeline:
    """Build the periods that the cases are counted in, as the Reading says."""
    labels, events = case_labels(cases), cases[0].rows.source.spec.case_list
    where = " and ".join(cells.name for cells in cases)
    span = read_typed(time.span, "a span", time.styles["cases"]) if time.span else None
    dated = {} if time.order else read_periods(labels, time.styles["cases"])
    blank = _blank_ends(cases, time.order or sorted(dated, key=dated.__getitem__), data)
    if time.order:
        found = _undated_timeline(labels, blank, span, time, data)
    else:
        found = _dated_timeline(dated, blank, events, span, where, time, data, notices)
    found = replace(found, blank=frozenset(blank))
    if names := [period_text(dated[it]) if dated else it for it in blank]:
        notices.note(
            "blank-ends",
            f"{where} has no cases filled in for {listed(names, 3)}, so the study runs from {found.labels[0]} to "
            f"{found.labels[-1]}.",
        )
    if found.cuts_cases:
        ends = (
            f"{word} {end}" for word, end in (("from", data.first_period), ("up to", data.last_period)) if end
        )
        notices.note("chosen-periods", f"Only the cases {' '.join(ends)} are used.")
    if data.over_time and len(set(found.case_period_of.values())) < 2:
        raise InputError(
            f"An analysis over time needs two periods or more, and {where} gives one. Choose the column of years "
            "or dates (--period), or a column of cases for each year."
        )
    return (
        found if time.origin != "guess" else replace(found, axis=_without_guessed_lengths(found.axis, events))
    )


def _blank_ends(cases: list[LongCells], ordered: Sequence[str], data: DataSettings) -> list[str]:
    """The periods before the first that has a count and after the last, in a study over time.

    They hold only other columns, such as the earlier values of a covariate.
    """
    if not data.over_time or data.blank_cases == "zero" or data.span:
        return []
    frames = [cells.frame for cells in cases]
    unknown = (it["value"].isna() & ~it["suppressed"] & ~it["dash"] for it in frames)
    filled = {
        label for it, empty in zip(frames, unknown, strict=True) for label in period_labels_in(it[~empty])
    }
    places = [at for at, label in enumerate(ordered) if label in filled]
    return [*ordered[: places[0]], *ordered[places[-1] + 1 :]] if places else []


def _without_guessed_lengths(axis: TimeAxis, events: bool) -> TimeAxis:
    """Remove from an axis the lengths of time that rest on a guess. Its labels stay."""
    return replace(axis, days=(), years=(), span=axis.span if events or axis.over_time else "")


def _undated_timeline(
    labels: list[str], blank: list[str], span: Period | None, time: Time, data: DataSettings
) -> Timeline:
    """The timeline of periods that have an order but no dates. They share the span evenly."""

    def place(label: str | None, default: int) -> int:
        alike = [
            at
            for at, it in enumerate(time.order)
            if label and plain(label) in (plain(it), str(number_in(it)))
        ]
        if label and not alike:
            raise InputError(f"The cases have no period {quoted(label)}. Theirs are {listed(time.order, 8)}.")
        return alike[0] if alike else default

    case_periods = time.order[place(data.first_period, 0) : place(data.last_period, len(time.order)) + 1]
    if not case_periods:
        raise InputError("The first period is after the last. Exchange them.")
    case_periods = tuple(label for label in case_periods if label not in blank) or case_periods
    written = set(labels)
    order = {label: 0 for label in time.order if label in written}
    fitted_labels = case_periods if data.over_time else ("",)
    axis = TimeAxis(fitted_labels, time.unit or "period")
    if span:
        days, years = (
            (amount / len(fitted_labels),) * len(fitted_labels) for amount in (span.days, span.years)
        )
        axis = replace(axis, days=days, years=years, span=span_text(span))
    case_period_of = {label: at for at, label in enumerate(case_periods) if label in written}
    periods = (span,) if span and len(case_periods) == 1 else ()
    return Timeline(
        time,
        case_periods,
        periods,
        case_period_of,
        frozenset(order.keys() - case_period_of),
        order,
        axis,
        np.ones(len(fitted_labels)),
    )


def _dated_timeline(
    dated: dict[str, Period],
    blank: list[str],
    events: bool,
    span: Period | None,
    where: str,
    time: Time,
    data: DataSettings,
    notices: Notices,
) -> Timeline:
    """The timeline of periods that have dates, counted in the Reading's unit. `events` is true of a case list."""
    inside = within_choice({it: dated[it] for it in dated if it not in blank}, time, data, where)
    written, calendar = sorted(set(inside.values())), time.styles["cases"].weeks or data.weeks or "iso"
    longer = {period: in_unit(period, time.unit, calendar) if time.unit else period for period in written}
    case_periods = sorted(set(longer.values()))
    case_periods = _with_gaps(case_periods, time) if data.over_time else case_periods
    covered: dict[Period, list[Period]] = defaultdict(list)
    if events:  # A list says nothing of a day without cases, so all of the span counts.
        assert span is not None
        covered |= {case_period: [case_period.within(span)] for case_period in case_periods}
    else:
        # A day or week without rows had no cases if the user says so, or has them in the next report.
        silent_counts = data.absent == "zero" or data.cumulative or written[0].days == 1
        for period in _with_gaps(written, time, spread=np.inf) if silent_counts and time.unit else written:
            covered[in_unit(period, time.unit, calendar) if time.unit else period].append(period)
    days, years = (
        np.array(
            [sum(getattr(part, amount) for part in covered[case_period]) for case_period in case_periods],
            dtype=float,
        )
        for amount in ("days", "years")
    )
    full = np.array([case_period.days for case_period in case_periods], dtype=float)
    whole_years = (
        all(case_period.whole_years for case_period in case_periods) and ((days == full) | (days == 0)).all()
    )
    lengths = (
        np.array([case_period.years for case_period in case_periods])
        if whole_years
        else np.where(days > 0, days, full)
    )
    if data.over_time:
        _warn_of_partial_ends(case_periods, days / full, written, events, where, notices)

    whole = span or Period(written[0].start, max(period.end for period in written))
    gaps = (
        not span
        and any(later.start > earlier.end for earlier, later in pairwise(written))
        and written[0].days > 1
    )
    units = {case_period.unit for case_period in (case_periods if data.over_time else written)}
    axis = TimeAxis(
        unit=units.pop() if len(units) == 1 else "period",
        calendar=time.styles["cases"].weeks or (calendar if time.unit == "week" else ""),
        span=span_text(whole) + (WITH_GAPS if gaps and not _only_week_53(written, time) else ""),
        likely_span=span_text(whole) if time.origin == "guess" else "",
    )
    labels = tuple(map(period_text, case_periods))
    if data.over_time:
        starts = tuple(case_period.start.isoformat() for case_period in case_periods)
        axis = replace(
            axis, labels=labels, starts=starts, days=tuple(days.tolist()), years=tuple(years.tolist())
        )
    else:
        in_all = (whole.days, whole.years) if span or written[0].days == 1 else (days.sum(), years.sum())
        axis = replace(
            axis, starts=(whole.start.isoformat(),), days=(float(in_all[0]),), years=(float(in_all[1]),)
        )
        lengths = np.ones(1)
    place = {period: at for at, period in enumerate(case_periods)}
    case_period_of = {label: place[longer[period]] for label, period in inside.items()}
    order = {label: dated[label].start.year for label in sorted(dated, key=dated.__getitem__)}
    outside = frozenset(dated.keys() - inside)
    return Timeline(
        time, labels, tuple(case_periods), case_period_of, outside, order, axis, lengths / lengths.mean()
    )


def within_choice(dated: dict[str, Period], time: Time, data: DataSettings, where: str) -> dict[str, Period]:
    """The periods that lie mostly from the first period that the user chose to the last."""
    style, inside = time.styles["cases"], dated
    if data.first_period:
        start = read_typed(data.first_period, "the first period", style).start
        inside = {label: period for label, period in inside.items() if period.middle >= start}
    if data.last_period:
        end = read_typed(data.last_period, "the last period", style).end
        inside = {label: period for label, period in inside.items() if period.middle < end}
    if not inside:
        whole = Period(min(dated.values()).start, max(dated.values()).end)
        raise InputError(
            f"{where} has no period between the first and the last that were chosen. It covers {span_text(whole)}."
        )
    return inside


def _with_gaps(periods: list[Period], time: Time, spread: float = MAX_SPREAD) -> list[Period]:
    """The periods, with any that are missing between them."""
    every, calendar = with_missing_periods(periods), time.styles["cases"].weeks
    if not time.week_53 and calendar:
        every = [period for period in every if period.days != 7 or week_number(period.start, calendar) != 53]
    return every if periods[0].in_months or len(every) <= spread * len(periods) else periods


def _only_week_53(periods: list[Period], time: Time) -> bool:
    """Whether all that is missing between some weeks is a week 53 that the file does not count."""
    return not time.week_53 and _with_gaps(periods, time) == periods


def _warn_of_partial_ends(
    case_periods: list[Period],
    shares: np.ndarray,
    written: list[Period],
    events: bool,
    where: str,
    notices: Notices,
) -> None:
    """Warn if the dates cover only part of the first or last period.

    `shares` is how much of each case period counts as covered; a list's own dates may cover less than that.
    """
    gaps = {
        0: (written[0].start - case_periods[0].start).days,
        len(case_periods) - 1: (case_periods[-1].end - written[-1].end).days,
    }
    short = [at for at, gap in gaps.items() if gap > (0.25 if events else 0.05) * case_periods[at].days]
    if unallowed := [period_text(case_periods[at]) for at in short if events and shares[at] >= 1]:
        notices.warn(
            "partial-period",
            f"The dates in {where} cover only part of {listed(unallowed)}. If the records start or stop there, its "
            "count is too low, which bends the trend.",
            "If so, give the time that they cover (--span).",
        )
    if allowed := [period_text(case_periods[at]) for at in short if shares[at] < 0.9]:
        notices.warn(
            "partial-period",
            f"The dates in {where} cover only part of {listed(allowed)}. Its expected counts are for that part, but "
            "a disease with seasons may still bend the trend there.",
            "To leave it out, choose the first and last period (--first-period, --last-period).",
        )
