"""The key of a table: the one or more columns that name each row's area, joined into one value a row."""

import re
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ..errors import quoted
from ..read.table import Table, words
from .keys import are_numbers, keys_spelt_like_missing, match_keys, tidy_keys

KeyColumns = tuple[str, ...]
TRACT_NUMBER = r"\d{1,4}(?:[.,]\d\d?)?"
CODE_NAME = re.compile(r"geo ?id|fips|gisjoin")
KEY_NAME = re.compile(
    r"\b(id|key|code|tract|county|zip|zcta|name|area|district|municipality)\b|(id|key|code)$"
)
# Parts of a census code, with their widths.
CENSUS_PARTS = {
    "state": (re.compile(r"(st|state)( ?(fp|fips|code|cd|id|ansi))?( ?\d+( kx)?)?|fips state"), 2),
    "county": (
        re.compile(r"(county|cnty|cty|co)( ?(fp|fips|code|cd|id|ansi))?( ?\d+( kx)?)?|fips county"),
        3,
    ),
    "tract": (re.compile(r"(census )?tract( ?(ce|fips|code|cd|id|number))?( ?\d+( kx)?)?"), 6),
    "group": (re.compile(r"(blk ?grp|block ?group|bg)( ?ce)?( ?\d+)?"), 1),
}
STATE_NAME = re.compile(r"(st|state|province state) ?(name|abbr\w*|usps)?")
COUNTY_NAME = re.compile(r"(county|cnty|cty) ?(name)?|name|namelsadco|admin 2")


def key_values(table: Table, key: KeyColumns, real: Collection[str] = ()) -> pd.Series:
    """Each row's key; "" where it has none. Parts that are codes are padded and joined, as the Census does."""
    parts = [_tidied(table.text(column), real) for column in key]
    if len(parts) == 1:
        return parts[0]
    incomplete = np.logical_or.reduce([part == "" for part in parts])
    if all(are_numbers(part) for part in parts):
        parts = [_padded(column, part, key.index(column)) for column, part in zip(key, parts, strict=True)]
        return parts[0].str.cat(parts[1:]).mask(incomplete, "")
    if census_part(key[-1]) == "tract" and are_numbers(parts[-1]):  # Beside its county's name.
        parts = [_padded(key[-1], parts[-1], 2), *parts[:-1]]
    return parts[0].str.cat(parts[1:], sep=", ").mask(incomplete, "")


def other_paddings(table: Table, key: KeyColumns) -> Iterator[pd.Series]:
    """The keys again, once for each other width that their last part may have: tract 5 may be 000500 or 000005."""
    last = _tidied(table.text(key[-1]))
    # A tract's number alone is a key only in a table of one county.
    alone = census_part(key[0]) == "tract" and lacks_larger_units(table, key)
    if not are_numbers(last.str.replace(",", ".")) or not (key[1:] or alone):
        return
    first = key_values(table, key[:-1]) if key[1:] else None
    endings = []
    if last[last != ""].str.fullmatch(TRACT_NUMBER).mean() > 0.8:
        endings.append(_tract_codes(last).str.zfill(CENSUS_PARTS["tract"][1]))
    if first is not None and are_numbers(first) and last.str.isdigit().any():
        longest = int(last[last.str.isdigit()].str.len().max())
        endings += [last.str.zfill(longest + more) for more in range(4)]
    for ending in endings:
        if first is None:
            yield ending.mask(last == "", "")
        else:
            whole = first + ending if are_numbers(first) else ending + ", " + first
            yield whole.mask((first == "") | (last == ""), "")


def lacks_larger_units(table: Table, key: KeyColumns) -> bool:
    """Whether the table has no column for the state or county that `key` leaves out, which could be another."""
    larger = ("state", "county") if census_part(key[0]) == "tract" else ("state",)
    return not any(
        census_part(column) in larger or STATE_NAME.fullmatch(words(column)) for column in table.columns
    )


def census_part(column: str) -> str | None:
    """The part of a census code that a column's name says it holds, such as "county"; None if none."""
    name = words(column)
    return next((part for part, (pattern, _) in CENSUS_PARTS.items() if pattern.fullmatch(name)), None)


def is_census_part(key: KeyColumns) -> bool:
    """Whether a key's first column is named as a part of a census code."""
    return census_part(key[0]) is not None


