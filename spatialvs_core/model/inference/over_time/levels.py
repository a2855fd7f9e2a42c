"""The level of each group and each period, the season and the overall trend, with their uncertainty."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import logsumexp, ndtri, softmax, stdtrit

from ...laplace.expansion import Expansion
from ...problem import Problem
from ...result import LIMITS
from ..areas.log_means import OverTheta, beta_errors, theta_errors
from .directions import FEWEST_WITH_SCATTER, recent_periods
from .scatter import Lines
from .seasons import seasonal_curve
from .trends import AreaTrends
from .yearly_trends import Years, yearly_trends

_GROUPS_AT_ONCE = 64
_RAKING_PASSES = 50


def levels(
    problem: Problem, here: Expansion, nodes: OverTheta, log_mean: np.ndarray, sd: np.ndarray
) -> dict[str, Any]:
    """Those of `Fit`'s fields on groups and time that apply."""
    found: dict[str, Any] = {}
    if problem.layout.group is not None:
        found["group_effects"] = _groups(problem, here, problem.layout.group)
    if (time := problem.layout.time) is not None:
        means = np.exp(log_mean + np.minimum(sd, 1) ** 2 / 2)
        periods, level = problem.layout.periods, problem.options.level
        seen = np.bincount(time, minlength=periods) > 0
        logs, covariance = np.zeros(periods), np.zeros((periods, periods))
        logs[seen], covariance[np.ix_(seen, seen)] = _log_rates(problem, here, means, time)
        found["period_effects"] = _period_effects(problem, seen, logs, covariance)
        if problem.layout.seasons:
            curve = seasonal_curve(problem, here)
            found["seasons"] = _limits(problem, curve.logs, curve.variances, curve.times)
            found["season_p_value"] = curve.p_value
            years = Years(problem, curve)
            seen, logs, covariance = _by_year(years, seen, logs, covariance)
            found["trends"] = yearly_trends(problem, here, nodes, log_mean, means, years, covariance)
            found["trend_years"] = int(seen.sum())
            start, step = years.first_recent, years.length
        else:
            found["trends"] = AreaTrends(problem, here, nodes, log_mean, covariance).table(means)
            start, step = periods - recent_periods(problem.options.recent, periods), 1
        found["overall_trend"] = _overall_trend(seen, logs, covariance, level, step)
        recent = seen & (np.arange(len(seen)) >= start)
        # Two years show no scatter, and would give the recent trend a certainty that the long one lacks.
        too_few = problem.layout.seasons and start and recent.sum() < FEWEST_WITH_SCATTER
        found["recent_trend"] = None if too_few else _overall_trend(recent, logs, covariance, level, step)
    return found


def _limits(problem: Problem, centre: np.ndarray, variance: np.ndarray, index: Any = None) -> pd.DataFrame:
    margin = ndtri(0.5 + problem.options.level / 2) * np.sqrt(np.maximum(variance, 0))
    return pd.DataFrame(np.column_stack([centre, centre - margin, centre + margin]), index, LIMITS)


def _groups(problem: Problem, here: Expansion, group: np.ndarray) -> pd.DataFrame:
    """The table of the groups' effects.

    For effects u of variance v, the mean is v Z' a and the variance v - v² Z' V⁻¹ Z, plus beta's part."""
    point, count = here.point, group.max() + 1
    between, chosen = point.prior.between_groups, problem.support(here.point.beta)
    known = np.concatenate(
        [
            point.working.gram((group[:, None] == part).astype(float)).diagonal()
            for part in np.split(np.arange(count), range(_GROUPS_AT_ONCE, count, _GROUPS_AT_ONCE))
        ]
    )
    follows = _weighted(group, np.ones(len(group))) @ here.whitened[:, chosen]
    known -= (follows @ here.covariance(chosen) * follows).sum(axis=1)
    centre = between * np.bincount(group, point.dual + point.skew[1])
    return _limits(problem, centre, between - between**2 * known, problem.layout.group_labels)


def _weighted(owner: np.ndarray, weights: np.ndarray) -> sparse.csr_array:
    """A row of `weights` for each owner."""
    return sparse.csr_array((weights, (owner, np.arange(len(owner)))))


def _log_rates(
    problem: Problem, here: Expansion, means: np.ndarray, time: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The whole region's log rate in each observed period, and their covariance.

    The rate is standardised by area, so that a missing row does not move it.
    """
    layout, (steps, period) = problem.layout, np.unique(time, return_inverse=True)
    exposure, by_period, rate = np.exp(problem.offset), np.bincount(period, means), np.ones(len(steps))
    for _ in range(_RAKING_PASSES):
        own = np.bincount(layout.area, means) / np.bincount(layout.area, exposure * rate[period])
        rate = by_period / np.bincount(period, exposure * own[layout.area])
    shares = _weighted(period, means / by_period[period])
    errors = shares @ np.column_stack(
        [beta_errors(here, problem.support(here.point.beta)), theta_errors(here.point)]
    )
    return np.log(rate), here.point.working.covariance(shares) + errors @ errors.T


def _by_year(
    years: Years, seen: np.ndarray, logs: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log rates of whole years and their covariance, from those of the periods."""
    time = np.flatnonzero(seen)
    has_year, rates, shares = years.log_rates(
        np.zeros_like(time), time, np.exp(logs[time]), np.ones(len(time))
    )
    return has_year[0], rates[0], shares @ (shares @ covariance[np.ix_(time, time)]).T


def _period_effects(
    problem: Problem, seen: np.ndarray, logs: np.ndarray, covariance: np.ndarray
) -> pd.DataFrame:
    logs, covariance = logs[seen], covariance[np.ix_(seen, seen)]
    # A mean of logarithms would rest on the seasons that have no cases.
    if problem.layout.seasons:
        mean, weights = logsumexp(logs) - np.log(len(logs)), softmax(logs)
    else:
        mean, weights = logs.mean(), np.full(len(logs), 1 / len(logs))
    with_mean = covariance @ weights
    assert problem.layout.period_labels is not None
    labels = problem.layout.period_labels[seen].infer_objects()
    return _limits(problem, logs - mean, covariance.diagonal() - 2 * with_mean + weights @ with_mean, labels)


def _overall_trend(
    seen: np.ndarray, logs: np.ndarray, covariance: np.ndarray, level: float, step: int
) -> tuple[float, ...] | None:
    """The slope a period of the `seen` levels, which are `step` periods apart; None with fewer than two.

    Their scatter about the line widens its interval, and more so if it comes in waves: neither a bad year nor a
    season is a trend.
    """
    if seen.sum() < 2:
        return None
    line = Lines(seen[None])
    slope, freedom = line.slope[0], line.freedom[0]
    squared_margin = ndtri(0.5 + level / 2) ** 2 * (slope @ covariance @ slope)
    if freedom:
        squares = (line.residuals(logs[None]) ** 2).sum()
        excess = max(squares - np.trace(line.residuals(covariance)), 0)
        expected = line.expected(line.wave_share(squares, line.roughness(logs[None])))
        tilt = excess * expected.slope[0] / expected.squares[0]
        squared_margin += stdtrit(freedom, 0.5 + level / 2) ** 2 * tilt
    return tuple(float(slope @ logs + side * np.sqrt(squared_margin)) / step for side in (0, -1, 1))
