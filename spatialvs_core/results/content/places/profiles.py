"""What each place's profile shows: its covariates, the parts of its risk, and its course over time.

Each function answers for all places at once, in the order of `Places.table`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ...privacy.release import RATE_PER, Region, Release
from .table import AREA, REGION, places_of

_FEWEST_PEERS = 10


@dataclass(frozen=True)
class CovariateProfile:
    """One covariate: each place's value, the whole study's, and the share of the place's peers that have less."""

    label: str
    values: np.ndarray
    whole: float | str
    shares: np.ndarray


@dataclass(frozen=True)
class TimeCourse:
    """Rates by place and period, or without populations ratios to the expected. NaN is a gap."""

    observed: np.ndarray
    fitted: np.ndarray
    whole: np.ndarray


def peers(release: Release) -> pd.Series:
    """The level that each place is compared with: its own if that has enough places, or else the areas."""
    levels = places_of(release).table["level"]
    return levels.where(levels.map(levels.value_counts()) >= _FEWEST_PEERS, AREA)


def covariates(release: Release, most: int) -> list[CovariateProfile]:
    """Profile up to `most` covariates, selected ones first. A place has its areas' mean, by expected cases."""
    weights, table, against = _weights(release), places_of(release).table, peers(release)
    whole = np.nan_to_num(release.counts_by_area["expected"].to_numpy())
    rows, found = release.analysed.index, []
    for name in list(dict.fromkeys([*_selected(release), *release.covariates]))[:most]:
        column, label = release.covariates[name], release.words(name).with_unit
        if not pd.api.types.is_numeric_dtype(column):
            flags = pd.get_dummies(column, dtype=float)
            commonest = flags.columns.astype(str).to_numpy(object)[
                (weights @ flags.to_numpy()).argmax(axis=1)
            ]
            overall = str(flags.columns[(whole @ flags.to_numpy()).argmax()])
            found.append(CovariateProfile(label, commonest, overall, np.full(len(table), np.nan)))
            continue
        values, shares = weights @ column.to_numpy(float), np.full(len(table), np.nan)
        for level in against.unique():
            others, own = (
                np.sort(values[(table["level"] == level) & ~np.isnan(values)]),
                (against == level).to_numpy(),
            )
            below, upto = (np.searchsorted(others, values[own], side) for side in ("left", "right"))
            shares[own] = (below + upto) / (2 * max(len(others), 1))
        mean = float(np.average(column[rows], weights=whole[rows]))
        found.append(CovariateProfile(label, values, mean, np.where(np.isnan(values), np.nan, shares)))
    return found


def risk_parts(release: Release) -> dict[str, np.ndarray]:
    """Factors whose product is each place's relative risk: its region's, each selected covariate's, and the rest.

    A covariate's is against the mean of the region, and is 1 where it was not selected.
    """
    places, weights, count = places_of(release), _weights(release), len(release.areas)
    if not (selected := _selected(release)):
        return {}
    parts, expected = {}, release.counts_by_area["expected"]
    if len(release.regions) > 1:
        risks = release.areas["region"].map(places.at(REGION).set_index("id")["relative_risk"])
        parts["Its region"] = weights @ risks.to_numpy(float)
    for name in selected:
        factors = np.ones(count)
        for region in release.regions:
            own, rows = np.exp(_log_effect(release, region, name)), region.design.index
            factors[rows] = own / np.average(own, weights=expected[rows])
        parts[release.words(name).label] = weights @ factors
    rest = places.table["relative_risk"].to_numpy() / np.prod(list(parts.values()), axis=0)
    return parts | {"Unexplained": rest}


def course(release: Release) -> TimeCourse:
    """Each place's observed and fitted rate in each period, and the whole study's."""
    rows, members = release.counts, places_of(release).members
    shape, cells = (len(release.areas), len(release.time)), (rows["area"], rows["time"])
    base = rows["population"] / RATE_PER if release.has_rates else rows["expected"]

    def summed(values: pd.Series) -> np.ndarray:
        return np.asarray((members @ sparse.csr_array((values.to_numpy(float), cells), shape)).toarray())

    low, high, at_risk = summed(rows["cases"]), summed(rows["cases_upper"]), summed(base)
    at_risk[(at_risk == 0) | ((summed(rows["withheld"]) > 0) & (low < (release.below or 0)))] = np.nan
    whole = (rows["fitted"].groupby(rows["time"]).sum() / base.groupby(rows["time"]).sum()).reindex(
        range(shape[1])
    )
    return TimeCourse(
        np.where(low == high, low, np.nan) / at_risk, summed(rows["fitted"]) / at_risk, whole.to_numpy()
    )


def _weights(release: Release) -> sparse.csr_array:
    """Each area's share of each place's expected cases."""
    places, expected = places_of(release), np.nan_to_num(release.counts_by_area["expected"].to_numpy())
    return sparse.csr_array(places.members * expected / places.table[["expected"]].to_numpy())


def _selected(release: Release) -> list[str]:
    names = (name for it in release.regions for name in it.fit.terms.loc[it.fit.selected, "covariate"])
    return list(dict.fromkeys(names))


def _log_effect(release: Release, region: Region, covariate: str) -> np.ndarray:
    """What a covariate adds to the log rate of each of a region's areas, less a constant."""
    fit = region.fit
    terms = fit.terms[(fit.terms["covariate"] == covariate) & fit.terms.index.isin(fit.selected)]
    if (terms["kind"] == "curve").any():
        curve = fit.curves[fit.curves["covariate"] == covariate].sort_values("value")
        values = release.covariates.loc[region.design.index, covariate]
        return np.interp(values, curve["value"].astype(float), curve["estimate"].astype(float))
    return region.design[terms.index].to_numpy(float) @ fit.coefficients[terms.index].to_numpy()
