"""Several columns of one role: which of them only total the others, and whether they are periods."""

import numpy as np
import pandas as pd

from ....notices import Notices
from ...data_settings import DataSettings
from ...errors import Question, listed
from ...join.sources import Source
from ...labels.ages import age_bands
from ...labels.column_names import AGE, column_text, describe_columns
from ...labels.periods import MONTHS, number_in, split_period, without_numbers
from ...read.numbers import read_figures
from ...read.table import Table
from ...reading import Columns, PeriodPart
from ..period_styles import part_of_year
from .overlaps import Interval, intervals_of, judge_levels
from .sums import LevelMatrix


def interpret_columns(
    source: Source, role: str, columns: list[str], by_file: bool, data: DataSettings, doubts: Notices
) -> tuple[Columns, pd.Series | None]:
    """Decide which columns of a role are added up. Returns the Reading's entry, and each row's sum of them.

    `role` is "cases", "population" or "expected". With `by_file`, a period that the columns do not name may be in
    the file's name.
    """
    table, origin = source.table, "guess" if role in data.unconfirmed else "user"
    if not columns:
        return Columns(origin=origin), None
    values = pd.DataFrame(
        {it: read_figures(table, it, data.missing_codes, role != "expected").values for it in columns}
    )
    parts = columns if role == "expected" else _parts_among(table, values[source.matched], role, doubts)
    entry = Columns(origin=origin, names=parts, skipped=[it for it in columns if it not in parts])
    if not all(split_period(column_text(table, column))[0] for column in parts):
        period = split_period(table.name)[0] if by_file else ""
        entry = entry.but(numbered=_numbered(table, entry, role, data), period=period)
    return entry, values[parts].sum(axis=1, skipna=False) if len(parts) > 1 else values[parts[0]]


def _numbered(table: Table, entry: Columns, role: str, data: DataSettings) -> PeriodPart | None:
    """The part of a year that columns such as "Week 1" and "Week 2", or Jan and Feb, are; None if they are not.

    In a study over time, any numbered columns of cases are periods.
    """
    names = list(entry.names)
    if len(names) < 2 or any(number_in(name) is None for name in names):
        return None
    if all(name.lower().rstrip(".") in MONTHS for name in names):
        return "month"
    if len(set(map(without_numbers, names))) > 1 or AGE in describe_columns(table, entry):
        return None
    named = part_of_year(names[:1], names[0]) and part_of_year(names, names[0])
    if named and number_in(names[0]) not in (2, 4, 12):
        return named
    return (part_of_year(names, names[0]) or "other") if role == "cases" and data.over_time else None


def _parts_among(table: Table, values: pd.DataFrame, setting: str, doubts: Notices) -> list[str]:
    """The columns of `values` that are not totals of the others. `setting` is "cases" or "population"."""
    columns = list(values.columns)
    if len(columns) < 2 or values.empty:
        return columns
    described = describe_columns(table, Columns(origin="guess", names=columns))
    kind, intervals = _intervals(table, described)
    matrix = LevelMatrix(values.to_numpy(dtype=float), np.ones(values.shape, dtype=bool))
    counts, people = (matrix, None) if setting == "cases" else (None, matrix)
    verdict = judge_levels(columns, intervals, kind, counts, people, [], chosen=True)
    if verdict.doubt:
        raise Question(
            f"Among the columns of {table.name}, {verdict.doubt} Which are to be used?",
            setting,
            verdict.choices,
        )
    if verdict.repeats:
        doubts.note(
            "skipped-columns",
            f"{table.name}: the columns {listed(verdict.repeats)} are totals of other columns or overlap them, "
            "so they were not added, which would count twice.",
        )
    return [column for column in columns if column not in verdict.repeats]


def _intervals(table: Table, described: pd.DataFrame) -> tuple[str, dict[str, Interval]]:
    """Whether the columns are of an "age" or a "period", and what each covers, where that alone tells them apart."""
    if AGE in described and described[AGE].is_unique and described["period"].nunique() == 1:
        bands = age_bands(described[AGE])
        return "age", {str(column): bands[age] for column, age in described[AGE].items() if age in bands}
    periods = {column: split_period(column_text(table, column))[0] for column in described.index}
    named = [period for period in periods.values() if period]
    known = intervals_of(named, "period") if len(set(named)) == len(named) else {}
    return "period", {column: known[period] for column, period in periods.items() if period in known}
