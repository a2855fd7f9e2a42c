"""Each area's count of cases: summed over columns and rows, with nothing hidden taken for zero."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .. import ledger as reasons
from ..errors import InputError, Question, counted, listed, quoted
from ..ledger import Ledger, stray_rows
from ..read.numbers import Numbers
from ..read.table import Remarks, among
from ..spec import DataSettings
from .rows import Rows

# A table with no zeros is suspected of omitting them only if its counts come this close to zero.
NEAR_ZERO = 5


@dataclass(frozen=True, eq=False)
class Cases:
    """The cases that one source gives, by row (all of its rows) and by area. NaN means nothing is known."""

    rows: Rows
    by_row: pd.Series
    by_area: pd.Series


def count_cases(
    rows: Rows, columns: list[str], data: DataSettings, ledger: Ledger, remarks: Remarks
) -> Cases:
    """Count one source's cases, and exclude the areas whose count is not known. Call this last.

    Questions are asked only about areas that are still in the study.
    """
    source = rows.source
    if source.spec.case_list:
        return _count_list(rows, remarks)
    read = {column: rows.numbers(column, data.missing_codes, remarks, count=True) for column in columns}
    for column, numbers in read.items():
        rows.refuse_negative(column, numbers.values)
    values = pd.DataFrame({column: numbers.values for column, numbers in read.items()})
    _warn_of_misreadings(rows, values.loc[rows.keys.index], remarks)
    zeros_shown = bool((values == 0).any(axis=None))
    omits_zeros = not zeros_shown and values.min(axis=None) <= NEAR_ZERO

    zero_if_absent = _settle_absent(rows, omits_zeros, data, ledger, remarks)
    for column, numbers in read.items():
        missing = numbers.values.isna() & ~numbers.suppressed
        if (rows.any_by_area(numbers.blank) & ledger.kept).any():
            if data.blank_cases == "zero":
                values.loc[numbers.blank, column], missing = 0, missing & ~numbers.blank
                remarks.notes.append(f"Empty cells of cases in {source.name} were read as zero.")
            elif not zeros_shown:
                remarks.warnings.append(
                    f"{source.name} has empty cells of cases and no zeros. If empty means no cases, say so "
                    "(blank_cases): leaving out the areas without cases biases the fit."
                )
        ledger.exclude(rows.any_by_area(missing), reasons.MISSING, source.name, f"No value of {column}")
    values = _settle_suppressed(rows, read, values, data, ledger, remarks)
    by_row = values.where(values >= 0).sum(axis=1, min_count=1)
    by_area = rows.sum_by_area(by_row)
    _compare_with_subtotals(rows, by_row, by_area[ledger.kept], remarks)
    return Cases(rows, by_row, by_area.mask(~rows.present & zero_if_absent, 0))


def _count_list(rows: Rows, remarks: Remarks) -> Cases:
    source, cells = rows.source, rows.source.table.cells
    remarks.notes.append(f"Each row of {source.name} is one case. Areas that it does not mention have none.")
    # Only a column that is nearly unique, such as a case number, makes identical rows suspicious.
    repeats = int(cells.duplicated().sum())
    if repeats and any(cells[column].nunique() >= 0.9 * len(cells) for column in cells.columns[:20]):
        remarks.warnings.append(f"{source.name} has identical rows. Each was counted as a case; check them.")
    by_row = pd.Series(1.0, index=cells.index)
    if rows.present.mean() < 0.5:
        remarks.warnings.append(
            f"Most areas have no case in {source.name}. If the list covers only part of the map, use "
            "boundaries or a population table for that part alone."
        )
    return Cases(rows, by_row, rows.sum_by_area(by_row).fillna(0))


def _settle_absent(
    rows: Rows, omits_zeros: bool, data: DataSettings, ledger: Ledger, remarks: Remarks
) -> bool:
    """Deal with areas that lack a row, or lack the rows of some periods or strata. True if that means zero."""
    source = rows.source
    cell = pd.concat([rows.period, rows.strata], axis=1, ignore_index=True)
    cells = cell.groupby(list(cell.columns)).ngroup()
    partial = source.to_areas(cells.groupby(rows.keys).nunique()) < cells.nunique()
    lacks_period = source.to_areas(rows.period.groupby(rows.keys).nunique()) < rows.period.nunique()
    absent = ~rows.present & ledger.kept
    choices = {"zero": "they had no cases", "exclude": "their counts are unknown, so leave those areas out"}
    if data.absent is None and (gaps := ledger.kept & (lacks_period | (absent & omits_zeros))).any():
        what = (
            "for some of the periods" if (gaps & lacks_period).any() else "at all, and the table has no zeros"
        )
        raise Question(
            f"{source.name} has, for {counted(int(gaps.sum()), 'area')}, no row {what}. What do the missing rows "
            "mean? Leaving out areas because they had no cases biases the fit.",
            "absent",
            choices,
        )
    if data.absent == "zero":
        if (absent | (partial & ledger.kept)).any():
            remarks.notes.append(f"Where {source.name} has no row, there were taken to be no cases.")
        return True
    ledger.exclude(absent, reasons.NO_ROW, source.name, "")
    ledger.exclude(lacks_period, reasons.NO_ROW, source.name, "No row for some periods")
    if (partial & ledger.kept).any():
        remarks.warnings.append(
            f"Some areas have no row in {source.name} for some strata, which were taken to have no cases. "
            "If suppressed rows were left out of the export, export it again with them."
        )
    return False


def _settle_suppressed(
    rows: Rows,
    read: dict[str, Numbers],
    values: pd.DataFrame,
    data: DataSettings,
    ledger: Ledger,
    remarks: Remarks,
) -> pd.DataFrame:
    """One suppressed cell makes an area's whole sum unknown, unless the user says what to put there."""
    source = rows.source
    hidden = pd.DataFrame({column: numbers.suppressed for column, numbers in read.items()})
    affected = rows.any_by_area(hidden.any(axis=1))
    # A rate that is suppressed along with its count takes the area out before the count is looked at.
    if unseen := int((affected & (ledger.reasons == reasons.MISSING)).sum()):
        remarks.warnings.append(
            f"Suppressed counts come with a missing value in {counted(unseen, 'area')}, which are left out. These "
            "have few cases, so the fit is biased towards higher rates. The join report names the column."
        )
    affected &= ledger.kept
    if not affected.any():
        return values
    hidden &= among(source.row_keys, source.area_keys[affected]).to_numpy()[:, None]
    midpoints = pd.DataFrame({column: numbers.midpoint for column, numbers in read.items()})
    ranged = not (hidden & midpoints.isna()).any(axis=None)
    column = str(hidden.any().idxmax())
    how_many = counted(int(affected.sum()), "area")
    if data.suppressed is None or (data.suppressed == "midpoint" and not ranged):
        example = quoted(source.table.text(column)[hidden[column]].iloc[0])
        raise Question(
            f"{source.name} has suppressed counts, such as {example}, "
            f"for {how_many}. They are not zero. Leaving these areas out biases the fit, because they are the ones "
            "with few cases; a stand-in value keeps them, but is a guess. What is to be done?",
            "suppressed",
            {
                "exclude": "leave these areas out",
                **({"midpoint": "use the middle of the stated range"} if ranged else {}),
            },
            other="a number above 0 to stand for each suppressed cell, such as 5 where 1 to 9 are suppressed",
        )
    if data.suppressed == "exclude":
        ledger.exclude(
            affected, reasons.SUPPRESSED, source.name, "Cases in suppressed cells are not counted here"
        )
        remarks.warnings.append(
            f"Suppressed counts leave out {how_many}. These have few cases, so the fit is biased towards "
            "higher rates. Compare it with a run that uses a stand-in value."
        )
        return values
    stand_in = "the middle of its range" if data.suppressed == "midpoint" else "the chosen stand-in value"
    remarks.warnings.append(
        f"In {how_many}, each suppressed count was replaced by {stand_in}. The intervals do not allow for that guess."
    )
    return values.mask(hidden, midpoints if data.suppressed == "midpoint" else data.suppressed)


