"""Numbers as people write them, and the codes that stand where a number is absent."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from ...notices import Notices
from ..errors import SHOWN_ITEMS, Question, listed, quoted
from .cell_patterns import (
    BELOW,
    BETWEEN,
    COMMA,
    DASH,
    FLAG_LETTERS,
    FLAGGED,
    MISSING,
    POINT,
    SPACED_THOUSANDS,
    SUPPRESSED,
    is_missing_mark,
    is_value,
    ordinary_characters,
)
from .footnotes import stated_range
from .table import Table

FOOTNOTE_MARK = r"(\d) ?([*†‡§]+|\(unreliable\))$"
OPEN_ENDED = r"(\d)[+-]$"

# SAS and CDC's -999 family, and the Census Bureau's annotations such as -666666666.
MISSING_NUMBERS = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -999999, *range(-999999999, 0, 111111111))
RASTER_NO_DATA = 1e38
SAMPLE_ROWS = 300
# Letters that scale a number, as in 12k, must never be dropped as a flag.
SCALE = r"k|m|mm|km|kg|bn|mn|mln|mld|mrd|mio|mil+.*|bil+.*|thou.*|tsd|tys|tis|lakhs?|cr"
SIMILAR_SIZE = 10
MAX_SUPPRESSION_WORDS = 2
FLAGS = ("blank", "dash", "suppressed", "unreadable")
BOUNDS = ("midpoint", "lower", "upper")


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column read as numbers. `values` is NaN wherever the cell is not one.

    `lower` and `upper` bound a suppressed cell, where it or a footnote states a range, and `midpoint` is their
    middle. A `dash` may mean zero or missing. `mark` is the decimal mark, if the column had to be given one.
    """

    values: pd.Series
    blank: pd.Series
    suppressed: pd.Series
    midpoint: pd.Series
    unreadable: pd.Series
    dash: pd.Series
    lower: pd.Series
    upper: pd.Series
    notices: Notices = field(default_factory=Notices)
    mark: str | None = None


def mostly_numbers(values: pd.Series) -> bool:
    """Whether a column holds numbers, judged by a sample spread over it."""
    if values.dtype != "str":
        return bool(values.notna().any())
    cells = _sample(values)
    others = [cell for cell in cells if not is_value(cell)]
    return len(cells) - len(others) > sum(not is_missing_mark(cell) for cell in others)


def read_numbers(
    table: Table,
    column: str,
    missing_codes: tuple[str, ...] = (),
    count: bool = False,
    mark: str | None = None,
) -> Numbers:
    """Read a column. With `count`, the values are expected to be whole, which bears on what 1.234 may be.

    `mark` is the decimal mark of such numbers, if that is already decided.
    """
    cells = table.cells[column]
    notices = Notices()
    if cells.dtype == "str" and table.decimal != "," and not missing_codes and _is_plain(cells):
        found = pd.DataFrame({"value": _floats(cells.mask(cells.isin(("", "NA")))), "blank": cells == ""})
    elif cells.dtype == "str":
        codes, distinct = pd.factorize(cells)
        parsed, mark = _parse(pd.Series(distinct), table, column, missing_codes, count, mark, notices)
        found = parsed.take(codes).set_axis(cells.index)
    else:
        found = pd.DataFrame({"value": cells.astype(float), "blank": cells.isna()})
    unsaid = dict.fromkeys(FLAGS, False) | dict.fromkeys(BOUNDS, np.nan)
    parts = {part: found[part] if part in found else pd.Series(unsaid[part], cells.index) for part in unsaid}
    user_codes = pd.to_numeric(pd.Series(missing_codes, dtype="str"), errors="coerce").dropna()
    coded = found["value"].isin([*MISSING_NUMBERS, *user_codes]) | (found["value"].abs() >= RASTER_NO_DATA)
    if coded.any():
        shown = listed(f"{code:.10g}" for code in found["value"][coded].unique())
        notices.note(
            "missing-codes", f"In column {quoted(column)} of {table.name}, {shown} was read as missing."
        )
    return Numbers(values=found["value"].mask(coded), notices=notices, mark=mark, **parts)


def read_figures(
    table: Table, column: str, missing_codes: tuple[str, ...], count: bool, mark: str | None = None
) -> Numbers:
    """As `read_numbers`, but cached with the table."""
    key = ("numbers", column, missing_codes, count, mark)
    return table.cached(key, lambda: read_numbers(table, column, missing_codes, count, mark))


