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
_UNDERFLOW = -600  # The logarithm of a chance that is too small to multiply by.
_LEVEL_PASSES = 2
_LEAST_GAIN_FOR_FLAT = 3.0  # In log-likelihood.
_FIRST_GUESS = 0.1
_MOST_LOG_DISPERSION = 20
_FEWEST_AREAS = 5
_MOST_SET_ASIDE = 0.5  # Of the areas: the rest must be enough to show the ordinary variation.


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The working model, in which a count has the variance `means * (1 + flat + relative * means)`.

    Attributes
    ----------
    means
        The baseline, at each period's own level.
    flat, relative
        The extra variance that is in proportion to the mean, and that which is in proportion to its square.
    aside
        Windows, as masks of the cells, whose excess is too great for noise and so had no part in the fit.
    """

    counts: Counts
    means: np.ndarray
    flat: float
    relative: float
    aside: Sequence[np.ndarray]

    @classmethod
    def fit(cls, counts: Counts, suspects: Sequence[np.ndarray], critical: float) -> "NoiseModel":
        """Fit the model without those `suspects` that it cannot explain, so that a true cluster does not hide itself.

        All are left out at first. Those whose log likelihood ratio, allowing for the noise of the rest, is under
        `critical` come back, until none does.
        """
        share_of_areas = np.cumsum([window.any(axis=1).mean() for window in suspects])
        aside = [
            window for window, taken in zip(suspects, share_of_areas, strict=True) if taken <= _MOST_SET_ASIDE
        ]
        while True:
            noise = cls._fit_without(counts, aside)
            still_aside = [window for window in aside if noise._exceeds_noise(window, critical)]
            if len(still_aside) == len(aside):
                return noise
            aside = still_aside

    @classmethod
    def _fit_without(cls, counts: Counts, aside: Sequence[np.ndarray]) -> "NoiseModel":
        """Fit the periods' levels and the variances in turn, to the cells outside the windows `aside`.

        `flat` stays 0 unless it clearly improves the fit: by chance it takes from `relative`, on which the largest
        areas depend.
        """
        noise = cls(counts, counts.expected, 0.0, 0.0, aside)
        for _ in range(_LEVEL_PASSES):
            noise = noise._with_period_levels()
            without_flat, loss_without = noise._minimise(noise._negative_log_likelihood, with_flat=False)
            with_flat_too, loss_with = noise._minimise(noise._negative_log_likelihood, with_flat=True)
            noise = with_flat_too if loss_without - loss_with > _LEAST_GAIN_FOR_FLAT else without_flat
        return noise._with_period_levels()

    @cached_property
    def used(self) -> np.ndarray:
        """The cells that are observed and not set aside."""
        return np.logical_and.reduce([self.counts.expected > 0, *(~window for window in self.aside)])

    @cached_property
    def _observed(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The bounds and the means of the counts that are used."""
        return self.counts.low[self.used], self.counts.high[self.used], self.means[self.used]

    def _with_period_levels(self) -> "NoiseModel":
        """A copy whose `means` are the baseline scaled to each period's cases, with noisy cells weighing less."""
        weights, baseline = self.used / (1 + self.extra(self.means)), self.counts.expected
        cases, expected = (weights * self.counts.cases).sum(axis=0), (weights * baseline).sum(axis=0)
        return replace(self, means=baseline * (cases + _NEARLY_POISSON) / (expected + _NEARLY_POISSON))

    def _negative_log_likelihood(self, flat: float, relative: float) -> float:
        low, high, means = self._observed
        return -_log_likelihood(low, high, means, flat + relative * means)

    def _minimise(
        self, objective: Callable[[float, float], float], with_flat: bool
    ) -> tuple["NoiseModel", float]:
        """A copy with the `flat` and `relative` that minimise `objective`, and that minimum."""
        units = np.array([1.0, self.counts.expected[self.used].mean()])
        found = minimize(
            lambda logs: objective(*np.expm1(logs) / units),
            np.log1p(np.array([self.flat if with_flat else 0.0, self.relative]) * units + _FIRST_GUESS),
            method="L-BFGS-B",
            bounds=[(0, _MOST_LOG_DISPERSION if with_flat else 0), (0, _MOST_LOG_DISPERSION)],
            options={"eps": 1e-4, "ftol": 1e-7},
        )
        flat, relative = np.expm1(found.x) / units
        return replace(self, flat=flat, relative=relative), found.fun

    def _exceeds_noise(self, window: np.ndarray, critical: float) -> bool:
        """Whether a window's log likelihood ratio is above `critical` for any variances that fit the rest.

        Its areas' own risks are taken to be lognormal, which has a heavier tail than the working model.
        """
        cases, sizes = self.counts.cases[window].sum(keepdims=True), (self.means * window).sum(axis=1)
        expected, concentration = sizes.sum(), (sizes**2).sum() / sizes.sum() ** 2
        if cases[0] <= expected:
            return False

        def ratio(flat: float, relative: float) -> float:
            """The window's log likelihood ratio at these variances: its own best mean against the model's."""
            extra, variance = np.array([flat]), relative * concentration + _NEARLY_POISSON

            def cost(log_risk: float) -> float:
                mean = np.array([expected * np.exp(log_risk)])
                return log_risk**2 / (2 * variance) - _log_likelihood(cases, cases, mean, extra)

            least = minimize_scalar(cost, bounds=(0, np.log(cases[0] / expected))).fun
            return min(least, cost(0)) + _log_likelihood(cases, cases, cases, extra)

        if ratio(self.flat, self.relative) <= critical:
            return False

        # The variances may grow to explain the window, at the price of fitting the rest less well.
        def joint_loss(flat: float, relative: float) -> float:
            return self._negative_log_likelihood(flat, relative) + ratio(flat, relative)

        _, together = self._minimise(joint_loss, with_flat=True)
        return together - self._negative_log_likelihood(self.flat, self.relative) > critical

    def dispersion_test(self) -> tuple[float, float]:
        """Pearson's dispersion outside the windows set aside, and its p-value by a likelihood ratio test."""
        used = self.used
        low, high, cases = self.counts.low[used], self.counts.high[used], self.counts.cases[used]
        if used.sum() < _FEWEST_AREAS or not cases.any():
            return np.nan, np.nan
        poisson_means = self.counts.expected[used] * cases.sum() / self.counts.expected[used].sum()
        gain = _log_likelihood(low, high, self.means[used], self.extra(self.means[used]))
        gain -= _log_likelihood(low, high, poisson_means, np.zeros(len(poisson_means)))
        # The periods' levels count as freedom. The two variances, bounded at 0 and much alike, count as one.
        p_value = chdtrc(used.any(axis=0).sum(), max(2 * gain, 0))
        dispersion = ((cases - poisson_means) ** 2 / poisson_means).sum() / (len(poisson_means) - 1)
        return float(dispersion), float(p_value)

    def extra(self, means: np.ndarray) -> np.ndarray:
        """The variance beyond Poisson's, as a multiple of it."""
        return np.maximum(self.flat + self.relative * means, _NEARLY_POISSON)

    def scores(self, rng: np.random.Generator) -> np.ndarray:
        """Each count as a normal score: its randomised quantile residual (Dunn and Smyth, 1996). NaN if missing."""
        used = self.counts.expected > 0
        means, extra = self.means[used], self.extra(self.means[used])
        below = _at_most(np.round(self.counts.low[used]) - 1, means, extra)
        within = _at_most(np.round(self.counts.high[used]), means, extra) - below
        scores = np.full(used.shape, np.nan)
        scores[used] = ndtri(np.clip(below + within * rng.uniform(size=len(means)), 0, 1))
        return np.clip(scores, -_FARTHEST_SCORE, _FARTHEST_SCORE)


