"""Reading a crosswalk: which codes of the boundaries share ground with which codes of another vintage."""

import re
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from ...errors import InputError, Question, listed, quoted
from ...read.files import Files
from ...read.numbers import read_numbers
from ...read.readers import read_table
from ...read.table import Table, among, words
from ...spec import CrosswalkSettings, DataSettings, TableSettings
from ..keys import candidates, match
from ..matching import Keys

SLIVER = 0.02  # Of the smaller of two areas. Less than that is a redrawn line, not a change of territory.
VINTAGE = re.compile(r"\b(\d+|old|new|from|to|source|target|previous|current|former)\b")
EARLIER = re.compile(r"\b(old|from|source|previous|former)\b")
SHARED_LAND = re.compile(r"(?i)AREALAND_?(PART|PT)")
CROSSWALK_NAME = re.compile(r"(?i)cross.?walk|xwalk|relationship")


@dataclass(frozen=True, eq=False)
class Crosswalk:
    """Codes are spelt as in the boundaries wherever they are there.

    Attributes
    ----------
    key : Keys
        The boundaries' codes.
    pieces : DataFrame
        `own` (a code of the boundaries' vintage), `other`, and `land` (their overlap; 1 if unknown). An area that
        the file does not mention is paired with itself.
    slivers : int or None
        How many pairs were ignored; None if the file does not give their sizes.
    """

    name: str
    key: Keys
    columns: tuple[Keys, Keys]
    pieces: pd.DataFrame
    slivers: int | None


def crosswalk_table(settings: CrosswalkSettings, files: Files) -> Table:
    try:
        return read_table(TableSettings(file=settings.file, sheet=settings.sheet), files)
    except Question as question:
        if question.setting != "tables.sheet":
            raise InputError(f"{question.prompt} Save the crosswalk as a plain CSV file.") from question
        raise Question(question.prompt, "crosswalk.sheet", question.choices) from question


def looks_like_crosswalk(name: str, files: Files) -> bool:
    """Whether a file is one of the Census Bureau's relationship files, or is named as a crosswalk."""
    with suppress(InputError):
        columns = read_table(TableSettings(file=name), files).columns
        return any(map(SHARED_LAND.fullmatch, columns)) or bool(CROSSWALK_NAME.search(name))
    return False


def read_crosswalk(data: DataSettings, files: Files, layer: Table, tables: list[Table]) -> Crosswalk:
    """`layer` and `tables` tell which of the file's columns hold the codes, unless the settings do."""
    settings = data.crosswalk
    assert settings is not None
    table = crosswalk_table(settings, files)
    given = [Keys(table, tuple(map(table.column, key))) for key in (settings.new, settings.old) if key]
    options = given if len(given) == 2 else [*given, *_code_columns(table)]
    own_keys = [tuple(map(layer.column, data.areas_id))] if data.areas_id else candidates(layer)
    key, own = _boundary_side(table, layer, options, [Keys(layer, columns) for columns in own_keys])
    others = [keys for keys in options if keys.columns != own.columns]
    other = next((keys for keys in given if keys in others), None) or _other_side(table, own, others, tables)
    if not others or (own.values == other.values).all():
        raise InputError(
            f"The old and the new codes in {table.name} are the same. Choose its two columns of codes."
        )

    codes = pd.concat([own.distinct, other.distinct]).drop_duplicates().reset_index(drop=True)
    spelling = match(codes, key.distinct).fillna(codes).set_axis(codes)
    pieces = pd.DataFrame({"own": own.values.map(spelling), "other": other.values.map(spelling)})
    land, sliver = _overlaps(table, own, other)
    pieces = pieces.assign(land=land)[~sliver].dropna(subset=["own", "other"])
    unlisted = key.distinct[~among(key.distinct, pieces["own"])]
    unchanged = pd.DataFrame({"own": unlisted, "other": unlisted, "land": 1.0})
    pieces = pd.concat([pieces, unchanged]).groupby(["own", "other"], as_index=False, sort=False).sum()
    sized = any(map(SHARED_LAND.fullmatch, table.columns))
    return Crosswalk(table.name, key, (own, other), pieces, int(sliver.sum()) if sized else None)


