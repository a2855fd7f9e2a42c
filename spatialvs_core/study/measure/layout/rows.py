"""Which rows of a source are used, and how they relate to areas, periods and strata."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ....notices import Notices
from ...errors import InputError, Question, counted, listed, quoted
from ...join.sources import Source
from ...join.strata import says_total
from ...ledger import DUPLICATED, MISSING, NO_ROW, Ledger
from ...read.numbers import Numbers, read_numbers, refuse_unreadable
from ...read.table import among
from ...spec import DataSettings
from .axes import MAX_DUPLICATED_SHARE, Axis, combined, find_axes, judge, period_labels, unlabelled_totals
from .columns import parts_among
from .larger_areas import larger_areas
from .measures import refuse_mixed_counts, refuse_mixed_covariate


@dataclass
class Uses:
    """The columns of one source, by role. `cases` is None unless it holds cases, and empty for a case list."""

    cases: list[str] | None = None
    population: list[str] = field(default_factory=list)
    expected: list[str] = field(default_factory=list)
    covariates: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        return [*(self.cases or ()), *self.population, *self.expected, *self.covariates, *self.others]


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of a source that are used, and how they are arranged.

    Attributes
    ----------
    uses : Uses
        The columns by role, without those that are totals of others.
    figures : dict
        The numbers of each column of cases, people or expected counts.
    keys, parts : Series
        The key of each used row, and the place that it was written for, which differs only after a crosswalk.
    axes : list of Axis
        The columns of periods and strata.
    conflicts : Index
        Keys with differing rows that nothing tells apart.
    strays, copies, totals : Index
        Rows that belong to no area, exact repeats of a used row, and sums over several areas.
    wholes : Index
        Rows that give the same areas' figures in fewer pieces, where the table has totals for each area.
    """

    source: Source
    uses: Uses
    figures: dict[str, Numbers]
    keys: pd.Series
    parts: pd.Series
    axes: list[Axis]
    conflicts: pd.Index
    strays: pd.Index
    copies: pd.Index
    totals: pd.Index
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
    def strata(self) -> list[Axis]:
        return [axis for axis in self.axes if axis.kind != "period"]

    def numbers(self, column: str, codes: tuple[str, ...], notices: Notices) -> Numbers:
        """A column over all the source's rows. Text in a used row is an error."""
        numbers = self.figures.get(column) or read_numbers(self.source.table, column, codes)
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
        """A covariate of a county may serve each of its tracts; a count may not. Returns the areas that share."""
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

    def any_by_area(self, flags: pd.Series) -> pd.Series:
        """Which areas have a flagged row."""
        return among(self.source.area_keys, self.keys[flags[self.keys.index]])


def arrange(source: Source, uses: Uses, data: DataSettings, notices: Notices) -> Rows:
    """Work out how a source's rows relate to areas."""
    table, matched = source.table, source.matched
    figures = {
        column: read_numbers(table, column, data.missing_codes, count=column not in uses.expected)
        for column in (*(uses.cases or ()), *uses.population, *uses.expected)
    }
    cases, counts = _summed(source, uses.cases or [], figures, "cases", notices)
    population, people = _summed(source, uses.population, figures, "population", notices)
    if people is None and len(uses.expected) == 1:
        people = figures[uses.expected[0]].values
    uses = Uses(uses.cases and cases, population, uses.expected, uses.covariates, uses.others)

    places = source.row_keys if source.parts is None else source.parts
    worded = says_total(table, ~matched).reindex(matched.index, fill_value=False)
    parts = places[matched]
    unkeyed = (~matched & ~worded & (source.row_keys == "")).sum()
    if not source.spec.case_list and unkeyed >= len(parts) and parts.is_unique:
        raise InputError(
            f"Half or more of the rows of {source.name} have no key, as happens when merged cells are saved as "
            "text. Use the workbook itself, or choose a key that every row has."
        )
    axes = find_axes(source, parts, {*uses.columns, *source.key}, data.period)
    rows, wholes = matched.index[~worded], matched.index[:0]
    if not source.spec.case_list:
        axes = judge(source, axes, parts, counts, people, notices)
        rows, wholes = _without_repeated_levels(places[rows], matched, axes, data.over_time)
    used = places[rows[matched[rows]]]
    if counts is not None and source.spec.duplicates == "sum":
        refuse_mixed_counts(source, used, axes, cases[0], counts)
    for column in uses.covariates if not figures and source.position is not None else ():
        refuse_mixed_covariate(source, used, axes, column, data.missing_codes)
    axes = [axis for axis in axes if axis.kind != "unknown"]

    cell = pd.Series(combined(np.zeros(len(rows)), *(axis.levels[rows] for axis in axes)), index=rows)
    larger = (
        rows[:0]
        if source.position is None
        else larger_areas(source, places[rows], cell.to_numpy(), counts, people)
    )
    if len(totals := larger.union(worded.index[worded])):
        notices.note(
            "skipped-rows",
            f"{source.name}: totals of several areas, the first in row {table.origin.at[totals[0], 'row']}, "
            "are not areas and were skipped.",
        )
    rows = rows.drop(larger)
    if source.spec.duplicates == "sum" and counts is not None:
        rows = rows.drop(unlabelled_totals(source, combined(places[rows], cell[rows]), counts[rows], notices))
    parts, strays = places[rows[matched[rows]]], rows[~matched[rows]]
    holds_cases = uses.cases is not None
    copies, conflicts = _repeats(
        source, parts, cell[parts.index].to_numpy(), uses.columns, holds_cases, notices
    )
    parts = parts.drop(copies)
    if len(wholes) and (len(copies) or len(larger[matched[larger]])):
        wholes = wholes[:0]  # They may be repeated as the parts are.
    keys = source.row_keys[parts.index]
    return Rows(source, uses, figures, keys, parts, axes, conflicts, strays, copies, totals, wholes)


