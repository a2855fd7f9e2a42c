"""Parametric bootstrap replicates. Each draws new counts, estimates theta again and selects again."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..compute.parallel import run_tasks
from ..compute.threads import fitting
from ..estimation import parameters_of
from ..laplace.likelihood import NumericalError, Prior
from ..methods import Search, select
from ..methods.search import Expansion
from ..problem import Problem
from ..result import Fit

# Areas times replicates that a worker is given at once: about a second of the default method.
_CHUNK_AREAS = 25_000
_LARGEST_MEAN = 1e15


def draw_replicates(
    problem: Problem, fit: Fit, indices: Sequence[int], jobs: int = 1, scheduler: str | None = None
) -> Generator[tuple[int, np.ndarray], None, None]:
    """Yield (index, row) for `with_replicates`. A row depends on the seed and its index alone.

    A row holds the selected model's coefficients, each coefficient as it would be if forced into that model,
    and log theta. It is all NaN when the replicate failed.
    """
    # A fresh copy leaves behind the finer model, which workers do not need.
    task = _Replicate(replace(problem), *_generating_model(problem, fit))
    with fitting():
        _ = task.problem.quick_model
    slow = problem.options.method == "pql" or fit.engine == "dense"
    chunk = 1 if slow and len(problem.cases) > 200 else _CHUNK_AREAS // len(problem.cases)
    yield from run_tasks(task, [int(index) for index in indices], jobs, scheduler, chunk)


def _generating_model(problem: Problem, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """The (beta, log theta) that replicates are drawn from.

    By default the model with every covariate: the selected one claims that weak effects are exactly zero, and
    intervals drawn from it cover them far too seldom.
    """
    if problem.options.bootstrap_kind == "published" or problem.wide:
        return parameters_of(fit)
    return full_model(problem)


def full_model(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The maximum-likelihood (beta, log theta) with every covariate."""
    with fitting():
        pilot = Search(problem, problem.quick_model).pilot
    return pilot.beta, pilot.theta


@dataclass(frozen=True, eq=False)
class _Replicate:
    problem: Problem
    beta: np.ndarray
    theta: np.ndarray

    def __call__(self, index: int) -> np.ndarray:
        rng = np.random.default_rng([self.problem.options.seed, index])
        try:
            with fitting():
                return self._row(rng)
        except (NumericalError, np.linalg.LinAlgError):
            return np.full(2 * len(self.beta) + len(self.theta), np.nan)

    def _row(self, rng: np.random.Generator) -> np.ndarray:
        problem, model = self.problem, self.problem.quick_model
        prior = Prior(model, self.theta)
        mean = np.exp(model.offset + model.design @ self.beta + prior.draw_effect(rng))
        offset = model.offset
        if problem.options.bootstrap_kind != "published" and problem.options.intercept:
            # A long-range effect can scale the whole epidemic a hundredfold, and the information with it.
            # Scaling the population back keeps each replicate as informative as the data.
            scale = model.cases.sum() / mean.sum()
            mean, offset = mean * scale, offset + np.log(scale)
        if not mean.max() < _LARGEST_MEAN:
            raise NumericalError("The simulated means overflow.")
        cases = prior.family.draw(mean, rng)
        if not cases.any():
            raise NumericalError("The replicate has no cases.")

        search = Search(problem, replace(model, cases=cases, offset=offset), (self.beta, self.theta))
        optimum = select(search).optimum
        if not optimum.converged:
            raise NumericalError("The replicate did not converge.")
        supports = (optimum.beta != 0) | np.eye(len(self.beta), dtype=bool)
        forced = Expansion(optimum.point).best_on(supports).diagonal()
        return np.concatenate([optimum.beta, forced, optimum.theta])