def _code_columns(table: Table) -> list[Keys]:
    """Every column that may hold codes, the later vintages first."""
    names = [
        name for name in table.columns if not words(name).startswith(("area land", "arealand", "areawater"))
    ]
    names.sort(key=lambda name: (not EARLIER.search(words(name)), _year(name), table.columns.index(name)))
    return [Keys(table, (name,)) for name in reversed(names)]


def _year(name: str) -> int:
    digits = re.findall(r"\d+", name)
    year = int(digits[-1]) if digits else 0
    return year if year >= 100 else year + (1900 if year >= 50 else 2000)


def _shared(one: Keys, other: Keys) -> int:
    if one.distinct.empty or other.distinct.empty or not one.may_match(other):
        return 0
    return int(match(one.distinct, other.distinct).nunique())


def _boundary_side(table: Table, layer: Table, options: list[Keys], own: list[Keys]) -> tuple[Keys, Keys]:
    """The boundaries' key, and the column of the crosswalk that has the most of its codes."""
    if not own:
        raise InputError(f"{layer.name} has no column that identifies its areas. Use one that has.")
    # Two columns that only number their rows agree by accident, unless there is nothing else.
    scores = {
        (key, column): _shared(column, key) * (0.01 if column.serial and len(options) > 2 else 1)
        for column in options
        for key in own
    }
    best = max(scores, key=scores.__getitem__)
    if not scores[best]:
        raise InputError(
            f"No column of the crosswalk {table.name} has the codes of {layer.name}, such as "
            f"{listed(own[0].distinct[:3])}. Check that it is for the same place and kind of area, and that one "
            "of its vintages is that of the boundaries."
        )
    return best


def _other_side(table: Table, own: Keys, others: list[Keys], tables: list[Table]) -> Keys:
    """The column named like the boundaries' but for its vintage; failing that, the one that the tables use."""
    if not others:
        return own

    def stem(keys: Keys) -> list[str]:
        return VINTAGE.sub("", words(keys.columns[0])).split()

    alike = [keys for keys in others if stem(keys) == stem(own)] or others
    if len(alike) == 1:
        return alike[0]
    used = [Keys(one, key) for one in tables for key in candidates(one)]
    scores = {keys: max((_shared(key, keys) for key in used), default=0) for keys in alike if not keys.serial}
    best = [keys for keys, score in scores.items() if score and score == max(scores.values())]
    if len(best) != 1:
        raise Question(
            f"In the crosswalk {table.name}, {own} has the codes of the boundaries. Which column has the other codes?",
            "crosswalk.old",
            {keys.columns: keys.columns[0] for keys in best or reversed(alike)},
        )
    return best[0]


def _overlaps(table: Table, own: Keys, other: Keys) -> tuple[pd.Series, pd.Series]:
    """The land that each pair shares, and which pairs are slivers, from the Census Bureau's columns."""
    column = next(filter(SHARED_LAND.fullmatch, table.columns), None)
    if column is None:
        return pd.Series(1.0, table.cells.index), pd.Series(False, table.cells.index)

    def sizes(name: str) -> pd.Series:
        if (values := read_numbers(table, name).values).isna().all():
            raise InputError(f"Column {quoted(name)} of {table.name} has no sizes in it. Download it again.")
        return values.fillna(0)

    def smaller(shared: str) -> pd.Series:
        """The size of the smaller area of each pair: as stated, since a state's file has only part of some."""
        wholes = []
        for keys in (own, other):
            vintage = re.sub(r"(?i)^GEOID", "", keys.columns[0])
            stated = table.find(re.sub(r"(?i)_?(PART|PT)$", "", shared) + vintage)
            wholes.append(sizes(stated) if stated else sizes(shared).groupby(keys.values).transform("sum"))
        return pd.concat(wholes, axis=1).min(axis=1)

    land, least = sizes(column), smaller(column)
    sliver = land < SLIVER * least
    if water := table.find(re.sub(r"(?i)LAND", "WATER", column)):
        # An area that is all water is joined only to another that is, or a bay would tie its shores together.
        dry = (
            pd.concat([land.groupby(keys.values).transform("sum") for keys in (own, other)], axis=1).max(
                axis=1
            )
            > 0
        )
        sliver |= (least == 0) & (dry | (sizes(water) < SLIVER * smaller(water)))
    return land, sliver
