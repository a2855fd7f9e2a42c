"""A possible key of a table, and how far it matches one of the boundaries."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

from ..errors import quoted
from ..read.table import Table, among, plain, words
from .keys import KEY_NAME, Key, fold, is_census_code, is_serial, key_values, real_keys

NEARLY = 0.8


class Keys:
    """The values of one possible key of a table. `real` keys only look like missing values."""

    def __init__(
        self, table: Table, columns: Key, real: Collection[str] = (), values: pd.Series | None = None
    ) -> None:
        self.columns, self.real = columns, real
        self.leading = columns[0] == table.columns[0]
        self.values = key_values(table, columns, real) if values is None else values
        self.distinct = self.values[self.values != ""].drop_duplicates()

    @classmethod
    def of_areas(cls, table: Table, columns: Key) -> Self:
        worded = [table.cells[column] for column in columns if table.cells[column].dtype == "str"]
        return cls(table, columns, {key for cells in worded for key in real_keys(cells)})

    @cached_property
    def serial(self) -> bool:
        return is_serial(self.distinct)

    @cached_property
    def codes(self) -> set[str] | None:
        """The keys without leading zeros, if nearly all are digits."""
        if self.distinct.str.isdigit().mean() > 0.9:
            return set(self.distinct.str.lstrip("0").tolist())
        return None

    def may_match(self, other: "Keys") -> bool:
        """A quick test that spares most pairs of columns the full comparison."""
        if self.codes is None and other.codes is None:
            return True
        codes, rest = (self.codes, other) if self.codes is not None else (other.codes, self)
        return bool(codes and not codes.isdisjoint(rest.codes or rest.distinct.str.lstrip("0").tolist()))

    @property
    def named(self) -> bool:
        """Whether the name says that this is a key."""
        return is_census_code(self.columns) or bool(KEY_NAME.search(words(self.columns[0])))

    def __str__(self) -> str:
        return " + ".join(map(quoted, self.columns))


@dataclass(frozen=True, eq=False)
class Link:
    """A table's key against a key of the boundaries. `found` is the area of each distinct key, or NaN."""

    own: Keys
    areas: Keys
    found: pd.Series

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
        spelling = pd.Series(self.found.fillna(self.own.distinct).array, index=self.own.distinct)
        return self.own.values.map(spelling).astype("str").fillna("")

    @cached_property
    def matched_rows(self) -> pd.Series:
        return among(self.own.values, self.own.distinct[self.found.notna()])

    def pairs(self) -> set[tuple[int, int]]:
        """(First row of the table, first row of the boundaries) of each match."""
        first = pd.Series(self.areas.distinct.index, index=self.areas.distinct)
        return set(self.found.dropna().map(first).items())

    @property
    def parts(self) -> pd.Series | None:
        """Each row's own key, where several different keys lie within one area."""
        matched = self.found.dropna()
        return (
            self.own.values
            if matched.duplicated().any() and fold(self.own.distinct[matched.index]).nunique() > self.size
            else None
        )
