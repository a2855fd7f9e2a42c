"""Reading a crosswalk: which codes of the boundaries overlap which codes of another vintage."""

import re
from dataclasses import dataclass

import pandas as pd

from ...data_settings import CrosswalkSettings, TableSettings
from ...errors import InputError, Question, quoted
from ...read.files import Files
from ...read.numbers import read_numbers
from ...read.readers import read_table
from ...read.table import Table, among
from ...reading import CrosswalkColumns
from ..keys import match_keys
from ..table_keys import TableKey

SLIVER = 0.02  # Of the smaller of two areas. Less than that is a redrawn line, not a change of territory.
SHARED_LAND = re.compile(r"(?i)AREALAND_?(PART|PT)")


@dataclass(frozen=True, eq=False)
class Crosswalk:
    """Which codes of two vintages overlap.

    Codes are spelt as in the boundaries wherever they are there.

    Attributes
    ----------
    key : TableKey
        The boundaries' codes.
    pieces : DataFrame
        `own` (a code of the boundaries' vintage), `other`, and `land` (their overlap; 1 if unknown). An area that
        the file does not mention is paired with itself.
    slivers : int or None
        How many pairs were ignored; None if the file does not give their sizes.
    """

    name: str
    key: TableKey
    columns: tuple[TableKey, TableKey]
    pieces: pd.DataFrame
    slivers: int | None


def crosswalk_table(settings: CrosswalkSettings, files: Files) -> Table:
    """Read a crosswalk's file as a table."""
    try:
        return read_table(TableSettings(file=settings.file, sheet=settings.sheet), files)
    except Question as question:
        if question.setting != "tables.sheet":
            raise InputError(f"{question.prompt} Save the crosswalk as a plain CSV file.") from question
        raise Question(question.prompt, "crosswalk.sheet", question.choices) from question


def read_crosswalk(
    settings: CrosswalkSettings, columns: CrosswalkColumns, files: Files, layer: Table
) -> Crosswalk:
    """Read a crosswalk's pairs of codes, without those that overlap only in a sliver."""
    table, key = crosswalk_table(settings, files), TableKey(layer, columns.areas_key)
    own, other = TableKey(table, columns.own), TableKey(table, columns.other)
    codes = pd.concat([own.distinct, other.distinct]).drop_duplicates().reset_index(drop=True)
    spelling = match_keys(codes, key.distinct).fillna(codes).set_axis(codes)
    pieces = pd.DataFrame({"own": own.values.map(spelling), "other": other.values.map(spelling)})
    land, sliver = _overlaps(table, own, other)
    pieces = pieces.assign(land=land)[~sliver].dropna(subset=["own", "other"])
    unlisted = key.distinct[~among(key.distinct, pieces["own"])]
    unchanged = pd.DataFrame({"own": unlisted, "other": unlisted, "land": 1.0})
    pieces = pd.concat([pieces, unchanged]).groupby(["own", "other"], as_index=False, sort=False).sum()
    sized = any(map(SHARED_LAND.fullmatch, table.columns))
    return Crosswalk(table.name, key, (own, other), pieces, int(sliver.sum()) if sized else None)


def _overlaps(table: Table, own: TableKey, other: TableKey) -> tuple[pd.Series, pd.Series]:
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
        land_of_each = [land.groupby(keys.values).transform("sum") for keys in (own, other)]
        dry = pd.concat(land_of_each, axis=1).max(axis=1) > 0
        sliver |= (least == 0) & (dry | (sizes(water) < SLIVER * smaller(water)))
    return land, sliver
