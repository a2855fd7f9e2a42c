"""How far each area's centre is from the nearest of some points, lines or polygons."""

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from ....notices import Notices
from ...data_settings import DataSettings, TableSettings
from ...errors import InputError, Question, counted
from ...read.files import Files
from ...read.geometry import NO_SCALE
from ...read.layers import read_layer
from ...read.readers import read_table
from ..inputs import is_table
from ..points import coordinate_columns, point_layer
from . import geodesy

FAR_SIDE_DEGREES = 10


def km_to_sources(data: DataSettings, files: Files, areas: gpd.GeoSeries, notices: Notices) -> np.ndarray:
    """Kilometres from each area to the nearest shape of `data.near`; 0 if that holds the area's centre."""
    near = data.near
    assert near is not None
    if any(notice.code == NO_SCALE for notice in notices):
        raise InputError(
            f"Distances to {near.file} cannot be measured on a drawing with no scale. Give the coordinate system or "
            "the units of the boundaries (--crs)."
        )
    try:
        # On a plain flat map the sources must be on the same one.
        shapes = read_shapes(
            near.file, files, near.layer, near.crs or (None if areas.crs else data.crs), "near."
        )
    except Question as question:
        question.setting = "near.crs" if question.setting == "crs" else question.setting
        raise
    if (shapes.crs is None) != (areas.crs is None):
        raise InputError(
            f"Distances to {near.file} can be measured only if it and the boundaries both have a coordinate system. "
            "Give both."
        )
    if lost := int((shapes.isna() | shapes.is_empty).sum()):
        notices.warn(
            "shapeless-sources", f"{near.file}: {counted(lost, 'source')} with no usable place left out."
        )
    if areas.crs is None:
        kilometres = shapely.distance(
            areas.centroid.to_numpy(), shapely.GeometryCollection(list(shapes.dropna()))
        )
    else:
        plane = geodesy.local_plane(areas.dropna(), "stere")
        parts = parts_on_plane(shapes.dropna(), plane, geodesy.middle(areas.dropna()))
        kilometres = km_to_nearest(parts, geodesy.reprojected(areas, plane), plane)
    closest = np.nanmin(kilometres, initial=np.inf)
    if closest >= near.bands[-1]:
        nearest = f" The nearest is {closest:,.1f} km from one." if np.isfinite(closest) else ""
        raise InputError(
            f"No area's centre is within {near.bands[-1]:g} km of a source in {near.file}.{nearest} Choose wider "
            "bands (--bands), or check the file's place and coordinate system."
        )
    return np.asarray(kilometres)


def read_shapes(
    name: str, files: Files, layer: str | None, crs: str | None, section: str = ""
) -> gpd.GeoSeries:
    """The shapes of a layer, or the points of a table that has coordinates."""
    if layer or not is_table(name, files):
        return read_layer(name, files, layer, crs, section=section, lines=True).shapes
    table = read_table(TableSettings(file=name), files)
    if not (columns := coordinate_columns(table.columns)):
        raise InputError(
            f"{name} has no shapes, and no columns of longitude and latitude. Use a layer, or a table of points."
        )
    return point_layer(table, columns, crs, Notices()).shapes


def parts_on_plane(features: gpd.GeoSeries, plane: pyproj.CRS, middle: tuple[float, float]) -> np.ndarray:
    """Project features onto `plane`, as single points, lines or polygons.

    The side of the Earth that is opposite `middle` is cut away, since the map would turn it inside out.
    """
    values = features.to_numpy()
    if features.crs.is_geographic:
        far = shapely.buffer(
            shapely.multipoints([(middle[0] + turn, -middle[1]) for turn in (-180, 180)]), FAR_SIDE_DEGREES
        )
        there = shapely.intersects(far, values)
        values = np.r_[values[~there], shapely.difference(values[there], far)]
    values = geodesy.reprojected(gpd.GeoSeries(values, crs=features.crs), plane)
    invalid = ~shapely.is_valid(values)
    values[invalid] = shapely.make_valid(values[invalid], method="structure", keep_collapsed=False)
    parts = shapely.get_parts(values)
    return parts[~shapely.is_empty(parts)]


def km_to_nearest(parts: np.ndarray, shapes: np.ndarray, plane: pyproj.CRS) -> np.ndarray:
    """Kilometres along the ground from the centre of each of `shapes` to the nearest of `parts`."""
    centres, kilometres = shapely.centroid(shapes), np.full(len(shapes), np.nan)
    area, part = shapely.STRtree(parts).query_nearest(centres, all_matches=False)
    kilometres[area] = geodesy.line_kilometres(shapely.shortest_line(centres[area], parts[part]), plane)
    return kilometres
