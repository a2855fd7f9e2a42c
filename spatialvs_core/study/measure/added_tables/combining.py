"""Tables that were added to a study: each supersedes the earlier ones of its kind in the periods that it covers.

The result is one table, as if the agency had published it so, and the cells that it no longer has.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import pandas as pd

from ....notices import Notices
from ...errors import InputError, Question, counted, listed, quoted
from ...join.inputs import (
    Inputs,
    InputTable,
    apply_filter,
    apply_replacements,
    concat_columns,
    read_long_table,
    stack_tables,
)
from ...join.keys import fold
from ...labels.calendar import Period
from ...labels.levels import column_levels, combination_codes, folded_levels
from ...labels.periods import number_in, read_periods, split_period, without_numbers
from ...read.files import Files
from ...read.numbers import read_numbers
from ...read.table import Table, among, cell_text, plain
from ...reading import Addition, Additions, Joins, Series
from ...spec import DataSettings, TableSettings
from ..row_axes import RowAxis, period_labels

USUAL_SHARE = 0.9  # A stratum with this share of the commonest one's rows is always written.


@dataclass(frozen=True, eq=False)
class ContinuedInputs:
    """What to join in place of the study's own tables. `data` also names the columns of the new periods.

    `superseded` are the added files of which nothing is left.
    """

    inputs: Inputs
    joins: Joins
    data: DataSettings
    superseded: list[str]


def with_additions(
    inputs: Inputs, joins: Joins, additions: Additions, tables: Sequence[Table], data: DataSettings
) -> ContinuedInputs:
    """`tables` are the added files, from `read_addition`."""
    parts, stacks, used = list(inputs.parts), list(joins.tables), set[str]()
    for series in additions.series:
        first = series.tables[0]
        originals = [inputs.parts[at] for at in series.tables]
        added = [
            conform_to_study(table, originals[0], series, data)
            for entry, table in zip(additions.files, tables, strict=True)
            if first in entry.tables
        ]
        whole = (
            combine_columns(stack_tables(originals), added, series)
            if series.period_columns
            else combine_rows(originals, added, series)
        )
        used |= (
            tables_still_used(added, series)
            if series.period_columns
            else set(whole.table.origin["file"].unique())
        )
        parts[first] = replace(whole, table=replace(whole.table, notices=_notices(whole, added)))
        stacks = [join.but(tables=[first]) if join.tables == series.tables else join for join in stacks]
        new = [column for column in whole.table.columns if column not in originals[0].table.cells]
        data = data.but(
            cases=with_new_column_names(data.cases, whole.table, new, series),
            population=with_new_column_names(data.population_columns, whole.table, new, series),
        )
    return ContinuedInputs(
        Inputs(inputs.layer, parts),
        joins.but(tables=stacks),
        data,
        [it.name for it in tables if it.name not in used],
    )


def read_addition(entry: Addition, name: str, files: Files) -> Table:
    return read_long_table(entry.format, TableSettings(file=name, sheet=entry.sheet), files)


def row_periods(table: Table, series: Series) -> pd.Series:
    """The period of each row, as it is written."""
    entries = (it.but(column=table.column(it.column)) for it in series.periods)
    return period_labels([RowAxis.of(table, entry) for entry in entries], table.cells.index)


def column_kind(column: str) -> str:
    """What a column's name says besides its period: "Cases 2020" and "cases 2021" are of one kind."""
    period, rest = split_period(column)
    return (
        f"{plain(rest)} @"
        if period
        else "#"
        if column.isalpha() and number_in(column)
        else plain(without_numbers(column))
    )


def period_columns(table: Table, series: Series) -> list[str]:
    """A table's columns that are one a period, of the kinds that the series has."""
    kinds = set(map(column_kind, series.period_columns))
    return [it for it in table.columns if column_kind(it) in kinds and it not in series.columns]


def conform_to_study(table: Table, original: InputTable, series: Series, data: DataSettings) -> InputTable:
    """An added table with the column names, the decimal mark, the replacements and the filter of the study's own."""
    spec = original.spec
    written = {cell for column in table.columns if spec.replace for cell in table.text(column).unique()}
    table = apply_replacements(table, {old: new for old, new in spec.replace.items() if old in written})
    names = {found: name for name in original.table.columns if (found := table.find(name))}
    table = replace(table, cells=table.cells.rename(columns=names))
    numbers = {
        column: _in_one_mark(table, column, series.decimal_marks.get(column), spec, data)
        for column in (*series.numbers, *period_columns(table, series))
    }
    table = replace(table, cells=table.cells.assign(**numbers))
    where = {name: _present_values(values, table, name) for name, values in spec.where.items()}
    part = apply_filter(InputTable(table, spec.but(where=where), original.position))
    _refuse_filtered_periods(part, original, series)
    if not spec.case_list and data.absent != "zero" and "zero" not in table.omits:
        _require_every_stratum(part.table, original.table, series)
    return part


def _in_one_mark(
    table: Table, column: str, mark: str | None, spec: TableSettings, data: DataSettings
) -> pd.Series:
    """A column whose numbers read the same among the study's own, which may have the other decimal `mark`."""
    text = table.text(column)
    if not (marked := text.str.contains("[.,]")).any():
        return table.cells[column]
    try:
        values = read_numbers(table, column, data.missing_codes, column in data.cases, spec.decimal).values
    except Question:
        if not mark:
            raise
        values = read_numbers(table, column, data.missing_codes, mark=mark).values
    spelt = values[marked].dropna().map(cell_text).astype("str").str.replace(".", spec.decimal or mark or ".")
    return spelt.reindex(text.index).fillna(text)


