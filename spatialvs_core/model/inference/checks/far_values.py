"""The few values of a covariate that lie far from the rest, judged without the counts."""

from typing import NamedTuple

import numpy as np
from scipy.special import erf

_MOST_VALUES, _VALUES_SHARE, _ROWS_SHARE = 3, 0.1, 0.2
# In standard deviations of the nearer values: worth a test, and too far to believe without a long tail.
_FAR, _ASTRAY = 4.0, 10.0
# An astray value is also this many times as far out as the next, and has this normal score in a skewed tail.
_APART, _TAIL_SCORE = 2.5, 5.0
# The lognormal's shape is about this multiple of its L-skewness, plus the cube of that.
_SIGMA_BY_SKEW = 2.05


class FarValues(NamedTuple):
    """The rows that hold each far value, farthest first. The first `astray` belong to no tail of the rest."""

    masks: list[np.ndarray]
    astray: int


def far_values(line: np.ndarray, distinct: np.ndarray) -> FarValues:
    """Find a covariate's far values.

    Equal values count as one, as they are when a code stands for missing or an area has many periods.
    """
    distances = np.abs(distinct - distinct[len(distinct) // 2])
    order = np.argsort(-distances, kind="stable")
    most = min(_MOST_VALUES, max(int(_VALUES_SHARE * len(distinct)), 1))
    masks, far, astray, others = [], 0, 0, line
    for count, value in enumerate(distinct[order[:most]], 1):
        masks.append(line == value)
        others = others[others != value]
        if len(others) < (1 - _ROWS_SHARE) * len(line):
            break
        centred = others - (centre := others.sum() / len(others))
        gap = abs(value - centre) * (len(others) / (centred @ centred)) ** 0.5
        if gap > _FAR:
            far = count
        apart = gap > _ASTRAY and distances[order[count - 1]] > _APART * distances[order[count]]
        if apart and _tail_score(value, distinct[order[count:]]) > _TAIL_SCORE:
            astray = count
    return FarValues(masks[:far], astray)


def _tail_score(value: float, others: np.ndarray) -> float:
    """A value's normal score under the shifted lognormal with the others' L-moments, so a long tail is no fault."""
    side = np.sign(value - others.mean())
    ordered, rank = np.sort(side * others), np.linspace(-1, 1, len(others))
    centred = ordered - ordered.mean()
    spread, skew = centred @ rank / len(rank), centred @ (1.5 * rank**2) / (centred @ rank)
    sigma = max(_SIGMA_BY_SKEW * skew + skew**3, 1e-6)
    scale = spread * sigma * np.exp(-(sigma**2) / 2) / erf(sigma / 2)
    return float(np.log1p(sigma * (side * value - np.median(ordered)) / scale) / sigma)
