"""The guesses that every kind of layout in `reshaping` may use to recognise a table."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import pandas as pd

from ..data_settings import DataSettings, TableSettings
from ..join.keys import match_keys
from ..join.table_keys import TableKey
from ..labels.levels import PART_NAMES, PERIOD_NAME, STRATUM_NAME
from ..read.files import Files
from ..read.table import Table, words
from .joins.candidates import candidate_keys
from .joins.respellings import find_respellings
from .period_styles import look_like_periods

HALF = 0.5


@dataclass(frozen=True, eq=False)
class LayoutClues:
    """The `Clues` for one table. That protocol says what each method answers."""

    spec: TableSettings
    data: DataSettings
    files: Files
    boundaries: Table

    @property
    def area_count(self) -> int:
        return len(self.boundaries.cells)

    def naming_areas(self, labels: Sequence[str]) -> list[str]:
        written = pd.Series(labels, dtype="str")
        return max((_matched(written, key) for key in self._area_keys()), key=len, default=[])

    def has_column_of_areas(self, table: Table, ignored: Collection[str]) -> bool:
        area_keys = self._area_keys()
        for columns in candidate_keys(table):
            if columns[0] in ignored:
                continue
            key = TableKey.of_table(table, columns)
            share = max((key.matched_to(it).nunique() / len(it.distinct) for it in area_keys), default=0)
            if share >= HALF and not key.serial:
                return True
        return False

    def describes_rows(self, table: Table, column: str) -> bool:
        name, labels = words(column), table.text(column)
        if any(pattern.search(name) for pattern in (PERIOD_NAME, STRATUM_NAME, *PART_NAMES.values())):
            return True
        counts_up = (pd.to_numeric(labels, errors="coerce").diff() == 1).mean() > HALF
        years = labels.str.len().isin((4, 6, 8)).all() and look_like_periods(labels.unique().tolist())
        return bool(counts_up or (years and labels.is_monotonic_increasing))

    def _area_keys(self) -> list[TableKey]:
        """The possible keys of the boundaries, except those that only number the rows."""
        keys = (TableKey.of_areas(self.boundaries, columns) for columns in candidate_keys(self.boundaries))
        return [key for key in keys if not key.serial]


def _matched(labels: pd.Series, areas: TableKey) -> list[str]:
    found = match_keys(labels, areas.distinct)
    found, _ = find_respellings(labels, areas.distinct, found, case_list=False, curtailed=False)
    return labels[found.notna()].tolist()
