"""Parametric bootstrap replicates. Each draws new counts, estimates theta again and selects again."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...compute.parallel import run_tasks
from ...compute.threads import fitting
from ...laplace.expansion import Expansion
from ...laplace.likelihood import NumericalError, Point
from ...laplace.optimise import SEARCH
from ...methods import Search, select
from ...problem import Problem
from ...result import Fit, parameters_of
from ..findings.effect_tables import with_each_column
from .new_counts import draw_afresh, draw_like_the_data

# Areas times replicates that a worker is given at once: about a second of the default method.
_CHUNK_AREAS = 50_000
# A worker first factorises the model that replicates are drawn from, which costs about as much as one of them.
_FEWEST_IN_A_CHUNK = 4


def draw_replicates(
    problem: Problem, fit: Fit, indices: Sequence[int], jobs: int = 1, scheduler: str | None = None
) -> Generator[tuple[int, np.ndarray], None, None]:
    """Yield (index, row) for `with_replicates`. A row depends on the seed and its index alone.

    A row holds the coefficients as selected; a second value of each; and theta. It is all NaN when the replicate
    failed. The second value is the coefficient in the data's own model (or if added to it) in units of its standard
    error; for the older kinds of interval it is the coefficient if forced into the replicate's model.
    """
    task = _Replicate(problem, fit)
    slow = problem.options.method == "pql" or fit.engine == "dense"
    chunk = (
        1
        if slow and len(problem.cases) > 200
        else max(_CHUNK_AREAS // len(problem.cases), _FEWEST_IN_A_CHUNK)
    )
    yield from run_tasks(task, [int(index) for index in indices], jobs, scheduler, chunk)


def full_model(
    problem: Problem, guess: tuple[np.ndarray, np.ndarray] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The maximum-likelihood (beta, theta) with every covariate."""
    with fitting():
        full = Search(problem, problem.quick_model, guess).full_fit
    return full.beta, full.theta


class _Replicate:
    """A task that draws the replicate of a given index, and selects and estimates on it.

    Counts come from the model with every covariate, since the selected model claims that weak effects are zero.
    """

    def __init__(self, problem: Problem, fit: Fit) -> None:
        # The fit's terms keep an exposure's confounders. A copy also leaves behind the finer model.
        problem = replace(problem, terms=fit.terms)
        kind, estimate = problem.options.bootstrap_kind, parameters_of(fit)
        if kind == "published" or problem.wide:
            self._truth = estimate
        else:
            self._truth = full_model(problem, estimate if kind == "default" and problem.large else None)
        self._held = with_each_column(problem, problem.support(estimate[0]))
        self._problem = problem
        with fitting():
            _ = self._problem.quick_model

    def __getstate__(self) -> dict[str, object]:
        """Without the factorisation, which is quicker to make than to send."""
        return {name: value for name, value in vars(self).items() if name != "_source"}

    @cached_property
    def _source(self) -> tuple[Point, np.ndarray]:
        """The point that replicates are drawn from, and the standard errors there."""
        expansion = Expansion(Point(self._problem.quick_model, *self._truth, None, SEARCH.mode))
        errors = [
            expansion.covariance(held).diagonal()[held[:at].sum()] for at, held in enumerate(self._held)
        ]
        return expansion.point, np.sqrt(np.maximum(errors, 1e-300))

    def __call__(self, index: int) -> np.ndarray:
        rng = np.random.default_rng([self._problem.options.seed, index])
        try:
            with fitting():
                return self._row(rng)
        except (NumericalError, np.linalg.LinAlgError):
            return np.full(2 * len(self._truth[0]) + len(self._truth[1]), np.nan)

    def _row(self, rng: np.random.Generator) -> np.ndarray:
        problem, options = self._problem, self._problem.options
        if default := options.bootstrap_kind == "default":
            source, errors = self._source
            search = Search(problem, draw_like_the_data(source, rng), self._truth, source)
        else:
            scaled = options.bootstrap_kind == "percentile" and options.intercept
            search = Search(problem, draw_afresh(problem.quick_model, *self._truth, scaled, rng), self._truth)
        optimum = select(search).optimum
        if not optimum.converged:
            raise NumericalError("The replicate did not converge.")
        held = self._held if default else with_each_column(problem, optimum.beta != 0)
        second = search.expand(optimum.point).best_on(held).diagonal()
        return np.concatenate([optimum.beta, second / errors if default else second, optimum.theta])
