"""Weeks and months on few areas: what is selected, whether a season passes for a trend, and the curve's band."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from spatialvs_core.model import Fit, Options, Problem, estimate, prepare
from spatialvs_core.model.inference.over_time.directions import RISING, UNCLEAR, directions

from .runner import Runner, Scores, section, shares

SELECTION_TRIALS, TREND_TRIALS = 100, 60
_AREAS, _SELECTION_YEARS, _LAGS = 11, 10, 12
_REAL = {"lag 1": 0.15, "lag 3": 0.15, "lag 6": -0.15}
_RISE_A_YEAR = 1.3
# Periods a year, years, mean cases in an area and period, and the season's height on the log scale.
SERIES = {
    "3 years of months": (12, 3, 20.0, 1.2),
    "6 years of months": (12, 6, 20.0, 1.2),
    "15 years of months": (12, 15, 20.0, 1.2),
    "6 years of weeks, with empty summers": (52, 6, 1.0, 4.0),
}
CANDIDATES = (
    "8 of noise",
    "6 of local weather",
    "12 lags of weather",
    "6 common to all areas",
    "2 constant in time",
)


def autoregression(rng: np.random.Generator, series: int, periods: int, kept: float) -> np.ndarray:
    """Stationary series of variance 1, a row each."""
    changes = rng.standard_normal((series, periods))
    changes[:, 1:] *= np.sqrt(1 - kept**2)
    return np.asarray(lfilter([1], [1, -kept], changes))


@dataclass(frozen=True, eq=False)
class Series:
    """A synthetic study that starts in summer. `log_mean` has shape (areas, periods), and `season` is its curve."""

    points: np.ndarray
    log_mean: np.ndarray
    season: np.ndarray

    @classmethod
    def draw(
        cls, rng: np.random.Generator, areas: int, periods: int, length: int, cases: float, height: float
    ) -> Self:
        """Seasons, waves of a few years that the model lacks, spells shared and local, and noise; but no trend."""
        angle = 2 * np.pi * np.arange(length) / length
        season = -height * (np.cos(angle) + 0.2 * np.sin(2 * angle))
        season -= np.log(np.exp(season).mean())
        years, month_on = np.arange(periods) / length, 12 / length
        waves = 0.3 * np.sin(2 * np.pi * (years / rng.uniform(2, 4) + rng.uniform()))
        shared = (
            season[np.arange(periods) % length]
            + waves
            + 0.25 * autoregression(rng, 1, periods, 0.7**month_on)
        )
        own = 0.3 * autoregression(rng, areas, periods, 0.8**month_on) + 0.15 * rng.standard_normal(
            (areas, periods)
        )
        levels = np.log(cases) + 0.4 * rng.standard_normal((areas, 1))
        return cls(rng.uniform(size=(areas, 2)), levels + shared + own, season)

    def plus(self, effect: np.ndarray) -> Self:
        return replace(self, log_mean=self.log_mean + effect)

    def problem(
        self,
        rng: np.random.Generator,
        covariates: dict[str, np.ndarray] | None = None,
        seen: np.ndarray | bool = True,
        **options: Any,
    ) -> Problem:
        """Fresh counts of the `seen` areas and periods. That and the covariates broadcast to `log_mean`."""
        shape = self.log_mean.shape
        area, period = rows = np.nonzero(np.broadcast_to(seen, shape))
        table = pd.DataFrame(
            {name: np.broadcast_to(it, shape)[rows] for name, it in (covariates or {}).items()}
        )
        return prepare(
            rng.poisson(np.exp(self.log_mean[rows])),
            table if covariates else None,
            self.points[area],
            None,
            False,
            Options(**options),
            area=area,
            period=period,
            periods_a_year=len(self.season),
        )


def weather(rng: np.random.Generator, areas: int, months: int, local: float = 0.5) -> np.ndarray:
    """A season, with spells that all areas share and, of the size `local`, their own."""
    season = 1.5 * np.cos(2 * np.pi * (np.arange(months) / 12 + rng.uniform()))
    own = autoregression(rng, areas, months, 0.6) + rng.standard_normal((areas, 1))
    return season + 0.7 * autoregression(rng, 1, months, 0.7) + local * own


def candidates(rng: np.random.Generator, kind: str, areas: int, months: int) -> dict[str, np.ndarray]:
    """The covariates of one of `CANDIDATES`."""
    count = range(int(kind.split()[0]))
    if "lags" in kind:
        longer = weather(rng, areas, months + _LAGS)
        return {f"lag {lag}": longer[:, _LAGS - lag : _LAGS - lag + months] for lag in count}
    if "noise" in kind or "constant" in kind:
        return {f"x{at}": rng.standard_normal((areas, months if "noise" in kind else 1)) for at in count}
    return {f"x{at}": weather(rng, areas, months, 0.0 if "common" in kind else 0.5) for at in count}


def _fit(problem: Problem) -> Fit:
    return estimate(problem, alone=False, tested=False)


def selection_trial(rng: np.random.Generator, number: int, kind: str, real: bool) -> Scores:
    months = 12 * _SELECTION_YEARS
    series, offered = Series.draw(rng, _AREAS, months, 12, 20.0, 1.2), candidates(rng, kind, _AREAS, months)
    effects = _REAL if real else {}
    for name, slope in effects.items():
        series = series.plus(slope * offered[name])
    fit = _fit(series.problem(rng, offered))
    scores = {"null": float(bool(set(fit.selected) - set(effects)))}
    if found := [name for name in effects if name in fit.selected]:
        limits, truth = fit.per_unit.loc[found], pd.Series(effects)[found]
        scores["covered"] = ((limits["lower"] < truth) & (truth < limits["upper"])).mean()
    return scores | ({"found": len(found) / len(effects)} if real else {})


def trend_trial(rng: np.random.Generator, number: int, name: str, rise: float) -> Scores:
    """The series ends in winter, half a year after its whole years."""
    length, years, cases, height = SERIES[name]
    periods = years * length + length // 2
    series = Series.draw(rng, _AREAS, periods, length, cases, height)
    fit = _fit(series.plus(np.log(rise) * (np.arange(periods) - periods / 2) / length).problem(rng))
    long, recent = (
        directions(fit.trends[f"{window}estimate"], fit.trends[f"{window}p_value"], fit.options.level)
        for window in ("", "recent_")
    )
    assert fit.overall_trend
    _, lower, upper = fit.overall_trend
    covered = ((fit.seasons["lower"] < series.season) & (series.season < fit.seasons["upper"])).mean()
    if rise > 1:
        return {"overall": lower > 0, "areas": (long == RISING).mean(), "covered": covered}
    some = ((long != UNCLEAR) | (recent != UNCLEAR)).any()
    return {"overall": lower > 0 or upper < 0, "direction": some, "covered": covered}


def seasons(runner: Runner) -> Iterator[str]:
    tables = {kind: runner.run(selection_trial, SELECTION_TRIALS, kind, False) for kind in CANDIDATES}
    tables["12 lags of weather, 3 of them real"] = runner.run(
        selection_trial, SELECTION_TRIALS // 2, "12 lags of weather", True
    )
    columns = {
        "null": "a null one is selected",
        "found": "real ones selected",
        "covered": "their intervals cover",
    }
    yield section("Selection on 11 areas over 120 months", shares(tables, "candidates", columns))

    tables = {name: runner.run(trend_trial, TREND_TRIALS, name, 1.0) for name in SERIES}
    tables["All"] = pd.concat(tables.values())
    columns = {
        "overall": "an overall trend",
        "direction": "some area has a direction",
        "covered": "the curve's band covers",
    }
    yield section("Seasons and waves with no trend", shares(tables, "series", columns))

    tables = {name: runner.run(trend_trial, TREND_TRIALS // 3, name, _RISE_A_YEAR) for name in SERIES}
    columns = {
        "overall": "an overall rise",
        "areas": "areas that are rising",
        "covered": "the curve's band covers",
    }
    yield section("Seasons and a rise of 30% a year", shares(tables, "series", columns))
