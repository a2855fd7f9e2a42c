"""apl-refit: the adaptive elastic net proposes sets of covariates, and each is judged without a penalty."""

from collections.abc import Iterator

import numpy as np

from ..laplace import quadratic
from ..laplace.likelihood import Model
from ..laplace.optimise import SEARCH, Optimum, Precision
from . import penalties
from .finish import final_refit
from .search import Expansion, Search, Selection, Stage

# A set is refitted if its predicted criterion is within reach of the best: a fixed margin, and a share of the
# deviance between the two, because the prediction holds theta fixed.
_MARGIN, _MARGIN_SHARE = 0.3, 0.15
_MOST_REFITS = 40
# Sets this close to the best are told apart under the finer model.
_NEAR_TIE, _MOST_FINALISTS = 1.0, 3
_MOST_SWAPS = 2_000
# Two fits of one set whose criteria are this close have found the same peak of the likelihood.
_SAME_PEAK = 0.1
# A covariate needs no refit without it if it is predicted to lead by this share of its charge.
_SAFE_LEAD = 0.5
# A quick refit stops early and adds the gain that its next step predicts, which is right to about a tenth.
_QUICK_REFIT = Precision(0.3, 1e-2)


def select(search: Search) -> Selection:
    """The set of covariates whose unpenalised fit has the best criterion, of those that the search reaches."""
    options = search.options
    # A user who fixes the penalties gets only the sets that those penalties propose.
    off_paths = not (options.tuning or options.lambda1)
    stages = _propose(search, search.expansion)
    proposals = _supports(search, stages if off_paths else stages[1:])
    refits = _Refits(search, off_paths)
    if clear := _clear_winner(search, proposals) if off_paths and search.is_quick_replicate else None:
        refits.record(clear, search.problem.support(clear.beta))
    else:
        refits.explore(proposals, search.expansion)
    if search.problem.wide:
        # The first proposals came from the empty model, in which the area effect hides the covariates'.
        expansion = Expansion(refits.best.point)
        stages = _propose(search, expansion)
        proposals = _supports(search, stages if off_paths else stages[1:])
        refits.explore(proposals, expansion)
    if off_paths and search.thorough and search.selectable.any():
        refits.test_the_winner(proposals)
    finalists = refits.finalists()

    def finish(model: Model) -> Optimum:
        fits = (final_refit(search.problem, model, fit, fit.beta != 0) for fit in finalists)
        return min(fits, key=search.score)

    return Selection(refits.best, finish, stages)