def _summed(
    source: Source, columns: list[str], figures: dict[str, Numbers], setting: str, notices: Notices
) -> tuple[list[str], pd.Series | None]:
    """The columns that may be added, and their sum in each row."""
    if len(columns) < 2:
        return columns, figures[columns[0]].values if columns else None
    values = pd.DataFrame({column: figures[column].values for column in columns})
    columns = parts_among(source.table, values[source.matched], setting, notices)
    return columns, values[columns].sum(axis=1, skipna=False)


def _without_repeated_levels(
    places: pd.Series, matched: pd.Series, axes: list[Axis], over_time: bool
) -> tuple[pd.Index, pd.Index]:
    """The rows that break each area's figures down the furthest, and those that do so the least."""
    if not any(axis.verdict.repeats for axis in axes):
        return places.index, places.index[:0]
    for axis in axes:
        partial = [label for label in axis.verdict.repeats if label != axis.verdict.whole]
        places = places[~axis.levels[places.index].isin(partial)]
    totalled = [axis for axis in axes if axis.verdict.whole is not None]
    if not totalled:
        return places.index, places.index[:0]
    whole = pd.DataFrame({axis: axis.levels[places.index] == axis.verdict.whole for axis in totalled})

    def breakdown(apart: list[Axis], finest: bool) -> pd.Index:
        """One breakdown for each area and each level of `apart`, whose own totals are set aside."""
        rows = places.index[~whole[[axis for axis in apart if axis in whole]].any(axis=1)]
        unit = combined(places[rows], *(axis.levels[rows] for axis in apart))
        pattern = combined(*(whole.loc[rows, axis] for axis in totalled))
        merit = pd.Series(whole.loc[rows].sum(axis=1).to_numpy() * len(rows) - np.bincount(pattern)[pattern])
        merit = merit * 2 ** len(totalled) + pattern
        return rows[merit == merit.groupby(unit).transform("min" if finest else "max")]

    plain = [axis for axis in axes if axis not in totalled]
    periods = [axis for axis in totalled if axis.kind == "period"]
    # Of a year and its quarters, the quarters may be absent in some years; a column of years stays apart.
    years = periods if not any(axis.kind == "period" for axis in plain) else []
    finest = breakdown(plain + years[:1], finest=True)
    coarsest = breakdown(plain + (periods if over_time else []), finest=False)
    return finest, coarsest[matched[coarsest]]


def _repeats(
    source: Source, keys: pd.Series, cell: np.ndarray, used: list[str], counts: bool, notices: Notices
) -> tuple[pd.Index, pd.Index]:
    """The rows that only repeat another, and the keys whose rows disagree."""
    table, spec, nothing = source.table, source.spec, keys.index[:0]
    place = pd.Series(combined(keys, cell), index=keys.index)
    if spec.case_list or not (repeated := place.duplicated(keep=False)).any():
        return nothing, pd.Index([])
    in_layer = source.position is None
    # Two rows of cases that differ in any column, such as the disease, are not one row entered twice.
    compared = (
        [column for column in table.columns if column not in source.key] if counts and not in_layer else used
    )
    content = pd.concat(
        [place[repeated], table.cells.loc[keys.index[repeated], compared]], axis=1, ignore_index=True
    )
    copies = content.index[content.duplicated()]
    if spec.duplicates == "sum":
        notices.note("summed-rows", f"Rows of {source.name} with the same key were added up.")
        return (copies if in_layer else nothing), pd.Index([])
    rest = place.drop(copies)
    conflicts = pd.Index(keys[rest.index[rest.duplicated()]].unique())
    doubtful = keys[repeated].nunique() if counts and not in_layer else len(conflicts)
    if spec.duplicates is None and doubtful > max(2, MAX_DUPLICATED_SHARE * keys.nunique()):
        groups = table.cells.loc[keys.index[repeated][:5000]].groupby(keys)
        differing = [c for c in table.columns[:100] if c not in used and (groups[c].nunique() > 1).any()]
        hint = f" They differ in {listed(differing)}." if differing else ""
        raise Question(
            f"{source.name} has several rows for one area, such as {listed(keys[repeated].unique(), 2)}.{hint} "
            "If they are years or groups of people, name the columns that say so (--period, --strata); if "
            "only some are wanted, choose them (--where). Otherwise, what is to be done with them?",
            "tables.duplicates",
            {"sum": "add up the rows of each area", "exclude": "leave out areas whose rows disagree"},
        )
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
