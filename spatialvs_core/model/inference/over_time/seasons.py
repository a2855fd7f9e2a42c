"""The seasonal curve: the rate at each time of a typical year, against that year's average.

It is the season's own effect plus whatever the selected covariates repeat every year, so selecting temperature
does not flatten it. The average is that of the rates. That of their logarithms would rest on the months with no
cases, whose rate is known only to be small.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, logsumexp, softmax

from ...effects.seasons import FREE_HARMONICS, SeasonField, harmonics
from ...laplace.expansion import Expansion
from ...problem import Problem

_REPEATED_HARMONICS = 3


class Curve(NamedTuple):
    """Log rate ratios and their variances at the `times` of year that have data, and the test of their being level."""

    times: np.ndarray
    logs: np.ndarray
    variances: np.ndarray
    p_value: float


def seasonal_curve(problem: Problem, here: Expansion) -> Curve:
    """The curve of a study with seasons, at the estimate that `here` is about."""
    point, working = here.point, here.point.working
    field = next(it for it in point.model.effects.fields if isinstance(it, SeasonField))
    chosen = problem.support(point.beta)
    design = problem.design[:, chosen]
    data = working.weights * point.effect + point.dual + point.determinant_pull
    solved, covariance = working.of_field(field, np.column_stack([data, working.weights[:, None] * design]))

    assert field.rows is not None
    times, places = np.unique(field.rows, return_inverse=True)
    # A few years' mean of the weather is ragged by chance, so only its smooth part counts as repeated.
    basis, cycles = harmonics(field.size)
    smooth = basis[times][:, cycles <= _REPEATED_HARMONICS]
    repeated = smooth @ np.linalg.lstsq(smooth, _repeated(problem, design, places))[0]
    logs = solved[times, 0] + repeated @ point.beta[chosen]
    moves = repeated - solved[times, 1:]
    covariance = covariance[np.ix_(times, times)] + moves @ here.covariance(chosen) @ moves.T

    against_average = np.eye(len(times)) - softmax(logs)
    return Curve(
        times,
        logs - logsumexp(logs) + np.log(len(times)),
        (against_average @ covariance * against_average).sum(axis=1),
        _level_p_value(field.size, times, logs, covariance),
    )


def _repeated(problem: Problem, design: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each column's mean at each time of year, net of the areas' levels and of a steady drift."""
    layout = problem.layout
    assert layout.time is not None
    columns = np.column_stack([layout.time, design]).astype(float)

    def means(codes: np.ndarray) -> np.ndarray:
        return np.transpose([np.bincount(codes, column) / np.bincount(codes) for column in columns.T])

    columns -= means(layout.area)[layout.area]
    by_time = means(places)
    rest = columns - by_time[places]
    drift = np.linalg.lstsq(rest[:, :1], rest[:, 1:])[0]
    return by_time[:, 1:] - by_time[:, :1] @ drift


def _level_p_value(count: int, times: np.ndarray, logs: np.ndarray, covariance: np.ndarray) -> float:
    """Wald's test of the free harmonics; NaN if only one time of year has data."""
    if len(times) < 2:
        return np.nan
    basis, cycles = harmonics(count)
    contrasts = np.linalg.qr(basis[times][:, cycles <= FREE_HARMONICS])[0][:, 1:]
    sizes = logs @ contrasts
    return float(chdtrc(len(sizes), sizes @ np.linalg.solve(contrasts.T @ covariance @ contrasts, sizes)))
