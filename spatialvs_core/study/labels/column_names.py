"""Periods and strata that are spread over columns: a column a year, or one for each sex and age."""

import re
from itertools import pairwise

import pandas as pd

from ..read.table import Table
from ..reading import Columns
from .ages import look_like_ages
from .periods import split_period

AGE, SUBGROUP = "age", "column"
# The Census Bureau's table of sex by age has these bands from line 3 for men, and from line 27 for women.
CENSUS_TABLE = "b01001"
CENSUS_COLUMN = re.compile(r"(?i)B01001_0(\d\d)E")
CENSUS_AGES = (0, 5, 10, 15, 18, 20, 21, 22, *range(25, 65, 5), 62, 65, 67, 70, 75, 80, 85)
CENSUS_BANDS = [*(f"{low}-{high - 1}" for low, high in pairwise(CENSUS_AGES)), "85+"]
CENSUS_LINES = {
    first + line: f"{sex} {band}"
    for first, sex in ((3, "male"), (27, "female"))
    for line, band in enumerate(CENSUS_BANDS)
}
TOKEN = re.compile(r"[^\W\d_]+|\d+|[<>≤≥+]")


def describe_columns(table: Table, entry: Columns) -> pd.DataFrame:
    """What the names of a role's columns say: a row for each, with its `period`, or "", and its level of any strata."""
    columns = list(entry.names)
    texts = [column_text(table, column) for column in columns]
    periods, rests = (list(side) for side in zip(*map(split_period, texts), strict=True))
    if entry.numbered:
        periods = columns
    elif not all(periods):
        periods, rests = [entry.period] * len(columns), texts
    found = pd.DataFrame({"period": periods}, index=columns, dtype="str")
    return found.assign(**_strata(rests)) if len(set(periods)) < len(columns) else found


def column_text(table: Table, column: str) -> str:
    """What a column holds, in words: its name, or the label that the file gives it."""
    if census := CENSUS_COLUMN.fullmatch(column):
        return CENSUS_LINES.get(int(census[1]), f"total {'x' * int(census[1])}")
    return column if split_period(column)[0] else table.labels.get(column, column)


def _strata(texts: list[str]) -> dict[str, list[str]]:
    """Split names such as "men 0 to 4" into an age and the words that vary beside it."""
    tokens = [TOKEN.findall(text.casefold()) for text in texts]
    shared = set.intersection(*map(set, tokens))
    tokens = [
        [token for token in name_tokens if token not in shared or token.isdigit()] for name_tokens in tokens
    ]
    beside = []
    for name_tokens in tokens:
        if len(at := [position for position, token in enumerate(name_tokens) if token.isdigit()]) == 2:
            beside.append({*name_tokens[: at[0]], *name_tokens[at[1] + 1 :]})
    varying = set.union(*beside) - set.intersection(*beside) if beside else set()
    ages = [" ".join(token for token in name_tokens if token not in varying) for name_tokens in tokens]
    if not look_like_ages(list(dict.fromkeys(ages))):
        return {SUBGROUP: [" ".join(name_tokens) for name_tokens in tokens]}
    others = [" ".join(token for token in name_tokens if token in varying) for name_tokens in tokens]
    return {AGE: ages, SUBGROUP: others} if varying else {AGE: ages}
