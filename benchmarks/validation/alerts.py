"""False alerts, planted outbreaks and late reports, in weekly counts that the forecasts' model does not assume."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from spatialvs_core.forecasts.alerts import above_prediction
from spatialvs_core.forecasts.cautions import shortfalls
from spatialvs_core.forecasts.inputs import series_of
from spatialvs_core.model.forecast.forecaster import Forecaster, through_time
from spatialvs_core.model.forecast.patterns import smooth_patterns
from spatialvs_core.model.forecast.series import Series

from ..peers import surveillance
from ..series import SERIES
from .maps import Map
from .runner import Runner, Scores, percent, section, shares

YEAR, WEEKS, TESTED = 52, 6 * 52, 52
_BURN_IN, _LEVEL = 26, 0.95
_FALSE_RATE, _SIZES = 0.005, (3, 10)
Truth = Callable[[np.random.Generator, Map], np.ndarray]


def _seasonal_means(rng: np.random.Generator, map_: Map, mean: float) -> np.ndarray:
    """Larger areas have more cases. The winter peak is sharper than a sine."""
    weeks = np.arange(-_BURN_IN, WEEKS)
    season = 0.5 + 2.0 * np.exp(3 * (np.cos(2 * np.pi * (weeks - 6) / YEAR) - 1))
    sizes = np.sqrt(map_.population) * np.exp(rng.normal(0, 0.3, len(map_)))
    return mean * np.outer(season / season.mean(), sizes / sizes.mean())


def steady(rng: np.random.Generator, map_: Map, mean: float = 8.0) -> np.ndarray:
    """Independent negative binomial counts about the same season every year, as Farrington's method assumes."""
    means = _seasonal_means(rng, map_, mean)[_BURN_IN:]
    return rng.poisson(means * rng.gamma(10, 0.1, means.shape))


def sparse(rng: np.random.Generator, map_: Map) -> np.ndarray:
    return steady(rng, map_, 0.4)


