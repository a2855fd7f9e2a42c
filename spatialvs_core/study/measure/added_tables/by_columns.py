"""Combining tables that have a column for each period, by putting them side by side."""

from collections.abc import Hashable
from dataclasses import replace
from functools import reduce

import pandas as pd

from ...errors import InputError, counted, listed, quoted
from ...join.inputs import InputTable
from ...labels.levels import combination_codes, folded_levels
from ...labels.periods import split_period
from ...read.table import Table
from ...reading import Series
from .by_rows import end_to_end
from .periods import column_kind, period_columns, period_identities


def combine_columns(original: InputTable, added: list[InputTable], series: Series) -> InputTable:
    """Put the tables side by side. A row then comes from them all, so the balance has them as one file."""
    whole = reduce(lambda earlier, later: _side_by_side(earlier, later, series), added, original)
    name = f"{original.table.name} and {added[0].table.name if len(added) == 1 else counted(len(added), 'added file')}"

    def renamed(table: Table) -> Table:
        return replace(table, origin=table.origin.assign(file=name))

    return replace(
        whole,
        table=renamed(whole.table),
        filtered=tuple(map(renamed, whole.filtered)),
        replaced=tuple(map(renamed, whole.replaced)),
    )


def _columns_by_kind_and_period(table: Table, series: Series) -> dict[tuple[str, Hashable], str]:
    """The kind and the period of each column that is one a period -> its name."""
    labels = {column: split_period(column)[0] or column for column in period_columns(table, series)}
    periods = period_identities(list(labels.values()), series)
    return {(column_kind(column), periods[label]): column for column, label in labels.items()}


def tables_still_used(added: list[InputTable], series: Series) -> set[str]:
    """The names of the tables that have a column which no later one replaces."""
    return set(
        {
            place: part.table.name
            for part in added
            for place in _columns_by_kind_and_period(part.table, series)
        }.values()
    )


def _side_by_side(earlier: InputTable, later: InputTable, series: Series) -> InputTable:
    """Add a later table's columns to an earlier one. Each replaces, and is named as, any for the same period."""
    old, new = earlier.table, later.table
    known, places = _columns_by_kind_and_period(old, series), _columns_by_kind_and_period(new, series)
    _require_every_kind(new, places, series)
    names = {column: known.get(place, column) for place, column in places.items()}
    old_rows, new_rows = _row_numbers(old, new, series)
    further = ~new_rows.isin(old_rows)
    table = end_to_end(old, [old, new.rows(new.cells.index[further])]) if further.any() else old
    rows = old_rows.append(new_rows[further])
    cells = {
        name: new.text(column).set_axis(new_rows).reindex(rows, fill_value="").set_axis(table.cells.index)
        for column, name in names.items()
    }
    revised = [name for name in cells if name in old.cells]
    joined = pd.concat([table.cells.drop(columns=revised), pd.DataFrame(cells)], axis=1)
    return replace(
        earlier,
        table=replace(table, cells=joined[list(dict.fromkeys([*old.columns, *cells]))]),
        filtered=(
            *earlier.filtered,
            *(replace(it, cells=it.cells.rename(columns=names)) for it in later.filtered),
        ),
        replaced=(*earlier.replaced, *([replace(old, cells=old.cells[revised])] if revised else [])),
    )


def _require_every_kind(table: Table, places: dict[tuple[str, Hashable], str], series: Series) -> None:
    """Refuse a table that has only some of a period's columns of cases, such as its men without its women."""
    kinds = {column_kind(column): column for column in series.cases}
    for (kind, period), column in places.items():
        if kind in kinds and (lacking := [like for it, like in kinds.items() if (it, period) not in places]):
            raise InputError(
                f"{table.name} has {quoted(column)}, but no column like {listed(lacking)} for that period. Add it."
            )


def _row_numbers(old: Table, new: Table, series: Series) -> tuple[pd.Index, pd.Index]:
    """A number for each row of two tables, which is the same for the same area and stratum."""
    columns = (
        pd.concat([old.text(it), new.text(it)], ignore_index=True) for it in (*series.key, *series.strata)
    )
    place = pd.Series(combination_codes(*(folded_levels(column) for column in columns)))
    repeat = place.groupby([place, place.index >= len(old.cells)]).cumcount()
    numbers = pd.Index(combination_codes(place, repeat))
    return numbers[: len(old.cells)], numbers[len(old.cells) :]


def with_new_column_names(
    names: tuple[str, ...], table: Table, new: list[str], series: Series
) -> tuple[str, ...]:
    """Add to the column `names` of the settings those `new` columns that are of the same kind."""
    listed_columns = {table.find(name) for name in names} & set(series.period_columns)
    kinds = {column_kind(column) for column in listed_columns if column}
    return (*names, *(column for column in new if column_kind(column) in kinds))
