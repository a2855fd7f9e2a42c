"""Draws of the errors in all areas' totals at once, from which any sum of areas gets its interval."""

import numpy as np
from scipy import sparse

from ...laplace.likelihood import Point
from ...problem import Problem
from .log_means import OverTheta, shared_errors

DRAWS, DRAWS_IF_LARGE = 400, 150  # An interval's width is then right to about 4%, or 6%.
_LARGE_ROWS, _DRAWS_AT_ONCE = 20_000, 50
_MOST_ROWS_TIMES_AREAS = 20_000_000  # The covariance of the totals takes up to this many numbers to work out.


def total_errors(problem: Problem, nodes: OverTheta, log_mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Draws of the error in the logarithm of each area's mean count over its periods, shape (areas, draws)."""
    rng, layout, rows = np.random.default_rng(problem.options.seed), problem.layout, len(log_mean)
    means = np.exp(log_mean + np.minimum(sd, 1) ** 2 / 2)
    shares = means / np.bincount(layout.area, means)[layout.area]
    to_areas = sparse.csr_array((shares, (layout.area, np.arange(rows))))
    count = DRAWS if rows <= _LARGE_ROWS else DRAWS_IF_LARGE
    counts = np.diff(np.round(np.append(0, np.cumsum(nodes.weights)) * count)).astype(int)
    few_totals = layout.seasons and rows * layout.areas <= _MOST_ROWS_TIMES_AREAS
    draw_effects = _from_covariance if few_totals else _from_rows
    draws = []
    for expansion, own in ((it, own) for it, own in zip(nodes.expansions, counts, strict=True) if own):
        effects = draw_effects(expansion.point, to_areas, own, rng)
        of_beta, shift = np.split(to_areas @ shared_errors(problem, expansion, log_mean), [-1], axis=1)
        shared = np.column_stack([of_beta, to_areas @ nodes.errors])
        draws.append(effects + shared @ rng.standard_normal((shared.shape[1], own)) + shift)
    return np.hstack(draws).astype(np.float32)


def _from_rows(point: Point, to_areas: sparse.csr_array, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw the errors of the rows' effects and add them up, a few draws at a time to spare memory."""
    batches = np.diff([*range(0, count, _DRAWS_AT_ONCE), count])
    return np.hstack([point.working.draw_errors(to_areas, batch, rng) for batch in batches])


def _from_covariance(
    point: Point, to_areas: sparse.csr_array, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw the errors from the totals' own covariance, which is far quicker when each area has many rows."""
    root = np.linalg.cholesky(point.working.covariance(to_areas))
    return root @ rng.standard_normal((len(root), count))
