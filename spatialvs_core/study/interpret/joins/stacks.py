"""Which tables continue one another, as one file for each region or year does."""

from ...errors import InputError
from ...join.inputs import InputTable
from ...join.keys import fold_keys
from ...join.table_keys import key_values
from ...labels.levels import PERIOD_NAME, STRATUM_NAME
from ...read.table import Table, plain, words
from .candidates import candidate_keys

MAX_OVERLAP = 0.5
SAMPLE_ROWS = 2_000
YEAR = r"(?:19|20)\d\d"


def find_stacks(parts: list[InputTable]) -> list[list[InputTable]]:
    """Group the tables, so that those which continue one another can be stacked into one."""
    stacks: list[list[InputTable]] = []
    for part in parts:
        stack = next((stack for stack in stacks if all(_continues(other, part) for other in stack)), None)
        if stack is None:
            stacks.append([part])
        else:
            stack.append(part)
    return stacks


def _continues(first: InputTable, second: InputTable) -> bool:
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
        keys = fold_keys(key_values(table, tuple(map(table.column, key))))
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
    """The possible keys, with those of several columns first: a state's county codes recur in the next state."""
    return sorted(candidate_keys(table), key=lambda key: -len(key))
