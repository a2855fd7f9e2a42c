"""The p-by-p system that stands in for the likelihood near a point."""

from functools import cached_property

import numpy as np

from . import quadratic
from .likelihood import Point, covariance


class Expansion:
    """The log-likelihood to second order in every coefficient about a point, with theta held."""

    def __init__(self, point: Point) -> None:
        count = len(point.beta)
        self.point = point
        self.hessian = np.ascontiguousarray(point.working.gram(point.model.design))
        self.linear = point.gradient[:count] + self.hessian @ point.beta
        self._constant = point.log_likelihood - point.beta @ (self.linear - self.hessian @ point.beta / 2)

    def log_likelihood(self, betas: np.ndarray) -> np.ndarray:
        """The predicted log-likelihood of each row of coefficients."""
        return self._constant + (betas * (self.linear - betas @ self.hessian / 2)).sum(axis=-1)

    def best_on(self, supports: np.ndarray) -> np.ndarray:
        """The maximiser on each row of the boolean `supports`."""
        return quadratic.subsets(self.hessian, self.linear, supports)

    @cached_property
    def _solved(self) -> tuple[np.ndarray, np.ndarray]:
        working = self.point.working
        return working.solve(working.weights[:, None] * self.point.model.design)

    @property
    def moves(self) -> np.ndarray:
        """X - P W X: how eta follows each coefficient, once the effects have adjusted."""
        return self.point.model.design - self._solved[0]

    @property
    def whitened(self) -> np.ndarray:
        """V⁻¹ X."""
        return self._solved[1]

    def covariance(self, support: np.ndarray) -> np.ndarray:
        """The covariance of the coefficients in `support`: the inverse of their information."""
        return covariance(self.hessian[np.ix_(support, support)])
