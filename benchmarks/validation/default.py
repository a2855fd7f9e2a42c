"""The default method on real maps: false findings, coverage, and suppressed counts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spatialvs_core.analysis import region_problem
from spatialvs_core.model import Fit, Options, estimate
from spatialvs_core.study import DataSettings
from spatialvs_core.study.protection.masking import mask

from ..data import virginia_study
from .maps import Map
from .runner import Runner, Scores, section, shares
from .truths import CASES_AN_AREA, COVARIATES, DESIGNS, Truth, draw_truth, with_small_suppressed

TRIALS, INTERVAL_TRIALS, CENSORED_TRIALS = 200, 60, 100
# With most counts suppressed a slope is so noisy that a bias of a few per cent takes more trials to see.
MOSTLY_CENSORED_TRIALS = 400
# A smooth covariate, and a strong and a weak rough one; per standard deviation.
EFFECTS = (
    pd.Series({"x1": 0.3, "x5": -0.25, "x9": 0.1}).reindex([f"x{j + 1}" for j in range(COVARIATES)]).fillna(0)
)
_SLOPE = 0.3


def no_effect(rng: np.random.Generator, number: int, map_: Map) -> Scores:
    truth = draw_truth(map_, rng, CASES_AN_AREA[number % len(CASES_AN_AREA)])
    fit = truth.fit(rng.poisson(truth.mean))
    return {"failed": not fit.converged, "cases": truth.cases_a_row, "finding": bool(fit.selected)}


def with_effects(rng: np.random.Generator, number: int, map_: Map, design: str) -> Scores:
    truth = draw_truth(map_, rng, CASES_AN_AREA[number % len(CASES_AN_AREA)], design=design)
    truth = truth.plus(truth.covariates @ EFFECTS)
    return interval_scores(truth, truth.fit(rng.poisson(truth.mean)))


def interval_scores(truth: Truth, fit: Fit) -> Scores:
    """For a truth with `EFFECTS`. A study that selects nothing has no interval that misses."""
    limits = fit.intervals.loc[EFFECTS.index]
    covered = (limits["lower"] <= EFFECTS) & (limits["upper"] >= EFFECTS)
    risk = fit.relative_risk(truth.mean)
    held = ((risk["lower"] <= 1) & (risk["upper"] >= 1)).to_numpy()
    by_size, fifth = np.argsort(truth.map.population[truth.area]), round(len(held) / 5)
    false = [term for term in fit.selected if not EFFECTS[term] and not covered[term]]
    rivalled = set(fit.rivals["term"][fit.rivals["rival"].map(EFFECTS) != 0])
    return {
        "failed": not fit.converged,
        "cases": truth.cases_a_row,
        "missing": (~covered[fit.selected]).sum() / max(len(fit.selected), 1),
        "false": len(false) / max(len(fit.selected), 1),
        "rivalled": len(rivalled.intersection(false)) / max(len(fit.selected), 1),
        "covered": covered[EFFECTS != 0].mean(),
        "found": EFFECTS.index[EFFECTS != 0].isin(fit.selected).mean(),
        "least": held[by_size[:fifth]].mean(),
        "most": held[by_size[-fifth:]].mean(),
    }


def suppressed(rng: np.random.Generator, number: int, map_: Map, cases: float) -> Scores:
    """The covariate is kept, so that the selection adds no bias of its own.

    The fit of the same counts, all known, shares most of the noise, so the gap to it is the sharper test.
    """
    truth = draw_truth(map_, rng, cases)
    truth = truth.plus(_SLOPE * truth.covariates["x5"])
    counts = rng.poisson(truth.mean)
    lower, upper = with_small_suppressed(counts)
    fit = truth.fit(lower, cases_upper=upper, keep=["x5"])
    known, middle = (truth.fit(each, keep=["x5"]) for each in (counts, (lower + upper) / 2))
    low, high = fit.intervals.loc["x5", ["lower", "upper"]]
    return {
        "failed": not fit.converged,
        "suppressed": (lower < upper).mean(),
        "slope": fit.coefficients["x5"] / _SLOPE - 1,
        "paired": (fit.coefficients["x5"] - known.coefficients["x5"]) / _SLOPE,
        "covered": low <= _SLOPE <= high,
        "power": low > 0 or high < 0,
        "total": fit.fitted.sum() / counts.sum() - 1,
        "middle slope": middle.coefficients["x5"] / _SLOPE - 1,
        "middle total": middle.fitted.sum() / counts.sum() - 1,
    }


def by_map_and_cases(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    pooled = pd.concat(tables.values())
    by_cases = {f"All, {cases:g} cases an area": rows for cases, rows in pooled.groupby("cases")}
    return tables | by_cases | {"All": pooled}


def findings(runner: Runner) -> Iterator[str]:
    tables = {map_.title: runner.run(no_effect, TRIALS, map_) for map_ in runner.maps.values()}
    yield section("No true effect", shares(by_map_and_cases(tables), "map", {"finding": "any finding"}))


def intervals(runner: Runner) -> Iterator[str]:
    runs = {
        (map_.title, design): runner.run(with_effects, INTERVAL_TRIALS, map_, design)
        for map_ in runner.maps.values()
        for design in DESIGNS
    }
    pooled = pd.concat(runs, names=["map", "design"])
    tables = by_map_and_cases(dict(list(pooled.groupby("map", sort=False))))
    tables |= {f"All, {design}": rows for design, rows in pooled.groupby("design", sort=False)}
    columns = {
        "found": "true effects selected",
        "missing": "selected intervals that miss",
        "false": "those of covariates with no effect",
        "rivalled": "those with a true one named as their rival",
        "covered": "true effects covered",
        "least": "risks covered, least populous",
        "most": "most populous",
    }
    yield section("Intervals", shares(tables, "map", columns))


def virginia(runner: Runner) -> Iterator[str]:
    columns, whole = {}, virginia_study(runner.data)
    for title, below in {"all counts": None, "1 to 4 withheld": 5, "1 to 10 withheld": 11}.items():
        study, cells = mask(whole, DataSettings(), below), {}
        for region in study.regions:
            fit = estimate(region_problem(study, region, Options()))
            for term in fit.selected:
                ratio, lower, upper = np.exp([fit.coefficients[term], *fit.intervals.loc[term]])
                cells[region, term] = f"{ratio:.2f} ({lower:.2f} to {upper:.2f})"
        columns[title] = cells | {("both", "Expected cases"): f"{study.periods['expected'].sum():,.0f}"}
    table = pd.DataFrame(columns).fillna("not selected").rename_axis(["subregion", "covariate"])
    yield section("Virginia", table.reset_index())


def censored(runner: Runner) -> Iterator[str]:
    counties, glasgow = runner.maps["counties"], runner.maps["glasgow"]
    tables = {
        f"{map_.title}, {cases} cases an area": runner.run(suppressed, trials, map_, cases)
        for map_, cases, trials in (
            (counties, 3, CENSORED_TRIALS),
            (counties, 10, CENSORED_TRIALS),
            (glasgow, 3, MOSTLY_CENSORED_TRIALS),
            (glasgow, 10, CENSORED_TRIALS),
        )
    }
    columns = {
        "suppressed": "areas suppressed",
        "slope": "bias of the slope",
        "paired": "against the known counts' slope",
        "covered": "interval covers",
        "power": "excludes 0",
        "total": "bias of the total",
        "middle slope": "with midpoints: slope",
        "middle total": "total",
    }
    yield section("Counts from 1 to 9 suppressed", shares(tables, "map", columns))
