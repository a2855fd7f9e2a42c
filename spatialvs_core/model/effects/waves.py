"""What all areas share beside the season: good and bad spells, as a first-order autoregression over the periods."""

import numpy as np

from .autoregression import Autoregression, persistence
from .base import Field, variance

_START_VARIANCE = 0.05


class WaveField(Field):
    """One value a period, whether or not the data have it. Free period effects would leave no season to find."""

    def __init__(self, time: np.ndarray, periods: int, most_variance: float) -> None:
        self.rows, self.size, self.times = time, periods, np.arange(periods)
        self.parameters = (
            variance(
                "wave_variance", "Variance of each period's common change", most_variance, _START_VARIANCE
            ),
            persistence("wave_persistence", "Share of the common change that is kept"),
        )

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        steps = np.arange(self.size)
        return np.append(steps, steps[:-1]), np.append(steps, steps[1:])

    def at(self, *values: float) -> "_Component":
        return _Component(self.size, *values)


class _Component:
    def __init__(self, periods: int, sigma2: float, kept: float) -> None:
        self._periods, self._sigma2 = periods, sigma2
        self._time = Autoregression(periods, kept, stationary=True)
        self.precision = self._time.values / sigma2
        self.log_determinant = periods * np.log(sigma2) - self._time.log_determinant

    def traces(self, of_variance: float, inverse: np.ndarray) -> list[float]:
        terms = inverse * self._time.slopes / self._sigma2
        trace = terms.sum() + terms[self._periods :].sum()
        return [of_variance, float(trace) - self._time.log_determinant_slope]

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        product = self._time.solve(self._sigma2 * vector)
        return [product, self._time.solved_slope(product)]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return self._time.run(np.sqrt(self._sigma2) * rng.standard_normal(self._periods))
