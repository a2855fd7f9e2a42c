"""The balance of a study: for each file, where its cases and people went. A file's lines add up to its columns."""

from dataclasses import dataclass

import pandas as pd

COLUMNS = ["file", "measure", "line", "amount"]

USED = "used"
FILTERED = "filtered"
TOTAL = "skipped as a total"
REPEATED = "repeated exactly"
REPLACED = "replaced by a later file"
RUNNING = "counted again in a running total"
OUTSIDE = "outside the chosen periods"
UNMATCHED = "unmatched"
NO_KEY = "without a key"
UNDATED = "without a date"
SAME_PEOPLE = "counted again, or for another period"
SCALED = "lacking from the areas' own totals"


def left_out(reason: str) -> str:
    """The name of the balance's line for what the ledger left out for some reason."""
    return f"left out: {reason[:1].lower()}{reason[1:]}"


def empty_balance() -> pd.DataFrame:
    """A balance with no lines."""
    return pd.DataFrame(columns=COLUMNS).astype({"amount": float})


@dataclass(frozen=True, eq=False)
class WorkedMeasure:
    """One area's cases, population or expected count, from the cells of its files.

    Attributes
    ----------
    cells : DataFrame
        `file`, `row`, `what` (the column, period and strata), `value` (as written) and `line` (as in the balance)
        of each cell. A case list has none, since its rows are people.
    used : int
        How many cells, or rows of a list, went into the area's figure.
    periods : int
        How many periods those are of.
    """

    measure: str
    cells: pd.DataFrame
    used: int
    periods: int


@dataclass(frozen=True, eq=False)
class WorkedArea:
    """One area worked through, for the user to check. It holds raw counts, so it is never stored."""

    id: str
    measures: tuple[WorkedMeasure, ...]
