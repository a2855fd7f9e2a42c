"""apl: the minimiser of the penalised Laplace likelihood, tuned by the criterion. lasso is its first stage."""

import numpy as np

from ..laplace import quadratic
from ..laplace.likelihood import Model
from ..laplace.optimise import FINAL, Optimum
from ..laplace.penalty import Penalty
from . import penalties
from .finish import polish
from .search import Expansion, Search, Selection, Stage

# Grid points are solved exactly while their predicted criterion is within this of the best one found.
_MARGIN = 2.0
_MOST_SOLVES = 30


def select(search: Search) -> Selection:
    weights = penalties.first_weights(search)
    first, first_optimum = _search_stage(search, 0, weights, penalties.LAMBDA2)
    second, optimum = _search_stage(
        search, 1, penalties.adaptive_weights(search, first_optimum.beta), penalties.LAMBDA2
    )

    def finish(model: Model) -> Optimum:
        first_stage = polish(
            model, first_optimum, search.everything, FINAL, Penalty.elastic_net(weights, *first.tuning)
        )
        penalty = Penalty.elastic_net(penalties.adaptive_weights(search, first_stage.beta), *second.tuning)
        return polish(model, optimum, search.everything, FINAL, penalty)

    return Selection(optimum, finish, [first, second])


def select_lasso(search: Search) -> Selection:
    weights = penalties.first_weights(search)
    stage, optimum = _search_stage(search, 0, weights, (1.0,))
    penalty = Penalty.elastic_net(weights, *stage.tuning)
    return Selection(
        optimum, lambda model: polish(model, optimum, search.everything, FINAL, penalty), [stage]
    )


def _search_stage(
    search: Search, stage: int, weights: np.ndarray, lambda2: tuple[float, ...]
) -> tuple[Stage, Optimum]:
    """Predict the whole grid from an expansion about the best solution so far, and solve the contenders."""
    expansion = search.expansion
    pairs = penalties.tuning_grid(search, stage, weights, expansion.hessian, expansion.linear, lambda2)
    betas, criteria = _predict(search, expansion, weights, pairs)
    solved: dict[int, Optimum] = {}
    best = index = int(np.argmin(criteria))
    while len(solved) < _MOST_SOLVES:
        penalty = Penalty.elastic_net(weights, *pairs[index])
        solved[index] = search.refit(np.nan_to_num(betas[index]), search.everything, expansion.point, penalty)
        if index == best or search.score(solved[index]) < criteria[best]:
            best, expansion = index, Expansion(solved[index].point)
            betas, criteria = _predict(search, expansion, weights, pairs)
        for done, optimum in solved.items():
            betas[done], criteria[done] = optimum.beta, search.score(optimum)
        contenders = [int(at) for at in np.argsort(criteria) if criteria[at] < criteria[best] + _MARGIN]
        # The sparsest point always contends: with the covariates gone, theta may move too far to predict.
        contenders.append(int(np.argmin(np.count_nonzero(betas, axis=1))))
        if not (waiting := [at for at in contenders if at not in solved]):
            break
        index = waiting[0]
    return Stage(pairs, betas, criteria, best), solved[best]


def _predict(
    search: Search, expansion: Expansion, weights: np.ndarray, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    betas = quadratic.path(expansion.hessian, expansion.linear, weights, pairs, search.problem.largest_model)
    return betas, search.criterion(expansion.log_likelihood(betas), betas)
