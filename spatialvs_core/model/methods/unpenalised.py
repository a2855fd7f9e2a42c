"""The full model, and selection from it by Wald tests."""

import numpy as np
from scipy.special import ndtri

from ..laplace.optimise import Optimum
from .finish import final_refit
from .search import Expansion, Search, Selection

_CRITICAL_Z = float(ndtri(1 - 0.05 / 2))


def keep_all(search: Search) -> Selection:
    return _selection(search, search.full_fit, search.everything)


def by_p_value(search: Search) -> Selection:
    """Keep the covariates that are significant at 5% in the full model, and refit."""
    expansion = search.expansion
    support = _wald_z(search, search.full_fit, expansion, search.everything) > _CRITICAL_Z
    return _selection(
        search, search.refit(expansion.best_on(support[None])[0], support, expansion.point), support
    )


def backward(search: Search) -> Selection:
    """Drop the least significant covariate and refit, until all are significant at 5%."""
    optimum, expansion, support = search.full_fit, search.expansion, search.everything.copy()
    while (z := _wald_z(search, optimum, expansion, support)).min(
        where=support, initial=np.inf
    ) <= _CRITICAL_Z:
        support[np.argmin(np.where(support, z, np.inf))] = False
        optimum = search.refit(expansion.best_on(support[None])[0], support, expansion.point)
        expansion = Expansion(optimum.point)
    return _selection(search, optimum, support)


def _wald_z(search: Search, optimum: Optimum, expansion: Expansion, support: np.ndarray) -> np.ndarray:
    """|z| of each coefficient in the model; infinite for those that are always kept."""
    z = np.zeros(len(support))
    z[support] = np.abs(optimum.beta[support]) / np.sqrt(expansion.covariance(support).diagonal())
    return np.where(search.selectable, z, np.inf)


def _selection(search: Search, optimum: Optimum, support: np.ndarray) -> Selection:
    return Selection(optimum, lambda model: final_refit(search.problem, model, optimum, support))
