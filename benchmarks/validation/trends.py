"""Directions of trends: how often one is claimed where none lasts, and how often a planted one is found."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spatialvs_core.model import Fit
from spatialvs_core.model.inference.over_time.directions import (
    FALLING,
    RISING,
    UNCLEAR,
    directions,
    discoveries,
    recent_periods,
)

from .maps import Map
from .runner import Runner, Scores, section, shares
from .truths import FIELD_VARIANCE, NOISE_VARIANCE, Truth, field

NULL_TRIALS, POWER_TRIALS = 32, 16
PERIODS = (6, 10, 20)
# With few cases the smoothing makes the test cautious, so the large counts are the hard ones.
CASES_A_PERIOD = (10, 40, 100, 400)
# Standard deviations of the log rate: each area's own noise, shocks common to all areas, and smooth waves.
SCATTERS = {
    "yearly noise": (0.2, 0.0, 0.0),
    "common shocks": (0.1, 0.2, 0.0),
    "smooth waves": (0.1, 0.05, 0.2),
}
_PERSISTENCE = 0.7
_PLANTED_SHARE, _PLANTED_FACTOR = 0.25, 3
_MAPS = ("south-west", "east", "scotland", "counties")


def steady_truth(map_: Map, rng: np.random.Generator, cases: float, periods: int, scatter: str) -> Truth:
    """A synthetic study in which no area has a lasting trend."""
    areas, (own, common, smooth) = len(map_), SCATTERS[scatter]
    lasting = np.sqrt(FIELD_VARIANCE) * field(map_, rng) + np.sqrt(NOISE_VARIANCE) * rng.standard_normal(
        areas
    )
    waves = [field(map_, rng)]
    for _ in range(periods - 1):
        waves.append(_PERSISTENCE * waves[-1] + np.sqrt(1 - _PERSISTENCE**2) * field(map_, rng))
    risk = lasting[:, None] + smooth * np.array(waves).T
    risk += own * rng.standard_normal((areas, periods)) + common * rng.standard_normal(periods)
    area, time = np.repeat(np.arange(areas), periods), np.tile(np.arange(periods), areas)
    return Truth(map_, area, time, pd.DataFrame(index=range(len(area))), risk.ravel(), cases)


def _design(number: int, maps: tuple[Map, ...]) -> tuple[Map, int]:
    return maps[number % len(maps)], CASES_A_PERIOD[number // len(maps) % len(CASES_A_PERIOD)]


def _said(fit: Fit) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each area's long and recent direction, and whether it could be named as rising fastest."""
    trends, level = fit.trends, fit.options.level
    long = directions(trends["estimate"], trends["p_value"], level)
    recent = directions(trends["recent_estimate"], trends["recent_p_value"], level)
    return long, recent, (long == RISING) & discoveries(trends["ahead_p_value"], 1 - level)


def null_trial(
    rng: np.random.Generator, number: int, maps: tuple[Map, ...], periods: int, scatter: str
) -> Scores:
    map_, cases = _design(number, maps)
    truth = steady_truth(map_, rng, cases, periods, scatter)
    fit = truth.fit(rng.poisson(truth.mean))
    long, recent, fastest = _said(fit)
    assert fit.overall_trend and fit.recent_trend
    return {
        "cases": cases,
        "direction": ((long != UNCLEAR) | (recent != UNCLEAR)).any(),
        "fastest": fastest.any(),
        "interval": ((fit.trends["lower"] > 0) | (fit.trends["upper"] < 0)).any(),
        "overall": fit.overall_trend[1] > 0 or fit.overall_trend[2] < 0,
        "recent": fit.recent_trend[1] > 0 or fit.recent_trend[2] < 0,
    }


def power_trial(
    rng: np.random.Generator, number: int, maps: tuple[Map, ...], periods: int, shape: str
) -> Scores:
    """The rate triples in a patch of the map: "steadily", or "lately", within the recent periods."""
    map_, cases = _design(number, maps)
    truth = steady_truth(map_, rng, cases, periods, list(SCATTERS)[number % len(SCATTERS)])
    distances = map_.distances[rng.integers(len(map_))]
    patch = distances <= np.quantile(distances, _PLANTED_SHARE)
    length = periods if shape == "steadily" else recent_periods(None, periods)
    assert truth.time is not None
    progress = np.maximum(truth.time - (periods - length), 0) / (length - 1)
    truth = truth.plus(np.log(_PLANTED_FACTOR) * patch[truth.area] * progress)
    long, recent, fastest = _said(truth.fit(rng.poisson(truth.mean)))
    rising, falling = (long == RISING) | (recent == RISING), (long == FALLING) | (recent == FALLING)
    return {
        "cases": cases,
        "any": rising[patch].any(),
        "found": rising[patch].mean(),
        "fastest": fastest[patch].any(),
        "wrong": falling[patch].mean(),
        "others": (rising | falling)[~patch].mean(),
    }


def _with_totals(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    every = pd.concat(tables.values())
    by_cases = {f"All, {cases:.0f} cases an area": rows for cases, rows in every.groupby("cases")}
    return tables | by_cases | {"All": every}


def trends(runner: Runner) -> Iterator[str]:
    maps = tuple(runner.maps[name] for name in _MAPS)
    tables = {
        f"{scatter.capitalize()}, {periods} periods": runner.run(
            null_trial, NULL_TRIALS, maps, periods, scatter
        )
        for scatter in SCATTERS
        for periods in PERIODS
    }
    columns = {
        "direction": "some area has a direction",
        "fastest": "one rises fastest",
        "interval": "some area's interval excludes 1",
        "overall": "an overall trend",
        "recent": "a recent overall trend",
    }
    yield section("No lasting trend", shares(_with_totals(tables), "scatter", columns))
    tables = {
        f"{shape.capitalize()}, {periods} periods": runner.run(
            power_trial, POWER_TRIALS, maps, periods, shape
        )
        for shape, lengths in {"steadily": PERIODS, "lately": PERIODS[1:]}.items()
        for periods in lengths
    }
    columns = {
        "any": "some area of the patch is rising",
        "found": "its areas that are rising",
        "fastest": "one rises fastest",
        "wrong": "its areas that are falling",
        "others": "other areas with a direction",
    }
    yield section("A patch whose rate triples", shares(_with_totals(tables), "rise", columns))
