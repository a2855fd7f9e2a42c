"""Correlation as a function of distance."""

from dataclasses import dataclass

import numpy as np

# Beyond this many e-foldings a correlation is zero for all purposes, and its products turn subnormal and slow.
_FARTHEST = 50.0


@dataclass(frozen=True)
class Kernel:
    """One of `Options.correlation`, with the exponent that the powered exponential uses."""

    name: str
    power: float = 1.0

    @property
    def exponent(self) -> float:
        """How 1 - correlation grows near zero distance: 1 for the exponential, 2 for a smooth surface."""
        return {"exponential": 1.0, "powered-exponential": self.power}.get(self.name, 2.0)

    @property
    def chordal(self) -> bool:
        """Whether it needs straight-line distances to stay positive definite on a sphere."""
        return self.exponent > 1

    def __call__(self, distances: np.ndarray, range_: float) -> tuple[np.ndarray, np.ndarray]:
        """The correlation, and its derivative in log(range)."""
        if self.name in ("matern32", "matern52"):
            scaled = np.minimum(
                distances * (np.sqrt(3 if self.name == "matern32" else 5) / range_), _FARTHEST
            )
            decay, squared = np.exp(-scaled), scaled**2
            if self.name == "matern32":
                return (1 + scaled) * decay, squared * decay
            return (1 + scaled + squared / 3) * decay, squared * (1 + scaled) / 3 * decay
        scaled = distances * (1 / range_)
        if self.exponent != 1:
            scaled **= self.exponent
        np.minimum(scaled, _FARTHEST, out=scaled)
        value = np.negative(scaled)
        np.exp(value, out=value)
        scaled *= value
        if self.exponent != 1:
            scaled *= self.exponent
        return value, scaled
