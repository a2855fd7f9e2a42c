"""The rows that reach no area, and the total that a file states for itself."""

import numpy as np
import pandas as pd

from ....notices import Notices
from ... import ledger as reasons
from ...join.vintages import vintage_warning
from ...ledger import Ledger, rows_summed_by_key
from ..long_form import LongCells
from ..used_rows import UsedRows

# A row that is less than this share of the others is the total of only some of them.
MIN_TOTAL_SHARE = 0.9


def stated_total(cells: LongCells) -> float | None:
    """The total of all its cases that a table states, in one row of totals or in several; None if it has none."""
    rows, source = cells.rows, cells.rows.source
    if not len(rows.totals) or not (columns := rows.columns_of("cases")):
        return None
    values = pd.DataFrame({column: rows.figures[column].values[rows.totals] for column in columns})
    totals = values.sum(axis=1, skipna=False)
    parts = pd.Series(True, index=totals.index)
    for axis in rows.axes:
        parts &= axis.levels[totals.index].isin(axis.levels[rows.keys.index].unique())
    by_key = totals[parts].groupby(source.row_keys).sum(skipna=False)
    body = cells.frame["value"].sum()
    candidates = np.array([*totals, *by_key, by_key.sum(skipna=False)], dtype=float)
    candidates = candidates[candidates >= max(MIN_TOTAL_SHARE * body, 1)]
    return float(candidates[np.abs(candidates - body).argmin()]) if len(candidates) else None


def record_unmatched_rows(rows: UsedRows, cells: LongCells | None, ledger: Ledger, notices: Notices) -> None:
    """Enter in the ledger the rows that reach no area. `cells` is None for a source that holds no cases."""
    source, keys = rows.source, rows.source.row_keys[rows.unmatched]
    cases: pd.Series | float = 0.0
    keyless = unmatched = None
    if cells:
        without_area = cells.frame[cells.frame["area"] < 0]
        cases = without_area.groupby("row")["value"].sum(min_count=1).reindex(keys.index)
        by_period = _by_period(without_area, rows)
        keyless, unmatched = by_period[by_period["key"] == ""], by_period[by_period["key"] != ""]
    lost = rows_summed_by_key(source.table.origin, keys, cases)
    if source.spec.case_list:  # In a sorted list, row numbers would give the counts away.
        lost["detail"] = lost["detail"].mask(lost["key"] != "", "")
    ledger.lose_rows(reasons.NO_KEY, lost[lost["key"] == ""], keyless)
    ledger.lose_rows(reasons.NOT_IN_BOUNDARIES, lost[lost["key"] != ""], unmatched)
    if source.position is not None and len(rows.copies):
        copies = rows_summed_by_key(source.table.origin, source.row_keys[rows.copies], 0.0)
        ledger.lose_rows(reasons.DUPLICATED, copies.assign(detail="An exact repeat, counted once"))
    if cells and (lost["cases"] != 0).any():
        notices.warn(
            "unmatched",
            f"Some cases in {source.name} belong to no area of the boundaries, and are left out. "
            "The join report lists them.",
        )
    if warning := vintage_warning(
        source.name, keys.drop_duplicates(), source.area_keys[~rows.present], rows.keys
    ):
        notices.warn("vintage", warning)


def _by_period(without_area: pd.DataFrame, rows: UsedRows) -> pd.DataFrame:
    """The `cases` of some cells by `source`, `key` and period."""
    source, at = rows.source, without_area["row"]
    named = without_area.assign(source=source.table.origin["file"][at].array, key=source.row_keys[at].array)
    return (
        named.groupby(["source", "key", "fitted_period"])["value"].sum(min_count=1).reset_index(name="cases")
    )


def without_undated(cells: LongCells, ledger: Ledger, notices: Notices) -> LongCells:
    """Keep the cells that have an area and a fitted period. Enter those that lack only the period as losses."""
    frame = cells.in_areas.frame
    undated = frame[frame["fitted_period"] < 0]
    if (undated["value"] != 0).any():
        lost = undated["value"].groupby(cells.rows.source.area_keys.array[undated["area"]]).sum(min_count=1)
        lost = lost[lost != 0].rename_axis("key").reset_index(name="cases")
        ledger.lose_rows(reasons.NO_PERIOD, lost.assign(source=cells.name, detail=""))
        notices.warn(
            "undated",
            f"Some cases in {cells.name} have no date or period that can be read, and are left out. "
            "The join report lists them.",
        )
    return cells.with_frame(frame[frame["fitted_period"] >= 0])
