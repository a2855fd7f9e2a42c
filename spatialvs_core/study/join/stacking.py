"""Tables with the same columns, such as one file a region or a year, are one table."""

from dataclasses import dataclass, replace

import pandas as pd

from ...notices import Notices
from ..errors import InputError
from ..read.table import Table, plain, words
from ..spec import TableSettings
from .keys import candidates, fold, key_values
from .strata import PERIOD_NAME, STRATUM_NAME

MAX_OVERLAP = 0.5
SAMPLE_ROWS = 2_000
YEAR = r"(?:19|20)\d\d"


@dataclass(frozen=True, eq=False)
class Part:
    """A table with its settings and their position in `DataSettings.tables`."""

    table: Table
    spec: TableSettings
    position: int


def stack_alike(parts: list[Part], notices: Notices) -> list[Part]:
    """Stack tables that continue one another. A stack takes the settings of its first table."""
    stacks: list[list[Part]] = []
    for part in parts:
        stack = next((stack for stack in stacks if all(_continues(other, part) for other in stack)), None)
        if stack is None:
            stacks.append([part])
        else:
            stack.append(part)
    return [stack[0] if len(stack) == 1 else _stack(stack, notices) for stack in stacks]


def _continues(first: Part, second: Part) -> bool:
    """Whether two tables have the same columns for other areas, years or strata."""
    columns = [sorted(map(plain, part.table.columns)) for part in (first, second)]
    if columns[0] != columns[1] or len(set(columns[0])) < len(columns[0]):
        return False
    if first.spec.case_list or second.spec.case_list:
        if first.table.cells.equals(second.table.cells):
            raise InputError(f"{first.table.name} and {second.table.name} list the same cases. Remove one.")
        return first.spec.case_list and second.spec.case_list
    key = first.spec.key or second.spec.key or next(iter(_likely_keys(first.table)), ())
    if not key:
        return False
    apart = [
        column
        for column in first.table.columns
        if column not in key and _tells_apart(column, first.table, second.table)
    ]
    rows = []
    for table in (first.table, second.table):
        keys = fold(key_values(table, tuple(map(table.column, key))))
        rows.append(set(zip(keys, *(table.text(table.column(column)) for column in apart), strict=True)))
    return len(rows[0] & rows[1]) < MAX_OVERLAP * min(map(len, rows))


def _tells_apart(column: str, first: Table, second: Table) -> bool:
    """Whether a column is of periods or strata: by its name, or because each table has years of its own in it."""
    if PERIOD_NAME.search(words(column)) or STRATUM_NAME.search(words(column)):
        return first.cells[column].nunique() < len(first.cells) / 2
    texts = [
        table.rows(table.cells.index[:SAMPLE_ROWS]).text(table.column(column)) for table in (first, second)
    ]
    return all(text.str.fullmatch(YEAR).all() and text.nunique() < len(text) / 2 for text in texts)


def _likely_keys(table: Table) -> list[tuple[str, ...]]:
    """A state's county codes recur in the next state, so a key of several parts comes first."""
    return sorted(candidates(table), key=lambda key: -len(key))


def _stack(parts: list[Part], notices: Notices) -> Part:
    tables = [part.table for part in parts]
    columns = {}
    for name in tables[0].columns:
        pieces = [table.cells[table.column(name)] for table in tables]
        if any(piece.dtype == "str" for piece in pieces):
            pieces = [table.text(table.column(name)) for table in tables]
        columns[name] = pd.concat(pieces, ignore_index=True)
    joint = Notices()
    for table in tables:
        joint.extend(table.notices)
    name = " + ".join(table.name for table in tables)
    notices.note("stacked", f"{name} have the same columns, and were stacked into one table.")
    usual = {table.usual_decimal for table in tables}
    stacked = replace(
        tables[0],
        name=name,
        cells=pd.DataFrame(columns),
        origin=pd.concat([table.origin for table in tables], ignore_index=True),
        notices=joint,
        omits=frozenset().union(*(table.omits for table in tables)),
        usual_decimal=usual.pop() if len(usual) == 1 else None,
    )
    return replace(parts[0], table=stacked)
