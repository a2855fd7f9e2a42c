"""Score tests for random effects that the model lacks. Each is an effect that the rows with one code share.

For its covariance K, the score of its variance at zero is a'Ka / 2 - tr(V⁻¹K) / 2, in the likelihood's notation.
"""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import ndtr

from ...laplace.likelihood import Point
from ...problem import Problem

_PROBES = 16
_BLOCK_SIZES, _FEWEST_BLOCKS = (4, 16, 64), 6
# Where the fitted effects can mimic the added one, what is left of its information is mostly rounding error.
_LEAST_OWN_SHARE = 0.05


def added_effects(problem: Problem, point: Point) -> dict[str, float]:
    """A p-value for each richer model that applies."""
    return {
        check: min(min(_p_value(point, each) for each in codes) * len(codes), 1.0)
        for check, codes in _partitions(problem).items()
        if codes
    }


def _partitions(problem: Problem) -> dict[str, list[np.ndarray]]:
    options, layout, found = problem.options, problem.layout, {}
    if not options.has_nugget and options.spatial and options.family == "poisson":
        found["nugget"] = [np.arange(len(problem.cases))]
    found["pattern"] = [blocks[layout.area] for blocks in _blocks(problem.geometry.points[layout.first_rows])]
    units = layout.group
    if units is None and problem.larger_units is not None:
        units = pd.factorize(problem.larger_units)[0]
        found["group"] = [units] if units.any() else []
    if units is not None and units.any() and layout.time is not None:
        found["group-periods"] = [units * layout.periods + layout.time]
    return found


def _blocks(points: np.ndarray) -> list[np.ndarray]:
    """Compact blocks of areas at a few scales, numbered along the map."""
    rank = np.argsort(KDTree(points, leafsize=2).indices)
    counts = [2 ** round(np.log2(len(points) / size)) for size in _BLOCK_SIZES]
    return [rank * count // len(points) for count in counts if count >= _FEWEST_BLOCKS]


def _p_value(point: Point, codes: np.ndarray) -> float:
    """One-sided, with the average information net of the fitted effects' as the score's variance."""
    direction = np.bincount(codes, point.dual)[codes]
    ratio = (point.dual + 2 * point.skew[1]) @ direction / (trace := _trace(point, codes))
    information = point.working.gram(np.column_stack([*point.all_directions, direction])) / 2
    scale = np.sqrt(np.maximum(information.diagonal(), 1e-300))
    alike = information / scale / scale[:, None]
    own = 1 - alike[-1, :-1] @ np.linalg.pinv(alike[:-1, :-1], 1e-6, hermitian=True) @ alike[-1, :-1]
    if ratio <= 1:
        return 1.0
    # The average information grows with the ratio, which is about chi-squared: hence Wilson and Hilferty's root.
    spread = scale[-1] * np.sqrt(max(own, _LEAST_OWN_SHARE) / ratio)
    return float(ndtr(-3 * (np.cbrt(ratio) - 1) * trace / 2 / spread))


def _trace(point: Point, codes: np.ndarray) -> float:
    """tr(V⁻¹K), from a few columns that each hold many far-apart codes with random signs, if not exactly."""
    if np.bincount(codes).max() == 1:
        weights = point.working.weights
        return float(weights @ (1 - weights * point.inverse_terms[0]))
    probes = np.zeros((len(codes), _PROBES), order="F")
    signs = np.random.default_rng(0).choice([-1.0, 1.0], codes.max() + 1)
    probes[np.arange(len(codes)), codes % _PROBES] = signs[codes]
    return float(point.working.gram(probes).trace())
