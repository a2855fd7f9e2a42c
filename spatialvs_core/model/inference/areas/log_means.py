"""How uncertain each area's log mean count is.

Taking the selected covariates and the estimated theta as known gives intervals that are too narrow. The spread
is therefore averaged over theta with a weak prior, and includes the bias that leaving covariates out may cause.
In a large study theta is known well enough for the first-order term to do.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...laplace.expansion import Expansion
from ...laplace.likelihood import NumericalError, Point
from ...laplace.optimise import SEARCH, Precision, maximise
from ...laplace.penalty import Penalty
from ...problem import Problem
from ..small_sample import PRIOR_SD, theta_precision

# The three-point Gauss-Hermite rule, used along each axis of theta's posterior.
_NODE, _NODE_WEIGHT = np.sqrt(3), 1 / 6
# Within a fifth of a standard deviation. Any looser, and the intervals depend on where the search for it began.
_POSTERIOR_MODE = Precision(0.02, SEARCH.mode)
_WIDE_SD, _COUNT_MARGIN = 3.0, 10.0
# How a pattern evolves is learnt slowly, so a study over time must be much larger before theta is known.
# One with seasons has many periods to learn it from.
_MOST_AVERAGED_ROWS_OVER_TIME = 5_000


class OverTheta(NamedTuple):
    """Values of theta to average over, and columns F such that F F' is whatever covariance they leave out."""

    expansions: list[Expansion]
    weights: np.ndarray
    errors: np.ndarray


def over_theta(problem: Problem, fitted: Point, here: Expansion) -> OverTheta:
    """The values of theta over which each area's uncertainty is averaged.

    `here` is the expansion about the estimate `fitted`, under the quick model.
    """
    rows, layout = len(problem.cases), problem.layout
    if problem.large and (layout.time is None or layout.seasons or rows > _MOST_AVERAGED_ROWS_OVER_TIME):
        return OverTheta([here], np.ones(1), theta_errors(here.point))
    selected = problem.support(fitted.beta)
    return OverTheta(*_theta_quadrature(problem, fitted, selected), np.empty((rows, 0)))


def log_mean_and_sd(
    problem: Problem, fitted: Point, here: Expansion, nodes: OverTheta
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each area's log mean under the fit, and the root mean squared error of that value."""
    centre = fitted.eta + (here.point if problem.large else fitted).skew[0]
    selected = problem.support(fitted.beta)
    both = np.array([selected, selected | (not problem.wide)])
    error = (nodes.errors**2).sum(axis=1)
    for expansion, weight in zip(nodes.expansions, nodes.weights, strict=True):
        (mean, full_mean), (variance, full_variance) = conditional_moments(expansion, both)
        # As in Mallows's Cp: the two means differ by the selection's bias, and by noise of known variance.
        squared_bias = np.maximum((full_mean - mean) ** 2 - (full_variance - variance), 0)
        error += weight * (variance + squared_bias + (mean - centre) ** 2)
    # Where a category has no cases the normal approximation has no upper limit, but the area's count gives one.
    widest = np.maximum((np.log(problem.rough_cases + _COUNT_MARGIN) - centre) / 2, _WIDE_SD)
    return centre, np.minimum(np.sqrt(error), widest)


def beta_errors(expansion: Expansion, support: np.ndarray) -> np.ndarray:
    """F, such that estimating these coefficients adds F F' to the covariance of the log means."""
    values, vectors = np.linalg.eigh(expansion.covariance(support))
    return expansion.moves[:, support] @ (vectors * np.sqrt(values.clip(0)))


def shared_errors(problem: Problem, expansion: Expansion, log_mean: np.ndarray) -> np.ndarray:
    """`beta_errors` at one value of theta, and as a last column how far the log means there are from `log_mean`."""
    point, chosen = expansion.point, problem.support(expansion.point.beta)
    moved = expansion.moves @ (expansion.best_on(chosen[None])[0] - point.beta)
    return np.column_stack([beta_errors(expansion, chosen), point.eta + point.skew[0] + moved - log_mean])


def theta_errors(point: Point) -> np.ndarray:
    """How far one standard deviation along each axis of theta moves the mode: (I - P W) dSigma a."""
    working = point.working
    moves = [direction - working.solve(working.weights * direction)[0] for direction in point.all_directions]
    return np.transpose(moves) @ np.linalg.cholesky(np.linalg.inv(theta_precision(point)))


def conditional_moments(expansion: Expansion, supports: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and variance of eta given theta, a row for each set of coefficients, which move it by X - P W X."""
    point, moves = expansion.point, expansion.moves
    means = point.eta + point.skew[0] + (expansion.best_on(supports) - point.beta) @ moves.T
    from_beta = []
    for support in supports:
        own = moves[:, support]
        from_beta.append(((own @ expansion.covariance(support)) * own).sum(axis=1))
    return means, np.maximum(point.inverse_terms[0] + from_beta, 1e-12)


def _theta_quadrature(
    problem: Problem, fitted: Point, support: np.ndarray
) -> tuple[list[Expansion], np.ndarray]:
    """Points about the posterior mode of theta, weighted by the posterior over its normal approximation."""
    model, typical = problem.quick_model, problem.quick_model.effects.typical()
    zeros = np.zeros(len(support))
    prior = Penalty(zeros, zeros, typical, PRIOR_SD**-2)
    theta = np.clip(np.clip(fitted.theta, typical - 2 * PRIOR_SD, typical + 2 * PRIOR_SD), *model.bounds)
    mode = maximise(
        Point(model, fitted.beta, theta, fitted, SEARCH.mode), support, _POSTERIOR_MODE, prior
    ).point
    curvatures, axes = np.linalg.eigh(theta_precision(mode))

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
