"""The counts that are scanned, some of which may be known only to lie in a range."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, softmax

_SCALING_PASSES = 12
_VALUES_TRIED = 200


@dataclass(frozen=True, eq=False)
class Counts:
    """The observed and expected counts, as arrays of shape (areas, periods) that are 0 where a period is missing.

    Attributes
    ----------
    low, high
        The bounds of each count.
    cases
        The count or, where it is censored, its mean within its bounds if there is no cluster. So censoring can
        hide an excess, but not make one.
    expected
        The baseline, scaled to `cases` within each stratum.
    """

    low: np.ndarray
    high: np.ndarray
    cases: np.ndarray
    expected: np.ndarray

    @classmethod
    def of(cls, low: np.ndarray, high: np.ndarray, baseline: np.ndarray, strata: np.ndarray) -> "Counts":
        """The counts from `low` to `high`, with the `baseline` scaled to their sum in each stratum.

        `strata` numbers each cell's stratum, from 0.
        """
        censored, cases = high > low, (low + high) / 2
        sums = np.bincount(strata.ravel(), baseline.ravel())
        shares = baseline / np.where(sums > 0, sums, 1)[strata]

        def scaled() -> np.ndarray:
            return shares * np.bincount(strata.ravel(), cases.ravel())[strata]

        # The censored counts' means and the scale depend on each other, so they are found in turn.
        for _ in range(_SCALING_PASSES if censored.any() else 0):
            cases[censored] = _mean_within(low[censored], high[censored], scaled()[censored])
        return cls(low, high, cases, scaled())

    @property
    def total(self) -> float:
        return float(self.cases.sum())

    def censoring(self) -> tuple[float, float, np.ndarray] | None:
        """The rule by which counts were censored, so that replicates can follow it.

        Returns the lowest and highest count of the commonest censored range, and each cell's mean within that range.
        None if no count is censored, or if some count in that range is known.
        """
        censored, seen = self.high > self.low, self.expected > 0
        if not censored.any():
            return None
        ranges, uses = np.unique([self.low[censored], self.high[censored]], axis=1, return_counts=True)
        low, high = ranges[:, uses.argmax()]
        if ((self.low >= low) & (self.low <= high) & seen & ~censored).any():
            return None
        means = np.zeros(seen.shape)
        means[seen] = _mean_within(np.array([low]), np.array([high]), self.expected[seen])
        return low, high, means


def _mean_within(low: np.ndarray, high: np.ndarray, means: np.ndarray) -> np.ndarray:
    """The mean of each Poisson count, given that it lies from `low` to `high`.

    A very wide range is tried at evenly spaced values.
    """
    widths = (high - low)[:, None]
    steps = np.arange(min(np.ceil(widths.max()), _VALUES_TRIED) + 1) * np.ceil(widths / _VALUES_TRIED)
    values = low[:, None] + steps
    log_chances = values * np.log(np.maximum(means, 1e-300))[:, None] - gammaln(values + 1)
    return (softmax(np.where(steps <= widths, log_chances, -np.inf), axis=1) * values).sum(axis=1)
