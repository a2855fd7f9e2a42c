"""An effect for each period, shared by all areas."""

import numpy as np

from .base import Field

# So wide that the effects are practically free, yet a period with no case stays finite.
_VARIANCE = 10.0
# Their mean is held near zero, which leaves the level to the intercept.
_VARIANCE_OF_SUM = 1e-4


class PeriodField(Field):
    """A practically free effect for each period. It has no parameter, so it serves as its own `Component`."""

    def __init__(self, time: np.ndarray, *, centred: bool) -> None:
        self.rows = np.unique(time, return_inverse=True)[1]
        self.size = int(self.rows.max()) + 1
        matrix = np.eye(self.size) / _VARIANCE + centred / _VARIANCE_OF_SUM / self.size
        self.precision = matrix[self.pairs]
        self.log_determinant = -float(np.linalg.slogdet(matrix)[1])

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        everyone, (left, right) = np.arange(self.size), np.triu_indices(self.size, 1)
        return np.append(everyone, left), np.append(everyone, right)

    def at(self, *values: float) -> "PeriodField":
        return self

    def traces(self, of_variance: float, inverse: np.ndarray) -> list[float]:
        return []

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        return []

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Zero, as for a fixed effect: simulated periods owe nothing to a prior that only steadies the fit."""
        return np.zeros(self.size)
