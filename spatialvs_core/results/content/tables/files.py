"""A release as numbers, for files."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ....model import Fit
from ....model.inference.over_time.directions import FALLING, RISING, UNCLEAR
from ....study.measure.rates.direct import STANDARDISED
from ...privacy.area_estimates import RECENT_TRENDS, STANDARDISED_A_YEAR, TRENDS
from ...privacy.release import Region, Release
from ..effects import LIMITS, REAL_LIMITS, effects
from ..forecasts.tables import forecast_summary
from ..reading_text import sentence
from ..seasons import season_table

SUMMARY_VERSION = 1
_RISKS = ("relative_risk", "relative_risk_lower", "relative_risk_upper", "exceedance")
_AREA_COLUMNS = [
    *("id", "region", "cases", "fitted", "name", "population", "expected", "incidence", "fitted_incidence"),
    *("standardized_ratio", *_RISKS, "spatial_effect", "residual", "unstable", "withheld"),
]
_WHERE_THEY_APPLY = [
    *(
        *TRENDS,
        "rising",
        "incidence_per_year",
        "fitted_incidence_per_year",
        *STANDARDISED,
        *STANDARDISED_A_YEAR,
    ),
    *("group_effect", "predictive_residual"),
]
_DIRECTIONS = ["direction", *RECENT_TRENDS, "recent_direction"]
_PERIOD_COLUMNS = ["id", "period", "cases", "fitted", "expected", *_RISKS]


def _by_region(release: Release, table_of: Callable[[Fit], pd.DataFrame], index: str) -> pd.DataFrame:
    tables = {region.name: table_of(region.fit) for region in release.regions}
    return pd.concat(tables, names=["region", index]).reset_index()


def _labelled(release: Release, table: pd.DataFrame) -> pd.DataFrame:
    """The table with a column of the terms' labels, if the user chose any."""
    if not any(words.label for words in release.settings.words.values()):
        return table
    labels = {term: label for region in release.regions for term, label in region.fit.terms["label"].items()}
    return table.assign(label=[labels.get(term, term) for term in table["term"]])


def coefficients(release: Release) -> pd.DataFrame:
    """Log rate ratios per standard deviation."""

    def table_of(fit: Fit) -> pd.DataFrame:
        table = fit.intervals.assign(estimate=fit.coefficients)[LIMITS]
        table["selected"] = table.index.isin(fit.selected) | ~table.index.isin(fit.terms.index)
        return table.assign(selection_frequency=fit.selection_frequency)

    return _labelled(release, _by_region(release, table_of, "term"))


def effects_by_model(release: Release) -> pd.DataFrame:
    """Each term alone, in the selected model or added to it, and with all the others."""
    return _labelled(
        release, _by_region(release, lambda fit: fit.effects.set_index("term")[["model", *LIMITS]], "term")
    )


def rate_ratios(release: Release) -> pd.DataFrame:
    """Rate ratios per standard deviation, per one original unit, and per the step that the sentences use."""

    def table_of(fit: Fit) -> pd.DataFrame:
        found = effects(fit)
        terms = fit.terms[fit.terms.index.isin(found.index)]
        table = terms[["covariate", "kind", "reference", "sd"]].assign(selected=found["selected"])
        with np.errstate(over="ignore"):
            per_unit = found[LIMITS].pow(1 / terms["sd"], axis=0)
        per = {"sd": found[LIMITS], "unit": per_unit, "step": found[REAL_LIMITS]}
        for unit, ratios in per.items():
            table = table.join(
                ratios.set_axis(["rate_ratio", "lower", "upper"], axis=1).add_suffix(f"_per_{unit}")
            )
        return table.assign(step=found["contrast"], label=terms["label"], unit=terms["unit"])

    return _by_region(release, table_of, "term")


def curves(release: Release) -> pd.DataFrame:
    """Rate ratios along each curve, against the covariate's median."""
    table = _by_region(release, lambda fit: _as_ratios(fit.curves.set_index("covariate")), "covariate")
    words = [release.words(name) for name in table["covariate"]]
    return table.assign(label=[each.label for each in words], unit=[each.unit for each in words])


def group_effects(release: Release) -> pd.DataFrame:
    return _by_region(release, lambda fit: _as_ratios(fit.group_effects), "group")


def period_effects(release: Release) -> pd.DataFrame:
    return _by_region(release, lambda fit: _as_ratios(fit.period_effects), "period")


def seasons(release: Release) -> pd.DataFrame:
    """Each region's seasonal curve. The times of year count from 1."""
    tables = {it.name: season_table(release, it) for it in release.regions if len(it.fit.seasons)}
    table = pd.concat(tables, names=["region", "time_of_year"]).reset_index()
    table = table.assign(time_of_year=table["time_of_year"] + 1)[["region", "time_of_year", "name", *LIMITS]]
    return table.rename(columns={"estimate": "rate_ratio"})


def _as_ratios(logs: pd.DataFrame) -> pd.DataFrame:
    return logs.assign(**np.exp(logs[LIMITS].astype(float))).rename(columns={"estimate": "rate_ratio"})


