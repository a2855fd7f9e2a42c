"""`spatialvs covariates`: a table of covariates, computed from rasters and other layers."""

from pathlib import Path
from typing import Annotated

from .flags import option

Text = str | None
File = Path | None
Files = list[Path] | None


def covariates(
    *,
    out: Annotated[Path, option("FILE.csv", "The table to write. Its description is written beside it.")],
    areas: Annotated[File, option("FILE", "Boundaries: a shapefile, its zip, a GeoPackage...")] = None,
    id: Annotated[Text, option("COLUMN", "Their key. Default: found from its values.")] = None,
    land_cover: Annotated[
        File, option("RASTER", "A GeoTIFF of land cover: shares, fragments, edges.")
    ] = None,
    raster: Annotated[Files, option("RASTER", "A GeoTIFF to average in each area. Repeat for more.")] = None,
    layer_file: Annotated[Files, option("FILE", "Points, lines or polygons. Repeat for more.")] = None,
    population: Annotated[Text, option("COLUMN", "People, for population density.")] = None,
    table: Annotated[File, option("FILE", "Where that column is, if not in the boundaries.")] = None,
    config: Annotated[
        File, option("FILE", "In place of --areas: an analysis.toml, for its areas and their population.")
    ] = None,
    legend: Annotated[
        Text, option("NAME", "nlcd, worldcover, corine, corine-grid or own. Default: recognised.")
    ] = None,
    classes: Annotated[
        list[str] | None,
        option("GROUP=1,2", "Codes that count as developed, forest, herbaceous, other or no_data. Repeat."),
    ] = None,
    layer: Annotated[Text, option("NAME", "The layer of --areas, if the file has several.")] = None,
    crs: Annotated[Text, option("CRS", "Such as EPSG:4326, if --areas names none.", "--crs")] = None,
    layer_crs: Annotated[Text, option("CRS", "The same for --layer-file.")] = None,
) -> None:
    """Compute covariates for each area from land cover, other rasters and other layers."""
    flags = dict(locals())
    from .run_covariates import run

    run(flags)
