"""Checks of a fit that can fail: of each covariate's shape and values, and of how the counts vary."""

import numpy as np
import pandas as pd

from ....notices import Notice
from ...errors import listed
from ...laplace.likelihood import Point
from ...problem import Problem
from .misfit import examine_misfit
from .outcomes import Advice, Examination, Outcome
from .residuals import leave_one_out
from .shapes import examine_shapes

__all__ = ["Advice", "Examination", "Outcome", "examine", "leave_one_out"]

_EXTREME_SHARE = 0.05


def examine(problem: Problem, point: Point) -> Examination:
    """Every check that applies to this model, at its estimate. Nothing is refitted."""
    left_out = leave_one_out(problem, point)
    shape_checks, shape_advice = examine_shapes(problem, point)
    misfit_checks, misfit_advice = examine_misfit(problem, point, left_out, _excused(problem, shape_advice))
    advice = shape_advice + misfit_advice
    return Examination(
        pd.DataFrame(shape_checks + misfit_checks, columns=Outcome._fields),
        pd.DataFrame(advice, columns=Advice._fields),
        left_out.residuals,
        [_notice(problem, each) for each in advice],
    )


def _excused(problem: Problem, advice: list[Advice]) -> np.ndarray:
    """The rows whose counts are not to be blamed: those at the extremes of a covariate that failed its check.

    Such a covariate spoils the predictions there, though the counts may be right.
    """
    excused = np.zeros(len(problem.cases), bool)
    for each in advice:
        line = problem.design[:, problem.names.index(each.covariate)]
        low, high = np.quantile(line, [_EXTREME_SHARE, 1 - _EXTREME_SHARE])
        excused |= (line < low) | (line > high)
        excused[each.rows] = True
    return excused


def _notice(problem: Problem, advice: Advice) -> Notice:
    names = dict.fromkeys(problem.labels[advice.rows])
    text = advice.text.format(advice.covariate)
    text = f"{text} Areas: {listed(names)}." if names else text
    return Notice(advice.kind, "advice", text, covariates=(advice.covariate,) if advice.covariate else ())
