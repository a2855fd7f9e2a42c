"""What the methods share: the first fit, the criterion, and the shape of an answer."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import chdtrc, chdtri, stdtrit

from ..effects import START_VARIANCE
from ..laplace.expansion import Expansion
from ..laplace.likelihood import Model, NumericalError, Point
from ..laplace.optimise import ROUGH, SEARCH, Optimum, Precision, maximise, predicted_start
from ..laplace.penalty import Penalty
from ..problem import LARGE_STUDY_ROWS, Problem
from .sample import sample_of

_SAME_THETA = 0.3
_LITTLE_NOISE = 0.02
# A model may borrow theta from another if its variances would be wrong by no more than about this share.
BORROWED_VARIANCE_ERROR, _LEAST_LENDING_GAIN = 0.1, 0.15
_SPENT_FREEDOM = 4  # By the intercept and theta.


class Stage(NamedTuple):
    """One stage of a grid search: (lambda1, lambda2) rows, the coefficients and criterion of each, the winner."""

    grid: np.ndarray
    coefficients: np.ndarray
    criteria: np.ndarray
    chosen: int

    @property
    def tuning(self) -> tuple[float, float]:
        return float(self.grid[self.chosen, 0]), float(self.grid[self.chosen, 1])


@dataclass(frozen=True, eq=False)
class Selection:
    """A method's answer. `finish` solves the chosen problem again, to full precision, under a finer model."""

    optimum: Optimum
    finish: Callable[[Model], Optimum]
    stages: list[Stage] = field(default_factory=list)


