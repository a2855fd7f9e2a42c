"""Each area's cases in each period, summed over columns and rows. A suppressed count is never taken for zero."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....notices import Notices
from ...balance import NO_KEY, OUTSIDE, RUNNING, TOTAL, UNDATED, UNMATCHED, USED, left_out
from ...data_settings import DataSettings
from ...errors import asking_about_table, listed, quoted
from ...ledger import DUPLICATED, MISSING, NO_ROW, Ledger
from ...reading import Counting
from ..long_form import LongCells, period_labels_in, to_long_form
from ..periods.timeline import Timeline
from ..reconciliation import BalanceSheet, reasons_left_out, require_equal
from ..sums import sum_by_area_and_period
from .missing_rows import covered_by_list, fill_gaps, settle_dashes_and_blanks
from .running_totals import without_running_totals
from .suppression import settle_suppressed
from .unmatched_rows import record_unmatched_rows, stated_total, without_undated


@dataclass(frozen=True, eq=False)
class SourceCounts:
    """The cases of one source by area and fitted period, from `lower` to `upper`; NaN where nothing is known.

    Attributes
    ----------
    cells : LongCells
        Those that have an area and a fitted period, with their own `lower` and `upper`.
    wholes : ndarray
        The areas' own totals, where those stand in for the cells; elsewhere NaN.
    sheet : BalanceSheet
        With every line but those that depend on which areas stay in the study.
    """

    cells: LongCells
    lower: np.ndarray
    upper: np.ndarray
    wholes: np.ndarray
    stated_total: float | None
    sheet: BalanceSheet


@dataclass(frozen=True, eq=False)
class Counts:
    """The cases of all the sources together."""

    sources: list[SourceCounts]
    lower: np.ndarray
    upper: np.ndarray

    @property
    def cells(self) -> list[LongCells]:
        return [source.cells for source in self.sources]

    @property
    def stated_total(self) -> float | None:
        totals = [source.stated_total for source in self.sources if source.stated_total is not None]
        return sum(totals) if len(totals) == len(self.sources) else None


def count_cases(
    cases: list[LongCells],
    counting: Sequence[Counting],
    timeline: Timeline,
    data: DataSettings,
    ledger: Ledger,
    notices: Notices,
) -> Counts:
    """Count the cases, and exclude what has no known count."""
    found = []
    for cells, entry in zip(cases, counting, strict=True):
        with asking_about_table(cells.rows.source.position):
            found.append(
                _count_source(timeline.with_period_numbers(cells), entry, timeline, data, ledger, notices)
            )
    unknown = np.isnan([counts.lower for counts in found]).all(axis=0)
    ledger.exclude(unknown, NO_ROW, cases[0].name, "")
    lower, upper = (
        np.where(unknown, np.nan, np.nansum([getattr(counts, end) for counts in found], axis=0))
        for end in ("lower", "upper")
    )
    return Counts(found, lower, upper)


def balance_of_cases(counts: Counts, ledger: Ledger, in_study: float) -> list[pd.DataFrame]:
    """Each source's lines of the balance, checked against the files and against the cases that the study has."""
    accounted = 0.0
    for source in counts.sources:
        sheet, frame = source.sheet, source.cells.frame
        analysed = ledger.included[frame["area"], frame["fitted_period"]]
        sheet.enter_cells(USED, frame[analysed])
        sheet.enter_left_out(frame[~analysed], reasons_left_out(frame[~analysed], ledger))
        replaced = np.isfinite(source.wholes)
        # What an area's own total has beyond its parts goes with the area, and so was not skipped after all.
        more = (source.wholes - sum_by_area_and_period(frame, replaced.shape, frame["value"].fillna(0)))[
            replaced
        ]
        for reason, amount in pd.Series(more).groupby(ledger.reason_at(*np.nonzero(replaced))).sum().items():
            for line, sign in ((left_out(str(reason)) if reason else USED, 1), (TOTAL, -1)):
                sheet.enter(line, pd.Series(sign * amount, sheet.rows.wholes[:1]))
        stand_ins = analysed & frame["value"].isna() & ~replaced[frame["area"], frame["fitted_period"]]
        accounted += sheet.amount(USED) + frame["lower"][stand_ins].sum()
    require_equal(accounted, in_study, "cases", " and ".join(cells.name for cells in counts.cells))
    return [source.sheet.close() for source in counts.sources]


