"""Whether a filter on the cases also holds for their population, and the other way round."""

import pandas as pd

from ..data_settings import DataSettings
from ..errors import Question, asking_about_table, listed, quoted
from ..labels.ages import age_bands, look_like_ages
from ..labels.levels import ALL_LEVELS, STRATUM_NAME, folded_levels
from ..measure.row_axes import RowAxis
from ..measure.used_rows import RowsBySource, UsedRows
from ..read.numbers import read_numbers
from ..read.table import plain, words

MAX_CHOICES = 8
WHOLE_SHARE = 0.98


def ask_about_filters(rows_by_source: RowsBySource, data: DataSettings) -> None:
    """Ask if the cases are filtered to some group and the population is not, or the other way round.

    Women's cases must not be set against everyone, nor everyone's against women.
    """
    cases = [rows for rows in rows_by_source.values() if rows.layout.cases]
    people = [rows for rows in rows_by_source.values() if rows.layout.population and not rows.layout.cases]
    if "unfiltered" in data.accept:
        return
    for filtered, others in ((cases, people), (people, cases)):
        for rows, other in ((rows, other) for rows in filtered if rows.source.filtered for other in others):
            for column, wanted in rows.source.spec.where.items():
                _ask_if_filter_applies(rows, column, list(wanted), other)


def _ask_if_filter_applies(rows: UsedRows, name: str, wanted: list[str], other: UsedRows) -> None:
    """Ask which levels of the `other` table are meant, if it has strata like the filtered column `name`."""
    tables = [it for it in (rows.source.table, *rows.source.filtered) if it.find(name)]
    all_values = (
        pd.concat([table.text(table.column(name)).drop_duplicates() for table in tables]).unique().tolist()
    )
    if not wanted or len(all_values) <= len(wanted) or _keeps_the_total(rows, wanted, all_values):
        return
    chosen = set(map(plain, other.source.spec.where))
    for axis in (axis for axis in other.strata if plain(axis.column) not in chosen):
        levels = [it for it in axis.levels[other.keys.index].unique() if it not in axis.skipped]
        if not _same_groups(name, all_values, axis, levels, rows):
            continue
        alike = _counterparts(wanted, levels, axis.kind)
        choices: dict[tuple[str, ...], str] = {(level,): level for level in levels[:MAX_CHOICES]}
        if len(alike) == 1:
            choices = {tuple(alike): alike[0]}
        elif alike:
            choices[tuple(alike)] = "those that match"
        with asking_about_table(other.source.position):
            raise Question(
                f"{rows.source.name} is cut down to {quoted(name)} {listed(wanted)}, but {other.source.name} is "
                f"summed over all of {quoted(axis.column)}, so the cases and the people would be of different "
                f"groups. Which {quoted(axis.column)} is meant?",
                "tables.where",
                choices,
                other="the values to use, with commas between them",
                column=axis.column,
                accept=("unfiltered", "all of them are meant"),
            )


def _keeps_the_total(rows: UsedRows, wanted: list[str], all_values: list[str]) -> bool:
    """Whether the filter keeps the total of the column's levels: by its words, or because it holds the others."""
    if pd.Series(wanted, dtype="str").str.lower().str.fullmatch(ALL_LEVELS).any():
        return True
    columns = rows.columns_of("cases") or rows.columns_of("population")
    if len(all_values) < 3 or len(wanted) > 1 or not columns or len(rows.source.spec.where) > 1:
        return False
    dropped = sum(
        read_numbers(it, it.column(columns[0]), mark=".").values.sum() for it in rows.source.filtered
    )
    return bool(WHOLE_SHARE * dropped <= rows.figures[columns[0]].values.sum() <= dropped / WHOLE_SHARE**8)


def _same_groups(name: str, all_values: list[str], axis: RowAxis, levels: list[str], rows: UsedRows) -> bool:
    """Whether the filter's column and the other table's may be one way of grouping people."""
    if axis.kind == "age" or look_like_ages(all_values, partial=True):
        return axis.kind == "age" and look_like_ages(all_values, partial=True)
    if plain(name) == plain(axis.column):
        return True
    if any(
        _counterparts(other_axis.levels.unique().tolist(), levels, "")
        for other_axis in rows.strata
        if plain(other_axis.column) != plain(name)
    ):
        return False  # It has its own match among the columns that are not filtered.
    worded = [label for label in all_values if not label.isdigit()]
    named = bool(STRATUM_NAME.search(words(name)))
    return len(_counterparts(worded, levels, "")) > 1 or (named and abs(len(all_values) - len(levels)) <= 2)


def _counterparts(wanted: list[str], levels: list[str], kind: str) -> list[str]:
    """The `levels` that match some of the `wanted` ones: spelt alike, abbreviated, or ages within them."""
    if kind == "age":
        all_bands, level_bands = age_bands([*wanted, *levels]), age_bands(levels)
        spans = [all_bands[label] for label in wanted if label in all_bands]
        return [
            it for it, (low, _) in level_bands.items() if any(first <= low < last for first, last in spans)
        ]
    wanted_folded, levels_folded = (
        folded_levels(pd.Series(side, dtype="str")).tolist() for side in (wanted, levels)
    )
    return [
        level
        for level, spelt in zip(levels, levels_folded, strict=True)
        if any(
            it == spelt or (it.isalpha() and spelt and (it.startswith(spelt) or spelt.startswith(it)))
            for it in wanted_folded
        )
    ]
