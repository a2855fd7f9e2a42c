"""The maps of a release. An entry in `CATALOGUE` puts a map on the Maps tab and among the exported figures."""

from dataclasses import replace
from functools import partial

import numpy as np

from .. import style
from ..privacy.release import RATE_PER, Release
from .choropleth import Classes, MapLayer
from .effects import level_text
from .forecasts.layers import alert_layers, forecast_layers
from .forecasts.tables import has_forecast
from .layers import overlays, periods
from .layers.base import TITLES, Map, count_texts
from .layers.covariates import covariate_layers, covariate_texts, effect_layers, selected_terms

__all__ = ["Map", "covariate_texts", "effect_layers", "hover_details", "layers", "maps", "selected_terms"]

_PER = f"Cases per {RATE_PER:,}"
_RISK, _COUNT, _RATE = "Times the expected count{span}", "Cases{span}", _PER + "{whole_span}"
_YEARLY, _UNEXPLAINED = _PER + " a year{span}", "Times the region's typical area"
_ABOVE = "Chance that relative risk is above {threshold:g}"
_PAIR = "What was observed beside what the model fits, on one scale."
_CLUSTER = "Each outline is the areas in one circle of the scan; its edge is not the edge of the risk."
_FORECAST = (
    "The middle of each area's forecast. Its count is as likely above this as below, and may be far from it."
)
_DIRECTION = "Only in outlined areas is the change clearly more than good and bad {trend_unit}s could give."


def _has_people(release: Release) -> bool:
    return bool(release.analysed["population"].notna().any())


def _has_years(release: Release) -> bool:
    return _has_people(release) and release.time.span_years not in (None, 1)


def _has_recent_trend(release: Release) -> bool:
    return any(
        release.recent_periods(region) < len(release.trend_period_range(region)) for region in release.regions
    )


_rate = partial(Map, applies=_has_people)
_by_period = partial(Map, build=periods.period_layers, by_period=True)

