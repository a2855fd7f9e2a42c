"""How one file is read and joined. Every box may stay empty, and then shows what was worked out."""

from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from ...settings import Settings
from ...study import InputError, TableSettings
from ...study.join.inputs import read_boundaries
from ...study.join.sources import Source, Sources
from ...study.read.layers import layer_names
from ...study.read.readers import read_table, table_parts
from ...study.read.table import Table
from .. import text
from ..controls import current_value
from .draft import Draft, value_at, with_values

AUTOMATIC = "Found automatically"
MAX_FILTER_VALUES = 500
DECIMALS = {None: AUTOMATIC, ".": "Point: 1,234.5", ",": "Comma: 1.234,5"}
DELIMITERS = {None: AUTOMATIC, ",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", " ": "Space"}
DUPLICATES = {None: "Ask if there are many", "exclude": "Leave the area out", "sum": "Add them up"}
CRS_HELP = "A code such as EPSG:27700; or planar-m, planar-ft, planar-km or planar-mi for a flat map."


def boundary_options(draft: Draft, sources: Sources | None) -> None:
    """Draw the options of the file of boundaries."""
    data = draft.data
    assert data.areas is not None
    if len(layers := layer_names(data.areas, draft.files)) > 1:
        draft.field(st.selectbox, "Layer", "data.layer", guess=True, options=layers, placeholder="Ask")
    draft.field(
        st.multiselect,
        "Id of an area",
        "data.areas_id",
        guess=True,
        options=_layer_columns(draft),
        placeholder=_found(sources.sources[-1].key if sources else ()),
        help="Rows with the same id are merged into one area.",
        width=420,
    )
    draft.field(
        st.text_input, "Coordinate system", "data.crs", guess=True, placeholder="From the file", help=CRS_HELP
    )
    draft.field(st.text_input, "Text encoding", "data.encoding", guess=True, placeholder=AUTOMATIC)
    draft.choice("Rows of one area whose values disagree", "data.areas_duplicates", DUPLICATES)
    draft.choice("Decimal mark in text columns", "data.areas_decimal", DECIMALS)


def table_options(draft: Draft, position: int, sources: Sources | None) -> None:
    """Draw the options of one table: its key, its rows and its format."""
    spec, path = draft.data.tables[position], f"data.tables.{position}"
    table = None
    with suppress(InputError):
        table = read_table(spec, draft.files)
    columns = table.columns if table else []
    source = next((s for s in sources.sources if s.position == position), None) if sources else None
    joining, rows, reading = st.container(width=460).tabs(["Key", "Rows", "Format"])
    with joining:
        _sheets(draft, position)
        key_options(draft, position, source)
        if spec.case_list:
            column_pair(
                draft, "Or place each case by its coordinates", f"{path}.coordinates", columns, guess=True
            )
            draft.field(
                st.text_input,
                "Their coordinate system",
                f"{path}.crs",
                guess=True,
                placeholder=AUTOMATIC,
                help=CRS_HELP,
            )
    with rows:
        if table:
            _filters(draft, path, table, spec)
        if not spec.case_list:
            _layout(draft, path, columns)
    with reading:
        draft.field(
            st.text_input,
            "Row of column names",
            f"{path}.header_row",
            guess=True,
            placeholder=AUTOMATIC,
        )
        draft.choice("Decimal mark", f"{path}.decimal", DECIMALS, guess=True)
        draft.choice("Separator", f"{path}.delimiter", DELIMITERS, guess=True)
        draft.field(
            st.text_input,
            "Text encoding",
            f"{path}.encoding",
            guess=True,
            placeholder=AUTOMATIC,
            help="Such as utf-8 or cp1252.",
        )


def key_options(draft: Draft, position: int, source: Source | None, prefix: str = "") -> None:
    """The key of a table, and the column of the boundaries that it matches. `prefix` tells a second pair apart."""
    path = f"data.tables.{position}"
    columns = source.table.columns if source else []
    with suppress(InputError):
        columns = columns or read_table(draft.data.tables[position], draft.files).columns
    draft.field(
        st.multiselect,
        "Key: the column that names the area",
        f"{path}.key",
        guess=True,
        key=f"{prefix}{path}.key",
        options=columns,
        placeholder=_found(source.key if source else ()),
        help="For a key that is split, choose its parts in order, such as state, county and tract.",
    )
    if draft.data.areas:
        draft.field(
            st.multiselect,
            "It matches this column of the boundaries",
            f"{path}.areas_key",
            guess=True,
            key=f"{prefix}{path}.areas_key",
            options=_layer_columns(draft),
            placeholder=_found(source.areas_key if source else ()),
        )


