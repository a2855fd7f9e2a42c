"""Periods and strata that are spread over columns: a column a year, or one for each sex and age."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from ....notices import Notices
from ...errors import Question, listed
from ...read.table import Table
from .ages import age_bands, look_like_ages
from .overlaps import Interval, intervals_of, settle
from .periods import split_period
from .sums import Grid

AGE, SUBGROUP = "age", "column"
# The Census Bureau's table of sex by age has these bands from line 3 for men, and from line 27 for women.
CENSUS_COLUMN = re.compile(r"(?i)B01001_0(\d\d)E")
CENSUS_AGES = (0, 5, 10, 15, 18, 20, 21, 22, *range(25, 65, 5), 62, 65, 67, 70, 75, 80, 85)
CENSUS_BANDS = [*(f"{low}-{high - 1}" for low, high in pairwise(CENSUS_AGES)), "85+"]
CENSUS_LINES = {
    first + line: f"{sex} {band}"
    for first, sex in ((3, "male"), (27, "female"))
    for line, band in enumerate(CENSUS_BANDS)
}
TOKEN = re.compile(r"[^\W\d_]+|\d+|[<>≤≥+]")


def describe_columns(table: Table, columns: list[str], by_file: bool = False) -> pd.DataFrame:
    """A row for each column: its `period`, or "", and its level of any strata.

    With `by_file`, a period that a column does not name may be in the file's name.
    """
    texts = [_text(table, column) for column in columns]
    periods, rests = (list(side) for side in zip(*map(split_period, texts), strict=True))
    if not all(periods):
        periods, rests = [split_period(table.name)[0] if by_file else ""] * len(columns), texts
    found = pd.DataFrame({"period": periods}, index=columns, dtype="str")
    return found.assign(**_strata(rests)) if len(set(periods)) < len(columns) else found


def _text(table: Table, column: str) -> str:
    if census := CENSUS_COLUMN.fullmatch(column):
        return CENSUS_LINES.get(int(census[1]), f"total {'x' * int(census[1])}")
    return column if split_period(column)[0] else table.labels.get(column, column)


def _strata(texts: list[str]) -> dict[str, list[str]]:
    """Part names such as "men 0 to 4" into an age and the words that vary beside it."""
    tokens = [TOKEN.findall(text.casefold()) for text in texts]
    shared = set.intersection(*map(set, tokens))
    tokens = [[token for token in own if token not in shared or token.isdigit()] for own in tokens]
    beside = []
    for own in tokens:
        if len(at := [position for position, token in enumerate(own) if token.isdigit()]) == 2:
            beside.append({*own[: at[0]], *own[at[1] + 1 :]})
    varying = set.union(*beside) - set.intersection(*beside) if beside else set()
    ages = [" ".join(token for token in own if token not in varying) for own in tokens]
    if not look_like_ages(list(dict.fromkeys(ages))):
        return {SUBGROUP: [" ".join(own) for own in tokens]}
    others = [" ".join(token for token in own if token in varying) for own in tokens]
    return {AGE: ages, SUBGROUP: others} if varying else {AGE: ages}


def parts_among(table: Table, values: pd.DataFrame, setting: str, notices: Notices) -> list[str]:
    """The columns of `values` that are not totals of the others. `setting` is "cases" or "population"."""
    columns = list(values.columns)
    if len(columns) < 2 or values.empty:
        return columns
    described = describe_columns(table, columns)
    kind, intervals = _intervals(table, described)
    grid = Grid(values.to_numpy(dtype=float), np.ones(values.shape, dtype=bool))
    counts, people = (grid, None) if setting == "cases" else (None, grid)
    verdict = settle(columns, intervals, kind, counts, people, [], chosen=True)
    if verdict.doubt:
        raise Question(
            f"Among the columns of {table.name}, {verdict.doubt} Which are to be used?",
            setting,
            verdict.choices,
        )
    if verdict.repeats:
        notices.note(
            "skipped-columns",
            f"{table.name}: the columns {listed(verdict.repeats)} are totals of other columns or overlap them, "
            "so they were not added, which would count twice.",
        )
    return [column for column in columns if column not in verdict.repeats]


def _intervals(table: Table, described: pd.DataFrame) -> tuple[str, dict[str, Interval]]:
    """What each column covers, where that alone tells the columns apart."""
    if AGE in described and described[AGE].is_unique and described["period"].nunique() == 1:
        bands = age_bands(described[AGE])
        return "age", {str(column): bands[age] for column, age in described[AGE].items() if age in bands}
    periods = {column: split_period(_text(table, column))[0] for column in described.index}
    named = [period for period in periods.values() if period]
    known = intervals_of(named, "period") if len(set(named)) == len(named) else {}
    return "period", {column: known[period] for column, period in periods.items() if period in known}
