"""`spatialvs fit`: the dashboard's analysis, from files to a folder of results."""

from pathlib import Path
from typing import Annotated

import typer

from .flags import option, with_model_flags


@with_model_flags
def fit(
    *,
    out: Annotated[Path, option("DIR", "The folder to write the results to.")],
    config: Annotated[
        Path | None, option("FILE", "An analysis.toml, in place of the flags that describe the data.")
    ] = None,
    areas: Annotated[
        Path | None, option("FILE", "Boundaries: a shapefile, its zip, a GeoPackage, GeoJSON...")
    ] = None,
    layer: Annotated[str | None, option("NAME", "The layer, if the file has several.")] = None,
    crs: Annotated[str | None, option("CRS", "Such as EPSG:4326, if the file names none.", "--crs")] = None,
    table: Annotated[
        list[Path] | None, option("FILE", "A table of counts or covariates. Repeat for more.")
    ] = None,
    case_list: Annotated[
        Path | None, option("FILE", "A table with one row a case, in place of --cases.")
    ] = None,
    sheet: Annotated[str | None, option("NAME", "The sheet of a workbook.")] = None,
    decimal: Annotated[str | None, option(".|,", "The decimal mark, if a table leaves it in doubt.")] = None,
    id: Annotated[
        str | None, option("COLUMN", "The key in the table, or in the layer if there is none.")
    ] = None,
    areas_id: Annotated[
        str | None, option("COLUMN", "The layer's key. Default: found from its values.")
    ] = None,
    coordinates: Annotated[str | None, option("X,Y", "Columns that locate the areas.")] = None,
    cases: Annotated[str | None, option("COLUMN", "The counts. Several, with commas, are summed.")] = None,
    population: Annotated[str | None, option("COLUMN", "The population at risk.")] = None,
    expected: Annotated[str | None, option("COLUMN", "Expected counts, in place of --population.")] = None,
    covariates: Annotated[str | None, option("A,B,C", "The candidate covariates.")] = None,
    categorical: Annotated[
        str | None, option("A,B", "Covariates whose numbers are codes for categories.")
    ] = None,
    split: Annotated[str | None, option("COLUMN", "Fit each value of this column as its own region.")] = None,
    suppressed: Annotated[
        str | None, option("exclude|midpoint|NUMBER", "What to do with counts that the source suppressed.")
    ] = None,
    absent: Annotated[str | None, option("zero|exclude", "What an area with no row of cases means.")] = None,
    duplicates: Annotated[
        str | None, option("sum|exclude", "What to do with differing rows of one area.")
    ] = None,
    preset: Annotated[str | None, option("published", "The paper's analysis of the Virginia data.")] = None,
    held_out: Annotated[bool | None, option("", "Also predict held-out spatial blocks.")] = None,
    clusters: Annotated[bool | None, option("", "Also scan for clusters.")] = None,
    cluster_share: Annotated[
        float | None, option("SHARE", "The most of the population in one cluster.")
    ] = None,
    cluster_replicates: Annotated[int | None, option("N", "Simulations behind a cluster's p-value.")] = None,
    exceedance_threshold: Annotated[
        float | None, option("RR", "Give each area's chance of a relative risk above this. Default: 1.")
    ] = None,
    suppress_below: Annotated[
        int | None, option("N", "Withhold counts from 1 to N-1, and what would reveal them. N is shown.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Processes. Default: one a core.")
    ] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Run the replicates on this Dask cluster.")] = None,
    **model: object,
) -> None:
    """Select covariates, and write tables and a report."""
    flags = {**locals(), **model}
    from .fitting import run

    run(flags)
