"""What the names and words of a table say about its periods, strata and totals."""

import re

import numpy as np
import pandas as pd

from ..read.cell_patterns import is_missing_mark
from ..read.table import Table, among

# A column's name is only a hint, in the commoner languages: its values and its arithmetic decide.
PART_NAMES = {
    "quarter": re.compile(r"\b(quarter|qtr|quartal|trimestre|kwartaal)\b"),
    "month": re.compile(r"\b(months?|mes|mês|mois|monat|mese|maand|månad)\b|^月$"),
    "week": re.compile(
        r"\b((epi|iso|mmwr)? ?weeks?|wk|kw|semanas?|semaines?|\w*woche|settimana|vecka|veckonummer|uke|uge|viikko)\b"
        r"|^(se|sem|ew)\b|[週周]"
    ),
    "day": re.compile(r"\b(day|d[ií]a|jour|tag|giorno|dag)\b|^日$"),
}
DATE_NAME = re.compile(r"\b(\w*date|fecha|\w*datum|dt|onset|time ?stamp)\b|^data\b|日期|日付")
PERIOD_NAME = re.compile(
    r"\b(years?|yr|period[eo]?|date|month|week|quarter|season|time"
    r"|a[ñn]o|anno|ann[ée]e|jahr|jaar|fecha|datum|semanas?|semaines?|\w*woche|settimana|mes|mois|monat|mese)\b"
    r"(?!.*\b(age|old|built))"
)
_AGE = r"age[sd]?|age ?(groups?|grp|gp|band|cat\w*)|edad|idade|âge|et[àa]|alter|altersgruppe|leeftijd|ålder"
AGE_NAME = re.compile(rf"\b({_AGE})\b")
STRATUM_NAME = re.compile(
    r"^(?!.*\b(median|mean|avg|average|pct|percent|rate|adjusted|ratio|media|mediana|média)\b)"
    r".*(\b(age ?(groups?|grp|gp|band|cat\w*)?|sex[eo]?|gender|race\w*|ethnic\w*|hispanic|strat(um|a)"
    r"|edad|idade|et[aá]ria|âge|altersgruppe|geschlecht|geslacht|sesso|g[eé]nero|kön)\b|性別)"
)
# These match a whole cell in lower case.
TOTAL = r"(?:(?:.*\W)?(?:sub|grand )?totals?(?:\W.*)?|all(?: \w*(?:areas|ies|tracts|cts))?|state ?wide|overall|sum)"
ALL_LEVELS = (
    rf"(?:{TOTAL}|all (?:ages?|races?|sexes|genders|years|persons|people|groups)\b.*"
    r"|both(?: sexes| genders)?|persons|combined|males? (?:and|&) females?)"
)
UNKNOWN = re.compile(
    r"\b(unknown|unk|missing|unassigned|unspecified|not (known|stated|specified|given)|other|out of|overseas|pending"
    r"|desconocid[oa]s?|ignorad[oa]s?|sin (dato|especificar)\w*|em branco|inconnue?|unbekannt|onbekend|okänd|ukendt"
    r"|non (noto|definit[oa]))\b|不明|不詳|空值|未知"
)
LEADING_COLUMNS = 20
MAX_LEVELS = 130  # Of a column of strata: single years of age, and a few more.


def column_levels(table: Table, column: str) -> pd.Series:
    """A column as text, in which spellings that differ in letter case, spacing or the kind of dash are one."""

    def compute() -> pd.Series:
        codes, distinct = pd.factorize(table.text(column))
        text = pd.Series(distinct)
        # pandas writes whole numbers as 2020.0 once their column has a gap.
        if (text.str.fullmatch(r"\d+\.0") == text.str.contains(".", regex=False)).all():
            text = text.str.removesuffix(".0")
        return text.groupby(folded_levels(text)).transform("first").take(codes).set_axis(table.cells.index)

    return table.cached(("levels", column), compute)


def combination_codes(*columns: pd.Series | np.ndarray) -> np.ndarray:
    """One number, counting from 0, for each distinct combination of values."""
    codes = pd.factorize(columns[0])[0]
    for column in columns[1:]:
        further, distinct = pd.factorize(column)
        codes = pd.factorize(codes * len(distinct) + further)[0]
    return codes


def is_unknown(label: str) -> bool:
    """Whether a label says that the place, period or group is not known."""
    return is_missing_mark(label) or bool(UNKNOWN.search(label.casefold()))


def folded_levels(labels: pd.Series) -> pd.Series:
    """Reduce levels to the form in which they are compared: lower case, with no spaces or leading zeros."""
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
