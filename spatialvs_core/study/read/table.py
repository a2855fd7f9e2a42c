"""A table as read from a file, before any column has a role."""

import difflib
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...notices import Notices
from ..errors import InputError, listed, quoted

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns, each of numbers or of trimmed text in which "" is an empty cell.

    Attributes
    ----------
    origin : DataFrame
        `file` and `row` (counted from 1) of each row of `cells`.
    decimal : str or None
        The decimal mark, when the user has stated it.
    usual_decimal : str or None
        The mark that the file's format suggests, when its numbers do not tell.
    footnotes : tuple of str
        The lines of titles and notes that stood around the table.
    omits : frozenset
        "suppressed" and "zero", where the file itself says that it leaves out such rows.
    suppression_range : tuple or None
        The least and greatest count that the file's publisher is known to suppress.
    implied : dict
        The `key`, `period` and `strata` that the format itself lays down.
    found : dict
        The `encoding`, `delimiter` and `header_row` that it was read with, where the format has them.
    aliases : dict
        Another name for a column, such as that of one which was turned into rows -> the column.
    """

    name: str
    cells: pd.DataFrame
    origin: pd.DataFrame
    labels: dict[str, str] = field(default_factory=dict)
    notices: Notices = field(default_factory=Notices)
    decimal: str | None = None
    usual_decimal: str | None = None
    footnotes: tuple[str, ...] = ()
    omits: frozenset[str] = frozenset()
    suppression_range: tuple[float, float] | None = None
    implied: dict[str, tuple[str, ...]] = field(default_factory=dict)
    found: dict[str, Any] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)

    @classmethod
    def from_frame(cls, name: str, frame: pd.DataFrame) -> Self:
        """Make a table of a frame, for formats whose columns have types."""
        names = unique_names(str(column) for column in frame.columns)
        columns = {new: _typed(frame.iloc[:, position]) for position, new in enumerate(names)}
        cells = pd.DataFrame(columns, index=pd.RangeIndex(len(frame)))
        return cls(name, cells, pd.DataFrame({"file": name, "row": cells.index + 1}))

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def cached(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Compute something from this table alone, once. Interpreting it and applying the Reading both ask."""
        if key not in self._memory:
            self._memory[key] = compute()
        value: Value = self._memory[key]
        return value

    @cached_property
    def _memory(self) -> dict[Hashable, Any]:
        return {}

    def find(self, name: str) -> str | None:
        """The column of that name, allowing for letter case and stray spaces."""
        if name in self.cells:
            return name
        alike = [column for column in self.cells if plain(column) == plain(name)]
        return alike[0] if len(alike) == 1 else self.aliases.get(plain(name))

    def column(self, name: str) -> str:
        """As `find`, but a missing column is an error."""
        if (found := self.find(name)) is None:
            raise missing_column(name, self.name, self.columns)
        return found

    def twin(self, column: str) -> str:
        """The column with the codes of a column's labels, or the labels of its codes; or else the column itself."""
        return self.find(codes_column(column)) or self.find(labels_column(column)) or column

    def text(self, column: str) -> pd.Series:
        """A column as text. Whole numbers have no decimal point."""
        return as_text(self.cells[column])

    def rows(self, keep: pd.Series | pd.Index) -> Self:
        """The table with only some rows."""
        return replace(self, cells=self.cells.loc[keep], origin=self.origin.loc[keep])

    def examples(self, column: str, wrong: pd.Series) -> str:
        """The first few offending cells with their row numbers, for a message."""
        index = wrong.index[wrong]
        values = as_text(self.cells.loc[index[:3], column])
        origin = self.origin.loc[index[:3]]
        rows = origin["row"].astype("str") + (" of " + origin["file"]).where(origin["file"] != self.name, "")
        shown = ", ".join(f"{quoted(value)} in row {row}" for value, row in zip(values, rows, strict=True))
        return shown + (" and others" if len(index) > 3 else "")


def among(values: pd.Series, others: pd.Series | pd.Index) -> pd.Series:
    """As `values.isin(others)` for text, but without the loop in Python that pandas makes over `others`."""
    texts = [pa.array(pd.array(part, dtype="str"), pa.large_string()) for part in (values, others)]
    return pd.Series(np.asarray(pc.is_in(*texts), dtype=bool), index=values.index)


def plain(name: str) -> str:
    """A name in the form in which names are compared: lower case, with single spaces."""
    return " ".join(name.split()).casefold()


def words(name: str) -> str:
    """A column name as lower-case words: "AgeGroup_2" gives "age group 2"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def codes_column(column: str) -> str:
    """The name of the column that holds the codes, where `column` holds a file's labels."""
    return f"{column} (code)"


def labels_column(column: str) -> str:
    """The name of the column that holds the labels, where `column` holds a file's codes."""
    return f"{column} (label)"


def missing_column(name: str, where: str, columns: Sequence[str]) -> InputError:
    """The error for a column that is not there, with the likeliest intended names."""
    by_plain = {plain(column): column for column in columns}
    close = [by_plain[match] for match in difflib.get_close_matches(plain(name), by_plain, n=3, cutoff=0.7)]
    hint = (
        f"Did you mean {' or '.join(map(quoted, close))}?" if close else f"Choose from {listed(columns, 25)}."
    )
    return InputError(f"There is no column {quoted(name)} in {where}. {hint}")


def unique_names(names: Iterable[str]) -> list[str]:
    """Trim column names, name the blank ones by position, and number repeats."""
    taken: dict[str, None] = {}
    for position, written in enumerate(names, 1):
        name = base = " ".join(written.split()) or f"Column {position}"
        copy = 1
        while name in taken:
            copy += 1
            name = f"{base} ({copy})"
        taken[name] = None
    return list(taken)


def cell_text(value: object) -> str:
    """One typed value as text that reads back as the same value."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float):
        if not np.isfinite(value):
            return ""
        if value.is_integer():
            return str(int(value))
        text = repr(float(value))
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return str(value).strip()


def as_text(values: pd.Series) -> pd.Series:
    """A column of any type as text."""
    if values.dtype == "str":
        return values
    if values.dtype.kind in "iu":
        return values.astype("str").fillna("")
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    texts = pd.array([cell_text(value) for value in distinct.tolist()], dtype="str")
    return pd.Series(texts.take(codes), index=values.index)


def _typed(values: pd.Series) -> pd.Series:
    values = values.reset_index(drop=True)
    if values.dtype.kind in "iu" and not values.hasnans:
        return values.astype("int64")
    if values.dtype.kind in "iuf":
        return values.astype("float64")
    if values.dtype == "str":
        return values.fillna("").str.strip()
    return pd.Series([cell_text(value) for value in values.tolist()], dtype="str")
