"""The population at risk and the expected counts, by area, period and stratum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...notices import Notices
from ..balance import NO_KEY, SAME_PEOPLE, SCALED, UNMATCHED, USED
from ..data_settings import DataSettings
from ..errors import InputError, listed
from ..labels.levels import combination_codes, folded_levels
from ..labels.periods import read_periods
from ..ledger import MISSING, NO_ROW, ZERO_POPULATION, Ledger
from ..reading import People, PeriodStyle
from .long_form import LongCells, period_labels_in, to_long_form
from .periods.alignment import average_onto_periods, sum_onto_periods
from .periods.timeline import Timeline
from .reconciliation import BalanceSheet, require_equal
from .sums import sum_at
from .used_rows import UsedRows


@dataclass(frozen=True, eq=False)
class Denominator:
    """A population or an expected count.

    Attributes
    ----------
    values : ndarray
        By area, fitted period and stratum.
    strata, kinds
        The levels of each stratum, and whether each of those columns is an "age" or another "stratum".
    unsplit : ndarray
        The areas that are not broken down as far as the others.
    borrowed : ndarray
        By area and fitted period, where the value is that of the nearest period.
    by_row : dict
        What each row of each source adds.
    plain : bool
        Whether the values are just the sums of the cells: of one period, with none shared out or scaled.
    """

    name: str
    values: np.ndarray
    strata: pd.DataFrame
    kinds: dict[str, str]
    unsplit: np.ndarray
    borrowed: np.ndarray
    by_row: dict[UsedRows, pd.Series]
    plain: bool

    @property
    def total(self) -> np.ndarray:
        """The values by area and fitted period, summed over strata."""
        return self.values.sum(axis=2)


def read_denominator(
    role_cells: list[LongCells],
    entries: Sequence[People],
    timeline: Timeline,
    ledger: Ledger,
    notices: Notices,
) -> Denominator:
    """Read a population or expected count onto the fitted periods, and leave out areas that lack it.

    Over periods, people are averaged, being the same people, and expected counts add up.
    """
    role, read = entries[0].role, []
    people = role == "population"
    for cells, entry in zip(role_cells, entries, strict=True):
        cells.rows.exclude_shared(ledger)
        read.append(_counted_once(_with_empty_levels(cells, entry), entry, notices))
    names = [column for cells in role_cells for column in cells.columns.index]
    where = " and ".join(cells.name for cells, _ in read)
    what = f"{listed(names, 2)} in {where}"
    kinds = {name: kind for name, kind in read[0][1].items() if all(name in strata for _, strata in read)}
    sources = [cells for cells, _ in read]
    labels = list(dict.fromkeys(label for cells in sources for label in period_labels_in(cells.frame)))
    if "" in labels:  # Columns that are not all dated are parts of one population.
        labels = labels if len(sources) == 1 else [""]
    strata, values, given = _gather_sources(
        sources, list(kinds), labels, len(ledger.included), timeline.time.styles.get(role)
    )

    unsplit = np.zeros(len(values), dtype=bool)
    for axis in (axis for cells in sources for axis in cells.rows.strata if axis.column in kinds):
        unsplit |= given[:, :, (strata[axis.column] == axis.whole).to_numpy()].any(axis=(1, 2))
    # A stratum that a period lacks is empty there if the table has other strata for that period instead.
    usual = given.any(axis=0, keepdims=True) & ~unsplit[:, None, None]
    given |= given.any(axis=2, keepdims=True) & ~usual
    has = given.sum(axis=1) > 0
    if len(np.unique(has[has.any(axis=1) & ~unsplit].sum(axis=1))) > 1:
        notices.warn(
            "missing-strata",
            f"Some areas have no row in {where} for some strata, so their {listed(names, 2)} may be too "
            "small.",
            "Check that rows without cases were not left out of the export.",
        )
    if people:
        aligned = average_onto_periods(timeline, values, given, labels, what, role, notices)
        values, borrowed = aligned.values, aligned.borrowed
    else:
        values = sum_onto_periods(timeline, values, given, labels, what, role, notices)
        borrowed = np.zeros(ledger.included.shape, bool)
    values = np.where(has[:, None, :], values, 0)
    if len(labels) > 1 and not timeline.over_time:
        how = "averaged, so rates are for the whole span" if people else "summed"
        notices.note("over-periods", f"Over the periods of the cases, {what} was {how}.")

    present, total = has.any(axis=1), values.sum(axis=2)
    if np.isnan(total[present]).all():
        raise InputError(
            f"Column {listed(names, 2)} of {where} has no values for these areas. Choose another."
        )
    ledger.exclude(~present, NO_ROW, where, "")
    ledger.exclude(np.isnan(total), MISSING, where, f"No value of {names[0]}")
    ledger.exclude(total == 0, ZERO_POPULATION, where, f"{names[0]} is zero")
    values[~present] = np.nan
    by_row = {
        cells.rows: cells.frame.groupby("row")["value"].sum()
        for cells in sources
        if not cells.rows.keys.is_unique
    }
    unchanged = all(
        it.frame["value"].sum() == cells.frame["value"].sum()
        for it, cells in zip(sources, role_cells, strict=True)
    )
    return Denominator(
        where, values, strata, kinds, unsplit, borrowed, by_row, unchanged and len(labels) == 1
    )


def balance_of_people(
    role_cells: list[LongCells],
    role: str,
    found: Denominator,
    in_study: float,
    data: DataSettings,
    ledger: Ledger,
) -> list[pd.DataFrame]:
    """Each source's lines of the balance. `in_study` is the denominator of all the analysed areas.

    Where several files give it, each is credited with its share of their cells.
    """
    kept, reasons = ledger.kept.to_numpy(), ledger.reasons.to_numpy()
    entered = sum(cells.frame["value"][kept[cells.frame["area"]]].sum() for cells in role_cells)
    if found.plain and (role == "population" or ledger.included[kept].all()):
        require_equal(entered, in_study, "people" if role == "population" else "expected counts", found.name)
    share, lines = in_study / entered, []
    for cells in role_cells:
        rows, frame, sheet = cells.rows, cells.frame, BalanceSheet(cells.rows, role, data)
        analysed = kept[frame["area"]]
        sheet.enter_cells(USED, frame[analysed], share)
        if not np.isclose(share, 1, rtol=1e-12):
            sheet.enter_cells(SAME_PEOPLE if share < 1 else SCALED, frame[analysed], 1 - share)
        sheet.enter_left_out(frame[~analysed], reasons[frame["area"][~analysed]])
        keyless = rows.source.row_keys[rows.unmatched].to_numpy() == ""
        sheet.enter(UNMATCHED, sheet.by_row[rows.unmatched[~keyless]])
        sheet.enter(NO_KEY, sheet.by_row[rows.unmatched[keyless]])
        lines.append(sheet.close())
    return lines


def _with_empty_levels(cells: LongCells, entry: People) -> LongCells:
    """Set the people to zero, rather than unknown, in levels such as an unknown age."""
    values = cells.frame["value"]
    for column, levels in entry.nobody.items():
        values = values.mask(cells.level(column).isin(levels), 0)
    return cells.with_frame(cells.frame.assign(value=values)) if entry.nobody else cells


def groups_ignoring(cells: LongCells, *columns: str) -> np.ndarray:
    """Number the cells by place, period, column and stratum, ignoring the strata of some `columns`."""
    rows, frame = cells.rows, cells.frame
    others = (cells.level(axis.column).codes for axis in rows.strata if axis.column not in columns)
    return combination_codes(
        cells.of_rows(rows.parts).codes, frame["period"].cat.codes, frame["column"], *others
    )


def _counted_once(cells: LongCells, entry: People, notices: Notices) -> tuple[LongCells, dict[str, str]]:
    """Share out a population that each of several rows gives in full. Also returns the strata that divide it."""
    rows, frame = cells.rows, cells.frame
    if entry.once_over or entry.once_in_duplicates:
        group = groups_ignoring(cells, *entry.once_over)
        pieces = np.bincount(group)[group]
        if rows.source.spec.duplicates == "sum" and not entry.once_in_duplicates:  # Those are still added up.
            pieces = pd.Series(groups_ignoring(cells)).groupby(group).transform("nunique").to_numpy()
        cells = cells.with_frame(frame.assign(value=frame["value"] / pieces))
    elif len(rows.wholes) and not rows.parts.is_unique:
        cells = _scaled_to_totals(cells, entry.role, notices)
    strata = {name: kind for name, kind in cells.strata.items() if name not in entry.once_over}
    if strata:
        over = listed(name for name in strata if name not in cells.columns) or "its columns"
        notices.note(
            "summed-people", f"{listed(cells.columns.index, 2)} in {cells.name} was summed over {over}."
        )
    return cells, strata


def _scaled_to_totals(cells: LongCells, role: str, notices: Notices) -> LongCells:
    """Scale strata that overlap, or that leave some people out, to the total that the file gives."""
    wholes = to_long_form(cells.rows, role, cells.rows.wholes).frame
    parts = cells.frame
    stated, summed = (
        it["value"].groupby([it["area"], it["period"].astype("str")]).sum(skipna=False)
        for it in (wholes, parts)
    )
    ratio = (stated / summed.where(summed > 0)).reindex(
        pd.MultiIndex.from_frame(parts[["area", "period"]].astype({"period": "str"}))
    )
    if np.allclose(ratio := ratio.fillna(1).to_numpy(), 1):
        return cells
    notices.note(
        "scaled-people",
        f"In {cells.name}, the people in some areas' strata were scaled to the areas' own totals.",
    )
    return cells.with_frame(parts.assign(value=parts["value"] * ratio))


def _gather_sources(
    sources: list[LongCells], names: list[str], labels: list[str], areas: int, style: PeriodStyle | None
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """The strata, the values by area, period and stratum, and which of them are given."""
    levels = {
        name: pd.api.types.union_categoricals([cells.level(name) for cells in sources]) for name in names
    }
    codes = [
        pd.factorize(folded_levels(pd.Series(it.categories, dtype="str")))[0][it.codes]
        for it in levels.values()
    ]
    stratum = combination_codes(np.zeros(sum(len(cells.frame) for cells in sources)), *codes)
    first = np.unique(stratum, return_index=True)[1]
    strata = pd.DataFrame(
        {name: it[first] for name, it in levels.items()}, index=range(len(first)), dtype="str"
    )
    shape, found, start = (areas, len(labels), max(len(first), 1)), [], 0
    for frame in (cells.frame for cells in sources):
        period = (
            pd.Index(labels).get_indexer(frame["period"].cat.categories).clip(0)[frame["period"].cat.codes]
        )
        places = [frame["area"], period, stratum[start : start + len(frame)]]
        start += len(frame)
        found.append((sum_at(shape, places, frame["value"]), sum_at(shape, places) > 0))
    if len(labels) == 1:
        everywhere = np.logical_and.reduce([given.any(axis=(1, 2)) for _, given in found])
        return (
            strata,
            np.sum([it for it, _ in found], axis=0),
            np.logical_or.reduce([it for _, it in found]) & everywhere[:, None, None],
        )
    # Where two tables give one year, the one that reaches later has the revised figure.
    dated = read_periods(labels, style) if style else {}
    rank = {label: (label in dated and dated[label].end.toordinal()) for label in labels}
    found.sort(
        key=lambda pair: max((rank[labels[at]] for at in np.flatnonzero(pair[1].any(axis=(0, 2)))), default=0)
    )
    values, given = found[0]
    for later, has in found[1:]:
        newer = (has.any(axis=2) & (np.isfinite(later).all(axis=2) | ~given.any(axis=2)))[:, :, None]
        values, given = np.where(newer, later, values), np.where(newer, has, given)
    return strata, values, given
