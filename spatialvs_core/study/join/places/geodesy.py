"""Moving shapes between coordinate systems, and measuring them on the ground."""

from functools import lru_cache

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from ...read.geometry import LONLAT, unwrap

GLOBE = pyproj.Geod(ellps="WGS84")
METRES_PER_DEGREE = 111_200
# A straight edge of this length stays straight, to a few centimetres, in any other system.
STRAIGHT_METRES = 1_000


def unit_metres(crs: pyproj.CRS) -> float:
    """The length of a coordinate system's unit in metres; roughly, for degrees."""
    return METRES_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor


@lru_cache(maxsize=16)
def transformer(source: pyproj.CRS | str, target: pyproj.CRS | str) -> pyproj.Transformer:
    """A cached transformer between two systems, with x first."""
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def reprojected(shapes: gpd.GeoSeries, crs: pyproj.CRS) -> np.ndarray:
    """Shapes in another system; None for those that it cannot show."""
    values = shapes.to_numpy()
    if shapes.crs.equals(crs, ignore_axis_order=True):
        return values.copy()
    values = shapely.segmentize(values, STRAIGHT_METRES / unit_metres(shapes.crs))
    values = shapely.transform(values, transformer(shapes.crs, crs).transform, interleaved=False)
    values[~np.isfinite(shapely.bounds(values)).all(axis=1)] = None
    return unwrap(values, 180) if crs.is_geographic else values


def middle(shapes: gpd.GeoSeries) -> tuple[float, float]:
    """The longitude and latitude of the middle of some shapes, on whichever side of the antimeridian."""
    centres = shapely.get_coordinates(shapely.centroid(shapes.to_numpy()))
    east, north = np.radians(transformer(shapes.crs, LONLAT).transform(*centres.T))
    return float(np.degrees(np.angle(np.exp(1j * east).mean()))), float(np.degrees(north.mean()))


def local_plane(shapes: gpd.GeoSeries, projection: str) -> pyproj.CRS:
    """A map in metres, centred on the shapes: "laea" keeps sizes true, and "stere" angles."""
    east, north = middle(shapes)
    return pyproj.CRS(f"+proj={projection} +lon_0={east} +lat_0={north} +datum=WGS84 +units=m")


def square_kilometres(shapes: gpd.GeoSeries) -> np.ndarray:
    """The size of each shape. Without a coordinate system, their unit is the kilometre."""
    if shapes.crs is None:
        return shapely.area(shapes.to_numpy())
    return shapely.area(reprojected(shapes, local_plane(shapes, "laea"))) / 1e6


def line_kilometres(lines: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """The length of each shape along the ground."""
    parts, owner = shapely.get_parts(lines, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    east, north = transformer(crs, LONLAT).transform(*xy.T)
    metres = GLOBE.inv(east[:-1], north[:-1], east[1:], north[1:])[2]
    joined = part[:-1] == part[1:]
    return np.bincount(owner[part[1:][joined]], metres[joined], len(lines)) / 1000
