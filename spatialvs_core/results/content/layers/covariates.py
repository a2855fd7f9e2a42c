"""Maps of a covariate, and of what it does to each area's rate."""

import numpy as np
import pandas as pd

from ...privacy.release import Region, Release
from ..choropleth import Classes, MapLayer, category_layer, numeric_layer, numeric_layers
from .base import Map

_LIMITS = {"lower": "At the lower limit", "estimate": "At the estimate", "upper": "At the upper limit"}
_AGAINST = {"category": "the reference category", "curve": "the region's median value"}


def covariate_layers(name: str, release: Release, map_: Map, classes: Classes | None) -> list[MapLayer]:
    """The map of one covariate's own values."""
    analysed = release.areas["excluded"] == ""
    values = release.covariates[name].where(analysed)
    if isinstance(values.dtype, pd.CategoricalDtype):
        return [category_layer(name, values)]
    return [numeric_layer(name, values, unit=map_.unit, classes=classes, withheld=analysed & values.isna())]


def selected_terms(release: Release) -> list[str]:
    """Terms selected in any region. A curve's terms go by its covariate's name."""
    found = []
    for region in release.regions:
        terms = region.fit.terms.loc[region.fit.selected]
        found += terms["covariate"].where(terms["kind"] == "curve", terms.index).tolist()
    return list(dict.fromkeys(found))


def effect_title(release: Release, term: str) -> str:
    return f"Effect of {_term(release, term)['label']}"


def effect_layers(release: Release, term: str) -> list[MapLayer]:
    """What `term` multiplies each area's rate by, at the estimate and at each limit."""
    logs = pd.DataFrame(np.nan, release.areas.index, list(_LIMITS))
    against, elsewhere = "the region's average", release.areas["excluded"] == ""
    for region in release.regions:
        if (found := _log_ratios(release, region, term)) is not None:
            logs.loc[region.design.index], elsewhere[region.design.index] = found, False
            against = _AGAINST.get(region.fit.terms.at[term, "kind"], against)
    shown = list(_LIMITS) if logs["lower"].notna().any() else ["estimate"]
    withheld = logs["estimate"].isna() & (release.areas["excluded"] == "") & ~elsewhere
    return numeric_layers(
        [_LIMITS[limit] for limit in shown],
        np.exp(logs[shown].to_numpy().T),
        unit=f"Rate ratio against {against}",
        scale="ratio",
        withheld=withheld,
        unknown=(elsewhere, "Not selected in this region"),
    )


def _log_ratios(release: Release, region: Region, term: str) -> np.ndarray | None:
    """A column for each of `_LIMITS`, or None if the region's model does not have the term."""
    fit = region.fit
    curve = fit.curves[(fit.curves["covariate"] == term) & fit.curves["selected"].astype(bool)]
    if len(curve):
        values = release.covariates.loc[region.design.index, term].to_numpy(float)
        return np.column_stack([np.interp(values, curve["value"], curve[limit]) for limit in _LIMITS])
    if term not in fit.selected:
        return None
    values = region.design[term]
    if fit.terms.at[term, "kind"] == "category":
        values = values - values.min()
    return np.outer(
        values, [fit.intervals.at[term, "lower"], fit.coefficients[term], fit.intervals.at[term, "upper"]]
    )


def covariate_texts(release: Release, term: str) -> list[str]:
    """The values of the covariate behind `term`, for the hover."""
    return covariate_layers(_term(release, term)["covariate"], release, Map("", ""), None)[0].texts


def _term(release: Release, term: str) -> pd.Series:
    return next(region.fit.terms.loc[term] for region in release.regions if term in region.fit.terms.index)
