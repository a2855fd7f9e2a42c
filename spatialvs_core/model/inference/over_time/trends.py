"""Each area's trend over all the periods and over the last few, and the evidence that it lasts."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

from ...engines.sparse import MOST_JOINED_PERIODS
from ...laplace.expansion import Expansion
from ...problem import Problem
from ..areas.log_means import OverTheta, shared_errors
from .directions import Unseen, lasting_tests, recent_periods
from .scatter import Lines

_SECOND_DIFFERENCE = (1.0, -2.0, 1.0)
_PROBES = 256


class AreaTrends:
    """Works out each area's trends from a fit.

    `shared` is the covariance of the errors in the periods' levels, shape (periods, periods).
    """

    def __init__(
        self, problem: Problem, here: Expansion, nodes: OverTheta, log_mean: np.ndarray, shared: np.ndarray
    ) -> None:
        layout = problem.layout
        self._problem, self._point, self._nodes, self._log_mean = problem, here.point, nodes, log_mean
        self._shared = shared
        self._rows = np.full((layout.areas, layout.periods), -1)
        self._rows[layout.area, layout.time] = np.arange(len(log_mean))

    def table(self, means: np.ndarray) -> pd.DataFrame:
        """`Fit.trends`. `means` are the rows' mean counts."""
        layout = self._problem.layout
        start = layout.periods - recent_periods(self._problem.options.recent, layout.periods)
        totals, count = np.bincount(layout.area, means), len(means)
        slopes = _contrasts(self._rows, Lines(self._rows >= 0).slope, count)
        sums = _contrasts(self._rows, means[self._rows] / totals[:, None], count)
        of_slope, of_total = np.split(self._errors(sparse.vstack([slopes, sums], format="csr")), 2)
        whole = recent = self._since(0, slopes, of_slope)
        if start:
            rows = self._rows[:, start:]
            slopes = _contrasts(rows, Lines(rows >= 0).slope, count)
            recent = self._since(start, slopes, self._errors(slopes))
        return whole.assign(
            total_log_mean=np.log(totals) - np.minimum(of_total, 1) / 2, total_sd=np.sqrt(of_total)
        ).join(recent.add_prefix("recent_"))

    def _since(self, start: int, of_slope: sparse.csr_array, variance: np.ndarray) -> pd.DataFrame:
        """The least-squares slope of each area's log rate over its observed periods from `start` on.

        `of_slope` takes the log means to those slopes, and `variance` is that of their errors.
        """
        problem, rows = self._problem, self._rows[:, start:]
        lines, rates = Lines(rows >= 0), (self._log_mean - problem.offset)[rows]
        slope = lines.slopes(rates)
        margin = ndtri(0.5 + problem.options.level / 2) * np.sqrt(variance)
        limits = {"estimate": slope, "lower": slope - margin, "upper": slope + margin}
        tests = lasting_tests(lines, rates, variance, self._unseen(lines, rows, of_slope, start))
        return pd.DataFrame(limits | tests, problem.layout.area_labels)

    def _errors(self, contrasts: sparse.csr_array) -> np.ndarray:
        """The mean squared error of each weighted sum of one area's log means."""
        nodes = self._nodes
        error = ((contrasts @ nodes.errors) ** 2).sum(axis=1)
        for expansion, weight in zip(nodes.expansions, nodes.weights, strict=True):
            shared = contrasts @ shared_errors(self._problem, expansion, self._log_mean)
            error += weight * (expansion.point.working.variances(contrasts) + (shared**2).sum(axis=1))
        return np.maximum(error, 0)

    def _unseen(self, lines: Lines, rows: np.ndarray, of_slope: sparse.csr_array, start: int) -> Unseen:
        """What the posterior covariance adds to the scatter, less the part that all areas have in common."""
        variances, count = self._point.working.variances, len(self._log_mean)
        if not lines.freedom.any():
            return Unseen(np.zeros(len(rows)), 0.0)
        line = sparse.vstack([_contrasts(rows, lines.level, count), of_slope], format="csr")
        level, slope = np.split(variances(line), 2)
        every = (self._point.inverse_terms[0][rows] * lines.seen).sum(axis=1)
        squares = every - lines.count * level - lines.squares * slope
        whole, shared = Lines(np.atleast_2d(lines.seen.any(axis=0))), self._shared[start:, start:]
        common = np.trace(whole.residuals(shared)) * lines.freedom / whole.freedom
        roughness = 0.0
        if lines.triples.any():
            triples = np.lib.stride_tricks.sliding_window_view(rows, 3, axis=1)[lines.triples]
            roughness = self._summed_variance(_contrasts(triples, np.array(_SECOND_DIFFERENCE), count))
            roughness -= lines.triples.sum(axis=0) @ np.diff(np.diff(shared, 2), 2, axis=0).diagonal()
        return Unseen(np.maximum(squares - common, 0), max(roughness, 0.0))

    def _summed_variance(self, contrasts: sparse.csr_array) -> float:
        """The sum of the contrasts' variances.

        In a long series each would take a solve, so far-apart ones are added up with random signs first.
        """
        if self._problem.layout.periods > MOST_JOINED_PERIODS:
            each = np.arange(contrasts.shape[0])
            signs = np.random.default_rng(0).choice([-1.0, 1.0], len(each))
            contrasts = sparse.csr_array((signs, (each % _PROBES, each))) @ contrasts
        return float(self._point.working.variances(contrasts).sum())


def _contrasts(rows: np.ndarray, weights: np.ndarray, count: int) -> sparse.csr_array:
    """A matrix with `count` columns that has `weights` at `rows`, leaving out those that are -1."""
    seen = rows >= 0
    values = np.broadcast_to(weights, rows.shape)[seen]
    return sparse.csr_array((values, (np.nonzero(seen)[0], rows[seen])), (len(rows), count))
