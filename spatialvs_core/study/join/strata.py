"""The columns that tell the rows of one area apart: periods and strata."""

import re

import pandas as pd

from ..errors import InputError, listed, quoted
from ..read.table import Table, among, words
from .keys import fold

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
YEAR_RANGE = r"(?:19|20)\d\d ?(?:-|–|to) ?(?:19|20)?\d\d"
MAX_STRATUM_LEVELS = 130
LEADING_COLUMNS = 20


def find_axes(table: Table, keys: pd.Series, taken: set[str]) -> tuple[list[str], list[str]]:
    """The period and stratum columns, going by their names; each must tell further rows apart."""
    period: list[str] = []
    strata: list[str] = []
    cells = keys.to_frame("")
    distinct = keys.nunique()
    for column in table.columns:
        name = words(column)
        axis = strata if STRATUM_NAME.search(name) else period if PERIOD_NAME.search(name) else None
        if axis is None or column in taken:
            continue
        values = levels(table, column)[keys.index]
        if values.nunique() > (min(MAX_STRATUM_LEVELS, len(keys) / 2) if axis is strata else len(keys) / 2):
            continue
        finer = cells.assign(**{str(cells.shape[1]): values})
        if (count := int((~finer.duplicated()).sum())) > distinct:
            cells, distinct = finer, count
            axis.append(column)
    return period, strata


def levels(table: Table, column: str) -> pd.Series:
    """A column's values without regard to letter case, spacing or the kind of dash."""
    codes, distinct = pd.factorize(table.text(column))
    return (
        fold(pd.Series(distinct).str.replace("[–—]", "-", regex=True)).take(codes).set_axis(table.cells.index)
    )


def total_rows(table: Table, column: str) -> pd.Series:
    """Which rows sum up the other levels of a period or stratum column, such as "Both sexes"."""
    text = table.text(column).str.lower()
    total = text.str.fullmatch(ALL_LEVELS)
    blank = text == ""
    if blank.any():  # CDC WONDER leaves the level blank and writes Total in another column.
        total |= says_total(table, blank).reindex(text.index, fill_value=False)
    spans = text.str.fullmatch(YEAR_RANGE)
    if spans.any() and text.str.fullmatch(r"\d{4}").any():
        raise InputError(
            f"Column {quoted(column)} of {table.name} has both single years and spans such as "
            f"{listed(text[spans].unique(), 2)}, which may count a case twice. Choose the rows to use (where)."
        )
    return total & ~total.all()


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