class Shuffler:
    """Draws replicate maps by shuffling the normal scores of a `NoiseModel` among the areas.

    An area's periods move together, which keeps their correlation. `observed` has the data's own scores, in the
    form in which they are scanned.
    """

    def __init__(self, noise: NoiseModel, rng: np.random.Generator) -> None:
        self._noise, self._rng = noise, rng
        scores = noise.scores(rng)
        self._scores = np.where(noise.used, scores, np.nan)  # What is missing or set aside is drawn afresh.
        self.observed = _scannable_scores(scores[..., None], noise)[..., 0]

    @cached_property
    def _correlation_over_time(self) -> np.ndarray:
        """The correlation of each area's scores over time. It is higher where Poisson chance matters less."""
        scores, means = self._scores, self._noise.means
        extra = self._noise.extra(means.mean(axis=1))
        extra_share, seen = extra / (1 + extra), np.isfinite(scores).sum(axis=1)
        products = np.nansum(scores, axis=1) ** 2 - np.nansum(scores**2, axis=1)
        weight = (extra_share**2 * seen * (seen - 1)).sum()
        if not weight:
            return np.zeros(len(seen))
        return np.clip((extra_share * products).sum() / weight * extra_share, 0, 0.99)

    def draw(self, replicates: int) -> tuple[np.ndarray, np.ndarray]:
        """Counts, and their scores in the form of `observed`, each of shape (areas, periods, replicates)."""
        rng, correlation = self._rng, self._correlation_over_time[:, None]
        areas, periods = self._scores.shape
        lasting, passing = rng.normal(size=(areas, 1)), rng.normal(size=(areas, periods))
        drawn = np.sqrt(correlation) * lasting + np.sqrt(1 - correlation) * passing
        scores = np.where(np.isnan(self._scores), drawn, self._scores)
        # An area's mean score and the departures from it each take the spread of the area where they land.
        mean_spread = np.sqrt(correlation + (1 - correlation) / periods)
        departure_spread = np.sqrt(1 - correlation)
        mean = scores.mean(axis=1, keepdims=True)
        origins = rng.permuted(np.repeat(np.arange(areas)[:, None], replicates, axis=1), axis=0)
        moved = (mean / mean_spread)[origins] * mean_spread[:, None]
        moved = moved + ((scores - mean) / departure_spread)[origins] * departure_spread[:, None]
        moved = np.clip(moved, -_FARTHEST_SCORE, _FARTHEST_SCORE).transpose(0, 2, 1)
        means = self._noise.means.ravel()
        counts = _quantiles(ndtr(moved).reshape(-1, replicates), means, self._noise.extra(means))
        return counts.reshape(moved.shape), _scannable_scores(moved, self._noise)