CATALOGUE = {
    "relative-risk": Map(
        "Relative risk",
        "Each area's risk against what is expected, smoothed by the model so that small populations do not give "
        "extreme values. 1 is as expected; 2 is double.",
        _RISK,
        ("relative_risk",),
        "ratio",
        reported=True,
    ),
    "relative-risk-by-period": _by_period(
        "Relative risk by {period}",
        "Each area's smoothed risk in each {period}, on one colour scale. 1 is as expected; 2 is double.{all_year}",
        "Relative risk: times the expected count",
        ("relative_risk",),
        "ratio",
        reported=True,
    ),
    "trend": Map(
        "Trend",
        "How fast each area's rate changes, with the trend that all areas share included. It is an average "
        "over all the {trend_unit}s, so a rise and a fall cancel. " + _DIRECTION,
        "Change in the rate from one {trend_unit} to the next{trend_span}",
        ("trend",),
        "change",
        build=periods.trend_layers,
        reported=True,
    ),
    "recent-trend": Map(
        "Recent trend",
        "How fast each area's rate has changed over {recent}. " + _DIRECTION,
        "Change in the rate from one {trend_unit} to the next, {recent}",
        ("recent_trend",),
        "change",
        applies=_has_recent_trend,
        build=periods.trend_layers,
        reported=True,
    ),
    "rising": Map(
        "Chance of a rise",
        "It allows for good and bad {trend_unit}s, but not for the number of areas: among many, a few pass 95% or 5% "
        "by chance. The outlines on the map of the trend allow for both.",
        "Chance that the lasting trend is upwards{trend_span}",
        ("rising",),
        "probability",
    ),
    "alerts": Map(
        "Alerts",
        "Each area's count in the latest {period}, against its forecast from the {period} before.",
        applies=has_forecast,
        build=alert_layers,
        reported=True,
    ),
    "forecast": Map(
        "Forecast of cases",
        _FORECAST,
        "Cases in the {period}",
        applies=has_forecast,
        build=forecast_layers,
        by_period=True,
    ),
    "forecast-incidence": Map(
        "Forecast of incidence",
        _FORECAST,
        _PER + " in the {period}",
        applies=lambda release: has_forecast(release) and _has_people(release),
        build=partial(forecast_layers, rates=True),
        by_period=True,
    ),
    "clusters": Map(
        "Clusters",
        f"Where there are more cases than expected, over the smoothed relative risk. {_CLUSTER}",
        "Relative risk: times the expected count{span}",
        ("relative_risk",),
        "ratio",
        applies=lambda release: len(overlays.clusters_against(release, "expected")),
        build=partial(overlays.cluster_layers, "expected"),
        reported=True,
    ),
    "clusters-covariates": Map(
        "Unexplained clusters",
        f"Where there are more cases than the selected covariates account for, over the spatial effect. {_CLUSTER}",
        "Spatial effect: times the region's typical area",
        ("spatial_effect",),
        "ratio",
        applies=lambda release: len(overlays.clusters_against(release, "covariates")),
        build=partial(overlays.cluster_layers, "covariates"),
        reported=True,
    ),
    "relative-risk-limits": Map(
        "Relative risk with limits",
        "The {level} limits of each area's relative risk. Risk is clearly raised where even the lower limit is "
        "above 1, though among many areas a few reach that by chance.",
        _RISK,
        ("relative_risk_lower", "relative_risk", "relative_risk_upper"),
        "ratio",
        reported=True,
    ),
    "exceedance": Map(
        "Exceedance probability",
        "Areas at 95% or more are very probably above the threshold. Among many areas, a few reach that by chance.",
        _ABOVE,
        ("exceedance",),
        "probability",
        reported=True,
    ),
    "exceedance-by-period": _by_period(
        "Exceedance by {period}",
        "Areas at 95% or more are very probably above the threshold in that {period}. Among many areas and "
        "{period}s, some reach that by chance.",
        _ABOVE,
        ("exceedance",),
        "probability",
    ),
    "cases": Map(
        "Cases", "The counts as reported. Populous areas have more, whatever their risk.", _COUNT, ("cases",)
    ),
    "cases-by-period": _by_period("Cases by {period}", "The counts as reported.", "Cases", ("cases",)),
    "incidence": _rate(
        "Incidence",
        "Cases over population, for the whole period of the counts, not smoothed.",
        _RATE,
        ("incidence",),
    ),
    "incidence-per-year": Map(
        "Incidence a year",
        "Cases over population, as an average a year, not smoothed.",
        _YEARLY,
        ("incidence_per_year",),
        applies=_has_years,
    ),
    "incidence-by-period": _by_period(
        "Incidence by {period}",
        "Cases over population in each {period}, not smoothed.",
        _PER + " a {period}",
        ("incidence",),
        applies=_has_people,
    ),
    "standardized-rate": Map(
        "Age-standardised rate",
        "The rate that each area would have with the ages of the standard population, not smoothed.",
        _PER + " of the standard population{whole_span}",
        ("standardized_rate",),
        reported=True,
    ),
    "fitted": Map(
        "Fitted cases",
        "The counts that the model gives, from the covariates and the area effect.",
        _COUNT,
        ("fitted",),
    ),
    "fitted-incidence": _rate(
        "Fitted incidence",
        "Fitted cases over population, for the whole period of the counts.",
        _RATE,
        ("fitted_incidence",),
    ),
    "fitted-incidence-per-year": Map(
        "Fitted incidence a year",
        "Fitted cases over population, as an average a year.",
        _YEARLY,
        ("fitted_incidence_per_year",),
        applies=_has_years,
        reported=True,
    ),
    "fitted-incidence-by-period": _by_period(
        "Fitted incidence by {period}",
        "Fitted cases over population in each {period}, on one colour scale.",
        _PER + " a {period}",
        ("fitted_incidence",),
        applies=_has_people,
    ),
    "observed-and-fitted-cases": Map(
        "Observed and fitted cases", _PAIR, _COUNT, ("cases", "fitted"), reported=True
    ),
    "observed-and-fitted-incidence": _rate(
        "Observed and fitted incidence", _PAIR, _RATE, ("incidence", "fitted_incidence"), reported=True
    ),
    "expected": Map(
        "Expected cases",
        "The counts if every area had the reference rate, or as given in the data.",
        _COUNT,
        ("expected",),
    ),
    "standardized-ratio": Map(
        "Standardised ratio",
        "Observed over expected cases (SIR or SMR), not smoothed.",
        _RISK,
        ("standardized_ratio",),
        "ratio",
        reported=True,
    ),
    "spatial-effect": Map(
        "Spatial effect",
        "The part of the risk that the selected covariates do not explain. A patch of one colour suggests a "
        "factor that was not measured.",
        _UNEXPLAINED,
        ("spatial_effect",),
        "ratio",
        reported=True,
    ),
    "group-effect": Map(
        "Group effect",
        "What each group's rate is multiplied by, beyond the covariates and its surroundings. It may reflect how "
        "cases are found and reported rather than the disease.",
        "Times the typical group",
        ("group_effect",),
        "ratio",
        reported=True,
    ),
    "residual": Map(
        "Residual",
        "Observed less fitted cases, in standard deviations. It should look like noise.",
        "Pearson residual",
        ("residual",),
        "residual",
        applies=lambda release: "predictive_residual" not in release.areas,
        reported=True,
    ),
    "predictive-residual": Map(
        "Residual",
        "How far each count is from what the other areas predict of it. It should look like noise.",
        "Standard deviations",
        ("predictive_residual",),
        "residual",
        reported=True,
    ),
    "neighbours": Map(
        "Neighbours",
        "The model takes linked areas to be alike. An area with no link borrows nothing from the others.",
        applies=lambda release: release.regions[0].fit.options.correlation == "neighbours",
        build=overlays.neighbour_layers,
    ),
}


