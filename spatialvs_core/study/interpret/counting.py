"""What the cells of cases mean: whether they are running totals, and what a dash and a missing row stand for."""

import numpy as np
import pandas as pd

from ...notices import Notices
from ..data_settings import DataSettings
from ..errors import Question, asking_about_table, counted, listed
from ..join.vintages import suspected_recoding
from ..ledger import Ledger
from ..measure.counts.cases import each_case_once
from ..measure.counts.missing_rows import find_gaps, in_study, settle_dashes_and_blanks, suppressed_gaps
from ..measure.counts.unmatched_rows import stated_total
from ..measure.long_form import LongCells
from ..measure.periods.timeline import Timeline
from ..reading import Choice, Counting
from .running_totals import interpret_running

# A table with no zeros is suspected of omitting them only if its counts come this close to zero; over time, where
# a missing period is common, only if this many of them are 1.
NEAR_ZERO = 5
MIN_ONES = 5
MANY_ONES = 200
# A list that usually has this many cases in a year, and none in one, lacks that year.
MANY_CASES = 20


def interpret_counting(
    cases: list[LongCells], timeline: Timeline, ledger: Ledger, data: DataSettings, doubts: Notices
) -> tuple[Counting, ...]:
    """Decide what the cells mean in each table of cases. Only areas that `ledger` still has are asked about."""
    found = []
    for written in cases:
        with asking_about_table(position := written.rows.source.position):
            written.rows.exclude_shared(ledger)
            cells = timeline.with_period_numbers(written)
            running = interpret_running(cells, timeline, data, doubts)
            cells = each_case_once(cells, running.value, timeline, Notices())[0]
            dashes = _meaning_of_dashes(cells, ledger, data, doubts)
            cells = settle_dashes_and_blanks(cells, dashes.value, data, ledger, Notices())
            cells = cells.with_frame(
                cells.frame[(cells.frame["area"] >= 0) & (cells.frame["fitted_period"] >= 0)]
            )
            is_list = cells.rows.source.spec.case_list
            absent = (
                _meaning_of_empty_periods(cells, timeline, data)
                if is_list
                else _meaning_of_missing_rows(cells, timeline, ledger, data)
            )
            recoded = _recoded_areas(cells, ledger, data, doubts) if is_list or absent.value == "zero" else ()
        found.append(Counting(table=position, running=running, dashes=dashes, absent=absent, recoded=recoded))
    return tuple(found)


def _seems_to_omit_zeros(values: pd.Series, over_time: bool = False) -> bool:
    """Whether counts come close to zero but never reach it."""
    near_zero = (values == 1).sum() >= MIN_ONES if over_time else values.min() <= NEAR_ZERO
    return bool(near_zero and not (values == 0).any())


def _meaning_of_dashes(cells: LongCells, ledger: Ledger, data: DataSettings, doubts: Notices) -> Choice:
    """Decide, or ask, whether a dash among the cases is zero, missing or suppressed."""
    frame, name = cells.frame, cells.name
    if data.dashes:
        return Choice(value=data.dashes, origin="user")
    if (
        not frame["dash"].any()
        or (frame["value"] == 0).any()
        or not (frame["dash"] & in_study(frame, ledger)).any()
    ):
        return Choice(value="missing", origin="file")
    total = stated_total(cells)
    if total and total == frame["value"].sum():
        return Choice(value="zero", origin="arithmetic")
    if total or _seems_to_omit_zeros(frame["value"]):
        evidence = ", but its total is more than its rows" if total and not frame["suppressed"].any() else ""
        raise Question(
            f"{name} has dashes among its cases, and no zeros{evidence}. What does a dash mean? Leaving out "
            "areas because they had no cases biases the fit.",
            "dashes",
            {
                "zero": "no cases",
                "missing": "not known, so leave it out",
                "suppressed": "a small count that the publisher suppressed",
            },
        )
    doubts.warn(
        "dashes-missing",
        f"Dashes among the cases of {name} were read as missing.",
        "If they mean none, say so (--dashes zero).",
    )
    return Choice(value="missing", origin="guess")


