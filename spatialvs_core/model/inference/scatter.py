"""How far scatter about a flat line can tilt the line that is fitted to it.

Good and bad periods give any series a slope, and waves that last several periods give it a steeper one. The scatter
is taken to be a first-order autoregression, whose `persistence` is the correlation of one period with the next.
"""

from typing import NamedTuple

import numpy as np

# A wave loses half its height within two periods, or a tenth of a longer series. What stays longer is a lasting change.
_HALF_LIFE, _HALF_LIFE_SHARE = 2, 0.1
_GRID_POINTS = 30


class Lines:
    """Least-squares lines through series whose `seen` periods are marked, shape (series, periods).

    `level` and `slope` hold the weights that give each series' mean and slope. `freedom` counts its residuals.
    """

    def __init__(self, seen: np.ndarray) -> None:
        self.seen, self.count = seen, seen.sum(axis=1)
        self.level = seen / np.maximum(self.count, 1)[:, None]
        time = np.arange(seen.shape[1])
        self._centred = seen * (time - (self.level @ time)[:, None])
        self.squares = (self._centred**2).sum(axis=1)
        self.slope = self._centred / np.maximum(self.squares, 1e-12)[:, None]
        self.freedom = np.maximum(self.count - 2, 0)
        self.triples = seen[:, :-2] & seen[:, 1:-1] & seen[:, 2:]

    def slopes(self, values: np.ndarray) -> np.ndarray:
        """NaN for a series with fewer than two periods."""
        return np.where(self.count > 1, (self.slope * values).sum(axis=1), np.nan)

    def residuals(self, values: np.ndarray) -> np.ndarray:
        level, slope = ((weights * values).sum(axis=1, keepdims=True) for weights in (self.level, self.slope))
        return self.seen * (values - level) - slope * self._centred

    def roughness(self, values: np.ndarray) -> float:
        """The sum of the squared second differences, which no straight line changes."""
        return float((np.diff(values, 2)[self.triples] ** 2).sum())

    def expected(self, persistence: float | np.ndarray) -> "Expected":
        """What scatter of variance 1 gives each series."""
        level, slope = (_variance(weights, persistence) for weights in (self.level, self.slope))
        return Expected(slope, np.maximum(self.count * (1 - level) - self.squares * slope, 0))

    def persistence(self, squares: float, roughness: float) -> float:
        """The one at which the series' summed `roughness` and residual `squares` have their expected ratio.

        The residuals' own correlation would be far too low, since the line takes up much of a long wave.
        """
        if not self.triples.any() or self.freedom.max() < 2 or squares <= 0:
            return 0.0
        patterns, copies = np.unique(self.seen, axis=0, return_counts=True)
        half_life = max(_HALF_LIFE, _HALF_LIFE_SHARE * self.seen.shape[1])
        grid = 1 - np.geomspace(1, 1 - 0.5 ** (1 / half_life), _GRID_POINTS)
        expected_squares = Lines(patterns).expected(grid[:, None]).squares @ copies
        ratios = self.triples.sum() * 2 * (1 - grid) * (3 - grid) / expected_squares
        return float(np.interp(-roughness / squares, -np.minimum.accumulate(ratios), grid))


class Expected(NamedTuple):
    """The variance of a slope, and the mean of the sum of the squared residuals."""

    slope: np.ndarray
    squares: np.ndarray


def _variance(weights: np.ndarray, persistence: float | np.ndarray) -> np.ndarray:
    """Of each row's weighted sum of the scatter, in one pass over the periods."""
    total, carried = np.zeros(()), np.zeros(())
    for column in weights.T:
        total = total + column * (column + 2 * carried)
        carried = persistence * (carried + column)
    return total
