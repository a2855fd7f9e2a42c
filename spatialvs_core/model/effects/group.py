"""An independent effect for each group of areas, such as a state or a laboratory."""

import numpy as np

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


class Groups:
    def __init__(self, size: int, variance: float) -> None:
        self._size, self.variance = size, variance
        self.precision = np.full(size, 1 / variance)
        self.log_determinant = size * np.log(variance)

    @property
    def matrices(self) -> list[np.ndarray]:
        return [self.variance * np.eye(self._size)]

    def traces(self, of_variance: float, inverse: np.ndarray) -> list[float]:
        return [of_variance]

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        return [self.variance * vector]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return np.sqrt(self.variance) * rng.standard_normal(self._size)