def each_case_once(
    cells: LongCells, running: str, timeline: Timeline, notices: Notices
) -> tuple[LongCells, pd.DataFrame]:
    """Undo any running totals, and split the cells into those of the chosen periods and the others."""
    cells = without_running_totals(cells, timeline, running, notices)
    if not timeline.outside:
        return cells, cells.frame[:0]
    outside = cells.frame["period"].isin(timeline.outside)
    return cells.with_frame(cells.frame[~outside]), cells.frame[outside]


def _count_source(
    cells: LongCells,
    entry: Counting,
    timeline: Timeline,
    data: DataSettings,
    ledger: Ledger,
    notices: Notices,
) -> SourceCounts:
    """Count the cases of one source, and enter what is not used in the ledger and on its balance sheet."""
    rows, shape, running = cells.rows, ledger.included.shape, entry.running.value
    sheet, written = BalanceSheet(rows, "cases", data), cells.frame
    shared = rows.exclude_shared(ledger).to_numpy()
    cells, outside = each_case_once(cells, running, timeline, notices)
    sheet.enter_cells(OUTSIDE, outside)
    if running != "no":  # What the file has beyond each period's own cases was counted again.
        for frame, sign in ((written, 1), (cells.frame, -1), (outside, -1)):
            sheet.enter_cells(RUNNING, frame, sign)
    # A stated total is of one file, and of all its periods.
    total = None if timeline.cuts_cases or data.additions else stated_total(cells)
    cells = settle_dashes_and_blanks(cells, entry.dashes.value, data, ledger, notices)
    if (
        total is not None
        and cells.frame["value"].notna().all()
        and not np.isclose(total, cells.frame["value"].sum())
    ):
        notices.warn(
            "total-differs",
            f"The total that {cells.name} states is not the sum of its rows. It may count cases of unknown place, "
            "or rows may have been left out of the file.",
        )
    _enter_unplaced(cells, sheet)
    record_unmatched_rows(rows, cells, ledger, notices)
    cells = without_undated(cells, ledger, notices)
    ledger.exclude(rows.source.area_keys.isin(entry.recoded), NO_ROW, cells.name, "It may have a new code")
    if rows.source.spec.case_list:
        zero = np.broadcast_to(covered_by_list(cells, entry.absent.value, shape[1], notices), shape)
    else:
        _tell_of_sums(cells, timeline, running != "no", notices)
        cells, zero = fill_gaps(cells, entry.absent.value, data, ledger, notices)
    wholes = _stated_area_totals(cells, running, timeline, data, shape, notices)
    known, frame = np.isfinite(wholes), cells.frame
    for column, missing in frame[frame["value"].isna() & ~frame["suppressed"]].groupby("column"):
        lacking = (sum_by_area_and_period(missing, shape) > 0) & ~known
        ledger.exclude(lacking, MISSING, cells.name, f"No value of {cells.columns.index[column]}")
    cells = settle_suppressed(cells, known, data, ledger, notices)

    frame = cells.frame
    some = (sum_by_area_and_period(frame, shape, frame["lower"].notna()) > 0) | zero
    lower, upper = (
        np.where(
            known, wholes, np.where(some, sum_by_area_and_period(frame, shape, frame[end].fillna(0)), np.nan)
        )
        for end in ("lower", "upper")
    )
    if shared.any():  # Cases under a shared key belong to no one area, and are entered once in the ledger.
        sums = pd.DataFrame(lower).sum(axis=1, min_count=1)[shared]
        lost = sums.groupby(rows.source.area_keys.rename("key")).first().reset_index(name="cases")
        ledger.lose_rows(DUPLICATED, lost.assign(source=cells.name, detail="Matches several areas"))
        lower[shared] = upper[shared] = np.nan
    return SourceCounts(cells, lower, upper, wholes, total, sheet)


