"""Goes through a series in order, and says at any point what it expects of the coming periods."""

from copy import copy
from typing import Self

import numpy as np

from .dynamics import Design, Dynamics
from .predictive import Predictive
from .series import Series
from .steps import State, run


class Filter:
    """A Kalman filter for counts. It has seen the periods before `period`, and its `state` predicts that period."""

    def __init__(self, series: Series, design: Design, dynamics: Dynamics) -> None:
        self._series, self._design, self._dynamics = series, design, dynamics
        areas, shared = series.areas, len(dynamics.spread)
        self.period = 0
        self.state = State(
            np.zeros(shared),
            np.diag(dynamics.spread),
            np.zeros((areas, 2)),
            np.zeros((areas, 2, shared)),
            np.tile(np.diag(dynamics.own_spread), (areas, 1, 1)),
            np.ones(areas),
        )

    def branch(self, dynamics: Dynamics | None = None) -> Self:
        """A copy that can go on by itself, with other `dynamics` if they are given."""
        other = copy(self)
        other.state = State(*(part.copy() for part in self.state))
        other._dynamics = dynamics or self._dynamics
        return other

    def see(self, until: int) -> np.ndarray:
        """Take in the counts of the periods before `until`. Returns each one's log chance, given those before it."""
        periods = slice(self.period, until)
        return self._run(self._series.cases[periods], self._series.cases_upper[periods])

    def predict(self, horizon: int) -> Predictive:
        """The distribution of each area's count, `horizon` periods after the last that was seen."""
        ahead, unseen = self.branch(), np.full((horizon - 1, self._series.areas), np.nan)
        ahead._run(unseen, unseen)
        design, dynamics, state, period = self._design, self._dynamics, ahead.state, ahead.period
        loadings = np.hstack([design.in_time[period] * design.in_space, design.covariates[period]])
        loadings += state.own_slopes.sum(axis=1)
        variances, axes = np.linalg.eigh(state.covariance)
        return Predictive(
            log_mean=design.offset[period] + state.own_base.sum(axis=1) + loadings @ state.mean,
            own_variance=state.own_covariance.sum(axis=(1, 2)) + dynamics.noise,
            shared=loadings @ (axes * np.sqrt(variances.clip(0))),
            jolt_chance=dynamics.jolt_chance,
            jolt=dynamics.jolt,
        )

    def _run(self, cases: np.ndarray, cases_upper: np.ndarray) -> np.ndarray:
        """Take in these counts as those of the next periods, and return their log chances."""
        log_chances = run(cases, cases_upper, self.period, self._design, self._dynamics, self.state)
        self.period += len(cases)
        return log_chances