def _warn_of_misreadings(rows: Rows, values: pd.DataFrame, remarks: Remarks) -> None:
    name, columns = rows.source.name, list(values.columns)
    if (fractional := (values.fillna(0) % 1 != 0).any()).any():
        remarks.warnings.append(
            f"Some counts in {listed(values.columns[fractional])} of {name} are not whole numbers. They are used "
            "as they are; check that they are counts and not rates."
        )
    complete = values.dropna()
    if len(columns) > 1:
        remarks.notes.append(f"Cases are the sum of {listed(columns, 12)}.")
    if len(columns) > 2 and len(complete) > 5 and complete.any(axis=None):
        if (complete.diff(axis=1).fillna(0) >= 0).all(axis=None):
            remarks.warnings.append(
                f"The columns of cases in {name} never fall from one to the next, so they may be running totals. "
                "If they are, use only the last."
            )
        for column in columns:
            if np.allclose(2 * complete[column], complete.sum(axis=1)):
                raise InputError(
                    f"Column {quoted(column)} of {name} is the total of the other columns of cases, so every case "
                    "would count twice. Use either the total or its parts."
                )
    groups = values.sum(axis=1).groupby(rows.keys)
    several = groups.size() > 1
    if several.any():
        axes = [*(["periods"] if rows.period.nunique() > 1 else []), *map(quoted, rows.strata.columns)]
        remarks.notes.append(
            f"Cases in {name} were summed over {', '.join(axes) or 'the rows of each area'}."
        )
        if several.mean() > 0.5 and (groups.nunique() == 1).all() and groups.max().max() > 1:
            remarks.warnings.append(
                f"In {name}, all rows of an area have the same count. If that is the area's total, it has been "
                "counted several times: choose one row of each area (where)."
            )


