"""What it means when cases are not written: a missing row, an empty cell or a dash."""

import numpy as np
import pandas as pd

from ....notices import Notices
from ...errors import Question, counted, listed
from ...join.recoding.vintages import recoding
from ...ledger import NO_ROW, SUPPRESSED, Ledger
from ...spec import DataSettings
from ..cells import Cells, add_up
from ..layout.axes import combined
from ..timeline import Timeline
from .tally import by_slot

# A table with no zeros is suspected of omitting them only if its counts come this close to zero; over time, where
# a missing period is common, only if this many of them are 1.
NEAR_ZERO = 5
MIN_ONES = 5
# A list that usually has this many cases in a period, and none in one, lacks that period.
MANY_CASES = 20


def hides_zeros(values: pd.Series, over_time: bool = False) -> bool:
    return not (values == 0).any() and bool(
        (values == 1).sum() >= MIN_ONES if over_time else values.min() <= NEAR_ZERO
    )


def settle_marks(
    cells: Cells, total: float | None, data: DataSettings, ledger: Ledger, notices: Notices
) -> Cells:
    """Read dashes and empty cells of cases. `cells` still has the rows that reach no area."""
    frame, name = cells.frame, cells.name
    if not (frame["dash"] | frame["blank"]).any():
        return cells
    placed = (frame["area"] >= 0) & (frame["slot"] >= 0)
    matters = placed & ledger.open[frame["area"], frame["slot"]]
    zeros_shown, meaning = (frame["value"] == 0).any(), data.dashes
    if (frame["dash"] & matters).any() and not meaning and not zeros_shown:
        rest = total and total - frame["value"].sum()
        if rest == 0:
            meaning = "zero"
        elif total or hides_zeros(frame["value"]):
            evidence = ", but its total is more than its rows" if total and not frame["hidden"].any() else ""
            raise Question(
                f"{name} has dashes among its cases, and no zeros{evidence}. What does a dash mean? Leaving out "
                "areas because they had no cases biases the fit.",
                "dashes",
                {
                    "zero": "no cases",
                    "missing": "not known, so leave it out",
                    "suppressed": "a small count, withheld",
                },
            )
        else:
            notices.warn(
                "dashes-missing",
                f"Dashes among the cases of {name} were read as missing.",
                "If they mean none, say so (--dashes zero).",
            )
    if meaning == "zero" and frame["dash"].any():
        why = "" if data.dashes else ": it has no other zeros, and its total adds up"
        notices.note("dashes-zero", f"A dash among the cases of {name} was read as zero{why}.")
        frame = frame.assign(value=frame["value"].mask(frame["dash"], 0))
    elif meaning == "suppressed":
        frame = frame.assign(hidden=frame["hidden"] | frame["dash"])
    if (frame["blank"] & matters).any():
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


def settle_list(
    cells: Cells, timeline: Timeline, data: DataSettings, ledger: Ledger, notices: Notices
) -> np.ndarray:
    """A case list's silence means no cases. Returns the slots that it covers."""
    source, table = cells.rows.source, cells.rows.source.table.cells
    notices.note(
        "case-list", f"Each row of {source.name} is one case. Areas that it does not mention have none."
    )
    # Only a column that is nearly unique, such as a case number, makes identical rows suspicious.
    if table.duplicated().any() and any(
        table[column].nunique() >= 0.9 * len(table) for column in table.columns[:20]
    ):
        notices.warn(
            "identical-cases", f"{source.name} has identical rows. Each was counted as a case; check them."
        )
    if cells.rows.present.mean() < 0.5:
        notices.warn(
            "mostly-empty",
            f"Most areas have no case in {source.name}.",
            "If the list covers only part of the map, use boundaries or a population table for that part "
            "alone.",
        )
    _settle_recoded(cells, data, ledger, notices)
    counts = np.bincount(cells.frame["slot"], minlength=len(timeline.slots))
    if (
        timeline.over_time
        and timeline.unit == "year"
        and np.median(counts) >= MANY_CASES
        and data.absent != "zero"
    ):
        return counts > 0
    return np.ones(len(counts), dtype=bool)


def _settle_recoded(cells: Cells, data: DataSettings, ledger: Ledger, notices: Notices) -> None:
    """Areas whose rows are under new codes must not pass as areas with no cases."""
    found = recoding(cells.rows.source)
    if not found or not (found.areas & ledger.kept).any():
        return
    if data.absent is None:
        raise Question(
            f"{found.sentence} Otherwise, what do their missing rows mean?",
            "absent",
            {"exclude": "their counts are unknown, so leave those areas out", "zero": "they had no cases"},
        )
    if data.absent == "exclude":
        ledger.exclude(found.areas, NO_ROW, cells.name, "It may have a new code")
    else:
        notices.warn("recoded", found.sentence)


