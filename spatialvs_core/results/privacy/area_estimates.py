"""Each area's and each period's rates, risks and trends, from a masked study and a fit that has seen no more."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ...model import Fit
from ...model.inference.areas.sums import Totals
from ...model.inference.over_time.directions import directions, discoveries
from ...model.result import LIMITS
from ...study import Study
from ...study.measure.rates.direct import STANDARDISED

RATE_PER = 100_000
UNSTABLE_BELOW = 12  # A Poisson count under 12 has a relative standard error of 30% or more.
TRENDS = ["trend", "trend_lower", "trend_upper"]
RECENT_TRENDS = [f"recent_{name}" for name in TRENDS]
TREND_TESTS = ["rising", "p_value", "ahead_p_value", "recent_p_value"]
STANDARDISED_A_YEAR = [name.replace("_rate", "_rate_per_year") for name in STANDARDISED]


def period_figures(rows: pd.DataFrame, fit: Fit, threshold: float) -> pd.DataFrame:
    """One region's `rows` of `Study.periods`, with the model's figures; all are NaN where withheld."""
    modelled = _risks(fit, fit.log_mean, fit.log_mean_sd, rows["expected"], threshold)
    figures = rows[["cases", "cases_upper"]].assign(fitted=fit.fitted).join(modelled)
    public = rows[["area", "period", "time", "population", "expected", "withheld"]]
    return public.join(figures.mask(rows["withheld"], axis=0))


def area_figures(study: Study, rows: pd.DataFrame, fit: Fit, threshold: float) -> pd.DataFrame:
    """The counts, rates, risks and trends of each area in one region's `rows`, with NaN for what is withheld."""

    def by_area(values: np.ndarray | pd.Series, how: str) -> pd.Series:
        return pd.Series(np.asarray(values), rows["area"].to_numpy()).groupby(level=0).agg(how)

    fitted = by_area(fit.fitted, "sum")
    areas = study.areas.loc[fitted.index]
    modelled = _risks(fit, *_area_moments(fit, areas), areas["expected"], threshold)
    if study.time.over_time:
        trends = fit.trends.loc[areas["id"]].set_axis(areas.index).astype(float)
        limits = [*LIMITS, *(f"recent_{name}" for name in LIMITS)]
        modelled[TRENDS + RECENT_TRENDS] = np.exp(trends.reindex(columns=limits))
        modelled[TREND_TESTS] = trends.reindex(columns=TREND_TESTS)
        if "rising_as_stored" in trends:
            modelled["rising_as_stored"] = trends["rising_as_stored"]
    # At a long range the intercept and the mean area effect trade off freely, so the map is of the rest.
    effect = by_area(fit.area_effect, "mean")
    modelled = modelled.assign(fitted=fitted, spatial_effect=np.exp(effect - effect.mean()))
    # A reader would take a fitted count for the count itself, so an area whose sum may be small shows none.
    modelled = modelled.mask(areas["withheld"] & (areas["cases"] < (study.below or 0)), axis=0)
    if len(fit.group_effects):
        modelled["group_effect"] = np.exp(areas["group"].map(fit.group_effects["estimate"]).astype(float))

    counts = areas[["cases", "cases_upper"]].mask(areas["withheld"], axis=0)
    exact = counts["cases"].where(counts["cases"] == counts["cases_upper"])
    excess = 0 if math.isnan(fit.dispersion) else by_area(fit.fitted**2, "sum") / fit.dispersion
    straddles = (counts["cases"] < UNSTABLE_BELOW) & (counts["cases_upper"] >= UNSTABLE_BELOW)
    figures = modelled.join(counts).assign(
        **areas[["population", "expected", "withheld", *areas.columns.intersection(STANDARDISED)]],
        incidence=exact / areas["population"] * RATE_PER,
        fitted_incidence=modelled["fitted"] / areas["population"] * RATE_PER,
        standardized_ratio=exact / areas["expected"],
        residual=(exact - fitted) / np.sqrt(fitted + excess),
        unstable=(counts["cases"] < UNSTABLE_BELOW).astype("boolean").mask(areas["withheld"] | straddles),
    )
    if not study.time.over_time and len(fit.residuals):
        figures["predictive_residual"] = pd.Series(fit.residuals, areas.index).where(exact.notna())
    if study.time.years and rows["population"].notna().any():
        years = by_area(rows["population"] * np.take(study.time.years, rows["time"]), "sum")
        figures["person_years"] = years
        figures["incidence_per_year"] = exact / years * RATE_PER
        figures["fitted_incidence_per_year"] = modelled["fitted"] / years * RATE_PER
        if STANDARDISED[0] in figures:
            figures[STANDARDISED_A_YEAR] = figures[STANDARDISED].mul(areas["population"] / years, axis=0)
    return figures


def totals_of(study: Study, fits: Mapping[str, Fit]) -> Totals:
    """What the regions' fits say of each area's mean count, for summing areas into places.

    It is on the rows of `study.areas`. Each region's errors are independent of the others'.
    """
    count, draws = len(study.areas), max(1, *(fit.total_errors.shape[1] for fit in fits.values()))
    log_mean, sd, errors = (
        np.full(count, np.nan),
        np.full(count, np.nan),
        np.zeros((count, draws), np.float32),
    )
    for region, fit in fits.items():
        areas = study.analysed[study.analysed["region"] == region]
        log_mean[areas.index], sd[areas.index] = _area_moments(fit, areas)
        if fit.total_errors.size:
            errors[areas.index, : fit.total_errors.shape[1]] = fit.total_errors
    cases = study.areas["cases"].where(study.areas["cases"] == study.areas["cases_upper"])
    return Totals(log_mean, sd, errors, cases.to_numpy(float))


def _area_moments(fit: Fit, areas: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The centre and spread of the logarithm of each area's mean count, over all its periods."""
    if fit.trends.empty:
        return fit.log_mean, fit.log_mean_sd
    trends = fit.trends.loc[areas["id"]]
    return trends["total_log_mean"].to_numpy(float), trends["total_sd"].to_numpy(float)


def with_directions(areas: pd.DataFrame, level: float) -> pd.DataFrame:
    """The `area_figures` of all regions, with `direction`, `recent_direction` and whether each is `ahead`.

    They allow for the number of areas in the whole study. An area with no figure to show has no direction.
    """
    found = {
        f"{window}direction": directions(np.log(areas[f"{window}trend"]), areas[f"{window}p_value"], level)
        for window in ("", "recent_")
    }
    words = pd.DataFrame(found, areas.index).where(areas["relative_risk"].notna(), axis=0)
    return areas.join(words).assign(ahead=discoveries(areas["ahead_p_value"], 1 - level))


def exceedance(figures: pd.DataFrame, level: float, threshold: float) -> pd.Series:
    """The probability of a relative risk above `threshold`, from the relative risk and its limits."""
    spread = np.log(figures["relative_risk_upper"] / figures["relative_risk"]) / ndtri(0.5 + level / 2)
    return ndtr(np.log(figures["relative_risk"] / threshold) / spread)


def _risks(
    fit: Fit,
    log_mean: np.ndarray | pd.Series,
    sd: np.ndarray | pd.Series,
    expected: pd.Series,
    threshold: float,
) -> pd.DataFrame:
    risks = replace(fit, log_mean=np.asarray(log_mean), log_mean_sd=np.asarray(sd)).relative_risk(
        expected, threshold
    )
    names = {"lower": "relative_risk_lower", "upper": "relative_risk_upper"}
    return risks.rename(columns=names).set_axis(expected.index)
