"""No field: S = 0. An independent effect never reaches an engine, as it is folded into the weights."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse


class IndependentEngine:
    """The engine of a model without fields. It has no parameters, so it serves as its own `Covariance`."""

    def covariance(self, components: Sequence[object]) -> "IndependentEngine":
        return self

    def factorise(self, weights: np.ndarray) -> "_Factor":
        return _Factor(weights)


class _Factor:
    log_determinant = 0.0

    def __init__(self, weights: np.ndarray) -> None:
        self._weights = weights

    def solve(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros_like(vector), vector

    def draw_errors(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.zeros((len(self._weights), count))

    def gram(self, columns: np.ndarray) -> np.ndarray:
        return (columns.T * self._weights) @ columns

    def inverse_terms(self) -> tuple[np.ndarray, list[float]]:
        return np.zeros_like(self._weights), []

    def variances(self, contrasts: sparse.csr_array) -> np.ndarray:
        return np.zeros(contrasts.shape[0])