def maps(release: Release) -> dict[str, Map]:
    """Every map that the release has, by a name that is safe for a file."""
    fields, found = _wording(release), {}
    for name, map_ in CATALOGUE.items():
        if _is_there(release, map_):
            title, about, unit = (text.format(**fields) for text in (map_.title, map_.about, map_.unit))
            found[name] = replace(map_, title=title, about=about, unit=unit)
    for number, name in enumerate(release.covariates, start=1):
        about = release.labels.get(name, "A covariate, in its own units.")
        if release.time.over_time:
            about += f" Each area has its mean over the {release.time.unit}s."
        label = release.words(name).with_unit
        found[f"covariate-{number}"] = Map(
            f"Covariate: {name}", about, label, build=partial(covariate_layers, name)
        )
    return found


def layers(release: Release, map_: Map, classes: Classes | None = None) -> list[MapLayer]:
    """The coloured layers of one map."""
    return map_.build(release, map_, classes)


def hover_details(release: Release, shown: tuple[str, ...] = ()) -> dict[str, list[str]]:
    """The lines that the hover adds for each area, by their label, besides the columns that are `shown`."""
    areas = release.areas
    whole = ", all periods" if release.time.over_time else ""
    expected = ["" if np.isnan(value) else style.short_number(value) for value in areas["expected"].tolist()]
    counts = {"cases": count_texts(areas), "expected": expected}
    details = {TITLES[column] + whole: texts for column, texts in counts.items() if column not in shown}
    if len(release.regions) > 1:
        details["Region"] = areas["region"].fillna("").tolist()
    return details | {"Group": areas["group"].fillna("").tolist(), "Left out": areas["excluded"].tolist()}


def _is_there(release: Release, map_: Map) -> bool:
    if map_.by_period:
        return release.time.over_time and bool(map_.applies(release))
    return set(map_.columns) <= set(release.areas) and bool(map_.applies(release))


def _recent_text(release: Release) -> str:
    if not release.time.over_time:
        return ""
    windows = {release.period_range(region)[-release.recent_periods(region) :] for region in release.regions}
    if len(windows) > 1:
        return f"each region's last {release.trend_unit().name}s"
    return _from_to(release, *windows)


def _trend_span(release: Release, span: str) -> str:
    """The study's `span`, unless seasons cut the trends to whole years."""
    if all(release.trend_period_range(region) == release.period_range(region) for region in release.regions):
        return span
    windows = {release.trend_period_range(region) for region in release.regions}
    return ", over each region's whole years" if len(windows) > 1 else f", {_from_to(release, *windows)}"


def _from_to(release: Release, window: range) -> str:
    return f"{release.time.labels[window[0]]} to {release.time.labels[window[-1]]}"


def _wording(release: Release) -> dict[str, object]:
    """The value of each field, such as {span}, that the catalogue's texts may hold."""
    span = f", {release.time.span}" if release.time.span else ""
    seasonal = any(region.fit.periods_a_year for region in release.regions)
    return {
        "level": level_text(release.regions[0].fit),
        "threshold": release.settings.exceedance_threshold,
        "period": release.time.unit,
        "trend_unit": release.trend_unit().name,
        "all_year": " What is expected is the same all year, so the season shows." if seasonal else "",
        "span": span,
        "trend_span": _trend_span(release, span) if release.time.over_time else span,
        "recent": _recent_text(release),
        "whole_span": f", {release.time.span} in all"
        if span and release.time.span_years != 1
        else span or " over the whole period",
    }