def _scannable_scores(scores: np.ndarray, noise: NoiseModel) -> np.ndarray:
    """Shift normal scores well above 0, so that they can be scanned as if they were counts.

    Their Poisson likelihood ratio against an even baseline is then nearly the normal one.
    """
    return np.where(noise.counts.expected[..., None] > 0, scores + 3 * _FARTHEST_SCORE, 0)


def _at_most(values: np.ndarray, means: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """The negative binomial distribution function, with variance `means * (1 + extra)`."""
    return np.where(values < 0, 0.0, betainc(means / extra, np.maximum(values, 0) + 1, 1 / (1 + extra)))


def _log_likelihood(low: np.ndarray, high: np.ndarray, means: np.ndarray, extra: np.ndarray) -> float:
    """The negative binomial log-likelihood of counts from `low` to `high`, with variance `means * (1 + extra)`."""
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
def _quantiles(levels: np.ndarray, means: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """Negative binomial quantiles, a row of `levels` for each mean, in one walk up each distribution."""
    counts = np.zeros(levels.shape)
    for cell in range(len(means)):
        if means[cell] <= 0:
            continue
        size, odds = means[cell] / extra[cell], extra[cell] / (1 + extra[cell])
        # The lower tail is shorter than a normal one, so nothing lies below this.
        count = max(0.0, np.floor(means[cell] - 8 * np.sqrt(means[cell] * (1 + extra[cell]))))
        log_chance = count * np.log(odds) - size * np.log1p(extra[cell]) - math.lgamma(count + 1)
        log_chance += math.lgamma(count + size) - math.lgamma(size)
        while log_chance < _UNDERFLOW:
            log_chance += np.log((count + size) / (count + 1) * odds)
            count += 1
        chance = np.exp(log_chance)
        cumulative = chance
        for replicate in np.argsort(levels[cell]):
            while cumulative < levels[cell, replicate] and (chance > 1e-14 or count < means[cell]):
                chance *= (count + size) / (count + 1) * odds
                count, cumulative = count + 1, cumulative + chance
            counts[cell, replicate] = count
    return counts
