"""Vecchia's approximation: each area depends on a few earlier neighbours, so S⁻¹ = B' D⁻¹ B is sparse."""

from functools import cached_property

import numpy as np

from ..cholesky import Cholesky, analyse
from . import vecchia
from .correlation import Kernel
from .geometry import Geometry

# Added to the correlation's diagonal, so that areas at one location and smooth kernels keep D above zero.
_JITTER = 1e-7


class SparseEngine:
    """Holds each area's group (its neighbours, then itself) and the distinct pairs within the groups."""

    def __init__(self, geometry: Geometry, kernel: Kernel, neighbours: int) -> None:
        self.areas = len(geometry)
        groups = np.column_stack([geometry.earlier_neighbours(neighbours), geometry.maxmin_order])
        self.members, self.pairs, left, right = vecchia.index_groups(groups)
        self._distances = geometry.distances(left, right, chordal=kernel.chordal)
        self._kernel = kernel
        self.pattern = analyse(self.areas, left, right)

    def covariance(self, sigma2: float, range_: float) -> "_Covariance":
        values, slopes = self._kernel(self._distances, range_)
        values[: self.areas] += _JITTER
        return _Covariance(self, sigma2, values, slopes)


class _Covariance:
    def __init__(self, engine: SparseEngine, sigma2: float, values: np.ndarray, slopes: np.ndarray) -> None:
        self.engine, self.sigma2 = engine, sigma2
        self.rows, self.row_slopes, precision, log_determinant = vecchia.condition(
            engine.pairs, engine.members.shape[1], values, slopes
        )
        self.precision = precision / sigma2
        self.log_determinant = log_determinant + engine.areas * np.log(sigma2)

    def factorise(self, weights: np.ndarray) -> "_Factor":
        return _Factor(self, weights)

    @cached_property
    def log_determinant_slope(self) -> float:
        return -2 * float((self.row_slopes[:, -1] / self.rows[:, -1]).sum())

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        return list(vecchia.multiply(self.engine.members, self.rows, self.row_slopes, self.sigma2 * vector))

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        noise = np.sqrt(self.sigma2) * rng.standard_normal(self.engine.areas)
        return vecchia.colour(self.engine.members, self.rows, noise)


class _Factor:
    def __init__(self, covariance: _Covariance, weights: np.ndarray) -> None:
        self._covariance, self._weights = covariance, weights
        values = covariance.precision.copy()
        values[: len(weights)] += weights
        self._cholesky = Cholesky(covariance.engine.pattern, values)
        self.log_determinant = self._cholesky.log_determinant + covariance.log_determinant

    def solve(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        effect = self._cholesky.solve(vector)
        return effect, vector - self._weights * effect

    def gram(self, columns: np.ndarray) -> np.ndarray:
        weighted = columns * self._weights[:, None]
        return columns.T @ weighted - self._cholesky.quadratic(weighted)

    def inverse_terms(self) -> tuple[np.ndarray, float]:
        covariance = self._covariance
        inverse = self._cholesky.inverse_entries()
        trace = vecchia.slope_trace(covariance.engine.pairs, covariance.rows, covariance.row_slopes, inverse)
        return inverse[: len(self._weights)], trace / covariance.sigma2 + covariance.log_determinant_slope
