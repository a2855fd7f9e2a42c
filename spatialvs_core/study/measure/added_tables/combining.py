"""Combining a study's tables with the files that were added to it.

The result is one table, as if the agency had published it so, and the cells that it no longer has.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ....notices import Notices
from ...data_settings import DataSettings, TableSettings
from ...join.inputs import Inputs, InputTable, stack_tables
from ...read.files import Files
from ...read.table import Table
from ...reading import Addition, Additions, Joins
from ...reshaping.long_tables import read_long_table
from .by_columns import combine_columns, tables_still_used, with_new_column_names
from .by_rows import combine_rows
from .conforming import conform_to_study


@dataclass(frozen=True, eq=False)
class ContinuedInputs:
    """The inputs and joins to use once the added files are in them.

    `data` also names the columns of the new periods. `superseded` are the added files of which nothing is left.
    """

    inputs: Inputs
    joins: Joins
    data: DataSettings
    superseded: list[str]


def with_additions(
    inputs: Inputs, joins: Joins, additions: Additions, tables: Sequence[Table], data: DataSettings
) -> ContinuedInputs:
    """Combine each series with the added `tables` that continue it. Those come from `read_addition`."""
    parts, stacks, used = list(inputs.parts), list(joins.tables), set[str]()
    for series in additions.series:
        first = series.tables[0]
        originals = [inputs.parts[at] for at in series.tables]
        added = [
            conform_to_study(table, originals[0], series, data)
            for entry, table in zip(additions.files, tables, strict=True)
            if first in entry.tables
        ]
        if series.period_columns:
            whole = combine_columns(stack_tables(originals), added, series)
            used |= tables_still_used(added, series)
        else:
            whole = combine_rows(originals, added, series)
            used |= set(whole.table.origin["file"].unique())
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
    """Read an added file as its entry in the Reading says."""
    return read_long_table(entry.format, TableSettings(file=name, sheet=entry.sheet), files)


def _notices(whole: InputTable, added: list[InputTable]) -> Notices:
    """The notices of a combined table: every warning, but the notes of only the latest file.

    After a year there would otherwise be hundreds.
    """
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
