"""What a forecast is made from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..laplace.likelihood import rough_cases


@dataclass(frozen=True, eq=False)
class Series:
    """Counts by period and area, and what is known in advance of the periods that follow.

    Attributes
    ----------
    cases, cases_upper : ndarray, shape (periods, areas)
        The lowest and the highest that each count can be; equal unless it is censored. NaN where it is missing.
    offset : ndarray, shape (periods + coming periods, areas)
        The logarithm of the denominator, with no gaps.
    covariates : ndarray, shape (periods + coming periods, areas, covariates)
        NaN where a value is not known.
    lags : ndarray, shape (covariates,)
        How many periods in advance each covariate is known.
    cycle : int
        After how many periods the counts tend to repeat: those of a year or, for days, of a week. Otherwise 1.
    time_in_cycle : ndarray, shape (periods + coming periods,), or None
        Each period's place in that cycle, if there is one.
    periods_a_year : int
        1 if the periods are years, or have no known length.
    patterns : ndarray, shape (areas, patterns)
        From `smooth_patterns`.
    units : ndarray, shape (areas,), or None
        The number of the larger unit, such as a state, that each area lies in.
    """

    cases: np.ndarray
    cases_upper: np.ndarray
    offset: np.ndarray
    covariates: np.ndarray
    lags: np.ndarray
    cycle: int
    time_in_cycle: np.ndarray | None
    periods_a_year: int
    patterns: np.ndarray
    units: np.ndarray | None = None

    @property
    def periods(self) -> int:
        return self.cases.shape[0]

    @property
    def areas(self) -> int:
        return self.cases.shape[1]

    @cached_property
    def rough_cases(self) -> np.ndarray:
        """The counts, with one value standing for each range."""
        return rough_cases(self.cases, self.cases_upper)
