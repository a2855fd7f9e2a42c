"""Generators of synthetic counts: the designs of Xie et al., and a real study's geography and covariates."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz
from scipy.spatial.distance import cdist

from ..model.compute.threads import fitting
from ..model.errors import ModelError
from ..model.laplace.likelihood import Prior
from ..model.options import Options
from ..model.problem import Problem

_FIVE = (-0.5, 0.75, 1.0, -0.75, -1.0)
_TEN = (0.2, 0.3, 0.4, 0.5, 0.7, 0.8, -0.1, -0.6, -0.9, -1.0)
# Table: (true effects, covariates with no effect, sigma², range). Table 7 repeats Table 6 with other methods.
GRID_TABLES = {
    2: (_FIVE, 10, 0.1, 5.0),
    3: (_FIVE, 10, 0.5, 5.0),
    4: (_FIVE, 10, 0.1, 10.0),
    5: (_TEN, 10, 0.1, 5.0),
    6: (_FIVE, 20, 0.1, 5.0),
    7: (_FIVE, 20, 0.1, 5.0),
}
# Case: blocks of (first covariate, size, omega), within which the correlation is omega^|k - l|.
_CASES: dict[int, list[tuple[int, int, float]]] = {
    1: [],
    2: [(0, 5, 0.8)],
    3: [(0, 3, 0.8), (3, 2, 0.8)],
    4: [(0, 3, 0.8), (3, 2, 0.5)],
    5: [(0, 5, 0.8), (-5, 5, 0.8)],
}
_GRID = np.stack(np.meshgrid(*[np.linspace(1, 10, 15)] * 2), axis=-1).reshape(-1, 2)
_LARGEST_FIXED_MEAN = 100.0
_DESIGNS_AT_ONCE = 32

# Table 8's truth is the published fit of Virginia's subregion 0.
_SAMPLED_EFFECTS = {
    "TECI_FH06": 0.503,
    "Mean_income": 0.185,
    "Forest_NLCD06": -0.161,
    "TECI_DF06": 0.064,
    "Pop_den": -0.048,
    "Herbaceous_NLCD06": 0.009,
}
_SAMPLED_THETA = {"sigma2": 0.417, "range": 39.66}


class Sample(NamedTuple):
    """One synthetic study, the true log mean of each row, and the keyword arguments of `prepare`."""

    cases: np.ndarray
    covariates: pd.DataFrame
    coords: np.ndarray
    offset: np.ndarray | None
    lonlat: bool
    log_mean: np.ndarray
    extras: dict[str, Any]


class Design(Protocol):
    @property
    def effects(self) -> np.ndarray:
        """The true coefficients, per standard deviation."""

    @property
    def areas(self) -> int: ...

    def draw(self, rng: np.random.Generator) -> Sample: ...


def paper_figures() -> pd.DataFrame:
    """Tables 2 to 8 of Xie et al.: average size, correct zeros, missed covariates, and false plus missed ones.

    Table 8 has case 0.
    """
    table = pd.read_csv(Path(__file__).with_name("paper_tables.csv"))
    zeros = table["table"].map({8: 8} | {number: setting[1] for number, setting in GRID_TABLES.items()})
    mistakes = (zeros - table["corr_coef"] + table["mis_coef"]).round(2)
    return table.assign(case=table["case"].fillna(0).astype(int), mistakes=mistakes)


@dataclass(frozen=True)
class GridDesign:
    """225 areas on a grid, with normal covariates and no intercept."""

    true_effects: tuple[float, ...]
    noise_covariates: int
    sigma2: float
    range: float
    case: int
    areas = len(_GRID)

    @classmethod
    def of_table(cls, table: int, case: int) -> "GridDesign":
        return cls(*GRID_TABLES[table], case)

    @property
    def effects(self) -> np.ndarray:
        return np.concatenate([self.true_effects, np.zeros(self.noise_covariates)])

    def draw(self, rng: np.random.Generator) -> Sample:
        covariates = self._covariates(rng)
        field = _grid_root(self.sigma2, self.range) @ rng.standard_normal(len(_GRID))
        log_mean = covariates @ self.effects + field
        return Sample(
            rng.poisson(np.exp(log_mean)), pd.DataFrame(covariates), _GRID, None, False, log_mean, {}
        )

    def _covariates(self, rng: np.random.Generator) -> np.ndarray:
        """Standardised, and redrawn until no fixed mean reaches 100, which can take thousands of draws."""
        effects, active = self.effects, len(self.true_effects)
        correlation = np.eye(len(effects))
        for first, size, omega in _CASES[self.case]:
            block = np.arange(first, first + size)
            correlation[np.ix_(block, block)] = toeplitz(omega ** np.arange(size))
        root = np.linalg.cholesky(correlation)
        while True:
            normals = rng.standard_normal((_DESIGNS_AT_ONCE, active, len(_GRID)))
            drawn = root[:active, :active] @ normals
            drawn -= drawn.mean(axis=2, keepdims=True)
            spread = np.sqrt(np.einsum("dca,dca->dc", drawn, drawn) / (len(_GRID) - 1))
            peaks = ((effects[:active] / spread)[:, None, :] @ drawn).max(axis=(1, 2))
            if len(accepted := np.flatnonzero(peaks < np.log(_LARGEST_FIXED_MEAN))):
                rest = rng.standard_normal((self.noise_covariates, len(_GRID)))
                columns = (root @ np.concatenate([normals[accepted[0]], rest])).T
                return (columns - columns.mean(axis=0)) / columns.std(axis=0, ddof=1)


@cache
def _grid_root(sigma2: float, range_: float) -> np.ndarray:
    return np.linalg.cholesky(sigma2 * np.exp(-cdist(_GRID, _GRID) / range_))


@dataclass(frozen=True, eq=False)
class StudyDesign:
    """A real study's locations, populations and covariates, with new counts of the same expected total.

    `theta` is as `problem`'s model takes it. With `sample`, a trial keeps that many at random.
    """

    problem: Problem
    effects: np.ndarray
    theta: np.ndarray
    sample: int | None = None

    @property
    def areas(self) -> int:
        return len(self.problem.cases[: self.sample])

    def draw(self, rng: np.random.Generator) -> Sample:
        problem = self.problem
        with fitting():
            prior = Prior(problem.quick_model, self.theta)
            covariates = problem.design[:, int(problem.options.intercept) :]
            log_mean = problem.offset + covariates @ self.effects + prior.draw_effect(rng)
        log_mean += np.log(problem.rough_cases.sum() / np.exp(log_mean).sum())
        rows = np.sort(rng.permutation(len(log_mean))[: self.areas])
        cases, upper = self._as_published(prior.counts.draw(np.exp(log_mean[rows]), rng))
        layout = problem.layout
        extras = {"cases_upper": upper, "group": layout.group, "neighbours": layout.neighbours}
        if layout.time is not None:
            extras |= {"area": layout.area, "period": pd.Categorical(layout.time, range(layout.periods))}
        return Sample(
            cases,
            pd.DataFrame(covariates[rows], columns=problem.terms.index),
            problem.geometry.coords[rows],
            problem.offset[rows],
            problem.geometry.lonlat,
            log_mean[rows],
            extras,
        )

    def _as_published(self, cases: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The lower and upper limits of the counts, censored in the range that is commonest in the study."""
        lower, upper = self.problem.cases, self.problem.cases_upper
        if upper is None:
            return cases, None
        ranges, times = np.unique(np.c_[lower, upper][lower < upper], axis=0, return_counts=True)
        low, high = ranges[times.argmax()]
        censored = (low <= cases) & (cases <= high)
        return np.where(censored, low, cases), np.where(censored, high, cases)


def sampled_design(problem: Problem) -> StudyDesign:
    """Table 8. Its six effects go to the Virginia covariates of those names, or else to the first six."""
    if problem.layout.time is not None:
        raise ModelError("Table 8 needs one count an area, and this study is over time. Sum its periods.")
    layout = replace(problem.layout, group=None, group_labels=None)
    problem = replace(problem, layout=layout, cases_upper=None, options=Options(nugget=False))
    names = list(problem.terms.index)
    if len(names) <= len(_SAMPLED_EFFECTS):
        raise ModelError(
            f"Table 8 gives six covariates an effect and needs at least one more, but the study has {len(names)}. "
            "Add covariates or leave that table out."
        )
    bearers = list(_SAMPLED_EFFECTS) if set(_SAMPLED_EFFECTS) <= set(names) else names
    truth = dict(zip(bearers, _SAMPLED_EFFECTS.values(), strict=False))
    effects = np.array([truth.get(name, 0.0) for name in names])
    return StudyDesign(problem, effects, problem.quick_model.effects.theta(_SAMPLED_THETA), len(_GRID))
