"""A release as tables of text, for people."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from ....study.measure.rates.direct import STANDARDISED
from ... import style
from ...privacy.area_estimates import RECENT_TRENDS, STANDARDISED_A_YEAR, TRENDS
from ...privacy.release import RATE_PER, Region, Release
from ...privacy.withholding import WITHHELD, Total
from ..effects import LIMITS, REAL_LIMITS, effects, effects_in, interval_text, level_text, ratio_text
from ..narrative import region_title
from .files import parameter_table

_ENGINES = {
    "dense": "exact (dense)",
    "sparse": "Vecchia (sparse)",
    "sparse+dense": "Vecchia search, exact estimate",
    "exact": "exact (sparse)",
    "independent": "independent areas",
}


def shown_effects(region: Region, *, per_sd: bool = False) -> pd.DataFrame:
    """Each covariate alone, in the selected model and with all the others. The index says which are selected."""
    fit, table = region.fit, effects(region.fit, if_added=True)
    limits = LIMITS if per_sd else REAL_LIMITS

    def texts(ratios: pd.DataFrame) -> pd.Series:
        rows = ratios.reindex(table.index)[limits].to_numpy(dtype=float)
        return pd.Series([ratio_text(*row) for row in rows], table.index, dtype="str")

    selecting = fit.options.method != "full" and not table["kept"].all()
    own = texts(table).mask(table["curve"], "see its curve")
    added = table["added"] & ~table["curve"]
    own = own.mask(~table["selected"], (own + " if added").where(added, "not selected"))
    if fit.interval_kind != "adjusted":  # The older intervals say how large an unselected effect could be.
        own = own.mask(~table["selected"] & ~table["added"] & table["lower"].notna(), texts(table))
    # A category is against the reference alone, except in a model that has merged others with that.
    reference = "against " + fit.terms["reference"].reindex(table.index).astype("str")
    steps = table["contrast"].mask(reference != "against ", reference)
    if per_sd:
        steps = steps.where(table["curve"], "per SD")
    else:
        own = own.mask((steps != table["contrast"]) & (own != "not selected"), own + ", " + table["contrast"])
    columns = {"Covariate": table["label"] + ", " + steps}
    if len(alone := effects_in(fit, "alone")) and len(table) > 1:
        columns["Alone"] = texts(alone)
    columns["In the selected model" if selecting else "In the model"] = own
    if len(together := effects_in(fit, "all")) and not table["selected"].all():
        columns["With all the others"] = texts(together)
    if selecting and len(fit.replicates):
        columns["Chosen in"] = table["frequency"].map(style.percent).mask(table["kept"], "kept")
    return pd.DataFrame(columns).set_axis(table["selected"].to_numpy())


def shown_groups(region: Region) -> pd.DataFrame:
    """Each group's rate ratio, from the highest."""
    ratios = np.exp(region.fit.group_effects[LIMITS].astype(float)).sort_values("estimate", ascending=False)
    rows = [(name, ratio_text(*row)) for name, *row in ratios.itertuples()]
    return pd.DataFrame(rows, columns=["Group", f"Rate ratio ({level_text(region.fit)} interval)"])


def shown_parameters(region: Region) -> pd.DataFrame:
    """A region's variances and other parameters, its log-likelihood, and how it was computed."""
    fit = region.fit
    rows = [
        (
            label,
            style.number(estimate),
            "" if math.isnan(low) else f"{style.number(low)} to {style.number(high)}",
        )
        for estimate, low, high, label in parameter_table(fit)[[*LIMITS, "label"]].itertuples(index=False)
    ]
    rows.append(("Log-likelihood", f"{fit.log_likelihood:,.2f}", ""))
    rows.append(("Computation", _ENGINES.get(fit.engine, fit.engine), ""))
    table = pd.DataFrame(rows, columns=["Model", "Estimate", f"{level_text(fit)} interval"])
    return table if len(fit.replicates) else table.iloc[:, :2]