def may_need_a_mark(table: Table, column: str) -> bool:
    """Whether a column of text has a number such as 1,234, which can be read in two ways."""
    cells = table.cells[column]
    parts = (cells.head(100), cells)  # Most columns that have one show it at once.
    return cells.dtype == "str" and any(it.str.contains(r"[.,٫٬．，]\d{3}(?:\D|$)").any() for it in parts)


def refuse_unreadable(table: Table, column: str, unreadable: pd.Series, codes: tuple[str, ...] = ()) -> None:
    """Ask whether the text in the `unreadable` cells, if there are any, means a missing value.

    `codes` are the missing-value codes so far, to which an answer adds.
    """
    if unreadable.any():
        cells = tuple(table.text(column)[unreadable.index[unreadable]].unique())
        raise Question(
            f"Column {quoted(column)} of {table.name} should hold numbers, but has "
            f"{table.examples(column, unreadable)}. If it is the right column, does that text mean a missing value?",
            "missing_codes",
            {(*codes, *cells): "yes, so leave those areas out"} if len(cells) <= SHOWN_ITEMS else {},
            other="each text that means a missing value",
        )


def _parse(
    cells: pd.Series,
    table: Table,
    column: str,
    missing_codes: tuple[str, ...],
    count: bool,
    chosen: str | None,
    notices: Notices,
) -> tuple[pd.DataFrame, str | None]:
    """Read the distinct cells of a text column. Also returns the decimal mark, if one had to be chosen."""
    where = f"column {quoted(column)} of {table.name}"
    foreign = ~cells.str.isascii()
    text = (
        cells.mask(foreign, cells[foreign].map(ordinary_characters))
        .str.lower()
        .str.replace(r"\s+", " ", regex=True)
    )
    user_missing = text.isin([ordinary_characters(code).strip().lower() for code in missing_codes])
    bare, flags = _without_flags(_undecorated(text).mask(user_missing, ""))
    point, comma = _matches(bare, POINT), _matches(bare, COMMA)
    either = bare[point & comma & bare.str.contains("[.,]")]
    mark = table.decimal
    if mark:
        point, comma = point & (mark == "."), comma & (mark == ",")
    elif len(either):
        only_point, only_comma = (point & ~comma).any(), (comma & ~point).any()
        mark = chosen = chosen or _decimal_mark(table, column, either, only_point, only_comma, count)
        if mark == "," or either.str.contains(",").any():
            kind = "point" if mark == "." else "comma"
            notices.note("decimal-mark", f"Numbers in {where} were read with a decimal {kind}.")
    as_comma = comma & (~point | (mark == ","))
    digits = bare.str.replace(",", "")
    digits[as_comma] = bare[as_comma].str.replace(".", "").str.replace(",", ".")
    number = point | comma
    value = _floats(digits.where(number))
    flags = flags[number[flags.index]]
    doubtful = flags.index[~_only_flags(flags, value, count)]
    value[doubtful], number[doubtful] = np.nan, False
    if len(ignored := flags.drop(doubtful).str.strip().unique()):
        notices.note("flags", f"The flags {listed(ignored)} after numbers in {where} were ignored.")

    if text[number].str.contains(r"\d[+-]$").any():
        notices.warn("open-ended", f"Open-ended values such as 250,000+ in {where} were read as their bound.")
    if text[number].str.contains("[*†‡§]|unreliable").any():
        notices.note("footnote-marks", f"Footnote marks after numbers in {where} were ignored.")
    if text[number & (value != 0)].str.endswith("%").nunique() > 1:
        notices.warn(
            "mixed-percent", f"Only some values in {where} end in %.", "Check that all are on one scale."
        )

    rest = text[~number & ~user_missing]
    absent, suppressed = _matches(rest, MISSING), _matches(rest, SUPPRESSED)
    suppressed &= ~absent
    smallest = value[value > 0].min()
    bounds = pd.DataFrame(
        [_bounds(cell, smallest, count) for cell in rest], rest.index, ["lower", "upper"], dtype=float
    )
    suppressed |= bounds["upper"].notna()
    if number.any() and len(marks := _publishers_marks(rest[~absent & ~suppressed], count)):
        suppressed[marks.index] = True
        notices.warn(
            "own-mark",
            f"In {where}, {listed(cells[marks.index])} was read as a suppressed value.",
            "If it means a missing one, add it to the missing-value codes (missing_codes).",
        )
    if count and (unbounded := suppressed & bounds["upper"].isna()).any():
        known = table.suppression_range
        if known and known[1] < smallest:
            bounds.loc[unbounded, "upper"] = known[1]
        else:
            bounds.loc[unbounded] = stated_range(table.footnotes, rest[unbounded], smallest)
    # Where the column shows its zeros, a suppressed count is at least 1.
    bounds["lower"] = bounds["lower"].fillna(bounds["upper"].clip(0, int((value == 0).any())))
    bounds["midpoint"] = (bounds["lower"] + bounds["upper"]).clip(lower=0) / 2
    flagged = pd.DataFrame(
        {"dash": _matches(rest, DASH), "suppressed": suppressed, "unreadable": ~absent & ~suppressed}
    )
    parsed = pd.concat([bounds, flagged.reindex(text.index, fill_value=False)], axis=1).reindex(text.index)
    return parsed.assign(value=value, blank=text == ""), chosen


