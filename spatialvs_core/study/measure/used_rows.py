"""Which rows of a source are used, and how they relate to areas, periods and strata."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...notices import Notices
from ..data_settings import DataSettings
from ..errors import InputError, asking_about_table, counted, listed, quoted
from ..join.sources import Source, Sources
from ..labels.levels import combination_codes
from ..ledger import DUPLICATED, MISSING, NO_ROW, Ledger
from ..read.numbers import Numbers, read_figures, refuse_unreadable
from ..read.table import among
from ..reading import Columns, Layout
from .row_axes import RowAxis, period_labels, without_repeated_levels

FIGURE_ROLES = ("cases", "population", "expected")


@dataclass(frozen=True, eq=False)
class UsedRows:
    """The rows of a source that are used, and how they are arranged.

    Attributes
    ----------
    figures : dict
        The numbers of each column of cases, people or expected counts.
    keys, parts : Series
        The key of each used row, and the place that it was written for, which differs only in a merged area.
    axes : list of RowAxis
        The columns of periods and strata.
    conflicts : Index
        Keys with differing rows that nothing tells apart.
    unmatched, copies, totals, subtotals : Index
        The other rows: those that belong to no area, exact repeats of a used row, sums over several areas, and
        sums over an area's periods or strata.
    wholes : Index
        Rows that give the same areas' figures in fewer pieces, where the table has totals for each area.
    """

    source: Source
    layout: Layout
    figures: dict[str, Numbers]
    keys: pd.Series
    parts: pd.Series
    axes: list[RowAxis]
    conflicts: pd.Index
    unmatched: pd.Index
    copies: pd.Index
    totals: pd.Index
    subtotals: pd.Index
    wholes: pd.Index

    @cached_property
    def present(self) -> pd.Series:
        """Which areas have a row."""
        return among(self.source.area_keys, self.keys)

    @cached_property
    def period(self) -> pd.Series:
        """The period of each of the table's rows; "" throughout when it has none."""
        return period_labels(self.axes, self.source.table.cells.index)

    @property
    def strata(self) -> list[RowAxis]:
        """The axes that are not of periods."""
        return [axis for axis in self.axes if axis.kind != "period"]

    def numbers(self, column: str, codes: tuple[str, ...], notices: Notices) -> Numbers:
        """Read a column as numbers, over all the source's rows. Text in a used row raises a question."""
        numbers = self.figures.get(column) or read_figures(
            self.source.table, column, codes, False, self.layout.decimal_marks.get(column)
        )
        refuse_unreadable(self.source.table, column, numbers.unreadable[self.keys.index], codes)
        notices.extend(numbers.notices)
        return numbers

    def refuse_negative(self, column: str, values: pd.Series) -> None:
        negative = values[self.keys.index] < 0
        if negative.any():
            raise InputError(
                f"Column {quoted(column)} of {self.source.name} cannot be negative, but has "
                f"{self.source.table.examples(column, negative)}. If that is how the file writes a missing "
                "value, add it to the missing-value codes (missing_codes, or --missing-codes)."
            )

    def exclude_shared(self, ledger: Ledger) -> pd.Series:
        """Leave out the areas that share a key, and return them.

        A covariate of a county may serve each of its tracts, but a count may not.
        """
        source = self.source
        shared = source.area_keys.duplicated(keep=False) & self.present
        if shared.any() and shared[self.present].all():
            raise InputError(
                f"Each key of {source.name} matches several areas of the boundaries. Use boundaries of the same "
                f"kind of area, or merge them by making {listed(source.areas_key)} their id (areas_id)."
            )
        ledger.exclude(shared, DUPLICATED, source.name, "Its key is shared with another area")
        return shared

    def require(self, column: str, missing: np.ndarray, ledger: Ledger) -> None:
        """Leave out what has no row, or is `missing`: by area, or by area and period."""
        name = self.source.name
        if missing.all():
            raise InputError(
                f"Column {quoted(column)} of {name} has no values for these areas. Choose another."
            )
        ledger.exclude(~self.present, NO_ROW, name, "")
        ledger.exclude(missing, MISSING, name, f"No value of {column}")

    def columns_of(self, role: str) -> list[str]:
        """The columns that are added up for "cases", "population" or "expected"."""
        entry: Columns | None = getattr(self.layout, role)
        return list(entry.names) if entry else []


