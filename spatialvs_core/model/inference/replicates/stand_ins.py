"""Which unselected covariates could carry a selected one's association instead."""

import numpy as np
import pandas as pd

from ...laplace.expansion import Expansion
from ...problem import Problem

_LIKE_CORRELATION = 0.3
# The data favour the selected term over a rival by less than 20 to 1.
_RIVAL_DEVIANCE = 6.0
# A stand-in is selected this much more often when the term is not.
_STAND_IN_LIFT = 0.25


def _like_pairs(problem: Problem, chosen: np.ndarray) -> list[tuple[int, int]]:
    """A selected and an unselected choice whose covariates are correlated."""
    columns = problem.design[:, problem.choices.argmax(axis=1)]
    taken, centred = problem.choices @ chosen, columns - columns.mean(axis=0)
    like = np.abs(centred[:, taken].T @ centred) >= _LIKE_CORRELATION * (len(centred) - 1)
    return [(np.flatnonzero(taken)[term], other) for term, other in np.argwhere(like & ~taken)]


def rivals(problem: Problem, here: Expansion) -> pd.DataFrame:
    """The table `Fit.rivals`, from the likelihood with theta held."""
    chosen, choices = problem.support(here.point.beta), problem.choices
    pairs, leading = _like_pairs(problem, chosen), choices.argmax(axis=1)
    swaps = np.array([chosen, *(chosen ^ choices[term] ^ choices[other] for term, other in pairs)])
    own, *swapped = here.log_likelihood(here.best_on(swaps))
    found = [
        (problem.names[leading[term]], problem.names[leading[other]], 2 * (own - value))
        for (term, other), value in zip(pairs, swapped, strict=True)
        if 2 * (own - value) < _RIVAL_DEVIANCE
    ]
    return pd.DataFrame(sorted(found, key=lambda row: row[2]), columns=["term", "rival", "deviance"])


def stand_ins(problem: Problem, chosen: np.ndarray, again: np.ndarray) -> pd.DataFrame:
    """The table `Fit.stand_ins`: like terms that replicates choose when they drop a term, and seldom otherwise."""
    leading, found = problem.choices.argmax(axis=1), []
    for term, other in leading[np.array(_like_pairs(problem, chosen), int).reshape(-1, 2)]:
        if not (kept := again[:, term]).all():
            share = again[~kept, other].mean()
            if share - (again[kept, other].mean() if kept.any() else 0) >= _STAND_IN_LIFT:
                found.append((problem.names[term], problem.names[other], share))
    return pd.DataFrame(sorted(found, key=lambda row: -row[2]), columns=["term", "stand_in", "share"])
