"""How each file becomes a table: its encoding, its separator, its row of names, and whether its areas are columns."""

import re
from contextlib import suppress
from fnmatch import fnmatchcase

import pandas as pd

from ..errors import InputError, Question, asking_about_table
from ..join.inputs import AREA_COLUMN, read_boundaries, read_long_table
from ..join.keys import match_keys
from ..join.table_keys import TableKey
from ..labels.levels import PART_NAMES, PERIOD_NAME, STRATUM_NAME
from ..read.files import Files
from ..read.layers import Layer
from ..read.numbers import mostly_numbers
from ..read.readers import read_table, table_parts
from ..read.table import Table, plain, words
from ..reading import Format, Origin
from ..spec import DataSettings, TableSettings
from .joins.candidates import candidate_keys
from .joins.respellings import find_respellings
from .period_styles import look_like_periods

# Chinese (traditional, then simplified), Japanese, Korean and Thai; then the alphabets of Windows.
CODE_PAGES = ("cp950", "gb18030", "cp932", "euc_jp", "cp949", "cp874", *(f"cp{n}" for n in range(1250, 1259)))
SAMPLED_NAMES = 300
MIN_AREA_COLUMNS = 3
MAX_AREAS_A_COLUMN = 20
HALF = 0.5


def interpret_formats(data: DataSettings, files: Files) -> tuple[Format, ...]:
    """One for each table of the settings."""
    layer = read_boundaries(data, files)
    formats = []
    for position, spec in enumerate(data.tables):
        with asking_about_table(position):
            formats.append(interpret_format(spec, data, layer.table if layer else None, files))
    turned = [format_ for format_ in formats if format_.area_columns]
    if len(turned) == len(data.cases) == 1 and _names_nothing(data.cases[0], formats, data, layer, files):
        formats = [it.but(values=data.cases[0]) if it.area_columns else it for it in formats]
    return tuple(formats)


def _names_nothing(
    name: str, formats: list[Format], data: DataSettings, layer: Layer | None, files: Files
) -> bool:
    """Whether no file has a column of that name. Where the columns are areas, no column names the values."""
    tables = [
        read_long_table(format_, spec, files) for format_, spec in zip(formats, data.tables, strict=True)
    ]
    tables += [layer.table] if layer else []
    return not set(name) & set("*:") and not any(
        plain(name) in plain(it) or table.find(name) for table in tables for it in table.columns
    )


def interpret_format(spec: TableSettings, data: DataSettings, layer: Table | None, files: Files) -> Format:
    if (
        layer
        and not spec.sheet
        and spec.key in ((), (AREA_COLUMN,))
        and (sheets := _area_sheets(spec, layer, files))
    ):
        return Format(origin="arithmetic", file=spec.file, area_sheets=sheets)
    try:
        table = read_table(spec, files)
    except Question as question:  # A row of the areas' codes does not look like a row of names.
        rows = [it for it in question.choices if it] if question.setting == "tables.header_row" else []
        if not (
            rows
            and layer
            and _area_columns(table := read_table(spec.but(header_row=rows[0]), files), data, layer)
        ):
            raise
    origin: Origin = "user" if spec.encoding else "file"
    if not spec.encoding and not table.found.get("encoding", "utf").startswith("utf"):
        table, origin = _in_the_right_code_page(table, spec, data, layer, files)
    keyed = bool(spec.key) and all(map(table.find, spec.key))
    columns = _area_columns(table, data, layer) if layer and not spec.case_list and not keyed else []
    return Format(origin=origin, file=spec.file, area_columns=columns, **table.found)


def _in_the_right_code_page(
    table: Table, spec: TableSettings, data: DataSettings, layer: Table | None, files: Files
) -> tuple[Table, Origin]:
    """The code page in which the file has most of the words that the boundaries and the settings have."""
    known = [*data.cases, *data.population_columns, *data.covariate_columns, *spec.key, *spec.where]
    for column in layer.columns if layer else ():
        known += layer.text(column).unique()[:SAMPLED_NAMES].tolist() if layer else []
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


def _area_sheets(spec: TableSettings, layer: Table, files: Files) -> list[str]:
    """The sheets that have the same columns, if most areas have one of those under their own name."""
    sheets = pd.Series(table_parts(spec.file, files), dtype="str")
    if len(sheets) < max(MIN_AREA_COLUMNS, HALF * len(layer.cells)):
        return []
    options = (TableKey.of_areas(layer, key) for key in candidate_keys(layer))
    matched = max((_matched(sheets, keys) for keys in options if not keys.serial), key=len, default=[])
    if len(matched) < max(MIN_AREA_COLUMNS, HALF * len(layer.cells)):
        return []
    columns = {}
    for sheet in sheets:
        with suppress(InputError):  # A sheet of notes is no table.
            columns[sheet] = read_table(spec.but(sheet=sheet), files).columns
    alike = [sheet for sheet in columns if columns[sheet] == columns.get(matched[0])]
    return alike if set(matched) <= set(alike) else []


def _area_columns(table: Table, data: DataSettings, layer: Table) -> list[str]:
    """The columns of values, if their names are the keys of the areas and no column holds those keys."""
    if len(table.columns) < max(MIN_AREA_COLUMNS, len(layer.cells) / MAX_AREAS_A_COLUMN):
        return []
    patterns = [plain(name).replace("[", "[[]") for name in (*data.cases, *data.population_columns)]
    named = [column for column in table.columns if any(fnmatchcase(plain(column), it) for it in patterns)]
    if 0 < len(named) < MIN_AREA_COLUMNS:
        return []
    columns = [column for column in named or table.columns if mostly_numbers(table.cells[column])]
    if len(columns) < MIN_AREA_COLUMNS:
        return []
    options = [TableKey.of_areas(layer, key) for key in candidate_keys(layer)]
    headings = pd.Series(columns, dtype="str")
    matched = max((_matched(headings, keys) for keys in options if not keys.serial), key=len, default=[])
    if len(matched) < max(MIN_AREA_COLUMNS, HALF * min(len(columns), len(layer.cells))):
        return []
    for key in (key for key in candidate_keys(table) if key[0] not in matched):
        own = TableKey.of_table(table, key)
        in_rows = (own.matched_to(keys).nunique() / len(keys.distinct) for keys in options if not keys.serial)
        if max(in_rows) >= HALF and not own.serial:
            return []
    return [column for column in columns if column in matched or not _describes_rows(table, column)]


def _matched(headings: pd.Series, areas: TableKey) -> list[str]:
    found = match_keys(headings, areas.distinct)
    found, _ = find_respellings(headings, areas.distinct, found, case_list=False, curtailed=False)
    return headings[found.notna()].tolist()


def _describes_rows(table: Table, column: str) -> bool:
    """Whether a column of numbers gives each row's period or stratum, and so is no area's."""
    name, labels = words(column), table.text(column)
    if any(pattern.search(name) for pattern in (PERIOD_NAME, STRATUM_NAME, *PART_NAMES.values())):
        return True
    counts_up = (pd.to_numeric(labels, errors="coerce").diff() == 1).mean() > HALF
    years = labels.str.len().isin((4, 6, 8)).all() and look_like_periods(labels.unique().tolist())
    return bool(counts_up or (years and labels.is_monotonic_increasing))
