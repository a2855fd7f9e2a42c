"""An independent effect for each group of areas, such as a state or a laboratory; or for each area over time."""

import numpy as np

from ..engines import packed
from .base import Field, variance

_START_VARIANCE = 0.05


class GroupField(Field):
    def __init__(self, rows: np.ndarray, most_variance: float) -> None:
        self.rows, self.size = rows, int(rows.max()) + 1
        self.parameters = (
            variance("group_variance", "Variance between groups", most_variance, _START_VARIANCE),
        )

    def at(self, *values: float) -> "Groups":
        return Groups(self.size, *values)


class LastingNugget(Field):
    """What sets an area apart from its neighbours in every period. A nugget for each row cannot carry it."""

    def __init__(self, area: np.ndarray, most_variance: float) -> None:
        self.rows, self.size = area, int(area.max()) + 1
        self.homes = np.arange(self.size)
        self.parameters = (
            variance("lasting_nugget", "Nugget variance, lasting", most_variance, _START_VARIANCE),
        )

    def at(self, *values: float) -> "_Independent":
        return _Independent(self.size, *values)


class _Independent:
    def __init__(self, size: int, variance: float) -> None:
        self._size, self.variance = size, variance
        self.precision = np.full(size, 1 / variance)
        self.log_determinant = size * np.log(variance)

    @property
    def matrices(self) -> list[np.ndarray]:
        return [packed.pack(self.variance * np.eye(self._size))]

    def traces(self, of_variance: float, inverse: np.ndarray) -> list[float]:
        return [of_variance]

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        return [self.variance * vector]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return np.sqrt(self.variance) * rng.standard_normal(self._size)


class Groups(_Independent):
    """The effects that are reported by name."""
