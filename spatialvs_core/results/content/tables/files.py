"""Tables of a release: numbers for files, and text for people."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ... import style
from ...diagnostics import PARAMETERS
from ...privacy.release import RATE_PER, Region, Release
from ...privacy.suppression import WITHHELD
from ..effects import LIMITS, effects, interval_text, level_text, ratio_text
from ..narrative import region_title

SUMMARY_VERSION = 1
_ENGINES = {
    "dense": "exact (dense)",
    "sparse": "Vecchia (sparse)",
    "sparse+dense": "Vecchia search, exact estimate",
    "independent": "independent areas",
}
AREA_COLUMNS = [
    *("id", "region", "cases", "fitted", "name", "population", "expected", "incidence", "fitted_incidence"),
    *("standardized_ratio", "relative_risk", "relative_risk_lower", "relative_risk_upper", "exceedance"),
    *("spatial_effect", "residual", "unstable", "withheld"),
]


def _by_region(release: Release, tables: list[pd.DataFrame], index: str) -> pd.DataFrame:
    names = [region.name for region in release.regions]
    return pd.concat(tables, keys=names, names=["region", index]).reset_index()


def coefficients(release: Release) -> pd.DataFrame:
    """Log rate ratios per standard deviation."""
    tables = []
    for fit in (region.fit for region in release.regions):
        table = fit.intervals.assign(estimate=fit.coefficients)[LIMITS]
        table["selected"] = table.index.isin(fit.selected) | ~table.index.isin(fit.terms.index)
        tables.append(table.assign(selection_frequency=fit.selection_frequency))
    return _by_region(release, tables, "term")


def rate_ratios(release: Release) -> pd.DataFrame:
    """Rate ratios per standard deviation and per one original unit."""
    tables = []
    for fit in (region.fit for region in release.regions):
        table = fit.terms[["covariate", "kind", "reference", "sd"]].assign(
            selected=fit.terms.index.isin(fit.selected)
        )
        with np.errstate(over="ignore"):
            per = {"sd": effects(fit)[LIMITS], "unit": np.exp(fit.per_unit.astype(float))}
        for unit, ratios in per.items():
            table = table.join(ratios.rename(columns={"estimate": "rate_ratio"}).add_suffix(f"_per_{unit}"))
        tables.append(table)
    return _by_region(release, tables, "term")


def areas(release: Release) -> pd.DataFrame:
    """One row per analysed area."""
    table = pd.DataFrame(release.analysed[AREA_COLUMNS])
    whole = (table["cases"].dropna() % 1 == 0).all()
    return table.astype({"cases": "Int64"}) if whole else table


def _parameters(region: Region) -> pd.DataFrame:
    estimates = pd.Series({name: getattr(region.fit, name) for name in PARAMETERS}, name="estimate").dropna()
    return estimates.to_frame().join(region.fit.theta_intervals.astype(float))


def parameters(release: Release) -> pd.DataFrame:
    return _by_region(release, [_parameters(region) for region in release.regions], "parameter")


def checks(release: Release) -> pd.DataFrame:
    rows = [
        (region.name, check.name, check.verdict, check.finding, check.remedy * check.flagged)
        for region in release.regions
        for check in region.checks
    ]
    return pd.DataFrame(rows, columns=["region", "check", "verdict", "finding", "remedy"])


def summary(release: Release) -> dict[str, Any]:
    """The content of summary.json; what a model does not have is None."""

    def finite(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None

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
                for name, row in _parameters(region).iterrows()
            },
            "engine": fit.engine,
            "tuning": [finite(value) for value in fit.tuning] if fit.tuning else None,
            "replicates": len(fit.replicates),
            "failed_replicates": int(fit.failed_replicates),
            "withheld_areas": region.withheld,
            "held_out": held_out
            and {"gain": finite(held_out.gain), "standard_error": finite(held_out.standard_error)},
        }

    return {
        "version": SUMMARY_VERSION,
        "regions": [describe(region) for region in release.regions],
        "warnings": release.warnings,
        "notes": list(release.notes),
        "excluded_areas": len(release.areas) - len(release.analysed),
        "suppress_below": release.below,
        "seed": release.settings.model.seed,
        "versions": release.versions,
        "inputs": [{"name": file.name, "sha256": file.sha256} for file in release.inputs],
    }


def shown_effects(region: Region) -> pd.DataFrame:
    """The rate-ratio table as text. Its index says which rows are selected."""
    fit, table = region.fit, effects(region.fit)

    def ratios(prefix: str) -> list[str]:
        return [ratio_text(*row) for row in table[[prefix + limit for limit in LIMITS]].to_numpy()]

    level = f" ({level_text(fit)})" if len(fit.replicates) else ""
    columns = {
        "Covariate": table.index,
        f"Rate ratio per SD{level}": ratios(""),
        f"In real units{level}": ratios("real_"),
        "Step": table["contrast"].to_numpy(),
        "Selected in": np.where(table["kept"], "kept", table["frequency"].map(style.percent)),
    }
    return pd.DataFrame(columns, index=table["selected"].to_numpy())


def shown_parameters(region: Region) -> pd.DataFrame:
    fit = region.fit
    rows = [
        (
            PARAMETERS[name],
            style.number(estimate),
            "" if math.isnan(low) else f"{style.number(low)} to {style.number(high)}",
        )
        for name, estimate, low, high in _parameters(region)[LIMITS].itertuples()
    ]
    rows.append(("Log-likelihood", f"{fit.log_likelihood:,.2f}", ""))
    rows.append(("Computation", _ENGINES.get(fit.engine, fit.engine), ""))
    return pd.DataFrame(rows, columns=["Model", "Estimate", f"{level_text(fit)} interval"])


def shown_account(release: Release) -> pd.DataFrame:
    """What was analysed, and what was left out with how many cases."""
    rows = [
        (f"Analysed: {region_title(release, r)}", f"{len(r.design):,}", str(r.cases)) for r in release.regions
    ]
    rows += [(f"Left out: {reason}", count, cases) for reason, count, cases in release.losses.to_numpy()]
    return pd.DataFrame(rows, columns=["Account", "Areas or rows", "Cases"])


def shown_inputs(release: Release) -> pd.DataFrame:
    rows = [(file.name, f"{file.size:,}", file.sha256) for file in release.inputs]
    return pd.DataFrame(rows, columns=["File", "Bytes", "SHA-256"])


def shown_area(release: Release, row: int) -> list[tuple[str, str]]:
    """One area's figures, as labels and texts."""
    area = release.areas.iloc[row]
    if area["excluded"]:
        return [("Not analysed", area["excluded"])]
    level = level_text(release.regions[0].fit)
    from_cases = {
        "Cases": style.brief(area["cases"], 6)
        + " (unstable rate)" * (area["unstable"] is not pd.NA and bool(area["unstable"])),
        "Fitted cases": style.number(area["fitted"]),
        f"Incidence per {RATE_PER:,}": style.number(area["incidence"]),
        "Standardised ratio": style.ratio(area["standardized_ratio"]),
        "Relative risk": style.ratio(area["relative_risk"]),
        f"Its {level} interval": interval_text(area["relative_risk_lower"], area["relative_risk_upper"]),
        f"Chance above {release.settings.exceedance_threshold:g}": style.percent(area["exceedance"]),
        "Spatial effect": style.ratio(area["spatial_effect"]),
        "Residual": style.number(area["residual"], 2),
    }
    figures = {
        "Region": area["region"],
        "Population": style.brief(area["population"]),
        "Expected cases": style.number(area["expected"]),
        **(dict.fromkeys(from_cases, WITHHELD) if area["withheld"] else from_cases),
    }
    covariates = release.covariates.iloc[row].items()
    return [
        *figures.items(),
        *((name, v if isinstance(v, str) else style.brief(v, 4)) for name, v in covariates),
    ]
