"""Which periods an added table has, in its rows or in the names of its columns."""

from collections.abc import Hashable, Sequence

import pandas as pd

from ...labels.levels import folded_levels
from ...labels.periods import number_in, read_periods, split_period, without_numbers
from ...read.table import Table, plain
from ...reading import Series
from ..row_axes import RowAxis, period_labels


def row_periods(table: Table, series: Series) -> pd.Series:
    """The period of each row, as it is written."""
    entries = (it.but(column=table.column(it.column)) for it in series.periods)
    return period_labels([RowAxis.of(table, entry) for entry in entries], table.cells.index)


def column_kind(column: str) -> str:
    """What a column's name says besides its period: "Cases 2020" and "cases 2021" are of one kind."""
    period, rest = split_period(column)
    if period:
        return f"{plain(rest)} @"
    if column.isalpha() and number_in(column):  # The name of a month.
        return "#"
    return plain(without_numbers(column))


def period_columns(table: Table, series: Series) -> list[str]:
    """A table's columns that are one a period, of the kinds that the series has."""
    kinds = set(map(column_kind, series.period_columns))
    return [it for it in table.columns if column_kind(it) in kinds and it not in series.columns]


def period_identities(labels: Sequence[str], series: Series) -> dict[str, Hashable]:
    """What each label stands for, however it is written: its dates, or else its folded text."""
    spelt = dict(zip(labels, folded_levels(pd.Series(labels, dtype="str")), strict=True))
    return {**spelt, **read_periods(labels, series.style)}
