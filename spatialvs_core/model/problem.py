"""Checked inputs, and the models that are built from them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .design import listed, standardise
from .effects import assemble, engine_name
from .engines.geometry import Geometry
from .errors import ModelError
from .laplace.likelihood import Model
from .options import Options
from .result import INTERCEPT

FEWEST_AREAS, FEWEST_CASES = 15, 5
MOST_DENSE_AREAS = 8_000  # About 4 GB.
# The model with every covariate is trusted while it has this many areas a coefficient.
AREAS_PER_COEFFICIENT = 3

_FEW_CASES_PER_TERM = 5
# A rare outcome is below these means: of cases in an area, and of cases in an area that has any.
_RARE_MEAN, _RARE_MEAN_WHERE_ANY = 0.5, 1.5
_MOST_VARIANCE, _MOST_RARE_VARIANCE = 1e3, 1.0


@dataclass(frozen=True, eq=False)
class Problem:
    """One region's data, ready to fit. `design` starts with the intercept, if there is one."""

    cases: np.ndarray
    design: np.ndarray
    offset: np.ndarray
    geometry: Geometry
    terms: pd.DataFrame
    options: Options
    warnings: list[str]

    @property
    def names(self) -> list[str]:
        return [INTERCEPT] * self.options.intercept + list(self.terms.index)

    @cached_property
    def selectable(self) -> np.ndarray:
        """Which columns of the design the selection may drop."""
        return np.concatenate([np.zeros(int(self.options.intercept), bool), ~self.terms["kept"].to_numpy()])

    @property
    def largest_model(self) -> int:
        """The most coefficients that the areas can support."""
        return len(self.cases) // AREAS_PER_COEFFICIENT

    @property
    def wide(self) -> bool:
        """Whether there are too many covariates to fit them all at once."""
        return self.design.shape[1] > self.largest_model

    @property
    def rare(self) -> bool:
        """Whether nearly all counts are 0 or 1.

        The Laplace likelihood then has a false peak at a huge variance of practically independent effects, where
        each case is its own area's doing and no covariate matters. Variances are bounded to keep away from it.
        """
        total = self.cases.sum()
        return bool(
            total < min(_RARE_MEAN * len(self.cases), _RARE_MEAN_WHERE_ANY * np.count_nonzero(self.cases))
        )

    def subset(self, rows: np.ndarray) -> "Problem":
        """These areas alone, with the covariates scaled as before."""
        geometry = Geometry(self.geometry.coords[rows], self.geometry.lonlat)
        return replace(
            self,
            cases=self.cases[rows],
            design=self.design[rows],
            offset=self.offset[rows],
            geometry=geometry,
        )

    @cached_property
    def quick_model(self) -> Model:
        """For the many fits of a bootstrap or a grid. If sparse, it has few neighbours."""
        model = self._model(fine=False)
        assert model is not None
        return model

    @cached_property
    def model(self) -> Model:
        """For the last steps to the reported estimate: as exact as its size and the options allow."""
        return self._model(fine=True) or self.quick_model

    def _model(self, fine: bool) -> Model | None:
        most_variance = _MOST_RARE_VARIANCE if self.rare else _MOST_VARIANCE
        effects = assemble(self.geometry, self.options, most_variance, fine=fine)
        return effects and Model(self.cases, self.design, self.offset, effects)


def prepare(
    cases: ArrayLike,
    covariates: pd.DataFrame | ArrayLike,
    coords: ArrayLike,
    offset: ArrayLike | None,
    lonlat: bool,
    options: Options,
) -> Problem:
    """Check and standardise one region's data, raising ModelError for what cannot be fitted."""
    counts = _numbers("cases", cases, (np.size(cases),))
    areas = len(counts)
    if areas < FEWEST_AREAS:
        raise ModelError(
            f"Too few areas: {areas}, and a fit needs at least {FEWEST_AREAS}. Merge regions or add areas."
        )
    if (counts < 0).any():
        raise ModelError(f"Cases are negative in rows {listed(np.flatnonzero(counts < 0))}. Correct them.")
    if not counts.any():
        raise ModelError("There are no cases at all. Check the cases column, or merge regions.")
    if counts.sum() < FEWEST_CASES:
        raise ModelError(
            f"Too few cases: a fit needs at least {FEWEST_CASES}. Pool more years, or merge regions."
        )
    offsets = np.zeros(areas) if offset is None else _numbers("offset", offset, (areas,))
    if np.abs(offsets).max() > 50:
        raise ModelError(
            "The offset is too large to be a logarithm. Give log(population), not the population."
        )
    geometry = _geometry(_numbers("coords", coords, (areas, 2)), lonlat, options)
    matrix, terms = standardise(_table(covariates, areas), options)
    design = np.column_stack([np.ones(areas), matrix]) if options.intercept else matrix
    problem = Problem(counts, np.asfortranarray(design), offsets, geometry, terms, options, [])
    _refuse_sizes(problem)
    problem.warnings.extend(_cautions(problem))
    return problem


