"""One step of the optimiser: to the optimum of a quadratic model of the likelihood, less the penalty."""

from typing import NamedTuple

import numpy as np

from . import quadratic
from .likelihood import Point
from .penalty import Penalty
from .scale import StepScale

# Rounding must not leave a parameter a hair inside the limit that it was sent to.
_ON_BOUND = 1e-9


class Visit(NamedTuple):
    """What is remembered of a point: the coefficients that vary, theta, and the gradient in both."""

    beta: np.ndarray
    theta: np.ndarray
    gradient: np.ndarray


class NewtonStep:
    """The step from `point` in theta and the coefficients `columns`. No entry of theta goes beyond `radius`.

    The information matrix leaves out terms that matter when counts are small; the gradients at the points
    `visited` before supply them.

    Attributes
    ----------
    rise
        The log-likelihood that the step is predicted to gain.
    length
        Its greatest move in theta, as `radius` measures it.
    """

    def __init__(
        self, point: Point, columns: np.ndarray, penalty: Penalty, radius: float, visited: list[Visit]
    ) -> None:
        self._point, self._columns, count = point, columns, len(columns)
        gradient = np.concatenate([point.gradient[columns], point.gradient[len(point.beta) :]])
        self.start = Visit(point.beta[columns], point.theta, gradient)
        information = point.information(columns)
        # A prior on theta is quadratic on theta's own scale, and so keeps the steps to it.
        self._scale = StepScale(point, None if penalty.theta_precision else information.diagonal()[count:])
        information[count:, count:] += point.prior.unseen_information(point.inverse_terms[1])
        if visited:
            information = self._with_secants(information, [*visited, self.start])
        self._step = step = self._solve(information, penalty, radius)
        self.rise = float(gradient @ step - step @ information @ step / 2)
        self.length = float(np.abs(step[count:] / self._scale.ratios).max())

    def end(self, share: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        """Beta and theta after this share of the step."""
        beta, count = self._point.beta.copy(), len(self._columns)
        beta[self._columns] += share * self._step[:count]
        lowest, highest = self._point.model.bounds
        theta = np.minimum(self._scale.theta(share * self._step[count:]), highest)
        return beta, np.where(theta < lowest + _ON_BOUND, lowest, theta)

    def _with_secants(self, matrix: np.ndarray, visited: list[Visit]) -> np.ndarray:
        """BFGS updates from those recent steps whose curvature is of the order that the matrix expects."""
        betas, thetas, gradients = (np.array(column) for column in zip(*visited, strict=True))
        places = np.concatenate([betas, self._scale.of(thetas)], axis=1)
        gradients[:, len(self._columns) :] /= self._scale.slopes(thetas)
        for step, change in zip(places[1:] - places[:-1], gradients[:-1] - gradients[1:], strict=True):
            image = matrix @ step
            expected, seen = step @ image, step @ change
            if 0.1 * expected < seen < 1e3 * expected:
                matrix = matrix - np.outer(image, image / expected) + np.outer(change, change / seen)
        return matrix

    def _solve(self, information: np.ndarray, penalty: Penalty, radius: float) -> np.ndarray:
        """The step to the optimum of the penalised quadratic model, with theta held in a box."""
        point, columns, scale = self._point, self._columns, self._scale
        zeros, unbounded = np.zeros(len(point.theta)), np.full(len(columns), np.inf)
        here = np.concatenate([point.beta[columns], zeros])
        lowest = scale.of(np.maximum(point.model.bounds[0], point.theta - radius))
        highest = np.minimum(scale.of(point.model.bounds[1]), radius * scale.ratios)
        linear, target = self.start.gradient + information @ here, here.copy()
        linear[len(columns) :] -= penalty.theta_precision * (point.theta - penalty.theta_mean)
        quadratic.minimise(
            information + np.diag(np.concatenate([2 * penalty.l2[columns], zeros + penalty.theta_precision])),
            linear,
            np.concatenate([penalty.l1[columns], zeros]),
            np.concatenate([-unbounded, lowest]),
            np.concatenate([unbounded, highest]),
            target,
        )
        return target - here
