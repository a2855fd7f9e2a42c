"""A null for counts that vary more than Poisson counts do, but with no regard to where their areas lie.

The highest likelihood ratio depends on the far tail of that variation, which no fitted distribution gets right.
So the data supply it: each count becomes a normal score under a negative binomial working model, the scores are
shuffled among the areas, and they become counts again at the areas where they land. Where all areas are the same
size this is a plain permutation test, whatever the working model.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import betainc, chdtrc, gammaln, ndtr, ndtri

from ..compute.compiled import compiled
from .counts import Counts

_NEARLY_POISSON = 1e-6  # The least extra variance, as a share of the mean.
_FARTHEST_SCORE = 6.5
_UNDERFLOW = -600  # Of a logarithm.
_LEVEL_PASSES = 2
_GAIN_FOR_FLAT = 3.0  # In log-likelihood.
_FIRST_GUESS = 0.1
_WILDEST = 20  # The logarithm of a dispersion.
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
            beyond = [window for window in aside if noise._is_beyond(window, critical)]
            if len(beyond) == len(aside):
                return noise
            aside = beyond

    @classmethod
    def _without(cls, counts: Counts, aside: Sequence[np.ndarray]) -> "Noise":
        """`flat` must earn its place: by chance it takes from `relative`, on which the largest areas depend."""
        noise = cls(counts, counts.expected, 0.0, 0.0, aside)
        for _ in range(_LEVEL_PASSES):
            noise = noise._at_levels()
            plain, least = noise._fitted(noise._badness, with_flat=False)
            both, less = noise._fitted(noise._badness, with_flat=True)
            noise = both if least - less > _GAIN_FOR_FLAT else plain
        return noise._at_levels()

    @cached_property
    def used(self) -> np.ndarray:
        """The cells that are observed and not set aside."""
        return np.logical_and.reduce([self.counts.expected > 0, *(~window for window in self.aside)])

    @cached_property
    def _observed(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.counts.low[self.used], self.counts.high[self.used], self.means[self.used]

    def _at_levels(self) -> "Noise":
        weights, baseline = self.used / (1 + self.extra(self.means)), self.counts.expected
        cases, expected = (weights * self.counts.cases).sum(axis=0), (weights * baseline).sum(axis=0)
        return replace(self, means=baseline * (cases + _NEARLY_POISSON) / (expected + _NEARLY_POISSON))

    def _badness(self, flat: float, relative: float) -> float:
        low, high, means = self._observed
        return -_log_likelihood(low, high, means, flat + relative * means)

    def _fitted(self, badness: Callable[[float, float], float], with_flat: bool) -> tuple["Noise", float]:
        """The variances that minimise `badness`, and its minimum."""
        units = np.array([1.0, self.counts.expected[self.used].mean()])
        found = minimize(
            lambda logs: badness(*np.expm1(logs) / units),
            np.log1p(np.array([self.flat * with_flat, self.relative]) * units + _FIRST_GUESS),
            method="L-BFGS-B",
            bounds=[(0, _WILDEST * with_flat), (0, _WILDEST)],
            options={"eps": 1e-4, "ftol": 1e-7},
        )
        flat, relative = np.expm1(found.x) / units
        return replace(self, flat=flat, relative=relative), found.fun

    def _is_beyond(self, window: np.ndarray, critical: float) -> bool:
        """Whether a window's log likelihood ratio is above `critical` for any variances that fit the rest.

        Its areas' own risks are taken to be lognormal, which has a heavier tail than the working model.
        """
        cases, sizes = self.counts.cases[window].sum(keepdims=True), (self.means * window).sum(axis=1)
        expected, concentration = sizes.sum(), (sizes**2).sum() / sizes.sum() ** 2
        if cases[0] <= expected:
            return False

        def ratio(flat: float, relative: float) -> float:
            extra, variance = np.array([flat]), relative * concentration + _NEARLY_POISSON

            def cost(log_risk: float) -> float:
                mean = np.array([expected * np.exp(log_risk)])
                return log_risk**2 / (2 * variance) - _log_likelihood(cases, cases, mean, extra)

            least = minimize_scalar(cost, bounds=(0, np.log(cases[0] / expected))).fun
            return min(least, cost(0)) + _log_likelihood(cases, cases, cases, extra)

        if ratio(self.flat, self.relative) <= critical:
            return False
        together = self._fitted(lambda *both: self._badness(*both) + ratio(*both), with_flat=True)[1]
        return together - self._badness(self.flat, self.relative) > critical

    def test(self) -> tuple[float, float]:
        """Outside what was set aside: Pearson's dispersion, and the p-value of a likelihood ratio test of it."""
        used = self.used
        low, high, cases = self.counts.low[used], self.counts.high[used], self.counts.cases[used]
        if used.sum() < _FEWEST_AREAS or not cases.any():
            return np.nan, np.nan
        plain = self.counts.expected[used] * cases.sum() / self.counts.expected[used].sum()
        gain = _log_likelihood(low, high, self.means[used], self.extra(self.means[used]))
        gain -= _log_likelihood(low, high, plain, np.zeros(len(plain)))
        # The periods' levels count as freedom. The two variances, bounded at 0 and much alike, count as one.
        p_value = chdtrc(used.any(axis=0).sum(), max(2 * gain, 0))
        return float(((cases - plain) ** 2 / plain).sum() / (len(plain) - 1)), float(p_value)

    def extra(self, means: np.ndarray) -> np.ndarray:
        """The variance beyond Poisson's, as a multiple of it."""
        return np.maximum(self.flat + self.relative * means, _NEARLY_POISSON)

    def scores(self, rng: np.random.Generator) -> np.ndarray:
        """Randomised quantile residuals (Dunn and Smyth, 1996); NaN where a period is missing."""
        used = self.counts.expected > 0
        means, extra = self.means[used], self.extra(self.means[used])
        below = _at_most(np.round(self.counts.low[used]) - 1, means, extra)
        within = _at_most(np.round(self.counts.high[used]), means, extra) - below
        scores = np.full(used.shape, np.nan)
        scores[used] = ndtri(np.clip(below + within * rng.uniform(size=len(means)), 0, 1))
        return np.clip(scores, -_FARTHEST_SCORE, _FARTHEST_SCORE)


