"""Several measures in one column of values, which must be neither averaged nor added."""

import pandas as pd

from ...errors import Question, listed, quoted
from ...join.sources import Source
from ...labels.levels import MAX_LEVELS, combination_codes
from ...measure.row_axes import RowAxis
from ...read.numbers import mostly_numbers, read_numbers
from ..period_styles import look_like_periods
from .row_axes import MAX_DUPLICATED_SHARE, SEARCHED_COLUMNS

MAX_CHOICES = 30
# One measure in two years puts the areas in much the same order, at much the same level.
MIN_CORRELATION = 0.5
MAX_SHIFT = 2


def refuse_mixed_covariate(
    source: Source, parts: pd.Series, axes: list[RowAxis], column: str, codes: tuple[str, ...]
) -> None:
    """Ask which rows to use when another column says what each of an area's values measures."""
    table = source.table
    if parts.is_unique or not mostly_numbers(table.cells[column]):
        return
    values = read_numbers(table, column, codes).values[parts.index]
    if not _varies(values, parts):
        return
    cell = combination_codes(parts, *(axis.levels[parts.index] for axis in axes if axis.kind != "other"))
    known = {column, *source.key, *(axis.column for axis in axes if axis.kind != "other")}
    others = [other for other in table.columns[:SEARCHED_COLUMNS] if other not in known]
    for other in sorted(others, key=lambda name: mostly_numbers(table.cells[name])):
        labels = table.text(other)[parts.index]
        if labels.nunique() > min(MAX_LEVELS, len(parts) / parts.nunique() * 2) or not _varies(labels, parts):
            continue
        if look_like_periods(list(labels.unique())):
            continue
        # A label that only goes with the year, such as "provisional", need not name another measure.
        tells_apart = combination_codes(cell, labels).max() > cell.max()
        if tells_apart or not _alike(values.groupby([parts, labels]).mean().unstack()):
            raise _which_measure(source, column, other, labels)


def refuse_mixed_counts(
    source: Source, parts: pd.Series, axes: list[RowAxis], column: str, counts: pd.Series
) -> None:
    """Ask which rows to use if those to be added up hold counts in one level and rates in another."""
    for axis in (axis for axis in axes if axis.kind == "other"):
        labels = axis.levels[parts.index]
        fractional = (counts[parts.index].fillna(0) % 1 != 0).groupby(labels).mean()
        if fractional.min() == 0 and fractional.max() > 0.5:
            raise _which_measure(source, column, axis.column, labels)


def _varies(values: pd.Series, parts: pd.Series) -> bool:
    return bool((values.groupby(parts).nunique() > 1).mean() > MAX_DUPLICATED_SHARE)


def _alike(wide: pd.DataFrame) -> bool:
    """Whether the columns could be one measure at different times, being of much the same order and size."""
    shift = wide.mean().max() - wide.mean().min()
    return not (wide.corr().min(axis=None) < MIN_CORRELATION or shift > MAX_SHIFT * wide.std().min())


def _which_measure(source: Source, column: str, other: str, labels: pd.Series) -> Question:
    return Question(
        f"Column {quoted(column)} of {source.name} holds several measures, which {quoted(other)} tells apart: "
        f"{listed(labels.unique())}. They cannot be averaged or added. Which is to be used?",
        "tables.where",
        {(label,): label for label in labels.unique()[:MAX_CHOICES]},
        other="another of its values" if labels.nunique() > MAX_CHOICES else "",
        column=other,
    )
