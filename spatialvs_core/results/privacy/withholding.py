"""Withheld counts in words, and the totals that hold them.

`below` is always the smallest count that is shown: 5 withholds 1 to 4. None turns protection off.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...study.small_counts import smallest_withheld

WITHHELD = "withheld"


def strictest(*thresholds: int | None) -> int | None:
    """The threshold that applies when, say, a run and the deployment each may set one."""
    return max((below for below in thresholds if below and below > 1), default=None)


def describe(below: int) -> str:
    """The withheld counts in words, such as "1 to 4"."""
    return f"{smallest_withheld(below)} to {below - 1}"


@dataclass(frozen=True)
class Total:
    """A sum of counts, known to lie from `low` to `high`. Its text is "5,296" or "5,293 to 5,296"."""

    low: float
    high: float

    @property
    def exact(self) -> bool:
        return self.low == self.high

    @property
    def middle(self) -> float:
        return self.low if np.isinf(self.high) else (self.low + self.high) / 2

    def __add__(self, other: "Total") -> "Total":
        return Total(self.low + other.low, self.high + other.high)

    def __str__(self) -> str:
        low, high = (f"{value:,.1f}".removesuffix(".0") for value in (self.low, self.high))
        return low if self.exact else f"{low} or more" if np.isinf(self.high) else f"{low} to {high}"


def total(rows: pd.DataFrame) -> Total:
    """The sum of counts that each lie from `cases` to `cases_upper`, if there is such a column."""
    return Total(float(rows["cases"].sum()), float(rows.get("cases_upper", rows["cases"]).sum()))


def withheld(rows: pd.DataFrame) -> pd.Series:
    """Which of a study's areas, periods or losses are withheld. None are in a study that was not masked."""
    return rows.get("withheld", pd.Series(False, rows.index))
