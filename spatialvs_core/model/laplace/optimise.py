"""Maximise the Laplace likelihood, with or without a penalty, in beta and theta together."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import quadratic
from .likelihood import TIGHT_MODE, Model, NumericalError, Point

_ITERATIONS = 100
_LONGEST_THETA_STEP = 1.5
_SECANT_PAIRS = 3
_BACKTRACKS = 12


class Precision(NamedTuple):
    """Stop when a Newton step promises less than `gain` in log-likelihood; find modes to within `mode`."""

    gain: float
    mode: float


# A penalised estimate is held to its optimality conditions; a refit, to a hundredth of a standard error.
FINAL, FINAL_REFIT = Precision(1e-8, TIGHT_MODE), Precision(5e-5, 1e-6)
# A promise of 0.005 is a distance of 0.1 standard errors, and the promised step is still taken.
SEARCH = Precision(5e-3, 1e-3)
# For a fit that is only a place to expand the likelihood about.
ROUGH = Precision(0.5, 1e-2)


class Penalty(NamedTuple):
    """sum(l1 |beta|) + sum(l2 beta²), and optionally a normal prior on theta."""

    l1: np.ndarray
    l2: np.ndarray
    theta_mean: np.ndarray | float = 0.0
    theta_precision: float = 0.0

    @classmethod
    def elastic_net(cls, weights: np.ndarray, lambda1: float, lambda2: float) -> "Penalty":
        """A weight of zero marks an unpenalised coefficient."""
        return cls(lambda1 * lambda2 * weights, lambda1 * (1 - lambda2) * (weights > 0))

    def __call__(self, beta: np.ndarray, theta: np.ndarray) -> float:
        away = theta - self.theta_mean
        return float(self.l1 @ np.abs(beta) + self.l2 @ beta**2 + self.theta_precision * (away @ away) / 2)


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
    """Proximal Newton over theta and the coefficients in the boolean `support`; the others must be zero.

    The information matrix leaves out terms that matter when counts are small; secant updates supply them.
    """
    model, columns = start.model, np.flatnonzero(support)
    varied = np.concatenate([columns, len(support) + np.arange(len(start.theta))])
    penalty = penalty or Penalty(np.zeros(len(support)), np.zeros(len(support)))
    point, radius = start, _LONGEST_THETA_STEP
    secants: list[tuple[np.ndarray, np.ndarray]] = []
    for _ in range(_ITERATIONS):
        gradient = point.gradient[varied]
        information = _with_secants(point.information(columns), secants[-_SECANT_PAIRS:])
        step = _newton_step(point, columns, gradient, information, penalty, radius)
        beta, theta = _moved(point, columns, step)
        rise = gradient @ step - step @ information @ step / 2
        promise = rise - penalty(beta, theta) + penalty(point.beta, point.theta)
        if promise < precision.gain:
            return Optimum(beta, theta, point.log_likelihood + rise, point, True)

        here, share = point.log_likelihood - penalty(point.beta, point.theta), 1.0
        for _ in range(_BACKTRACKS):
            trial = _try(model, *_moved(point, columns, share * step), point, precision)
            if trial and trial.log_likelihood - penalty(trial.beta, trial.theta) > here:
                break
            share /= 3
        else:  # No step helps. That is convergence only if what was promised is lost in rounding.
            return Optimum(point.beta, point.theta, point.log_likelihood, point, promise < _noise(precision))
        assert trial is not None
        taken = share * np.abs(step[len(columns) :]).max()
        radius = min(2 * radius, _LONGEST_THETA_STEP) if share == 1 else max(taken, 0.1)
        secants.append((share * step, gradient - trial.gradient[varied]))
        point = trial
    return Optimum(point.beta, point.theta, point.log_likelihood, point, False)


def _noise(precision: Precision) -> float:
    return max(10 * precision.gain, 1e-3)


def _try(
    model: Model, beta: np.ndarray, theta: np.ndarray, near: Point, precision: Precision
) -> Point | None:
    try:
        return Point(model, beta, theta, near, precision.mode)
    except NumericalError:
        return None


def _moved(point: Point, columns: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    beta = point.beta.copy()
    beta[columns] += step[: len(columns)]
    return beta, np.clip(point.theta + step[len(columns) :], *point.model.bounds)


def _with_secants(matrix: np.ndarray, secants: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """BFGS updates from those recent steps whose curvature is of the order that the matrix expects."""
    for step, change in secants:
        image = matrix @ step
        expected, seen = step @ image, step @ change
        if 0.1 * expected < seen < 1e3 * expected:
            matrix = matrix - np.outer(image, image / expected) + np.outer(change, change / seen)
    return matrix


def _newton_step(
    point: Point,
    columns: np.ndarray,
    gradient: np.ndarray,
    information: np.ndarray,
    penalty: Penalty,
    radius: float,
) -> np.ndarray:
    """The step to the optimum of the penalised quadratic model, with theta held in a box."""
    zeros, unbounded = np.zeros(len(point.theta)), np.full(len(columns), np.inf)
    here = np.concatenate([point.beta[columns], zeros])
    lowest, highest = point.model.bounds - point.theta
    linear, target = gradient + information @ here, here.copy()
    linear[len(columns) :] -= penalty.theta_precision * (point.theta - penalty.theta_mean)
    quadratic.minimise(
        information + np.diag(np.concatenate([2 * penalty.l2[columns], zeros + penalty.theta_precision])),
        linear,
        np.concatenate([penalty.l1[columns], zeros]),
        np.concatenate([-unbounded, np.maximum(lowest, -radius)]),
        np.concatenate([unbounded, np.minimum(highest, radius)]),
        target,
    )
    return target - here
