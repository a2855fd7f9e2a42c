"""Exact algebra on n-by-n arrays, through B = I + W½ S W½, which stays well conditioned when S is singular."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from . import packed
from .base import DenseComponent, Structure

# The diagonal of P is found by dividing by the weights.
_SMALLEST_WEIGHT = 1e-9


def square_root(matrix: np.ndarray) -> np.ndarray:
    """R with R R' equal to a packed covariance. Pivoting copes with areas at one location and with smooth surfaces."""
    lower, pivots, rank, _ = lapack.dpstrf(packed.unpack(matrix), lower=True)
    return np.tril(lower)[np.argsort(pivots), :rank]


class DenseEngine:
    """Spreads each field's covariance over the rows, and adds them up."""

    def __init__(self, structures: Sequence[Structure]) -> None:
        self._structures = structures

    def covariance(self, components: Sequence[DenseComponent]) -> "_Covariance":
        return _Covariance(
            [
                [
                    matrix if it.rows is None else packed.spread(matrix, it.size, it.rows)
                    for matrix in component.matrices
                ]
                for it, component in zip(self._structures, components, strict=True)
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
        scaled = packed.scaled_lower(covariance.matrix, roots)
        scaled[np.diag_indices(len(roots))] += 1
        self._lower, failed = lapack.dpotrf(scaled, lower=True, overwrite_a=True, clean=False)
        if failed:
            raise np.linalg.LinAlgError("The working covariance is not positive definite.")
        self.log_determinant = 2 * float(np.log(self._lower.diagonal()).sum())

    def solve(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        matrix, lower = self._covariance.matrix, self._lower
        scaled = (self._roots * packed.times(matrix, vector).T).T
        if vector.ndim == 1:
            solved = blas.dtrsv(lower, blas.dtrsv(lower, scaled, lower=True), lower=True, trans=1)
        else:
            solved = lapack.dpotrs(lower, scaled, lower=True)[0]
        dual = vector - (self._roots * solved.T).T
        return packed.times(matrix, dual), dual

    def draw_errors(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """For a draw b from the prior and noise z, b - P (W b + W½ z) has the covariance P."""
        root, roots = square_root(self._covariance.matrix), self._roots[:, None]
        prior = root @ rng.standard_normal((root.shape[1], count))
        return prior - self.solve(roots * (roots * prior + rng.standard_normal(prior.shape)))[0]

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
            return packed.scaled_trace(slope, roots, triangle)

        return variances, [trace(slope) for own in slopes for slope in own]

    def variances(self, contrasts: sparse.csr_array) -> np.ndarray:
        spread = contrasts @ packed.unpack(self._covariance.matrix)
        return contrasts.multiply(spread).sum(axis=1) - self.gram(spread.T).diagonal()