def _present_values(values: tuple[str, ...], table: Table, name: str) -> tuple[str, ...]:
    """Those of the wanted values that one period's table has; or all, so that having none is refused."""
    wanted = pd.Series(values, dtype="str")
    return tuple(wanted[among(fold(wanted), fold(table.text(table.column(name))))]) or values


def _refuse_filtered_periods(added: InputTable, original: InputTable, series: Series) -> None:
    """A filter that lists years would leave out the next one."""
    chosen = set(map(plain, original.spec.where))
    for column in (it.column for it in series.periods if plain(it.column) in chosen and added.filtered):
        known = pd.concat(table.text(column) for table in (original.table, *original.filtered))
        if len(new := (cut := added.filtered[0].text(column))[~among(cut, known)].unique()):
            raise InputError(
                f"The study uses only some values of {quoted(column)}, which would leave out {listed(new)} in "
                f"{added.table.name}. Remove that filter (where), and choose the first period instead (first_period)."
            )


def _require_every_stratum(added: Table, original: Table, series: Series) -> None:
    """A period that has only its men would pass for one with half the cases."""
    for column in series.strata:
        rows = column_levels(original, column).value_counts()
        usual = pd.Series(rows.index[rows >= USUAL_SHARE * rows.max()], dtype="str")
        if len(lacking := usual[~among(folded_levels(usual), folded_levels(added.text(column)))]):
            raise InputError(
                f"{added.name} has no rows whose {quoted(column)} is {listed(lacking)}, as {original.name} has for nearly "
                "every area and period. Add them, with zeros if they had no cases."
            )


def period_identities(labels: Sequence[str], series: Series) -> dict[str, Hashable]:
    """What each label stands for, however it is written."""
    spelt = dict(zip(labels, folded_levels(pd.Series(labels, dtype="str")), strict=True))
    return {**spelt, **read_periods(labels, series.style)}


def combine_rows(originals: list[InputTable], added: list[InputTable], series: Series) -> InputTable:
    """From the latest table back, each keeps the rows of the periods that no later one covers.

    A table of counts covers the periods that it has rows for, and a list every day from its first case to its last.
    """
    covered: set[Hashable] = set()
    spans: list[Period] = []
    kept, lost = list[Table](), list[Table]()
    for part in reversed([*originals, *added]):
        labels = row_periods(part.table, series)
        periods = period_identities(labels.unique().tolist(), series)
        dated = {label: it for label, it in periods.items() if isinstance(it, Period)}
        gone = {label for label, it in periods.items() if it in covered}
        gone |= {
            label for label, it in dated.items() if any(span.start <= it.middle < span.end for span in spans)
        }
        # Rows with no date go with the last of their table's other rows.
        superseded = labels.isin(gone) | bool(dated and gone >= dated.keys())
        kept.insert(0, part.table.rows(~superseded))
        lost += [part.table.rows(superseded)] if superseded.any() else []
        if part in added and part.spec.case_list and dated:
            spans.append(Period(min(dated.values()).start, max(dated.values()).end))
        elif part in added:
            covered |= set(periods.values())
    whole = stack_tables(originals)
    return replace(
        whole,
        table=end_to_end(whole.table, [table for table in kept if len(table.cells)]),
        filtered=(*whole.filtered, *(table for part in added for table in part.filtered)),
        replaced=tuple(reversed(lost)),
    )


def end_to_end(original: Table, tables: list[Table]) -> Table:
    """The rows of some tables under the columns of the study's own. A column that one lacks is empty there."""

    def column(name: str) -> pd.Series:
        pieces = [
            table.cells[found]
            if (found := table.find(name))
            else pd.Series("", table.cells.index, dtype="str")
            for table in tables
        ]
        return concat_columns(pieces)

    return replace(
        original,
        cells=pd.DataFrame({name: column(name) for name in original.columns}),
        origin=pd.concat([table.origin for table in tables], ignore_index=True),
        omits=original.omits.union(*(table.omits for table in tables)),
    )


def combine_columns(original: InputTable, added: list[InputTable], series: Series) -> InputTable:
    """Tables with a column for each period, side by side. A row is of them all, so the balance has them as one."""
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
    """A later column takes the place and the name of the earlier one for its period."""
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
    """Where a period's cases are in several columns, as for men and women, one of them is not the period."""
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
    """Where the settings list the columns one by one, with those of the `new` ones that are of their kind."""
    listed_columns = {table.find(name) for name in names} & set(series.period_columns)
    kinds = {column_kind(column) for column in listed_columns if column}
    return (*names, *(column for column in new if column_kind(column) in kinds))


def _notices(whole: InputTable, added: list[InputTable]) -> Notices:
    """Every warning, but the notes of only the latest file: after a year there would be hundreds."""
    notices = Notices(whole.table.notices)
    notices.extend(
        it for part in added for it in part.table.notices if it.severity != "note" or part is added[-1]
    )
    names = [part.table.name for part in added]
    which = (
        f"{names[0]} was"
        if len(names) == 1
        else f"{len(names):,} files, from {names[0]} to {names[-1]}, were"
    )
    notices.note(
        "added-tables",
        f"{which} added to {whole.table.name}. Where several have a period, the one that was added last is used.",
    )
    return notices