def shown_analysed_and_left_out(release: Release) -> pd.DataFrame:
    """What was analysed, and what was left out with how many cases."""
    rows = []
    for region in release.regions:
        rows.append(
            (f"Analysed: {region_title(release, region)}", f"{len(region.design):,}", str(region.cases))
        )
        if region.censored:
            counts = release.periods[release.periods["area"].isin(region.design.index)]
            ranges = counts.loc[counts["cases"] < counts["cases_upper"], ["cases", "cases_upper"]]
            rows.append(
                ("Of those, counts known only as a range", f"{len(ranges):,}", str(Total(*ranges.sum())))
            )
    rows += [(f"Left out: {reason}", count, cases) for reason, count, cases in release.losses.to_numpy()]
    return pd.DataFrame(rows, columns=["Account", "Areas or rows", "Cases"])


def shown_inputs(release: Release) -> pd.DataFrame:
    """Each input file's name, size and checksum."""
    rows = [
        (file.name, WITHHELD if file.size is None else f"{file.size:,}", file.sha256 or WITHHELD)
        for file in release.inputs
    ]
    return pd.DataFrame(rows, columns=["File", "Bytes", "SHA-256"])


def shown_area(release: Release, row: int) -> list[tuple[str, str]]:
    """One area's figures, as labels and texts."""
    area = release.areas.iloc[row]
    if area["excluded"]:
        return [("Not analysed", area["excluded"])]
    figures = []
    if len(release.regions) > 1:
        figures.append(("Region", area["region"]))
    if area["group"]:
        figures.append(("Group", area["group"]))
    for label, value, text in _area_figures(release, area):
        if not math.isnan(value) or area["withheld"]:
            figures.append((label, WITHHELD if math.isnan(value) else text))
    for name, value in release.covariates.iloc[row].items():
        figures.append(
            (release.words(name).with_unit, value if isinstance(value, str) else style.short_number(value, 4))
        )
    return figures


def _area_figures(release: Release, area: pd.Series) -> list[tuple[str, float, str]]:
    """The label, value and text of each figure that the study has."""
    level = level_text(release.regions[0].fit)
    span = f", {release.time.span}" if release.time.span else ""
    unstable = " (unstable rate)" if area["unstable"] is not pd.NA and area["unstable"] else ""
    cases = WITHHELD if area["withheld"] else f"{Total(area['cases'], area['cases_upper'])}{unstable}"
    found = []

    def add(label: str, column: str, show: Callable[[float], str] | str = style.number) -> None:
        if column in area:
            found.append((label, area[column], show if isinstance(show, str) else show(area[column])))

    add(f"Cases{span}", "cases", cases)
    add("Expected cases", "expected")
    add("Fitted cases", "fitted")
    if not math.isnan(area["population"]):
        add("Population", "population", style.short_number)
        add(f"Per {RATE_PER:,}{span}", "incidence")
    if release.time.span_years != 1:
        add(f"Per {RATE_PER:,} a year", "incidence_per_year")
    columns, when = (
        (STANDARDISED_A_YEAR, " a year") if STANDARDISED_A_YEAR[0] in area else (STANDARDISED, span)
    )
    if columns[0] in area:
        rate, low, high = (style.number(area[column]) for column in columns)
        add(f"Age-standardised, per {RATE_PER:,}{when}", columns[0], f"{rate} ({low} to {high})")
    add("Standardised ratio", "standardized_ratio", style.ratio)
    add("Relative risk", "relative_risk", style.ratio)
    add(
        f"Its {level} interval",
        "relative_risk",
        interval_text(area["relative_risk_lower"], area["relative_risk_upper"]),
    )
    add(f"Chance above {release.settings.exceedance_threshold:g}", "exceedance", style.probability)
    if "direction" in area:
        region = next(region for region in release.regions if region.name == area["region"])
        unit, periods = release.trend_unit(region)
        last = release.recent_periods(region) // periods
        add(f"Rate ratio a {unit}", "trend", ratio_text(*area[TRENDS] ** periods))
        add("Lasting direction", "trend", str(area["direction"]))
        add("Chance of a lasting rise", "rising", style.probability)
        if last * periods < len(release.trend_period_range(region)):
            add(
                f"Rate ratio a {unit}, last {last}",
                "recent_trend",
                ratio_text(*area[RECENT_TRENDS] ** periods),
            )
            add(f"Direction, last {last} {unit}s", "recent_trend", str(area["recent_direction"]))
    add("Spatial effect", "spatial_effect")
    add(
        "Residual",
        "predictive_residual" if "predictive_residual" in area else "residual",
        lambda z: style.number(z, 2),
    )
    return found
