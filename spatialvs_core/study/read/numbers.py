"""Numbers as people write them, and the codes that stand where a number is absent."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from ..errors import InputError, Question, listed, quoted
from .table import Remarks, Table, plain

# Patterns match a whole cell in lower case, and keep to the syntax that both `re` and Arrow accept.
NO_VALUE = r"|na|n/a|n\.a\.?|nan|<na>|null|\.|no data|missing|not available|#[a-z/0]+[!?]?"
MISSING = (
    NO_VALUE + r"|[-–—.:?]+|\(x\)|n|nd|n\.d\.?|none|unknown|unk|nodata|unreliable|unstable|-?inf(inity)?"
    r"|not (applicable|reported|calculated)|(data )?(not available|unavailable)|insufficient data|\(na?\)|\(-\)"
)
SUPPRESSED = (
    r"(.* )?\(?(suppr?\.?|sup+res+ed|withheld|masked|redacted|censored|confidential)\)?( .*)?"
    r"|[*†‡§^~]+|\(?[sdc]\)?|x+|ds|dsu|nr|lne"
)
BELOW = r"(<=?|≤|less than|fewer than|under) ?(\d+(?:[.,]\d+)?) ?%?\*?"
BETWEEN = r"(\d+) ?(?:-|–|to) ?(\d+)"
POINT = r"[+-]?(([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?|\.\d+)(e[+-]?\d+)?"
COMMA = r"[+-]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d*)?|,\d+)(e[+-]?\d+)?"
SPACED_THOUSANDS = r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d+)?"
FOOTNOTE_MARK = r"(\d) ?([*†‡§]+|\(unreliable\))$"
OPEN_ENDED = r"(\d)[+-]$"

# SAS and CDC's -999 family, and the Census Bureau's annotations such as -666666666.
MISSING_NUMBERS = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -999999, *range(-999999999, 0, 111111111))
RASTER_NO_DATA = 1e38
SAMPLE_ROWS = 300

_NUMBER = re.compile(
    rf"['−–+-]?[$€£(]? ?({POINT}|{COMMA}|{SPACED_THOUSANDS}) ?[%$€£)]? ?([*†‡§+-]*|\(unreliable\))"
)
_CODE = re.compile(f"{MISSING}|{SUPPRESSED}|{BELOW}")


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column read as numbers. `values` is NaN wherever the cell is not one.

    `midpoint` is the middle of the range that a suppressed cell states, such as "<5".
    """

    values: pd.Series
    blank: pd.Series
    suppressed: pd.Series
    midpoint: pd.Series
    unreadable: pd.Series
    remarks: Remarks = field(default_factory=Remarks)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(plain(cell)))


def is_code(cell: str) -> bool:
    """Whether a cell stands for a missing or suppressed value."""
    return bool(_CODE.fullmatch(plain(cell)))


def mostly_numbers(values: pd.Series) -> bool:
    """Whether a column holds numbers, judged by a sample spread over it."""
    if values.dtype != "str":
        return bool(values.notna().any())
    cells = [cell for cell in _sample(values) if not is_code(cell)]
    return sum(map(is_number, cells)) > len(cells) / 2


def read_numbers(
    table: Table, column: str, missing_codes: tuple[str, ...] = (), count: bool = False
) -> Numbers:
    """Read a column. With `count`, the values are expected to be whole, which decides what 1.234 may be."""
    cells = table.cells[column]
    remarks = Remarks()
    if cells.dtype == "str" and table.decimal != "," and not missing_codes and _is_plain(cells):
        found = pd.DataFrame({"value": _floats(cells.mask(cells.isin(("", "NA")))), "blank": cells == ""})
        found = found.assign(midpoint=np.nan, suppressed=False, unreadable=False)
    elif cells.dtype == "str":
        codes, distinct = pd.factorize(cells)
        parsed = _parse(pd.Series(distinct), table, column, missing_codes, count, remarks)
        found = parsed.take(codes).set_axis(cells.index)
    else:
        found = pd.DataFrame({"value": cells.astype(float), "blank": cells.isna(), "midpoint": np.nan})
        found["suppressed"] = found["unreadable"] = False
    own_codes = pd.to_numeric(pd.Series(missing_codes, dtype="str"), errors="coerce").dropna()
    coded = found["value"].isin([*MISSING_NUMBERS, *own_codes]) | (found["value"].abs() >= RASTER_NO_DATA)
    if coded.any():
        shown = listed(f"{code:.10g}" for code in found["value"][coded].unique())
        remarks.notes.append(f"In column {quoted(column)} of {table.name}, {shown} was read as missing.")
    values = found["value"].mask(coded)
    return Numbers(
        values, found["blank"], found["suppressed"], found["midpoint"], found["unreadable"], remarks
    )


def refuse_unreadable(table: Table, column: str, unreadable: pd.Series) -> None:
    if unreadable.any():
        raise InputError(
            f"Column {quoted(column)} of {table.name} should hold numbers, but has "
            f"{table.examples(column, unreadable)}. Correct those cells or, if that is how the file "
            "writes a missing value, add it to the missing-value codes (missing_codes)."
        )


