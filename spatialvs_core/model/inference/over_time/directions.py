"""Whether an area's slope is a lasting trend, given its scatter about the line and the number of areas.

The scatter has a part common to all areas, which one series must tell, and each area's own, which they all help to.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from .scatter import Lines

RISING, FALLING, UNCLEAR = "rising", "falling", "unclear"
_FEWEST_RECENT, _MOST_RECENT = 5, 10
FEWEST_WITH_SCATTER = 3
# The scatter of all areas together counts as this many residuals of each area's own.
_POOLED_FREEDOM = 20


class Unseen(NamedTuple):
    """The scatter that smoothing hides: what it adds to each area's residual squares, and to the total roughness."""

    squares: np.ndarray
    roughness: float


def recent_periods(chosen: int | None, periods: int, periods_a_year: int | None = None) -> int:
    """How many of the last periods the recent trend is over. With seasons they make up whole years."""
    if periods_a_year:
        years = chosen and max(int(chosen / periods_a_year + 0.5), FEWEST_WITH_SCATTER)
        return periods_a_year * recent_periods(years, periods // periods_a_year)
    return min(chosen or min(max(periods // 2, _FEWEST_RECENT), _MOST_RECENT), periods)


def lasting_tests(
    lines: Lines, rates: np.ndarray, variance: np.ndarray, unseen: Unseen, most_freedom: float = np.inf
) -> dict[str, np.ndarray]:
    """Each area's `rising`, `p_value` and `ahead_p_value`, as in `Fit.trends`; NaN if no scatter can be seen.

    `rates` are the smoothed log rates, shape (areas, periods), and `variance` is that of their slopes' errors.
    `most_freedom` limits the degrees of freedom of the tests that count the common scatter.
    """
    if not lines.freedom.any():
        return dict.fromkeys(("rising", "p_value", "ahead_p_value"), np.full(len(rates), np.nan))
    slope, residuals = lines.slopes(rates), lines.residuals(rates)
    scattered = lines.seen & (lines.freedom > 0)[:, None]
    whole = Lines(scattered.any(axis=0)[None])
    common = whole.residuals((residuals.sum(axis=0) / np.maximum(scattered.sum(axis=0), 1))[None])
    own = lines.residuals(residuals - common)

    own_part = _own_tilt(
        lines, (own**2).sum(axis=1) + unseen.squares, lines.roughness(own) + unseen.roughness
    )
    squares = (common**2).sum()
    waves = whole.wave_share(squares, whole.roughness(common))
    size = squares / whole.expected(waves).squares[0]
    common_part = size * lines.expected(waves).slope, whole.freedom

    falling, rising = (
        _tail(side * slope, variance, own_part, common_part, most_freedom=most_freedom) for side in (1, -1)
    )
    return {
        "rising": rising,
        "p_value": 2 * np.minimum(rising, falling),
        "ahead_p_value": _tail(slope - np.nanmean(slope), variance, own_part),
    }


def _own_tilt(lines: Lines, squares: np.ndarray, roughness: float) -> tuple[np.ndarray, np.ndarray]:
    """The variance that each area's own scatter gives its slope, and its degrees of freedom."""
    expected = lines.expected(lines.wave_share(squares.sum(), roughness))
    pooled = squares.sum() / expected.squares.sum()
    sizes = squares / np.maximum(expected.squares, 1e-12)
    freedom = lines.freedom + _POOLED_FREEDOM
    return (lines.freedom * sizes + _POOLED_FREEDOM * pooled) / freedom * expected.slope, freedom


def _tail(
    slope: np.ndarray, known: np.ndarray, *parts: tuple[np.ndarray, np.ndarray], most_freedom: float = np.inf
) -> np.ndarray:
    """The chance of so high a slope with no trend, by Satterthwaite's t. `parts` are (variance, freedom)."""
    total = np.maximum(known + sum(part for part, _ in parts), 1e-100)
    spread = sum((part / total) ** 2 / freedom for part, freedom in parts)
    return stdtr(np.minimum(1 / np.maximum(spread, 1e-6), most_freedom), -slope / np.sqrt(total))


def discoveries(p_values: ArrayLike, rate: float) -> np.ndarray:
    """Which tests pass Benjamini and Hochberg's rule at this false discovery rate. A NaN is no test."""
    values = np.asarray(p_values, dtype=float)
    ordered = np.sort(values[~np.isnan(values)])
    passing = ordered[ordered * len(ordered) <= rate * np.arange(1, len(ordered) + 1)]
    return values <= passing.max(initial=-1)


def directions(slopes: ArrayLike, p_values: ArrayLike, level: float) -> np.ndarray:
    """The word for each of a study's areas, at a false discovery rate of 1 less the confidence `level`."""
    sign = np.where(np.asarray(slopes, dtype=float) > 0, RISING, FALLING)
    return np.where(discoveries(p_values, 1 - level), sign, UNCLEAR)
