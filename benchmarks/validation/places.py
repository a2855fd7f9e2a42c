"""The intervals and verdicts of places at every level, and the test of a gradient around sources."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

from spatialvs_core.model import estimate, slope_of
from spatialvs_core.model.inference.areas.sums import Totals
from spatialvs_core.results.content.places.table import OWN_EFFECTS

from .maps import Map
from .runner import Runner, Scores, section, shares
from .truths import CASES_AN_AREA, Truth, draw_truth, with_small_suppressed

TRIALS, GRADIENT_TRIALS = 48, 200
TRUTHS = (
    "smooth and rough",
    "steps between districts",
    "raised near sources",
    "nearly flat",
    "over time",
    "censored",
)
LEVELS = ("area", "larger", "region", "chosen", "band")
_BAND_SHARES = (0.05, 0.15, 0.35)  # Of the areas, within each limit.
_STEP, _GRADIENT, _PERIODS = 0.25, 0.15, 4


def bands(map_: Map, rng: np.random.Generator) -> np.ndarray:
    """Each area's band of distance from three sources, 0 being the nearest."""
    distance = map_.distances[rng.choice(len(map_), 3, replace=False)].min(axis=0)
    return np.searchsorted(np.quantile(distance, _BAND_SHARES), distance)


def _truth(map_: Map, rng: np.random.Generator, number: int, kind: str, band: np.ndarray) -> Truth:
    cases = CASES_AN_AREA[number % len(CASES_AN_AREA)]
    truth = draw_truth(map_, rng, cases, periods=_PERIODS * (kind == "over time"))
    truth = truth.plus(0.2 * truth.covariates["x1"] - 0.15 * truth.covariates["x5"])
    if kind == "steps between districts":
        return truth.plus(_STEP * rng.standard_normal(len(map_))[pd.factorize(map_.units)[0]])
    if kind == "raised near sources":
        return truth.plus(-_GRADIENT * band)
    return replace(truth, risk=truth.risk / 5) if kind == "nearly flat" else truth


def place_trial(rng: np.random.Generator, number: int, map_: Map, kind: str) -> Scores:
    band = bands(map_, rng)
    truth = _truth(map_, rng, number, kind, band)
    cases = rng.poisson(truth.mean)
    lower, upper = with_small_suppressed(cases) if kind == "censored" else (cases, cases)
    problem = truth.problem(lower, cases_upper=upper if kind == "censored" else None)
    fit = estimate(problem, alone=False, tested=False, joint=True)
    log_mean, sd = (
        fit.trends[["total_log_mean", "total_sd"]].to_numpy().T
        if len(fit.trends)
        else (fit.log_mean, fit.log_mean_sd)
    )
    totals = Totals(
        log_mean, sd, fit.total_errors, np.bincount(truth.area, np.where(lower == upper, cases, np.nan))
    )
    means, expected = (
        np.bincount(truth.area, truth.mean),
        map_.population * cases.sum() / map_.population.sum(),
    )

    size, east = len(map_), map_.coords[:, 0] > np.median(map_.coords[:, 0])
    patches = [np.argsort(map_.distances[rng.integers(size)])[: rng.integers(2, size // 5)] for _ in range(4)]
    patches += [rng.choice(size, rng.integers(2, size // 5), replace=False) for _ in range(2)]
    places = {
        "area": np.eye(size),
        "larger": np.unique(map_.units)[:, None] == map_.units,
        "region": [east, ~east],
        "chosen": [np.isin(range(size), patch) for patch in patches],
        "band": np.unique(band)[:, None] == band,
    }
    scores: Scores = {}
    for level, members in places.items():
        matrix = sparse.csr_array(np.array(members, float))
        found, true, due = totals.summed(matrix, OWN_EFFECTS[level]), matrix @ means, matrix @ expected
        margin = ndtri(0.975) * found.sd
        called = found.log_mean - margin > np.log(due)
        scores |= {
            level: np.mean(np.abs(found.log_mean - np.log(true)) < margin),
            f"{level} called": called.sum(),
            f"{level} wrongly": (called & (true <= due)).sum(),
            f"{level} raised": (true > 1.25 * due).sum(),
            f"{level} found": (called & (true > 1.25 * due)).sum(),
        }
    return scores


def gradient_trial(rng: np.random.Generator, number: int, map_: Map, raised: bool) -> Scores:
    band = bands(map_, rng)
    truth = _truth(map_, rng, number, "raised near sources" if raised else "", band)
    truth = replace(truth, covariates=pd.DataFrame({"nearness": -band.astype(float)}))
    slope = slope_of(truth.problem(rng.poisson(truth.mean), keep=("nearness",)), "nearness")
    return {"power" if raised else "false": slope.p_value < 0.05}


def places(runner: Runner) -> Iterator[str]:
    maps = [runner.maps[name] for name in ("pennsylvania", "counties", "glasgow")]
    runs = {
        (kind, map_.title): runner.run(place_trial, TRIALS, map_, kind) for kind in TRUTHS for map_ in maps
    }
    tables = {
        name: pd.concat(table for key, table in runs.items() if name in (*key, "All"))
        for name in (*(map_.title for map_ in maps), *TRUTHS, "All")
    }
    yield section(
        "Places' intervals that cover", shares(tables, "map or truth", dict(zip(LEVELS, LEVELS, strict=True)))
    )

    def share(table: pd.DataFrame, part: str, whole: str) -> str:
        return f"{table[part].sum() / table[whole].sum():.1%} of {table[whole].sum():,.0f}"

    everything, flat = tables["All"], tables["nearly flat"]
    verdicts = pd.DataFrame(
        {
            "level": level,
            "called higher, but not": share(everything, f"{level} wrongly", f"{level} called"),
            "the same, on nearly flat maps": share(flat, f"{level} wrongly", f"{level} called"),
            "a quarter or more above expected, and called higher": share(
                everything, f"{level} found", f"{level} raised"
            ),
        }
        for level in LEVELS
    )
    yield section("Places' verdicts", verdicts)

    tests = {
        map_.title: pd.concat(
            runner.run(gradient_trial, GRADIENT_TRIALS // part, map_, part > 1) for part in (1, 2)
        )
        for map_ in maps
    }
    columns = {"false": "no gradient: one is found", "power": "16% a band: it is found"}
    yield section(
        "A gradient around sources", shares(tests | {"All": pd.concat(tests.values())}, "map", columns)
    )
