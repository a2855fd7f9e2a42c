"""A field whose correlation fades with distance: exact, or by Vecchia's approximation."""

import math
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property

import numpy as np

from ...notices import Notice, warning
from ..engines import packed
from ..engines.correlation import Kernel
from ..engines.dense import square_root
from ..engines.geometry import Geometry
from . import vecchia
from .base import Field, Parameter
from .independent import area_variance, no_signal

_RANGE_LIMIT_DIAMETERS = 10.0
# Added to the correlation's diagonal, so that areas at one location and smooth kernels keep D above zero.
_JITTER = 1e-7


class _DistanceField(Field):
    def __init__(self, geometry: Geometry, kernel: Kernel, most_variance: float) -> None:
        self.size, self._kernel = len(geometry), kernel
        self._diameter, spacing = geometry.diameter, geometry.spacing
        low, high = spacing / 50, _RANGE_LIMIT_DIAMETERS * self._diameter
        self.parameters = (
            area_variance(most_variance),
            Parameter(
                "range", "Range, km", self._diameter / 5, low, high, local=spacing, blind_below=math.e * low
            ),
        )

    def cautions(self, values: Mapping[str, float], at_bound: Collection[str]) -> Iterator[Notice]:
        if said := no_signal(values):
            yield said
        elif values["range"] > self._diameter:
            yield warning(
                "long-range",
                "The range of the spatial correlation exceeds the width of the study area. The data then fix only "
                "the ratio of sigma² to range, not either one or the intercept. The rate ratios are not affected.",
            )
        elif "range" in at_bound:
            yield warning(
                "short-range",
                "The area effects show no correlation even between neighbours, so they act as independent effects.",
            )


class ExactField(_DistanceField):
    """The field with its whole covariance matrix, for the dense engine."""

    def __init__(self, geometry: Geometry, kernel: Kernel, most_variance: float) -> None:
        super().__init__(geometry, kernel, most_variance)
        self._distances = geometry.all_distances(chordal=kernel.chordal)

    def at(self, *values: float) -> "_Exact":
        sigma2, range_ = values
        matrix, slope = self._kernel(self._distances, range_)
        matrix *= sigma2
        slope *= sigma2
        return _Exact([matrix, slope])


class _Exact:
    def __init__(self, matrices: list[np.ndarray]) -> None:
        self.matrices = matrices

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        return [packed.times(matrix, vector) for matrix in self.matrices]

    @cached_property
    def _root(self) -> np.ndarray:
        return square_root(self.matrices[0])

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return self._root @ rng.standard_normal(self._root.shape[1])


class VecchiaField(_DistanceField):
    """Each area depends on a few earlier neighbours, so C⁻¹ = B' D⁻¹ B is sparse.

    Holds each area's group (its neighbours, then itself) and the distinct pairs within the groups.
    """

    def __init__(self, geometry: Geometry, kernel: Kernel, most_variance: float, neighbours: int) -> None:
        super().__init__(geometry, kernel, most_variance)
        groups = np.column_stack([geometry.earlier_neighbours(neighbours), geometry.maxmin_order])
        self.members, self.within, self._left, self._right = vecchia.index_groups(groups)
        self._distances = geometry.distances(self._left, self._right, chordal=kernel.chordal)

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return self._left, self._right

    def at(self, *values: float) -> "_Vecchia":
        sigma2, range_ = values
        correlations, slopes = self._kernel(self._distances, range_)
        correlations[: self.size] += _JITTER
        return _Vecchia(self, sigma2, correlations, slopes)


class _Vecchia:
    def __init__(self, field: VecchiaField, sigma2: float, values: np.ndarray, slopes: np.ndarray) -> None:
        self._field, self._sigma2 = field, sigma2
        self._rows, self._slopes, precision, log_determinant = vecchia.condition(
            field.within, field.members.shape[1], values, slopes
        )
        self.precision = precision / sigma2
        self.log_determinant = log_determinant + field.size * np.log(sigma2)

    def traces(self, of_variance: float, inverse: np.ndarray) -> list[float]:
        trace = vecchia.slope_trace(self._field.within, self._rows, self._slopes, inverse)
        return [
            of_variance,
            trace / self._sigma2 - 2 * float((self._slopes[:, -1] / self._rows[:, -1]).sum()),
        ]

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        return list(vecchia.multiply(self._field.members, self._rows, self._slopes, self._sigma2 * vector))

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        noise = np.sqrt(self._sigma2) * rng.standard_normal(self._field.size)
        return vecchia.colour(self._field.members, self._rows, noise)