def _compare_with_subtotals(rows: Rows, by_row: pd.Series, by_area: pd.Series, remarks: Remarks) -> None:
    """Parts that miss their total leave some cases out, such as those of unknown age, or overlap."""
    source = rows.source
    largest = source.to_areas(by_row[rows.subtotals].groupby(source.row_keys[rows.subtotals]).max())
    gap = largest[by_area.index] - by_area
    # With years and strata both, the largest total may be that of one year.
    one_axis = rows.strata.shape[1] + (rows.period.nunique() > 1) == 1
    if ((gap.abs() if one_axis else gap) > 1e-6).any():
        remarks.warnings.append(
            f"In {source.name}, some totals differ from the sum of their parts, and the parts were used. "
            "To use the totals instead, choose those rows (where)."
        )


def account_for_rows(rows: Rows, cases: pd.Series | None, ledger: Ledger, remarks: Remarks) -> None:
    """Record the rows that reach no area. `cases` is by row, or None for a source that holds none."""
    source, strays = rows.source, rows.strays
    if cases is not None and len(strays) and not source.spec.case_list:
        # A total may go by the name of the state. Its count gives it away.
        total = np.isclose(2 * cases[strays], cases[strays].sum() + cases[rows.keys.index].sum())
        if total.sum() == 1 and cases[strays][total].iloc[0] > cases[rows.keys.index].max():
            row = source.table.origin.at[strays[total][0], "row"]
            remarks.notes.append(f"{source.name}: row {row} is the total of the others, and was skipped.")
            strays = strays[~total]
    keys = source.row_keys[strays]
    lost = stray_rows(source.table.origin, keys, 0.0 if cases is None else cases[strays])
    if source.spec.case_list:  # In a sorted list, row numbers would give the counts away.
        lost["detail"] = lost["detail"].mask(lost["key"] != "", "")
    ledger.lose_rows(reasons.NO_KEY, lost[lost["key"] == ""])
    ledger.lose_rows(reasons.NOT_IN_BOUNDARIES, lost[lost["key"] != ""])
    if source.position is not None:
        copies = stray_rows(source.table.origin, source.row_keys[rows.copies], 0.0)
        ledger.lose_rows(reasons.DUPLICATED, copies.assign(detail="An exact repeat, counted once"))
    if cases is not None and (lost["cases"] != 0).any():
        remarks.warnings.append(
            f"Some cases in {source.name} belong to no area of the boundaries, and are left out. "
            "The join report lists them."
        )
