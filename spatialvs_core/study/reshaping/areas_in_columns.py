"""A table with a column for each area, and usually a row for each period."""

from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import pandas as pd

from ..data_settings import TableSettings
from ..errors import listed, quoted
from ..join.inputs import concat_columns
from ..read.numbers import mostly_numbers
from ..read.table import Table, plain, unique_names
from .kind import AREA_COLUMN, MIN_AREAS, Clues, LayoutKind

MAX_AREAS_A_COLUMN = 20


class AreasInColumns(LayoutKind):
    """The parts are the columns that each hold one area's values."""

    name = "area_columns"
    makes_value_column = True

    def recognise_table(self, table: Table, clues: Clues) -> Sequence[str]:
        """The columns of values, if their names are the keys of the areas and no column holds those keys."""
        if len(table.columns) < max(MIN_AREAS, clues.area_count / MAX_AREAS_A_COLUMN):
            return ()
        chosen = (*clues.data.cases, *clues.data.population_columns)
        patterns = [plain(name).replace("[", "[[]") for name in chosen]
        named = [column for column in table.columns if any(fnmatchcase(plain(column), it) for it in patterns)]
        if 0 < len(named) < MIN_AREAS:
            return ()
        columns = [column for column in named or table.columns if mostly_numbers(table.cells[column])]
        if len(columns) < MIN_AREAS:
            return ()
        matched = clues.naming_areas(columns)
        if len(matched) < max(MIN_AREAS, min(len(columns), clues.area_count) / 2):
            return ()
        if clues.has_column_of_areas(table, ignored=matched):
            return ()
        return [column for column in columns if column in matched or not clues.describes_rows(table, column)]

    def is_ruled_out(self, table: Table, spec: TableSettings) -> bool:
        has_named_key = bool(spec.key) and all(map(table.find, spec.key))
        return spec.case_list or has_named_key

    def reshape(self, table: Table, parts: Sequence[str], value_column: str) -> Table:
        """Replace the areas' columns by one column of areas and one of values."""
        kept = [column for column in table.columns if column not in parts]
        *_, area, value = unique_names([*kept, AREA_COLUMN, value_column])
        rows = table.cells.index[list(range(len(table.cells))) * len(parts)]
        cells = table.cells.loc[rows, kept].reset_index(drop=True)
        cells[area] = pd.Series(parts, dtype="str").repeat(len(table.cells)).array
        cells[value] = concat_columns([table.cells[it] for it in parts])
        table.notices.note(
            "areas-in-columns",
            f"{table.name} has a column for each area, such as {listed(parts[:2])}. They were read as rows, with the "
            f"columns {quoted(area)} and {quoted(value)}.",
        )
        return replace(
            table,
            cells=cells,
            origin=table.origin.loc[rows].reset_index(drop=True),
            implied=table.implied | {"key": (area,)},
            aliases=dict.fromkeys(map(plain, parts), value),
        )

    def describe(self, parts: Sequence[str]) -> str:
        return f"{len(parts):,} columns are one an area, such as {listed(parts[:2])}"

    def describe_values(self, parts: Sequence[str]) -> str:
        return f"{len(parts):,} columns, one an area"
