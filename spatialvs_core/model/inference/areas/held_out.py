"""Held-out predictive performance by spatial blocks."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import gammaln, logsumexp

from ...compute.threads import fitting
from ...errors import ModelError
from ...families import Poisson
from ...laplace.expansion import Expansion
from ...laplace.likelihood import NumericalError, Point
from ...laplace.optimise import Optimum
from ...laplace.sites import Cavities, match
from ...methods import Search, select
from ...problem import Problem
from .log_means import conditional_moments

BLOCKS = 8
# An area with no cases and a vanishing mean carries no information, so the mode there is a prediction.
_HIDDEN_OFFSET = 30.0
_NODES, _NEWTON_STEPS = 25, 60


def held_out(problem: Problem) -> pd.DataFrame:
    """Leave out each block in turn, select and fit on the rest, and score the block's counts.

    Columns: `block`, `areas`, `log_score` (the summed log predictive density; higher is better) and
    `log_score_null` (the same for the model without covariates).
    """
    null = np.arange(problem.design.shape[1]) < problem.options.intercept
    rows = []
    layout = problem.layout
    blocks = _blocks(problem.geometry.points[layout.first_rows], np.arange(layout.areas), BLOCKS)
    for number, areas in enumerate(blocks, 1):
        block = np.flatnonzero(np.isin(layout.area, areas))
        rest = np.setdiff1d(np.arange(len(problem.cases)), block)
        if not problem.cases[rest].any():
            raise ModelError(
                "All cases lie in one spatial block, so none can be held out. Turn that check off."
            )
        training = problem.subset(rest)
        try:
            with fitting():
                search = Search(training, training.quick_model)
                fits = select(search).optimum, search.from_scratch(null)
                rows.append((number, len(areas), *(_log_score(problem, fit, block) for fit in fits)))
        except (NumericalError, np.linalg.LinAlgError) as error:
            raise ModelError(
                f"The model cannot be fitted without block {number}. Turn that check off."
            ) from error
    return pd.DataFrame(rows, columns=["block", "areas", "log_score", "log_score_null"])


def _blocks(points: np.ndarray, areas: np.ndarray, count: int) -> list[np.ndarray]:
    """Halve the areas across their widest extent until there are `count` compact blocks, or single areas."""
    if count == 1 or len(areas) == 1:
        return [areas]
    along = points[areas, np.argmax(points[areas].std(axis=0))]
    halves = np.array_split(areas[np.argsort(along, kind="stable")], 2)
    return [block for half in halves for block in _blocks(points, half, count // 2)]


def _log_score(problem: Problem, optimum: Optimum, block: np.ndarray) -> float:
    cases, offset = problem.cases.copy(), problem.offset.copy()
    upper = None if problem.cases_upper is None else problem.cases_upper.copy()
    limits = None if upper is None else upper[block]
    cases[block] = 0
    offset[block] -= _HIDDEN_OFFSET
    if upper is not None:
        upper[block] = 0
    model, theta = problem.quick_model, optimum.theta
    if len(theta) < len(model.parameters):  # No two of the other areas are neighbours.
        known = optimum.point.model.effects.values(theta)
        theta = model.effects.theta(model.effects.values(model.effects.typical()) | known)
    point = Point(replace(model, cases=cases, offset=offset, upper=upper), optimum.beta, theta)
    (centre,), (variance,) = conditional_moments(Expansion(point), optimum.beta[None] != 0)
    family, seen = point.prior.counts, problem.cases[block]
    predicted = Cavities(centre[block] + _HIDDEN_OFFSET, variance[block])
    if limits is None:
        return float(log_predictive(family, seen, *predicted).sum())
    return float(match(seen, limits, family.size, predicted, predicted.mean)[1].sum())


def log_predictive(
    family: Poisson, cases: np.ndarray, centre: np.ndarray, variance: np.ndarray
) -> np.ndarray:
    """log p(cases) when the log mean is normal, by Gauss-Hermite quadrature about each integrand's peak."""
    peak = centre.copy()
    for _ in range(_NEWTON_STEPS):
        score, weight = family.score_and_weight(cases, peak)
        curvature = weight + 1 / variance
        peak += np.clip((score - (peak - centre) / variance) / curvature, -1, 1)
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    eta = peak + nodes[:, None] / np.sqrt(curvature)
    integrand = (
        np.array([family.log_density(cases, node) for node in eta])
        - (eta - centre) ** 2 / (2 * variance)
        + nodes[:, None] ** 2 / 2
    )
    total = logsumexp(integrand, b=weights[:, None], axis=0)
    return total - np.log(2 * np.pi * variance * curvature) / 2 - gammaln(cases + 1)
