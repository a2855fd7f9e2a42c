"""A set of covariates under the default model, with no penalty: what every test of a finding starts from.

A method that shrinks, ignores spatial correlation or has no nugget gives standard errors that are too small, and
a test that borrowed them would confirm that method's own mistakes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, stdtrit

from ...compute.threads import fitting
from ...effects import adjacency
from ...laplace.expansion import Expansion
from ...laplace.likelihood import Point
from ...methods import Search
from ...problem import Problem
from ..small_sample import SmallSample


class Estimates(NamedTuple):
    """Some coefficients with their covariance, which allows for theta's estimate, and its degrees of freedom."""

    beta: np.ndarray
    covariance: np.ndarray
    freedom: float

    def limits(self, level: float) -> np.ndarray:
        """A row of estimate, lower and upper for each coefficient."""
        margin = stdtrit(self.freedom, 0.5 + level / 2) * np.sqrt(np.abs(self.covariance.diagonal()))
        return np.column_stack([self.beta, self.beta - margin, self.beta + margin])

    @property
    def p_value(self) -> float:
        """The p-value of Wald's test that all the coefficients are zero."""
        count, precision = len(self.beta), np.linalg.pinv(self.covariance, hermitian=True)
        return float(fdtrc(count, self.freedom, self.beta @ precision @ self.beta / count))


@dataclass(frozen=True, eq=False)
class PlainFit:
    """An unpenalised fit of the columns `support` of `problem`. `expansion` is about its maximum likelihood."""

    problem: Problem
    support: np.ndarray
    expansion: Expansion

    @property
    def point(self) -> Point:
        return self.expansion.point

    @cached_property
    def _small_sample(self) -> SmallSample:
        return SmallSample(self.expansion)

    def estimates(self, columns: np.ndarray, support: np.ndarray | None = None) -> Estimates:
        """The estimates of `columns` in this model or, with theta held, in the larger one of `support`."""
        support = self.support if support is None else support
        beta = self.expansion.best_on(support[None])[0]
        return self.corrected(columns, support, beta[support], self.expansion.covariance(support))

    def corrected(
        self, columns: np.ndarray, support: np.ndarray, beta: np.ndarray, spread: np.ndarray
    ) -> Estimates:
        """The estimates of `columns`, from the coefficients of `support` and their covariance at a known theta."""
        own = np.flatnonzero(columns[support])
        factor, freedom = (values[own] for values in self._small_sample(support))
        return Estimates(beta[own], spread[np.ix_(own, own)] * np.outer(factor, factor), freedom.min())


def plain_fit(problem: Problem, support: np.ndarray, near: Point) -> PlainFit:
    """Fit the columns `support`. `near` is a point of the problem's quick model, to start from if it can."""
    default = _under_default_model(problem)
    if problem.options.method == "full":
        default = default.keeping(support)
    search = Search(default, default.quick_model)
    if default is not problem:
        return PlainFit(default, support, Expansion(search.from_scratch(support).point))
    here = Expansion(near)
    if problem.options.method == "apl-refit" and (problem.support(near.beta) == support).all():
        return PlainFit(problem, support, here)
    refitted = search.refit(here.best_on(support[None])[0], support, near)
    return PlainFit(problem, support, Expansion(refitted.point))


def slope_of(problem: Problem, term: str) -> Estimates:
    """The coefficient of one term per original unit, beside every other term of the problem."""
    with fitting():
        support, column = np.ones(len(problem.names), bool), np.array(problem.names) == term
        point = Search(problem, problem.quick_model).from_scratch(support).point
        found, sd = (
            PlainFit(problem, support, Expansion(point)).estimates(column),
            problem.terms.at[term, "sd"],
        )
    return Estimates(found.beta / sd, found.covariance / sd**2, found.freedom)


def pooled(estimates: Sequence[Estimates]) -> Estimates:
    """The mean of independent estimates of one coefficient, weighted by their precision."""
    precision = np.array([1 / it.covariance.item() for it in estimates])
    shares = precision / precision.sum()
    freedom = 1 / (shares**2 / [it.freedom for it in estimates]).sum()
    return Estimates(shares @ [it.beta for it in estimates], np.array([[1 / precision.sum()]]), freedom)


def _under_default_model(problem: Problem) -> Problem:
    """The problem with the default's nugget, and the user's correlation, family and groups; itself if unchanged."""
    given = problem.options
    options = given.model_copy(update={"method": "apl-refit", "nugget": "auto"})
    if len(np.unique(problem.geometry.points, axis=0)) < 3 and options.by_distance:
        return problem
    if given.method != "pql" and (given.spatial, given.has_nugget) == (options.spatial, options.has_nugget):
        return problem
    layout = problem.layout
    if layout.time is not None and options.by_distance:
        options = options.model_copy(update={"correlation": "neighbours"})
    if options.spatial and not options.by_distance and layout.neighbours is None:
        layout = replace(layout, neighbours=adjacency(None, layout, problem.geometry.points))
    return replace(problem, options=options, layout=layout)
