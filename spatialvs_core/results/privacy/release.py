"""The `Release`: what may be shown of a run.

Every page, table, figure and file is built from a `Release` and from nothing else. Under protection it is made of
the masked study alone; only a run with exact effects brings estimates that have seen the withheld counts.
"""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from ...analysis import Results, region_rows
from ...forecasts.outlook import Outlook
from ...model import Fit
from ...model.inference.areas.sums import Totals
from ...model.inference.over_time.directions import recent_periods
from ...notices import Notice, notes_among, warnings_among
from ...settings import Settings
from ...study import InputError, InputFile, Study
from ...study.protection.derived_inputs import COPY_OF_COUNTS
from ...study.protection.masking import mask
from ...study.time_axis import TimeAxis
from .. import diagnostics
from ..diagnostics import Check, HeldOut
from ..shapes import Shapes
from . import area_estimates, data_summary, withholding
from .area_estimates import RATE_PER, UNSTABLE_BELOW
from .cluster_verdicts import released_clusters
from .covariate_wording import Wording, worded_terms, wordings
from .data_summary import DataSummary
from .resmoothing import resmoothed, unknown_rows, with_newer_figures
from .run_notices import EXACT_EFFECTS, merged_notices
from .withholding import Total

__all__ = [
    "RATE_PER",
    "UNSTABLE_BELOW",
    "Region",
    "Release",
    "UnsafeRunError",
    "at_threshold",
    "counts_fingerprint",
    "presented",
    "release",
]


class TrendUnit(NamedTuple):
    """The unit of time in which trends are told, such as "year", and how many `periods` it holds."""

    name: str
    periods: int


@dataclass(frozen=True, eq=False)
class Region:
    """One region's fit, without its arrays of rows, and what is known about its quality.

    Attributes
    ----------
    fit : Fit
        Its `terms` gain `label`, `unit`, `step` and `per_step`.
    design : DataFrame
        The terms as they entered the model, standardised, on the rows of `Release.areas`: without the bends of
        curves, and over time from each area's mean.
    withheld, censored : int
        How many counts we withhold, and how many others are known only as a range, as when a publisher suppressed
        them. The model fits both as censored.
    """

    name: str
    fit: Fit
    design: pd.DataFrame
    cases: Total
    withheld: int
    censored: int
    checks: list[Check]
    advice: list[Notice]
    held_out: HeldOut | None


@dataclass(frozen=True, eq=False)
class Release:
    """What may be shown of a run.

    Attributes
    ----------
    settings : Settings
        With the small-count threshold that was applied.
    areas : GeoDataFrame
        Every area, with the columns of areas.csv that apply, `excluded`, `group`, `x` and `y`; NaN where withheld
        or not analysed. A count that is known only as a range lies from `cases` to `cases_upper`. Over time an
        area is `withheld` if any of its periods is, and may still have the model's figures. It also has
        the p-values of its trends, and whether it is clearly `ahead` of its region's average area.
    periods : DataFrame
        The same for each row of `Study.periods`, with `id`, `area` and `time`.
    counts, totals : DataFrame, Totals
        For sums of areas, and not to be shown as they are: the masked `Study.periods` with their `fitted` counts,
        and what the model says of each area's mean count.
    losses, left_out : DataFrame
        What did not reach the fit, by reason and key by key.
    data_summary : DataSummary
        How the files were read, with their balance.
    reconciliation : str
        How the study's cases compare with the total that the file states, if it states one.
    """

    settings: Settings
    areas: gpd.GeoDataFrame
    counts: pd.DataFrame
    totals: Totals
    covariates: pd.DataFrame
    wordings: dict[str, Wording]
    regions: list[Region]
    losses: pd.DataFrame
    left_out: pd.DataFrame
    data_summary: DataSummary
    reconciliation: str
    notices: list[Notice]
    derivations: tuple[str, ...]
    periods: pd.DataFrame
    time: TimeAxis
    clusters: pd.DataFrame | None
    cluster_members: pd.DataFrame | None
    region_differences: pd.DataFrame | None
    gradient: pd.DataFrame | None
    outlook: Outlook | None
    landmarks: gpd.GeoDataFrame | None
    merged: pd.DataFrame | None
    inputs: tuple[InputFile, ...]
    versions: dict[str, str]
    created: str
    complete: bool

    @property
    def below(self) -> int | None:
        """The smallest count that is shown: 5 withholds 1 to 4. None if nothing is withheld."""
        return self.settings.suppress_below

    @property
    def notes(self) -> list[str]:
        return notes_among(self.notices)

    @property
    def warnings(self) -> list[str]:
        return warnings_among(self.notices)

    @property
    def cases(self) -> Total:
        return sum((region.cases for region in self.regions), Total(0, 0))

    @cached_property
    def analysed(self) -> gpd.GeoDataFrame:
        return self.areas[self.areas["excluded"] == ""]

    @cached_property
    def counts_by_area(self) -> pd.DataFrame:
        """`counts` summed over the periods, on the rows of `areas`."""
        sums = self.counts.groupby("area")[["cases", "cases_upper", "withheld"]].sum()
        return self.areas[["expected", "population"]].join(sums)

    @property
    def has_rates(self) -> bool:
        """Whether there are populations to give rates by. A study with only expected counts has none."""
        return bool(self.areas["population"].notna().any())

    @property
    def has_ratios(self) -> bool:
        """Whether there are covariates or groups to give rate ratios of."""
        return any(len(region.fit.terms) or len(region.fit.group_effects) for region in self.regions)

    @property
    def labels(self) -> dict[str, str]:
        return {name: words.label for name, words in self.wordings.items() if words.label != name}

    def period_range(self, region: Region) -> range:
        """The positions on the time axis from a region's first period to its last."""
        time = self.periods.loc[self.periods["area"].isin(region.design.index), "time"]
        return range(time.min(), time.max() + 1)

    def trend_period_range(self, region: Region) -> range:
        """The periods that a region's trends are over: with seasons, whole years up to its last period."""
        period_range = self.period_range(region)
        return period_range[len(period_range) % (region.fit.periods_a_year or 1) :]

    def recent_periods(self, region: Region) -> int:
        """How many of a region's last periods its recent trends are over."""
        return recent_periods(
            region.fit.options.recent, len(self.period_range(region)), region.fit.periods_a_year
        )

    def trend_unit(self, region: Region | None = None) -> TrendUnit:
        """The unit in which trends are told: a year if the region (or any region) has seasons, else a period."""
        lengths = (it.fit.periods_a_year for it in ([region] if region else self.regions))
        length = next(filter(None, lengths), None)
        return TrendUnit("year", length) if length else TrendUnit(self.time.unit, 1)

    def areas_per(self, unit: TrendUnit) -> pd.DataFrame:
        """`areas`, with each trend as a rate ratio over one `unit`."""
        return self.areas.assign(
            **self.areas.filter(area_estimates.TRENDS + area_estimates.RECENT_TRENDS) ** unit.periods
        )

    def words(self, covariate: str) -> Wording:
        """A covariate's label, unit and step."""
        return self.wordings[covariate]

    @cached_property
    def shapes(self) -> Shapes:
        return Shapes.of_study(self.areas, landmarks=self.landmarks, regions=len(self.regions) > 1)


