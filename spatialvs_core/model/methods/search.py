"""What the methods share: the first fit, the criterion, and the shape of an answer."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..effects import START_VARIANCE
from ..laplace import quadratic
from ..laplace.likelihood import Model, NumericalError, Point
from ..laplace.optimise import ROUGH, SEARCH, Optimum, Penalty, Precision, maximise
from ..problem import Problem

_SAMPLED_AREAS, _SAMPLE_CLUSTERS, _CLUSTER_AREAS = 5_000, 125, 12
_AREAS_WITH_CASES_PER_TERM, _SAME_THETA = 10, 0.3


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


class Expansion:
    """The log-likelihood to second order in every coefficient about a point, with theta held."""

    def __init__(self, point: Point) -> None:
        count = len(point.beta)
        self.point = point
        self.hessian = np.ascontiguousarray(point.information(np.arange(count))[:count, :count])
        self.linear = point.gradient[:count] + self.hessian @ point.beta
        self._constant = point.log_likelihood - point.beta @ (self.linear - self.hessian @ point.beta / 2)

    def log_likelihood(self, betas: np.ndarray) -> np.ndarray:
        """At each row."""
        return self._constant + (betas * (self.linear - betas @ self.hessian / 2)).sum(axis=-1)

    def best_on(self, supports: np.ndarray) -> np.ndarray:
        """The maximiser on each row of the boolean `supports`."""
        return quadratic.subsets(self.hessian, self.linear, supports)

    def covariance(self, support: np.ndarray) -> np.ndarray:
        """Of the coefficients in `support`, by the inverse information."""
        return np.linalg.pinv(self.hessian[np.ix_(support, support)], rcond=1e-14, hermitian=True)


class Search:
    """One selection on one set of counts. `guess` is a (beta, theta) to start from, such as a replicate's truth."""

    def __init__(
        self, problem: Problem, model: Model, guess: tuple[np.ndarray, np.ndarray] | None = None
    ) -> None:
        self.problem, self.model, self.options = problem, model, problem.options
        self.selectable, self._guess = problem.selectable, guess
        self.everything = np.ones(len(self.selectable), bool)

    @cached_property
    def pilot(self) -> Optimum:
        """Maximum likelihood with every covariate or, when there are too many, with only those always kept."""
        support = ~self.selectable if self.problem.wide else self.everything
        if self._guess is None or self.model.effects.is_flat(self._guess[1]):
            return self.from_scratch(support)
        precision = ROUGH if self.options.method in ("apl-refit", "apl") else SEARCH
        start = Point(self.model, self._guess[0] * support, self._guess[1], None, precision.mode)
        optimum = maximise(start, support, precision)
        return optimum if optimum.converged else self.from_scratch(support)

    @cached_property
    def expansion(self) -> Expansion:
        """About the pilot."""
        return Expansion(self.pilot.point)

    def from_scratch(self, support: np.ndarray) -> Optimum:
        """Climb from a long and from a short range, since the likelihood can peak at both.

        A large study tries both on a sample, and climbs only once if they meet there.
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
        return [self._climb(support, theta) for theta in self.model.effects.starts()]

    def _theta_of_sample(self, support: np.ndarray) -> np.ndarray | None:
        """None if the study is small, or the sample does not point to one clear peak."""
        if not self.options.spatial or len(self.model.cases) < _SAMPLED_AREAS:
            return None
        counted = replace(self.problem, cases=self.model.cases, offset=self.model.offset)
        sample = counted.subset(self.problem.geometry.clusters(_SAMPLE_CLUSTERS, _CLUSTER_AREAS))
        if np.count_nonzero(sample.cases) < _AREAS_WITH_CASES_PER_TERM * (support.sum() + 2):
            return None
        if len(np.unique(sample.geometry.points, axis=0)) < _SAMPLE_CLUSTERS:
            return None
        search = Search(sample, sample.quick_model)
        try:
            long, short = search._climbs(support)
        except (NumericalError, np.linalg.LinAlgError):
            return None
        met = long.converged and short.converged and np.abs(long.theta - short.theta).max() < _SAME_THETA
        return long.theta if met and search.model.effects.is_interior(long.theta) else None

    def refit(
        self, beta: np.ndarray, support: np.ndarray, near: Point, penalty: Penalty | None = None
    ) -> Optimum:
        """Climb from `beta` and a nearby point's theta, lifting a variance off the floor, where it would stick."""
        theta = self.model.effects.lifted(near.theta) if (near.beta[beta == 0] != 0).any() else near.theta
        try:
            start = Point(self.model, beta, theta, near, SEARCH.mode)
        except NumericalError:  # The expansion that proposed beta was too far from it.
            start = Point(self.model, self.regression_start(support), theta, None, SEARCH.mode)
        return maximise(start, support, SEARCH, penalty)

    @cached_property
    def charge(self) -> float:
        """What the criterion adds for one more covariate."""
        name, areas = self.options.criterion, len(self.model.cases)
        if name == "auto":
            name = "ebic" if self.options.method == "apl-refit" else "bic"
        return {"aic": 2.0, "bic": np.log(areas), "ebic": np.log(areas * max(self.selectable.sum(), 1))}[name]

    def criterion(self, log_likelihood: np.ndarray | float, betas: np.ndarray) -> np.ndarray:
        """For each row of `betas`; infinite for a model too large to fit or not solved."""
        sizes = np.count_nonzero(betas, axis=-1)
        values = -2 * log_likelihood + self.charge * (sizes + len(self.model.parameters))
        return np.where((sizes <= self.problem.largest_model) & np.isfinite(values), values, np.inf)

    def score(self, optimum: Optimum) -> float:
        return float(self.criterion(optimum.log_likelihood, optimum.beta))

    def regression_start(self, support: np.ndarray) -> np.ndarray:
        """Weighted least squares on the log rates, with the intercept then matched to the total."""
        model = self.model
        roots = np.sqrt(1 / (1 / (model.cases + 0.5) + START_VARIANCE))
        beta = np.zeros(len(support))
        response = np.log(model.cases + 0.5) - model.offset
        beta[support] = np.linalg.lstsq(model.design[:, support] * roots[:, None], response * roots, 1e-3)[0]
        if self.options.intercept:
            beta[0] += np.log(model.cases.sum() / np.exp(model.offset + model.design @ beta).sum())
        return beta


def polish(
    model: Model, optimum: Optimum, support: np.ndarray, precision: Precision, penalty: Penalty | None = None
) -> Optimum:
    """Climb on from an optimum under another model."""
    start = Point(model, optimum.beta, optimum.theta, optimum.point, precision.mode)
    return maximise(start, support, precision, penalty)
