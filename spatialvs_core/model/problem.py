"""Checked inputs, and the models that are built from them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..notices import Notice
from .curves import Curve
from .effects import Layout, assemble, engine_name
from .engines.geometry import Geometry
from .evidence import AREAS, ROWS
from .laplace.likelihood import Model, rough_cases
from .options import Options
from .result import INTERCEPT

# The model with every covariate is trusted while it has this many areas a coefficient.
AREAS_PER_COEFFICIENT = 3
# Rows of one area or period are far from independent, so a coefficient that is learnt from them takes more.
_ROWS_PER_COEFFICIENT = 10

# A rare outcome is below these means: of cases in an area, and of cases in an area that has any.
_RARE_MEAN, _RARE_MEAN_WHERE_ANY = 0.5, 1.5
_MOST_VARIANCE, MOST_RARE_VARIANCE = 1e3, 1.0
LARGE_STUDY_ROWS = 400
_AREAS_PER_UNCROWDED_COEFFICIENT = 10


@dataclass(frozen=True, eq=False)
class Problem:
    """One region's data, ready to fit.

    `design` starts with the intercept, if there is one, and `covariates` are in their original units. `labels` name
    the rows for people. `cases_upper` is None if every count is known. `learnt_from` is that of `evidence`, in a study
    with seasons or few areas; in any other every column counts as learnt from the areas.
    """

    cases: np.ndarray
    design: np.ndarray
    offset: np.ndarray
    geometry: Geometry
    terms: pd.DataFrame
    options: Options
    notices: list[Notice]
    layout: Layout
    covariates: pd.DataFrame
    curves: dict[str, Curve]
    labels: np.ndarray
    cases_upper: np.ndarray | None = None
    larger_units: np.ndarray | None = None
    learnt_from: np.ndarray | None = None

    @property
    def names(self) -> list[str]:
        return [INTERCEPT] * self.options.intercept + list(self.terms.index)

    @cached_property
    def selectable(self) -> np.ndarray:
        """Which columns of the design the selection may drop."""
        return np.concatenate([np.zeros(int(self.options.intercept), bool), ~self.terms["kept"].to_numpy()])

    def support(self, beta: np.ndarray) -> np.ndarray:
        """Which columns are in the model: those with a coefficient, and those that are always kept."""
        return (beta != 0) | ~self.selectable

    @cached_property
    def parts(self) -> np.ndarray:
        """A row for each thing that is in or out of a model as a whole, marking its columns: one, or a curve's."""
        curved = self.terms["kind"] == "curve"
        owners = pd.factorize(self.terms["covariate"].where(curved, self.terms.index))[0]
        return np.unique(owners)[:, None] == np.append(np.full(int(self.options.intercept), -1), owners)

    @cached_property
    def choices(self) -> np.ndarray:
        """The `parts` that the selection takes or leaves."""
        return self.parts[self.parts @ self.selectable]

    def share_selected(self, support: np.ndarray) -> float:
        """The share of the `choices` that a model has taken, by which its intervals' error rate is multiplied."""
        return float((self.choices @ support).mean()) if len(self.choices) else 1.0

    def columns_of(self, covariates: Collection[str]) -> np.ndarray:
        """Which columns of the design come from these covariates."""
        return np.array([owner in covariates for owner in self._owners], bool)

    @cached_property
    def _owners(self) -> list[str | None]:
        return [None] * self.options.intercept + self.terms["covariate"].tolist()

    def keeping(self, columns: np.ndarray) -> "Problem":
        """The same problem with just these columns always kept."""
        return replace(self, terms=self.terms.assign(kept=columns[int(self.options.intercept) :]))

    @property
    def rough_cases(self) -> np.ndarray:
        return rough_cases(self.cases, self.cases_upper)

    @property
    def engine(self) -> str:
        return engine_name(
            self.layout.areas,
            self.options,
            grouped=self.layout.group is not None,
            over_time=self.layout.time is not None,
        )

    @property
    def large(self) -> bool:
        """Whether the study has so many rows that theta is well known, and the work of doubting it can be left out."""
        return len(self.cases) >= LARGE_STUDY_ROWS

    @property
    def as_in_version_1(self) -> bool:
        """Whether an analysis.toml of version 1 could have asked for this model."""
        default_nugget = self.options.has_nugget and self.options.nugget == "auto"
        return not (default_nugget or self.engine == "exact" or self.layout.group is not None)

    @cached_property
    def _kinds(self) -> np.ndarray:
        """What each column is learnt from. A curve's bends go with its straight part."""
        if self.learnt_from is None:
            return np.full(self.design.shape[1], AREAS)
        kinds = self.learnt_from.copy()
        for columns in self.parts:
            kinds[columns] = kinds[columns.argmax()]
        return kinds

    @cached_property
    def sample_sizes(self) -> np.ndarray:
        """For each column, the number of areas, periods or rows that it is learnt from."""
        return np.array([self.layout.areas, self.layout.periods, len(self.cases)])[self._kinds]

    @cached_property
    def room(self) -> np.ndarray:
        """The most coefficients that can be learnt from the areas, from the periods and from the rows."""
        areas, periods = np.array([self.layout.areas, self.layout.periods]) // AREAS_PER_COEFFICIENT
        return np.array([max(areas, 1), periods, self.largest_model])

    @cached_property
    def largest_model(self) -> int:
        """The most coefficients that the study can support in all."""
        by_areas = self.layout.areas // AREAS_PER_COEFFICIENT
        if self.learnt_from is None:
            return by_areas
        return max(by_areas, len(self.cases) // _ROWS_PER_COEFFICIENT)

    def _sizes(self, supports: np.ndarray) -> np.ndarray:
        """How many columns each support has of each kind, in the order of `room`."""
        return supports @ np.eye(ROWS + 1, dtype=int)[self._kinds]

    def can_fit(self, supports: np.ndarray) -> np.ndarray:
        """Whether the study can support the columns that each row of `supports` marks."""
        if not self.wide:
            return np.ones(supports.shape[:-1], bool)
        return self._has_room(supports)

    def _has_room(self, supports: np.ndarray) -> np.ndarray:
        sizes = self._sizes(supports)
        return (sizes <= self.room).all(axis=-1) & (sizes.sum(axis=-1) <= self.largest_model)

    @cached_property
    def wide(self) -> bool:
        """Whether there are too many covariates to fit them all at once."""
        return not self._has_room(np.ones(self.design.shape[1], bool))

    @cached_property
    def crowded(self) -> bool:
        """Whether there are enough covariates to mimic a pattern in space or time between them."""
        sizes = self._sizes(np.ones(self.design.shape[1], bool))
        available = np.array(
            [self.layout.areas, self.layout.periods, AREAS_PER_COEFFICIENT * self.largest_model]
        )
        return bool((sizes > available / _AREAS_PER_UNCROWDED_COEFFICIENT).any())

    @property
    def rare(self) -> bool:
        """Whether nearly all counts are 0 or 1.

        The Laplace likelihood then has a false peak at a huge variance of practically independent effects, where
        each case is its own area's doing and no covariate matters. Variances are bounded to keep away from it.
        """
        total = self.rough_cases.sum()
        return bool(
            total
            < min(_RARE_MEAN * len(self.cases), _RARE_MEAN_WHERE_ANY * np.count_nonzero(self.rough_cases))
        )

    def subset(self, rows: np.ndarray) -> "Problem":
        """These rows alone, with the covariates scaled as before."""
        geometry = Geometry(self.geometry.coords[rows], self.geometry.lonlat)
        return replace(
            self,
            cases=self.cases[rows],
            design=self.design[rows],
            offset=self.offset[rows],
            geometry=geometry,
            layout=self.layout.subset(rows),
            covariates=self.covariates.iloc[rows],
            labels=self.labels[rows],
            cases_upper=None if self.cases_upper is None else self.cases_upper[rows],
            larger_units=None if self.larger_units is None else self.larger_units[rows],
        )

    @cached_property
    def quick_model(self) -> Model:
        """The model for the many fits of a bootstrap or a grid. If sparse, it has few neighbours."""
        model = self._model(fine=False)
        assert model is not None
        return model

    @cached_property
    def model(self) -> Model:
        """The model for the last steps to the reported estimate: as exact as its size and the options allow."""
        return self._model(fine=True) or self.quick_model

    def _model(self, fine: bool) -> Model | None:
        most_variance = MOST_RARE_VARIANCE if self.rare else _MOST_VARIANCE
        effects = assemble(self.geometry, self.layout, self.options, self.engine, most_variance, fine=fine)
        return (
            Model(self.cases, self.design, self.offset, effects, self.cases_upper, self.large)
            if effects
            else None
        )
