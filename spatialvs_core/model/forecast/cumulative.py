"""The cumulative distribution of a predicted count, with its quantiles and the ranked probability score.

The count is Poisson. The logarithm of its mean is normal, with a `variance` to which a jolt may add.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compute.compiled import compiled
from ..laplace.sites import match_row

_STEP, _NEGLIGIBLE = 0.6, 1e-9
MOST_COUNT = 1e12
# The score's sum takes every count, or strides of this share of the distribution's narrowest spread.
_STRIDE = 0.1
_NEGLIGIBLE_SCORE, _LOWEST_DEVIATIONS = 1e-6, 5.0


class Count(NamedTuple):
    """The distribution of one count."""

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
def _at_most(count: float, of: Count) -> float:
    calm = _lognormal_at_most(count, of.log_mean, of.variance)
    if of.jolt_chance == 0:
        return calm
    return calm + of.jolt_chance * (_lognormal_at_most(count, of.log_mean, of.variance + of.jolt) - calm)


@compiled(error_model="numpy")
def quantiles(levels: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The smallest counts that reach each of the rising `levels`. `counts` has the fields of a `Count` in each row."""
    found = np.empty((len(counts), len(levels)))
    for row in range(len(counts)):
        of = Count(counts[row, 0], counts[row, 1], counts[row, 2], counts[row, 3])
        short = -1.0
        for place, level in enumerate(levels):
            enough = short + 1
            while enough < MOST_COUNT and _at_most(enough, of) < level:
                short, enough = enough, max(2 * enough + 1, min(math.exp(of.log_mean), MOST_COUNT) // 1)
            while enough - short > 1:
                middle = (short + enough) // 2
                if _at_most(middle, of) < level:
                    short = middle
                else:
                    enough = middle
            found[row, place] = enough
    return found


@compiled(error_model="numpy")
def ranked_scores(lower: np.ndarray, upper: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The sum over k of (F(k) - [y <= k])², leaving out the k that a range of y does not settle."""
    scores = np.empty(len(counts))
    for row in range(len(counts)):
        of = Count(counts[row, 0], counts[row, 1], counts[row, 2], counts[row, 3])
        # Below `first` the distribution has next to nothing, so each term is 0 or 1.
        least = math.exp(min(of.log_mean - _LOWEST_DEVIATIONS * math.sqrt(of.variance + of.jolt), 27.0))
        first = max(least - _LOWEST_DEVIATIONS * math.sqrt(least), 0.0) // 1
        scores[row] = (
            _squares(first, lower[row] - 1, 0.0, of)
            + max(first - upper[row], 0.0)
            + _squares(max(first, upper[row]), MOST_COUNT, 1.0, of)
        )
    return scores


@compiled(error_model="numpy")
def _squares(first: float, last: float, outcome: float, of: Count) -> float:
    """The sum of (F(k) - outcome)² from `first` to `last`, with straight lines over any counts that are passed."""
    if first > last:
        return 0.0
    count = first
    total = term = (_at_most(count, of) - outcome) ** 2
    while count < last and (outcome == 0 or term * (count + 1) > _NEGLIGIBLE_SCORE):
        stride = min(max(_STRIDE * math.sqrt(count**2 * of.variance + count) // 1, 1.0), last - count)
        count, before = count + stride, term
        term = (_at_most(count, of) - outcome) ** 2
        total += term + (stride - 1) * (before + term) / 2
    return total
