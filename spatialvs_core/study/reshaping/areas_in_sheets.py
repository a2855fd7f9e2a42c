"""A workbook with a sheet for each area."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from ...notices import Notices
from ..data_settings import TableSettings
from ..errors import InputError, listed, quoted
from ..join.inputs import InputTable, stack_tables
from ..read.files import Files
from ..read.readers import read_table, table_parts
from ..read.table import Table, unique_names
from .kind import AREA_COLUMN, MIN_AREAS, Clues, LayoutKind


class AreasInSheets(LayoutKind):
    """The parts are the sheets that each hold one area's rows."""

    name = "area_sheets"

    def recognise_file(self, clues: Clues) -> Sequence[str]:
        """The sheets that have the same columns, if most areas have one of those under their own name."""
        spec = clues.spec
        if spec.sheet or spec.key not in ((), (AREA_COLUMN,)):
            return ()
        sheets, needed = table_parts(spec.file, clues.files), max(MIN_AREAS, clues.area_count / 2)
        if len(sheets) < needed:
            return ()
        matched = clues.naming_areas(sheets)
        if len(matched) < needed:
            return ()
        columns = {}
        for sheet in sheets:
            with suppress(InputError):  # A sheet of notes is no table.
                columns[sheet] = read_table(spec.but(sheet=sheet), clues.files).columns
        alike = [sheet for sheet in columns if columns[sheet] == columns.get(matched[0])]
        return alike if set(matched) <= set(alike) else ()

    def read(self, spec: TableSettings, parts: Sequence[str], files: Files) -> Table:
        """Stack the sheets into one table, with each sheet's name in a column of areas."""
        tables = [read_table(spec.but(sheet=sheet), files) for sheet in parts]
        area = unique_names([*tables[0].columns, AREA_COLUMN])[-1]
        labelled = []
        for sheet, table in zip(parts, tables, strict=True):
            cells = table.cells.assign(**{area: pd.array([sheet] * len(table.cells), dtype="str")})
            labelled.append(InputTable(replace(table, cells=cells), spec, 0))
        notices = Notices(it for table in tables for it in table.notices if it.code != "sheet")
        text = f"{spec.file} has a sheet for each area. They were read as one table, with the column {quoted(area)}."
        if others := [sheet for sheet in table_parts(spec.file, files) if sheet not in parts]:
            text += f" Its other sheets were not read: {listed(others, 12)}."
        notices.note("areas-in-sheets", text)
        return replace(
            stack_tables(labelled).table, name=spec.file, notices=notices, implied={"key": (area,)}
        )

    def describe(self, parts: Sequence[str]) -> str:
        return f"{len(parts):,} sheets are one an area, such as {listed(parts[:2])}"
