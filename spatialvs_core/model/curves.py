"""A covariate as a smooth curve: a natural cubic spline, which is straight beyond its outer knots."""

from typing import NamedTuple

import numpy as np

from .errors import ModelError

# Percentiles of the knots, and the areas from which the second set is used (Harrell, 2015, section 2.4.6).
_FEW_KNOTS, _MORE_KNOTS, _MANY_AREAS = (5, 35, 65, 95), (5, 27.5, 50, 72.5, 95), 100
_DRAWN_POINTS = 41


class Curve(NamedTuple):
    """The points at which a curve is drawn.

    `values` are in the covariate's original units. `basis` has the curve's terms at each, less those at the median.
    """

    values: np.ndarray
    basis: np.ndarray


def spline(name: str, values: np.ndarray, log: bool, areas: int) -> tuple[np.ndarray, Curve]:
    """The terms of a covariate's curve, and the points at which to draw it.

    The terms are uncorrelated, centred columns of unit variance. The first is the covariate itself; the others bend
    it. With `log`, the `values` are logarithms already.
    """
    from scipy.interpolate import CubicSpline  # Slow to import, and seldom needed.

    percentiles = _MORE_KNOTS if areas >= _MANY_AREAS else _FEW_KNOTS
    knots = np.unique(np.percentile(values, percentiles, method="nearest"))
    if len(knots) < len(percentiles):  # Most areas share a value, such as zero.
        knots = np.unique(np.percentile(np.unique(values), percentiles, method="nearest"))
    if len(knots) < 3:
        raise ModelError(f"Covariate {name} has too few distinct values for a curve. Use it without one.")
    bends = CubicSpline(knots, np.eye(len(knots))[:, 1:-1], bc_type="natural")

    def columns(at: np.ndarray) -> np.ndarray:
        inside = np.clip(at, knots[0], knots[-1])
        return np.column_stack([at, bends(inside) + bends(inside, 1) * (at - inside)[:, None]])

    raw = columns(values)
    raw -= raw.mean(axis=0)
    # Gram-Schmidt by QR, with signs that keep the first column rising with the covariate.
    upper = np.linalg.qr(raw).R
    rotation = np.linalg.inv(upper * np.sign(upper.diagonal())[:, None]) * np.sqrt(len(values) - 1)
    even = np.linspace(values.min(), values.max(), _DRAWN_POINTS)
    drawn = np.union1d(even, np.quantile(values, np.linspace(0, 1, _DRAWN_POINTS)))
    basis = (columns(drawn) - columns(np.median(values, keepdims=True))) @ rotation
    return raw @ rotation, Curve(np.exp(drawn) if log else drawn, basis)