class Shuffler:
    """Draws replicates under a `Noise`. An area's periods move together, which keeps their likeness."""

    def __init__(self, noise: Noise, rng: np.random.Generator) -> None:
        self._noise, self._rng = noise, rng
        scores = noise.scores(rng)
        self._scores = np.where(noise.used, scores, np.nan)  # What is missing or set aside is drawn afresh.
        self.observed = _as_counts(scores[..., None], noise)[..., 0]

    @cached_property
    def _lasting(self) -> np.ndarray:
        """The correlation of each area's scores over time. It is higher where Poisson chance matters less."""
        scores, means = self._scores, self._noise.means
        extra = self._noise.extra(means.mean(axis=1))
        noisy, seen = extra / (1 + extra), np.isfinite(scores).sum(axis=1)
        products = np.nansum(scores, axis=1) ** 2 - np.nansum(scores**2, axis=1)
        weight = (noisy**2 * seen * (seen - 1)).sum()
        return np.clip((noisy * products).sum() / weight * noisy, 0, 0.99) if weight else np.zeros(len(seen))

    def draw(self, replicates: int) -> tuple[np.ndarray, np.ndarray]:
        """Counts, and their scores in the form of `observed`, each of shape (areas, periods, replicates)."""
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
        moved = np.clip(moved, -_FARTHEST_SCORE, _FARTHEST_SCORE).transpose(0, 2, 1)
        means = self._noise.means.ravel()
        counts = _quantiles(ndtr(moved).reshape(-1, replicates), means, self._noise.extra(means))
        return counts.reshape(moved.shape), _as_counts(moved, self._noise)


def _as_counts(scores: np.ndarray, noise: Noise) -> np.ndarray:
    """Raised well above 0, so that their Poisson ratio against an even baseline is nearly the normal one."""
    return np.where(noise.counts.expected[..., None] > 0, scores + 3 * _FARTHEST_SCORE, 0)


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
