"""Which columns join a table to the boundaries, and why a join fails."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ..errors import InputError, Question, listed, quoted
from ..read.table import Remarks, Table, among, plain, words
from ..spec import TableSettings
from .keys import KEY_NAME, Key, candidates, is_census_code, is_serial, key_values, match, rounded
from .vintages import COUNTY_DIGITS, TRACT_DIGITS
from .vintages import vintage_warning as vintage_warning

NEARLY = 0.8


class Keys:
    """The values of one possible key of a table."""

    def __init__(self, table: Table, columns: Key) -> None:
        self.columns = columns
        self.values = key_values(table, columns)
        self.distinct = self.values[self.values != ""].drop_duplicates()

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

    def pairs(self) -> set[tuple[int, int]]:
        """(First row of the table, first row of the boundaries) of each match."""
        first = pd.Series(self.areas.distinct.index, index=self.areas.distinct)
        return set(self.found.dropna().map(first).items())


def link(
    table: Table, spec: TableSettings, layer: Table, options: list[Keys], roles: set[str], remarks: Remarks
) -> Link:
    """Find the best pair of keys. `options` are those of the boundaries; columns in `roles` are not guessed."""
    if spec.key:
        own = [tuple(table.column(column) for column in spec.key)]
    else:
        own = [key for key in candidates(table) if not roles & {plain(column) for column in key}]
    if spec.areas_key:
        options = [Keys(layer, tuple(layer.column(column) for column in spec.areas_key))]
    links: list[Link] = []
    for columns in own:
        keys = Keys(table, columns)
        nothing = keys.distinct.mask(keys.distinct.notna())
        links += [
            Link(keys, areas, match(keys.distinct, areas.distinct) if keys.may_match(areas) else nothing)
            for areas in options
        ]
        if any(_beyond_doubt(found, len(layer.cells)) for found in links):
            break
    if not links:
        raise InputError(f"No column of {table.name} looks like the key of an area. Choose its key.")
    best = max(links, key=lambda found: found.trust)
    suspect = best if best.size > 1 else links[0]
    _refuse_rounded(table, suspect)
    if best.trust < NEARLY * len(best.own.distinct):
        for keys in dict.fromkeys(found.own for found in links if found.own.named):
            _refuse_rounded(table, max((found for found in links if found.own is keys), key=lambda f: f.size))
    if not best.size:
        raise _no_match(table, layer, links[0])
    _ask_if_tied(table, layer, best, links)
    if best.areas.serial and not best.same_name and not (spec.areas_key or len(options) == 1):
        remarks.warnings.append(
            f"{table.name} was joined by {best.own} to {best.areas}, which only numbers the areas. "
            "Check on the map that both files number them alike."
        )
    remarks.notes.append(f"{table.name} was joined by {best.own} to {best.areas} of {layer.name}.")
    return best


def _beyond_doubt(found: Link, areas: int) -> bool:
    complete = found.size >= 0.95 * min(len(found.own.distinct), areas)
    return complete and found.trust >= found.size > areas / 2


def _ask_if_tied(table: Table, layer: Table, best: Link, links: list[Link]) -> None:
    """Two columns of the boundaries that match equally well may still pair the rows differently."""
    tied = [found for found in links if found.own is best.own and found.trust == best.trust]
    if len(tied) > 1 and any(found.pairs() != best.pairs() for found in tied[1:]):
        raise Question(
            f"{best.own} of {table.name} matches several columns of {layer.name}, and they pair the rows "
            "differently. Which identifies the same areas?",
            "tables.areas_key",
            {found.areas.columns: ",".join(found.areas.columns) for found in tied},
        )


def _refuse_rounded(table: Table, found: Link) -> None:
    """Name a spreadsheet's rounding as the cause. Short notation that still matches one to one is exact."""
    column, keys = found.own.columns[0], found.own.distinct
    if found.size == len(keys) and found.size > 1 and not found.own.values.duplicated().any():
        return
    damaged = rounded(table.text(column))
    unmatched = keys[found.found.isna()]
    if damaged.any():
        exact = damaged.mean() < 0.5 and not among(found.own.values[damaged], unmatched).any()
    else:  # Saved once more, 5.1E+10 becomes 51000000000.
        damaged = found.own.values.str.fullmatch(r"\d{4,}00000")
        exact = damaged.mean() < NEARLY or not found.own.values.duplicated().any() or unmatched.empty
    if not exact:
        raise rounding_error(table, column, damaged)


def rounding_error(table: Table, column: str, damaged: pd.Series) -> InputError:
    return InputError(
        f"The keys in column {quoted(column)} of {table.name} were rounded by a spreadsheet "
        f"({table.examples(column, damaged)}), and their last digits are lost. Use the file as it was "
        "downloaded, or export it again with that column formatted as text."
    )


def _no_match(table: Table, layer: Table, first: Link) -> InputError:
    lengths = [keys.distinct.str.len().median() for keys in (first.own, first.areas)]
    hint = "Check that both cover the same place and the same kind of area, and choose the key of each."
    if sorted(lengths) == [COUNTY_DIGITS, TRACT_DIGITS]:
        hint = "One seems to hold counties and the other tracts. Use files of the same kind of area."
    nothing = first.own.distinct[:0]
    hint = vintage_warning(table.name, first.own.distinct, first.areas.distinct, nothing) or hint
    return InputError(
        f"No key of {table.name} matches an area of {layer.name}. {first.own} has "
        f"{listed(first.own.distinct[:3])}; {first.areas} of the boundaries has "
        f"{listed(first.areas.distinct[:3])}. {hint}"
    )
