"""Do the counts vary as the model says? Score tests against richer models, and leave-one-out tests."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import ndtr

from ...laplace.likelihood import Point
from ...problem import Problem
from .findings import Advice, Outcome
from .residuals import LeaveOneOut

LEVEL = 0.01
_PROBES = 12
_BLOCK_SIZES, _FEWEST_BLOCKS = (4, 16, 64), 6
_MOST_NAMED = 5
_ZERO_SHARES = np.geomspace(0.002, 0.6, 10)

_TEXTS = {
    "nugget": "Counts vary from area to area more than the model allows, so intervals are too narrow and "
    "covariates may be selected by chance. Add a nugget.",
    "group": "Rates step up or down at the borders of the larger units that the areas' keys imply, as when "
    "reporting differs between them. Covariates may be credited with those steps. Give each unit an effect.",
    "counts": "A few counts are far from what the other areas and the covariates predict. Check their cases and "
    "populations. If they are right, look for a local cause, and compare a run that leaves those areas out.",
}


def examine_misfit(
    problem: Problem, point: Point, left_out: LeaveOneOut
) -> tuple[list[Outcome], list[Advice]]:
    """Only the checks that this model could fail."""
    p_values = dict(_added_variances(problem, point))
    if (problem.cases == 0).any():
        p_values["zeros"] = _excess_zeros(left_out)
    chances = 2 * len(problem.cases) * np.exp(np.minimum(left_out.log_at_most, left_out.log_at_least))
    p_values["counts"] = min(float(chances.min()), 1.0)
    farthest = np.argsort(chances)[:_MOST_NAMED]
    rows = {"counts": farthest[chances[farthest] < LEVEL].tolist()}
    outcomes = [Outcome(check, p_value, p_value < LEVEL) for check, p_value in p_values.items()]
    return outcomes, [
        Advice(check, "", rows.get(check, []), p_value, _TEXTS[check])
        for check, p_value, flagged in outcomes
        if flagged and check in _TEXTS
    ]


def _excess_zeros(left_out: LeaveOneOut) -> float:
    """The likelihood ratio for a share of rows that report nothing, whatever their risk."""
    zero = left_out.cases == 0
    surprise = np.exp(np.minimum(-left_out.log_at_most[zero], 50))
    shares = _ZERO_SHARES
    gains = np.log1p(np.outer(shares, surprise - 1)).sum(axis=1) + (~zero).sum() * np.log1p(-shares)
    return float(ndtr(-np.sqrt(2 * gains.max()))) if gains.max() > 0 else 1.0


def _added_variances(problem: Problem, point: Point) -> Iterator[tuple[str, float]]:
    options, rows = problem.options, len(problem.cases)
    partitions: dict[str, list[np.ndarray]] = {"pattern": _blocks(problem)}
    if not options.has_nugget and options.spatial and options.family == "poisson":
        partitions["nugget"] = [np.arange(rows)]
    if (units := getattr(problem, "larger_units", None)) is not None:
        partitions["group"] = [pd.factorize(units)[0]]
    for check, codes in partitions.items():
        if codes:
            yield check, min(min(_shared_effect(problem, point, each) for each in codes) * len(codes), 1.0)


def _blocks(problem: Problem) -> list[np.ndarray]:
    """Compact blocks of areas at a few scales, numbered along the map."""
    rows = len(problem.cases)
    rank = np.argsort(KDTree(problem.geometry.points, leafsize=2).indices)
    counts = [2 ** round(np.log2(rows / size)) for size in _BLOCK_SIZES]
    return [rank * count // rows for count in counts if count >= _FEWEST_BLOCKS]


def _shared_effect(problem: Problem, point: Point, codes: np.ndarray) -> float:
    """The one-sided score test for a random effect that the rows with one code share, of covariance K.

    The score is a'Ka / 2 - tr(V⁻¹K) / 2, and its variance the average information, both net of the fitted
    parameters. The trace comes from a few columns that each hold many far-apart codes with random signs.
    """
    rows, count, dual = len(codes), codes.max() + 1, point.dual
    direction = np.bincount(codes, dual)[codes]
    signs = np.random.default_rng(0).choice([-1.0, 1.0], count)
    probes = sparse.coo_array((signs[codes], (np.arange(rows), codes % _PROBES)), (rows, _PROBES)).toarray()
    fixed = problem.design[:, (point.beta != 0) | ~problem.selectable]
    gram = point.working.gram(np.column_stack([fixed, probes, *point.directions, direction]))
    held = fixed.shape[1]
    gram = gram[held:, held:] - gram[held:, :held] @ np.linalg.pinv(gram[:held, :held]) @ gram[:held, held:]
    score = (dual / 2 + point.skew[1]) @ direction - gram.diagonal()[:_PROBES].sum() / 2
    information = gram[_PROBES:, _PROBES:] / 2
    own = (
        information[-1, -1]
        - information[-1, :-1] @ np.linalg.pinv(information[:-1, :-1]) @ information[-1, :-1]
    )
    return float(ndtr(-score / np.sqrt(max(own, 1e-12))))
