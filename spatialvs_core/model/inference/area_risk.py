"""How uncertain each area's log mean count is.

Taking the selected covariates and the estimated theta as known gives intervals that are too narrow. The spread
is therefore averaged over theta with a weak prior, and includes the bias that leaving covariates out may cause.
"""

from contextlib import suppress

import numpy as np

from ..laplace.likelihood import NumericalError, Point
from ..laplace.optimise import ROUGH, SEARCH, Penalty, maximise
from ..methods.search import Expansion
from ..problem import Problem

# Each entry of log theta is normal about its typical value: 95% of the prior is within a factor of 50.
_PRIOR_SD = 2.0
# The three-point Gauss-Hermite rule, used along each axis of theta's posterior.
_NODE, _NODE_WEIGHT = np.sqrt(3), 1 / 6
_WIDE_SD, _COUNT_MARGIN = 3.0, 10.0


def log_mean_and_sd(problem: Problem, fitted: Point) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each area's log mean under the fit, and the root mean squared error of that value."""
    centre = fitted.eta + fitted.skew[0]
    selected = (fitted.beta != 0) | ~problem.selectable
    both = np.array([selected, selected | (not problem.wide)])
    error = np.zeros(len(centre))
    for expansion, weight in zip(*_theta_quadrature(problem, fitted, selected), strict=True):
        (mean, full_mean), (variance, full_variance) = conditional_moments(expansion, both)
        # As in Mallows's Cp: the two means differ by the selection's bias, and by noise of known variance.
        squared_bias = np.maximum((full_mean - mean) ** 2 - (full_variance - variance), 0)
        error += weight * (variance + squared_bias + (mean - centre) ** 2)
    # Where a category has no cases the normal approximation has no upper limit, but the area's count gives one.
    widest = np.maximum((np.log(problem.cases + _COUNT_MARGIN) - centre) / 2, _WIDE_SD)
    return centre, np.minimum(np.sqrt(error), widest)


def conditional_moments(expansion: Expansion, supports: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and variance of eta given theta, a row for each set of coefficients, which move it by X - P W X."""
    point, working = expansion.point, expansion.point.working
    used = supports.any(axis=0) | (point.beta != 0)
    moves = point.model.design[:, used].copy()
    for column in moves.T:
        column -= working.solve(working.weights * column)[0]
    means = point.eta + point.skew[0] + (expansion.best_on(supports) - point.beta)[:, used] @ moves.T
    from_beta = []
    for support in supports:
        own = moves[:, support[used]]
        from_beta.append(((own @ expansion.covariance(support)) * own).sum(axis=1))
    return means, np.maximum(point.inverse_terms[0] + from_beta, 1e-12)


def _theta_quadrature(
    problem: Problem, fitted: Point, support: np.ndarray
) -> tuple[list[Expansion], np.ndarray]:
    """Points about the posterior mode of theta, weighted by the posterior over its normal approximation."""
    model, typical = problem.quick_model, problem.quick_model.effects.typical()
    zeros = np.zeros(len(support))
    prior = Penalty(zeros, zeros, typical, _PRIOR_SD**-2)
    theta = np.clip(np.clip(fitted.theta, typical - 2 * _PRIOR_SD, typical + 2 * _PRIOR_SD), *model.bounds)
    mode = maximise(Point(model, fitted.beta, theta, fitted, SEARCH.mode), support, ROUGH, prior).point
    curvatures, axes = np.linalg.eigh(mode.information(np.empty(0, int)) + np.eye(len(theta)) / _PRIOR_SD**2)

    points, log_weights = [mode], [np.log(max(1 - 2 * len(theta) * _NODE_WEIGHT, 1e-9))]
    for shift in (axes * _NODE / np.sqrt(curvatures)).T:
        for node in (mode.theta + shift, mode.theta - shift):
            with suppress(NumericalError):  # Such a point has no posterior weight.
                points.append(Point(model, mode.beta, np.clip(node, *model.bounds), mode, SEARCH.mode))
                log_weights.append(np.log(_NODE_WEIGHT) + _NODE**2 / 2)
    expansions = [Expansion(point) for point in points]
    # The determinant integrates beta out, as in REML; without it sigma² is too small.
    posterior = np.array(
        [
            point.log_likelihood
            - prior(point.beta, point.theta)
            - np.log(np.linalg.eigvalsh(expansion.hessian[np.ix_(support, support)]).clip(1e-12)).sum() / 2
            for point, expansion in zip(points, expansions, strict=True)
        ]
    )
    weights = np.exp(log_weights + posterior - posterior.max())
    return expansions, weights / weights.sum()