def _parse(
    cells: pd.Series, table: Table, column: str, missing_codes: tuple[str, ...], count: bool, remarks: Remarks
) -> pd.DataFrame:
    """Read the distinct cells of a text column."""
    where = f"column {quoted(column)} of {table.name}"
    text = cells.str.lower().str.replace("[\\s\u00a0\u202f\u2009]+", " ", regex=True)
    own = text.isin([code.strip().lower() for code in missing_codes])
    bare = _undecorated(text).mask(own, "")
    point, comma = _matches(bare, POINT), _matches(bare, COMMA)
    either = bare[point & comma & bare.str.contains("[.,]")]
    mark = table.decimal
    if mark:
        point, comma = point & (mark == "."), comma & (mark == ",")
    elif len(either):
        mark = _decimal_mark(table, column, either, (point & ~comma).any(), (comma & ~point).any(), count)
        if mark == "," or either.str.contains(",").any():
            kind = "point" if mark == "." else "comma"
            remarks.notes.append(f"Numbers in {where} were read with a decimal {kind}.")
    as_comma = comma & (~point | (mark == ","))
    digits = bare.str.replace(",", "")
    digits[as_comma] = bare[as_comma].str.replace(".", "").str.replace(",", ".")
    number = point | comma
    value = _floats(digits.where(number))

    if text[number].str.contains(r"\d[+-]$").any():
        remarks.warnings.append(f"Open-ended values such as 250,000+ in {where} were read as their bound.")
    if text[number].str.contains("[*†‡§]|unreliable").any():
        remarks.notes.append(f"Footnote marks after numbers in {where} were ignored.")
    if text[number & (value != 0)].str.endswith("%").nunique() > 1:
        remarks.warnings.append(f"Only some values in {where} end in %. Check that all are on one scale.")

    rest = text[~number & ~own]
    has_zero = bool((value == 0).any())
    midpoint = rest.map(lambda cell: _midpoint(cell, has_zero, count)).astype(float).reindex(text.index)
    suppressed = (_matches(rest, SUPPRESSED).reindex(text.index, fill_value=False)) | midpoint.notna()
    return pd.DataFrame(
        {
            "value": value,
            "blank": text == "",
            "suppressed": suppressed,
            "midpoint": midpoint,
            "unreadable": ~(number | own | suppressed | _matches(text, MISSING)),
        }
    )


def _is_plain(cells: pd.Series) -> bool:
    """The usual case, which needs no closer look: digits, and a point that cannot be separating thousands."""
    if not _matches(cells, r"|NA|-?\d+(\.\d+)?").all():
        return False
    return bool(
        cells.str.contains(r"\.(?:\d\d?|\d{4,})$").any() or not cells.str.contains(".", regex=False).any()
    )


def _floats(digits: pd.Series) -> pd.Series:
    return pd.Series(pa.array(digits).cast(pa.float64()).to_numpy(zero_copy_only=False), index=digits.index)


def _matches(text: pd.Series, pattern: str) -> pd.Series:
    return text.str.fullmatch(f"(?:{pattern})")


def _undecorated(text: pd.Series) -> pd.Series:
    """Take off currency and percent signs, footnote marks, and separators that cannot be a decimal mark."""
    bare = text.str.replace(" ?[$€£%] ?", "", regex=True).str.replace("^[−–]", "-", regex=True)
    for ending in (FOOTNOTE_MARK, OPEN_ENDED):
        bare = bare.str.replace(ending, r"\1", regex=True)
    bare = bare.str.replace(r"^\(([\d.,]+)\)$", r"-\1", regex=True).str.replace(r"^'(\d)", r"\1", regex=True)
    return bare.mask(_matches(bare, SPACED_THOUSANDS), bare.str.replace("[ '’]", "", regex=True))


def _midpoint(cell: str, has_zero: bool, count: bool) -> float:
    """The middle of "<5" or "1-4". Where the column shows its zeros, a hidden count is at least 1."""
    if below := re.fullmatch(BELOW, cell):
        highest = float(below[2].replace(",", ".")) - (below[1] not in ("<=", "≤"))
        return max(min(int(has_zero), highest) + highest, 0) / 2
    if count and (between := re.fullmatch(BETWEEN, cell)):
        return (float(between[1]) + float(between[2])) / 2
    return np.nan


def _decimal_mark(table: Table, column: str, either: pd.Series, point: bool, comma: bool, count: bool) -> str:
    """Decide what 1.234 or 1,234 means: by its column, else by the table, else by the format; or ask."""
    if point != comma:
        return "." if point else ","
    if not point:
        marks = _marks_elsewhere(table, column) or set(table.usual_decimal or "")
        if len(marks) > 1 and table.usual_decimal and not either.str.contains(",").any():
            marks = {table.usual_decimal}
        # Counts that would all have exactly three decimals are more likely thousands, so those are asked about.
        if len(marks) == 1 and not (count and either.str.contains(*marks, regex=False).any()):
            return marks.pop()
    example = either.iloc[0]
    readings = {".": example.replace(",", ""), ",": example.replace(".", "").replace(",", ".")}
    raise Question(
        f"Column {quoted(column)} of {table.name} has numbers such as {example}, which can be read in two "
        "ways. Which is the decimal mark?",
        "tables.decimal",
        {".": f"a point, so this is {readings['.']}", ",": f"a comma, so this is {readings[',']}"},
    )


def _marks_elsewhere(table: Table, column: str) -> set[str]:
    """The decimal marks that the table's other numeric columns leave no doubt about."""
    point, comma = re.compile(POINT), re.compile(COMMA)
    marks = set()
    for other, values in table.cells.items():
        if other != column and values.dtype == "str" and mostly_numbers(values):
            for cell in _sample(values):
                bare = cell.strip("$€£% ").lower()
                fits_point, fits_comma = bool(point.fullmatch(bare)), bool(comma.fullmatch(bare))
                if fits_point != fits_comma:
                    marks.add("." if fits_point else ",")
    return marks


def _sample(values: pd.Series) -> list[str]:
    filled = values[values != ""] if len(values) > SAMPLE_ROWS and values.iloc[0] == "" else values
    return list(set(filled.iloc[:: max(1, len(filled) // SAMPLE_ROWS)].tolist()))
