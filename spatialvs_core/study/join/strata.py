"""What the names and words of a table say about its periods, strata and totals."""

import re

import pandas as pd

from ..read.table import Table, among

PERIOD_NAME = re.compile(r"\b(years?|yr|period|date|month|week|quarter|season|time)\b(?!.*\b(age|old|built))")
STRATUM_NAME = re.compile(
    r"^(?!.*\b(median|mean|avg|average|pct|percent|rate|adjusted|ratio)\b)"
    r".*\b(age ?(groups?|grp|gp|band|cat\w*)?|sex|gender|race\w*|ethnic\w*|hispanic|strat(um|a))\b"
)
# These match a whole cell in lower case.
TOTAL = r"(?:(?:.*\W)?(?:sub|grand )?totals?(?:\W.*)?|all(?: \w*(?:areas|ies|tracts|cts))?|state ?wide|overall|sum)"
ALL_LEVELS = (
    rf"(?:{TOTAL}|all (?:ages?|races?|sexes|genders|years|persons|people|groups)\b.*"
    r"|both(?: sexes| genders)?|persons|combined|males? (?:and|&) females?)"
)
LEADING_COLUMNS = 20


def levels(table: Table, column: str) -> pd.Series:
    """A column as text, in which spellings that differ in letter case, spacing or the kind of dash are one."""
    codes, distinct = pd.factorize(table.text(column))
    text = pd.Series(distinct)
    return text.groupby(folded(text)).transform("first").take(codes).set_axis(table.cells.index)


def folded(labels: pd.Series) -> pd.Series:
    """Levels as they are compared."""
    text = labels.str.lower().str.replace("[–—]", "-", regex=True).str.replace(r"\s+|\.0+$", "", regex=True)
    return text.str.replace(r"(^|[^\d.])0+(\d)", r"\1\2", regex=True)


def total_rows(table: Table, column: str) -> pd.Series:
    """Which rows say that they sum up the other levels of a period or stratum column, such as "Both sexes"."""
    codes, distinct = pd.factorize(table.text(column))
    total = pd.Series(distinct).str.lower().str.fullmatch(ALL_LEVELS).take(codes).set_axis(table.cells.index)
    if "" in distinct:  # CDC WONDER leaves the level blank and writes Total in another column.
        total |= says_total(table, table.text(column) == "").reindex(total.index, fill_value=False)
    return total


def says_total(table: Table, rows: pd.Series) -> pd.Series:
    """Which of the flagged `rows` have a word such as Total where no other row has it."""
    found = pd.Series(False, index=rows.index[rows])
    for _, cells in table.cells.iloc[:, :LEADING_COLUMNS].items():
        if (
            cells.dtype == "str"
            and len(found)
            and (worded := cells[rows].str.lower().str.fullmatch(TOTAL)).any()
        ):
            found |= worded & ~among(cells[rows], cells[~rows])
    return found
