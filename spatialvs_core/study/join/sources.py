"""A study's files, read and tied to one list of areas, before any column has a role."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import pandas as pd

from ...notices import Notices
from ..data_settings import TableSettings
from ..errors import InputError, quoted
from ..read.table import Table, among, missing_column, plain
from .merged_areas import Merging
from .table_keys import KeyColumns


@dataclass(frozen=True, eq=False)
class Source:
    """A table, or the attributes of the boundaries, tied to the areas.

    Attributes
    ----------
    position : int or None
        In `DataSettings.tables`; None for the boundaries.
    row_keys, area_keys : Series
        The key of each row and of each area, spelt alike where they match; "" where there is none.
    parts : Series or None
        Each row's own code, where several lie within one area: longer postal codes, or those of a crosswalk.
    filtered : tuple of Table
        The rows that `where` left out.
    replaced : tuple of Table
        The rows or columns that an added file superseded.
    """

    table: Table
    spec: TableSettings
    position: int | None
    row_keys: pd.Series
    area_keys: pd.Series
    key: KeyColumns = ()
    areas_key: KeyColumns = ()
    parts: pd.Series | None = None
    filtered: tuple[Table, ...] = ()
    replaced: tuple[Table, ...] = ()

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def places(self) -> pd.Series:
        """The place that each row was written for, which is its area unless several lie within one."""
        return self.row_keys if self.parts is None else self.parts

    @cached_property
    def matched(self) -> pd.Series:
        """Which rows belong to an area."""
        return among(self.row_keys, self.area_keys) & (self.row_keys != "")

    def to_areas(self, by_key: pd.Series) -> pd.Series:
        """Turn values that are indexed by key into values by area."""
        return by_key.reindex(self.area_keys).set_axis(self.area_keys.index)


@dataclass(frozen=True, eq=False)
class Sources:
    """The areas (`id` and `geometry`), and the sources of their values: the tables, then the boundaries.

    `kilometres` is as in a `Layer`, and `merging` is None unless areas were merged.
    """

    areas: gpd.GeoDataFrame
    kilometres: float
    sources: list[Source]
    notices: Notices
    merging: Merging | None = None

    def at(self, position: int | None) -> Source:
        """The source of a table of the settings, or for None the boundaries."""
        return next(source for source in self.sources if source.position == position)

    def catalogue(self) -> dict[str, tuple[Source, str]]:
        """Every column, under the name that settings use for it."""
        tables = [source for source in self.sources if source.position is not None]
        shared = pd.Series([plain(c) for source in tables for c in source.table.columns]).value_counts()
        columns = {}
        for source in self.sources:
            for column in source.table.columns:
                # A name is enough if no other table has it. The boundaries' own columns are not in `shared`.
                alone = shared.get(plain(column), 0) == (0 if source.position is None else 1)
                columns[column if alone else f"{source.name}:{column}"] = (source, column)
        return columns

    def find(self, name: str) -> tuple[Source, str]:
        """The column that a setting names. A table's column is preferred to one of the boundaries."""
        found = [(source, column) for source in self.sources if (column := source.table.find(name))]
        for source in self.sources:
            if not found and name.startswith(f"{source.name}:"):
                return source, source.table.column(name.removeprefix(f"{source.name}:"))
        if not found:
            where = " or ".join(source.name for source in self.sources)
            raise missing_column(name, where, list(self.catalogue()))
        in_tables = [pair for pair in found if pair[0].position is not None]
        if len(in_tables) > 1 and not _agree(in_tables):
            names = " or ".join(quoted(f"{source.name}:{column}") for source, column in in_tables)
            raise InputError(f"Several tables have a column {quoted(name)}, and they differ. Write {names}.")
        return found[0]


def _agree(columns: list[tuple[Source, str]]) -> bool:
    """Whether columns of one name, in tables with a row an area, say the same of every area."""
    if any(source.row_keys[source.matched].duplicated().any() for source, _ in columns):
        return False
    values = [
        source.to_areas(source.table.text(column).set_axis(source.row_keys)[source.matched.to_numpy()])
        for source, column in columns
    ]
    return all(values[0].equals(other) for other in values[1:])
