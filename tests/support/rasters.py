"""Small synthetic rasters, and areas drawn on them."""

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from rasterio.transform import Affine

from spatialvs_core.study.derive.raster_overlay import apply_affine

ALBERS = "EPSG:5070"
WEST, NORTH = 1_500_000, 1_700_000
METRES_30 = Affine(30, 0, WEST, 0, -30, NORTH)


def write_raster(path, cells, transform=METRES_30, crs=ALBERS, **profile):
    bands = cells if cells.ndim == 3 else cells[None]
    layout = dict(zip(("count", "height", "width"), bands.shape, strict=True), dtype=bands.dtype)
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=transform, **layout, **profile) as raster:
        raster.write(bands)
    return path


def areas_on(outlines, transform=METRES_30, crs=ALBERS):
    """Areas from outlines whose x counts columns and y rows."""
    shapes = shapely.transform(np.array(outlines), lambda xy: np.column_stack(apply_affine(transform, *xy.T)))
    return gpd.GeoDataFrame({"id": [f"a{n}" for n in range(len(shapes))]}, geometry=shapes, crs=crs)


def values_of(derived):
    return {column.name: column.values for column in derived.columns}