def settle_absent(
    cells: Cells, timeline: Timeline, data: DataSettings, ledger: Ledger, notices: Notices
) -> tuple[Cells, np.ndarray]:
    """Deal with areas that lack a row, or the rows of some periods or strata.

    Returns the cells, with any that the file says it withheld, and the areas and slots for which no row means zero.
    """
    frame, name, shape = cells.frame, cells.name, ledger.open.shape
    period = frame["period"].cat.codes
    kind = combined(period, *(cells.level(stratum).codes for stratum in cells.strata))
    covered = np.bincount(frame["slot"], minlength=shape[1]) > 0
    absent = (by_slot(frame, shape) == 0) & covered
    lacks_period, partial = (_lacking(frame, codes, shape) & ~absent for codes in (period, kind))
    for axis in cells.rows.axes:  # An area that has only its total lacks nothing.
        if (
            axis.verdict.whole is not None
            and (whole := cells.of_rows(axis.levels) == axis.verdict.whole).any()
        ):
            unsplit = by_slot(frame, shape, whole) > 0
            partial &= ~unsplit.any(axis=0)
            lacks_period &= ~unsplit.any(axis=0) | (axis.kind != "period")
    omits, nowhere = cells.rows.source.table.omits, np.zeros(shape, dtype=bool)
    if "suppressed" in omits and data.absent != "zero":
        return _restore_withheld(cells, kind, absent | partial, data, ledger), nowhere
    gaps = ledger.open & (lacks_period | (absent & hides_zeros(frame["value"], timeline.over_time)))
    if data.absent is None and "zero" not in omits and gaps.any():
        some = (gaps & lacks_period).any() or timeline.over_time
        what = "for some of the periods" if some else "at all"
        raise Question(
            f"{name} has, for {counted(int(gaps.any(axis=1).sum()), 'area')}, no row {what}"
            f"{'' if (frame['value'] == 0).any() else ', and the table has no zeros'}. What do the missing rows mean? "
            "Leaving out areas because they had no cases biases the fit.",
            "absent",
            {"zero": "they had no cases", "exclude": "their counts are unknown, so leave them out"},
        )
    if data.absent == "zero" or (data.absent is None and "zero" in omits):
        _settle_recoded(cells, data, ledger, notices)
        if (ledger.open & (absent | partial)).any():
            notices.note("absent-zero", f"Where {name} has no row, there were taken to be no cases.")
            if "suppressed" in omits:
                notices.warn(
                    "suppressed-as-zero",
                    f"{name} says that it leaves out suppressed rows, so those zeros are too low.",
                )
        return cells, absent
    ledger.exclude(absent, NO_ROW, name, "")
    ledger.exclude(lacks_period, NO_ROW, name, "No row for some periods")
    if (partial & ledger.open).any():
        notices.warn(
            "missing-strata",
            f"Some areas have no row in {name} for some strata, which were taken to have no cases.",
            "If suppressed rows were left out of the export, export it again with them.",
        )
    return cells, nowhere


def _lacking(frame: pd.DataFrame, kind: pd.Series | np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Which areas and slots lack a kind of cell that others in the slot have."""
    kind = np.asarray(kind)
    if not len(kind) or kind.min() == kind.max():
        return np.zeros(shape, dtype=bool)
    in_slot = add_up(shape[1:], [frame["slot"][~pd.Index(kind).duplicated()]])
    return by_slot(frame[~pd.Index(combined(frame["area"], kind)).duplicated()], shape) < in_slot


def _restore_withheld(
    cells: Cells, kind: np.ndarray, gaps: np.ndarray, data: DataSettings, ledger: Ledger
) -> Cells:
    """The file says that it leaves out its suppressed rows, so a row that is not there is a suppressed count."""
    frame, rows, name = cells.frame, cells.rows, cells.name
    gaps = gaps & (ledger.open | ledger.because(NO_ROW, name))
    if not gaps.any():
        return cells
    # The rows took their population with them, so nothing can stand in for them.
    hopeless = bool(rows.uses.population or rows.uses.expected)
    if data.absent is None and data.suppressed is None:
        areas = rows.source.area_keys[gaps.any(axis=1)]
        remedy = (
            "export it again with the suppressed rows shown, or add a table of population" if hopeless else ""
        )
        raise Question(
            f"{name} says that it leaves out the rows whose counts are suppressed, and lacks rows for "
            f"{counted(len(areas), 'area')}, such as {listed(areas[:3])}. They are not zero, and leaving them out "
            f"biases the fit. {f'To keep them, {remedy}. ' * hopeless}What is to be done?",
            "suppressed",
            {
                **({} if hopeless else {"censored": "fit each as a count in its range (recommended)"}),
                "exclude": "leave them out",
            },
        )
    if hopeless or data.suppressed is None:
        ledger.exclude(gaps, SUPPRESSED, name, "The file leaves out suppressed rows")
        return cells
    examples = frame[~pd.Index(kind).duplicated()]
    wanted = gaps[:, examples["slot"]] & (add_up((len(gaps), len(examples)), [frame["area"], kind]) == 0)
    area, which = np.nonzero(wanted)
    low, high = rows.source.table.suppression_range or (np.nan, np.nan)
    low = 0 if "zero" in rows.source.table.omits else max(low, 1)
    added = examples.iloc[which].assign(area=area, value=np.nan, hidden=True, lower=low, upper=high)
    return cells.with_frame(pd.concat([frame, added], ignore_index=True))