class _Refits:
    """The sets that have been refitted, and the best few fits. `off_paths` lets in sets that no penalty proposed."""

    def __init__(self, search: Search, off_paths: bool) -> None:
        self._search, self._off_paths = search, off_paths
        self._fits: list[Optimum] = []
        self._scores: dict[bytes, float] = {}

    @property
    def best(self) -> Optimum:
        return self._fits[0]

    def finalists(self) -> list[Optimum]:
        """The fits that are too close to the best to be told from it by the search's model."""
        score = self._search.score
        return [fit for fit in self._fits if score(fit) <= score(self.best) + _NEAR_TIE]

    def record(self, fit: Optimum, support: np.ndarray) -> bool:
        """Record a fit of a set, and say whether it takes the lead."""
        search, key = self._search, support.tobytes()
        leads = key in self._scores and self._scores[key] == search.score(self.best)
        # A model of version 1 keeps its estimates, unless another peak of the likelihood is clearly higher.
        margin = _NEAR_TIE if leads and search.problem.as_in_version_1 else _SAME_PEAK
        if key in self._scores and not search.score(fit) < self._scores[key] - margin:
            return False
        self._scores[key] = search.score(fit)
        others = [other for other in self._fits if (search.problem.support(other.beta) != support).any()]
        self._fits = sorted([*others, fit], key=search.score)[:_MOST_FINALISTS]  # Each holds a factorisation.
        return self.best is fit

    def explore(self, proposals: np.ndarray, expansion: Expansion) -> None:
        """Refit the most promising set, expand the likelihood at each new best, and go on while a set is in reach."""
        search, candidates = self._search, proposals
        if self._off_paths:
            candidates = _descend_from_best(search, expansion, proposals)[None]
        tried: set[bytes] = set()
        while len(tried) < _MOST_REFITS:
            betas, criteria = _predict(search, expansion, candidates)
            hopeful = [
                index
                for index in np.flatnonzero(self._in_reach(expansion, betas, criteria))
                if (key := candidates[index].tobytes()) not in tried
                and (key not in self._scores or criteria[index] < self._scores[key] - _SAME_PEAK)
            ]
            if not hopeful:
                return
            index = min(hopeful, key=criteria.__getitem__)
            support = candidates[index]
            tried.add(support.tobytes())
            precision = _QUICK_REFIT if search.is_quick_replicate else SEARCH
            if self.record(
                search.refit(betas[index], support, expansion.point, precision=precision), support
            ):
                expansion = search.expand(self.best.point)
                if self._off_paths:
                    candidates = np.concatenate([proposals, _neighbours(search, expansion, support)])

    def _in_reach(self, expansion: Expansion, betas: np.ndarray, criteria: np.ndarray) -> np.ndarray:
        """Which of these predicted fits are close enough to the best that a refit might beat it."""
        if not self._fits:
            return np.ones(len(criteria), bool)
        deviance = 2 * np.abs(expansion.log_likelihood(betas) - self.best.log_likelihood)
        return criteria < self._search.score(self.best) + _reach(self._search, deviance)

    def test_the_winner(self, proposals: np.ndarray) -> None:
        """Make the winner beat the empty model, and itself without any one covariate.

        The search so far took theta from the full model. Many covariates can soak up a spatial pattern between
        them, and leave theta on a low peak that no refit climbs out of. The empty model, fitted from scratch,
        has all of the pattern in its theta, so these refits start from there too.
        """
        search = self._search
        self.record(search.empty_fit, ~search.selectable)
        empty = Expansion(search.empty_fit.point)
        self.explore(proposals, empty)
        while any(self.record(*refitted) for refitted in self._rival_fits(empty)):
            self.explore(search.problem.support(self.best.beta)[None], search.expand(self.best.point))

    def _rival_fits(self, empty: Expansion) -> Iterator[tuple[Optimum, np.ndarray]]:
        """Refits of the winner, and of the winner without each covariate that it might do without."""
        search, problem = self._search, self._search.problem
        winner, support = search.expand(self.best.point), problem.support(self.best.beta)
        if not (taken := problem.choices[problem.choices @ support]).size:
            return
        if not (problem.large and search.model.effects.is_interior(self.best.theta)):
            yield search.refit(empty.best_on(support[None])[0], support, empty.point), support
        sets = np.concatenate([support[None], support ^ taken])
        # With theta held, the winner's variances overstate what a covariate gains, and the empty model's understate it.
        criteria = np.array([_predict(search, expansion, sets)[1] for expansion in (winner, empty)])
        doubtful = (criteria[:, 1:] - criteria[:, :1]).min(axis=0) < _SAFE_LEAD * search.charge
        for smaller in sets[1:][doubtful]:
            for start in (winner, empty):
                if start is empty or smaller.tobytes() not in self._scores:
                    yield self._refit_rival(smaller, start), smaller

    def _refit_rival(self, support: np.ndarray, start: Expansion) -> Optimum:
        """Refit a set that matters only if it comes near the best. A large study's climb shows that early."""
        search, precision = self._search, SEARCH
        if search.problem.large:
            to_beat = search.lowest_to_win(search.score(self.best) + _NEAR_TIE, support)
            precision = SEARCH._replace(to_beat=to_beat)
        return search.refit(start.best_on(support[None])[0], support, start.point, precision=precision)


