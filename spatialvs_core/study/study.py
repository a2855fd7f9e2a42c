"""A checked study: what the readers and the join hand to the analysis."""

from dataclasses import dataclass, field

import geopandas as gpd
import pandas as pd

from ..notices import Notice, notes_among, warnings_among
from .balance import WorkedArea, empty_balance
from .reading import Reading
from .time_axis import TimeAxis

FIGURES = ["cases", "cases_upper", "population", "expected", "offset"]


@dataclass(frozen=True)
class InputFile:
    """One of the files that a study was read from. A masked study has only its name."""

    name: str
    sha256: str | None = None
    size: int | None = None


@dataclass(frozen=True, eq=False)
class Study:
    """Areas joined to their counts and covariates, with a record of everything left out.

    Attributes
    ----------
    areas : GeoDataFrame
        One row per area of the boundaries, analysed or not, on a RangeIndex; polygons, or points when there
        are no boundaries; always with a CRS unless the user declared plain planar coordinates. Columns:
        `id` and `name` (text); `region` (text; "All areas" without a split); `cases`; `population` (NaN when
        only expected counts were given); `expected` (as given, as standardised, or else the population times
        the rate of all analysed areas); `offset` (log of the given or standardised expected count, or else of
        the population); `x` and `y`; `excluded` ("" when analysed, otherwise the reason); `cases_upper` (equals
        `cases` unless the count is only known to lie from `cases` to this); `group` (text; "" without one); and
        with a standard population `standardized_rate`, `standardized_rate_lower` and `standardized_rate_upper`,
        per 100,000; and with sources, `km_to_source`. Counts and expected counts are
        sums over the area's observed periods.
    covariates : DataFrame
        Same index, in original units: floats, or `category` dtype. Complete for the analysed areas.
    lonlat : bool
        Whether `x` and `y` are degrees of longitude and latitude; otherwise they are kilometres.
    labels : dict
        Longer descriptions of covariates, where the files had them.
    losses : DataFrame
        One row per area or table row that was left out: `reason`, `source` (file name), `key`, `detail`, and
        `cases` lost with it (NaN when unknown). No case is counted twice.
    notices : tuple of Notice
        What was assumed or repaired, and what may bias the fit.
    periods : DataFrame
        The rows that are fitted: one for each observed period of each analysed area, by area and then time.
        Columns: `area` (index in `areas`), `period` (its label), `time` (its place in `time.labels`), `cases`,
        `cases_upper`, `population`, `expected` and `offset`. A missing period has no row.
    period_covariates : DataFrame
        Every covariate, indexed as `periods`. `covariates` holds each area's mean.
    time : TimeAxis
    lags : dict
        The name of each lagged covariate -> by how many periods.
    covariates_ahead : DataFrame or None
        For each analysed `area` and each `time` from `len(time)` to the longest lag ahead, the value that each lagged
        covariate will have then. It is NaN beyond that covariate's own lag, and where the earlier value is missing.
    stated_total : float or None
        The total of cases that the file itself gives; NaN if it is withheld.
    units : dict
        Covariate -> its unit, where known.
    derivations : tuple of str
        Sentences for a report's methods: how covariates were made and how areas were merged.
    merged : DataFrame or None
        What a crosswalk merged.
    landmarks : GeoDataFrame or None
        `code`, `name` and outline of larger units, and the ids of their `members` unless they came as a layer.
    equivalent : DataFrame or None
        For the rows of `periods` whose range is a sum of several cells: `cases` and
        `cases_upper`, and the narrower `lower` and `upper` that carry what those cells say. See `counts_to_fit`.
    stratum_people, stratum_cases : DataFrame or None
        What the expected counts were made of, so that they can be made again without the withheld counts. The first
        has each row's people by group, and whether they are `unsplit`. The second has the cells of cases, as in
        `Strata`, with their `row` of `periods` and any `weight` in a standardised rate.
    lost_counts : DataFrame or None
        `reason`, `source`, `key` and `cases` of the `losses`, for each period apart.
    below : int or None
        The threshold at which `protection.mask` made this study; None for one with its true counts.
    reading : Reading or None
        How the files were read. Formats 1 and 2 kept neither this nor a balance.
    balance : DataFrame
        `file`, `measure`, `line` and `amount`: where each file's cases and people went.
    worked : WorkedArea or None
        For a study that was just read.
    """

    areas: gpd.GeoDataFrame
    covariates: pd.DataFrame
    lonlat: bool
    labels: dict[str, str]
    losses: pd.DataFrame
    notices: tuple[Notice, ...]
    inputs: tuple[InputFile, ...]
    periods: pd.DataFrame
    period_covariates: pd.DataFrame
    time: TimeAxis = field(default_factory=TimeAxis)
    lags: dict[str, int] = field(default_factory=dict)
    covariates_ahead: pd.DataFrame | None = None
    stated_total: float | None = None
    units: dict[str, str] = field(default_factory=dict)
    derivations: tuple[str, ...] = ()
    merged: pd.DataFrame | None = None
    landmarks: gpd.GeoDataFrame | None = None
    equivalent: pd.DataFrame | None = None
    stratum_people: pd.DataFrame | None = None
    stratum_cases: pd.DataFrame | None = None
    lost_counts: pd.DataFrame | None = None
    below: int | None = None
    reading: Reading | None = None
    balance: pd.DataFrame = field(default_factory=empty_balance)
    worked: WorkedArea | None = None

    @property
    def notes(self) -> list[str]:
        return notes_among(self.notices)

    @property
    def warnings(self) -> list[str]:
        return warnings_among(self.notices)

    def counts_to_fit(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The `cases` and `cases_upper` that the model is to fit for some rows.

        A range that is the sum of several suppressed cells is narrowed, as in `equivalent`. The whole range of a
        sum of suppressed cells would let a fit settle near its middle, far above the truth.
        """
        counts = rows[["cases", "cases_upper"]].astype(float)
        if self.equivalent is not None:
            equivalent = self.equivalent.reindex(counts.index)
            # A simulation puts in other counts.
            unchanged = (equivalent[counts.columns] == counts).all(axis=1)
            counts[unchanged] = equivalent.loc[unchanged, ["lower", "upper"]].to_numpy()
        return counts

    @property
    def analysed(self) -> gpd.GeoDataFrame:
        """The areas that enter the fit."""
        return self.areas[self.areas["excluded"] == ""]

    @property
    def regions(self) -> list[str]:
        """Names of the regions that have analysed areas, sorted."""
        return sorted(self.analysed["region"].unique())


def as_one_period(areas: pd.DataFrame, covariates: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Make the `periods` and `period_covariates` of a study with one period. Each row keeps its area's index."""
    analysed = areas[areas["excluded"] == ""]
    place = pd.DataFrame({"area": analysed.index, "period": "", "time": 0}, index=analysed.index)
    return {"periods": place.join(analysed[FIGURES]), "period_covariates": covariates.loc[analysed.index]}
