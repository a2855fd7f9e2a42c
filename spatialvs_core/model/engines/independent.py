"""No spatial effect: S = 0. The likelihood adds the independent effect, as it adds a nugget."""

import numpy as np


class IndependentEngine:
    """With no parameters it serves as its own covariance."""

    def __init__(self, areas: int) -> None:
        self._areas = areas

    def covariance(self, sigma2: float, range_: float) -> "IndependentEngine":
        return self

    def factorise(self, weights: np.ndarray) -> "_Factor":
        return _Factor(weights)

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        return []

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return np.zeros(self._areas)


class _Factor:
    log_determinant = 0.0

    def __init__(self, weights: np.ndarray) -> None:
        self._weights = weights

    def solve(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros_like(vector), vector

    def gram(self, columns: np.ndarray) -> np.ndarray:
        return (columns.T * self._weights) @ columns

    def inverse_terms(self) -> tuple[np.ndarray, float]:
        return np.zeros_like(self._weights), 0.0
