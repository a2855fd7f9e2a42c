"""Each area's count of cases in each period: summed over columns and rows, with nothing hidden taken for zero."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....notices import Notices
from ...errors import listed, quoted
from ...join.sources import concerning
from ...ledger import DUPLICATED, MISSING, NO_ROW, Ledger
from ...spec import DataSettings
from ..cells import Cells, labels_of, melt
from ..timeline import Timeline
from .absence import settle_absent, settle_list, settle_marks
from .account import account_for_rows, stated_total, without_undated
from .running import without_running_totals
from .suppression import settle_suppressed
from .tally import by_slot, on_timeline


@dataclass(frozen=True, eq=False)
class Counts:
    """The cases by area and slot, from `lower` to `upper`; NaN where nothing is known.

    `cells` are those of each source that belong to an area, with their own `lower` and `upper`.
    """

    cells: list[Cells]
    lower: np.ndarray
    upper: np.ndarray
    stated_total: float | None


def count_cases(
    tallies: list[Cells], timeline: Timeline, data: DataSettings, ledger: Ledger, notices: Notices
) -> Counts:
    """Count the cases, and exclude what has no known count.

    Call this last: questions are asked only about areas that are still in the study.
    """
    found = []
    for cells in tallies:
        with concerning(cells.rows.source.position):
            found.append(_count(on_timeline(cells, timeline), timeline, data, ledger, notices))
    unknown = np.isnan([counts.lower for counts in found]).all(axis=0)
    ledger.exclude(unknown, NO_ROW, tallies[0].name, "")
    lower, upper = (
        np.where(unknown, np.nan, np.nansum([getattr(counts, end) for counts in found], axis=0))
        for end in ("lower", "upper")
    )
    totals = [counts.stated_total for counts in found if counts.stated_total is not None]
    return Counts(
        [counts.cells[0] for counts in found],
        lower,
        upper,
        sum(totals) if len(totals) == len(found) else None,
    )


def _count(cells: Cells, timeline: Timeline, data: DataSettings, ledger: Ledger, notices: Notices) -> Counts:
    rows, shape = cells.rows, ledger.open.shape
    shared = rows.exclude_shared(ledger).to_numpy()
    cells, running = without_running_totals(cells, timeline, data, notices)
    total = stated_total(cells)
    cells = settle_marks(cells, total, data, ledger, notices)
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
    account_for_rows(rows, cells, ledger, notices)
    cells = without_undated(cells, ledger, notices)
    if rows.source.spec.case_list:
        zero = np.broadcast_to(settle_list(cells, timeline, data, ledger, notices), shape)
    else:
        _describe(cells, timeline, running, notices)
        cells, zero = settle_absent(cells, timeline, data, ledger, notices)
    wholes = np.full(shape, np.nan) if running else _own_totals(cells, timeline, data, shape, notices)
    known, frame = np.isfinite(wholes), cells.frame
    missing = frame[frame["value"].isna() & ~frame["hidden"]]
    for column, own in missing.groupby("column"):
        ledger.exclude(
            (by_slot(own, shape) > 0) & ~known,
            MISSING,
            cells.name,
            f"No value of {cells.columns.index[column]}",
        )
    cells = settle_suppressed(cells, known, data, ledger, notices)

    frame = cells.frame
    some = (by_slot(frame, shape, frame["lower"].notna()) > 0) | zero
    lower, upper = (
        np.where(known, wholes, np.where(some, by_slot(frame, shape, frame[end].fillna(0)), np.nan))
        for end in ("lower", "upper")
    )
    if shared.any():  # Cases under a shared key belong to no one area, and are entered once in the account.
        sums = pd.DataFrame(lower).sum(axis=1, min_count=1)[shared]
        lost = sums.groupby(rows.source.area_keys.rename("key")).first().reset_index(name="cases")
        ledger.lose_rows(DUPLICATED, lost.assign(source=cells.name, detail="Matches several areas"))
        lower[shared] = upper[shared] = np.nan
    return Counts([cells], lower, upper, total)


def _own_totals(
    cells: Cells, timeline: Timeline, data: DataSettings, shape: tuple[int, ...], notices: Notices
) -> np.ndarray:
    """An area's own total, where its parts are hidden or miss it, as they do without the cases of unknown age."""
    rows, parts = cells.rows, cells.frame
    if not len(rows.wholes):
        return np.full(shape, np.nan)
    frame = on_timeline(
        melt(rows, list(cells.columns.index), rows.wholes, {"value": "values"}), timeline
    ).frame
    frame = frame[frame["slot"] >= 0]
    wholes = np.where(by_slot(frame, shape) > 0, by_slot(frame, shape, frame["value"]), np.nan)
    shown = by_slot(parts, shape, parts["value"].fillna(0))
    gaps = by_slot(parts, shape, parts["value"].isna()) > 0
    filled = gaps & (wholes >= shown) & (data.suppressed in (None, "censored"))
    differs = ~gaps & (by_slot(parts, shape) > 0) & (np.abs(wholes - shown) > 1e-6)
    if filled.any():
        notices.note(
            "total-for-hidden-parts",
            f"Where {cells.name} hides some of an area's parts but gives its total, the total was used.",
        )
    if differs.any():
        notices.warn(
            "totals-used",
            f"In {cells.name}, some totals differ from the sum of their parts, and the totals were used.",
            "To use the parts instead, choose those rows (--where).",
        )
    return np.where(filled | differs, wholes, np.nan)


def _describe(cells: Cells, timeline: Timeline, running: bool, notices: Notices) -> None:
    """Say what was summed, and warn of what may not be counts."""
    frame, rows, columns = cells.frame, cells.rows, cells.columns.index
    if len(fractional := frame["column"][frame["value"].fillna(0) % 1 != 0].unique()):
        notices.warn(
            "fractional-counts",
            f"Some counts in {listed(columns[fractional])} of {cells.name} are not whole numbers. They are used "
            "as they are; check that they are counts and not rates.",
        )
    if len(columns) > 1 and not running and not (timeline.over_time and cells.columns["period"].is_unique):
        notices.note("summed-columns", f"Cases are the sum of {listed(columns, 12)}.")
    if running or rows.keys.is_unique:
        return
    periods = len(labels_of(frame)) > 1 and not timeline.over_time
    axes = [*(["periods"] * periods), *(quoted(axis.column) for axis in rows.strata)]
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