def _meaning_of_empty_periods(cells: LongCells, timeline: Timeline, data: DataSettings) -> Choice:
    """What it means when a list has no case at all in a period."""
    counts = np.bincount(cells.frame["fitted_period"], minlength=len(timeline.fitted_labels))
    yearly = timeline.over_time and timeline.axis.unit == "year"
    if yearly and np.median(counts) >= MANY_CASES and not counts.all() and data.absent != "zero":
        return Choice(value="exclude", origin="user" if data.absent else "guess")
    return Choice(value="zero", origin="file")


def _meaning_of_missing_rows(
    cells: LongCells, timeline: Timeline, ledger: Ledger, data: DataSettings
) -> Choice:
    """What it means when a table has no row for an area, or for some of its periods."""
    omits, values = cells.rows.source.table.omits, cells.frame["value"]
    if "suppressed" in omits and data.absent != "zero":
        _ask_about_suppressed_rows(cells, ledger, data)
        return Choice(value="suppressed", origin="file")
    if data.absent or "zero" in omits:
        return Choice(value=data.absent or "zero", origin="user" if data.absent else "file")
    gaps = find_gaps(cells, ledger.included.shape)
    doubtful = ledger.included & (
        gaps.lacks_period | (gaps.absent & _seems_to_omit_zeros(values, timeline.over_time))
    )
    # Among so many counts of 1 there would be zeros, had the table not left them out.
    sparse = (values == 1).sum() >= MANY_ONES and not (values == 0).any()
    if (
        doubtful.any()
        and sparse
        and not (gaps.absent.all(axis=1) & ledger.kept).any()
        and not cells.frame["suppressed"].any()
    ):
        return Choice(value="zero", origin="arithmetic")
    if doubtful.any():
        what = (
            "for some of the periods"
            if (doubtful & gaps.lacks_period).any() or timeline.over_time
            else "at all"
        )
        raise Question(
            f"{cells.name} has, for {counted(int(doubtful.any(axis=1).sum()), 'area')}, no row {what}"
            f"{'' if (values == 0).any() else ', and the table has no zeros'}. What do the missing rows mean? "
            "Leaving out areas because they had no cases biases the fit.",
            "absent",
            {"zero": "they had no cases", "exclude": "their counts are unknown, so leave them out"},
        )
    return Choice(value="exclude", origin="guess" if (gaps.absent & ledger.included).any() else "arithmetic")


def _ask_about_suppressed_rows(cells: LongCells, ledger: Ledger, data: DataSettings) -> None:
    """Ask what to do where a file says that it leaves out suppressed rows, and some are indeed absent."""
    rows, lacking = cells.rows, suppressed_gaps(cells, find_gaps(cells, ledger.included.shape), ledger)
    if data.absent is not None or data.suppressed is not None or not lacking.any():
        return
    areas, choices = rows.source.area_keys[lacking.any(axis=1)], {"exclude": "leave them out"}
    remedy = "To keep them, export it again with the suppressed rows shown, or add a table of population. "
    if not (rows.layout.population or rows.layout.expected):  # Otherwise their people went with the rows.
        remedy, choices = "", {"censored": "fit each as a count in its range (recommended)", **choices}
    raise Question(
        f"{cells.name} says that it leaves out the rows whose counts are suppressed, and lacks rows for "
        f"{counted(len(areas), 'area')}, such as {listed(areas[:3])}. They are not zero, and leaving them out "
        f"biases the fit. {remedy}What is to be done?",
        "suppressed",
        choices,
    )


def _recoded_areas(cells: LongCells, ledger: Ledger, data: DataSettings, doubts: Notices) -> list[str]:
    """The areas to leave out because their rows may be under new codes. They must not pass as having no cases."""
    source = cells.rows.source
    found = suspected_recoding(source)
    if not found or not (found.areas & ledger.kept).any():
        return []
    if data.absent == "exclude":
        return source.area_keys[found.areas].tolist()
    if data.absent is None and "unmatched" not in data.accept:
        raise Question(
            f"{found.sentence} Otherwise, what do their missing rows mean?",
            "absent",
            {"exclude": "their counts are unknown, so leave those areas out", "zero": "they had no cases"},
        )
    doubts.warn("recoded", found.sentence)
    return []
