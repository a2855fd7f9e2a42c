"""How far scatter about a flat line can tilt the line that is fitted to it.

Good and bad periods give any series a slope, and waves that last several periods give it a steeper one. The scatter
is taken to be a mixture of the two: independent noise, and waves that follow a first-order autoregression. A single
autoregression would take the noise to mean that the waves are short, and so give too many trends.
"""

from typing import NamedTuple

import numpy as np

# A wave loses half its height in this many periods or, in a long series, in half the square root of its length.
_SHORTEST_HALF_LIFE = 2


class Lines:
    """Least-squares lines through series whose `seen` periods are marked, shape (series, periods).

    `level` and `slope` hold the weights that give each series' mean and slope. `freedom` counts its residuals.
    `persistence` is the correlation of a wave with itself one period on.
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
        self.persistence = 0.5 ** (1 / max(_SHORTEST_HALF_LIFE, np.sqrt(seen.shape[1]) / 2))

    def slopes(self, values: np.ndarray) -> np.ndarray:
        """Each series' slope; NaN for a series with fewer than two periods."""
        return np.where(self.count > 1, (self.slope * values).sum(axis=1), np.nan)

    def residuals(self, values: np.ndarray) -> np.ndarray:
        level, slope = ((weights * values).sum(axis=1, keepdims=True) for weights in (self.level, self.slope))
        return self.seen * (values - level) - slope * self._centred

    def roughness(self, values: np.ndarray) -> float:
        """The sum of the squared second differences, which no straight line changes."""
        return float((np.diff(values, 2)[self.triples] ** 2).sum())

    def expected(self, wave_share: float) -> "Expected":
        """What scatter of variance 1, with this share of it in waves, gives each series."""
        level, slope = (
            wave_share * _variance(weights, self.persistence) + (1 - wave_share) * (weights**2).sum(axis=1)
            for weights in (self.level, self.slope)
        )
        return Expected(slope, np.maximum(self.count * (1 - level) - self.squares * slope, 0))

    def wave_share(self, squares: float, roughness: float) -> float:
        """The share of waves at which the series' summed residual `squares` and `roughness` are as expected."""
        if not self.triples.any() or self.freedom.max() < 2 or squares <= 0:
            return 0.0
        kept = np.array([0, self.persistence])
        expected_squares = np.array([self.expected(share).squares.sum() for share in (0, 1)])
        expected_roughness = self.triples.sum() * 2 * (1 - kept) * (3 - kept)
        # Both expectations are linear in the share, and so is this difference, which is zero at the answer.
        of_noise, of_waves = expected_roughness - roughness / squares * expected_squares
        if of_noise <= 0:
            return 0.0
        return 1.0 if of_waves >= 0 else float(of_noise / (of_noise - of_waves))


class Expected(NamedTuple):
    """The variance of a slope, and the mean of the sum of the squared residuals."""

    slope: np.ndarray
    squares: np.ndarray


def _variance(weights: np.ndarray, persistence: float) -> np.ndarray:
    """The variance of each row's weighted sum of waves, in one pass over the periods."""
    total, carried = np.zeros(()), np.zeros(())
    for column in weights.T:
        total = total + column * (column + 2 * carried)
        carried = persistence * (carried + column)
    return total
