"""Simple rules of thumb that a forecast has to beat, each with a spread learnt from its own past misses."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .predictive import Predictive
from .series import Series

LAST_VALUE, USUAL = "last_value", "usual"
USUAL_YEARS = 5
_WEEKS_EACH_SIDE = 2
_MOST_COUNTS = 3_000
# A spread is two logarithms: of what is added to each guess, so that a zero is not certain, and of the variance
# of the log mean. These are its starting values and its bounds.
_START, _BOUNDS = (-0.7, -1.0), ((-7.0, 4.0), (-6.0, 3.0))


def last_value(series: Series, horizon: int) -> np.ndarray:
    """For every period and area, the count at the area's latest rate as of `horizon` periods before."""
    return _rates(series).ffill().shift(horizon).to_numpy() * np.exp(series.offset)


def usual(series: Series, horizon: int) -> np.ndarray:
    """For every period and area, the count at the area's mean rate for that time of year in the five years before.

    Without seasons it is the mean rate of the last five periods that were known `horizon` periods before.
    """
    rates, cycle = _rates(series), series.cycle
    if cycle == 1:
        shifts = list(range(horizon, horizon + USUAL_YEARS))
    else:
        side = _WEEKS_EACH_SIDE * cycle // 52
        years = range(cycle, (USUAL_YEARS + 1) * cycle, cycle)
        shifts = [back + near for back in years for near in range(-side, side + 1) if back + near >= horizon]
    total, count = np.zeros((2, *rates.shape))
    for shift in shifts:
        earlier = rates.shift(shift).to_numpy()
        total, count = total + np.nan_to_num(earlier), count + np.isfinite(earlier)
    return total / np.where(count > 0, count, np.nan) * np.exp(series.offset)


RULES: dict[str, Callable[[Series, int], np.ndarray]] = {LAST_VALUE: last_value, USUAL: usual}


class Baseline:
    """One of `RULES` at one horizon, with the spread that fits the first `known` periods.

    It is not `ready` if the rule had nothing to go by in those periods.
    """

    def __init__(self, series: Series, rule: str, horizon: int, known: int) -> None:
        self.guesses = RULES[rule](series, horizon)
        rows = np.flatnonzero(np.isfinite(self.guesses[:known] + series.cases[:known]))
        self.ready = len(rows) >= 2 * series.areas
        if len(rows) > _MOST_COUNTS:
            rows = np.random.default_rng(0).choice(rows, _MOST_COUNTS, replace=False)
        guesses, lower, upper = (it.take(rows) for it in (self.guesses, series.cases, series.cases_upper))

        def misfit(spread: np.ndarray) -> float:
            return -float(_distribution_around(guesses, spread).log_chance(lower, upper).mean())

        self._spread = np.array(_START)
        if self.ready:
            from scipy.optimize import minimize  # Slow to import, and a run with no forecast needs none.

            self._spread = minimize(misfit, self._spread, bounds=_BOUNDS, tol=1e-5, options={"eps": 1e-4}).x

    def predict(self, period: int, areas: np.ndarray) -> Predictive:
        """The distribution of the counts of `areas` in `period`. Where the rule has no guess, it guesses no cases."""
        return _distribution_around(np.nan_to_num(self.guesses[period, areas]), self._spread)


def _rates(series: Series) -> pd.DataFrame:
    """The rates by period and area, with empty rows for the coming periods."""
    rates = series.rough_cases / np.exp(series.offset[: series.periods])
    return pd.DataFrame(rates).reindex(range(len(series.offset)))


def _distribution_around(guesses: np.ndarray, spread: np.ndarray) -> Predictive:
    """Independent Poisson counts whose means are lognormal around the `guesses`, with this `spread`."""
    added, variance = np.exp(spread)
    count = len(guesses)
    return Predictive(np.log(guesses + added) - variance / 2, np.full(count, variance), np.empty((count, 0)))