def area_columns(release: Release) -> pd.DataFrame:
    """The columns of areas.csv, for every area."""
    areas = release.areas
    table = pd.DataFrame(areas[_AREA_COLUMNS + [name for name in _WHERE_THEY_APPLY if name in areas]])
    if "group_effect" in table:
        table.insert(table.columns.get_loc("group_effect"), "group", areas["group"])
    if "rising_as_stored" in areas:
        table["rising"] = areas["rising_as_stored"]
    table = _with_ranges(table.assign(span=release.time.span) if release.time.span else table, areas)
    return table.join(areas[[name for name in _DIRECTIONS if name in areas]])


def areas(release: Release) -> pd.DataFrame:
    """One row per analysed area."""
    return _whole(area_columns(release).loc[release.analysed.index])


def area_periods(release: Release) -> pd.DataFrame:
    """One row per observed period of each analysed area."""
    periods = release.periods
    columns = [*_PERIOD_COLUMNS, "withheld"] if release.below else _PERIOD_COLUMNS
    return _whole(_with_ranges(periods[columns], periods))


def _with_ranges(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The table with `cases_lower` and `cases_upper`, if any count is censored.

    Such a count has no `cases`: its lower end would be added up as if it were one.
    """
    ranged = rows["cases"] < rows["cases_upper"]
    if not ranged.any():
        return table
    return table.assign(
        cases=rows["cases"].mask(ranged), cases_lower=rows["cases"], cases_upper=rows["cases_upper"]
    )


def _whole(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its counts as integers, if they all are whole."""
    counts = table.columns.intersection(["cases", "cases_lower", "cases_upper"])
    return table.astype({name: "Int64" for name in counts if (table[name].dropna() % 1 == 0).all()})


def parameter_table(fit: Fit) -> pd.DataFrame:
    return fit.parameters[["estimate"]].join(fit.theta_intervals).astype(float).join(fit.parameters["label"])


def parameters(release: Release) -> pd.DataFrame:
    return _by_region(release, parameter_table, "parameter")


def checks(release: Release) -> pd.DataFrame:
    rows = [
        (region.name, check.name, check.verdict, check.finding, check.remedy if check.flagged else "")
        for region in release.regions
        for check in region.checks
    ]
    return pd.DataFrame(rows, columns=["region", "check", "verdict", "finding", "remedy"])


def summary(release: Release) -> dict[str, Any]:
    """The content of summary.json; what a model does not have is None."""

    def finite(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None

    def ratios(trend: tuple[float, ...] | None) -> list[float | None] | None:
        return None if trend is None else [finite(np.exp(value)) for value in trend]

    def tally(region: Region, column: str) -> dict[str, int] | None:
        if column not in release.areas:
            return None
        words = release.areas.loc[region.design.index, column]
        return {word: int((words == word).sum()) for word in (RISING, FALLING, UNCLEAR)}

    def describe(region: Region) -> dict[str, Any]:
        fit, held_out = region.fit, region.held_out
        return {
            "name": region.name,
            "areas": len(region.design),
            "log_likelihood": finite(fit.log_likelihood),
            "sigma2": finite(fit.sigma2),
            "range_km": finite(fit.range),
            "selected": list(fit.selected),
            "converged": bool(fit.converged),
            "nugget": finite(fit.nugget),
            "dispersion": finite(fit.dispersion),
            "intervals": {
                "range_km" if name == "range" else name: [finite(row["lower"]), finite(row["upper"])]
                for name, row in parameter_table(fit).iterrows()
            },
            "engine": fit.engine,
            "tuning": [finite(value) for value in fit.tuning] if fit.tuning else None,
            "replicates": len(fit.replicates),
            "failed_replicates": int(fit.failed_replicates),
            "withheld_areas": int(release.areas.loc[region.design.index, "withheld"].sum()),
            "held_out": held_out
            and {"gain": finite(held_out.gain), "standard_error": finite(held_out.standard_error)},
            "interval_kind": fit.interval_kind,
            "parameters": {name: finite(value) for name, value in fit.parameters["estimate"].items()},
            "information_criterion": finite(fit.information_criterion),
            "censored_counts": region.censored,
            "trend": ratios(fit.overall_trend),
            "recent_trend": ratios(fit.recent_trend),
            "recent_periods": release.recent_periods(region) if release.time.over_time else None,
            "periods_a_year": fit.periods_a_year,
            "season_p_value": finite(fit.season_p_value),
            "directions": tally(region, "direction"),
            "recent_directions": tally(region, "recent_direction"),
        }

    return {
        "version": SUMMARY_VERSION,
        "regions": [describe(region) for region in release.regions],
        "forecast": forecast_summary(release),
        "warnings": release.warnings,
        "notes": [*release.notes, *filter(None, [release.reconciliation])],
        "span": release.time.span or None,
        "reading": sentence(release.data_summary),
        "excluded_areas": len(release.areas) - len(release.analysed),
        "suppress_below": release.below,
        "exact_effects": bool(release.below) and release.settings.exact_effects,
        "seed": release.settings.model.seed,
        "versions": release.versions,
        "inputs": [{"name": file.name, "sha256": file.sha256} for file in release.inputs],
    }
