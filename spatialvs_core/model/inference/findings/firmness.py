"""Tests of whether a selected covariate's association is firm, or rests on one way of looking at the data.

Each test estimates it again in another way, and is passed if it keeps its direction and stays clear of zero.
A selected covariate is held to the level of its interval, which allows for its having been selected.
Theta is held, except for the variance between larger units, so a test is a small linear system.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from ...effects import Working
from ...errors import NumericalError
from ...laplace.expansion import Expansion
from ...laplace.likelihood import Point, covariance
from ...laplace.optimise import ROUGH, maximise
from ...methods import Search
from ...methods.refit import predicted_best
from ...options import Options
from ...problem import Problem
from ...result import FIRMNESS_COLUMNS
from .confounders import adjustment_set
from .plain_fit import Estimates, PlainFit

# A neighbourhood is an area, at this weight, and its nearest others. More weight on the area itself leaves a more
# local variation, which a smooth cause can mimic less, but which says less about a real effect too.
NEARBY_AREAS, OWN_WEIGHT = 4, 0.25
MOST_INFLUENTIAL, _AREAS_PER_INFLUENTIAL = 3, 25
_LEFT_OUT_WEIGHT, _MOST_OWN_COEFFICIENTS = 1e-12, 64
# A trace of ridge, so that a coefficient that a test leaves no information on gets a huge error and not none.
_RIDGE = 1e-8

Test = Callable[[np.ndarray], Estimates]


def firmness(fit: PlainFit) -> pd.DataFrame:
    """The table `Fit.firmness`: a row for each covariate of the model and each test that applies to the study."""
    problem, rows = fit.problem, []
    covariates = [columns for columns in problem.parts if (columns & fit.support).any()]
    share = problem.share_selected(fit.support)
    for name, test in _tests(fit) if covariates else ():
        for columns in covariates:
            own, tested = fit.estimates(columns), test(columns)
            same_way = own.beta @ np.linalg.pinv(own.covariance) @ tested.beta > 0
            alpha = (1 - problem.options.level) * (share if (columns & problem.selectable).any() else 1.0)
            passed = bool(same_way and tested.p_value < alpha)
            limits = tested.limits(1 - alpha)[0] if columns.sum() == 1 else [np.nan] * 3
            rows.append((problem.names[columns.argmax()], name, *limits, tested.p_value, passed))
    return pd.DataFrame(rows, columns=FIRMNESS_COLUMNS)


def _tests(fit: PlainFit) -> Iterator[tuple[str, Test]]:
    yield "adjusted", lambda columns: _adjusted(fit, columns)
    nearby = _mean_of_nearby(fit.problem)
    yield "local_variation", lambda columns: _local(fit, columns, nearby)
    if with_units := _with_larger_units(fit):
        chosen = _selected_again(with_units)
        yield "larger_units", lambda columns: with_units.estimates(columns, chosen | columns)
    yield "influential_areas", lambda columns: _without_influential(fit, columns)


def _adjusted(fit: PlainFit, columns: np.ndarray) -> Estimates:
    """The covariate's effect when treated as an exposure: adjusted for the covariates that predict it."""
    most = fit.problem.largest_model
    return fit.estimates(
        columns, adjustment_set(fit.problem, fit.expansion.hessian, columns, fit.support, most)
    )


def _local(fit: PlainFit, columns: np.ndarray, nearby: sparse.csr_array) -> Estimates:
    """The covariate's effect beside its neighbourhood's mean, which takes up any cause that is smooth on the map."""
    values = fit.problem.design[:, columns]
    means = OWN_WEIGHT * values + (1 - OWN_WEIGHT) * (nearby @ values)
    return _solved(fit, columns, fit.point.working, beside=means)


def _mean_of_nearby(problem: Problem) -> sparse.csr_array:
    """The matrix that averages, for each row, the rows of the nearest other areas in the same period."""
    layout = problem.layout
    centres = problem.geometry.points[layout.first_rows]
    nearest = KDTree(centres).query(centres, k=min(NEARBY_AREAS + 1, layout.areas))[1]
    time = np.zeros_like(layout.area) if layout.time is None else layout.time
    row_of = np.full((layout.areas, layout.periods), -1)
    row_of[layout.area, time] = everyone = np.arange(len(time))
    others = row_of[nearest[layout.area], time[:, None]]
    present = (others >= 0) & (others != everyone[:, None])
    rows = np.nonzero(present)[0]
    return sparse.csr_array((1 / present.sum(axis=1)[rows], (rows, others[present])), (len(time),) * 2)


