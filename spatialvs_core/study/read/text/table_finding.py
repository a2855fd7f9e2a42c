"""Finding the table in a sheet of cells: its titles, header rows, body and footnotes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice, zip_longest
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....notices import Notices
from ...errors import InputError, counted, listed, quoted
from .. import limits
from ..cell_patterns import is_number
from ..footnotes import omitted_rows, publishers_range
from ..table import Table, unique_names
from .headers import SEARCH_ROWS, column_names, could_be_names, find_header

BATCH_ROWS = 2_000
MAX_FOOTER_ROWS = 1_000
FOOTNOTE = re.compile(
    r"(?i)((data )?sources?|(foot)?notes?|caveats?|generated|prepared|(last )?updated|data (as of|are|from))\b"
    r"|[*†‡§#]|---|\(?\d\)|\d\. "
)

TextRows: TypeAlias = Iterable[Sequence[str]] | pa.Table  # The latter has its cells trimmed already.


def table_from_rows(
    name: str,
    rows: TextRows,
    header_row: int | None = None,
    merged: Sequence[tuple[int, int, int]] = (),
) -> Table:
    """Make a Table of rows of text, as a person reading the sheet would.

    With `header_row` 0 it has no names. `merged` has the column, first and last row of cells merged downwards.
    """
    if header_row == 0:
        return _nameless(name, rows)
    grid, widths = _pack_rows(name, rows)
    filled = sum(((cells != "").to_numpy() for _, cells in grid.items()), np.zeros(len(grid), dtype=int))
    used = np.flatnonzero(filled)
    if len(used) < 2:
        raise InputError(f"{name} has no rows of data. Check that the right file and sheet were chosen.")
    if header_row and header_row - 1 not in used[:-1]:
        raise InputError(
            f"Row {header_row} of {name} is blank or has no data below it. Choose another header_row."
        )
    header = header_row - 1 if header_row else find_header(name, grid, filled, used)
    notices = Notices()
    if titles := int((used < header).sum()):
        notices.note(
            "titles", f"{name}: {counted(titles, 'row')} above the column names in row {header + 1} skipped."
        )
    body = used[used > header]
    names, labels, body = column_names(grid, header, body)
    if labels:
        notices.note(
            "column-labels", f"{name}: row {body[0] + 1} describes the columns, and was kept as their labels."
        )
        body = body[1:]
    end = _end_of_body(grid, filled, body, int(filled[header]))
    if end < len(body):
        notices.note(
            "footnotes", f"{name}: the footnotes were skipped.", detail=f"They start in row {body[end] + 1}."
        )
    around = np.concatenate([used[used < header], body[end:]])[:MAX_FOOTER_ROWS]
    notes = tuple(" ".join(filter(None, row)) for row in grid.iloc[around].to_numpy().tolist())
    body = _without_repeated_header(name, grid, header, body[:end], notices)
    if not len(body):
        raise InputError(f"{name} has column names but no rows of data. Export it again.")
    _check_widths(name, grid, widths, header, body, notices)

    _fill_merged(grid, merged, int(body[0]))
    cells = grid.iloc[body].reset_index(drop=True).set_axis(unique_names(names), axis=1)
    written = [" ".join(column.split()) for column in names if column]
    if repeats := [column for column, times in pd.Series(written).value_counts().items() if times > 1]:
        notices.warn(
            "repeated-names", f"{name} has several columns named {listed(repeats)}; later ones are numbered."
        )
    described = {column: label for column, label in zip(cells.columns, labels, strict=False) if label}
    unused = [
        new for new, old in zip(cells.columns, names, strict=True) if not old and (cells[new] == "").all()
    ]
    origin = pd.DataFrame({"file": name, "row": body + 1})
    table = Table(
        name,
        cells.drop(columns=unused),
        origin,
        described,
        notices,
        footnotes=notes,
        found={"header_row": int(header) + 1},
    )
    return replace(table, omits=omitted_rows(notes), suppression_range=publishers_range(notes))


def _fill_merged(grid: pd.DataFrame, merged: Sequence[tuple[int, int, int]], first: int) -> None:
    """Copy a merged key or label into each of its rows. A merged number is left alone, to be counted once."""
    for column in {column for column, top, _ in merged if top >= first and column < grid.shape[1]}:
        cells = grid.iloc[:, column].to_numpy(dtype=object, copy=True)
        for top, bottom in (
            (top, bottom) for at, top, bottom in merged if at == column and first <= top < len(cells)
        ):
            if column == 0 or not is_number(cells[top]):
                cells[top : bottom + 1] = cells[top]
        grid.isetitem(column, pd.array(cells, dtype="str"))


def _nameless(name: str, rows: TextRows) -> Table:
    grid, _ = _pack_rows(name, rows)
    grid = grid[(grid != "").any(axis=1)]
    if grid.empty:
        raise InputError(f"{name} has no rows of data. Check that the right file and sheet were chosen.")
    cells = grid.reset_index(drop=True).set_axis(unique_names([""] * grid.shape[1]), axis=1)
    return Table(name, cells, pd.DataFrame({"file": name, "row": grid.index + 1}))


def _pack_rows(name: str, rows: TextRows) -> tuple[pd.DataFrame, np.ndarray]:
    """Pack rows into compact columns, a batch at a time, so that a limit stops the reading early."""
    if isinstance(rows, pa.Table):
        return rows.to_pandas(), np.full(rows.num_rows, rows.num_columns)
    batches: list[pa.Table] = []
    widths: list[int] = []
    widest, stream = 0, iter(rows)
    while batch := list(islice(stream, BATCH_ROWS if batches else SEARCH_ROWS)):
        widths += map(len, batch)
        widest = max(widest, *widths[-len(batch) :])
        limits.check_shape(name, len(widths) - 1, widest)
        columns = list(zip_longest(*batch, fillvalue="")) or [("",) * len(batch)]
        arrays = [pc.utf8_trim_whitespace(pa.array(column, pa.large_string())) for column in columns]
        batches.append(pa.table(arrays, names=[str(position) for position in range(len(arrays))]))
    if not batches:
        return pd.DataFrame(), np.array([])
    whole = pa.concat_tables(batches, promote_options="default")
    return whole.to_pandas().fillna(""), np.array(widths)


def _end_of_body(grid: pd.DataFrame, filled: np.ndarray, body: np.ndarray, width: int) -> int:
    """Where the footnotes begin: closing rows of prose, with no figures beside them."""
    end, first = len(body), grid.iloc[:, 0]
    for position in range(len(body) - 1, 0, -1):
        row = body[position]
        opening = first.iat[row]
        marked = bool(FOOTNOTE.match(opening))
        prose = filled[row] == 1 and opening != "" and not is_number(opening)
        if marked and (filled[row] == 1 or (" " in opening and could_be_names(grid.iloc[row].tolist()))):
            end = position
        elif prose and width > 1:
            # One lonely name may be an area with no values, so it takes a sentence or a gap to end the data.
            if opening.count(" ") >= 4 or (row > body[position - 1] + 1 and " " in opening):
                end = position
        elif (
            filled[row] >= width or not could_be_names(grid.iloc[row].tolist()) or len(body) - position > 500
        ):
            break
        elif row > body[position - 1] + 1 and " " in opening:
            end = position
    return end


def _without_repeated_header(
    name: str, grid: pd.DataFrame, header: int, body: np.ndarray, notices: Notices
) -> np.ndarray:
    repeats = body
    for _, cells in grid.items():
        repeats = repeats[(cells.iloc[repeats] == cells.iat[header]).to_numpy()]
        if not len(repeats):
            return body
    notices.note(
        "repeated-header",
        f"{name}: rows that repeat the column names were skipped.",
        detail=f"The first is row {repeats[0] + 1}.",
    )
    return np.setdiff1d(body, repeats)


def _check_widths(
    name: str, grid: pd.DataFrame, widths: np.ndarray, header: int, body: np.ndarray, notices: Notices
) -> None:
    """Refuse a row with too many cells, and warn of one with too few: its values may be under the wrong names."""
    named, usual = int(widths[header]), int(np.bincount(widths[body]).argmax())
    overflowing = (grid.iloc[body, named:] != "").any(axis=1).to_numpy()
    if len(long := body[overflowing | (widths[body] > max(named, usual))]):
        raise InputError(
            f"Row {long[0] + 1} of {name} has more cells than there are column names, so its values cannot be "
            f"placed. A value with the separator in it, such as {quoted('1,234')}, needs quotation marks. "
            "Export it again or, if the wrong separator or row of names was found, set delimiter or header_row."
        )
    if len(short := body[widths[body] < min(named, usual)]):
        notices.warn(
            "short-row",
            f"A row of {name} has fewer cells than there are column names; its last columns were read as empty.",
            "Check that it, and any like it, are complete.",
            detail=f"It is row {short[0] + 1}.",
        )
