"""Estimate the model's parameters and select its covariates, from the first periods of a series alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ..errors import NumericalError
from .dynamics import SLOPE_VARIANCE, design_of, dynamics_of, parameters_of
from .filter import Filter
from .series import Series

_PRIOR_SD = 2.0
_DIFFERENCE, _LONGEST_STEP, _SHORTEST_SHARE = 1e-3, 1.5, 0.05
_ENOUGH_GAIN, _MOST_STEPS = 0.5, 30
# The parameters are estimated from as many of the latest periods as this much arithmetic allows, but at least four.
_MOST_WORK, _WORK_A_COUNT, _FEWEST_PERIODS = 4e7, 600, 4
_FALSE_SELECTIONS = 0.05
NO_COVARIATES = np.empty(0, int)


@dataclass(frozen=True, eq=False)
class Trained:
    """A model whose `theta` and `covariates` (their places in the series) come from the first `known` periods."""

    series: Series
    known: int
    covariates: np.ndarray
    theta: np.ndarray

    @property
    def values(self) -> dict[str, float]:
        return _values(self.series, self.theta)

    def filter(self) -> Filter:
        """A filter with this model, which has seen nothing yet."""
        design = design_of(self.series, self.covariates, self.known)
        return Filter(self.series, design, dynamics_of(self.series, len(self.covariates), self.values))


def train(series: Series, known: int, covariates: np.ndarray, start: np.ndarray | None = None) -> Trained:
    """The model with these `covariates` under which the first `known` periods are likeliest."""
    parameters = parameters_of(series)
    centre, low, high = np.array(
        [[it.to_theta(at) for at in (it.start, it.low, it.high)] for it in parameters]
    ).T
    theta = centre if start is None else start
    before = Trained(series, known, covariates, theta).filter()
    affordable = int(_MOST_WORK / series.areas / (len(before.state.mean) ** 2 + _WORK_A_COUNT))
    before.see(max(known - max(affordable, _FEWEST_PERIODS), 0))

    def log_chances(theta: np.ndarray) -> np.ndarray:
        model = Trained(series, known, covariates, theta)
        dynamics = dynamics_of(series, len(covariates), model.values)
        return (before.branch(dynamics) if before.period else model.filter()).see(known).ravel()

    return Trained(series, known, covariates, _maximise(log_chances, theta, centre, low, high))


def select(plain: Trained, horizons: range) -> list[np.ndarray]:
    """For each horizon, the covariates worth having among those that are known so far ahead.

    `plain` is the model without covariates. One pass with all of them gives a normal likelihood for their slopes.
    """
    series, everything = plain.series, np.arange(len(plain.series.lags))
    if not len(everything):
        return [NO_COVARIATES] * len(horizons)
    with_all = Trained(series, plain.known, everything, plain.theta).filter()
    with_all.see(plain.known)
    slopes = slice(-len(everything), None)
    precision = np.linalg.inv(with_all.state.covariance[slopes, slopes])
    score = precision @ with_all.state.mean[slopes]
    return [_stepwise(score, precision, everything[series.lags >= horizon]) for horizon in horizons]


def _stepwise(score: np.ndarray, precision: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Add or drop one candidate at a time, while that improves the fit by more than each is charged."""
    candidates = candidates[precision.diagonal()[candidates] > 1.01 / SLOPE_VARIANCE]
    charge = chdtri(1, _FALSE_SELECTIONS / max(len(candidates), 1))

    def worth(chosen: frozenset[int]) -> float:
        at = sorted(chosen)
        return float(score[at] @ np.linalg.solve(precision[np.ix_(at, at)], score[at]) - charge * len(at))

    chosen: frozenset[int] = frozenset()
    while (best := max([chosen, *(chosen ^ {one} for one in candidates.tolist())], key=worth)) != chosen:
        chosen = best
    return np.array(sorted(chosen), int)


def _values(series: Series, theta: np.ndarray) -> dict[str, float]:
    return {it.name: it.to_value(at) for it, at in zip(parameters_of(series), theta.tolist(), strict=True)}


def _maximise(
    log_chances: Callable[[np.ndarray], np.ndarray],
    theta: np.ndarray,
    centre: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> np.ndarray:
    """The peak of the summed log chances and the prior.

    The counts' own slopes give the curvature too (Berndt, Hall, Hall and Hausman, 1974), so few steps are needed.
    """

    def height(terms: np.ndarray, at: np.ndarray) -> float:
        return float(terms.sum() - (((at - centre) / _PRIOR_SD) ** 2).sum() / 2)

    terms = log_chances(theta)
    if np.isnan(terms).any():
        raise NumericalError("The chance of a count could not be computed.")
    for _ in range(_MOST_STEPS):
        nudged = np.array([log_chances(theta + nudge) for nudge in _DIFFERENCE * np.eye(len(theta))])
        slopes = np.nan_to_num(nudged - terms) / _DIFFERENCE
        gradient = slopes.sum(axis=1) - (theta - centre) / _PRIOR_SD**2
        free = ~((theta <= low) & (gradient < 0) | (theta >= high) & (gradient > 0))
        curvature = slopes[free] @ slopes[free].T + np.eye(free.sum()) / _PRIOR_SD**2
        step = np.zeros(len(theta))
        step[free] = np.linalg.solve(curvature, gradient[free])
        step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
        share, gain = 1.0, -np.inf
        while not gain > 0 and share > _SHORTEST_SHARE:
            trial = np.clip(theta + share * step, low, high)
            trial_terms = log_chances(trial)
            share, gain = share / 2, height(trial_terms, trial) - height(terms, theta)
        if gain > 0:
            theta, terms = trial, trial_terms
        if not gain > _ENOUGH_GAIN:
            break
    return theta
