"""For each row, the normal curve in eta that best stands in for the chance of its count or range.

Given the other rows, a row's eta is normal: its cavity. The site is the curve that gives the cavity the same mean and
variance as the true chance does. By Stein's identity its score is the regression of the true score on eta, a form that
stays accurate as the cavity's variance vanishes.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compute.compiled import compiled
from ..errors import NumericalError
from .count_range import chance_and_score, log_constant

# The integrals are by the trapezoidal rule, which copes with a chance that is flat within a range and steep at its
# ends. Its step is this share of the integrand's finest detail, and it stops at this share of the peak. Both leave
# a relative error of about 1e-8.
_STEP, _NEGLIGIBLE = 0.9, 1e-9
# exp(-mu) has detail of this curvature however small the count.
_LEAST_CURVATURE = 3.0
_REACH, _MOST_NODES, _MOST_STRIDES = 7.0, 200_000, 200
_ETA_LIMIT, _SMALLEST_WEIGHT = 300.0, 1e-12
# From a slope of this many nats a standard deviation of the cavity, the peak is too close for a sum to overflow.
_STEEPEST = 20.0
_FAILED = (math.nan,) * 4


class Cavities(NamedTuple):
    """The normal distribution of each row's eta, given the other rows."""

    mean: np.ndarray
    variance: np.ndarray


class Sites(NamedTuple):
    """Each row's stand-in log density: a parabola with slope `score` at `eta`, and curvature minus `weights`."""

    eta: np.ndarray
    score: np.ndarray
    weights: np.ndarray

    def score_at(self, eta: np.ndarray) -> np.ndarray:
        return self.score - self.weights * (eta - self.eta)


def match(
    lower: np.ndarray, upper: np.ndarray, size: float, cavities: Cavities, guess: np.ndarray
) -> tuple[Sites, np.ndarray]:
    """The sites, and the log chance of each row's range under its cavity. A `guess` at eta only saves time."""
    found = np.empty((4, len(lower)))
    _match_rows(np.asarray(lower, float), np.asarray(upper, float), float(size), *cavities, guess, found)
    if not np.isfinite(found).all():
        raise NumericalError("The chance of a censored count could not be computed.")
    return Sites(*found[:3]), found[3]


@compiled(error_model="numpy")
def _mean(eta: float) -> float:
    return math.exp(min(max(eta, -_ETA_LIMIT), _ETA_LIMIT))


@compiled(error_model="numpy")
def _step(lower: float, upper: float, size: float, variance: float, eta: float, mu: float) -> float:
    """The distance between nodes about `eta`, from the curvature there and at the sharpest end within reach."""
    in_reach = upper < 30 or upper < 30 + 4 * _mean(eta + _REACH * math.sqrt(variance))
    end = upper if in_reach else lower
    curvature = end / (1 + end / size)
    if not lower <= mu <= upper:
        nearest = min(max(mu, lower), upper)
        curvature = max(curvature, mu * (1 + nearest / size) / (1 + mu / size) ** 2)
    return _STEP / math.sqrt(1 / variance + curvature + _LEAST_CURVATURE)


@compiled(error_model="numpy")
def match_row(
    lower: float, upper: float, size: float, mean: float, variance: float, centre: float
) -> tuple[float, float, float, float]:
    """The site's eta, score and weight, and the log chance; NaN if the integrand is too wild."""
    constant, precision = log_constant(lower, size), 1 / variance

    # Move towards the peak, in strides that double until it is passed and then halve.
    stride, growth = 0.0, 2.0
    for _ in range(_MOST_STRIDES):
        centre_mu = _mean(centre)
        top, height, centre_score = chance_and_score(lower, upper, size, constant, centre, centre_mu)
        slope = centre_score - (centre - mean) * precision
        step = _step(lower, upper, size, variance, centre, centre_mu)
        if abs(slope) * step < 1 and slope**2 * variance < _STEEPEST**2:
            break
        if slope * stride < 0:
            growth = 0.5
        stride = math.copysign(growth * abs(stride) if stride else step, slope)
        centre += stride
    else:
        return _FAILED
    top += math.log(height) - (centre - mean) ** 2 * precision / 2

    # Sums of 1, x, x², the score and x times the score, each measured from the centre.
    total, first, second, scores, cross = 1.0, 0.0, 0.0, 0.0, 0.0
    for move in (step, -step):
        mu, factor = centre_mu, math.exp(move)
        for node in range(1, _MOST_NODES):
            away, mu = node * move, min(mu * factor, math.exp(_ETA_LIMIT))
            log_height, height, score = chance_and_score(lower, upper, size, constant, centre + away, mu)
            height *= math.exp(log_height - (centre - mean + away) ** 2 * precision / 2 - top)
            if not height > _NEGLIGIBLE:
                break
            total += height
            first += height * away
            second += height * away**2
            scores += height * (score - centre_score)
            cross += height * (score - centre_score) * away
        if not height <= _NEGLIGIBLE:
            return _FAILED
    shift, score = first / total, scores / total
    weight = (shift * score - cross / total) / (second / total - shift**2)
    log_chance = top + math.log(total * step * math.sqrt(precision / (2 * math.pi)))
    return centre + shift, centre_score + score, max(weight, _SMALLEST_WEIGHT), log_chance


@compiled(error_model="numpy")
def _match_rows(
    lower: np.ndarray,
    upper: np.ndarray,
    size: float,
    means: np.ndarray,
    variances: np.ndarray,
    guess: np.ndarray,
    found: np.ndarray,
) -> None:
    for row in range(len(lower)):
        found[0, row], found[1, row], found[2, row], found[3, row] = match_row(
            lower[row], upper[row], size, means[row], variances[row], guess[row]
        )
        if math.isnan(found[3, row]):
            return