def column_pair(
    draft: Draft, label: str, path: str, columns: list[str], guess: bool = False, **options: Any
) -> None:
    """Draw a choice of two columns, x then y. The setting is made once both are chosen."""
    saved, pending = list(value_at(draft.settings, path) or ()), current_value(path, [])
    draft.widget(
        st.multiselect,
        label,
        path,
        saved or (pending if len(pending) == 1 else []),
        lambda settings, pair: with_values(settings, {path: pair if len(pair) == 2 else None}),
        guess,
        options=columns,
        max_selections=2,
        placeholder="x or longitude, then y or latitude",
        **options,
    )


def _found(key: tuple[str, ...]) -> str:
    return f"Found: {' + '.join(key)}" if key else AUTOMATIC


def _layer_columns(draft: Draft) -> list[str]:
    data = draft.data
    with suppress(InputError):
        layer = read_boundaries(data, draft.files)
        return layer.table.columns if layer else []
    return []


def _sheets(draft: Draft, position: int) -> None:
    """The choice of sheet, and a way to use a second sheet of the same file as another table."""
    tables = draft.data.tables
    file = tables[position].file
    if len(parts := table_parts(file, draft.files)) < 2:
        return
    draft.field(
        st.selectbox, "Sheet", f"data.tables.{position}.sheet", guess=True, options=parts, placeholder="Ask"
    )
    used = [table.sheet for table in tables if table.file == file]
    with st.container(horizontal=True):
        if free := [part for part in parts if part not in used]:
            more = (*tables, TableSettings(file=file, sheet=free[0]))
            draft.button(
                "Use another sheet too",
                f"more-{position}",
                partial(with_values, changes={"data.tables": more}),
                guess=True,
            )
        if len(used) > 1:
            fewer = tables[:position] + tables[position + 1 :]
            draft.button(
                "Stop using this sheet",
                f"fewer-{position}",
                partial(with_values, changes={"data.tables": fewer}),
                guess=True,
            )


def _filters(draft: Draft, path: str, table: Table, spec: TableSettings) -> None:
    def with_columns(settings: Settings, columns: list[str]) -> Settings:
        return with_values(settings, {f"{path}.where": {name: spec.where.get(name, ()) for name in columns}})

    def with_levels(column: str, settings: Settings, values: list[str]) -> Settings:
        return with_values(settings, {f"{path}.where": {**spec.where, column: values}})

    draft.widget(
        st.multiselect,
        "Use only some rows, chosen by",
        f"{path}.where",
        list(spec.where),
        with_columns,
        options=table.columns,
        placeholder="All rows are used",
        help="Such as one disease, or some of the years.",
    )
    for column, values in spec.where.items():
        present = sorted(table.text(column).unique())[:MAX_FILTER_VALUES] if column in table.columns else []
        draft.widget(
            st.multiselect,
            text.literal(f"Values of {column} to use"),
            f"{path}.where.{column}",
            list(values),
            partial(with_levels, column),
            options=present,
            placeholder="All values",
        )


def _layout(draft: Draft, path: str, columns: list[str]) -> None:
    draft.field(
        st.multiselect,
        "Columns of years or periods",
        f"{path}.period",
        options=columns,
        placeholder=AUTOMATIC,
        help="Over periods, cases are summed and the population is averaged.",
    )
    draft.field(
        st.multiselect,
        "Columns of strata, such as age and sex",
        f"{path}.strata",
        options=columns,
        placeholder=AUTOMATIC,
        help="Over strata, both cases and population are summed.",
    )
    draft.choice("Other rows of one area that disagree", f"{path}.duplicates", DUPLICATES)
    repeated = {None: "Ask", "once": "Counts once", "sum": "Is added up"}
    draft.choice("A population that is repeated in each stratum", f"{path}.repeated_population", repeated)