def _tract_codes(numbers: pd.Series) -> pd.Series:
    """Turn tract numbers into codes: 101.02 gives 010102, and 101 gives 010100."""
    digits = numbers.str.extract(r"^(\d+)(?:[.,](\d\d?))?$")
    return (digits[0] + digits[1].fillna("").str.ljust(2, "0")).fillna(numbers)


def _tidied(text: pd.Series, real: Collection[str] = ()) -> pd.Series:
    """As `tidy_keys`, but working on each distinct value only once."""
    if text.str.fullmatch("[0-9]+").all():
        return text
    codes, distinct = pd.factorize(text)
    return tidy_keys(pd.Series(distinct), real).take(codes).set_axis(text.index)


def _padded(column: str, part: pd.Series, position: int) -> pd.Series:
    """Pad one part of a census code with zeros, to the width that its name or its position implies."""
    decimal = part.str.fullmatch(r"\d+\.\d\d?")
    if decimal.any():
        part = _tract_codes(part)
    longest = int(part.str.len().where(part.str.isdigit(), 0).max())
    named = [width for pattern, width in CENSUS_PARTS.values() if pattern.fullmatch(words(column))]
    by_position = (2, 3, 6, 1)[position] if position < len(CENSUS_PARTS) else 0
    return part.str.zfill(max(longest, named[0] if named else by_position))


def is_serial(keys: pd.Series) -> bool:
    """Whether keys merely number the rows, from 0 or 1."""
    if keys.empty or not keys.str.fullmatch(r"\d{1,7}").all():
        return False
    numbers = keys.astype(int)
    return bool(numbers.min() <= 1 and numbers.max() - numbers.min() + 1 == numbers.nunique())


def is_census_code(key: KeyColumns) -> bool:
    """Whether a key is named like a whole census code, or is made of several columns."""
    return len(key) > 1 or bool(CODE_NAME.search(words(key[0]))) or key[0] == "id"


class TableKey:
    """One possible key of a table, with its value in each row. `real` are keys that only look like missing values."""

    def __init__(
        self, table: Table, columns: KeyColumns, real: Collection[str] = (), values: pd.Series | None = None
    ) -> None:
        self.columns, self.real = columns, real
        self.leading = columns[0] == table.columns[0]
        self.values = key_values(table, columns, real) if values is None else values
        self.distinct = self.values[self.values != ""].drop_duplicates()
        self._matches: dict[TableKey, pd.Series] = {}

    @classmethod
    def of_areas(cls, table: Table, columns: KeyColumns) -> Self:
        """A key of the boundaries. It is cached with the table."""
        worded = [table.cells[column] for column in columns if table.cells[column].dtype == "str"]
        return table.cached(
            ("areas", columns),
            lambda: cls(table, columns, {key for it in worded for key in keys_spelt_like_missing(it)}),
        )

    @classmethod
    def of_table(cls, table: Table, columns: KeyColumns, real: Collection[str] = ()) -> Self:
        """A key of a table. It is cached with the table."""
        return table.cached(("keys", columns, frozenset(real)), lambda: cls(table, columns, real))

    def matched_to(self, areas: "TableKey") -> pd.Series:
        """The key of the areas that each distinct key names, or NaN. It is cached."""
        if areas not in self._matches:
            nothing = self.distinct.mask(self.distinct.notna())
            self._matches[areas] = (
                match_keys(self.distinct, areas.distinct) if self.may_match(areas) else nothing
            )
        return self._matches[areas]

    def spelt_as(self, found: pd.Series) -> pd.Series:
        """Each row's key, spelt as in the boundaries where `found` has an area for it."""
        spelling = pd.Series(found.fillna(self.distinct).array, index=self.distinct)
        return self.values.map(spelling).astype("str").fillna("")

    @cached_property
    def serial(self) -> bool:
        """Whether the keys merely number the rows."""
        return is_serial(self.distinct)

    @cached_property
    def codes(self) -> set[str] | None:
        """The keys without leading zeros, if nearly all are digits."""
        if self.distinct.str.isdigit().mean() > 0.9:
            return set(self.distinct.str.lstrip("0").tolist())
        return None

    def may_match(self, other: "TableKey") -> bool:
        """Whether any keys could match the other's. This quick test spares most pairs the full comparison."""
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
