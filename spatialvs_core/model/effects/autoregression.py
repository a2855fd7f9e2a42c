"""A first-order autoregression over the periods, whose precision T is tridiagonal."""

import numpy as np
from scipy.linalg import lapack

from .base import Parameter


def persistence(name: str, label: str) -> Parameter:
    """The share of its last value that each period keeps."""
    return Parameter(name, label, 0.7, 1e-3, 0.999, share=True)


class Autoregression:
    """Each period keeps the share `kept` of the last, and adds a change of variance 1.

    The first period is such a change alone or, if `stationary`, as variable as any other. `values` holds T's
    diagonal and then the entries beside it, and `slopes` their derivatives in the logit of `kept`. The methods
    take a series, or an array with one a row.
    """

    def __init__(self, periods: int, kept: float, *, stationary: bool = False) -> None:
        self._periods, self._kept = periods, kept
        inner, beside, stretch = np.ones(periods), np.ones(periods - 1), kept * (1 - kept)
        inner[-1] = 0
        self._first_precision = 1.0
        if stationary:
            inner[0], self._first_precision = 0, 1 - kept**2
        self.values = np.append(1 + kept**2 * inner, -kept * beside)
        self.slopes = stretch * np.append(2 * kept * inner, -beside)
        self.log_determinant = float(np.log(self._first_precision))
        self.log_determinant_slope = -2 * kept * stretch / self._first_precision if stationary else 0.0

    def solve(self, series: np.ndarray) -> np.ndarray:
        """T⁻¹ t."""
        diagonal, beside = np.split(self.values, [self._periods])
        return lapack.dptsv(diagonal, beside, np.atleast_2d(series).T)[2].T.reshape(series.shape)

    def solved_slope(self, solved: np.ndarray) -> np.ndarray:
        """The slope of T⁻¹ t, from T⁻¹ t."""
        diagonal, beside = np.split(self.slopes, [self._periods])
        product = diagonal * solved
        product[..., 1:] += beside * solved[..., :-1]
        product[..., :-1] += beside * solved[..., 1:]
        return -self.solve(product)

    def run(self, changes: np.ndarray) -> np.ndarray:
        """The series that these changes of variance 1 add up to."""
        bands = np.array([np.ones(self._periods), np.full(self._periods, -self._kept)])
        bands[0, 0] = np.sqrt(self._first_precision)
        return lapack.dtbtrs(bands, np.atleast_2d(changes).T, uplo="L")[0].T.reshape(changes.shape)
