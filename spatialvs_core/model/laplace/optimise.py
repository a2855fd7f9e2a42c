"""Maximise the Laplace likelihood, with or without a penalty, in beta and theta together."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .likelihood import TIGHT_MODE, Model, NumericalError, Point
from .newton import NewtonStep, Visit
from .penalty import Penalty

_ITERATIONS = 100
_LONGEST_THETA_STEP = 1.5
_SECANT_PAIRS = 3
_BACKTRACKS = 12
# A log-likelihood is out of reach if it is this many times farther than the next step promises to go.
_SHORTFALL_IN_STEPS = 10
# The error allowed in a log-likelihood, as a share of the least gain that is worth a step.
_SLACK_SHARE = 0.1


class Precision(NamedTuple):
    """Stop when a Newton step promises less than `gain` in log-likelihood; find modes to within `mode`.

    A fit that matters only if it reaches the log-likelihood `to_beat` stops sooner once that is out of its reach,
    though not while a step promises more than `loosest`.
    """

    gain: float
    mode: float
    to_beat: float = -np.inf
    loosest: float = np.inf

    def gain_at(self, log_likelihood: float) -> float:
        """The least promise that is worth another step, for a fit that is heading for this log-likelihood."""
        shortfall = self.to_beat - log_likelihood
        return max(self.gain, min(shortfall / _SHORTFALL_IN_STEPS, self.loosest))

    def point(self, model: Model, beta: np.ndarray, theta: np.ndarray, near: Point, expected: float) -> Point:
        """A point that is exact enough, if its log-likelihood is about the one `expected`."""
        return Point(model, beta, theta, near, self.mode, _SLACK_SHARE * self.gain_at(expected))


# A penalised estimate is held to its optimality conditions; a refit, to a hundredth of a standard error.
FINAL, FINAL_REFIT = Precision(1e-8, TIGHT_MODE), Precision(5e-5, 1e-6)
# A promise of 0.005 is a distance of 0.1 standard errors, and the promised step is still taken.
SEARCH = Precision(5e-3, 1e-3)
# For a fit that is only a place to expand the likelihood about.
ROUGH = Precision(0.5, 1e-2)


@dataclass(frozen=True, eq=False)
class Optimum:
    """The estimate, one last small Newton step beyond `point`, the last place that was evaluated."""

    beta: np.ndarray
    theta: np.ndarray
    log_likelihood: float
    point: Point
    converged: bool


def maximise(
    start: Point, support: np.ndarray, precision: Precision, penalty: Penalty | None = None
) -> Optimum:
    """Proximal Newton over theta and the coefficients in the boolean `support`; the others must be zero."""
    model, columns = start.model, np.flatnonzero(support)
    penalty = penalty or Penalty.none(len(support))
    point, radius = start, _LONGEST_THETA_STEP
    visited: list[Visit] = []
    for _ in range(_ITERATIONS):
        step = NewtonStep(point, columns, penalty, radius, visited)
        beta, theta = step.end()
        promise = step.rise - penalty(beta, theta) + penalty(point.beta, point.theta)
        expected = point.log_likelihood + step.rise
        if promise < precision.gain_at(expected):
            return Optimum(beta, theta, expected, point, True)

        here, share = point.log_likelihood - penalty(point.beta, point.theta), 1.0
        for _ in range(_BACKTRACKS):
            with suppress(NumericalError):
                trial = precision.point(model, *step.end(share), point, expected)
                if trial.log_likelihood - penalty(trial.beta, trial.theta) > here:
                    break
            share /= 3
        else:  # No step helps. That is convergence only if what was promised is lost in rounding.
            return Optimum(point.beta, point.theta, point.log_likelihood, point, promise < _noise(precision))
        radius = min(2 * radius, _LONGEST_THETA_STEP) if share == 1 else max(share * step.length, 0.1)
        visited = [*visited, step.start][-_SECANT_PAIRS:]
        point = trial
    return Optimum(point.beta, point.theta, point.log_likelihood, point, False)


def predicted_start(
    model: Model, beta: np.ndarray, support: np.ndarray, near: Point, precision: Precision
) -> Point:
    """A point from which to maximise over `support`, for other coefficients or other counts than those of `near`.

    The first Newton step is worked out from the factorisation of `near`, which saves one evaluation.
    """
    guess = near.linearised(model, beta)
    step = NewtonStep(guess, np.flatnonzero(support), Penalty.none(len(beta)), _LONGEST_THETA_STEP, [])
    moved, theta = step.end()
    # With theta held, all that depends on theta alone is at hand.
    theta = theta if step.rise > precision.gain else near.theta
    return precision.point(model, moved, theta, guess, guess.log_likelihood + step.rise)


def _noise(precision: Precision) -> float:
    return max(10 * precision.gain, 1e-3)
