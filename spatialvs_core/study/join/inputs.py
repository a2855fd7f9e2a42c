"""The boundaries and tables before they are joined, and the user's replacements and filters on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ...notices import Notices
from ..data_settings import DataSettings, TableSettings
from ..errors import InputError, listed, quoted
from ..read.files import Files, suffix
from ..read.formats import TABLE_FORMATS
from ..read.geometry import UNSCALED, NoSystemQuestion
from ..read.layers import Layer, layer_names, read_layer
from ..read.readers import ARCHIVES
from ..read.table import Table, among, as_text
from .keys import fold_keys


@dataclass(frozen=True, eq=False)
class InputTable:
    """A table before it is joined, with its settings. The other fields are as in a `Source`."""

    table: Table
    spec: TableSettings
    position: int
    filtered: tuple[Table, ...] = ()
    replaced: tuple[Table, ...] = ()


@dataclass(frozen=True, eq=False)
class Inputs:
    """The boundaries, if there are any, and the tables."""

    layer: Layer | None
    parts: list[InputTable]


def is_table(name: str, files: Files) -> bool:
    """Whether a file is a table rather than a layer of shapes."""
    return suffix(name) in (*TABLE_FORMATS, *ARCHIVES) and not layer_names(name, files)


def with_point_table_first(data: DataSettings, files: Files) -> DataSettings:
    """Settings in which a table given as the boundaries is the first table instead."""
    if not data.areas or not is_table(data.areas, files):
        return data
    others = [table for table in data.tables if table.file != data.areas]
    listed_tables = [table for table in data.tables if table.file == data.areas]
    first = listed_tables or [TableSettings(file=data.areas, key=data.areas_id, encoding=data.encoding)]
    return data.but(areas=None, areas_id=(), tables=(*first, *others))


def read_boundaries(data: DataSettings, files: Files) -> Layer | None:
    """Read the boundary file; None if the study has none."""
    if not data.areas and not data.tables:
        raise InputError("There are no files yet. Add the boundaries, or a table with coordinates.")
    if not data.areas:
        return None
    try:
        return read_layer(data.areas, files, data.layer, data.crs, data.encoding)
    except NoSystemQuestion:
        if not data.over_time:  # A study over time goes by neighbours, and needs no distances.
            raise
        return read_layer(data.areas, files, data.layer, UNSCALED, data.encoding)


def concat_columns(pieces: list[pd.Series]) -> pd.Series:
    """Put columns end to end. If any holds text, all become text."""
    return pd.concat(
        map(as_text, pieces) if any(it.dtype == "str" for it in pieces) else pieces, ignore_index=True
    )


def apply_replacements(table: Table, replacements: dict[str, str]) -> Table:
    """Replace the text of whole cells, as the user asked. Text that no cell has is an error."""
    if not replacements:
        return table
    cells, found = table.cells.copy(), set()
    for column in table.columns:
        text = table.text(column)
        if (hit := text.isin(list(replacements))).any():
            cells[column] = text.mask(hit, text.map(replacements))
            found |= set(text[hit])
    if missing := [old for old in replacements if old not in found]:
        raise InputError(
            f"No cell of {table.name} says {listed(missing)}, so it cannot be replaced. Correct that."
        )
    for old, new in replacements.items():
        table.notices.note("replaced", f"In {table.name}, {quoted(old)} was read as {quoted(new)}.")
    return replace(table, cells=cells)


def apply_filter(part: InputTable) -> InputTable:
    """Keep only the rows that `where` asks for. The others go to `filtered`."""
    table = part.table
    keep = pd.Series(True, table.cells.index)
    for name, values in part.spec.where.items():
        column, wanted = table.column(name), fold_keys(pd.Series(values, dtype="str"))
        text = table.text(column)[keep]
        if (twin := table.twin(column)) != column and among(wanted, fold_keys(table.text(twin))).all():
            text = text if among(wanted, fold_keys(text)).all() else table.text(twin)[keep]
        present = fold_keys(text)
        if unknown := [
            value for value, there in zip(values, among(wanted, present), strict=True) if not there
        ]:
            raise InputError(
                f"No row of {table.name} has {listed(unknown)} in column {quoted(name)}. "
                f"Choose from {listed(text.unique(), 15)}."
            )
        if values:
            # A value that the file has just as it was typed does not also stand for looser spellings of itself.
            typed = pd.Series(values, dtype="str").str.casefold()
            exact = among(typed, text.str.casefold()) & typed.str.contains(r"\w[-+]$|^[-+]\w")
            keep[keep] = among(present, wanted[~exact]) | among(text.str.casefold(), typed[exact])
            table.notices.note(
                "filtered",
                f"Only rows of {table.name} whose {quoted(name)} is {listed(values, 12)} are used.",
            )
    return part if keep.all() else replace(part, table=table.rows(keep), filtered=(table.rows(~keep),))


def stack_tables(parts: Sequence[InputTable]) -> InputTable:
    """Put tables that have the same columns end to end, under the settings of the first."""
    if len(parts) == 1:
        return parts[0]
    tables = [part.table for part in parts]
    columns = {
        name: concat_columns([table.cells[table.column(name)] for table in tables])
        for name in tables[0].columns
    }
    name = " + ".join(table.name for table in tables)
    notices = Notices(notice for table in tables for notice in table.notices)
    notices.note("stacked", f"{name} have the same columns, and were stacked into one table.")
    usual = {table.usual_decimal for table in tables}
    table = replace(
        tables[0],
        name=name,
        cells=pd.DataFrame(columns),
        origin=pd.concat([table.origin for table in tables], ignore_index=True),
        notices=notices,
        omits=frozenset().union(*(table.omits for table in tables)),
        usual_decimal=usual.pop() if len(usual) == 1 else None,
    )
    return replace(parts[0], table=table, filtered=tuple(it for part in parts for it in part.filtered))
