"""The population at risk and the expected counts, by area, period and stratum."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...notices import Notices
from ..errors import InputError, Question, listed, quoted
from ..join.sources import concerning
from ..join.strata import folded
from ..ledger import MISSING, NO_ROW, ZERO_POPULATION, Ledger
from ..spec import DataSettings
from .alignment import add_onto, average_onto
from .cells import Cells, add_up, labels_of, melt
from .layout.axes import combined
from .layout.overlaps import intervals_of
from .layout.periods import read_periods
from .layout.rows import Rows
from .timeline import Timeline


@dataclass(frozen=True, eq=False)
class Exposure:
    """A population or an expected count.

    Attributes
    ----------
    values : ndarray
        By area, slot and stratum.
    strata, kinds
        The levels of each stratum, and whether each of those columns is an "age" or another "stratum".
    unsplit : ndarray
        The areas that are not broken down as far as the others.
    borrowed : ndarray
        By area and slot, where the value is that of the nearest period.
    by_row : dict
        What each row of each source adds.
    """

    name: str
    values: np.ndarray
    strata: pd.DataFrame
    kinds: dict[str, str]
    unsplit: np.ndarray
    borrowed: np.ndarray
    by_row: dict[Rows, pd.Series]

    @property
    def total(self) -> np.ndarray:
        return self.values.sum(axis=2)


def read_exposure(
    columns: dict[Rows, list[str]],
    people: bool,
    timeline: Timeline,
    data: DataSettings,
    ledger: Ledger,
    notices: Notices,
) -> Exposure:
    """Sum over strata. Over periods, `people` are averaged, being the same people, and expected counts add up."""
    read = []
    for rows, own in columns.items():
        rows.exclude_shared(ledger)
        with concerning(rows.source.position):
            read.append(_counted_once(_cells(rows, own, len(columns) > 1, data, notices), notices))
    names = [column for own in columns.values() for column in own]
    where = " and ".join(cells.name for cells, _ in read)
    what = f"{listed(names, 2)} in {where}"
    kinds = {name: kind for name, kind in read[0][1].items() if all(name in strata for _, strata in read)}
    sources = [cells for cells, _ in read]
    labels = list(dict.fromkeys(label for cells in sources for label in labels_of(cells.frame)))
    if "" in labels:  # Columns that are not all dated are parts of one population.
        labels = labels if len(sources) == 1 else [""]
    strata, values, given = _gather(sources, list(kinds), labels, len(ledger.open))

    unsplit = np.zeros(len(values), dtype=bool)
    for axis in (axis for cells in sources for axis in cells.rows.strata if axis.column in kinds):
        unsplit |= given[:, :, (strata[axis.column] == axis.verdict.whole).to_numpy()].any(axis=(1, 2))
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
        aligned = average_onto(timeline, values, given, labels, what, data, notices)
        values, borrowed = aligned.values, aligned.borrowed
    else:
        values, borrowed = (
            add_onto(timeline, values, given, labels, what, data, notices),
            np.zeros(ledger.open.shape, bool),
        )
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
    return Exposure(where, values, strata, kinds, unsplit, borrowed, by_row)


def _cells(rows: Rows, columns: list[str], by_file: bool, data: DataSettings, notices: Notices) -> Cells:
    for column in columns:
        rows.refuse_negative(column, rows.numbers(column, data.missing_codes, notices).values)
    cells = melt(rows, columns, rows.keys.index, {"value": "values"}, by_file)
    values = cells.frame["value"]
    for axis in rows.strata if values.hasnans and values.notna().any() else ():
        level = cells.level(axis.column)
        counted = values.notna().groupby(level).transform("any")
        # Cases of unknown age have no population. Where a band of ages has none, it is missing.
        if (empty := level[~counted].unique()).size and not any(
            intervals_of([*level.categories], axis.kind).get(it) for it in empty
        ):
            values = values.where(counted, 0)
            notices.warn(
                "no-such-people",
                f"{cells.name} gives no {listed(columns, 2)} where {quoted(axis.column)} is {listed(empty)}, "
                "so that is taken to be no group of people.",
            )
    return cells.with_frame(cells.frame.assign(value=values))


def _counted_once(cells: Cells, notices: Notices) -> tuple[Cells, dict[str, str]]:
    """Share out a population that each of several rows gives in full. Also returns the strata that divide it."""
    rows, frame, strata = cells.rows, cells.frame, cells.strata
    spec, names = rows.source.spec, listed(cells.columns.index, 2)
    if not rows.parts.is_unique:
        place = [cells.of_rows(rows.parts).codes, frame["period"].cat.codes, frame["column"]]
        level = {axis.column: cells.level(axis.column).codes for axis in rows.strata}

        def apart_from(*columns: str) -> np.ndarray:
            return combined(*place, *(codes for name, codes in level.items() if name not in columns))

        shared = [axis.column for axis in rows.strata if axis.verdict.same_people]
        repeated = [
            name for name in level if name not in shared and _repeats(frame["value"], apart_from(name))
        ]
        in_duplicates = spec.duplicates == "sum" and _repeats(frame["value"], apart_from())
        if (repeated or in_duplicates) and spec.repeated_population is None:
            raise Question(
                f"In {cells.name}, {names} is the same for every {listed(repeated) or 'row'} of an area. What does "
                "it count?",
                "tables.repeated_population",
                {
                    "once": "all of those rows together, so it counts once",
                    "sum": "each row alone, so it is added up",
                },
            )
        once = spec.repeated_population == "once"
        shared += repeated if once else []
        if shared or (in_duplicates and once):
            group = apart_from(*shared)
            pieces = np.bincount(group)[group]
            if spec.duplicates == "sum" and not in_duplicates:  # Rows that differ are still added up.
                pieces = pd.Series(apart_from()).groupby(group).transform("nunique").to_numpy()
            cells = cells.with_frame(frame.assign(value=frame["value"] / pieces))
        strata = {name: kind for name, kind in strata.items() if name not in shared}
        if len(rows.wholes) and not shared and not in_duplicates:
            cells = _scaled_to_totals(cells, notices)
    if strata:
        over = listed(name for name in strata if name not in cells.columns) or "its columns"
        notices.note("summed-people", f"{names} in {cells.name} was summed over {over}.")
    return cells, strata


def _repeats(values: pd.Series, group: np.ndarray) -> bool:
    """Whether the value is the same throughout each group of several rows."""
    groups = values.groupby(group)
    several = (groups.count() > 1) & (groups.max() > 0)
    return bool(several.any() and (groups.min() == groups.max())[several].all())


def _scaled_to_totals(cells: Cells, notices: Notices) -> Cells:
    """Strata that overlap, or that leave some people out, are scaled to the total that the file gives."""
    wholes = melt(cells.rows, list(cells.columns.index), cells.rows.wholes, {"value": "values"}).frame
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


def _gather(
    sources: list[Cells], names: list[str], labels: list[str], areas: int
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """The strata, the values by area, period and stratum, and which of them are given."""
    levels = {
        name: pd.api.types.union_categoricals([cells.level(name) for cells in sources]) for name in names
    }
    codes = [
        pd.factorize(folded(pd.Series(it.categories, dtype="str")))[0][it.codes] for it in levels.values()
    ]
    stratum = combined(np.zeros(sum(len(cells.frame) for cells in sources)), *codes)
    first = np.unique(stratum, return_index=True)[1]
    strata = pd.DataFrame(
        {name: it[first] for name, it in levels.items()}, index=range(len(first)), dtype="str"
    )
    shape, found, start = (areas, len(labels), max(len(first), 1)), [], 0
    for frame in (cells.frame for cells in sources):
        period = (
            pd.Index(labels).get_indexer(frame["period"].cat.categories).clip(0)[frame["period"].cat.codes]
        )
        places = [frame["area"], period, stratum[start : (start := start + len(frame))]]
        found.append((add_up(shape, places, frame["value"]), add_up(shape, places) > 0))
    if len(labels) == 1:
        everywhere = np.logical_and.reduce([given.any(axis=(1, 2)) for _, given in found])
        return (
            strata,
            np.sum([it for it, _ in found], axis=0),
            np.logical_or.reduce([it for _, it in found]) & everywhere[:, None, None],
        )
    # Where two tables give one year, the one that reaches later has the revised figure.
    dated = read_periods(labels)
    rank = {label: (label in dated and dated[label].end.toordinal()) for label in labels}
    found.sort(
        key=lambda pair: max((rank[labels[at]] for at in np.flatnonzero(pair[1].any(axis=(0, 2)))), default=0)
    )
    values, given = found[0]
    for later, has in found[1:]:
        newer = (has.any(axis=2) & (np.isfinite(later).all(axis=2) | ~given.any(axis=2)))[:, :, None]
        values, given = np.where(newer, later, values), np.where(newer, has, given)
    return strata, values, given
