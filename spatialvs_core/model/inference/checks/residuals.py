"""Each count against what all the other counts predict for it.

Residuals about the fitted area effects are small whatever the truth, since each effect follows its own count.
Taking that count's pull out of the mode, and its weight out of the posterior variance, needs no refit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtri_exp, wrightomega

from ...laplace.likelihood import Point
from ...problem import Problem

# A negative binomial of this size is a Poisson to rounding error, so one formula serves both.
_POISSON_SIZE = 1e12
_VARIANCE_LIMITS = (1e-10, 1e4)
_NEWTON_STEPS = 8
# The saddlepoint's correction is 0 / 0 at the centre, so there it is taken this far to one side.
_NEAR_CENTRE = 1e-3


@dataclass(frozen=True, eq=False)
class LeaveOneOut:
    """Given the other rows, each row's log mean is normal with this `mean` and `variance`."""

    cases: np.ndarray
    cases_upper: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    size: float

    @cached_property
    def _scores(self) -> tuple[np.ndarray, np.ndarray]:
        """Normal scores of P(Y < cases) and of P(Y <= cases_upper)."""
        lower = np.where(self.cases > 0, self._score_below(np.maximum(self.cases, 1e-3)), -np.inf)
        bounded = np.isfinite(self.cases_upper)
        upper = np.where(bounded, self._score_below(np.where(bounded, self.cases_upper, 0) + 1), np.inf)
        return lower, upper

    @property
    def log_at_most(self) -> np.ndarray:
        """The log chance of a count no larger than the one seen."""
        return log_ndtr(self._scores[1])

    @property
    def log_at_least(self) -> np.ndarray:
        return log_ndtr(-self._scores[0])

    @property
    def residuals(self) -> np.ndarray:
        """Normal scores of the mid-p values, each worked out in its own tail."""
        lower, upper = self._scores
        below = np.logaddexp(log_ndtr(lower), log_ndtr(upper)) - np.log(2)
        above = np.logaddexp(log_ndtr(-lower), log_ndtr(-upper)) - np.log(2)
        return np.sign(below - above) * -ndtri_exp(np.minimum(below, above))

    def _score_below(self, count: np.ndarray) -> np.ndarray:
        """The normal score of P(Y < count), by Barndorff-Nielsen's r*.

        Y < k when a gamma variable of shape k exceeds the mean, which makes this the tail of a continuous sum.
        """
        gap = np.log(count) - self.mean
        centre = np.where(np.abs(gap) < _NEAR_CENTRE, np.log(count) - _NEAR_CENTRE, self.mean)
        size, variance = self.size, self.variance
        eta = _mode(count, centre, variance, size)
        mu = np.exp(eta)
        share = size / (size + mu)
        deviance = count * (np.log(count) - eta) - (count + size) * np.log1p((count - mu) / (size + mu))
        score, weight = share * (count - mu), share * mu * (count + size) / (size + mu)
        root = np.sign(score) * np.sqrt(np.maximum(2 * deviance, 0) + (eta - centre) ** 2 / variance)
        wald = score * np.sqrt((1 + variance * weight) * (1 / count + 1 / size))
        return root + np.log(wald / root) / root


def _mode(count: np.ndarray, mean: np.ndarray, variance: np.ndarray, size: float) -> np.ndarray:
    """The mode of the log mean given `count`. Poisson's has a closed form, and starts the negative binomial's."""
    if size < _POISSON_SIZE:
        # As Poisson counts with the same information about the log mean.
        scale = size / (size + count)
        eta = _mode(count * scale, mean + np.log(scale), variance, _POISSON_SIZE) - np.log(scale)
        for _ in range(_NEWTON_STEPS):
            mu = np.exp(eta)
            share = size / (size + mu)
            weight = share * mu * (count + size) / (size + mu)
            eta += np.clip((variance * share * (count - mu) - eta + mean) / (1 + variance * weight), -1, 1)
        return eta
    return np.log(wrightomega(np.log(variance) + mean + variance * count) / variance)


def leave_one_out(problem: Problem, point: Point) -> LeaveOneOut:
    """Each row's prediction from the other rows, with the parameters held at their estimates from all of them."""
    posterior = point.inverse_terms[0]
    kept = np.maximum(1 - posterior * point.working.weights, 1e-12)
    variance = np.clip(posterior / kept, *_VARIANCE_LIMITS)
    # The other rows' skewness moves the mean away from the mode.
    skew = (point.skew[0] - posterior * point.determinant_pull) / kept
    mean = point.eta - variance * point.dual + skew
    size = min(point.prior.counts.size, _POISSON_SIZE)
    upper = problem.cases if problem.cases_upper is None else problem.cases_upper
    return LeaveOneOut(problem.cases, upper, mean, variance, size)
