"""How far a possible key of a table matches one of the boundaries."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from ...join.table_keys import TableKey
from ...read.table import among, plain

GOOD_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class KeyLink:
    """A possible key of a table, matched to a key of the boundaries.

    `area_of_key` has the area of each distinct key, or NaN. `respellings`, `key_variant` and `spellings` are as in
    a `Join`.
    """

    table_key: TableKey
    boundary_key: TableKey
    area_of_key: pd.Series
    respellings: tuple[str, ...] = ()
    key_variant: int | None = None
    spellings: dict[str, str] = field(default_factory=dict)

    @cached_property
    def size(self) -> int:
        """The number of areas that are matched."""
        return int(self.area_of_key.nunique())

    @property
    def same_name(self) -> bool:
        """Whether the two keys' columns have the same names."""
        return [plain(column) for column in self.table_key.columns] == [
            plain(c) for c in self.boundary_key.columns
        ]

    @cached_property
    def trust(self) -> float:
        """The number of areas matched, discounted where numbers could agree by chance."""
        if not self.size:
            return 0
        short = self.table_key.distinct.str.fullmatch(r"\d{1,4}").all()
        if self.same_name and self.table_key.named and not self.table_key.serial:
            return self.size / GOOD_SHARE
        if self.table_key.serial or (short and self.boundary_key.serial):
            return self.size * (0.3 if self.same_name else 0.2)
        return self.size * (0.5 if short and not (self.table_key.named and self.boundary_key.named) else 1)

    @cached_property
    def row_keys(self) -> pd.Series:
        """Each row's key, spelt as in the boundaries where it matches."""
        return self.table_key.spelt_as(self.area_of_key)

    @cached_property
    def matched_rows(self) -> pd.Series:
        """Which rows of the table are matched."""
        return among(self.table_key.values, self.table_key.distinct[self.area_of_key.notna()])

    def pairs(self) -> set[tuple[int, int]]:
        """(First row of the table, first row of the boundaries) of each match."""
        first = pd.Series(self.boundary_key.distinct.index, index=self.boundary_key.distinct)
        return set(self.area_of_key.dropna().map(first).items())
