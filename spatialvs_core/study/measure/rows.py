"""From a source's rows to one value an area: totals, repeats, periods and strata."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ..errors import InputError, Question, counted, listed, quoted
from ..join.sources import Source
from ..join.strata import find_axes, levels, says_total, total_rows
from ..ledger import DUPLICATED, MISSING, NO_ROW, Ledger
from ..read.numbers import Numbers, read_numbers, refuse_unreadable
from ..read.table import Remarks, among

# Past this share of areas, repeated keys are the table's layout rather than slips in it.
MAX_DUPLICATED_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of a source that are used, and how they are arranged.

    Attributes
    ----------
    keys : Series
        The key of each used row.
    period : Series
        Its period; "" throughout when the table has none.
    strata : DataFrame
        Its level in each stratum column.
    conflicts : Index
        Keys with differing rows that nothing tells apart.
    strays, copies, subtotals : Index
        Rows that belong to no area, exact repeats of a used row, and totals over an area's years or strata.
    """

    source: Source
    keys: pd.Series
    period: pd.Series
    strata: pd.DataFrame
    conflicts: pd.Index
    strays: pd.Index
    copies: pd.Index
    subtotals: pd.Index

    @cached_property
    def present(self) -> pd.Series:
        """Which areas have a row."""
        return among(self.source.area_keys, self.keys)

    def numbers(self, column: str, codes: tuple[str, ...], remarks: Remarks, count: bool = False) -> Numbers:
        """A column over all the source's rows. Text in a used row is an error."""
        numbers = read_numbers(self.source.table, column, codes, count)
        refuse_unreadable(self.source.table, column, numbers.unreadable[self.keys.index])
        remarks.add(numbers.remarks)
        return numbers

    def refuse_negative(self, column: str, values: pd.Series) -> None:
        negative = values[self.keys.index] < 0
        if negative.any():
            raise InputError(
                f"Column {quoted(column)} of {self.source.name} cannot be negative, but has "
                f"{self.source.table.examples(column, negative)}. Correct those cells or, if that is how the "
                "file writes a missing value, add it to the missing-value codes (missing_codes)."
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

    def require(self, column: str, values: pd.Series, ledger: Ledger) -> None:
        name = self.source.name
        if values.isna().all():
            raise InputError(
                f"Column {quoted(column)} of {name} has no values for these areas. Choose another."
            )
        ledger.exclude(~self.present, NO_ROW, name, "")
        ledger.exclude(values.isna(), MISSING, name, f"No value of {column}")

    def any_by_area(self, flags: pd.Series) -> pd.Series:
        """Which areas have a flagged row."""
        return among(self.source.area_keys, self.keys[flags[self.keys.index]])

    def sum_by_area(self, values: pd.Series) -> pd.Series:
        """The sum of the known values of each area; NaN where there are none."""
        return self.source.to_areas(values[self.keys.index].groupby(self.keys).sum(min_count=1))


def arrange(source: Source, used: list[str], counts: bool, remarks: Remarks) -> Rows:
    """Work out how a source's rows relate to areas. `counts` says that its `used` columns hold the cases."""
    table, spec = source.table, source.spec
    matched = source.matched
    strays = matched.index[~matched]
    totals = says_total(table, ~matched)
    if totals.any():
        first = table.origin.at[totals.idxmax(), "row"]
        remarks.notes.append(
            f"{source.name}: totals, the first in row {first}, are not areas and were skipped."
        )
        strays = strays[~totals]
    keys = source.row_keys[matched]
    if not spec.case_list and (source.row_keys[strays] == "").sum() >= len(keys) and keys.is_unique:
        raise InputError(
            f"Half or more of the rows of {source.name} have no key. If each key is written once for several "
            "rows, as with merged cells, fill it in on every row."
        )
    period, strata = ([table.column(name) for name in names] for names in (spec.period, spec.strata))
    if keys.duplicated().any() and source.position is not None and not spec.case_list:
        found = find_axes(table, keys, {*used, *source.key, *period, *strata})
        period, strata = period or found[0], strata or found[1]

    subtotal = pd.Series(False, index=matched.index)
    for column in (*period, *strata):
        if (total := total_rows(table, column)).any():
            subtotal |= total
            remarks.notes.append(
                f"{source.name}: rows whose {quoted(column)} is {listed(table.text(column)[total].unique())} "
                "are totals of other rows, and were skipped."
            )
    subtotals = keys.index[subtotal[keys.index]]
    if len(subtotals) == len(keys) > 0:
        raise InputError(
            f"Every row of {source.name} is a total over one of {listed([*period, *strata])}, so they cannot be "
            "added up. Choose the rows to use (where)."
        )
    keys, strays = keys.drop(subtotals), strays[~subtotal[strays]]
    cell = pd.DataFrame(
        {column: levels(table, column)[keys.index] for column in (*period, *strata)}, index=keys.index
    )
    copies, conflicts = _repeats(source, keys, cell, used, counts, remarks)
    keys, cell = keys.drop(copies), cell.drop(copies)
    when = pd.Series("", index=keys.index, dtype="str")
    for column in period:
        when += cell[column] + " "
    return Rows(source, keys, when, cell[strata], conflicts, strays, copies, subtotals)


def _repeats(
    source: Source, keys: pd.Series, cell: pd.DataFrame, used: list[str], counts: bool, remarks: Remarks
) -> tuple[pd.Index, pd.Index]:
    """The rows that only repeat another, and the keys whose rows disagree."""
    table, spec, nothing = source.table, source.spec, keys.index[:0]
    place = pd.concat([keys, cell], axis=1, ignore_index=True)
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
        remarks.notes.append(f"Rows of {source.name} with the same key were added up.")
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
            "If they are years or groups of people, name the columns that say so (period, strata); if only "
            "some are wanted, choose them (where). Otherwise, what is to be done with them?",
            "tables.duplicates",
            {"sum": "add up the rows of each area", "exclude": "leave out areas whose rows disagree"},
        )
    if len(copies) and not in_layer:
        remarks.warnings.append(
            f"{source.name} repeats rows exactly, for {listed(keys[copies].unique())}. Each was counted once."
        )
    if len(conflicts):
        remarks.warnings.append(
            f"{source.name} has rows that disagree for {counted(len(conflicts), 'area')}, such as "
            f"{listed(conflicts[:3])}. Correct the file or, if they are parts of one area, add them up (duplicates)."
        )
    return copies, conflicts
