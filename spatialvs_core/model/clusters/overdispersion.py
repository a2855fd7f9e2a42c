"""A null for counts that vary more than Poisson counts do, but with no regard to where their areas lie.

The highest likelihood ratio depends on the far tail of that variation, which no fitted distribution gets right.
So the data supply it: each count becomes a normal score under a negative binomial working model, the scores are
shuffled among the areas, and they become counts again at the areas where they land. Where all areas are the same
size this is a plain permutation test, whatever the working model.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import betainc, chdtrc, gammaln, ndtr, ndtri, xlogy

from ..compute.compiled import compiled
from .counts import Counts

_NEARLY_POISSON = 1e-6  # The least extra variance, as a share of the mean.
_FARTHEST_SCORE = 6.5
_UNDERFLOW = -600  # Of a logarithm.
_LEVEL_PASSES = 2
_FEWEST_AREAS = 5
_MOST_SET_ASIDE = 0.5  # Of the areas: the rest must be enough to show the ordinary variation.


@dataclass(frozen=True, eq=False)
class Noise:
    """The working model, in which a count has the variance `means * (1 + flat + relative * means)`.

    Attributes
    ----------
    means
        The baseline, at each period's own level.
    aside
        Windows, as masks of the cells, whose excess is too great for noise and so had no part in the fit.
    """

    counts: Counts
    means: np.ndarray
    flat: float
    relative: float
    aside: Sequence[np.ndarray]

    @classmethod
    def beside(cls, counts: Counts, suspects: Sequence[np.ndarray], critical: float) -> "Noise":
        """Fitted without those `suspects` that it cannot explain, so that a true cluster does not hide itself.

        All are left out at first. Those whose log likelihood ratio, allowing for the noise of the rest, is under
        `critical` come back, until none does.
        """
        areas = np.cumsum([window.any(axis=1).mean() for window in suspects])
        aside = [window for window, taken in zip(suspects, areas, strict=True) if taken <= _MOST_SET_ASIDE]
        while True:
            noise = cls._without(counts, aside)
            beyond = [window for window in aside if noise._surprise(window) > critical]
            if len(beyond) == len(aside):
                return noise
            aside = beyond

    @classmethod
    def _without(cls, counts: Counts, aside: Sequence[np.ndarray]) -> "Noise":
        used = _ordinary(counts, aside)
        low, high, typical = counts.low[used], counts.high[used], counts.expected[used].mean()
        flat = relative = 0.0

        def at_levels() -> np.ndarray:
            weights = used / (1 + flat + relative * counts.expected)
            cases, expected = (weights * counts.cases).sum(axis=0), (weights * counts.expected).sum(axis=0)
            return counts.expected * (cases + _NEARLY_POISSON) / (expected + _NEARLY_POISSON)

        def badness(logs: np.ndarray, means: np.ndarray) -> float:
            flat, relative = np.expm1(logs)
            return -_log_likelihood(low, high, means, flat + relative * means / typical)

        logs = np.full(2, 0.1)
        for _ in range(_LEVEL_PASSES):
            logs = minimize(
                badness, logs, (at_levels()[used],), "L-BFGS-B", bounds=[(0, 20)] * 2, options={"eps": 1e-4}
            ).x
            flat, relative = np.expm1(logs) / (1, typical)
        return cls(counts, at_levels(), flat, relative, aside)

    def _surprise(self, window: np.ndarray) -> float:
        """A window's log likelihood ratio, if its areas' own risks are lognormal: a heavy tail, to be safe."""
        cases, sizes = self.counts.cases[window].sum(), (self.means * window).sum(axis=1)
        expected = sizes.sum()
        if cases <= expected:
            return 0.0
        variance = np.log1p(self.relative * (sizes**2).sum() / expected**2) + 1e-12

        def deviance(log_risk: float) -> float:
            mean = expected * np.exp(log_risk)
            poisson = 2 * (xlogy(cases, cases / mean) - cases + mean)
            return poisson / (1 + self.flat) + log_risk**2 / variance

        least = min(deviance(0), minimize_scalar(deviance, bounds=(0, np.log(cases / expected))).fun)
        freedom = (
            _ordinary(self.counts, self.aside).any(axis=1).sum()
        )  # As Student's t: few areas say little.
        return freedom * np.log1p(least / freedom) / 2

    def test(self) -> tuple[float, float]:
        """Outside what was set aside: Pearson's dispersion, and the p-value of a likelihood ratio test of it."""
        used = _ordinary(self.counts, self.aside)
        low, high, cases = self.counts.low[used], self.counts.high[used], self.counts.cases[used]
        if used.sum() < _FEWEST_AREAS or not cases.any():
            return np.nan, np.nan
        plain = self.counts.expected[used] * cases.sum() / self.counts.expected[used].sum()
        gain = _log_likelihood(low, high, self.means[used], self._extra(self.means[used]))
        gain -= _log_likelihood(low, high, plain, np.zeros(len(plain)))
        # The periods' levels count as freedom. The two variances, bounded at 0 and much alike, count as one.
        p_value = chdtrc(used.any(axis=0).sum(), max(2 * gain, 0))
        return float(((cases - plain) ** 2 / plain).sum() / (len(plain) - 1)), float(p_value)

    def _extra(self, means: np.ndarray) -> np.ndarray:
        return np.maximum(self.flat + self.relative * means, _NEARLY_POISSON)

    def scores(self, rng: np.random.Generator) -> np.ndarray:
        """Randomised quantile residuals (Dunn and Smyth, 1996). Cells that are missing or set aside are drawn."""
        used = _ordinary(self.counts, self.aside)
        means, extra = self.means[used], self._extra(self.means[used])
        below = _at_most(np.round(self.counts.low[used]) - 1, means, extra)
        within = _at_most(np.round(self.counts.high[used]), means, extra) - below
        scores = np.full(used.shape, np.nan)
        scores[used] = ndtri(np.clip(below + within * rng.uniform(size=len(means)), 0, 1))
        return np.clip(scores, -_FARTHEST_SCORE, _FARTHEST_SCORE)


