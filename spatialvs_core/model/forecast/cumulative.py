"""The cumulative distribution of a predicted count, with its quantiles and the ranked probability score.

The count is Poisson. The logarithm of its mean is normal, with a `variance` to which a jolt may add: a
rare, large shock to one area in one period.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compute.compiled import compiled
from ..laplace.sites import match_row

# The integral's step, in about standard deviations, and the height relative to the peak at which it stops.
_STEP, _NEGLIGIBLE = 0.6, 1e-9
MOST_COUNT = 1e12
# The score's sum takes every count, or strides of this share of the distribution's narrowest spread.
_STRIDE = 0.1
_NEGLIGIBLE_SCORE, _LOWEST_DEVIATIONS = 1e-6, 5.0


class CountDistribution(NamedTuple):
    """The distribution of one count. With the chance `jolt_chance`, `jolt` is added to the `variance`."""

    log_mean: float
    variance: float
    jolt_chance: float
    jolt: float


@compiled(error_model="numpy")
def _lognormal_at_most(count: float, log_mean: float, variance: float) -> float:
    """P(Y <= count) without jolts: the chance that the mean is below a gamma variable of the shape count + 1."""
    shape = count + 1
    if variance * shape < 1:  # The mean is the narrower of the two, so the sum goes over its values.
        return math.exp(match_row(0.0, count, math.inf, log_mean, variance, log_mean)[3])
    # Otherwise the trapezoid rule goes over the logarithm of the gamma variable, outward from its peak.
    centre, step = math.log(shape) - log_mean, _STEP / math.sqrt(shape + 2)
    scale = -1 / math.sqrt(2 * variance)
    total, below = 1.0, math.erfc(centre * scale)
    for move in (step, -step):
        away, height = 0.0, 1.0
        while height > _NEGLIGIBLE:
            away += move
            height = math.exp(shape * (away - math.expm1(away)))
            total += height
            below += height * math.erfc((centre + away) * scale)
    return below / total / 2


@compiled(error_model="numpy")
def _at_most(count: float, distribution: CountDistribution) -> float:
    """P(Y <= count), with and without a jolt in proportion to their chances."""
    calm = _lognormal_at_most(count, distribution.log_mean, distribution.variance)
    if distribution.jolt_chance == 0:
        return calm
    jolted = _lognormal_at_most(count, distribution.log_mean, distribution.variance + distribution.jolt)
    return calm + distribution.jolt_chance * (jolted - calm)


@compiled(error_model="numpy")
def quantiles(levels: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The smallest counts that reach each of the rising `levels`, shape (counts, levels).

    Each row of `counts` has the fields of a `CountDistribution`.
    """
    found = np.empty((len(counts), len(levels)))
    for row in range(len(counts)):
        distribution = CountDistribution(counts[row, 0], counts[row, 1], counts[row, 2], counts[row, 3])
        too_low = -1.0
        for place, level in enumerate(levels):
            # Double until the level is passed, then bisect.
            high_enough = too_low + 1
            while high_enough < MOST_COUNT and _at_most(high_enough, distribution) < level:
                too_low = high_enough
                high_enough = max(2 * too_low + 1, min(math.exp(distribution.log_mean), MOST_COUNT) // 1)
            while high_enough - too_low > 1:
                middle = (too_low + high_enough) // 2
                if _at_most(middle, distribution) < level:
                    too_low = middle
                else:
                    high_enough = middle
            found[row, place] = high_enough
    return found


@compiled(error_model="numpy")
def ranked_scores(lower: np.ndarray, upper: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The ranked probability score of each count y, which lies from `lower` to `upper`.

    It is the sum over k of (F(k) - [y <= k])², leaving out the k that a range of y does not settle.
    """
    scores = np.empty(len(counts))
    for row in range(len(counts)):
        distribution = CountDistribution(counts[row, 0], counts[row, 1], counts[row, 2], counts[row, 3])
        # Below `first` the distribution has next to nothing, so each term is 0 or 1.
        widest_sd = math.sqrt(distribution.variance + distribution.jolt)
        least = math.exp(min(distribution.log_mean - _LOWEST_DEVIATIONS * widest_sd, 27.0))
        first = max(least - _LOWEST_DEVIATIONS * math.sqrt(least), 0.0) // 1
        scores[row] = (
            _sum_of_squares(first, lower[row] - 1, 0.0, distribution)
            + max(first - upper[row], 0.0)
            + _sum_of_squares(max(first, upper[row]), MOST_COUNT, 1.0, distribution)
        )
    return scores


@compiled(error_model="numpy")
def _sum_of_squares(first: float, last: float, outcome: float, distribution: CountDistribution) -> float:
    """The sum of (F(k) - outcome)² from `first` to `last`, with straight lines over any counts that are passed."""
    if first > last:
        return 0.0
    count = first
    total = term = (_at_most(count, distribution) - outcome) ** 2
    while count < last and (outcome == 0 or term * (count + 1) > _NEGLIGIBLE_SCORE):
        spread = math.sqrt(count**2 * distribution.variance + count)
        stride = min(max(_STRIDE * spread // 1, 1.0), last - count)
        count, before = count + stride, term
        term = (_at_most(count, distribution) - outcome) ** 2
        total += term + (stride - 1) * (before + term) / 2
    return total
