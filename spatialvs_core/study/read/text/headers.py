"""Which row of a sheet names the columns, and what it calls them."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from ...errors import Question
from ..cell_patterns import is_missing_mark, is_number, is_value, normalised
from ..numbers import mostly_numbers

SEARCH_ROWS = 100
HEADER_FILL = 0.6
OFFERED_ROWS = 6
FEW_NUMBERS = 3
OLDEST_AGE = 120
EVEN_SHARE = 0.75
YEAR = re.compile(r"(19|20)\d\d")
DATED = re.compile(r"(19|20)\d\d[0-5]\d([0-3]\d)?")


def could_be_names(row: Sequence[str]) -> bool:
    """Whether a row has no number other than a year."""
    return not any(is_number(cell) and not YEAR.fullmatch(cell) for cell in row)


def find_header(name: str, grid: pd.DataFrame, filled: np.ndarray, used: np.ndarray) -> int:
    """Find the row of names: the first that is about as full as the data, unless a better one follows it.

    `filled` counts the filled cells of each row, and `used` lists the rows that have any.
    """
    full = filled[filled > 1]
    typical = float(np.median(full)) if len(full) >= max(2, min(len(used) / 2, 10)) else 1
    top = grid.iloc[used[:SEARCH_ROWS]].to_numpy().tolist()
    for position, (row, following) in enumerate(pairwise(used[: len(top)])):
        if filled[row] < max(min(2, typical), HEADER_FILL * typical):
            continue
        set_apart = following > row + 1 and filled[following] >= filled[row]
        outdone = filled[following] > filled[row] and top[position + 1][0] != ""
        after = top[position + 1]
        names_next = could_be_names(after) and not any(map(_is_entry, after))
        data_later = not all(map(could_be_names, top[position + 2 :]))
        if (set_apart or outdone) and names_next and data_later:
            continue
        # A band over the names, such as "Age" over 0, 1, 2, has gaps or repeats itself.
        banner = set_apart or len(set(filter(None, top[position]))) < filled[following]
        if banner and _overrules(after, top[position + 2 :]):
            continue
        numbers = [cell for cell in top[position] if is_number(cell) and not YEAR.fullmatch(cell)]
        if len(numbers) >= filled[row] / 2:
            above = position > 0 and could_be_names(top[position - 1]) and filled[used[position - 1]] > 1
            rest = top[position + 1 :]
            numbered = any(
                test(top[position], rest)
                for test in (_alone_progresses, _heads_numbers, _alone_rises, _alone_dated)
            )
            if numbered and (top[position][0] or not above or not top[position - 1][0]):
                return int(row)
            if above:
                return int(used[position - 1])
            break
        return int(row)
    offered = {
        int(row) + 1: ", ".join(filter(None, cells))[:60]
        for row, cells in zip(used[:OFFERED_ROWS], top, strict=False)
    }
    raise Question(
        f"No row of column names was found in {name}. Which row holds them?",
        "tables.header_row",
        {**offered, 0: "none does, so call them Column 1, Column 2 and so on"},
        other="the number of another row",
    )


def _is_entry(cell: str) -> bool:
    """Whether a cell that is not a plain number is data all the same, such as "NA" or "38 p"."""
    flagged = is_value(cell) or re.fullmatch(r"[\d.,]+[a-z]", normalised(cell))
    return bool(cell and (is_missing_mark(cell) or (flagged and not YEAR.match(cell))))


def _whole_numbers(row: Sequence[str]) -> list[int]:
    return [int(cell) for cell in map(normalised, row) if re.fullmatch(r"[0-9]{1,9}", cell)]


def _rises(row: Sequence[str]) -> bool:
    numbers = _whole_numbers(row)
    return len(numbers) > FEW_NUMBERS and all(earlier < later for earlier, later in pairwise(numbers))


def _is_progression(row: Sequence[str]) -> bool:
    """Whether a row's numbers mostly go in even steps, as ages and weeks do, or are the bounds of age bands."""
    numbers = _whole_numbers(row)
    steps = Counter(later - earlier for earlier, later in pairwise(numbers))
    even = (
        len(set(numbers)) == len(numbers) >= FEW_NUMBERS and max(steps.values()) >= EVEN_SHARE * steps.total()
    )
    rounded = sum(number % 5 == 0 for number in numbers) >= EVEN_SHARE * len(numbers)
    return even or (rounded and _rises(row) and numbers[0] == 0 and numbers[-1] <= OLDEST_AGE)