def _numbers(name: str, values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{name} must hold only numbers: {error}.") from error
    if array.shape != shape:
        raise ModelError(f"{name} has shape {array.shape}; give one row per area, shape {shape}.")
    if len(rows := np.unique(np.nonzero(~np.isfinite(array))[0])):
        raise ModelError(
            f"{name} is missing or not finite in rows {listed(rows)}. Correct or remove those areas."
        )
    return array


def _table(covariates: pd.DataFrame | ArrayLike, areas: int) -> pd.DataFrame:
    if isinstance(covariates, pd.DataFrame | pd.Series):
        table = pd.DataFrame(covariates)
    elif np.ndim(covariates) in (1, 2):
        table = pd.DataFrame(np.asarray(covariates)).rename(columns=lambda index: f"x{index + 1}")
    else:
        raise ModelError("covariates must be a table with one row per area and one column per covariate.")
    if len(table) != areas:
        raise ModelError(f"covariates has {len(table)} rows and cases has {areas}. Give one row per area.")
    return table


def _geometry(coords: np.ndarray, lonlat: bool, options: Options) -> Geometry:
    if lonlat and (np.abs(coords) > [360, 90]).any():
        raise ModelError(
            "The coordinates are not degrees of longitude and latitude, in that order. "
            "Swap the columns, or declare them as planar."
        )
    geometry = Geometry(coords, lonlat)
    if options.spatial and len(np.unique(geometry.points, axis=0)) < 3:
        raise ModelError(
            "The areas lie at fewer than three distinct locations, so no spatial correlation can be estimated. "
            'Check the coordinates, or set the correlation to "none".'
        )
    return geometry


def _refuse_sizes(problem: Problem) -> None:
    options, (areas, count) = problem.options, problem.design.shape
    if count == 0:
        raise ModelError("There is nothing to fit. Add a covariate or the intercept.")
    if problem.wide and options.method not in ("apl-refit", "apl", "lasso"):
        raise ModelError(
            f"Too few areas for method {options.method}: it fits all {len(problem.terms)} covariates at once, "
            f"which needs {AREAS_PER_COEFFICIENT * count} areas, and there are {areas}. "
            "Use apl-refit, or fewer covariates."
        )
    if (~problem.selectable).sum() > problem.largest_model:
        raise ModelError(f"Too few areas, {areas}, for so many covariates that are always kept. Keep fewer.")
    if engine_name(areas, options) == "dense" and areas > MOST_DENSE_AREAS:
        raise ModelError(
            f"The dense engine takes at most {MOST_DENSE_AREAS:,} areas, and there are {areas:,}. "
            'Set the engine to "auto" or "sparse".'
        )


def _cautions(problem: Problem) -> list[str]:
    cautions = []
    if problem.wide:
        cautions.append(
            f"There are {len(problem.terms)} covariates for only {len(problem.cases)} areas. The selection is "
            "unstable, and intervals are simulated from the selected model, which makes them too narrow."
        )
    if problem.cases.sum() < _FEW_CASES_PER_TERM * min(problem.design.shape[1], problem.largest_model):
        cautions.append(
            f"There are fewer than {_FEW_CASES_PER_TERM} cases per covariate, so estimates and intervals are "
            "unreliable. Pool more years, merge regions or use fewer covariates."
        )
    if problem.rare:
        cautions.append(
            "The outcome is rare: most areas have no case. Such counts say little about how risk varies between "
            f"areas, so sigma² is held to at most {_MOST_RARE_VARIANCE:g}, and it and the map of risk are "
            "only rough. Pool more years, or use larger areas."
        )
    if (problem.cases % 1).any():
        cautions.append("Some counts are not whole numbers. They are fitted as they are, without rounding.")
    if problem.options.spatial and len(np.unique(problem.geometry.points, axis=0)) < len(problem.cases):
        cautions.append(
            "Some areas share one location, and so one spatial effect. Add a nugget to let them differ."
        )
    return cautions