def predicted_best(search: Search, expansion: Expansion) -> np.ndarray:
    """The set that the search would take if theta were held where it is in `expansion`."""
    return _descend_from_best(search, expansion, _supports(search, _propose(search, expansion)))


def _descend_from_best(search: Search, expansion: Expansion, proposals: np.ndarray) -> np.ndarray:
    """Start at the proposal with the best predicted criterion, and improve it one covariate at a time."""
    return _descend(search, expansion, proposals[np.argmin(_predict(search, expansion, proposals)[1])])


def _propose(search: Search, expansion: Expansion) -> list[Stage]:
    """The penalty paths of the elastic net and of the adaptive elastic net, solved on the expansion.

    The second is scored as its sets would be after a refit.
    """
    hessian, linear, largest = expansion.hessian, expansion.linear, search.problem.largest_model
    weights, stages = penalties.first_weights(search), []
    for stage in range(2):
        pairs = penalties.tuning_grid(search, stage, weights, hessian, linear)
        betas = quadratic.path(hessian, linear, weights, pairs, largest)
        judged = expansion.best_on(betas != 0) if stage else betas
        criteria = search.criterion(expansion.log_likelihood(judged), judged)
        stages.append(Stage(pairs, betas, criteria, int(np.argmin(criteria))))
        weights = penalties.adaptive_weights(search, np.nan_to_num(betas[stages[-1].chosen]))
    return stages


def _supports(search: Search, stages: list[Stage]) -> np.ndarray:
    """The distinct sets on the paths or, if all are too large, the smallest possible one."""
    kept = ~search.selectable
    found = np.concatenate([stage.coefficients[np.isfinite(stage.criteria)] != 0 for stage in stages])
    choices = search.problem.choices
    is_new = np.ones(len(found), bool)  # Along a path most sets repeat the one before.
    is_new[1:] = (found[1:] != found[:-1]).any(axis=1)
    found = (found[is_new] @ choices.T) @ choices | kept  # A curve is in or out as a whole.
    return np.array(list({row.tobytes(): row for row in found}.values()) or [kept])


def _clear_winner(search: Search, proposals: np.ndarray) -> Optimum | None:
    """The set that the full model's expansion predicts to be best, unless another is within reach of it."""
    expansion, full = search.expansion, search.full_fit
    best = _descend_from_best(search, expansion, proposals)
    rivals = np.concatenate(
        [proposals[(proposals != best).any(axis=1)], _neighbours(search, expansion, best)]
    )
    betas, criteria = _predict(search, expansion, np.concatenate([best[None], rivals]))
    likelihoods = expansion.log_likelihood(betas)
    if (criteria < criteria[0] + _reach(search, 2 * np.abs(likelihoods - likelihoods[0])))[1:].any():
        return None
    return Optimum(betas[0], full.theta, likelihoods[0], full.point, full.converged)


def _reach(search: Search, deviance: np.ndarray) -> np.ndarray:
    """How far a predicted criterion may be wrong, for a set whose deviance differs by this much from the best's."""
    return _MARGIN + _MARGIN_SHARE * np.minimum(deviance, 4 * search.charge)


def _predict(search: Search, expansion: Expansion, supports: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each set's coefficients and criterion, from the expansion and with no refit."""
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
    dropped, added = np.tile(inside, len(outside)), np.repeat(outside, len(inside))
    if len(dropped) > _MOST_SWAPS:  # Swap only the most alike.
        leading = flips.argmax(axis=1)
        hessian = expansion.hessian[np.ix_(leading, leading)]
        likeness = hessian[dropped, added] ** 2 / (hessian.diagonal()[dropped] * hessian.diagonal()[added])
        closest = np.argsort(-likeness)[:_MOST_SWAPS]
        dropped, added = dropped[closest], added[closest]
    return support ^ np.concatenate([flips, flips[dropped] | flips[added]])
