"""Neighbours, groups and time: false findings, coverage of effects and trends, and breaks in reporting."""

from collections.abc import Iterator

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialvs_core.study import Study
from spatialvs_core.study.measure.periods.reporting_breaks import reporting_breaks
from spatialvs_core.study.time_axis import TimeAxis

from .default import EFFECTS, interval_scores
from .maps import Map
from .runner import Runner, Scores, section, shares
from .truths import CASES_AN_AREA, Truth, draw_truth

TRIALS, BREAK_TRIALS = 80, 120
PERIODS = 6
_GROUP_SD = 0.4
_MAPS = ("south-west", "scotland", "pennsylvania", "counties")
_BREAK_CASES = 10


def model_trial(rng: np.random.Generator, number: int, map_: Map, model: str, effects: bool) -> Scores:
    cases = CASES_AN_AREA[number % len(CASES_AN_AREA)]
    truth = draw_truth(map_, rng, cases, periods=PERIODS if model == "over time" else 0)
    truth = truth.plus(truth.covariates @ EFFECTS * effects)
    if model == "groups":
        truth = truth.plus(_GROUP_SD * rng.standard_normal(map_.units.max() + 1)[map_.units])
    counts = rng.poisson(truth.mean)
    fit = truth.fit(counts, group=True) if model == "groups" else truth.fit(counts, correlation="neighbours")
    if not effects:
        return {"failed": not fit.converged, "finding": bool(fit.selected)}
    scores = interval_scores(truth, fit)
    if model == "over time":
        slopes = np.polyfit(np.arange(PERIODS), truth.risk.reshape(-1, PERIODS).T, 1)[0]
        scores["trends"] = ((fit.trends["lower"] <= slopes) & (slopes <= fit.trends["upper"])).mean()
    return scores


def models(runner: Runner) -> Iterator[str]:
    columns = {
        "finding": "no effect: any finding",
        "missing": "selected intervals that miss",
        "covered": "true effects covered",
        "trends": "area trends covered",
        "least": "risks covered, least populous",
        "most": "most populous",
    }
    for model in ("over time", "neighbours", "groups"):
        tables = {
            map_.title: pd.concat(
                runner.run(model_trial, TRIALS, map_, model, effects) for effects in (False, True)
            )
            for map_ in (runner.maps[name] for name in _MAPS)
        }
        yield section(
            model.capitalize(), shares(tables | {"All": pd.concat(tables.values())}, "map", columns)
        )


def break_trial(
    rng: np.random.Generator, number: int, maps: tuple[Map, ...], periods: int, fault: str
) -> Scores:
    """A break is planted in a period after the first, and lasts."""
    map_ = maps[number % len(maps)]
    cases = CASES_AN_AREA[number // len(maps) % len(CASES_AN_AREA)] if fault == "none" else _BREAK_CASES
    truth = draw_truth(map_, rng, cases, periods=periods)
    mean, start, units = truth.mean, rng.integers(1, periods), map_.units[truth.area]
    unit = (
        rng.choice(np.flatnonzero(np.bincount(units, mean) / periods > 4 * _BREAK_CASES))
        if fault != "none"
        else 0
    )
    later = np.arange(len(mean)) % periods >= start
    factors = {"none": 1, "nothing": 0, "a fifth": 0.2, "doubles": 2}
    mean[later & ((units == unit) | (fault == "doubles"))] *= factors[fault]
    said = " ".join(notice.text for notice in reporting_breaks(as_study(truth, rng.poisson(mean))))
    wanted = f"up in year {start}." if fault == "doubles" else f"district {unit} in year {start}."
    return {"warned": bool(said) if fault == "none" else wanted in said.replace(";", ".").replace(",", ".")}


def as_study(truth: Truth, cases: np.ndarray) -> Study:
    """With just what `reporting_breaks` reads."""
    assert truth.time is not None
    areas = gpd.GeoDataFrame({"cases": 0, "group": [f"district {unit}" for unit in truth.map.units]})
    periods = pd.DataFrame({"area": truth.area, "time": truth.time, "cases": cases, "cases_upper": cases})
    periods["expected"] = truth.map.population[truth.area]
    labels = tuple(f"year {time}" for time in range(truth.time.max() + 1))
    return Study(
        areas, pd.DataFrame(), False, {}, pd.DataFrame(), (), (), periods, pd.DataFrame(), TimeAxis(labels)
    )


def breaks(runner: Runner) -> Iterator[str]:
    maps = tuple(runner.maps[name] for name in ("scotland", "counties", "glasgow"))
    faults = {
        "none": "sound: any warning",
        "nothing": "a district falls to nothing",
        "a fifth": "to a fifth",
        "doubles": "every area doubles",
    }
    tables = {
        str(periods): pd.concat(
            runner.run(break_trial, BREAK_TRIALS, maps, periods, fault).rename(columns={"warned": fault})
            for fault in faults
        )
        for periods in (5, 10, 20)
    }
    yield section("Breaks in reporting", shares(tables, "periods", faults))
