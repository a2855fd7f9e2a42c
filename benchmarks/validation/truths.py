"""Synthetic studies on real maps, from truths that no fitted model matches exactly."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from spatialvs_core.model import Fit, Options, Problem, estimate, prepare

from .maps import Map

CASES_AN_AREA = (2, 10, 40, 100)
COVARIATES = 10
FIELD_VARIANCE, NOISE_VARIANCE = 0.1, 0.1
DESIGNS = ("independent", "a common factor", "pairs")
_COMMON_SHARE, _PAIR_CORRELATION = 0.35, 0.7
# The first covariates have this share of their variance from a smooth field.
_SMOOTH_COVARIATES, _SMOOTH_SHARE = 4, 0.8
_PERSISTENCE = 0.7
# Correlations over distance as a share of the map's width. The fitted one is exponential, or by neighbours.
_KERNELS = {
    "matern": lambda distance: (1 + distance / 0.08) * np.exp(-distance / 0.08),
    "spherical": lambda distance: 1 - 1.5 * (near := np.minimum(distance / 0.3, 1)) + 0.5 * near**3,
    "covariate": lambda distance: np.exp(-distance / 0.2),
}


@cache
def _root(map_: Map, kernel: str) -> np.ndarray:
    return np.linalg.cholesky(_KERNELS[kernel](map_.distances) + 1e-8 * np.eye(len(map_)))


def field(map_: Map, rng: np.random.Generator, kernel: str = "") -> np.ndarray:
    """Of variance 1; Matérn 3/2 or spherical, at random."""
    return _root(map_, kernel or rng.choice(["matern", "spherical"])) @ rng.standard_normal(len(map_))


@dataclass(frozen=True, eq=False)
class Truth:
    """One row an area or, with `time`, an area in a period. `risk` is the log rate, less a constant."""

    map: Map
    area: np.ndarray
    time: np.ndarray | None
    covariates: pd.DataFrame
    risk: np.ndarray
    cases_a_row: float

    def plus(self, risk: np.ndarray | pd.Series) -> "Truth":
        return replace(self, risk=self.risk + np.asarray(risk))

    @property
    def mean(self) -> np.ndarray:
        mean = self.map.population[self.area] * np.exp(self.risk)
        return mean * self.cases_a_row / mean.mean()

    def fit(self, cases: np.ndarray, *, tested: bool = False, **options: Any) -> Fit:
        """The fit of `problem`, with its tests of firmness if `tested`."""
        return estimate(self.problem(cases, **options), alone=False, tested=tested)

    def problem(
        self, cases: np.ndarray, *, group: bool = False, units: bool = False, **options: Any
    ) -> Problem:
        """With the map's districts as `group`s, or as the `units` that keys would imply."""
        map_, rows = self.map, {"cases_upper": options.pop("cases_upper", None)}
        if self.time is not None or options.get("correlation") == "neighbours":
            rows["neighbours"] = map_.neighbours
        if self.time is not None:
            rows |= {"area": self.area, "period": self.time}
        if group or units:
            rows["group" if group else "larger_units"] = map_.units[self.area]
        coords, offset = map_.coords[self.area], np.log(map_.population[self.area])
        given = {name: value for name, value in rows.items() if value is not None}
        return prepare(cases, self.covariates, coords, offset, False, Options(**options), **given)


def draw_truth(
    map_: Map,
    rng: np.random.Generator,
    cases: float,
    noise: float = NOISE_VARIANCE,
    periods: int = 0,
    design: str = "pairs",
) -> Truth:
    """No covariate has an effect yet. Over time, areas have straight trends of their own, and waves."""
    areas, steps = len(map_), max(periods, 1)
    columns = rng.standard_normal((COVARIATES, areas))
    for column in columns[:_SMOOTH_COVARIATES]:
        column *= np.sqrt(1 - _SMOOTH_SHARE)
        column += np.sqrt(_SMOOTH_SHARE) * field(map_, rng, "covariate")
    if design == "pairs":
        columns[1::2] = _PAIR_CORRELATION * columns[::2] + np.sqrt(1 - _PAIR_CORRELATION**2) * columns[1::2]
    elif design == "a common factor":
        columns = np.sqrt(_COMMON_SHARE) * rng.standard_normal(areas) + np.sqrt(1 - _COMMON_SHARE) * columns
    risk = np.sqrt(FIELD_VARIANCE) * field(map_, rng) + np.sqrt(noise) * rng.standard_normal(areas)
    area, time = np.repeat(np.arange(areas), steps), np.tile(np.arange(steps), areas)
    columns, risk = columns[:, area], risk[area]
    if periods:
        columns[-2:] += 0.5 * rng.standard_normal((2, len(area)))
        risk += _over_time(map_, rng, periods, noise).ravel()
    table = pd.DataFrame(columns.T, columns=[f"x{number + 1}" for number in range(COVARIATES)])
    return Truth(map_, area, time if periods else None, (table - table.mean()) / table.std(), risk, cases)


def _over_time(map_: Map, rng: np.random.Generator, periods: int, noise: float) -> np.ndarray:
    slopes = 0.05 + 0.05 * field(map_, rng) + 0.02 * rng.standard_normal(len(map_))
    waves = [field(map_, rng)]
    for _ in range(periods - 1):
        waves.append(_PERSISTENCE * waves[-1] + np.sqrt(1 - _PERSISTENCE**2) * field(map_, rng))
    common = 0.1 * rng.standard_normal(periods)
    rough = np.sqrt(noise / 5) * rng.standard_normal((len(map_), periods))
    return (
        np.outer(slopes, np.arange(periods) - (periods - 1) / 2) + 0.15 * np.array(waves).T + common + rough
    )


def with_small_suppressed(cases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bounds that are left when counts from 1 to 9 are suppressed."""
    small = (cases >= 1) & (cases <= 9)
    return np.where(small, 1, cases), np.where(small, 9, cases)
