"""The scale on which the optimiser takes its steps in theta.

Theta holds the logarithms of variances. But a variance that is a small part of the rows' whole variance acts on the
likelihood through that whole. On its own log scale a Newton step then overshoots wildly on the way up, and creeps on
the way down. So the step is taken in the logarithm of the whole.
"""

import numpy as np

from .likelihood import Point

_LARGEST_RATIO = 1e4


class StepScale:
    """Coordinates for theta that are zero at `point`, and agree with theta's own to first order there.

    `information` is the diagonal of theta's average information at the point. Without it the scale is theta's own.

    Attributes
    ----------
    ratios
        How many times larger the whole is than each variance that may vanish; 1 for the other parameters.
    """

    def __init__(self, point: Point, information: np.ndarray | None) -> None:
        self._origin, self.ratios = point.theta, np.ones(len(point.theta))
        if information is not None:
            # If dV is V / r, then a' dV a is r times a' dV V⁻¹ dV a, which is twice the information.
            ratios = (point.all_directions @ point.dual) / np.maximum(2 * information, 1e-300)
            may_vanish = point.model.effects.may_vanish
            self.ratios[may_vanish] = ratios[may_vanish].clip(1, _LARGEST_RATIO)

    def of(self, theta: np.ndarray) -> np.ndarray:
        """The coordinates of `theta`."""
        return self.ratios * np.log((self.ratios - 1 + np.exp(theta - self._origin)) / self.ratios)

    def slopes(self, theta: np.ndarray) -> np.ndarray:
        """The derivative of each coordinate in its entry of theta."""
        grown = np.exp(theta - self._origin)
        return self.ratios * grown / (self.ratios - 1 + grown)

    def theta(self, coordinates: np.ndarray) -> np.ndarray:
        """The inverse of `of`."""
        grown = self.ratios * np.exp(coordinates / self.ratios) - (self.ratios - 1)
        return self._origin + np.log(np.maximum(grown, 1e-300))