def _without_flags(bare: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The cells without what may be a flag after a number, and those flags."""
    parts = bare[bare.str.contains(r"\d.*[^0-9]$")].str.extract(f"^{FLAGGED.pattern}$").dropna()
    if parts.empty:
        return bare, bare[:0]
    return _undecorated(parts[0]).reindex(bare.index).fillna(bare), parts[1]


def _only_flags(flags: pd.Series, value: pd.Series, count: bool) -> pd.Series:
    """Which of the letters after numbers leave the number as it is, unlike the k of 1.2k or the a of zone 3a."""
    others = value.drop(flags.index).dropna()
    whole = len(others) > 2 and (others % 1 == 0).all()
    harmless = pd.Series(False, index=flags.index)
    for flag, flagged in value[flags.index].groupby(flags):
        word = str(flag).strip(" .()[]")
        attached = str(flag)[0].isalpha() and not count and value.nunique() < SIMILAR_SIZE
        size, usual = flagged.abs().median(), others.abs().median()
        similar = usual / SIMILAR_SIZE <= size <= usual * SIMILAR_SIZE
        scaled = re.fullmatch(SCALE, word) or (count and whole and (flagged % 1 != 0).any())
        set_apart = re.fullmatch(FLAG_LETTERS, word) or not word.isalpha() or str(flag)[-1] in ")]"
        harmless[flagged.index] = not scaled and not attached and bool(set_apart or similar)
    return harmless


def _publishers_marks(unknown: pd.Series, count: bool) -> pd.Series:
    """The cells that are a publisher's own mark: a sign or two or, among counts, its one word for the purpose."""
    wordy = unknown[~unknown.str.contains(r"\d")]
    return wordy if count and len(wordy) <= MAX_SUPPRESSION_WORDS else wordy[wordy.str.len() <= 2]


def _is_plain(cells: pd.Series) -> bool:
    """Whether a column needs no closer look: it has only digits, and points that cannot be separating thousands."""
    if not _matches(cells, r"|NA|-?[0-9]+(\.[0-9]+([eE][-+][0-9]{1,2})?)?").all():
        return False
    decimals = any(it.str.contains(r"\.(?:\d\d?|\d{4,})$").any() for it in (cells.head(100), cells))
    return decimals or not cells.str.contains(".", regex=False).any()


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


def _bounds(cell: str, smallest: float, count: bool) -> tuple[float, float]:
    """The range that "<5" or "1-4" states. `smallest` is the column's least number above zero."""
    if below := re.fullmatch(BELOW, cell):
        bound = float(below[2].replace(",", "."))
        return np.nan, bound if below[1] in ("<=", "≤", "≦") else bound - 1
    if count and (between := re.fullmatch(BETWEEN, cell)) and int(between[1]) <= int(between[2]):
        return float(between[1]), float(between[2])
    # Words around a number that no count is below say "fewer than" in some language.
    worded = re.fullmatch(r"(?:[^\W\d]{4}[^\d]* )(\d{1,2})|(\d{1,2})(?: \w+ \w+|[^\x00-\u24ff]{2,})", cell)
    if count and worded and 1 < (limit := int(worded[1] or worded[2])) <= smallest:
        return np.nan, min(limit, smallest - 1)
    return np.nan, np.nan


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