class Search:
    """One selection on one set of counts. `guess` is a (beta, theta) to start from, such as a replicate's truth.

    `near` is an evaluated point from which the first mode is sought.
    """

    def __init__(
        self,
        problem: Problem,
        model: Model,
        guess: tuple[np.ndarray, np.ndarray] | None = None,
        near: Point | None = None,
    ) -> None:
        self.problem, self.model, self.options = problem, model, problem.options
        self.selectable, self._guess, self._near = problem.selectable, guess, near
        self.everything = np.ones(len(self.selectable), bool)
        self._expanded: Expansion | None = None
        self._scores: WeakKeyDictionary[Optimum, float] = WeakKeyDictionary()

    @property
    def is_quick_replicate(self) -> bool:
        """Whether this is one of many replicates of a large study, where only a close call needs a refit."""
        quick_kind = self._guess is not None and self.options.bootstrap_kind == "default"
        return quick_kind and len(self.model.cases) >= LARGE_STUDY_ROWS and not self.problem.wide

    @property
    def thorough(self) -> bool:
        """Whether to search from the empty model too. A replicate starts at the data's peak, and seldom has to."""
        return self._guess is None or (self.problem.crowded and not self.is_quick_replicate)

    def expand(self, point: Point) -> Expansion:
        """The quadratic expansion of the likelihood about `point`. The last one is remembered."""
        if self._expanded is None or self._expanded.point is not point:
            self._expanded = Expansion(point)
        return self._expanded

    @cached_property
    def full_fit(self) -> Optimum:
        """Maximum likelihood with every covariate or, when there are too many, with only those always kept."""
        support = ~self.selectable if self.problem.wide else self.everything
        if self._guess is None or self.model.effects.is_flat(self._guess[1]):
            return self.from_scratch(support)
        precision = ROUGH if self.options.method in ("apl-refit", "apl") else SEARCH
        beta, theta = self._guess[0] * support, self._guess[1]
        start = self._start(beta, theta, support, self._near, precision)
        optimum = maximise(start, support, precision)
        return optimum if optimum.converged else self.from_scratch(support)

    @cached_property
    def empty_fit(self) -> Optimum:
        """Maximum likelihood with only the covariates that are always kept."""
        support = ~self.selectable
        if self.problem.wide or support.all():
            return self.full_fit
        # In a large study a few covariates cannot soak up the pattern, so the full model's theta is a safe start.
        full = self.full_fit if self.problem.large and not self.problem.crowded else None
        if full and self.model.effects.is_interior(full.theta):
            # Unless it may beat the full model, it only has to lend its theta.
            precision = SEARCH._replace(
                to_beat=self.lowest_to_win(self.score(full), support), loosest=gain_to_lend_theta(full.point)
            )
            beta = self.expansion.best_on(support[None])[0]
            optimum = self.refit(beta, support, full.point, precision=precision)
            if optimum.converged:
                return optimum
        return self.from_scratch(support)

    @cached_property
    def expansion(self) -> Expansion:
        """The quadratic expansion of the likelihood about the full fit."""
        return self.expand(self.full_fit.point)

    def from_scratch(self, support: np.ndarray) -> Optimum:
        """Maximum likelihood for the columns `support`, with no earlier fit to start from.

        The likelihood can peak at a long and at a short range, so it is climbed from both. A large study tries both
        on a sample, and climbs only once if they meet there.
        """
        if (theta := self._theta_of_sample(support)) is not None:
            optimum = self._climb(support, np.clip(theta, *self.model.bounds))
            if optimum.converged and self.model.effects.is_interior(optimum.theta):
                return optimum
        return max(self._climbs(support), key=lambda found: found.log_likelihood - (not found.converged))

    def _climb(self, support: np.ndarray, theta: np.ndarray) -> Optimum:
        start = Point(self.model, self.regression_start(support), theta, None, SEARCH.mode)
        return maximise(start, support, SEARCH)

    def _climbs(self, support: np.ndarray) -> list[Optimum]:
        first, *others = self.model.effects.starts()
        found = self._climb(support, first)
        # A short-range peak needs variation between neighbours to feed on, and a nugget would have shown it.
        prior = found.point.prior
        if (
            self.model.large
            and prior.noise_slope
            and prior.noise < _LITTLE_NOISE
            and found.converged
            and self.model.effects.is_interior(found.theta)
        ):
            return [found]
        return [found, *(self._climb(support, theta) for theta in others)]

    def _theta_of_sample(self, support: np.ndarray) -> np.ndarray | None:
        """Theta as estimated on a sample of areas; None if the study is small or the sample has no one clear peak."""
        model = self.model
        counted = replace(self.problem, cases=model.cases, offset=model.offset, cases_upper=model.upper)
        if (sample := sample_of(counted, int(support.sum()))) is None:
            return None
        if sample.quick_model.parameters != model.parameters:  # None of its areas are neighbours.
            return None
        search = Search(sample, sample.quick_model)
        try:
            first, *others = search._climbs(support)
        except (NumericalError, np.linalg.LinAlgError):
            return None
        met = all(
            other.converged and np.abs(first.theta - other.theta).max() < _SAME_THETA for other in others
        )
        return (
            first.theta if met and first.converged and search.model.effects.is_interior(first.theta) else None
        )

    def refit(
        self,
        beta: np.ndarray,
        support: np.ndarray,
        near: Point,
        penalty: Penalty | None = None,
        precision: Precision = SEARCH,
    ) -> Optimum:
        """Climb from `beta` and a nearby point's theta, lifting a variance off the floor, where it would stick."""
        theta = self.model.effects.lifted(near.theta) if (near.beta[beta == 0] != 0).any() else near.theta
        try:
            if penalty:
                start = Point(self.model, beta, theta, near, precision.mode)
            else:
                start = self._start(beta, theta, support, near, precision)
        except NumericalError:  # The expansion that proposed beta was too far from it.
            start = Point(self.model, self.regression_start(support), theta, None, precision.mode)
        return maximise(start, support, precision, penalty)

    def _start(
        self,
        beta: np.ndarray,
        theta: np.ndarray,
        support: np.ndarray,
        near: Point | None,
        precision: Precision,
    ) -> Point:
        """The first point of an unpenalised climb from (beta, theta). In a large study it is a step further on."""
        model = self.model
        if near and model.large and model.upper is None and model.effects.is_interior(near.theta):
            return predicted_start(model, beta, support, near, precision)
        return Point(model, beta, theta, near, precision.mode)

    def lowest_to_win(self, score: float, support: np.ndarray) -> float:
        """The log-likelihood with which the columns `support` would have the criterion `score`."""
        return (float(self.criterion(0.0, support)) - score) / 2

    @cached_property
    def charge(self) -> float:
        """What the criterion adds for one more covariate, of those that are learnt from the most data."""
        return self._charge(int(self.problem.sample_sizes.max()))

    def _charge(self, size: int) -> float:
        """What the criterion adds for a covariate that is learnt from `size` areas, periods or rows."""
        name, choices = self.options.criterion, max(len(self.problem.choices), 1)
        charges = {"aic": 2.0, "bic": np.log(size), "ebic": np.log(size * choices)}
        if name != "auto":
            return charges[name]
        if self.options.method != "apl-refit":
            return charges["bic"]
        # With few areas the likelihood ratio is not chi-squared. This floor is a t test at 5% over all choices.
        freedom = max(size - _SPENT_FREEDOM, 1)
        return max(charges["ebic"], size * np.log1p(stdtrit(freedom, 0.025 / choices) ** 2 / freedom))

    @cached_property
    def _charge_shares(self) -> np.ndarray:
        """Each column's charge as a share of `charge`, so that a useless curve gets in as seldom as a useless line."""
        sizes, places = np.unique(self.problem.sample_sizes, return_inverse=True)
        charges = np.array([self._charge(size) for size in sizes.tolist()])[places]
        shares = charges / self.charge
        for columns in self.problem.choices if self.options.criterion in ("auto", "ebic") else ():
            if (terms := columns.sum()) > 1:
                shares[columns] = chdtri(terms, chdtrc(1, charges[columns])) / self.charge / terms
        return shares

    def criterion(self, log_likelihood: np.ndarray | float, betas: np.ndarray) -> np.ndarray:
        """The information criterion of each row of `betas`; infinite for a model too large to fit or not solved."""
        supports = betas != 0
        values = -2 * log_likelihood + self.charge * (
            supports @ self._charge_shares + len(self.model.parameters)
        )
        return np.where(self.problem.can_fit(supports) & np.isfinite(values), values, np.inf)

    def score(self, optimum: Optimum) -> float:
        """The information criterion of a fit."""
        if optimum not in self._scores:
            self._scores[optimum] = float(self.criterion(optimum.log_likelihood, optimum.beta))
        return self._scores[optimum]

    def regression_start(self, support: np.ndarray) -> np.ndarray:
        """Weighted least squares on the log rates, with the intercept then matched to the total."""
        model = self.model
        roots = np.sqrt(1 / (1 / (model.rough_cases + 0.5) + START_VARIANCE))
        beta = np.zeros(len(support))
        response = np.log(model.rough_cases + 0.5) - model.offset
        beta[support] = np.linalg.lstsq(model.design[:, support] * roots[:, None], response * roots, 1e-3)[0]
        if self.options.intercept:
            beta[0] += np.log(model.rough_cases.sum() / np.exp(model.offset + model.design @ beta).sum())
        return beta


def gain_to_lend_theta(point: Point) -> float:
    """How near its maximum a large study's fit must be, in log-likelihood, for other models to borrow its theta.

    That brings the variances within half of what borrowing allows.
    """
    return max(_LEAST_LENDING_GAIN, point.effects_freedom * (BORROWED_VARIANCE_ERROR / 4) ** 2)