class Shuffler:
    """Draws replicates under a `Noise`. An area's periods move together, which keeps their likeness."""

    def __init__(self, noise: Noise, rng: np.random.Generator) -> None:
        self._noise, self._rng = noise, rng
        self._scores = noise.scores(rng)

    @cached_property
    def _lasting(self) -> np.ndarray:
        """The correlation of each area's scores over time. It is higher where Poisson chance matters less."""
        scores, means = self._scores, self._noise.means
        extra = self._noise._extra(means.mean(axis=1))
        noisy, seen = extra / (1 + extra), np.isfinite(scores).sum(axis=1)
        products = np.nansum(scores, axis=1) ** 2 - np.nansum(scores**2, axis=1)
        weight = (noisy**2 * seen * (seen - 1)).sum()
        return np.clip((noisy * products).sum() / weight * noisy, 0, 0.99) if weight else np.zeros(len(seen))

    def draw(self, replicates: int) -> np.ndarray:
        """Counts of shape (areas, periods, replicates)."""
        rng, lasting = self._rng, self._lasting[:, None]
        areas, periods = self._scores.shape
        drawn = np.sqrt(lasting) * rng.normal(size=(areas, 1)) + np.sqrt(1 - lasting) * rng.normal(
            size=(areas, periods)
        )
        scores = np.where(np.isnan(self._scores), drawn, self._scores)
        # An area's mean score and the departures from it each take the spread of the area where they land.
        mean_spread, departure_spread = np.sqrt(lasting + (1 - lasting) / periods), np.sqrt(1 - lasting)
        mean = scores.mean(axis=1, keepdims=True)
        origins = rng.permuted(np.repeat(np.arange(areas)[:, None], replicates, axis=1), axis=0)
        moved = (mean / mean_spread)[origins] * mean_spread[:, None]
        moved = moved + ((scores - mean) / departure_spread)[origins] * departure_spread[:, None]
        chances = ndtr(np.clip(moved, -_FARTHEST_SCORE, _FARTHEST_SCORE)).transpose(0, 2, 1)
        means = self._noise.means.ravel()
        return _quantiles(chances.reshape(-1, replicates), means, self._noise._extra(means)).reshape(
            chances.shape
        )


def _ordinary(counts: Counts, aside: Sequence[np.ndarray]) -> np.ndarray:
    return np.logical_and.reduce([counts.expected > 0, *(~window for window in aside)])


def _at_most(values: np.ndarray, means: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """The negative binomial distribution function, with variance `means * (1 + extra)`."""
    return np.where(values < 0, 0.0, betainc(means / extra, np.maximum(values, 0) + 1, 1 / (1 + extra)))


def _log_likelihood(low: np.ndarray, high: np.ndarray, means: np.ndarray, extra: np.ndarray) -> float:
    extra = np.maximum(extra, _NEARLY_POISSON)
    size, censored = means / extra, high > low
    terms = (
        gammaln(low + size)
        - gammaln(size)
        - gammaln(low + 1)
        + low * np.log(extra)
        - (low + size) * np.log1p(extra)
    )
    if censored.any():
        part = means[censored], extra[censored]
        within = _at_most(high[censored], *part) - _at_most(low[censored] - 1, *part)
        # Far in the upper tail the difference is lost to rounding, and the lowest value holds nearly all of it.
        terms[censored] = np.maximum(terms[censored], np.log(np.maximum(within, 1e-300)))
    return float(terms.sum())


@compiled(nogil=True)
def _quantiles(chances: np.ndarray, means: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """Negative binomial quantiles, a row of `chances` for each mean, in one walk up each distribution."""
    counts = np.zeros(chances.shape)
    for cell in range(len(means)):
        if means[cell] <= 0:
            continue
        size, odds = means[cell] / extra[cell], extra[cell] / (1 + extra[cell])
        # The lower tail is shorter than a normal one, so nothing lies below this.
        count = max(0.0, np.floor(means[cell] - 8 * np.sqrt(means[cell] * (1 + extra[cell]))))
        log_step = count * np.log(odds) - size * np.log1p(extra[cell]) - math.lgamma(count + 1)
        log_step += math.lgamma(count + size) - math.lgamma(size)
        while log_step < _UNDERFLOW:
            log_step += np.log((count + size) / (count + 1) * odds)
            count += 1
        step = np.exp(log_step)
        reached = step
        for replicate in np.argsort(chances[cell]):
            while reached < chances[cell, replicate] and (step > 1e-14 or count < means[cell]):
                step *= (count + size) / (count + 1) * odds
                count, reached = count + 1, reached + step
            counts[cell, replicate] = count
    return counts
