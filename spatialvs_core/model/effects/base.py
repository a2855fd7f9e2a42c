"""What every effect has: parameters, with their limits, their scale in theta and their words."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ...notices import Notice
from ..engines import Component

START_VARIANCE = 0.3
# A variance that may well be zero is searched as log(variance + this). On the plain log scale Newton's method
# would creep towards zero a step at a time, and never return from it.
_SHIFT = 0.01


@dataclass(frozen=True)
class Parameter:
    """One entry of theta: log(value + shift) or, for a `share`, its logit.

    Attributes
    ----------
    start
        Its value on an ordinary disease map.
    local
        Its value if the pattern reaches only from neighbour to neighbour, where the likelihood can peak too.
    flat_below, blind_below
        Below the first the likelihood is flat in the effect's other parameters; below the second, in this one.
    free_means
        How many means, one for each connected part of the map, have a variance that is unlimited as this share nears 1.
    """

    name: str
    label: str
    start: float
    low: float
    high: float
    shift: float = 0.0
    share: bool = False
    local: float | None = None
    flat_below: float = 0.0
    blind_below: float = 0.0
    free_means: int = 0

    def to_theta(self, value: float) -> float:
        return math.log(value / (1 - value) if self.share else value + self.shift)

    def to_value(self, theta: float) -> float:
        if self.share:
            return 1 / (1 + math.exp(-theta))
        return self.low if self.shift and theta <= self.to_theta(self.low) else math.exp(theta) - self.shift

    @property
    def limits_are_ordinary(self) -> bool:
        """Whether a variance of zero, or a share of 0 or 1, is an answer like any other."""
        return bool(self.shift) or self.share


def variance(
    name: str, label: str, high: float, start: float = START_VARIANCE, low: float = 1e-6
) -> Parameter:
    """A variance for which zero is an ordinary answer. A field's precision needs a little more than zero."""
    return Parameter(name, label, start, low, high, shift=_SHIFT)


class Effect:
    """A part of the log mean that is drawn at random."""

    parameters: tuple[Parameter, ...] = ()

    def cautions(self, values: Mapping[str, float], at_bound: Collection[str]) -> Iterator[Notice]:
        """What a reader must be told about these estimates."""
        yield from ()


class Field(Effect):
    """An effect that an engine handles: a `Structure`, whose first parameter, if it has any, is its variance."""

    size: int
    rows: np.ndarray | None = None
    homes: np.ndarray | None = None
    times: np.ndarray | None = None

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return np.arange(self.size), np.arange(self.size)

    def at(self, *values: float) -> Component:
        """Its covariance at these values of its parameters."""
        raise NotImplementedError

    def collect(self, vector: np.ndarray) -> np.ndarray:
        """Z' t: from the rows to the field's values."""
        return vector if self.rows is None else np.bincount(self.rows, vector, self.size)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Z u: from the field's values to the rows."""
        return values if self.rows is None else values[self.rows]
