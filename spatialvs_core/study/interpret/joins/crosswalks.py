"""Which columns of a crosswalk hold the codes of the boundaries, and those of the other vintage."""

import re
from contextlib import suppress

from ...data_settings import DataSettings, TableSettings
from ...errors import InputError, Question, listed
from ...join.inputs import Inputs
from ...join.keys import match_keys
from ...join.recoding.crosswalk import SHARED_LAND, crosswalk_table
from ...join.table_keys import TableKey
from ...read.files import Files
from ...read.readers import read_table
from ...read.table import Table, words
from ...reading import CrosswalkColumns
from .candidates import candidate_keys

VINTAGE = re.compile(r"\b(\d+|old|new|from|to|source|target|previous|current|former)\b")
EARLIER = re.compile(r"\b(old|from|source|previous|former)\b")
CROSSWALK_NAME = re.compile(r"(?i)cross.?walk|xwalk|relationship")


def looks_like_crosswalk(name: str, files: Files) -> bool:
    """Whether a file is one of the Census Bureau's relationship files, or is named as a crosswalk."""
    with suppress(InputError):
        columns = read_table(TableSettings(file=name), files).columns
        return any(map(SHARED_LAND.fullmatch, columns)) or bool(CROSSWALK_NAME.search(name))
    return False


def crosswalk_columns(inputs: Inputs, data: DataSettings, files: Files) -> CrosswalkColumns:
    """Find the crosswalk's two columns of codes: from the settings, or else from the boundaries and the tables."""
    settings = data.crosswalk
    assert settings is not None
    if inputs.layer is None:
        raise InputError(
            "A crosswalk merges areas, so it needs their boundaries. Add those of either vintage."
        )
    if data.merge:
        raise InputError(
            "Areas can be merged by a crosswalk or by name, not both. Add the merges to the crosswalk."
        )
    table, layer = crosswalk_table(settings, files), inputs.layer.table
    given = [TableKey(table, tuple(map(table.column, key))) for key in (settings.new, settings.old) if key]
    options = given if len(given) == 2 else [*given, *_code_columns(table)]
    id_columns = [tuple(map(layer.column, data.areas_id))] if data.areas_id else candidate_keys(layer)
    key, boundary_codes = _boundary_side(
        table, layer, options, [TableKey(layer, columns) for columns in id_columns]
    )
    others, tables = (
        [keys for keys in options if keys.columns != boundary_codes.columns],
        [it.table for it in inputs.parts],
    )
    other = next((keys for keys in given if keys in others), None) or _other_side(
        table, boundary_codes, others, tables
    )
    if not others or (boundary_codes.values == other.values).all():
        raise InputError(
            f"The old and the new codes in {table.name} are the same. Choose its two columns of codes."
        )
    origin = "user" if given else "guess"
    return CrosswalkColumns(
        origin=origin, areas_key=key.columns, own=boundary_codes.columns, other=other.columns
    )


def _code_columns(table: Table) -> list[TableKey]:
    """Every column that may hold codes, the later vintages first."""
    names = [
        name for name in table.columns if not words(name).startswith(("area land", "arealand", "areawater"))
    ]
    names.sort(key=lambda name: (not EARLIER.search(words(name)), _year(name), table.columns.index(name)))
    return [TableKey(table, (name,)) for name in reversed(names)]


def _year(name: str) -> int:
    digits = re.findall(r"\d+", name)
    year = int(digits[-1]) if digits else 0
    return year if year >= 100 else year + (1900 if year >= 50 else 2000)


def _shared_code_count(one: TableKey, other: TableKey) -> int:
    if one.distinct.empty or other.distinct.empty or not one.may_match(other):
        return 0
    return int(match_keys(one.distinct, other.distinct).nunique())


def _boundary_side(
    table: Table, layer: Table, options: list[TableKey], boundary_keys: list[TableKey]
) -> tuple[TableKey, TableKey]:
    """The boundaries' key, and the column of the crosswalk that has the most of its codes."""
    if not boundary_keys:
        raise InputError(f"{layer.name} has no column that identifies its areas. Use one that has.")
    # Two columns that only number their rows agree by accident, unless there is nothing else.
    scores = {
        (key, column): _shared_code_count(column, key) * (0.01 if column.serial and len(options) > 2 else 1)
        for column in options
        for key in boundary_keys
    }
    best = max(scores, key=scores.__getitem__)
    if not scores[best]:
        raise InputError(
            f"No column of the crosswalk {table.name} has the codes of {layer.name}, such as "
            f"{listed(boundary_keys[0].distinct[:3])}. Check that it is for the same place and kind of area, "
            "and that one of its vintages is that of the boundaries."
        )
    return best


def _other_side(
    table: Table, boundary_codes: TableKey, others: list[TableKey], tables: list[Table]
) -> TableKey:
    """The column named like the boundaries' but for its vintage; failing that, the one that the tables use."""
    if not others:
        return boundary_codes

    def stem(keys: TableKey) -> list[str]:
        return VINTAGE.sub("", words(keys.columns[0])).split()

    alike = [keys for keys in others if stem(keys) == stem(boundary_codes)] or others
    if len(alike) == 1:
        return alike[0]
    used = [TableKey(one, key) for one in tables for key in candidate_keys(one)]
    scores = {
        keys: max((_shared_code_count(key, keys) for key in used), default=0)
        for keys in alike
        if not keys.serial
    }
    best = [keys for keys, score in scores.items() if score and score == max(scores.values())]
    if len(best) != 1:
        raise Question(
            f"In the crosswalk {table.name}, {boundary_codes} has the codes of the boundaries. "
            "Which column has the other codes?",
            "crosswalk.old",
            {keys.columns: keys.columns[0] for keys in best or reversed(alike)},
        )
    return best[0]