class UnsafeRunError(InputError):
    """A run saw counts that the server now withholds. `public` is its study, masked at the server's threshold."""

    def __init__(self, public: Study) -> None:
        super().__init__(
            f"This run was fitted to counts of {withholding.describe(public.below or 0)}, which this server withholds. "
            "They could be worked out from its estimates, so those are not shown. Run it again to see them safely."
        )
        self.public = public


def release(results: Results, enforced: int | None = None) -> Release:
    """What may be shown under the stricter of the run's small-count threshold and the server's `enforced` one.

    Raises UnsafeRunError if the run's estimates rest on counts that the server withholds.
    """
    study, settings = results.study, results.settings
    below, threshold = withholding.strictest(settings.suppress_below, enforced), settings.exceedance_threshold
    public = _with_withheld_column(mask(study, settings.data, below))
    exact = public.below != study.below and bool(public.periods["withheld"].any())
    if exact and enforced:
        raise UnsafeRunError(public)
    covariates = _public_covariates(public)
    words = wordings(study, settings, results.fits.values())

    def label(covariate: str) -> str:
        return words[covariate].label if covariate in words else covariate

    regions, by_area, by_period, fitted, smoothed_fits = [], [], [], [], {}
    for name, stored in results.fits.items():
        fit, rows = diagnostics.examined(study, name, stored), region_rows(public, name)
        withheld = int(rows["withheld"].sum())
        # At the mode b = Sigma (y - mu), so fitted counts from all the counts would solve for the withheld ones.
        smoothed = resmoothed(public, name, rows, fit) if exact else fit
        if not fit.total_errors.size:  # An earlier version stored it.
            smoothed = with_newer_figures(
                smoothed, smoothed if exact else resmoothed(public, name, rows, fit)
            )
        smoothed_fits[name] = smoothed
        fitted.append(pd.Series(smoothed.fitted, rows.index))
        by_area.append(area_estimates.area_figures(public, rows, smoothed, threshold))
        by_period.append(area_estimates.period_figures(rows, smoothed, threshold))
        areas, blocks = by_area[-1].index, results.held_out.get(name)
        advice = diagnostics.suggestions(study, name, fit, rows["withheld"].to_numpy(), label=label)
        notices = [notice for notice in fit.notices if notice.severity != "advice"] + advice
        regions.append(
            Region(
                name=name,
                fit=_without_rows(smoothed, words, notices),
                design=_design(covariates.loc[areas], fit),
                cases=withholding.total(rows),
                withheld=withheld,
                censored=int(((rows["cases"] < rows["cases_upper"]) & ~rows["withheld"]).sum()),
                checks=diagnostics.checks_of(fit, _design(study.covariates.loc[areas], fit), label=label),
                advice=advice,
                held_out=None if blocks is None else HeldOut.of(blocks, by_block=not exact),
            )
        )

    areas = study.areas[["id", "name", "region", "group", "x", "y", "excluded", study.areas.geometry.name]]
    areas = areas.join(study.areas.filter(["km_to_source"]))
    found = pd.concat(by_area)
    areas = areas.join(
        area_estimates.with_directions(found, settings.model.level) if study.time.over_time else found
    )
    periods = pd.concat(by_period).sort_index().join(areas["id"], on="area")
    clusters, members = released_clusters(results)
    notices = merged_notices(public, {region.name: region.fit.notices for region in regions})
    notices = [*(results.outlook.notices if results.outlook else ()), *notices]
    return Release(
        # A Reading is tied to its files by their checksum, and may name rows.
        settings=settings.but(suppress_below=below, reading=None) if below else settings,
        areas=areas.assign(withheld=areas["withheld"].eq(True), unstable=areas["unstable"].astype("boolean")),
        counts=public.periods.assign(fitted=pd.concat(fitted)),
        totals=area_estimates.totals_of(public, smoothed_fits),
        covariates=covariates,
        wordings=words,
        regions=regions,
        losses=data_summary.loss_totals(public.losses),
        left_out=data_summary.left_out(public.losses),
        data_summary=data_summary.data_summary_of(public),
        reconciliation=data_summary.reconciliation(public),
        derivations=study.derivations,
        notices=[EXACT_EFFECTS, *notices] if exact else notices,
        periods=periods,
        time=study.time,
        clusters=clusters,
        cluster_members=members,
        region_differences=results.region_differences,
        gradient=results.gradient,
        outlook=results.outlook,
        landmarks=study.landmarks,
        merged=study.merged,
        inputs=public.inputs,
        versions=results.versions,
        created=results.created,
        complete=results.complete,
    )


