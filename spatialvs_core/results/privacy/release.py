"""Results made fit to leave the server.

Every page, table, figure and file is built from a `Release` and from nothing else. Small counts are removed
here, once, so nothing downstream has one to give away.
"""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import gammaln, ndtr, ndtri, softmax

from ... import model
from ...analysis import Results, in_region, region_problem
from ...model import Fit
from ...settings import Settings
from ...study import InputFile, Study
from .. import diagnostics
from ..diagnostics import Check, HeldOut
from ..shapes import Shapes
from . import suppression
from .suppression import Total

RATE_PER = 100_000
UNSTABLE_BELOW = 12  # A Poisson count under 12 has a relative standard error of 30% or more.

_FROM_THE_MODEL = ["fitted", "relative_risk", "relative_risk_lower", "relative_risk_upper", "exceedance"]
_SMOOTHING_PASSES = 3
_GUESSABLE_BITS = 32
_OUTCOME_COPY = 0.95


@dataclass(frozen=True, eq=False)
class Region:
    """One region's fit, without its arrays of areas, and what is known about its quality.

    `design` holds the terms as they entered the model, standardised, on the rows of `Release.areas`.
    """

    name: str
    fit: Fit
    design: pd.DataFrame
    cases: Total
    withheld: int
    checks: list[Check]
    held_out: HeldOut | None


@dataclass(frozen=True, eq=False)
class Release:
    """What may be shown of a run.

    Attributes
    ----------
    settings : Settings
        With the small-count threshold that was applied.
    areas : GeoDataFrame
        Every area, with the columns of areas.csv and `excluded`; NaN where withheld or not analysed.
    losses, left_out : DataFrame
        What did not reach the fit, by reason and key by key.
    """

    settings: Settings
    areas: gpd.GeoDataFrame
    covariates: pd.DataFrame
    labels: dict[str, str]
    regions: list[Region]
    losses: pd.DataFrame
    left_out: pd.DataFrame
    notes: tuple[str, ...]
    warnings: list[str]
    inputs: tuple[InputFile, ...]
    versions: dict[str, str]
    created: str
    complete: bool

    @property
    def below(self) -> int | None:
        return self.settings.suppress_below

    @property
    def cases(self) -> Total:
        return sum((region.cases for region in self.regions), Total(0, 0))

    @property
    def analysed(self) -> gpd.GeoDataFrame:
        return self.areas[self.areas["excluded"] == ""]

    @cached_property
    def shapes(self) -> Shapes:
        ids, names = self.areas["id"], self.areas["name"].fillna("")
        titles = ids.where((names == "") | (names == ids), names + " (" + ids + ")")
        regions = self.areas["region"]
        return Shapes.of(
            self.areas, titles, regions if len(self.regions) > 1 else None, self.areas["excluded"] == ""
        )


def release(results: Results, enforced: int | None = None) -> Release:
    """Apply the stricter of the run's small-count threshold and the deployment's `enforced` one."""
    study = results.study
    below = suppression.strictest(results.settings.suppress_below, enforced)
    analysed = study.analysed
    members = {name: analysed[analysed["region"] == name] for name in results.fits}
    totals = {name: suppression.total(rows["cases"], below) for name, rows in members.items()}
    expected = _public_expected(analysed, totals, given=bool(results.settings.data.expected))

    covariates = _public_covariates(study, results.settings.data.cases, below)

    regions, figures = [], []
    for name, fit in results.fits.items():
        rows = members[name]
        small = suppression.is_small(rows["cases"], below)
        shown = _smooth_without(study, name, fit, small, below) if below and small.any() else fit
        threshold = results.settings.exceedance_threshold
        figures.append(_area_figures(rows, expected.loc[rows.index], shown, small, threshold))
        terms = _design(study.covariates.loc[rows.index], fit.terms)
        checks = diagnostics.checklist(fit, rows, terms, study.lonlat, below)
        blocks = results.held_out.get(name)
        held_out = None if blocks is None else HeldOut.of(blocks, by_block=not below)
        nothing = np.empty(0)
        bare = replace(fit, fitted=nothing, area_effect=nothing, log_mean=nothing, log_mean_sd=nothing)
        design = _design(covariates.loc[rows.index], fit.terms)
        regions.append(Region(name, bare, design, totals[name], int(small.sum()), checks, held_out))

    areas = study.areas[["id", "name", "region", "excluded", study.areas.geometry.name]].join(
        pd.concat(figures)
    )
    return Release(
        settings=results.settings.but(suppress_below=below),
        areas=areas.assign(withheld=areas["withheld"].eq(True), unstable=areas["unstable"].astype("boolean")),
        covariates=covariates,
        labels=study.labels,
        regions=regions,
        losses=suppression.loss_totals(study.losses, below),
        left_out=_left_out(study.losses, below),
        notes=study.notes,
        warnings=_warnings(study, regions, below),
        inputs=study.inputs,
        versions=results.versions,
        created=results.created,
        complete=results.complete,
    )


def at_threshold(shown: Release, threshold: float) -> Release:
    """With exceedance probabilities for another threshold, from the relative risk and its limits."""
    areas, quantile = shown.areas, ndtri(0.5 + shown.settings.model.level / 2)
    spread = np.log(areas["relative_risk_upper"] / areas["relative_risk"]) / quantile
    exceedance = ndtr(np.log(areas["relative_risk"] / threshold) / spread)
    settings = shown.settings.but(exceedance_threshold=threshold)
    return replace(shown, areas=areas.assign(exceedance=exceedance), settings=settings)


def counts_fingerprint(results: Results) -> str:
    """Equal for runs whose likelihoods are of the same counts. It could be searched, so it is never shown."""
    counts = results.study.analysed.sort_values("id")
    return hashlib.sha256(
        repr(list(zip(counts["id"], counts["cases"].astype(float), strict=True))).encode()
    ).hexdigest()


