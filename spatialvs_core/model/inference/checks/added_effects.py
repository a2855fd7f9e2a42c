"""Score tests for random effects that the model lacks. Each is an effect that the rows with one code share.

For its covariance K, the score of its variance at zero is a'Ka / 2 - tr(V⁻¹K) / 2, in the likelihood's notation.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from scipy.special import ndtr

from ...laplace.likelihood import Point
from ...problem import Problem

_PROBES = 16
_BLOCK_SIZES, _FEWEST_BLOCKS = (4, 16, 64), 6
# Where the fitted effects can mimic the added one, what is left of its information is mostly rounding error.
_LEAST_OWN_SHARE = 0.05
_WORTH_A_SECOND_LOOK = 0.05
_TURNS, _AXIS = (0.0, 0.8), np.array([0.3, 0.3, 0.9])


def added_effects(problem: Problem, point: Point) -> dict[str, float]:
    """A p-value for each richer model that applies."""
    options, layout, found = problem.options, problem.layout, {}
    if not options.has_nugget and options.spatial and options.family == "poisson":
        found["nugget"] = _score(point, np.arange(len(problem.cases))).p_value(point)
    counts = [2 ** round(np.log2(layout.areas / size)) for size in _BLOCK_SIZES]
    # A fitted field takes up any pattern that this test could see.
    if (
        not options.spatial
        and layout.time is None
        and (counts := [count for count in counts if count >= _FEWEST_BLOCKS])
    ):
        order = _along_the_map(problem)
        smallest = min(_score(point, order * count // layout.areas).p_value(point) for count in counts)
        found["pattern"] = min(smallest * len(counts), 1.0)
    units = layout.group
    if units is None and problem.larger_units is not None:
        units = pd.factorize(problem.larger_units)[0]
        if units.any():
            found["group"] = _steps(problem, point, units, np.zeros_like(units))
    if units is not None and units.any() and layout.time is not None:
        found["group-periods"] = _steps(problem, point, units, layout.time)
    return found


def _along_the_map(problem: Problem, turn: float = 0.0) -> np.ndarray:
    """The place of each row's area in an order whose runs are compact blocks; `turn` gives other blocks."""
    layout = problem.layout
    points = Rotation.from_rotvec(turn * _AXIS).apply(problem.geometry.points[layout.first_rows])
    return np.argsort(KDTree(points, leafsize=2).indices)[layout.area]


def _steps(problem: Problem, point: Point, units: np.ndarray, time: np.ndarray) -> float:
    """Test for steps at the units' borders.

    A smooth pattern that the model misses also makes a unit's areas alike, but so it does any block's.
    """
    count, periods = units.max() + 1, time.max() + 1
    score = _score(point, units * periods + time)
    if (p_value := score.p_value(point)) > _WORTH_A_SECOND_LOOK:
        return p_value
    blocks = (_along_the_map(problem, turn) * count // problem.layout.areas for turn in _TURNS)
    usual = np.mean([_score(point, each * periods + time).ratio for each in blocks])
    return score.p_value(point, max(float(usual), 1.0))


class _Score(NamedTuple):
    """a'Ka, with the mode's dependence on K, as a `ratio` to its expected value, the `trace`; and Ka."""

    ratio: float
    trace: float
    direction: np.ndarray

    def p_value(self, point: Point, usual: float = 1.0) -> float:
        """The one-sided p-value, with the average information net of the fitted effects' as the score's variance."""
        if self.ratio <= usual:
            return 1.0
        information = point.working.gram(np.column_stack([*point.all_directions, self.direction])) / 2
        scale = np.sqrt(np.maximum(information.diagonal(), 1e-300))
        alike = information / scale / scale[:, None]
        own = 1 - alike[-1, :-1] @ np.linalg.pinv(alike[:-1, :-1], 1e-6, hermitian=True) @ alike[-1, :-1]
        # That information grows with the ratio, which is about chi-squared: hence Wilson and Hilferty's root.
        spread = scale[-1] * np.sqrt(max(own, _LEAST_OWN_SHARE) / self.ratio)
        return float(ndtr(-3 * (np.cbrt(self.ratio / usual) - 1) * self.trace / 2 / spread))


def _score(point: Point, codes: np.ndarray) -> _Score:
    direction, trace = np.bincount(codes, point.dual)[codes], _trace(point, codes)
    return _Score(float((point.dual + 2 * point.skew[1]) @ direction / trace), trace, direction)


def _trace(point: Point, codes: np.ndarray) -> float:
    """tr(V⁻¹K), from a few columns that each hold many far-apart codes with random signs, if not exactly."""
    if np.bincount(codes).max() == 1:
        weights = point.working.weights
        return float(weights @ (1 - weights * point.inverse_terms[0]))
    probes = np.zeros((len(codes), _PROBES), order="F")
    signs = np.random.default_rng(0).choice([-1.0, 1.0], codes.max() + 1)
    probes[np.arange(len(codes)), codes % _PROBES] = signs[codes]
    return float(point.working.gram(probes).trace())
