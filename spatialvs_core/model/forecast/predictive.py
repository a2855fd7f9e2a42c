"""What is expected of some counts, as a whole distribution."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..laplace.sites import Cavities, match
from .cumulative import MOST_COUNT, quantiles, ranked_scores


@dataclass(frozen=True, eq=False)
class Predictive:
    """Poisson counts whose log means are jointly normal, but for a jolt that may strike each by itself.

    Attributes
    ----------
    log_mean, own_variance : ndarray, shape (counts,)
        The centre of each log mean, and the variance that it shares with no other.
    shared : ndarray, shape (counts, any)
        `shared @ shared.T` is the rest of their covariance.
    jolt_chance, jolt : float
        With this chance, a log mean has this much more variance.
    """

    log_mean: np.ndarray
    own_variance: np.ndarray
    shared: np.ndarray
    jolt_chance: float = 0.0
    jolt: float = 0.0

    def of(self, rows: np.ndarray) -> Self:
        """The distribution of some of the counts."""
        return replace(
            self, log_mean=self.log_mean[rows], own_variance=self.own_variance[rows], shared=self.shared[rows]
        )

    @cached_property
    def variance(self) -> np.ndarray:
        """The variance of each log mean, without a jolt."""
        return self.own_variance + (self.shared**2).sum(axis=1)

    @property
    def mean(self) -> np.ndarray:
        """The mean of each count, allowing for jolts."""
        from_jolts = 1 + self.jolt_chance * np.expm1(self.jolt / 2)
        return np.exp(self.log_mean + self.variance / 2) * from_jolts

    def quantiles(self, levels: ArrayLike) -> np.ndarray:
        """The smallest count at which the cumulative chance reaches each level, shape (counts, levels)."""
        rising, place = np.unique(np.asarray(levels, float), return_inverse=True)
        return quantiles(rising, self._distributions)[:, place]

    def log_chance(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """The log chance that each count lies from `lower` to `upper`."""
        guess = np.clip(self.log_mean, np.log(lower + 1e-9), np.log(upper + 0.5))

        def at(variance: np.ndarray) -> np.ndarray:
            return match(lower, upper, np.inf, Cavities(self.log_mean, variance), guess)[1]

        if not self.jolt_chance:
            return at(self.variance)
        calm, jolted = at(self.variance), at(self.variance + self.jolt)
        return np.logaddexp(calm + np.log1p(-self.jolt_chance), jolted + np.log(self.jolt_chance))

    def at_least(self, counts: np.ndarray) -> np.ndarray:
        """The chance of each count or more."""
        return np.exp(self.log_chance(np.round(counts), np.full(len(counts), np.inf))).clip(max=1)

    def at_most(self, counts: np.ndarray) -> np.ndarray:
        """The chance of each count or fewer."""
        return np.exp(self.log_chance(np.zeros(len(counts)), np.round(counts))).clip(max=1)

    def ranked_score(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """The ranked probability score of each count, which lies from `lower` to `upper`. It is in cases."""
        return ranked_scores(np.round(lower), np.round(upper), self._distributions)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draws of all the counts together, shape (counts, count)."""
        shape = (len(self.log_mean), count)
        variance = self.own_variance[:, None] + self.jolt * (rng.random(shape) < self.jolt_chance)
        log_means = self.log_mean[:, None] + np.sqrt(variance) * rng.standard_normal(shape)
        log_means += self.shared @ rng.standard_normal((self.shared.shape[1], count))
        return rng.poisson(np.exp(log_means.clip(max=np.log(MOST_COUNT))))

    def total_quantiles(self, levels: ArrayLike, draws: int, rng: np.random.Generator) -> np.ndarray:
        """The quantiles of the sum of all the counts, from so many joint draws."""
        totals = self.draw(draws, rng).sum(axis=0)
        return np.quantile(totals, np.asarray(levels, float), method="inverted_cdf")

    @cached_property
    def _distributions(self) -> np.ndarray:
        """A row for each count, with the fields of a `CountDistribution`."""
        jolts = np.tile([self.jolt_chance, self.jolt], (len(self.log_mean), 1))
        return np.column_stack([self.log_mean, self.variance, jolts])
