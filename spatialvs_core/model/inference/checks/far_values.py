"""The few values of a covariate that lie far from the rest, judged without the counts."""

from typing import NamedTuple

import numpy as np

_MOST_VALUES, _VALUES_SHARE, _ROWS_SHARE = 3, 0.1, 0.2
# In standard deviations of the nearer values: worth a test, and too far to believe without a long tail.
_FAR, _ASTRAY = 4.0, 10.0
_TAIL_VALUES, _TAIL_LEVEL = 20, 0.002


class FarValues(NamedTuple):
    """The rows that hold each far value, farthest first. The first `astray` belong to no tail of the rest."""

    masks: list[np.ndarray]
    astray: int


def far_values(line: np.ndarray, distinct: np.ndarray) -> FarValues:
    """Equal values count as one, as they are when a code stands for missing or an area has many periods."""
    distances = np.abs(distinct - distinct[len(distinct) // 2])
    order = np.argsort(-distances)[: _TAIL_VALUES + _MOST_VALUES]
    masks, far, astray, rest = [], 0, 0, np.ones(len(line), bool)
    for count, value in enumerate(
        distinct[order[: min(_MOST_VALUES, int(_VALUES_SHARE * len(distinct)))]], 1
    ):
        masks.append(line == value)
        rest &= ~masks[-1]
        others = line[rest]
        if len(others) < (1 - _ROWS_SHARE) * len(line):
            break
        gap = abs(value - others.mean()) / others.std()
        if gap > _FAR:
            far = count
        if gap > _ASTRAY and _gap_chance(distances[order[: len(distinct) // 2]], count) < _TAIL_LEVEL:
            astray = count
    return FarValues(masks[:far], astray)


def _gap_chance(distances: np.ndarray, count: int) -> float:
    """The chance of so wide a gap after the farthest `count`, if the tail were Pareto's, as skewed values' is.

    Rank times the gap between log distances is then exponential with one mean (Rényi), so their ratio is F.
    """
    gaps = -np.diff(np.log(distances)) * np.arange(1, len(distances))
    return float((1 + gaps[count - 1] / max(gaps[count:].sum(), 1e-12)) ** -len(gaps[count:]))
