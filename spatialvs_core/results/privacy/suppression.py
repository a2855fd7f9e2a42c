"""Small-count protection: which counts are withheld, and what may be said of totals that hold them.

`below` is always the smallest count that is shown: 5 withholds 1 to 4. None turns protection off.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...study.small_counts import bounds, is_small, smallest_withheld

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


def total(cases: ArrayLike, below: int | None, upper: ArrayLike | None = None) -> Total:
    """The sum of `cases`, as a band if some of them are withheld or only known to lie from there to `upper`.

    The band is wide enough that, whatever else is shown, each withheld count could still be any of the
    withheld values. Withholding the sum only when it would give a count away does not achieve that, because
    the withholding itself tells. Add the totals of parts to get a whole: a second band would narrow them.
    """
    counts = np.asarray(cases, dtype=float)
    if upper is not None and (ranged := counts < np.asarray(upper, dtype=float)).any():
        low, high, _ = bounds(counts, upper, below)
        return total(counts[~ranged], below) + Total(float(low[ranged].sum()), float(high[ranged].sum()))
    counts = counts[~np.isnan(counts)]
    small = is_small(counts, below)
    shown, hidden = float(counts[~small].sum()), counts[small]
    if not below or not hidden.size:
        return Total(shown, shown)
    whole = bool((counts == np.round(counts)).all())
    least, most = (smallest_withheld(below), below - 1) if whole else (0, below)
    width, room = most - least + whole, hidden.size * (most - least)
    last = (room + whole) // width - 1  # The last band takes in what is too short to stand alone.
    band = min(int((hidden.sum() - hidden.size * least) // width), last)
    start = shown + hidden.size * least
    return Total(start + band * width, start + (room if band == last else (band + 1) * width - whole))


def protect_losses(losses: pd.DataFrame, below: int | None) -> pd.DataFrame:
    """`Study.losses` fit to show: one row a key, with small counts missing and a `withheld` column.

    A key that is listed once for each of its cases would give its count away, so such rows are merged.
    """
    if not below:
        return losses.assign(withheld=False)
    groups = losses.groupby(["reason", "source", "key"], sort=False, dropna=False)
    merged = groups["cases"].sum(min_count=1).reset_index().assign(detail=groups["detail"].first().to_numpy())
    small = is_small(merged["cases"], below)
    merged = merged.assign(cases=merged["cases"].mask(small), withheld=small)
    merged["detail"] = merged["detail"].mask(small, "")
    return merged[[*losses.columns, "withheld"]]


def loss_totals(losses: pd.DataFrame, below: int | None) -> pd.DataFrame:
    """`reason`, `rows` and `cases` lost, as text fit to show, for each reason in `Study.losses`."""
    records = []
    for reason, rows in losses.groupby("reason", sort=False):
        keys = rows.groupby(["source", "key"], dropna=False)["cases"].sum(min_count=1)
        count, cases = f"{len(keys) if below else len(rows):,}", str(total(keys, below))
        if keys.isna().all():
            cases = "unknown"
        elif below and is_small(keys.sum(), below):
            cases = describe(below)
            count = WITHHELD if len(keys) > 1 else count  # In a case list, a row is a case.
        elif keys.isna().any():
            cases += ", and some unknown"
        records.append((reason, count, cases))
    return pd.DataFrame(records, columns=["reason", "rows", "cases"])