def _area_figures(
    rows: pd.DataFrame, expected: pd.Series, fit: Fit, small: np.ndarray, threshold: float
) -> pd.DataFrame:
    cases, population = rows["cases"].mask(small), rows["population"]
    risk = fit.relative_risk(expected, threshold).to_numpy().T
    modelled = pd.DataFrame(dict(zip(_FROM_THE_MODEL, [fit.fitted, *risk], strict=True)), index=rows.index)
    # At a long range the intercept and the mean area effect trade off freely, so the map is of the rest.
    modelled["spatial_effect"] = np.exp(fit.area_effect - fit.area_effect.mean())
    modelled.loc[small] = np.nan
    return modelled.assign(
        cases=cases,
        population=population,
        expected=expected,
        incidence=cases / population * RATE_PER,
        fitted_incidence=modelled["fitted"] / population * RATE_PER,
        standardized_ratio=cases / expected,
        residual=diagnostics.pearson_residuals(cases.to_numpy(), fit),
        unstable=(cases < UNSTABLE_BELOW).astype("boolean").mask(small),
        withheld=small,
    )


def _public_expected(analysed: pd.DataFrame, totals: dict[str, Total], given: bool) -> pd.Series:
    """Expected counts add up to the cases that they were derived from, so they would state a hidden total.

    Where they do, they are scaled to the middle of the total's band. Given ones may have been derived too,
    for the study or for each region.
    """
    scopes = [(analysed["region"] == name, total) for name, total in totals.items()] if given else []
    scopes.append((pd.Series(True, analysed.index), sum(totals.values(), Total(0, 0))))
    expected = analysed["expected"].copy()
    for rows, total in scopes:
        amount = expected[rows].sum()
        if not total.exact and (not given or total.low - 0.5 <= amount <= total.high + 0.5):
            # Rounding takes away the last digits, in which the true total would survive the scaling.
            expected[rows] = [float(f"{value:.4g}") for value in expected[rows] / amount * total.middle]
    return expected


def _public_covariates(study: Study, case_columns: tuple[str, ...], below: int | None) -> pd.DataFrame:
    """A covariate that is really the count, a part of it or its rate is withheld along with the count."""
    small = suppression.is_small(study.areas["cases"], below)
    if not small.any():
        return study.covariates
    ranks, areas = study.covariates.select_dtypes("number").rank(), study.analysed
    copies = set(case_columns) & set(study.covariates)
    for outcome in (areas["cases"], areas["cases"] / areas["expected"], areas["cases"] / areas["population"]):
        if outcome.nunique() > 1:
            likeness = ranks.corrwith(outcome.rank()).abs()
            copies |= set(likeness.index[likeness > _OUTCOME_COPY])
    covariates = study.covariates.copy()
    for name in copies:
        covariates[name] = covariates[name].mask(small)
    return covariates


def _left_out(losses: pd.DataFrame, below: int | None) -> pd.DataFrame:
    """Under protection, without row numbers, and without rows so few that they could be counted as cases."""
    rows = suppression.protect_losses(losses, below)
    if not below:
        return rows
    sums = losses.groupby("reason")["cases"].sum()
    return rows[~rows["reason"].isin(sums.index[suppression.is_small(sums, below)])].assign(detail="")


def _smooth_without(study: Study, region: str, fit: Fit, small: np.ndarray, below: int) -> Fit:
    """The area effects again, knowing of each withheld count only that it is withheld.

    At the mode b = Sigma (y - mu), so the true fitted counts of the areas that are shown solve, linearly, for
    the counts that are not. Here each of those is replaced by its conditional mean among the withheld values.
    """
    hidden = study.analysed.index[study.analysed["region"] == region][small]
    values = np.unique(np.linspace(suppression.smallest_withheld(below), below - 1, 200).round())
    cases, guess = study.areas["cases"].astype(float), np.full(len(hidden), values.mean())
    for _ in range(_SMOOTHING_PASSES):
        cases.loc[hidden] = guess
        masked = replace(study, areas=study.areas.assign(cases=cases))
        fit = model.smooth(region_problem(masked, region, fit.options), fit)
        guess = softmax(np.outer(np.log(fit.fitted[small]), values) - gammaln(values + 1), axis=1) @ values
    return fit


def _design(covariates: pd.DataFrame, terms: pd.DataFrame) -> pd.DataFrame:
    columns = {}
    for name, term in terms.iterrows():
        values = covariates[term["covariate"]]
        if term["kind"] == "category":
            values = (values.astype(str) == term["level"]).astype(float).mask(values.isna())
        values = np.log(values) if term["kind"] == "log" else values.astype(float)
        columns[name] = (values - term["mean"]) / term["sd"]
    return pd.DataFrame(columns, index=covariates.index)


def _warnings(study: Study, regions: list[Region], below: int | None) -> list[str]:
    """The study's and the fits' warnings; one that holds in every region is said once."""
    everywhere = [text for text in regions[0].fit.warnings if all(text in r.fit.warnings for r in regions)]
    warnings = list(everywhere)
    for region in regions:
        own = [text for text in region.fit.warnings if text not in everywhere]
        if below and 0 < region.withheld * math.log2(max(below - 1, 2)) < _GUESSABLE_BITS:
            own.append(
                "Few counts are withheld. Someone who also has the covariates could fit the model with each "
                "possible value and see which gives these estimates. If that matters, round the estimates "
                "before you publish them and leave out the checksums."
            )
        warnings += [in_region(study, region.name, text) for text in own]
    return list(dict.fromkeys([*warnings, *study.warnings]))
