"""Each area's trend in a study with seasons: the slope of the logarithm of its rate in each whole year.

A whole year holds every season once, so a winter peak cannot tilt the line, and its summed rate does not rest on the
weeks that have no cases. The scatter that a trend must stand out from is that between years.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

from ...laplace.expansion import Expansion
from ...problem import Problem
from ...result import LIMITS
from ..areas.log_means import OverTheta, shared_errors
from .directions import Unseen, lasting_tests, recent_periods
from .scatter import Lines
from .seasons import Curve

# A year is left out of a series whose periods hold less than this share of its season.
_LEAST_COVERED = 0.5
_AREAS_AT_ONCE = 16
# Three years leave one residual to show the common scatter. When that is small by chance, Satterthwaite's degrees of
# freedom are those of the areas' own scatter, and one study in eight would get a direction.
_FREEDOM_OF_THREE_YEARS = 4


class Years:
    """Whole years, counted back from the last period.

    Attributes
    ----------
    of_period : ndarray, shape (periods,)
        Each period's year from 0, or -1 for the periods before the first whole one.
    season : ndarray, shape (periods,)
        The seasonal curve's rate ratio in each period; 0 at a time of year that never has data.
    first_recent : int
        The first year of the recent trend.
    """

    def __init__(self, problem: Problem, curve: Curve) -> None:
        periods, seasons = problem.layout.periods, problem.layout.seasons
        assert seasons is not None
        self.length = seasons.length
        self.count, left_over = divmod(periods, self.length)
        self.of_period = (np.arange(periods) - left_over) // self.length
        self.season = np.bincount(curve.times, np.exp(curve.logs), self.length)[seasons.of_period]
        recent = recent_periods(problem.options.recent, periods, self.length)
        self.first_recent = self.count - recent // self.length
        self._in_a_year = len(curve.times)

    def log_rates(
        self, series: np.ndarray, time: np.ndarray, means: np.ndarray, exposure: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
        """Sum rows, each of one of several `series`, by year. The seasonal curve allows for missing periods.

        Returns which years each series has and its log rate in them, both of shape (series, years), and each row's
        share of each sum, shape (series × years, rows).
        """
        rows, shape = np.flatnonzero(self.of_period[time] >= 0), (series.max() + 1, self.count)
        cells, season = series[rows] * self.count + self.of_period[time[rows]], self.season[time[rows]]
        cases, at_risk, covered = (
            np.bincount(cells, values, shape[0] * shape[1])
            for values in (means[rows], exposure[rows] * season, season)
        )
        seen = covered >= _LEAST_COVERED * self._in_a_year
        logs = np.log(np.divide(cases, at_risk, out=np.ones(len(seen)), where=seen))
        shares = sparse.csr_array((means[rows] / cases[cells], (cells, rows)), (len(seen), len(means)))
        return seen.reshape(shape), logs.reshape(shape), shares


def yearly_trends(
    problem: Problem,
    here: Expansion,
    nodes: OverTheta,
    log_mean: np.ndarray,
    means: np.ndarray,
    years: Years,
    shared: np.ndarray,
) -> pd.DataFrame:
    """`Fit.trends`, with its slopes from one period to the next.

    `means` are the rows' mean counts, and `shared` is the covariance of the errors in the whole region's years.
    """
    layout, count = problem.layout, years.count
    assert layout.time is not None
    seen, rates, shares = years.log_rates(layout.area, layout.time, means, np.exp(problem.offset))
    totals = np.bincount(layout.area, means)
    sums = sparse.csr_array((means / totals[layout.area], (layout.area, np.arange(len(means)))))
    # Each area's years and then its total, as rows of one matrix.
    places = np.column_stack([np.arange(seen.size).reshape(seen.shape), seen.size + np.arange(layout.areas)])
    contrasts = sparse.vstack([shares, sums], format="csr")

    def blocks(expansion: Expansion) -> np.ndarray:
        return _blocks(expansion, contrasts, places)

    def squared(columns: np.ndarray) -> np.ndarray:
        by_area = (contrasts @ columns)[places]
        return by_area @ by_area.transpose(0, 2, 1)

    given_theta = blocks(here)
    errors = squared(nodes.errors)
    for expansion, weight in zip(nodes.expansions, nodes.weights, strict=True):
        own = given_theta if expansion is here else blocks(expansion)
        errors += weight * (own + squared(shared_errors(problem, expansion, log_mean)))

    def since(start: int) -> pd.DataFrame:
        window = slice(start, count)
        lines = Lines(seen[:, window])
        variance = _variances(lines.slope, errors[:, window, window])
        slope, margin = lines.slopes(rates[:, window]), ndtri(0.5 + problem.options.level / 2) * variance**0.5
        most_freedom = _FREEDOM_OF_THREE_YEARS if lines.freedom.max() == 1 else np.inf
        unseen = _unseen(lines, given_theta[:, window, window], shared[window, window])
        limits = dict(
            zip(LIMITS, np.array([slope, slope - margin, slope + margin]) / years.length, strict=True)
        )
        return pd.DataFrame(
            limits | lasting_tests(lines, rates[:, window], variance, unseen, most_freedom),
            layout.area_labels,
        )

    of_total = np.maximum(errors[:, -1, -1], 0)
    whole = since(0).assign(
        total_log_mean=np.log(totals) - np.minimum(of_total, 1) / 2, total_sd=of_total**0.5
    )
    return whole.join(since(years.first_recent).add_prefix("recent_"))


def _blocks(expansion: Expansion, contrasts: sparse.csr_array, places: np.ndarray) -> np.ndarray:
    """The posterior covariance of the `contrasts` that each row of `places` names, given beta and theta."""
    found = []
    for start in range(0, len(places), _AREAS_AT_ONCE):
        some = places[start : start + _AREAS_AT_ONCE]
        covariance = expansion.point.working.covariance(contrasts[some.ravel()])
        found.append(np.einsum("aiaj->aij", covariance.reshape(*some.shape, *some.shape)))
    return np.concatenate(found)


def _variances(weights: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    return np.maximum(np.einsum("ai,aij,aj->a", weights, covariances, weights), 0)


def _unseen(lines: Lines, covariances: np.ndarray, shared: np.ndarray) -> Unseen:
    """What the posterior covariance adds to the scatter, less the part that all areas have in common."""
    if not lines.freedom.any():
        return Unseen(np.zeros(len(covariances)), 0.0)
    every = (np.einsum("aii->ai", covariances) * lines.seen).sum(axis=1)
    level, slope = (_variances(weights, covariances) for weights in (lines.level, lines.slope))
    whole = Lines(np.atleast_2d(lines.seen.any(axis=0)))
    common = np.trace(whole.residuals(shared)) * lines.freedom / whole.freedom
    bends = np.einsum("aii->ai", np.diff(np.diff(covariances - shared, 2), 2, axis=1))
    squares = every - lines.count * level - lines.squares * slope
    return Unseen(np.maximum(squares - common, 0), max(float(bends[lines.triples].sum()), 0.0))
