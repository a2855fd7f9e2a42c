"""The last steps, from where a search stopped to the estimate that is reported."""

import numpy as np

from ..laplace.likelihood import Model, Point
from ..laplace.optimise import FINAL_REFIT, SEARCH, Optimum, Precision, maximise
from ..laplace.penalty import Penalty
from ..problem import Problem

_BEFORE_LAST_STEP, _LAST_MODE = Precision(0.2, 1e-2), 1e-5


def polish(
    model: Model, optimum: Optimum, support: np.ndarray, precision: Precision, penalty: Penalty | None = None
) -> Optimum:
    """Maximise the likelihood of `model`, starting at an optimum that a coarser model found."""
    start = Point(model, optimum.beta, optimum.theta, optimum.point, precision.mode)
    return maximise(start, support, precision, penalty)


def final_refit(problem: Problem, model: Model, optimum: Optimum, support: np.ndarray) -> Optimum:
    """The unpenalised estimate that is reported, under `model`, from the search's `optimum`.

    The gradient costs more than the value, so a large study takes its last step without checking the gradient there,
    unless the value falls. That can move the intercept by 0.015, so a model of version 1 does check, and keeps its
    numbers.
    """
    if not problem.large or problem.as_in_version_1:
        return polish(model, optimum, support, FINAL_REFIT)
    if model is not optimum.point.model:
        optimum = polish(model, optimum, support, _BEFORE_LAST_STEP)
    # Where it promises next to nothing, theta is held, so that the factorisation at hand serves.
    settled = optimum.log_likelihood - optimum.point.log_likelihood < SEARCH.gain
    theta = (optimum.point if settled else optimum).theta
    point = Point(model, optimum.beta, theta, optimum.point, _LAST_MODE, slack=SEARCH.gain)
    if point.log_likelihood < optimum.point.log_likelihood - _BEFORE_LAST_STEP.mode:
        # Along a flat ridge a step that promises little can be long, and overshoot.
        start = Point(model, optimum.point.beta, optimum.point.theta, optimum.point, _LAST_MODE)
        return maximise(start, support, Precision(SEARCH.gain, _LAST_MODE))
    return Optimum(point.beta, point.theta, point.log_likelihood, point, optimum.converged)
