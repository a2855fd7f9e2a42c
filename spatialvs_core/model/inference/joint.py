"""Draws of the errors in all areas' totals at once, from which any sum of areas gets its interval."""

import numpy as np
from scipy import sparse

from ..problem import Problem
from .area_risk import OverTheta, beta_errors

DRAWS, DRAWS_IF_LARGE = 400, 150  # An interval's width is then right to about 4%, or 6%.
_LARGE_ROWS = 20_000


def total_errors(problem: Problem, nodes: OverTheta, log_mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Draws of the error in the logarithm of each area's mean count over its periods, shape (areas, draws).

    Given theta the effects' errors have the covariance P. For a draw b from their prior and noise z, so has
    b - P (W b + W½ z), which takes one solve and no new factorisation.
    """
    rng, layout, rows = np.random.default_rng(problem.options.seed), problem.layout, len(log_mean)
    means = np.exp(log_mean + np.minimum(sd, 1) ** 2 / 2)
    shares = means / np.bincount(layout.area, means)[layout.area]
    to_areas = sparse.csr_array((shares, (layout.area, np.arange(rows))))
    count = DRAWS if rows <= _LARGE_ROWS else DRAWS_IF_LARGE
    counts = np.diff(np.round(np.append(0, np.cumsum(nodes.weights)) * count)).astype(int)
    draws = []
    for expansion, own in ((it, own) for it, own in zip(nodes.expansions, counts, strict=True) if own):
        point, chosen = expansion.point, problem.support(expansion.point.beta)
        weights = np.maximum(point.working.weights, 0)
        roots = np.sqrt(weights)
        effects = np.empty((layout.areas, own))
        for number in range(own):
            prior = point.prior.draw_effect(rng)
            told = point.working.solve(weights * prior + roots * rng.standard_normal(rows))[0]
            effects[:, number] = to_areas @ (prior - told)
        moved = expansion.moves @ (expansion.best_on(chosen[None])[0] - point.beta)
        shift = point.eta + point.skew[0] + moved - log_mean
        shared = to_areas @ np.column_stack([beta_errors(expansion, chosen), nodes.errors])
        draws.append(
            effects + shared @ rng.standard_normal((shared.shape[1], own)) + (to_areas @ shift)[:, None]
        )
    return np.hstack(draws).astype(np.float32)
