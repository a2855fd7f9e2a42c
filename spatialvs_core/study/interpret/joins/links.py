"""How far a possible key of a table matches one of the boundaries."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from ...join.keys import Keys
from ...read.table import among, plain

NEARLY = 0.8


@dataclass(frozen=True, eq=False)
class Link:
    """A table's key against a key of the boundaries. `found` is the area of each distinct key, or NaN.

    `respellings`, `key_variant` and `spellings` are as in a `Join`.
    """

    own: Keys
    areas: Keys
    found: pd.Series
    respellings: tuple[str, ...] = ()
    key_variant: int | None = None
    spellings: dict[str, str] = field(default_factory=dict)

    @cached_property
    def size(self) -> int:
        return int(self.found.nunique())

    @property
    def same_name(self) -> bool:
        return [plain(column) for column in self.own.columns] == [plain(c) for c in self.areas.columns]

    @cached_property
    def trust(self) -> float:
        """The number of areas matched, discounted where numbers could agree by chance."""
        if not self.size:
            return 0
        short = self.own.distinct.str.fullmatch(r"\d{1,4}").all()
        if self.same_name and self.own.named and not self.own.serial:
            return self.size / NEARLY
        if self.own.serial or (short and self.areas.serial):
            return self.size * (0.3 if self.same_name else 0.2)
        return self.size * (0.5 if short and not (self.own.named and self.areas.named) else 1)

    @cached_property
    def row_keys(self) -> pd.Series:
        """Each row's key, spelt as in the boundaries where it matches."""
        return self.own.spelt_as(self.found)

    @cached_property
    def matched_rows(self) -> pd.Series:
        return among(self.own.values, self.own.distinct[self.found.notna()])

    def pairs(self) -> set[tuple[int, int]]:
        """(First row of the table, first row of the boundaries) of each match."""
        first = pd.Series(self.areas.distinct.index, index=self.areas.distinct)
        return set(self.found.dropna().map(first).items())
