"""Forecasts of past periods, each from the periods before it alone, scored beside simple rules."""

import numpy as np
import pandas as pd

from ..model.forecast.baselines import RULES, Baseline
from ..model.forecast.forecaster import Forecaster
from ..model.forecast.predictive import Predictive
from ..model.forecast.series import Series
from .alerts import above_prediction

MODEL = "model"
_SCORES = ["cases", "cases_upper", "mean", "median", "lower", "upper", "log_score", "rps"]
_TOTALS = ["time", "cases", "cases_upper", "median", "lower", "upper"]
_DRAWS = 1_000


class Backtest:
    """Gathers the scores of the periods from `first` on. `areas` are the series' rows of `Study.areas`."""

    def __init__(
        self, series: Series, areas: pd.Index, first: int, horizons: int, level: float, seed: int
    ) -> None:
        self._series, self._areas, self._level, self._seed = series, areas, level, seed
        self._levels = [0.5, 0.5 - level / 2, 0.5 + level / 2]
        self._horizons = min(horizons, series.periods - first)
        self._baselines = {
            (rule, horizon): Baseline(series, rule, horizon, first)
            for rule in RULES
            for horizon in range(1, self._horizons + 1)
        }
        self._scores: list[pd.DataFrame] = []
        self._totals: list[tuple[float, ...]] = []

    def score_from(self, seen: int, forecaster: Forecaster) -> None:
        """Score the forecasts that are made once `seen` periods are known."""
        for horizon in range(1, min(self._horizons, self._series.periods - seen) + 1):
            time = seen + horizon - 1
            counted = np.flatnonzero(np.isfinite(self._series.cases[time]))
            if not len(counted):
                continue
            predicted = forecaster.predict(seen, horizon).of(counted)
            self._score(MODEL, time, horizon, counted, predicted)
            if horizon == 1:
                self._add_total(time, counted, predicted)
            for rule in RULES:
                if (baseline := self._baselines[rule, horizon]).ready:
                    self._score(rule, time, horizon, counted, baseline.predict(time, counted))

    def scores(self) -> pd.DataFrame:
        """`Outlook.backtest`."""
        if not self._scores:
            return pd.DataFrame(columns=["rule", "time", "horizon", "area", *_SCORES, "p_value", "alert"])
        table = pd.concat(self._scores, ignore_index=True)
        return table.sort_values(["rule", "time", "horizon", "area"], ignore_index=True)

    def totals(self) -> pd.DataFrame:
        """`Outlook.past_totals`."""
        return pd.DataFrame(self._totals, columns=_TOTALS)

    def _score(self, rule: str, time: int, horizon: int, counted: np.ndarray, predicted: Predictive) -> None:
        lower, upper = self._series.cases[time, counted], self._series.cases_upper[time, counted]
        figures = (
            *(lower, upper, predicted.mean, *predicted.quantiles(self._levels).T),
            *(-predicted.log_chance(lower, upper), predicted.ranked_score(lower, upper)),
        )
        watched = rule == MODEL and horizon == 1
        place = {"rule": rule, "time": time, "horizon": horizon, "area": self._areas[counted]}
        p_values, alerts = above_prediction(predicted, lower, self._level) if watched else (np.nan, False)
        tests = {"p_value": p_values, "alert": alerts}
        self._scores.append(pd.DataFrame(place | dict(zip(_SCORES, figures, strict=True)) | tests))

    def _add_total(self, time: int, counted: np.ndarray, predicted: Predictive) -> None:
        forecast = predicted.total_quantiles(self._levels, _DRAWS, np.random.default_rng([self._seed, time]))
        counts = (it[time, counted].sum() for it in (self._series.cases, self._series.cases_upper))
        self._totals.append((time, *counts, *forecast))
