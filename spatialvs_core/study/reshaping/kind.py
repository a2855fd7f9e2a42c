"""What a kind of layout must say: how it is recognised, made into a long table, and put in words."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import ClassVar, Protocol

from ..data_settings import DataSettings, TableSettings
from ..read.files import Files
from ..read.readers import read_table
from ..read.table import Table

AREA_COLUMN, VALUE_COLUMN = "Area", "Value"  # The names of the columns that reshaping adds.
MIN_AREAS = 3  # Fewer columns or sheets than this may be named like areas by chance.


class Clues(Protocol):
    """What `interpret` hands to a kind of layout to recognise it by. Only a study with boundaries has them."""

    @property
    def spec(self) -> TableSettings: ...

    @property
    def data(self) -> DataSettings: ...

    @property
    def files(self) -> Files: ...

    @property
    def area_count(self) -> int:
        """The number of rows of the boundaries."""

    def naming_areas(self, labels: Sequence[str]) -> list[str]:
        """Those of some labels that are keys of areas."""

    def has_column_of_areas(self, table: Table, ignored: Collection[str]) -> bool:
        """Whether a column of the table, other than the `ignored` ones, holds the keys of half the areas or more."""

    def describes_rows(self, table: Table, column: str) -> bool:
        """Whether a column of numbers gives each row's period or stratum, and so holds no values."""


class LayoutKind(ABC):
    """One way to lay a table out. Its *parts* are the names of the columns or sheets that are reshaped.

    A layout that spans a file's sheets overrides `recognise_file` and `read`. One that lies within a table
    overrides `recognise_table` and `reshape`. Only recognising may guess: the parts are saved in the Reading, and
    must always give the same table.
    """

    name: ClassVar[str]  # Saved in Readings, so it must never change.
    # Whether `reshape` gathers the values into a new column, for which the file has no name.
    makes_value_column: ClassVar[bool] = False

    def recognise_file(self, clues: Clues) -> Sequence[str]:
        """The parts, if the file has this layout; otherwise nothing. It is asked before any table is read."""
        return ()

    def recognise_table(self, table: Table, clues: Clues) -> Sequence[str]:
        """The parts, if the table has this layout; otherwise nothing."""
        return ()

    def is_ruled_out(self, table: Table, spec: TableSettings) -> bool:
        """Whether the user's settings say that the table is to be taken as it is, whatever it looks like."""
        return False

    def read(self, spec: TableSettings, parts: Sequence[str], files: Files) -> Table:
        """Read the file as one table."""
        return read_table(spec, files)

    def reshape(self, table: Table, parts: Sequence[str], value_column: str) -> Table:
        """Make a long table of what `read` gave. `value_column` is the name for a new column of values."""
        return table

    @abstractmethod
    def describe(self, parts: Sequence[str]) -> str:
        """The layout in words, as a line of "How it is read"."""

    def describe_values(self, parts: Sequence[str]) -> str:
        """Where the new column of values comes from, to follow "20,225 cases (from"; "" if there is none."""
        return ""
