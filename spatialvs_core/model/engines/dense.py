"""Exact algebra on n-by-n arrays, through B = I + W½ S W½, which stays well conditioned when S is singular."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from .correlation import Kernel
from .geometry import Geometry

# The diagonal of P is found by dividing by the weights.
_SMALLEST_WEIGHT = 1e-9


class DenseEngine:
    def __init__(self, geometry: Geometry, kernel: Kernel) -> None:
        areas = np.arange(len(geometry))
        self._distances = geometry.distances(areas[:, None], areas, chordal=kernel.chordal)
        self._kernel = kernel

    def covariance(self, sigma2: float, range_: float) -> "_Covariance":
        matrix, slope = self._kernel(self._distances, range_)
        matrix *= sigma2
        slope *= sigma2
        return _Covariance(matrix, slope)


class _Covariance:
    def __init__(self, matrix: np.ndarray, slope: np.ndarray) -> None:
        self.matrix, self.slope = matrix, slope

    def factorise(self, weights: np.ndarray) -> "_Factor":
        return _Factor(self, weights)

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        return [self.matrix @ vector, self.slope @ vector]

    @cached_property
    def _root(self) -> np.ndarray:
        # Pivoting copes with areas at one location and with very smooth surfaces.
        lower, pivots, rank, _ = lapack.dpstrf(self.matrix, lower=True)
        return np.tril(lower)[np.argsort(pivots), :rank]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return self._root @ rng.standard_normal(self._root.shape[1])


class _Factor:
    def __init__(self, covariance: _Covariance, weights: np.ndarray) -> None:
        self._covariance = covariance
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

    def inverse_terms(self) -> tuple[np.ndarray, float]:
        inverse = lapack.dpotri(self._lower, lower=True)[0].T
        variances = (1 - inverse.diagonal()) / self._roots**2
        inverse *= self._covariance.slope  # One triangle is enough: the slope's diagonal is zero.
        return variances, 2 * float(self._roots @ inverse @ self._roots)