RowsBySource = dict[Source, UsedRows]


def select_rows(
    sources: Sources, layouts: Sequence[Layout], data: DataSettings, notices: Notices
) -> RowsBySource:
    """Apply each layout to its source, to find the rows that are used."""
    rows_by_source = {}
    for layout in layouts:
        with asking_about_table(layout.table):
            rows_by_source[sources.at(layout.table)] = _select_rows_of(
                sources.at(layout.table), layout, data, notices
            )
    return rows_by_source


def _select_rows_of(source: Source, layout: Layout, data: DataSettings, notices: Notices) -> UsedRows:
    """Sort one source's rows into those that are used and those that are not, as its layout says."""
    table, matched, places = source.table, source.matched, source.places
    figures = {
        column: read_figures(
            table, column, data.missing_codes, role != "expected", layout.decimal_marks.get(column)
        )
        for role in FIGURE_ROLES
        if (entry := getattr(layout, role))
        for column in (*entry.names, *entry.skipped)
    }
    axes = [RowAxis.of(table, entry) for entry in layout.levels]
    totals = matched.index[:0]
    if layout.totals:
        totals = matched.index[
            among(places, pd.Index(layout.totals.keys)) | matched.index.isin(layout.totals.rows)
        ]
    others = places.drop(totals) if len(totals) else places
    rows, wholes = without_repeated_levels(others, axes, data.over_time)
    if len(wholes):  # Of a place that is on no map only the total matters, since its parts may be suppressed.
        inside = matched[wholes].to_numpy()
        rows, wholes = rows[matched[rows]].union(wholes[~inside]), wholes[inside]
    subtotals = others.index.difference(rows) if len(rows) < len(others) else rows[:0]
    axes = [axis for axis in axes if axis.kind != "other"]

    inside = matched[rows].to_numpy()
    parts, unmatched = places[rows[inside]], rows[~inside]
    copies, conflicts = _copies_and_conflicts(source, layout, parts, axes, notices)
    parts = parts.drop(copies) if len(copies) else parts
    if len(copies) or matched[totals].any():
        wholes = wholes[:0]  # They may be repeated as the parts are.
    keys = source.row_keys[parts.index]
    return UsedRows(
        source, layout, figures, keys, parts, axes, conflicts, unmatched, copies, totals, subtotals, wholes
    )


def _copies_and_conflicts(
    source: Source, layout: Layout, keys: pd.Series, axes: list[RowAxis], notices: Notices
) -> tuple[pd.Index, pd.Index]:
    """The rows that only repeat another, and the keys whose rows disagree."""
    table, spec, nothing = source.table, source.spec, keys.index[:0]
    if spec.case_list:
        return nothing, pd.Index([])
    place = pd.Series(combination_codes(keys, *(axis.levels[keys.index] for axis in axes)), index=keys.index)
    if not (repeated := place.duplicated(keep=False)).any():
        return nothing, pd.Index([])
    in_layer = source.position is None
    # Two rows of cases that differ in any column, such as the disease, are not one row entered twice.
    every_column = [column for column in table.columns if column not in source.key]
    compared = every_column if layout.cases and not in_layer else layout.columns
    content = pd.concat(
        [place[repeated], table.cells.loc[keys.index[repeated], compared]], axis=1, ignore_index=True
    )
    copies = content.index[content.duplicated()]
    if spec.duplicates == "sum":
        notices.note("summed-rows", f"Rows of {source.name} with the same key were added up.")
        return (copies if in_layer else nothing), pd.Index([])
    rest = place.drop(copies)
    conflicts = pd.Index(keys[rest.index[rest.duplicated()]].unique())
    if len(copies) and not in_layer:
        notices.warn(
            "exact-repeats",
            f"{source.name} repeats rows exactly, for {listed(keys[copies].unique())}. Each was counted once.",
        )
    if len(conflicts):
        notices.warn(
            "conflicting-rows",
            f"{source.name} has rows that disagree for {counted(len(conflicts), 'area')}, such as "
            f"{listed(conflicts[:3])}.",
            "If they are parts of one area, add them up (--duplicates sum).",
        )
    return copies, pd.Index(source.row_keys[keys.index[among(keys, conflicts)]].unique())
