"""Do the counts vary as the model says? Score tests against richer models, and leave-one-out tests."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ...laplace.likelihood import Point
from ...problem import Problem
from .added_effects import added_effects
from .outcomes import Advice, Outcome
from .residuals import LeaveOneOut

# A sound study meets several checks, so each is strict. A nugget's absence does most harm and is the least visible.
LEVELS = {
    "nugget": 0.05,
    "pattern": 0.02,
    "group": 0.02,
    "group-periods": 0.02,
    "zeros": 0.01,
    "counts": 0.01,
}
_MOST_NAMED = 5
_ZERO_SHARES = np.geomspace(0.002, 0.6, 10)

_TEXTS = {
    "nugget": "Counts vary from area to area more than the model allows, so intervals are too narrow and "
    "covariates may be selected by chance. Add a nugget.",
    "group": "Rates step up or down at the borders of larger units, such as {unit}, as they do when reporting "
    "differs between them. Covariates may be credited with those steps. Give each unit an effect, as a group.",
    "counts": "A few counts are far from what the other areas and the covariates predict. Check their cases and "
    "populations. If they are right, look for a local cause, and compare a run that leaves those areas out.",
}


def examine_misfit(
    problem: Problem, point: Point, left_out: LeaveOneOut, excused: np.ndarray
) -> tuple[list[Outcome], list[Advice]]:
    """Run those checks of the counts that this model could fail. The `excused` rows are not blamed."""
    p_values = added_effects(problem, point)
    if (problem.cases == 0).any():
        p_values["zeros"] = _excess_zeros(left_out)
    chances = 2 * len(problem.cases) * np.exp(np.minimum(left_out.log_at_most, left_out.log_at_least))
    chances[excused] = 1.0
    p_values["counts"] = min(float(chances.min()), 1.0)
    farthest = np.argsort(chances)[:_MOST_NAMED]
    rows = {"counts": farthest[chances[farthest] < LEVELS["counts"]].tolist()}
    outcomes = [Outcome(check, p_value, p_value < LEVELS[check]) for check, p_value in p_values.items()]
    return outcomes, [
        Advice(check, "", rows.get(check, []), p_value, _text(problem, check))
        for check, p_value, flagged in outcomes
        if flagged and check in _TEXTS
    ]


def _text(problem: Problem, check: str) -> str:
    """The sentence that advises an added effect.

    Its example is the unit with the most areas, which says nothing of that unit's counts.
    """
    if check != "group":
        return _TEXTS[check]
    example = str(pd.Series(problem.larger_units).value_counts().idxmax())
    return _TEXTS[check].format(unit=example.replace("{", "{{").replace("}", "}}"))


def _excess_zeros(left_out: LeaveOneOut) -> float:
    """The likelihood ratio for a share of rows that report nothing, whatever their risk."""
    zero = left_out.cases == 0
    surprise = np.exp(np.minimum(-left_out.log_at_most[zero], 50))
    shares = _ZERO_SHARES
    gains = np.log1p(np.outer(shares, surprise - 1)).sum(axis=1) + (~zero).sum() * np.log1p(-shares)
    return float(ndtr(-np.sqrt(2 * gains.max()))) if gains.max() > 0 else 1.0
