"""Exact algebra on n-by-n arrays, through B = I + W½ S W½, which stays well conditioned when S is singular."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from .base import DenseComponent, Structure

# The diagonal of P is found by dividing by the weights.
_SMALLEST_WEIGHT = 1e-9


class DenseEngine:
    def __init__(self, structures: Sequence[Structure]) -> None:
        self._rows = [structure.rows for structure in structures]

    def covariance(self, components: Sequence[DenseComponent]) -> "_Covariance":
        return _Covariance(
            [
                [matrix if rows is None else matrix[rows][:, rows] for matrix in component.matrices]
                for rows, component in zip(self._rows, components, strict=True)
            ]
        )


class _Covariance:
    def __init__(self, slopes: list[list[np.ndarray]]) -> None:
        self.slopes = slopes
        self.matrix: np.ndarray = reduce(np.add, (own[0] for own in slopes))

    def factorise(self, weights: np.ndarray) -> "_Factor":
        return _Factor(self, weights)


class _Factor:
    def __init__(self, covariance: _Covariance, weights: np.ndarray) -> None:
        self._covariance, self._weights = covariance, weights
        self._roots = roots = np.sqrt(np.maximum(weights, _SMALLEST_WEIGHT))
        scaled = covariance.matrix * roots
        scaled *= roots[:, None]
        scaled.flat[:: len(roots) + 1] += 1
        self._lower, failed = lapack.dpotrf(scaled.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("The working covariance is not positive definite.")
        self.log_determinant = 2 * float(np.log(self._lower.diagonal()).sum())

    def solve(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        matrix, lower = self._covariance.matrix, self._lower
        half = blas.dtrsv(lower, self._roots * (matrix @ vector), lower=True)
        dual = vector - self._roots * blas.dtrsv(lower, half, lower=True, trans=1)
        return matrix @ dual, dual

    def gram(self, columns: np.ndarray) -> np.ndarray:
        half = blas.dtrsm(1.0, self._lower, columns * self._roots[:, None], lower=True)
        return half.T @ half

    def inverse_terms(self) -> tuple[np.ndarray, list[float]]:
        roots, slopes = self._roots, self._covariance.slopes
        triangle = lapack.dpotri(self._lower, lower=True)[0].T
        variances = (1 - triangle.diagonal()) / roots**2

        def trace(slope: np.ndarray) -> float:
            if slope is self._covariance.matrix:
                return float(self._weights @ variances)
            product = triangle * slope
            return float(2 * roots @ product @ roots - product.diagonal() @ roots**2)

        return variances, [trace(slope) for own in slopes for slope in own]

    def variances(self, contrasts: sparse.csr_array) -> np.ndarray:
        spread = contrasts @ self._covariance.matrix
        return contrasts.multiply(spread).sum(axis=1) - self.gram(spread.T).diagonal()
