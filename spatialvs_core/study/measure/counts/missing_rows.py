"""Cases that are not written: a missing row, an empty cell or a dash."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....notices import Notices
from ...data_settings import DataSettings
from ...labels.levels import combination_codes
from ...ledger import NO_ROW, SUPPRESSED, Ledger
from ..long_form import LongCells
from ..sums import sum_at, sum_by_area_and_period


def in_study(frame: pd.DataFrame, ledger: Ledger) -> pd.Series:
    """Which cells are of an area and a period that are still in the study."""
    return (
        (frame["area"] >= 0)
        & (frame["fitted_period"] >= 0)
        & ledger.included[frame["area"], frame["fitted_period"]]
    )


def settle_dashes_and_blanks(
    cells: LongCells, dashes: str, data: DataSettings, ledger: Ledger, notices: Notices
) -> LongCells:
    """Give dashes and empty cells of cases their meaning."""
    frame, name = cells.frame, cells.name
    zeros_shown = (frame["value"] == 0).any()
    if dashes == "zero" and frame["dash"].any():
        why = "" if data.dashes else ": it has no other zeros, and its total adds up"
        notices.note("dashes-zero", f"A dash among the cases of {name} was read as zero{why}.")
        frame = frame.assign(value=frame["value"].mask(frame["dash"], 0))
    elif dashes == "suppressed":
        frame = frame.assign(suppressed=frame["suppressed"] | frame["dash"])
    if frame["blank"].any() and (frame["blank"] & in_study(frame, ledger)).any():
        if data.blank_cases == "zero":
            frame = frame.assign(value=frame["value"].mask(frame["blank"], 0))
            notices.note("blanks-zero", f"Empty cells of cases in {name} were read as zero.")
        elif not zeros_shown:
            notices.warn(
                "blanks-missing",
                f"{name} has empty cells of cases and no zeros.",
                "If empty means no cases, say so (--blank-cases zero): leaving out the areas without cases "
                "biases the fit.",
            )
    return cells.with_frame(frame)


def covered_by_list(cells: LongCells, absent: str, period_count: int, notices: Notices) -> np.ndarray:
    """Which fitted periods a case list covers. In those, an area that it does not mention has no cases."""
    source, table = cells.rows.source, cells.rows.source.table.cells
    notices.note(
        "case-list", f"Each row of {source.name} is one case. Areas that it does not mention have none."
    )
    # Only a column that is nearly unique, such as a case number, makes identical rows suspicious.
    if table.duplicated().any() and any(
        table[column].nunique() >= 0.9 * len(table) for column in table.columns[:20]
    ):
        notices.warn(
            "identical-cases", f"{source.name} has identical rows. Each was counted as a case.", "Check them."
        )
    if cells.rows.present.mean() < 0.5:
        notices.warn(
            "mostly-empty",
            f"Most areas have no case in {source.name}.",
            "If the list covers only part of the map, use boundaries or a population table for that part alone.",
        )
    return (np.bincount(cells.frame["fitted_period"], minlength=period_count) > 0) | (absent == "zero")


@dataclass(frozen=True, eq=False)
class Gaps:
    """Where a table has no row, lacks some of its periods, or lacks some kind of cell; by area and fitted period.

    `kind` numbers each cell's combination of period and strata.
    """

    absent: np.ndarray
    lacks_period: np.ndarray
    partial: np.ndarray
    kind: np.ndarray


def find_gaps(cells: LongCells, shape: tuple[int, ...]) -> Gaps:
    """Find where a table lacks rows. `cells` are those that have an area and a fitted period."""
    frame = cells.frame
    period = frame["period"].cat.codes
    kind = combination_codes(period, *(cells.level(stratum).codes for stratum in cells.strata))
    covered = np.bincount(frame["fitted_period"], minlength=shape[1]) > 0
    absent = (sum_by_area_and_period(frame, shape) == 0) & covered
    lacks_period = _lacking(frame, period, shape) & ~absent
    partial = _lacking(frame, kind, shape) & ~absent if cells.strata else lacks_period.copy()
    for axis in cells.rows.axes:  # An area that has only its total lacks nothing.
        if axis.whole is not None and (whole := cells.of_rows(axis.levels) == axis.whole).any():
            unsplit = sum_by_area_and_period(frame, shape, whole) > 0
            partial &= ~unsplit.any(axis=0)
            lacks_period &= ~unsplit.any(axis=0) | (axis.kind != "period")
    return Gaps(absent, lacks_period, partial, kind)


def fill_gaps(
    cells: LongCells, absent: str, data: DataSettings, ledger: Ledger, notices: Notices
) -> tuple[LongCells, np.ndarray]:
    """Deal with areas that lack a row, or the rows of some periods or strata. `absent` is as in `Counting`.

    Returns the cells, with any that the file says it suppressed, and where no row means zero, by area and period.
    """
    name, shape = cells.name, ledger.included.shape
    gaps, nowhere = find_gaps(cells, shape), np.zeros(shape, dtype=bool)
    if absent == "suppressed":
        return _with_suppressed_rows(cells, gaps, data, ledger), nowhere
    if absent == "zero":
        if (ledger.included & (gaps.absent | gaps.partial)).any():
            notices.note("absent-zero", f"Where {name} has no row, there were taken to be no cases.")
            if "suppressed" in cells.rows.source.table.omits:
                notices.warn(
                    "suppressed-as-zero",
                    f"{name} says that it leaves out suppressed rows, so those zeros are too low.",
                )
        return cells, gaps.absent
    ledger.exclude(gaps.absent, NO_ROW, name, "")
    ledger.exclude(gaps.lacks_period, NO_ROW, name, "No row for some periods")
    if (partial := gaps.partial & ledger.included).any():
        notices.warn(
            "missing-strata",
            f"Some areas have no row in {name} for some strata, which were taken to have no cases.",
            "If suppressed rows were left out of the export, export it again with them.",
            counts=sum_by_area_and_period(cells.frame, shape, cells.frame["value"].fillna(0))[partial],
        )
    return cells, nowhere


def _lacking(frame: pd.DataFrame, kind: pd.Series | np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Which areas and fitted periods lack a kind of cell that others in the fitted period have."""
    kind = np.asarray(kind)
    if not len(kind) or kind.min() == kind.max():
        return np.zeros(shape, dtype=bool)
    in_period = sum_at(shape[1:], [frame["fitted_period"][~pd.Index(kind).duplicated()]])
    return (
        sum_by_area_and_period(frame[~pd.Index(combination_codes(frame["area"], kind)).duplicated()], shape)
        < in_period
    )


