"""One area worked through, from its cells in the files to its cases and population."""

import numpy as np
import pandas as pd

from ..balance import OUTSIDE, REPEATED, RUNNING, TOTAL, USED, WorkedArea, WorkedMeasure
from ..read.table import as_text
from .counts.cases import Counts
from .long_form import CellsByRole, LongCells, period_labels_in
from .periods.timeline import Timeline

CELL_COLUMNS = ["file", "row", "what", "value", "line"]
MOST_CELLS = 2_000


def worked_area(
    ids: pd.Series, kept: pd.Series, role_cells: CellsByRole, counts: Counts, timeline: Timeline
) -> WorkedArea:
    """Trace one area's figures back to their cells.

    It is the area with more cases than three quarters of the others: large enough to check, and not an oddity.
    """
    cases = pd.Series(np.nansum(counts.lower, axis=1))[kept].sort_values(kind="stable")
    area = int(cases.index[3 * len(cases) // 4])
    measures = [_worked("cases", role_cells.cases, counts.cells, area, timeline)]
    for measure, sources in (("population", role_cells.population), ("expected", role_cells.expected)):
        if sources:
            measures.append(_worked(measure, sources, sources, area, timeline))
    return WorkedArea(str(ids[area]), tuple(measures))


def _worked(
    measure: str, read: list[LongCells], used: list[LongCells], area: int, timeline: Timeline
) -> WorkedMeasure:
    """Trace one measure of an area.

    `read` has each source's cells as the file gives them, and `used` those that went into the figure.
    """
    tables, count, periods = [], 0, set[str]()
    for cells, final in zip(read, used, strict=True):
        of_area = final.frame[final.frame["area"] == area]
        count, periods = count + len(of_area), periods | set(period_labels_in(of_area))
        if len(cells.columns.index) and not cells.rows.source.spec.case_list:
            tables.append(_cells_of(cells, of_area, measure, area, timeline))
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=CELL_COLUMNS)
    return WorkedMeasure(measure, table, count, len(periods))


def _cells_of(
    cells: LongCells, used: pd.DataFrame, measure: str, area: int, timeline: Timeline
) -> pd.DataFrame:
    """An area's cells as the file writes them, each with its line of the balance."""
    rows, source = cells.rows, cells.rows.source
    entry = getattr(rows.layout, measure)
    columns = [*entry.names, *entry.skipped]
    index = source.row_keys.index[source.row_keys == source.area_keys[area]][: MOST_CELLS // len(columns) + 1]
    row, column = np.tile(index, len(columns)), np.repeat(np.arange(len(columns)), len(index))
    what = pd.Series(np.array(columns)[column], dtype="str")
    for axis in rows.axes:
        what = what + ", " + axis.levels[row].array
    place = pd.MultiIndex.from_arrays([row, column])
    outside = cells.frame[(cells.frame["area"] == area) & cells.frame["period"].isin(timeline.outside)]
    lines = {
        USED: place.isin(pd.MultiIndex.from_frame(used[["row", "column"]])),
        REPEATED: np.isin(row, rows.copies),
        TOTAL: ~np.isin(row, rows.keys.index) | (column >= len(entry.names)),
        OUTSIDE: place.isin(pd.MultiIndex.from_frame(outside[["row", "column"]])),
    }
    of_area = source.table.cells.loc[index]
    found = source.table.origin.loc[row].reset_index(drop=True)
    found = found.assign(
        what=what,
        value=np.concatenate([as_text(of_area[name]).to_numpy() for name in columns]),
        line=np.select(list(lines.values()), list(lines), RUNNING),
    )
    return found.iloc[np.argsort(row, kind="stable")][CELL_COLUMNS]