def _with_larger_units(fit: PlainFit) -> PlainFit | None:
    """The same covariates with a random effect for each larger unit; None if the study has no such units."""
    problem = fit.problem
    if problem.layout.group is not None:
        return fit
    if problem.larger_units is None:
        return None
    codes, names = pd.factorize(problem.larger_units)
    if not 1 < len(names) < problem.layout.areas:
        return None
    grouped = replace(problem, layout=replace(problem.layout, group=codes, group_labels=pd.Index(names)))
    model = grouped.quick_model
    values = model.effects.values(model.effects.typical()) | fit.point.prior.values
    theta = np.clip(model.effects.theta(values), *model.bounds)
    with suppress(NumericalError):
        start = Point(model, fit.point.beta, theta, fit.point, ROUGH.mode)
        return PlainFit(grouped, fit.support, Expansion(maximise(start, fit.support, ROUGH).point))
    return None


def _selected_again(fit: PlainFit) -> np.ndarray:
    """What the default would select under this fit's effects, where other covariates may displace one."""
    problem = fit.problem
    if not problem.selectable.any():
        return fit.support
    default = replace(problem, options=Options(intercept=problem.options.intercept))
    return predicted_best(Search(default, fit.point.model), fit.expansion)


def _without_influential(fit: PlainFit, columns: np.ndarray) -> Estimates:
    """The covariate's effect without the few areas that support it most."""
    layout, point = fit.problem.layout, fit.point
    count = int(np.clip(layout.areas // _AREAS_PER_INFLUENTIAL, 1, MOST_INFLUENTIAL))
    left_out = np.isin(layout.area, np.argsort(-np.bincount(layout.area, _influence(fit, columns)))[:count])
    if (count := left_out.sum()) <= _MOST_OWN_COEFFICIENTS:
        # A coefficient of its own takes a row out of the fit too, and needs no new factorisation.
        own = np.zeros((len(left_out), count))
        own[left_out] = np.eye(count)
        return _solved(fit, columns, point.working, beside=own)
    weights = np.where(left_out, _LEFT_OUT_WEIGHT, point.working.weights)
    return _solved(fit, columns, Working(point.prior, point.eta, point.dual, weights), counted=~left_out)


def _influence(fit: PlainFit, columns: np.ndarray) -> np.ndarray:
    """How far the covariate's z falls if each row is left out, by the deletion formulas of least squares."""
    point, support = fit.point, fit.support
    whitened, spread = fit.expansion.whitened[:, support], fit.expansion.covariance(support)
    own, weights = columns[support], point.working.weights
    # A curve is judged along its own fitted shape.
    direction = np.zeros(len(own))
    direction[own] = np.linalg.pinv(spread[np.ix_(own, own)]) @ point.beta[columns]
    effect, variance = direction @ point.beta[support], max(direction @ spread @ direction, 1e-300)
    pull = whitened @ spread @ direction
    unexplained = weights * (1 - weights * point.inverse_terms[0]) - (whitened @ spread * whitened).sum(
        axis=1
    )
    unexplained = np.maximum(unexplained, _LEFT_OUT_WEIGHT)
    without = (effect - pull * (point.dual + point.skew[1]) / unexplained) / np.sqrt(
        variance + pull**2 / unexplained
    )
    return effect / np.sqrt(variance) - without


def _solved(
    fit: PlainFit,
    columns: np.ndarray,
    working: Working,
    beside: np.ndarray | None = None,
    counted: np.ndarray | bool = True,
) -> Estimates:
    """One Newton step from the fit, with more columns `beside` the model's, or with only the `counted` rows."""
    point, support = fit.point, fit.support
    design = fit.problem.design[:, support]
    if beside is not None:
        design = np.column_stack([design, beside])
    data = point.working.weights * point.effect + point.dual + point.determinant_pull
    information = working.gram(design)
    spread = covariance(information + _RIDGE * information.diagonal().max() * np.eye(len(information)))
    step = spread @ (working.solve(data * counted)[1] @ design)
    return fit.corrected(columns, support, point.beta[support] + step[: support.sum()], spread)
