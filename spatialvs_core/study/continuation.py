"""Checks that added files continue a study, by comparing the study before and after they were added."""

import numpy as np
import pandas as pd

from ..notices import Notices
from .data_settings import DataSettings
from .errors import InputError, counted, listed
from .ledger import NOT_IN_BOUNDARIES, PERIOD
from .study import Study
from .time_axis import TimeAxis

MOST_NAMED, RECENT_PERIODS = 6, 4
# Late reports add cases. Periods that lose this share of theirs, and at least so many, are in doubt.
LOST_SHARE, LOST_CASES = 0.25, 3
MANY_CASES = 10  # An area or a period that should have this many cases does not have none by chance.
UNMATCHED_SHARE = 0.25  # Of the new cases: more than live outside any map that fits them.


def check_continuation(before: Study, after: Study, what: str, data: DataSettings) -> Notices:
    """Check that added files continue a study, and return the notices of what they changed.

    `what` names the files in messages. Raises InputError, with no count in it, if they would falsify the study.
    """
    assert after.reading is not None
    shift, labels = _periods_added_before(before.time, after.time, what), after.time.labels
    ids = pd.Index(before.analysed["id"]).union(pd.Index(after.analysed["id"]))
    old, new = (
        _cases_by_area_and_period(before, ids, labels, shift),
        _cases_by_area_and_period(after, ids, labels, 0),
    )
    later = new.iloc[:, shift + len(before.time) :]
    # In a list, and in a table that leaves out its zeros, what a file lacks would pass for no cases.
    no_row_is_zero = any(entry.absent.value == "zero" for entry in after.reading.counting)
    notices = Notices()
    if later.empty and old.equals(new) and _blank_end_notices(after) - _blank_end_notices(before):
        raise InputError(f"{what} has no cases filled in for its new periods. Fill them in, with 0 for none.")
    if "unmatched" not in data.accept:
        _refuse_other_areas(before, after, old, later, what)
    _refuse_lost_rows(old, new, after, what)
    if len(later.columns) and later.iloc[:, -1].isna().all():
        raise InputError(
            f"No area has all its figures for {labels[-1]}, the last period of "
            f"{what}{_reason_left_out(after, labels[-1])}. Add them, or add the table that has them at the same "
            "time."
        )
    _tell_of_change(old, new, [*labels[:shift], *later.columns], what, notices)
    _check_revisions(old, new, no_row_is_zero, what, notices)
    _check_gap(old, later, no_row_is_zero, what, notices)
    return notices


def _blank_end_notices(study: Study) -> set[str]:
    return {notice.text for notice in study.notices if notice.code == "blank-ends"}


def _periods_added_before(old: TimeAxis, new: TimeAxis, what: str) -> int:
    """How many periods the study now has before its earlier first one. Refuses periods of another kind."""
    if old.unit == new.unit and bool(old.starts) == bool(new.starts):
        old_starts, new_starts = (np.array(it.starts, dtype="datetime64[D]").astype(int) for it in (old, new))
        # A week 53 may show that the weeks are CDC's and not ISO's, which moves each by a day.
        slack = int(old.calendar != new.calendar)
        for shift in range(len(new) - len(old) + 1):
            part = slice(shift, shift + len(old))
            if old.starts:
                same = np.abs(new_starts[part] - old_starts).max() <= slack
            else:
                same = new.labels[part] == old.labels
            if same:
                return shift
    raise InputError(
        f"The periods of {what} do not continue the study's {old.unit}s, which run from {old.labels[0]} to "
        f"{old.labels[-1]}. Check that they are as long as those, are written in the same way, and have their cases "
        "filled in."
    )


def _cases_by_area_and_period(
    study: Study, ids: pd.Index, labels: tuple[str, ...], shift: int
) -> pd.DataFrame:
    """The cases with a row an area and a column a period; NaN where nothing is analysed.

    A censored count has its lowest value. `shift` is the column of the study's first period.
    """
    rows, cases = study.periods, np.full((len(ids), len(labels)), np.nan)
    cases[ids.get_indexer(pd.Index(study.areas["id"]))[rows["area"]], rows["time"] + shift] = rows["cases"]
    return pd.DataFrame(cases, ids, list(labels))


def _reason_left_out(study: Study, period: str) -> str:
    """The commonest reason for which a period's rows were left out, in brackets; "" if they had no row."""
    details = study.losses["detail"][study.losses["reason"] == PERIOD]
    of_period = details[details.str.startswith(f"{period}: ")].str.removeprefix(f"{period}: ")
    return f" ({of_period.mode().iloc[0]})" if len(of_period) else ""


