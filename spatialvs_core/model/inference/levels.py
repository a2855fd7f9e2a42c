"""The level of each group and each period, and each area's trend, with their uncertainty."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtr, ndtri, stdtrit

from ..laplace.expansion import Expansion
from ..problem import Problem
from ..result import LIMITS
from .area_risk import OverTheta, beta_errors, theta_errors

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
        found["trends"] = _trends(problem, nodes, log_mean, means, time)
        found["period_effects"], found["overall_trend"] = _periods(problem, here, means, time)
    return found


def _limits(problem: Problem, centre: np.ndarray, variance: np.ndarray, index: Any = None) -> pd.DataFrame:
    margin = ndtri(0.5 + problem.options.level / 2) * np.sqrt(np.maximum(variance, 0))
    return pd.DataFrame(np.column_stack([centre, centre - margin, centre + margin]), index, LIMITS)


def _groups(problem: Problem, here: Expansion, group: np.ndarray) -> pd.DataFrame:
    """For effects u of variance v, the mean is v Z' a and the variance v - v² Z' V⁻¹ Z, plus beta's part."""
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


def _trends(
    problem: Problem, nodes: OverTheta, log_mean: np.ndarray, means: np.ndarray, time: np.ndarray
) -> pd.DataFrame:
    """The least-squares slope of each area's log rate over its observed periods; and the sum of its means."""
    area = problem.layout.area
    centred = time - (np.bincount(area, time) / np.bincount(area))[area]
    squares, totals = np.bincount(area, centred**2), np.bincount(area, means)
    slopes = _weighted(area, centred / np.maximum(squares, 1e-12)[area])
    both = sparse.vstack([slopes, _weighted(area, means / totals[area])], format="csr")
    error = ((both @ nodes.errors) ** 2).sum(axis=1)
    for expansion, weight in zip(nodes.expansions, nodes.weights, strict=True):
        point, chosen = expansion.point, problem.support(expansion.point.beta)
        mean = point.eta + point.skew[0] + expansion.moves @ (expansion.best_on(chosen[None])[0] - point.beta)
        shared = both @ np.column_stack([beta_errors(expansion, chosen), mean - log_mean])
        error += weight * (point.working.variances(both) + (shared**2).sum(axis=1))
    variance, of_total = np.split(error, 2)
    slope = np.where(squares > 0, slopes @ (log_mean - problem.offset), np.nan)
    return _limits(problem, slope, variance, problem.layout.area_labels).assign(
        rising=ndtr(slope / np.sqrt(np.maximum(variance, 1e-300))),
        total_log_mean=np.log(totals) - np.minimum(of_total, 1) / 2,
        total_sd=np.sqrt(of_total),
    )


def _periods(
    problem: Problem, here: Expansion, means: np.ndarray, time: np.ndarray
) -> tuple[pd.DataFrame, tuple[float, ...]]:
    """The whole region's rate in each period, standardised by area so that a missing row does not move it."""
    layout, (steps, period) = problem.layout, np.unique(time, return_inverse=True)
    exposure, by_period, rate = np.exp(problem.offset), np.bincount(period, means), np.ones(len(steps))
    for _ in range(_RAKING_PASSES):
        own = np.bincount(layout.area, means) / np.bincount(layout.area, exposure * rate[period])
        rate = by_period / np.bincount(period, exposure * own[layout.area])
    shares = _weighted(period, means / by_period[period])
    solved = [
        shares @ here.point.working.solve(shares[[index]].toarray()[0])[0] for index in range(len(steps))
    ]
    errors = shares @ np.column_stack(
        [beta_errors(here, problem.support(here.point.beta)), theta_errors(here.point)]
    )
    covariance = np.array(solved) + errors @ errors.T
    centring, logs = np.eye(len(steps)) - 1 / len(steps), np.log(rate)
    assert layout.period_labels is not None
    labels = layout.period_labels[steps].infer_objects()
    table = _limits(problem, centring @ logs, (centring @ covariance @ centring).diagonal(), labels)
    return table, _overall_trend(steps - steps.mean(), logs, covariance, problem.options.level)


def _overall_trend(
    time: np.ndarray, logs: np.ndarray, covariance: np.ndarray, level: float
) -> tuple[float, ...]:
    """The slope of the periods' levels. Their scatter about the line widens its interval: a bad year is no trend."""
    slope, freedom = time / (time @ time), len(time) - 2
    squared_margin = ndtri(0.5 + level / 2) ** 2 * (slope @ covariance @ slope)
    if freedom:
        residuals = np.eye(len(time)) - 1 / len(time) - np.outer(time, slope)
        excess = max(logs @ residuals @ logs - np.trace(residuals @ covariance), 0) / freedom
        squared_margin += stdtrit(freedom, 0.5 + level / 2) ** 2 * excess / (time @ time)
    return tuple(float(slope @ logs + side * np.sqrt(squared_margin)) for side in (0, -1, 1))