def _enter_unplaced(cells: LongCells, sheet: BalanceSheet) -> None:
    """Enter on the balance sheet the cells that have no area, or no place in time."""
    frame = cells.frame
    unmatched = frame[frame["area"] < 0]
    keyless = cells.rows.source.row_keys[unmatched["row"]].to_numpy() == ""
    sheet.enter_cells(UNMATCHED, unmatched[~keyless])
    sheet.enter_cells(NO_KEY, unmatched[keyless])
    sheet.enter_cells(UNDATED, frame[(frame["area"] >= 0) & (frame["fitted_period"] < 0)])


def _stated_area_totals(
    cells: LongCells,
    running: str,
    timeline: Timeline,
    data: DataSettings,
    shape: tuple[int, ...],
    notices: Notices,
) -> np.ndarray:
    """The totals that the file gives for areas, where they are to be used in place of the parts; elsewhere NaN.

    That is where parts are suppressed, or do not add up to the total, as when the cases of unknown age are not
    listed.
    """
    rows, parts = cells.rows, cells.frame
    if not len(rows.wholes):
        return np.full(shape, np.nan)
    totals = timeline.with_period_numbers(to_long_form(rows, "cases", rows.wholes))
    frame = each_case_once(totals, running, timeline, Notices())[0].frame
    frame = frame[frame["fitted_period"] >= 0]
    wholes = np.where(
        sum_by_area_and_period(frame, shape) > 0, sum_by_area_and_period(frame, shape, frame["value"]), np.nan
    )
    shown = sum_by_area_and_period(parts, shape, parts["value"].fillna(0))
    gaps = sum_by_area_and_period(parts, shape, parts["value"].isna()) > 0
    filled = gaps & (wholes >= shown) & (data.suppressed in (None, "censored"))
    differs = ~gaps & (sum_by_area_and_period(parts, shape) > 0) & (np.abs(wholes - shown) > 1e-6)
    if filled.any():
        notices.note(
            "total-for-hidden-parts",
            f"Where {cells.name} suppresses some of an area's parts but gives its total, the total was used.",
        )
    if differs.any():
        notices.warn(
            "totals-used",
            f"In {cells.name}, some totals differ from the sum of their parts, and the totals were used.",
            "To use the parts instead, choose those rows (--where).",
            counts=wholes[differs],
        )
    return np.where(filled | differs, wholes, np.nan)


def _tell_of_sums(cells: LongCells, timeline: Timeline, running: bool, notices: Notices) -> None:
    """Say what was summed, and warn of what may not be counts."""
    frame, rows, columns = cells.frame, cells.rows, cells.columns.index
    values = frame["value"].fillna(0)
    if len(fractional := frame["column"][values % 1 != 0].unique()):
        notices.warn(
            "fractional-counts",
            f"Some counts in {listed(columns[fractional])} of {cells.name} are not whole numbers. They are used "
            "as they are; check that they are counts and not rates.",
            counts=values.groupby([frame["area"], frame["fitted_period"]]).transform("sum")[values % 1 != 0],
        )
    if len(columns) > 1 and not running and not (timeline.over_time and cells.columns["period"].is_unique):
        notices.note("summed-columns", f"Cases are the sum of {listed(columns, 12)}.")
    if running or rows.keys.is_unique:
        return
    axes = [quoted(axis.column) for axis in rows.strata]
    if len(period_labels_in(frame)) > 1 and not timeline.over_time:
        axes.insert(0, "periods")
    if axes or not timeline.over_time:
        notices.note(
            "summed-rows",
            f"Cases in {cells.name} were summed over {', '.join(axes) or 'the rows of each area'}.",
        )
    groups = frame["value"].groupby([frame["area"], frame["column"]]).agg(["size", "min", "max"])
    if (
        (groups["size"] > 1).mean() > 0.5
        and (groups["min"] == groups["max"]).all()
        and groups["max"].max() > 1
    ):
        notices.warn(
            "same-count",
            f"In {cells.name}, all rows of an area have the same count.",
            "If that is the area's total, it has been counted several times: choose one row of each area "
            "(--where).",
        )