def suppressed_gaps(cells: LongCells, gaps: Gaps, ledger: Ledger) -> np.ndarray:
    """The areas and fitted periods that lack a row of a file which leaves out its suppressed rows."""
    return (gaps.absent | gaps.partial) & (ledger.included | ledger.excluded_for(NO_ROW, cells.name))


def _with_suppressed_rows(cells: LongCells, gaps: Gaps, data: DataSettings, ledger: Ledger) -> LongCells:
    """Add a suppressed cell for each row that the file leaves out; or, where that cannot be done, exclude the area."""
    frame, rows = cells.frame, cells.rows
    if not (lacking := suppressed_gaps(cells, gaps, ledger)).any():
        return cells
    # Rows that took their population with them cannot be put back.
    if rows.layout.population or rows.layout.expected or data.suppressed is None:
        ledger.exclude(lacking, SUPPRESSED, cells.name, "The file leaves out suppressed rows")
        return cells
    examples = frame[~pd.Index(gaps.kind).duplicated()]
    wanted = lacking[:, examples["fitted_period"]] & (
        sum_at((len(lacking), len(examples)), [frame["area"], gaps.kind]) == 0
    )
    area, which = np.nonzero(wanted)
    low, high = rows.source.table.suppression_range or (np.nan, np.nan)
    low = 0 if "zero" in rows.source.table.omits else max(low, 1)
    added = examples.iloc[which].assign(area=area, value=np.nan, suppressed=True, lower=low, upper=high)
    return cells.with_frame(pd.concat([frame, added], ignore_index=True))