def _overrules(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a row of numbers is so clearly a header that it takes the place of the row of words above it."""
    worded = bool(row[0]) and not is_number(row[0])
    long = len(_whole_numbers(row)) > FEW_NUMBERS + 1
    return (
        worded
        and _alone_progresses(row, below)
        and (long or could_be_names(row) or _heads_numbers(row, below))
    )


def _alone_rises(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a row's numbers rise, unlike those of the rows below, and are not their totals."""
    return _rises(row) and not any(map(_rises, below)) and not _is_total(row, below)


def _alone_dated(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a row's numbers are weeks, months or days such as 202552 and 202601, unlike those of the rows below."""

    def dated(cells: Sequence[str]) -> bool:
        return _rises(cells) and all(DATED.fullmatch(str(number)) for number in _whole_numbers(cells))

    return dated(row) and not any(map(dated, below))


def _alone_progresses(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a row's numbers are a progression, unlike those of the rows below."""
    if not _is_progression(row) or (_is_total(row, below) and not could_be_names(row)):
        return False
    # A few small counts are often evenly spaced by chance.
    enough = len(_whole_numbers(row)) > FEW_NUMBERS + 1 or _heads_numbers(row, below)
    return sum(map(_is_progression, below)) < (len(below) / 2 if enough else 1)


def _heads_numbers(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a row has a word over a column of numbers, and is not their total."""
    for cell, under in zip(row, zip(*below, strict=True), strict=False):
        numeric = any(under) and all(map(is_number, filter(None, under)))
        if numeric and cell and not is_value(cell) and not is_missing_mark(cell):
            return not _is_total(row, below)
    return False


def _is_total(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    columns = zip(row, zip(*below, strict=True), strict=False)
    return all(
        sum(_whole_numbers([cell])) >= sum(_whole_numbers(under)) for cell, under in columns if cell.isdigit()
    )


def column_names(
    grid: pd.DataFrame, header: int, body: np.ndarray
) -> tuple[list[str], list[str], np.ndarray]:
    """The column names, their labels if the first row of `body` holds labels, and what is left of `body`."""
    names, below = grid.iloc[header].tolist(), grid.iloc[body[0]].tolist()
    fills_gaps = any(lower and not upper for upper, lower in zip(names, below, strict=True))
    lower_names = fills_gaps and (
        could_be_names(below) or _alone_progresses(below, grid.iloc[body[1:SEARCH_ROWS]].to_numpy().tolist())
    )
    if names[0] and not below[0] and lower_names and len(body) > 1:
        spans = zip(_spread(names), names, below, strict=True)
        return [f"{span} {lower}" if lower else upper for span, upper, lower in spans], [], body[1:]
    repeated = pd.Series(names).duplicated(keep=False) & (pd.Series(names) != "")
    if header and repeated.any() and sum(cell != "" for cell in grid.iloc[header - 1]) > 1:
        above = _spread(grid.iloc[header - 1].tolist())
        names = [
            f"{a} {b}".strip() if twice else b for a, b, twice in zip(above, names, repeated, strict=True)
        ]
    if not could_be_names(below):
        return names, [], body
    sample = grid.iloc[body[1:SEARCH_ROWS]]
    over_numbers = [
        cell for cell, (_, rest) in zip(below, sample.items(), strict=True) if mostly_numbers(rest)
    ]
    worded = [cell for cell in over_numbers if cell and not _is_entry(cell) and not is_number(cell)]
    return names, below if len(worded) > len(list(filter(None, over_numbers))) / 2 else [], body


def _spread(row: list[str]) -> list[str]:
    """Repeat each merged heading over the columns that it spans."""
    return pd.Series(row).replace("", None).ffill().fillna("").tolist()
