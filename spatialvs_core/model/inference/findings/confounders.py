"""Which covariates an exposure must be adjusted for, by double selection.

Selection for the counts drops a weak cause, and an exposure that goes with it then takes its effect. So whatever
predicts the exposure is kept as well (Belloni, Chernozhukov and Hansen, 2014). Prediction is measured in
H = X' V⁻¹ X, which leaves out the part of each covariate that the area effects account for anyway.
"""

import numpy as np

from ...laplace.expansion import Expansion
from ...methods import Search
from ...problem import Problem

# A needless confounder costs a little width and a missed one costs a bias, so the charge is Akaike's. It rises to
# the log of the areas as the candidates come to half the areas, or chance alone would fill the model.
_LEAST_CHARGE, _CROWDED_SHARE = 2.0, 0.5
# Coefficients that are left for the covariates that predict the counts.
_ROOM_FOR_SELECTION = 2
_NOTHING_LEFT = 1e-9


def with_confounders(problem: Problem) -> Problem:
    """The problem with the predictors of its exposures always kept, so that the selection adds the counts'."""
    exposures = problem.columns_of(problem.options.exposure)
    if not exposures.any() or not problem.selectable.any() or problem.options.method == "full":
        return problem
    hessian = Expansion(Search(problem, problem.quick_model).empty_fit.point).hessian
    most = problem.largest_model - _ROOM_FOR_SELECTION
    return problem.keeping(adjustment_set(problem, hessian, exposures, ~problem.selectable, most))


def adjustment_set(
    problem: Problem, hessian: np.ndarray, exposures: np.ndarray, support: np.ndarray, most: int
) -> np.ndarray:
    """`support` with the predictors of the columns `exposures` added, the best first, up to `most` columns."""
    support, own = support.copy(), problem.sample_sizes
    sizes = np.minimum(own, own[exposures].max())
    crowding = np.minimum(len(problem.choices) / (_CROWDED_SHARE * sizes), 1.0)
    charges = np.maximum(_LEAST_CHARGE, crowding * np.log(sizes))
    while not support.all():
        explained = np.minimum(_share_explained(hessian, exposures, support), 1 - _NOTHING_LEFT)
        # Only the coefficients that are learnt from as few areas or periods use up their degrees of freedom.
        gains = -(sizes - (own[support] <= sizes[:, None]).sum(axis=1)) * np.log1p(-explained)
        has_room = problem.can_fit(support | np.eye(len(support), dtype=bool))
        best = int(np.argmax(np.where(has_room, gains - charges, -np.inf)))
        larger = support | problem.choices[problem.choices[:, best]].any(axis=0)
        if gains[best] < charges[best] or larger.sum() > most or not problem.can_fit(larger):
            break
        support = larger
    return support


def _share_explained(hessian: np.ndarray, exposures: np.ndarray, support: np.ndarray) -> np.ndarray:
    """Each column's greatest squared correlation with an exposure, given the other columns of `support`."""
    inverse = np.linalg.pinv(hessian[np.ix_(support, support)], hermitian=True)
    slopes = inverse @ hessian[support]
    left_over = hessian.diagonal() - (hessian[support] * slopes).sum(axis=0)
    own = exposures[support]
    shared = slopes[own] ** 2 / np.maximum(inverse.diagonal()[own, None], 1e-300)
    shares = shared / (shared + np.maximum(left_over, _NOTHING_LEFT * hessian.diagonal()) + 1e-300)
    return np.where(support, 0.0, shares.max(axis=0))
