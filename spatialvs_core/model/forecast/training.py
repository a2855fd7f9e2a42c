"""Estimate the model's parameters and select its covariates, from the first periods of a series alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ..errors import NumericalError
from .dynamics import SLOPE_VARIANCE, design_of, dynamics_of, parameters_of
from .filter import Filter
from .series import Series

_PRIOR_SD = 2.0  # Of each entry of theta, around its parameter's `start`.
_FINITE_DIFFERENCE, _LONGEST_STEP, _SHORTEST_SHARE = 1e-3, 1.5, 0.05
_ENOUGH_GAIN, _MOST_STEPS = 0.5, 30
# The parameters are estimated from as many of the latest periods as this much arithmetic allows, but at least four.
_MOST_WORK, _WORK_A_COUNT, _FEWEST_PERIODS = 4e7, 600, 4
_FALSE_SELECTIONS = 0.05  # The chance of selecting any covariate if none matters.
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
        """Each parameter's value, by its name."""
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
    warmed_up = Trained(series, known, covariates, theta).filter()
    affordable = int(_MOST_WORK / series.areas / (len(warmed_up.state.mean) ** 2 + _WORK_A_COUNT))
    warmed_up.see(max(known - max(affordable, _FEWEST_PERIODS), 0))

    def log_chances(theta: np.ndarray) -> np.ndarray:
        model = Trained(series, known, covariates, theta)
        dynamics = dynamics_of(series, len(covariates), model.values)
        return (warmed_up.branch(dynamics) if warmed_up.period else model.filter()).see(known).ravel()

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
    """Select among the `candidates`: add or drop one at a time, while the fit gains more than its penalty."""
    # A slope of which the counts say next to nothing, beyond its prior, is no candidate.
    candidates = candidates[precision.diagonal()[candidates] > 1.01 / SLOPE_VARIANCE]
    # The chi-squared critical value, with Bonferroni's correction.
    penalty = chdtri(1, _FALSE_SELECTIONS / max(len(candidates), 1))

    def penalised_gain(chosen: frozenset[int]) -> float:
        at = sorted(chosen)
        return float(score[at] @ np.linalg.solve(precision[np.ix_(at, at)], score[at]) - penalty * len(at))

    chosen: frozenset[int] = frozenset()
    while True:
        one_change_away = [chosen ^ {one} for one in candidates.tolist()]
        best = max([chosen, *one_change_away], key=penalised_gain)
        if best == chosen:
            return np.array(sorted(chosen), int)
        chosen = best


def _values(series: Series, theta: np.ndarray) -> dict[str, float]:
    return {it.name: it.to_value(at) for it, at in zip(parameters_of(series), theta.tolist(), strict=True)}


def _maximise(
    log_chances: Callable[[np.ndarray], np.ndarray],
    theta: np.ndarray,
    centre: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> np.ndarray:
    """The theta, from `low` to `high`, that maximises the summed log chances plus a normal prior around `centre`.

    The counts' own slopes give the curvature too (Berndt, Hall, Hall and Hausman, 1974), so few steps are needed.
    """

    def log_posterior(terms: np.ndarray, at: np.ndarray) -> float:
        return float(terms.sum() - (((at - centre) / _PRIOR_SD) ** 2).sum() / 2)

    terms = log_chances(theta)
    if np.isnan(terms).any():
        raise NumericalError("The chance of a count could not be computed.")
    for _ in range(_MOST_STEPS):
        nudged = np.array([log_chances(theta + nudge) for nudge in _FINITE_DIFFERENCE * np.eye(len(theta))])
        slopes = np.nan_to_num(nudged - terms) / _FINITE_DIFFERENCE
        gradient = slopes.sum(axis=1) - (theta - centre) / _PRIOR_SD**2
        free = ~((theta <= low) & (gradient < 0) | (theta >= high) & (gradient > 0))
        curvature = slopes[free] @ slopes[free].T + np.eye(free.sum()) / _PRIOR_SD**2
        step = np.zeros(len(theta))
        step[free] = np.linalg.solve(curvature, gradient[free])
        step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
        # Halve the step until it gains.
        share, gain = 1.0, -np.inf
        while not gain > 0 and share > _SHORTEST_SHARE:
            trial = np.clip(theta + share * step, low, high)
            trial_terms = log_chances(trial)
            share, gain = share / 2, log_posterior(trial_terms, trial) - log_posterior(terms, theta)
        if gain > 0:
            theta, terms = trial, trial_terms
        if not gain > _ENOUGH_GAIN:
            break
    return theta
