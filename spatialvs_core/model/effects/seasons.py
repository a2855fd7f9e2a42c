"""An effect for each time of year, shared by all areas and years: a sum of harmonics."""

import numpy as np

from .base import Field, variance

FREE_HARMONICS = 2
# Of a coefficient of those. So wide that a covariate gains nothing by following the season.
_FREE_VARIANCE = 100.0
# The mean over the year is held near zero, which leaves the level to the intercept.
_VARIANCE_OF_MEAN = 1e-6
_START_VARIANCE, _LEAST_VARIANCE = 0.01, 1e-5
# The variance of a higher harmonic falls as this power of its frequency, as under a penalty on second differences.
_SMOOTHNESS = 4


def harmonics(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal cosines and sines over `count` times of year, a column each, and their cycles a year."""
    cycles = (np.arange(count) + 1) // 2
    angles = 2 * np.pi * np.outer(np.arange(count), cycles) / count
    waves = np.where((np.arange(count) % 2 == 1) | (cycles == 0), np.cos(angles), np.sin(angles))
    return waves / np.linalg.norm(waves, axis=0), cycles


class SeasonField(Field):
    """One value for each time of year.

    Its parameter is the variance over the year of the higher harmonics. Quarters have none, and so no parameter.
    """

    def __init__(self, time_of_year: np.ndarray, count: int, most_variance: float, *, centred: bool) -> None:
        self.rows, self.size = time_of_year, count
        self.basis, cycles = harmonics(count)
        self.shrunk = cycles > FREE_HARMONICS
        # The variance along each column of the basis: for the shrunk ones, when the parameter is 1.
        self.spectrum = np.full(count, _FREE_VARIANCE * count / 2)
        if centred:
            self.spectrum[0] = _VARIANCE_OF_MEAN * count
        if self.shrunk.any():
            falling = 1 / cycles[self.shrunk] ** _SMOOTHNESS
            self.spectrum[self.shrunk] = count * falling / falling.sum()
            label = "Variance of the season's finer shape"
            self.parameters = (
                variance("season_variance", label, most_variance, _START_VARIANCE, _LEAST_VARIANCE),
            )

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        everyone, (left, right) = np.arange(self.size), np.triu_indices(self.size, 1)
        return np.append(everyone, left), np.append(everyone, right)

    def at(self, *values: float) -> "_Component":
        return _Component(self, *values)


class _Component:
    def __init__(self, field: SeasonField, sigma2: float = 1.0) -> None:
        spectrum, pairs = field.spectrum * np.where(field.shrunk, sigma2, 1), field.pairs
        self._basis, self._spectrum = field.basis[:, field.shrunk], spectrum[field.shrunk]
        self.precision = (field.basis / spectrum @ field.basis.T)[pairs]
        self.log_determinant = float(np.log(spectrum).sum())
        self._shrunk_precision = (self._basis / self._spectrum @ self._basis.T)[pairs]
        self._shrunk_precision[field.size :] *= 2

    def traces(self, of_variance: float, inverse: np.ndarray) -> list[float]:
        count = len(self._spectrum)
        return [count - float(inverse @ self._shrunk_precision)] if count else []

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        return [self._basis @ (self._spectrum * (vector @ self._basis))] if len(self._spectrum) else []

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """A draw of the shrunk harmonics alone. The free ones act as fixed effects."""
        return self._basis @ (np.sqrt(self._spectrum) * rng.standard_normal(len(self._spectrum)))
