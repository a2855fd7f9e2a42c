"""A checked study: what the readers and the join hand to the analysis."""

from dataclasses import dataclass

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
        the population); `x` and `y`; `excluded` ("" when analysed, otherwise the reason).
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
    """

    areas: gpd.GeoDataFrame
    covariates: pd.DataFrame
    lonlat: bool
    labels: dict[str, str]
    losses: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    inputs: tuple[InputFile, ...]

    @property
    def analysed(self) -> gpd.GeoDataFrame:
        """The areas that enter the fit."""
        return self.areas[self.areas["excluded"] == ""]

    @property
    def regions(self) -> list[str]:
        """Names of the regions that have analysed areas, sorted."""
        return sorted(self.analysed["region"].unique())
