"""Each check of fit, on studies with the fault that it names and on sound ones."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatialvs_core.model import Fit

from .default import by_map_and_cases
from .maps import Map
from .runner import Runner, Scores, percent, section, shares
from .truths import CASES_AN_AREA, NOISE_VARIANCE, Truth, draw_truth, field, with_small_suppressed

SHAPE_TRIALS, FAULT_TRIALS, SOUND_TRIALS = 48, 30, 80
PERIODS = 5
_SLOPE, _CASES, _STRONG_FIELD = 0.3, 40, 0.7
_SHAPES = {"hump": "curve", "log": "log", "typing error": "values"}
MODELS: dict[str, dict[str, Any]] = {
    "default": {},
    "negative binomial": {"family": "negative-binomial"},
    "censored": {},
    "neighbours": {"correlation": "neighbours"},
    "groups": {"group": True},
    "over time": {},
}
# The fault, and the check that must name it.
FAULTS = {
    "hump": "shapes",
    "log": "shapes",
    "typing error": "values",
    "outbreak": "counts",
    "silent areas": "zeros",
    "area noise": "nugget",
    "pattern": "pattern",
    "steps": "group",
    "steps over time": "group-periods",
}
_NO_FIELD = {"correlation": "none"}


def shaped(truth: Truth, rng: np.random.Generator, name: str, shape: str) -> tuple[Truth, list[int]]:
    """With an effect of covariate `name`, and the rows of any typing error. The seventh and eighth are skewed."""
    values, table = truth.covariates[name], truth.covariates.copy()
    table[["x7", "x8"]] = np.exp(table[["x7", "x8"]])
    rows: list[int] = []
    if shape == "hump":
        effect = -0.35 * values**2
    elif shape == "log":
        effect, table[name] = 0.5 * values, np.exp(1.5 * values)
    else:
        effect = _SLOPE * table[name] / table[name].std()
    if shape == "typing error":
        rows = np.flatnonzero(truth.area == rng.integers(len(truth.map))).tolist()
        table.loc[rows, name] = 30.0
    return replace(truth, covariates=table).plus(effect), rows


def shape_trial(rng: np.random.Generator, number: int, map_: Map, shape: str) -> Scores:
    """Straight effects include that of a skewed covariate, whose largest values are far out but right."""
    name = ("x1", "x5", "x7")[number // len(CASES_AN_AREA) % (3 if shape == "straight" else 2)]
    truth, rows = shaped(draw_truth(map_, rng, CASES_AN_AREA[number % len(CASES_AN_AREA)]), rng, name, shape)
    fit = truth.fit(rng.poisson(truth.mean))
    advice = fit.advice[fit.advice["covariate"] != ""]
    scores = {"failed": not fit.converged, "cases": truth.cases_a_row}
    if shape == "straight":
        return scores | {shape: len(advice) > 0}
    named = _named(fit, name, shape, rows)
    return scores | {shape: named, "another": bool((advice["covariate"] != name).any())}


def _named(fit: Fit, name: str, shape: str, rows: list[int]) -> bool:
    own = fit.advice[(fit.advice["covariate"] == name) & (fit.advice["kind"] == _SHAPES[shape])]
    return any(set(rows) <= set(named) for named in own["rows"])


def applies(fault: str, model: str) -> bool:
    """A model cannot have a fault that it allows for."""
    return {
        "area noise": model in ("default", "censored", "groups"),
        "pattern": model in ("default", "censored"),
        "steps": model != "groups",
        "steps over time": model == "over time",
    }.get(fault, True)


def fault_trial(
    rng: np.random.Generator, number: int, maps: tuple[Map, ...], model: str, fault: str
) -> Scores:
    """Whether each check fired. "no nugget" and "no field" are sound studies for the models that lack those."""
    map_, options = maps[number % len(maps)], dict(MODELS[model])
    noise = 0.0 if fault == "no nugget" else NOISE_VARIANCE
    truth = draw_truth(map_, rng, _CASES, noise, PERIODS if model == "over time" else 0)
    if fault == "no field":
        truth = replace(truth, risk=np.sqrt(noise) * rng.standard_normal(len(map_)))
    truth, rows = shaped(truth, rng, "x5", fault)
    units, count = map_.units[truth.area], map_.units.max() + 1
    if fault == "steps" or model == "groups":
        truth = truth.plus(0.7 * rng.standard_normal(count)[units])
    if fault == "steps over time":
        truth = truth.plus(0.4 * rng.standard_normal((count, PERIODS))[units, truth.time])
    if fault == "pattern":
        truth = truth.plus(0.3 * field(map_, rng))
    if fault in ("area noise", "no nugget"):
        truth = truth.plus(_STRONG_FIELD * field(map_, rng))
    mean = truth.mean
    if fault == "outbreak":
        mean[rng.choice(np.flatnonzero(mean > _CASES / 4), 2, replace=False)] *= 10
    cases = rng.poisson(mean) * (rng.uniform(size=len(mean)) > 0.1 * (fault == "silent areas"))
    if fault in ("area noise", "no nugget"):
        options["nugget"] = False
    if fault in ("pattern", "no field"):
        options |= _NO_FIELD
    if model == "censored":
        cases, options["cases_upper"] = with_small_suppressed(cases)
    fit = truth.fit(cases, units=True, **options)
    scores = dict(zip(fit.checks["check"], fit.checks["flagged"], strict=True)) | {
        "failed": not fit.converged
    }
    if fault in _SHAPES:
        scores[FAULTS[fault]] = _named(fit, "x5", fault, rows)
    return scores


def shapes(runner: Runner) -> Iterator[str]:
    tables = {
        map_.title: pd.concat(
            runner.run(shape_trial, SHAPE_TRIALS, map_, shape) for shape in [*_SHAPES, "straight"]
        )
        for map_ in runner.maps.values()
    }
    columns = {
        "hump": "hump named",
        "log": "log advised",
        "typing error": "typing error named",
        "another": "another covariate accused",
        "straight": "straight: any accused",
    }
    yield section("Wrong shapes and wrong values", shares(by_map_and_cases(tables), "map", columns))


def checks(runner: Runner) -> Iterator[str]:
    maps, fired, alarms = (runner.maps["counties"], runner.maps["glasgow"]), {}, {}
    for model in MODELS:
        faults = [fault for fault in FAULTS if applies(fault, model)]
        tables = {fault: runner.run(fault_trial, FAULT_TRIALS, maps, model, fault) for fault in faults}
        fired[model] = {fault: percent(_column(table, FAULTS[fault])) for fault, table in tables.items()}
        sound = runner.run(fault_trial, SOUND_TRIALS, maps, model, "none")
        alarms[model] = {check: percent(sound[check]) for check in FAULTS.values() if check in sound}
        alarms[model]["any"] = percent(sound.drop(columns="failed").max(axis=1))
        if applies("area noise", model):
            for map_ in maps:
                alone = tables["area noise"].iloc[maps.index(map_) :: len(maps)]
                fired[model][f"area noise, {len(map_)} areas"] = percent(alone["nugget"])
            tables["plain"] = runner.run(fault_trial, FAULT_TRIALS, maps, model, "no nugget")
            alarms[model]["nugget"] = percent(tables["plain"]["nugget"])
        if applies("pattern", model):
            tables["flat"] = runner.run(fault_trial, FAULT_TRIALS, maps, model, "no field")
            alarms[model]["pattern"] = percent(tables["flat"]["pattern"])
        alarms[model]["failed"] = str(int(sum(table["failed"].sum() for table in [sound, *tables.values()])))
    for title, cells, heading in (("fires", fired, "fault"), ("fires in sound studies", alarms, "check")):
        table = pd.DataFrame(cells).fillna("–").rename_axis(heading).reset_index()
        yield section(f"How often the check {title}", table)


def _column(table: pd.DataFrame, check: str) -> pd.Series:
    """A check that was not made did not fire."""
    return table.reindex(columns=[check])[check].fillna(0)
