"""How each file becomes a table: its encoding, its separator, its row of names, and any layout to reshape."""

import re
from contextlib import suppress

import pandas as pd

from .. import reshaping
from ..data_settings import DataSettings, TableSettings
from ..errors import InputError, Question, asking_about_table
from ..join.inputs import read_boundaries
from ..read.files import Files
from ..read.layers import Layer
from ..read.readers import read_table
from ..read.table import Table, plain
from ..reading import Format, Origin
from ..reshaping.long_tables import read_long_table
from .layout_clues import LayoutClues

# Chinese (traditional, then simplified), Japanese, Korean and Thai; then the alphabets of Windows.
CODE_PAGES = ("cp950", "gb18030", "cp932", "euc_jp", "cp949", "cp874", *(f"cp{n}" for n in range(1250, 1259)))
SAMPLED_NAMES = 300


def interpret_formats(data: DataSettings, files: Files) -> tuple[Format, ...]:
    """Work out how each table of the settings is read."""
    layer = read_boundaries(data, files)
    formats = []
    for position, spec in enumerate(data.tables):
        with asking_about_table(position):
            formats.append(interpret_format(spec, data, layer.table if layer else None, files))
    unnamed = [format_ for format_ in formats if _makes_value_column(format_)]
    if len(unnamed) == len(data.cases) == 1 and _names_nothing(data.cases[0], formats, data, layer, files):
        formats = [it.but(values=data.cases[0]) if it in unnamed else it for it in formats]
    return tuple(formats)


def _makes_value_column(format_: Format) -> bool:
    layout = reshaping.layout_of(format_)
    return layout is not None and layout[0].makes_value_column


def _names_nothing(
    name: str, formats: list[Format], data: DataSettings, layer: Layer | None, files: Files
) -> bool:
    """Whether no file has a column of that name, so that it can name a new column of values."""
    tables = [
        read_long_table(format_, spec, files) for format_, spec in zip(formats, data.tables, strict=True)
    ]
    tables += [layer.table] if layer else []
    return not set(name) & set("*:") and not any(
        plain(name) in plain(it) or table.find(name) for table in tables for it in table.columns
    )


def interpret_format(spec: TableSettings, data: DataSettings, layer: Table | None, files: Files) -> Format:
    """Work out how one file is read. `layer` holds the attributes of the boundaries, if there are any."""
    clues = LayoutClues(spec, data, files, layer) if layer else None
    for kind in reshaping.KINDS:
        if clues and (parts := kind.recognise_file(clues)):
            return Format(origin="arithmetic", file=spec.file).with_layout(kind.name, parts)
    table = _read_with_any_header(spec, files, clues)
    origin: Origin = "user" if spec.encoding else "file"
    if not spec.encoding and not table.found.get("encoding", "utf").startswith("utf"):
        table, origin = _in_the_right_code_page(table, spec, data, layer, files)
    entry = Format(origin=origin, file=spec.file, **table.found)
    for kind in reshaping.KINDS:
        if clues and not kind.is_ruled_out(table, spec) and (parts := kind.recognise_table(table, clues)):
            return entry.with_layout(kind.name, parts)
    return entry


def _read_with_any_header(spec: TableSettings, files: Files, clues: LayoutClues | None) -> Table:
    """Read a table. If no row looks like its names, take the first row, provided that gives a known layout.

    A row of the areas' codes does not look like a row of names.
    """
    try:
        return read_table(spec, files)
    except Question as question:
        rows = [it for it in question.choices if it] if question.setting == "tables.header_row" else []
        if not rows or clues is None:
            raise
        table = read_table(spec.but(header_row=rows[0]), files)
        if not any(kind.recognise_table(table, clues) for kind in reshaping.KINDS):
            raise
        return table


def _in_the_right_code_page(
    table: Table, spec: TableSettings, data: DataSettings, layer: Table | None, files: Files
) -> tuple[Table, Origin]:
    """Read a table again in the code page that shows the most words of the boundaries and the settings."""
    known = [*data.cases, *data.population_columns, *data.covariate_columns, *spec.key, *spec.where]
    if layer:
        for column in layer.columns:
            known += layer.text(column).unique()[:SAMPLED_NAMES].tolist()
    foreign = {word for text in known for word in re.findall(r"\w+", text) if not word.isascii()}
    content = "\n".join([*table.columns, *(it for _, cells in table.cells.items() for it in _texts(cells))])
    written = content.encode(table.found["encoding"], "replace")

    def words_found(encoding: str) -> int:
        text = written.decode(encoding, "replace")
        return sum(word in text for word in foreign)

    found = {encoding: words_found(encoding) for encoding in (table.found["encoding"], *CODE_PAGES)}
    for encoding in sorted((it for it in found if found[it]), key=found.__getitem__, reverse=True):
        with suppress(InputError):
            return read_table(spec.but(encoding=encoding), files), "arithmetic"
    return table, "guess"


def _texts(cells: pd.Series) -> list[str]:
    """The distinct cells that the encoding bears on."""
    return cells[~cells.str.isascii()].unique()[: 10 * SAMPLED_NAMES].tolist() if cells.dtype == "str" else []
