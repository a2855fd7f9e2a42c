"""Whether a filter on the cases also holds for their population, and the other way round."""

import pandas as pd

from ..errors import Question, listed, quoted
from ..join.sources import concerning
from ..labels.ages import age_bands, look_like_ages
from ..labels.levels import ALL_LEVELS, STRATUM_NAME, folded
from ..measure.row_axes import Axis
from ..measure.used_rows import Arranged, Rows
from ..read.numbers import read_numbers
from ..read.table import plain, words
from ..spec import DataSettings

MAX_CHOICES = 8
WHOLE_SHARE = 0.98


def ask_about_filters(arranged: Arranged, data: DataSettings) -> None:
    """Women's cases must not be set against everyone, nor everyone's against women."""
    cases = [rows for rows in arranged.values() if rows.layout.cases]
    people = [rows for rows in arranged.values() if rows.layout.population and not rows.layout.cases]
    if "unfiltered" in data.accept:
        return
    for filtered, others in ((cases, people), (people, cases)):
        for rows, other in ((rows, other) for rows in filtered if rows.source.filtered for other in others):
            for column, wanted in rows.source.spec.where.items():
                _compare(rows, column, list(wanted), other)


def _compare(rows: Rows, name: str, wanted: list[str], other: Rows) -> None:
    tables = [it for it in (rows.source.table, *rows.source.filtered) if it.find(name)]
    every = (
        pd.concat([table.text(table.column(name)).drop_duplicates() for table in tables]).unique().tolist()
    )
    if not wanted or len(every) <= len(wanted) or _is_whole(rows, wanted, every):
        return
    chosen = set(map(plain, other.source.spec.where))
    for axis in (axis for axis in other.strata if plain(axis.column) not in chosen):
        levels = [it for it in axis.levels[other.keys.index].unique() if it not in axis.skipped]
        if not _same_groups(name, every, axis, levels, rows):
            continue
        alike = _counterparts(wanted, levels, axis.kind)
        choices = {tuple(alike): "those that match"} if alike else {}
        with concerning(other.source.position):
            raise Question(
                f"{rows.source.name} is cut down to {quoted(name)} {listed(wanted)}, but {other.source.name} is "
                f"summed over all of {quoted(axis.column)}, so the cases and the people would be of different "
                f"groups. Which {quoted(axis.column)} is meant?",
                "tables.where",
                {**{(level,): level for level in levels[:MAX_CHOICES]}, **choices}
                if len(alike) != 1
                else {tuple(alike): alike[0]},
                other="the values to use, with commas between them",
                column=axis.column,
                accept=("unfiltered", "all of them are meant"),
            )


def _is_whole(rows: Rows, wanted: list[str], every: list[str]) -> bool:
    """Whether the filter keeps the total of the column's levels: by its words, or because it holds the others."""
    if pd.Series(wanted, dtype="str").str.lower().str.fullmatch(ALL_LEVELS).any():
        return True
    columns = rows.columns_of("cases") or rows.columns_of("population")
    if len(every) < 3 or len(wanted) > 1 or not columns or len(rows.source.spec.where) > 1:
        return False
    dropped = sum(
        read_numbers(it, it.column(columns[0]), mark=".").values.sum() for it in rows.source.filtered
    )
    return bool(WHOLE_SHARE * dropped <= rows.figures[columns[0]].values.sum() <= dropped / WHOLE_SHARE**8)


def _same_groups(name: str, every: list[str], axis: Axis, levels: list[str], rows: Rows) -> bool:
    """Whether the filter's column and the other table's may be one way of grouping people."""
    if axis.kind == "age" or look_like_ages(every, partial=True):
        return axis.kind == "age" and look_like_ages(every, partial=True)
    if plain(name) == plain(axis.column):
        return True
    if any(
        _counterparts(own.levels.unique().tolist(), levels, "")
        for own in rows.strata
        if plain(own.column) != plain(name)
    ):
        return False  # It has its own match among the columns that are not filtered.
    worded = [label for label in every if not label.isdigit()]
    named = bool(STRATUM_NAME.search(words(name)))
    return len(_counterparts(worded, levels, "")) > 1 or (named and abs(len(every) - len(levels)) <= 2)


def _counterparts(wanted: list[str], levels: list[str], kind: str) -> list[str]:
    """The levels that are some of the wanted ones: alike, abbreviated, or ages within them."""
    if kind == "age":
        ours, theirs = age_bands([*wanted, *levels]), age_bands(levels)
        spans = [ours[label] for label in wanted if label in ours]
        return [it for it, (low, _) in theirs.items() if any(first <= low < last for first, last in spans)]
    ours_, theirs_ = (folded(pd.Series(side, dtype="str")).tolist() for side in (wanted, levels))
    return [
        level
        for level, spelt in zip(levels, theirs_, strict=True)
        if any(
            it == spelt or (it.isalpha() and spelt and (it.startswith(spelt) or spelt.startswith(it)))
            for it in ours_
        )
    ]