def _refuse_other_areas(
    before: Study, after: Study, old: pd.DataFrame, later: pd.DataFrame, what: str
) -> None:
    """Refuse files that seem to be of other areas.

    They do if they have new keys that match no area, and either areas lack their rows or those keys hold many of
    the new cases.
    """
    known, unmatched = (it.losses[it.losses["reason"] == NOT_IN_BOUNDARIES] for it in (before, after))
    unmatched = unmatched[~unmatched["key"].isin(known["key"])]
    lost, reporting = unmatched["cases"].sum(), old.dropna(axis=1, how="all").iloc[:, -1].notna()
    lacks_rows = not later.empty and later[reporting].iloc[:, -1].isna().any()
    many = lost >= LOST_CASES and lost > UNMATCHED_SHARE * (lost + later.sum().sum())
    if len(unmatched) and (many or lacks_rows):
        raise InputError(
            f"{what} has areas that the study does not, such as {listed(unmatched['key'].unique()[:3])}, so their "
            "cases would be lost. Check that it is the right file, and write its areas as the study's own tables "
            "do."
        )


def _refuse_lost_rows(old: pd.DataFrame, new: pd.DataFrame, after: Study, what: str) -> None:
    """Refuse files that would take away the figures of areas in periods that the study already had."""
    lost = old.notna() & new.isna()
    if not lost.any(axis=None):
        return
    areas, periods = lost.index[lost.any(axis=1)], lost.columns[lost.any()]
    conflicting = any(notice.code == "conflicting-rows" for notice in after.notices)
    if conflicting and new.loc[areas].isna().all(axis=None):
        raise InputError(
            f"{what} has several rows that disagree for one area and period, as for {listed(areas[:3])}. Give it one "
            "row for each, as the study's own table has."
        )
    raise InputError(
        f"{what} would replace {listed(periods, 3)}, but lacks the figures there of {counted(len(areas), 'area')}, "
        f"such as {listed(areas[:3])}{_reason_left_out(after, periods[0])}. A later file replaces a period whole: "
        "give it every area's figures for those periods, or leave those periods out of it."
    )


def _tell_of_change(
    old: pd.DataFrame, new: pd.DataFrame, added: list[str], what: str, notices: Notices
) -> None:
    """Note which periods were added and which were revised.

    Which periods changed is left to the detail, since under protection that may turn on a withheld count.
    """
    differs = (old.fillna(-1) != new.fillna(-1)).any().drop(added)
    revised = [
        f"{it} from {old[it].sum():,.0f} to {new[it].sum():,.0f} cases" for it in differs.index[differs]
    ]
    more = f"; and {len(revised) - MOST_NAMED:,} earlier periods" if len(revised) > MOST_NAMED else ""
    detail = f"Revised: {'; '.join(revised[-MOST_NAMED:])}{more}." if revised else "No earlier count changed."
    if filled := [period for period in added if new[period].notna().any()]:
        span = " to ".join(dict.fromkeys([filled[0], filled[-1]]))
        text = f"Added from {what}: {counted(len(filled), 'period')}, {span}."
        detail = f"That is {new[filled].sum().sum():,.0f} cases. {detail}"
    else:
        text = f"No new period of cases came from {what}."
    notices.note("added-periods", text, detail=detail)


def _check_revisions(
    old: pd.DataFrame, new: pd.DataFrame, no_row_is_zero: bool, what: str, notices: Notices
) -> None:
    """Warn, or refuse, if the new files have far fewer cases for some period than the study had.

    A file with only the late reports of a period, or only some of its areas, would take its other cases away.
    """
    changed = old.columns[(new - old).fillna(0).any()]
    was, now = old[changed], new[changed]
    lost = was.sum() - now.sum()
    in_all = lost.sum() >= LOST_CASES and lost.sum() > LOST_SHARE * was.sum().sum()
    in_one = ((lost >= MANY_CASES) & (lost > LOST_SHARE * was.sum())).any()
    emptied = was.index[(was.sum(axis=1) >= MANY_CASES) & (now.sum(axis=1) == 0)]
    if not (in_all or in_one or len(emptied)):
        return
    periods = listed(changed[(now < was).any()], 3)
    where = "" if in_all or in_one else f" in {listed(emptied, 3)}"
    text = f"{what} has far fewer cases{where} for {periods} than the study had, and it replaces them."
    remedy = "It must hold every case of those periods, and not only the late reports or some of the areas."
    if no_row_is_zero:
        raise InputError(
            f"{text} {remedy} If the cases were withdrawn, start a new study from a complete file."
        )
    notices.warn("revised-down", text, remedy)


def _check_gap(
    old: pd.DataFrame, later: pd.DataFrame, no_row_is_zero: bool, what: str, notices: Notices
) -> None:
    """Warn, or refuse, if periods are missing between the study's last and the new files' first."""
    empty = later.isna().all() | (no_row_is_zero & (later.sum() == 0))
    if not len(gap := later.columns[empty.cummin()]):
        return
    text = f"{what} has nothing for {listed(gap)}, just after the study's last period."
    if later[gap].isna().all(axis=None):
        notices.warn("added-gap", f"{text} That is a gap, and not zero.", "Add the file that has it.")
    elif len(gap) * old.dropna(axis=1, how="all").iloc[:, -RECENT_PERIODS:].sum().min() >= MANY_CASES:
        raise InputError(
            f"{text} That would count as no cases. Add the file that has it first, or at the same time."
        )
    else:
        notices.warn("added-gap", f"{text} That counts as no cases.", "If a file was missed, add it.")
