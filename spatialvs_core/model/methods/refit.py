"""apl-refit: the adaptive elastic net proposes sets of covariates, and each is judged without a penalty."""

import numpy as np

from ..laplace import quadratic
from ..laplace.likelihood import Model
from ..laplace.optimise import FINAL_REFIT, SEARCH, Optimum, Precision
from . import grid
from .search import Expansion, Search, Selection, Stage, polish

# A set is refitted if its predicted criterion is within reach of the best: a fixed margin, and a share of the
# deviance between the two, because the prediction holds theta fixed.
_MARGIN, _MARGIN_SHARE = 0.3, 0.15
_MOST_REFITS = 40
# Sets this close to the best are told apart under the finer model.
_PHOTO_FINISH, _MOST_FINALISTS = 1.0, 3
_MOST_SWAPS = 2_000
# The promised gain is added, and is right to about a tenth of itself.
_HASTY = Precision(0.3, 1e-2)


def select(search: Search) -> Selection:
    options = search.options
    roam = not (options.tuning or options.lambda1)
    stages = _propose(search, search.expansion)
    proposals = _supports(search, stages if roam else stages[1:])
    clear = _clear_winner(search, proposals) if roam and search.hasty else None
    fits = [clear] if clear else _refit_best(search, proposals, search.expansion, roam)
    if search.problem.wide:
        # The first proposals came from the empty model, in which the area effect hides the covariates'.
        expansion = Expansion(min(fits, key=search.score).point)
        stages = _propose(search, expansion)
        fits += _refit_best(search, _supports(search, stages if roam else stages[1:]), expansion, roam)
    fits.sort(key=search.score)
    finalists = [
        fit for fit in fits[:_MOST_FINALISTS] if search.score(fit) <= search.score(fits[0]) + _PHOTO_FINISH
    ]

    def finish(model: Model) -> Optimum:
        return min((polish(model, fit, fit.beta != 0, FINAL_REFIT) for fit in finalists), key=search.score)

    return Selection(fits[0], finish, stages)


def _propose(search: Search, expansion: Expansion) -> list[Stage]:
    """Both stages on the expansion. The second is scored as its sets would be after a refit."""
    hessian, linear, largest = expansion.hessian, expansion.linear, search.problem.largest_model
    weights, stages = grid.first_weights(search), []
    for stage in range(2):
        pairs = grid.tuning_grid(search, stage, weights, hessian, linear)
        betas = quadratic.path(hessian, linear, weights, pairs, largest)
        judged = expansion.best_on(betas != 0) if stage else betas
        criteria = search.criterion(expansion.log_likelihood(judged), judged)
        stages.append(Stage(pairs, betas, criteria, int(np.argmin(criteria))))
        weights = grid.adaptive_weights(search, np.nan_to_num(betas[stages[-1].chosen]))
    return stages


def _supports(search: Search, stages: list[Stage]) -> np.ndarray:
    """The distinct sets on the paths or, if all are too large, the smallest possible one."""
    kept = ~search.selectable
    found = np.concatenate([stage.coefficients[np.isfinite(stage.criteria)] != 0 for stage in stages])
    choices = search.problem.choices
    found = (found @ choices.T) @ choices | kept  # A curve is in or out as a whole.
    return np.array(list({row.tobytes(): row for row in found}.values()) or [kept])


def _clear_winner(search: Search, proposals: np.ndarray) -> Optimum | None:
    """The set that the full model's expansion predicts to be best, unless another is within reach of it."""
    expansion, pilot = search.expansion, search.pilot
    best = _descend(search, expansion, proposals[np.argmin(_predict(search, expansion, proposals)[1])])
    rivals = np.concatenate(
        [proposals[(proposals != best).any(axis=1)], _neighbours(search, expansion, best)]
    )
    betas, criteria = _predict(search, expansion, np.concatenate([best[None], rivals]))
    likelihoods = expansion.log_likelihood(betas)
    if (criteria < criteria[0] + _reach(search, 2 * np.abs(likelihoods - likelihoods[0])))[1:].any():
        return None
    return Optimum(betas[0], pilot.theta, likelihoods[0], pilot.point, pilot.converged)


def _reach(search: Search, deviance: np.ndarray) -> np.ndarray:
    return _MARGIN + _MARGIN_SHARE * np.minimum(deviance, 4 * search.charge)


def _refit_best(search: Search, proposals: np.ndarray, expansion: Expansion, roam: bool) -> list[Optimum]:
    """Refit the most promising set, expand the likelihood there, and go on while another set is within reach."""
    tried: set[bytes] = set()
    fits: list[Optimum] = []
    best: Optimum | None = None
    candidates = proposals
    if roam:
        start = proposals[np.argmin(_predict(search, expansion, proposals)[1])]
        candidates = _descend(search, expansion, start)[None]
    while len(tried) < _MOST_REFITS:
        betas, criteria = _predict(search, expansion, candidates)
        reach = np.ones(len(criteria), bool)
        if best:
            deviance = 2 * np.abs(expansion.log_likelihood(betas) - best.log_likelihood)
            reach = criteria < search.score(best) + _reach(search, deviance)
        untried = [index for index in np.flatnonzero(reach) if candidates[index].tobytes() not in tried]
        if not untried:
            break
        index = min(untried, key=criteria.__getitem__)
        support = candidates[index]
        tried.add(support.tobytes())
        fit = search.refit(
            betas[index], support, expansion.point, precision=_HASTY if search.hasty else SEARCH
        )
        fits = sorted([*fits, fit], key=search.score)[:_MOST_FINALISTS]  # Each holds a factorisation.
        if best is None or search.score(fit) < search.score(best):
            best, expansion = fit, search.expand(fit.point)
            candidates = (
                np.concatenate([proposals, _neighbours(search, expansion, support)]) if roam else proposals
            )
    return fits


def _predict(search: Search, expansion: Expansion, supports: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    betas = expansion.best_on(supports)
    return betas, search.criterion(expansion.log_likelihood(betas), betas)


def _descend(search: Search, expansion: Expansion, support: np.ndarray) -> np.ndarray:
    """Move to the best neighbouring set for as long as the predicted criterion falls."""
    for _ in range(len(support) + 1):
        around = np.concatenate([support[None], _neighbours(search, expansion, support)])
        step = np.argmin(_predict(search, expansion, around)[1])
        if step == 0:
            break
        support = around[step]
    return support


def _neighbours(search: Search, expansion: Expansion, support: np.ndarray) -> np.ndarray:
    """The sets with one covariate added, dropped or swapped.

    A penalty path passes over these when correlated covariates have effects of opposite sign.
    """
    flips = search.problem.choices
    inside, outside = np.flatnonzero(flips @ support), np.flatnonzero(~(flips @ support))
    dropped, added = (pairs.ravel() for pairs in np.meshgrid(inside, outside))
    if len(dropped) > _MOST_SWAPS:  # Swap only the most alike.
        leading = flips.argmax(axis=1)
        hessian = expansion.hessian[np.ix_(leading, leading)]
        likeness = hessian[dropped, added] ** 2 / (hessian.diagonal()[dropped] * hessian.diagonal()[added])
        closest = np.argsort(-likeness)[:_MOST_SWAPS]
        dropped, added = dropped[closest], added[closest]
    return support ^ np.concatenate([flips, flips[dropped] | flips[added]])
