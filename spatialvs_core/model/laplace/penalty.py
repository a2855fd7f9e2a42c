"""What is taken off the log-likelihood to shrink the coefficients, or to keep theta near a typical value."""

from typing import NamedTuple

import numpy as np


class Penalty(NamedTuple):
    """sum(l1 |beta|) + sum(l2 beta²), and optionally a normal prior on theta."""

    l1: np.ndarray
    l2: np.ndarray
    theta_mean: np.ndarray | float = 0.0
    theta_precision: float = 0.0

    @classmethod
    def none(cls, coefficients: int) -> "Penalty":
        return cls(np.zeros(coefficients), np.zeros(coefficients))

    @classmethod
    def elastic_net(cls, weights: np.ndarray, lambda1: float, lambda2: float) -> "Penalty":
        """A weight of zero marks an unpenalised coefficient."""
        return cls(lambda1 * lambda2 * weights, lambda1 * (1 - lambda2) * (weights > 0))

    def __call__(self, beta: np.ndarray, theta: np.ndarray) -> float:
        away = theta - self.theta_mean
        return float(self.l1 @ np.abs(beta) + self.l2 @ beta**2 + self.theta_precision * (away @ away) / 2)
