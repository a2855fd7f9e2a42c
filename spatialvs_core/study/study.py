"""A checked study: what the readers and the join hand to the analysis."""

from dataclasses import dataclass, field

import geopandas as gpd
import pandas as pd


@dataclass(frozen=True)
class InputFile:
    """One of the files that a study was read from."""

    name: str
    sha256: str
    size: int


@dataclass(frozen=True, eq=False)
class Study:
    """Areas joined to their counts and covariates, with an account of everything left out.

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
        per 100,000. Over time, counts and expected counts are sums over the area's observed periods.
    covariates : DataFrame
        Same index, in original units: floats, or `category` dtype. Complete for the analysed areas.
    lonlat : bool
        Whether `x` and `y` are degrees of longitude and latitude; otherwise they are kilometres.
    labels : dict
        Longer descriptions of covariates, where the files had them.
    losses : DataFrame
        One row per area or table row that was left out: `reason`, `source` (file name), `key`, `detail`, and
        `cases` lost with it (NaN when unknown). No case is counted twice.
    notes, warnings : tuple of str
        Plain sentences: what was assumed or repaired, and what may bias the fit. They never hold case counts,
        which small-count protection could not find there.
    periods : DataFrame or None
        Over time, one row per observed period of each analysed area, by area and then time, on a RangeIndex:
        `area` (index in `areas`), `period` (its label), `time` (its place in `period_labels`), `cases`,
        `cases_upper`, `population`, `expected` and `offset`. A missing period has no row.
    period_covariates : DataFrame or None
        Every covariate, indexed as `periods`. `covariates` then holds each area's mean.
    period_labels : tuple of str
        Over time, every step in order, including those that no area has.
    period_unit : str
        "year", "quarter", "month" or "period".
    span, span_years : str, float or None
        The time that the cases cover, such as "2006 to 2011", and its years without any gaps; if known.
    stated_total : float or None
        The total of cases that the file itself gives.
    units : dict
        Covariate -> its unit, where known.
    derivations : tuple of str
        Sentences for a report's methods: how covariates were made and how areas were merged.
    merged : DataFrame or None
        What a crosswalk merged.
    landmarks : GeoDataFrame or None
        `name` and outline of larger units.
    equivalent : DataFrame or None
        For the rows of `areas`, or over time of `periods`, whose range is a sum of several cells: `cases` and
        `cases_upper`, and the narrower `lower` and `upper` that carry what those cells say. See `counts_to_fit`.
    """

    areas: gpd.GeoDataFrame
    covariates: pd.DataFrame
    lonlat: bool
    labels: dict[str, str]
    losses: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    inputs: tuple[InputFile, ...]
    periods: pd.DataFrame | None = None
    period_covariates: pd.DataFrame | None = None
    period_labels: tuple[str, ...] = ()
    period_unit: str = "period"
    span: str = ""
    span_years: float | None = None
    stated_total: float | None = None
    units: dict[str, str] = field(default_factory=dict)
    derivations: tuple[str, ...] = ()
    merged: pd.DataFrame | None = None
    landmarks: gpd.GeoDataFrame | None = None
    equivalent: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        """Studies of format 1, and those made in code, need not have the optional columns."""
        defaults = {"cases_upper": self.areas.get("cases"), "group": ""}
        absent = {name: value for name, value in defaults.items() if name not in self.areas}
        if absent and "cases" in self.areas:
            object.__setattr__(self, "areas", self.areas.assign(**absent))

    def counts_to_fit(self, rows: pd.DataFrame) -> pd.DataFrame:
        """`cases` and `cases_upper` of some rows as the model is to take them.

        The whole range of a sum of suppressed cells would let a fit settle near its middle, far above the truth.
        """
        counts = rows[["cases", "cases_upper"]].astype(float)
        if self.equivalent is not None:
            own = self.equivalent.reindex(counts.index)
            unchanged = (own[counts.columns] == counts).all(
                axis=1
            )  # Privacy and simulation put in other counts.
            counts[unchanged] = own.loc[unchanged, ["lower", "upper"]].to_numpy()
        return counts

    @property
    def analysed(self) -> gpd.GeoDataFrame:
        """The areas that enter the fit."""
        return self.areas[self.areas["excluded"] == ""]

    @property
    def regions(self) -> list[str]:
        """Names of the regions that have analysed areas, sorted."""
        return sorted(self.analysed["region"].unique())