def at_threshold(shown: Release, threshold: float) -> Release:
    """A copy of the release with exceedance probabilities for another threshold."""

    def moved(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(
            exceedance=area_estimates.exceedance(table, shown.settings.model.level, threshold)
        )

    settings = shown.settings.but(exceedance_threshold=threshold)
    return replace(shown, areas=moved(shown.areas), periods=moved(shown.periods), settings=settings)


def presented(shown: Release, settings: Settings) -> Release:
    """A copy of the release with the places and the brief's heading of `settings`, which need no new fit."""
    other = replace(shown, settings=shown.settings.but(places=settings.places, brief=settings.brief))
    vars(other)["shapes"] = shown.shapes  # They take a moment to make.
    return other


def counts_fingerprint(results: Results) -> str:
    """A hash of a run's counts, which tells whether two runs' likelihoods can be compared.

    Withheld counts could be found from it by trial, so it is never shown.
    """
    study = results.study
    rows = study.periods.join(study.areas["id"], on="area")
    keys = rows[["id", "period"]].astype(str)
    counts = keys.join(rows[["cases", "cases_upper"]].astype(float))
    return hashlib.sha256(repr(sorted(counts.itertuples(index=False, name=None))).encode()).hexdigest()


def _with_withheld_column(study: Study) -> Study:
    """The study with the column `withheld` that masking adds, whether it was masked or not."""
    areas, periods = (it.assign(withheld=withholding.withheld(it)) for it in (study.areas, study.periods))
    return replace(study, areas=areas, periods=periods)


def _public_covariates(public: Study) -> pd.DataFrame:
    """The covariates, blanked in withheld areas where a covariate is a copy of the counts."""
    copies = [
        name for notice in public.notices if notice.code == COPY_OF_COUNTS for name in notice.covariates
    ]
    covariates = public.covariates.copy()
    covariates.loc[public.areas["withheld"], copies] = np.nan
    return covariates


def _without_rows(fit: Fit, words: dict[str, Wording], notices: list[Notice]) -> Fit:
    """The fit without its figures for single rows, which `Release.areas` and `Region.advice` have in a safe form."""
    return replace(
        fit,
        **unknown_rows(0),
        trends=fit.trends.iloc[:0],
        total_errors=np.empty((0, 0)),
        advice=fit.advice.iloc[:0],
        terms=worded_terms(fit.terms, words),
        notices=notices,
    )


def _design(covariates: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    """The fit's terms as standardised columns, without the bends of curves."""
    columns = {}
    for name, term in fit.terms.to_dict("index").items():
        if term["kind"] == "curve" and name != term["covariate"]:
            continue
        column = covariates[term["covariate"]]
        if term["kind"] == "category":
            column = (column.astype(str) == term["level"]).astype(float).mask(column.isna())
        values = column.to_numpy(dtype=float)
        values = np.log(values) if term["covariate"] in fit.options.log else values
        columns[name] = (values - term["mean"]) / term["sd"]
    return pd.DataFrame(columns, index=covariates.index)