def contagious(rng: np.random.Generator, map_: Map) -> np.ndarray:
    """Each week's cases give rise to more, at home and next door, as hhh4 assumes. Years differ in severity."""
    endemic = _seasonal_means(rng, map_, 3.0)
    endemic *= np.exp(rng.normal(0, 0.3, len(endemic) // YEAR + 1)).repeat(YEAR)[: len(endemic), None]
    links = map_.neighbours.toarray()
    spread = 0.45 * np.eye(len(map_)) + 0.15 * links / np.maximum(links.sum(axis=1, keepdims=True), 1)
    cases = [endemic[0]]
    for means in endemic:
        cases.append(rng.poisson((means + cases[-1] @ spread) * rng.gamma(10, 0.1, len(map_))))
    return np.array(cases[-WEEKS:])


TRUTHS: dict[str, Truth] = {"Steady seasons": steady, "Few cases": sparse, "Contagious": contagious}


def weekly(cases: np.ndarray, map_: Map) -> Series:
    counts = np.ascontiguousarray(cases, float)
    return Series(
        cases=counts,
        cases_upper=counts,
        offset=np.tile(np.log(map_.population), (len(counts), 1)),
        covariates=np.empty((*counts.shape, 0)),
        lags=np.empty(0, int),
        cycle=YEAR,
        time_in_cycle=np.arange(len(counts)) % YEAR,
        periods_a_year=YEAR,
        patterns=smooth_patterns(map_.neighbours, map_.coords),
    )


def quiet(rng: np.random.Generator, number: int, map_: Map, truth: str) -> Scores:
    """A year with no outbreak."""
    series, weeks = weekly(TRUTHS[truth](rng, map_), map_), []
    for seen, forecaster in through_time(series, WEEKS - TESTED, 1):
        predicted, cases = forecaster.predict(seen, 1), series.cases[seen]
        lower, upper = predicted.quantiles([0.025, 0.975]).T
        half = predicted.draw(500, rng)[: len(map_) // 2].sum(axis=0)
        low, high = np.quantile(half, [0.025, 0.975], method="inverted_cdf")
        weeks.append(
            {
                "alert": above_prediction(predicted, cases, _LEVEL)[1].any(),
                "held": ((lower <= cases) & (cases <= upper)).mean(),
                "sum held": low <= cases[: len(map_) // 2].sum() <= high,
            }
        )
    return {str(name): mean for name, mean in pd.DataFrame(weeks).mean().items()}


def planted(rng: np.random.Generator, number: int, map_: Map, truth: str, folder: Path) -> Scores:
    """The share of outbreaks that each method finds, when it flags 1 in 200 of the counts that have none."""
    series = (
        weekly(TRUTHS[truth](rng, map_), map_) if truth in TRUTHS else series_of(*SERIES[truth].load(folder))
    )
    extra = _outbreaks(rng, series.cases)
    series = replace(series, cases=series.cases + extra, cases_upper=series.cases + extra)
    p_values = {
        "ours": np.array(
            [
                forecaster.predict(seen, 1).at_least(series.cases[seen])
                for seen, forecaster in through_time(series, series.periods - TESTED, 1)
            ]
        )
    }
    if surveillance.is_installed():
        p_values["farrington"] = surveillance.farrington(series.cases, YEAR, TESTED)
    during = extra[-TESTED:] > 0
    return {
        method: float(
            ((own < np.quantile(own[~during], _FALSE_RATE)) & during).any(axis=0)[during.any(axis=0)].mean()
        )
        for method, own in p_values.items()
    }


def _outbreaks(rng: np.random.Generator, cases: np.ndarray) -> np.ndarray:
    """One in each area in the tested year, as in Noufaily et al. (2012).

    Its size is some standard deviations of the area's count at that time of year, and its cases spread over the next
    weeks with a lognormal delay.
    """
    extra = np.zeros(cases.shape)
    for area in range(cases.shape[1]):
        start = rng.integers(len(cases) - TESTED, len(cases) - 5)
        alike = (np.arange(start - YEAR, 2, -YEAR)[:, None] + np.arange(-2, 3)).ravel()
        count = rng.poisson(rng.uniform(*_SIZES) * max(cases[alike, area].std(), 0.5))
        weeks = start + rng.lognormal(0, 0.5, count).astype(int)
        np.add.at(extra[:, area], weeks[weeks < len(cases)], 1)
    return extra


def late_reports(runner: Runner) -> pd.DataFrame:
    """How often the warning appears, when each of the last weeks of a real series in turn is the latest."""
    rng, rows = np.random.default_rng(runner.seed), []
    for name in ("berlin", "influenza"):
        series = series_of(*SERIES[name].load(runner.data))
        model = Forecaster(series, series.periods - TESTED, 1).models[0]
        row = {"series": SERIES[name].title}
        for title, reported in {
            "complete": (),
            "80%, 50% in": (0.8, 0.5),
            "70%, 25% in": (0.7, 0.25),
        }.items():
            warned = []
            for periods in range(series.periods - TESTED + 1, series.periods + 1):
                cases = series.cases[:periods].copy()
                for back, share in enumerate(reported, start=-len(reported)):
                    cases[back] = rng.binomial(cases[back].astype(int), share)
                cut = replace(series, cases=cases, cases_upper=cases)
                short, silent = shortfalls(cut, replace(model, series=cut), periods)
                warned.append(short or silent.any())
            row[title] = percent(np.array(warned))
        rows.append(row)
    return pd.DataFrame(rows)


def alerts(runner: Runner) -> Iterator[str]:
    small, large = runner.maps["south-west"], runner.maps["pennsylvania"]
    tables = {
        f"{truth}, {map_.title}": runner.run(quiet, 12, map_, truth)
        for truth in TRUTHS
        for map_ in (small, large)
    }
    columns = {"alert": "weeks with any alert", "held": "95% limits held", "sum held": "and a sum of areas"}
    yield section("Years with no outbreak", shares(tables, "counts and map", columns))

    if not surveillance.is_installed():
        print(surveillance.MISSING)
    tables = {truth: runner.run(planted, 6, small, truth, runner.data) for truth in TRUTHS}
    tables[SERIES["berlin"].title] = runner.run(planted, 12, small, "berlin", runner.data)
    columns = {"ours": "found by SpatialVS", "farrington": "by Farrington's method"}
    yield section("Planted outbreaks", shares(tables, "counts", columns))
    yield section("Late reports", late_reports(runner))
