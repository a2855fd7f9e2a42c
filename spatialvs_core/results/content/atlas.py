"""The maps of a release: what each shows, and its layers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .. import style
from ..privacy.release import RATE_PER, UNSTABLE_BELOW, Release
from ..privacy.suppression import WITHHELD
from .effects import LIMITS, level_text
from .maps import Classes, Layer, Scale, category_layer, numeric_layer, with_blanks

_RATE = f"Cases per {RATE_PER:,}"
_RISK = "Times the expected count"
_RAW_RATES = ("incidence", "standardized_ratio")
_TITLES = {
    "cases": "Cases",
    "fitted": "Fitted cases",
    "expected": "Expected cases",
    "incidence": "Incidence",
    "fitted_incidence": "Fitted incidence",
    "standardized_ratio": "Standardised ratio",
    "relative_risk": "Relative risk",
    "relative_risk_lower": "Lower limit",
    "relative_risk_upper": "Upper limit",
    "exceedance": "Exceedance probability",
    "spatial_effect": "Spatial effect",
    "residual": "Residual",
}


@dataclass(frozen=True)
class Map:
    """Columns of `Release.areas`, side by side on one scale; or, with no columns, the covariate `title`."""

    title: str
    about: str
    unit: str = ""
    columns: tuple[str, ...] = ()
    scale: Scale = "sequential"


def maps(release: Release) -> dict[str, Map]:
    """Every map that the release has, by a name that is safe for a file."""
    level, threshold = level_text(release.regions[0].fit), release.settings.exceedance_threshold
    limits = ("relative_risk_lower", "relative_risk", "relative_risk_upper")

    def one(column: str, unit: str, about: str, scale: Scale = "sequential") -> tuple[str, Map]:
        return column.replace("_", "-"), Map(_TITLES[column], about, unit, (column,), scale)

    def pair(name: str, unit: str, *columns: str) -> tuple[str, Map]:
        about = "What was observed beside what the model fits, on one scale."
        return f"observed-and-fitted-{name}", Map(f"Observed and fitted {name}", about, unit, columns)

    found = [
        one(
            "relative_risk",
            _RISK,
            "Each area's risk against what is expected, smoothed by the model so that small populations do "
            "not give extreme values. 1 is as expected; 2 is double.",
            "ratio",
        ),
        (
            "relative-risk-limits",
            Map(
                "Relative risk with limits",
                f"The {level} limits of each area's relative risk. Risk is clearly raised where even the "
                "lower limit is above 1.",
                _RISK,
                limits,
                "ratio",
            ),
        ),
        one(
            "exceedance",
            f"Chance that relative risk is above {threshold:g}",
            "Areas at 95% or more are very probably above the threshold. Among many areas, a few reach that "
            "by chance.",
            "probability",
        ),
        one("cases", "Cases", "The counts as reported. Populous areas have more, whatever their risk."),
        one("incidence", _RATE, "Cases over population, for the whole period of the counts, not smoothed."),
        one("fitted", "Cases", "The counts that the model gives, from the covariates and the area effect."),
        one("fitted_incidence", _RATE, "Fitted cases over population, for the whole period of the counts."),
        pair("cases", "Cases", "cases", "fitted"),
        pair("incidence", _RATE, "incidence", "fitted_incidence"),
        one("expected", "Cases", "The counts if every area had the reference rate, or as given in the data."),
        one("standardized_ratio", _RISK, "Observed over expected cases (SIR or SMR), not smoothed.", "ratio"),
        one(
            "spatial_effect",
            "Times the region's typical area",
            "The part of the risk that the selected covariates do not explain. A patch of one colour suggests "
            "a factor that was not measured.",
            "ratio",
        ),
        one(
            "residual",
            "Pearson residual",
            "Observed less fitted cases, in standard deviations. It should look like noise.",
            "residual",
        ),
    ]
    if release.analysed["population"].isna().all():
        found = [(name, map_) for name, map_ in found if map_.unit != _RATE]
    for number, name in enumerate(release.covariates, start=1):
        found.append(
            (f"covariate-{number}", Map(name, release.labels.get(name, "A covariate, in its own units.")))
        )
    return dict(found)


def layers(release: Release, map_: Map, classes: Classes | None = None) -> list[Layer]:
    areas = release.areas
    if not map_.columns:
        values = release.covariates[map_.title].where(areas["excluded"] == "")
        if isinstance(values.dtype, pd.CategoricalDtype):
            return [category_layer(map_.title, values)]
        unit, withheld = release.labels.get(map_.title, ""), areas["withheld"] & values.isna()
        return [numeric_layer(map_.title, values, unit=unit, classes=classes, withheld=withheld)]
    return [
        numeric_layer(
            _TITLES[column],
            areas[column],
            unit=map_.unit,
            scale=map_.scale,
            classes=classes,
            withheld=areas["withheld"] & (column != "expected"),
            hatched=areas["unstable"].fillna(False) & (column in _RAW_RATES),
            hatch_label=f"Unstable: under {UNSTABLE_BELOW} cases",
            together_with=[areas[other] for other in map_.columns if other != column],
        )
        for column in map_.columns
    ]


def selected_terms(release: Release) -> list[str]:
    """Terms selected in any region."""
    return list(dict.fromkeys(term for region in release.regions for term in region.fit.selected))


def effect_layers(release: Release, term: str) -> list[Layer]:
    """What `term` multiplies each area's rate by, with its coefficient at the estimate and at each limit."""
    ratios = pd.DataFrame(np.nan, release.areas.index, LIMITS)
    unit, elsewhere = "Rate ratio against the region's average", np.zeros(len(ratios), dtype=bool)
    for region in release.regions:
        fit, rows = region.fit, region.design.index
        if term not in fit.selected:
            elsewhere[rows] = True
            continue
        values = region.design[term]
        if fit.terms.at[term, "kind"] == "category":
            values, unit = values - values.min(), "Rate ratio against the reference category"
        slopes = [fit.coefficients[term], *fit.intervals.loc[term, ["lower", "upper"]]]
        ratios.loc[rows] = np.exp(np.outer(values, slopes))
    titles = {"lower": "At the lower limit", "estimate": "At the estimate", "upper": "At the upper limit"}
    shown = list(titles) if any(len(region.fit.replicates) for region in release.regions) else ["estimate"]
    found = [
        numeric_layer(
            titles[limit],
            ratios[limit],
            unit=unit,
            scale="ratio",
            withheld=release.areas["withheld"] & ratios["estimate"].isna() & ~elsewhere,
            together_with=[ratios[other] for other in shown if other != limit],
        )
        for limit in shown
    ]
    return [with_blanks(layer, elsewhere, "Not selected in this region") for layer in found]


def hover_details(release: Release, shown: tuple[str, ...] = ()) -> dict[str, list[str]]:
    """What the hover adds to the columns that are `shown`."""
    areas = release.areas
    details = {
        _TITLES[column]: ["" if np.isnan(value) else style.brief(value) for value in areas[column].tolist()]
        for column in ("cases", "expected")
        if column not in shown
    }
    if "Cases" in details:
        details["Cases"] = np.where(areas["withheld"], WITHHELD, details["Cases"]).tolist()
    if len(release.regions) > 1:
        details["Region"] = areas["region"].fillna("").tolist()
    return details | {"Left out": areas["excluded"].tolist()}


def covariate_texts(release: Release, term: str) -> list[str]:
    """The values of the covariate behind `term`, for the hover."""
    name = next(r.fit.terms.at[term, "covariate"] for r in release.regions if term in r.fit.terms.index)
    return layers(release, Map(name, ""))[0].texts
