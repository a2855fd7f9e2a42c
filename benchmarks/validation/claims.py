"""What the answer claims of covariates: findings among many, an exposure's interval, firmness, and regions."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatialvs_core.model import Fit
from spatialvs_core.model.inference.findings.region_differences import differences
from spatialvs_core.model.result import FIRMNESS_TESTS

from .default import EFFECTS
from .maps import Map
from .runner import Runner, Scores, section, shares
from .truths import CASES_AN_AREA, DESIGNS, Truth, draw_truth, field

TRIALS = 150
_CASES, _MANY = 40, 40
_MAPS = ("pennsylvania", "counties", "glasgow")
# How many causes the exposure goes with, how closely, and each one's log rate ratio.
CONFOUNDING = {"four weak causes": (4, 0.4, 0.08), "one cause": (1, 0.6, 0.12)}
_EXPOSURE, _EXPOSURE_EFFECT = "x10", 0.25
_CLEAR_Z = 5
_CAUSE_CORRELATION, _CAUSE_EFFECT = 0.7, 0.35
_SHARED_EFFECT, _OTHER_EFFECT = 0.15, 0.4


def with_candidates(truth: Truth, rng: np.random.Generator, count: int) -> Truth:
    """With more covariates of no effect, two in five of them smooth, to make `count`."""
    table = truth.covariates.copy()
    for number in range(table.shape[1], count):
        rough = rng.standard_normal(len(truth.map))
        column = 0.45 * rough + 0.9 * field(truth.map, rng, "covariate") if number % 5 < 2 else rough
        table[f"x{number + 1}"] = column[truth.area]
    return replace(truth, covariates=(table - table.mean()) / table.std())


def many_candidates(rng: np.random.Generator, number: int, map_: Map, effects: bool) -> Scores:
    truth = with_candidates(draw_truth(map_, rng, _CASES, design="independent"), rng, _MANY)
    truth = truth.plus(truth.covariates[EFFECTS.index] @ EFFECTS * effects)
    fit = truth.fit(rng.poisson(truth.mean))
    if effects:
        return {"failed": not fit.converged, "found": np.isin(["x1", "x5"], fit.selected).mean()}
    return {"failed": not fit.converged, "finding": bool(fit.selected)}


def confounded(
    rng: np.random.Generator, map_: Map, confounding: str, candidates: int, periods: int = 0
) -> Truth:
    """The exposure has no effect yet, but goes with rough covariates that have."""
    count, correlation, effect = CONFOUNDING[confounding]
    truth = draw_truth(map_, rng, _CASES / max(periods, 1), periods=periods, design="independent")
    truth = with_candidates(truth, rng, candidates)
    table = truth.covariates.copy()
    causes = table.iloc[:, 4 : 4 + count].sum(axis=1)
    own = rng.standard_normal(len(map_))[truth.area]
    table[_EXPOSURE] = correlation * causes + np.sqrt(1 - count * correlation**2) * own
    table[_EXPOSURE] /= table[_EXPOSURE].std()
    return replace(truth, covariates=table).plus(effect * causes)


def exposure_trial(
    rng: np.random.Generator, number: int, map_: Map, confounding: str, candidates: int, model: str
) -> Scores:
    """The exposure has an effect in every other trial."""
    truth = confounded(rng, map_, confounding, candidates, periods=4 if model == "over time" else 0)
    effect = _EXPOSURE_EFFECT * (number % 2)
    truth = truth.plus(effect * truth.covariates[_EXPOSURE])
    if model == "groups":
        truth = truth.plus(0.4 * rng.standard_normal(map_.units.max() + 1)[map_.units])
    cases = rng.poisson(truth.mean)
    small = (cases >= 1) & (cases <= 19) & (model == "censored")
    given: dict[str, Any] = {"cases_upper": np.where(small, 19, cases), "group": model == "groups"}
    fit = truth.fit(np.where(small, 1, cases), exposure=[_EXPOSURE], **given)
    lower, upper = fit.effects.loc[fit.effects["model"] == "exposure", ["lower", "upper"]].iloc[0]
    scores = {"failed": not fit.converged, "misses": not lower <= effect <= upper}
    if effect:
        return scores | {"power": lower > 0}
    lower, upper = truth.fit(np.where(small, 1, cases), keep=[_EXPOSURE], **given).intervals.loc[_EXPOSURE]
    return scores | {"kept misses": not lower <= 0 <= upper}


def bystander_scores(truth: Truth, rng: np.random.Generator, term: str) -> Scores:
    fit = truth.fit(rng.poisson(truth.mean), units=True, tested=True)
    return {"failed": not fit.converged, "selected": term in fit.selected, "firm": term in _firm(fit)}


def confounded_bystander(rng: np.random.Generator, number: int, map_: Map) -> Scores:
    confounding = list(CONFOUNDING)[number % len(CONFOUNDING)]
    return bystander_scores(confounded(rng, map_, confounding, 10), rng, _EXPOSURE)


def smooth_bystander(rng: np.random.Generator, number: int, map_: Map) -> Scores:
    """The cause is not among the covariates. The bystander has four fifths of its variance from a smooth field."""
    truth = draw_truth(map_, rng, _CASES, design="independent")
    shared, other = (field(map_, rng, "covariate") for _ in range(2))
    bystander = np.sqrt(0.8) * shared + np.sqrt(0.2) * rng.standard_normal(len(map_))
    weight = _CAUSE_CORRELATION / np.sqrt(0.8)
    cause = weight * shared + np.sqrt(1 - weight**2) * other
    truth = replace(truth, covariates=truth.covariates.assign(x1=bystander))
    return bystander_scores(truth.plus(_CAUSE_EFFECT * cause / cause.std()), rng, "x1")


def real_effects(rng: np.random.Generator, number: int, map_: Map) -> Scores:
    """One real effect is scored in each trial: the smooth covariate's or the rough one's, if its z is 5 or more."""
    cases, design = CASES_AN_AREA[1 + number // 2 % 3], DESIGNS[number // 6 % len(DESIGNS)]
    truth = draw_truth(map_, rng, cases, design=design)
    truth = truth.plus(truth.covariates @ EFFECTS * rng.uniform(0.8, 1.6))
    fit, term = truth.fit(rng.poisson(truth.mean), units=True, tested=True), ("x1", "x5")[number % 2]
    scores: Scores = {"failed": not fit.converged}
    if term in fit.selected and abs(fit.coefficients[term]) >= _CLEAR_Z * fit.standard_errors[term]:
        verdicts = fit.findings.set_index("term").loc[term]
        scores |= {"firm": verdicts["firm"]} | {test: not verdicts[test] for test in FIRMNESS_TESTS}
    return scores


def _firm(fit: Fit) -> set[str]:
    return set(fit.findings.loc[fit.findings["firm"], "term"])


def region_trial(rng: np.random.Generator, number: int, map_: Map, differ: bool) -> Scores:
    """The map is cut into west and east. Three covariates have an effect, and one may have a larger one in the east."""
    east = map_.coords[:, 0] > np.median(map_.coords[:, 0])
    whole = draw_truth(map_, rng, _CASES, design=DESIGNS[number % len(DESIGNS)])
    values = whole.covariates
    extra = (_OTHER_EFFECT - _SHARED_EFFECT) * differ * east * values["x5"]
    whole = whole.plus(_SHARED_EFFECT * (values["x1"] + values["x5"] - values["x9"]) + extra)
    cases, problems, fits = rng.poisson(whole.mean), {}, {}
    for name, rows in {"west": np.flatnonzero(~east), "east": np.flatnonzero(east)}.items():
        part = Truth(
            map_.part(name, rows), np.arange(len(rows)), None, values.iloc[rows], whole.risk[rows], _CASES
        )
        problems[name], fits[name] = part.problem(cases[rows]), part.fit(cases[rows])
    table = differences(problems, fits)
    different = set(table.loc[table["differs"], "term"])
    if differ:
        return {"power": "x5" in different}
    return {
        "one only": sum("x5" in fit.selected for fit in fits.values()) == 1,
        "different": bool(different),
    }


def candidates(runner: Runner) -> Iterator[str]:
    tables = {
        map_.title: pd.concat(
            runner.run(many_candidates, trials, map_, effects)
            for effects, trials in ((False, 2 * TRIALS), (True, TRIALS // 3))
        )
        for map_ in (runner.maps[name] for name in _MAPS)
    }
    columns = {"finding": "no effect: any finding", "found": "the two strong effects selected"}
    yield section("Forty candidates", shares(_with_all(tables), "map", columns))


def exposure(runner: Runner) -> Iterator[str]:
    weak, one = CONFOUNDING
    counties = runner.maps["counties"]
    designs = [(runner.maps[name], weak, count, "default") for name in _MAPS for count in (10, 20)]
    designs += [(counties, one, 20, "default")]
    designs += [(counties, weak, 10, model) for model in ("over time", "groups", "censored")]
    tables = {_design_title(*design): runner.run(exposure_trial, TRIALS, *design) for design in designs}
    crowded = (counties, weak, 60, "default")
    tables = _with_all(tables) | {_design_title(*crowded): runner.run(exposure_trial, TRIALS, *crowded)}
    columns = {"misses": "interval misses", "kept misses": "with `--keep`", "power": "effect found"}
    yield section("An exposure", shares(tables, "study", columns))


def _design_title(map_: Map, confounding: str, count: int, model: str) -> str:
    title = f"{map_.title}, {confounding}, {count} candidates"
    return title if model == "default" else f"{title}, {model}"


def firmness(runner: Runner) -> Iterator[str]:
    maps = [runner.maps[name] for name in _MAPS]
    bystanders = {"confounded": confounded_bystander, "unmeasured smooth cause": smooth_bystander}
    tables: dict[str, pd.DataFrame] = {}
    for kind, trial in bystanders.items():
        own = {f"{kind}: {map_.title}": runner.run(trial, TRIALS, map_) for map_ in maps}
        tables |= own | {f"{kind}: all": pd.concat(own.values())}
    yield section("Bystanders", shares(tables, "bystander", {"selected": "selected", "firm": "called firm"}))
    tables = {map_.title: runner.run(real_effects, TRIALS, map_) for map_ in maps}
    columns = {"firm": "called firm"} | {test: f"fails `{test}`" for test in FIRMNESS_TESTS}
    yield section("Real effects with z of 5 or more", shares(_with_all(tables), "map", columns))


def regions(runner: Runner) -> Iterator[str]:
    tables = {
        map_.title: pd.concat(
            runner.run(region_trial, trials, map_, differ)
            for differ, trials in ((False, 2 * TRIALS), (True, TRIALS // 2))
        )
        for map_ in (runner.maps[name] for name in ("counties", "glasgow"))
    }
    columns = {
        "one only": "the same effect: selected in one region only",
        "different": "any called different",
        "power": "a real difference found",
    }
    yield section("Regions", shares(_with_all(tables), "map", columns))


def _with_all(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return tables | {"All": pd.concat(tables.values())}
