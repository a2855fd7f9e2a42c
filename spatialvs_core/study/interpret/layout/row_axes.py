"""The columns that tell the rows of one area apart, found by their names, their values and their arithmetic."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ....notices import Notices
from ...errors import Question, listed, quoted
from ...join.sources import Source
from ...labels.ages import look_like_ages
from ...labels.levels import (
    AGE_NAME,
    MAX_LEVELS,
    PERIOD_NAME,
    STRATUM_NAME,
    column_levels,
    combination_codes,
    total_rows,
)
from ...measure.row_axes import RowAxis
from ...read.table import plain, words
from ...reading import Origin
from ..period_styles import guess_periods, look_like_periods
from .overlaps import intervals_of, judge_levels
from .sums import CERTAIN, LevelMatrix, agreement

SEARCHED_COLUMNS = 100
SAMPLE_ROWS = 2_000
# Past this share of areas, repeated keys are the table's layout rather than slips in it.
MAX_DUPLICATED_SHARE = 0.2
# A column with no telling name is an axis only if it multiplies the number of distinct rows by this.
MIN_GAIN = 1.2
# Counts that rise this often, and all but never fall, are running totals or a very steep epidemic.
MIN_RISES = 12
FIRST_YEAR = re.compile(r"(?i)start|begin|first|from")
LAST_YEAR = re.compile(r"\b(end|last|to)\b")


def find_axes(source: Source, parts: pd.Series, taken: set[str], chosen: tuple[str, ...]) -> list[RowAxis]:
    """Find the columns that tell the rows of one area apart.

    `parts` is the place of each row in question. The columns `taken` have other roles, and the user has `chosen`
    some as periods.
    """
    table, spec = source.table, source.spec
    periods = [table.column(name) for name in spec.period] or list(filter(None, map(table.find, chosen)))
    axes = [RowAxis(column, "period", column_levels(table, column), "user") for column in periods]
    axes += [_axis(source, table.column(name), "stratum", "user") for name in spec.strata]
    if spec.case_list or source.position is None or parts.is_unique:
        return axes
    free = [column for column in table.columns if column not in taken | {axis.column for axis in axes}]
    cell = combination_codes(parts, *(axis.levels[parts.index] for axis in axes))
    for column in free:
        name = words(column)
        if STRATUM_NAME.search(name):
            kind, named_by_user = "stratum", spec.strata
        elif PERIOD_NAME.search(name):
            kind, named_by_user = "period", spec.period
        else:
            continue
        if named_by_user:
            continue
        axis = _axis(source, column, kind, "file")
        values = axis.levels[parts.index]
        finer = combination_codes(cell, values)
        few = values.nunique() <= min(len(parts) / 2, MAX_LEVELS if kind == "stratum" else np.inf)
        if few and finer.max() > cell.max():
            axes, cell = [*axes, axis], finer
    if parts[pd.Index(cell).duplicated()].nunique() <= MAX_DUPLICATED_SHARE * parts.nunique():
        return axes
    free = [column for column in free[:SEARCHED_COLUMNS] if all(column != axis.column for axis in axes)]
    return axes + _unnamed_axes(source, parts.index, cell, free)


def _axis(source: Source, column: str, kind: str, origin: Origin = "guess") -> RowAxis:
    values, end = column_levels(source.table, column), None
    if kind == "period" and FIRST_YEAR.search(column) and guess_periods(values.unique()[:1]):
        ends = (
            it for it in source.table.columns if LAST_YEAR.search(words(it)) and PERIOD_NAME.search(words(it))
        )
        if end := next(ends, None):
            values = values + " to " + column_levels(source.table, end)
    if kind != "period" and values.nunique() <= MAX_LEVELS:
        aged = AGE_NAME.search(words(column)) or look_like_ages(list(values.unique()))
        kind = "age" if aged else kind
    if kind == "other" and look_like_periods(list(values.unique())):
        kind = "period"
    return RowAxis(column, kind, values, origin, last_column=end)


def _unnamed_axes(source: Source, rows: pd.Index, cell: np.ndarray, columns: list[str]) -> list[RowAxis]:
    """Find further axes by their values alone.

    The column that is most nearly crossed with the areas is added, again and again, until the rows are told apart.
    """
    sample = source.table.cells.loc[rows[:: max(1, len(rows) // SAMPLE_ROWS)]]
    few = [column for column in columns if sample[column].nunique() <= len(sample) / 2]
    free = [_axis(source, column, "other") for column in few]
    codes = {axis: combination_codes(axis.levels[rows]) for axis in free}
    free = [axis for axis in free if axis.kind == "period" or codes[axis].max() < MAX_LEVELS]
    found: list[RowAxis] = []
    finest = cell
    while free and finest.max() + 1 < len(rows):
        gains = {
            axis: (combination_codes(finest, codes[axis]).max() + 1) / (finest.max() + 1) for axis in free
        }
        free = [axis for axis in free if gains[axis] >= MIN_GAIN]
        if free:
            found.append(max(free, key=lambda it: (it.kind != "other", gains[it] / (codes[it].max() + 1))))
            finest = combination_codes(finest, codes[found[-1]])
    for axis in list(found):  # A heading such as "by sex" adds nothing to the levels under it.
        others = [other for other in found if other is not axis]
        if combination_codes(cell, *(codes[other] for other in others)).max() == finest.max():
            found = others
    return found


def find_repeated_levels(
    source: Source,
    axes: list[RowAxis],
    parts: pd.Series,
    counts: pd.Series | None,
    people: pd.Series | None,
    doubts: Notices,
) -> list[RowAxis]:
    """Mark the levels of each axis that are totals of others or overlap them, or ask.

    An "other" axis whose levels have a total becomes a stratum.
    """
    judged = []
    for axis in axes:
        values = axis.levels[parts.index]
        level, labels = pd.factorize(values)
        place = combination_codes(parts, *(other.levels[parts.index] for other in axes if other is not axis))
        cases, population = (
            None if it is None else level_matrix(place, level, it[parts.index]) for it in (counts, people)
        )
        said = total_rows(source.table, axis.column)[parts.index]
        worded = [] if said.all() else list(values[said].unique())
        chosen = plain(axis.column) in map(plain, source.spec.where)
        intervals = intervals_of(list(labels), axis.kind, axis.column)
        verdict = judge_levels(list(labels), intervals, axis.kind, cases, population, worded, chosen)
        if verdict.doubt:
            written = source.table.text(axis.column).groupby(axis.levels).first()
            raise Question(
                f"In column {quoted(axis.column)} of {source.name}, {verdict.doubt} Which rows are to be used?",
                "tables.where",
                {
                    tuple(written[label] for label in choice): meaning
                    for choice, meaning in verdict.choices.items()
                },
                other="the values to use, with commas between them",
                column=axis.column,
            )
        if verdict.repeats:
            doubts.note(
                "skipped-levels",
                f"{source.name}: rows whose {quoted(axis.column)} is {listed(verdict.repeats)} are totals of "
                "other rows or overlap them, and were not added to them.",
            )
        # Levels that the user has listed are wanted together.
        together = chosen and (counts is not None or people is not None)
        kind = axis.kind
        if (
            kind == "other"
            and not verdict.repeats
            and _looks_like_running_totals(list(labels), cases, population)
        ):
            kind = "period"
        elif kind == "other" and (verdict.additive or together):
            kind = "age" if look_like_ages(list(labels), partial=True) else "stratum"
        origin = "arithmetic" if kind != axis.kind else axis.origin
        axis = replace(
            axis, skipped=tuple(verdict.repeats), whole=verdict.whole, same_people=verdict.same_people
        )
        judged.append(replace(axis, kind=kind, origin=origin))
    return judged


def _looks_like_running_totals(
    labels: list[str], counts: LevelMatrix | None, people: LevelMatrix | None
) -> bool:
    """Whether counts never fall from one level to the next while the people stay the same, as over numbered weeks."""
    if counts is None or len(labels) < 3 or (people and not people.alike(list(range(len(labels))))):
        return False
    order = np.argsort([int(label) for label in labels]) if all(map(str.isdecimal, labels)) else slice(None)
    change = np.diff(np.where(counts.present, counts.values, np.nan)[:, order], axis=1)
    return bool(
        (change > 0).sum() >= MIN_RISES
        and not (change < 0).any()
        and all(map(re.compile(r"\d").search, labels))
    )


def unlabelled_totals(source: Source, place: np.ndarray, counts: pd.Series, doubts: Notices) -> pd.Index:
    """Find totals among rows that nothing tells apart: each place's largest, if it always sums the others."""
    groups = counts.groupby(place)
    several = groups.size() > 2
    largest = groups.max()[several]
    sides = np.column_stack([largest, groups.sum(skipna=False)[several] - largest])
    found = agreement(LevelMatrix(sides, np.ones(sides.shape, dtype=bool)), [0], [1])
    if not (found.equal and found.chance < CERTAIN):
        return counts.index[:0]
    doubts.note(
        "skipped-rows",
        f"{source.name}: the largest row of each area is the total of its others, and was skipped.",
    )
    return pd.Index(counts.fillna(-1).groupby(place).idxmax()[several])


def level_matrix(place: np.ndarray, level: np.ndarray, values: pd.Series) -> LevelMatrix:
    """Sum the values by place and level."""
    shape = (place.max() + 1, level.max() + 1)
    flat = place * shape[1] + level
    sums, rows = (np.bincount(flat, weights, np.prod(shape)).reshape(shape) for weights in (values, None))
    return LevelMatrix(sums, rows > 0)
