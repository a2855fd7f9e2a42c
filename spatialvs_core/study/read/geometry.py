"""Coordinate systems, the repair of shapes, and where each area is."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from pyproj.exceptions import ProjError

from ...notices import Notices
from ..errors import InputError, Question, counted, quoted

LONLAT = "EPSG:4326"
UNSCALED, NO_SCALE = "planar", "no-scale"  # The setting for a drawing, and the code of its warning.
PLANES = {UNSCALED: 1.0, "planar-m": 0.001, "planar-km": 1.0, "planar-ft": 0.0003048, "planar-mi": 1.609344}
PLANE_CHOICES = {
    "planar-m": "a flat map in metres",
    "planar-ft": "a flat map in feet",
    "planar-km": "a flat map in kilometres",
    "planar-mi": "a flat map in miles",
    UNSCALED: "a drawing with no scale",
}
# Definitions that would make PROJ open a file of the upload's choosing.
NAMES_A_FILE = re.compile(r"(?i)PARAMETERFILE|GRIDS|\b(init|file|model)\s*=|\bfile\"")
SPECK = 1e-6  # As a share of the map's width.
POINT, LINE, POLYGON, MULTIPOINT, MULTILINE, MULTIPOLYGON, COLLECTION = 0, 1, 3, 4, 5, 6, 7

pyproj.network.set_network_enabled(False)


class NoSystemQuestion(Question):
    """A file names no coordinate system, and its values are not plainly degrees."""


def assign_crs(
    name: str, shapes: gpd.GeoSeries, declared: object, given: str | None, setting: str, notices: Notices
) -> tuple[gpd.GeoSeries, float]:
    """Give shapes their coordinate system: the user's, else the file's, else degrees if that is plain.

    Shapes on a plain plane are scaled to kilometres; the scale comes back too.
    """
    if given and given.lower() in PLANES:
        scale = PLANES[given.lower()]
        if given.lower() == UNSCALED:
            notices.warn(
                NO_SCALE,
                f"{name} has no coordinate system, so it is used as a drawing. That shows which areas are "
                "neighbours, but any distance in km, such as a cluster's radius, is in the drawing's own units.",
                "If you know the system or the units, give them (--crs).",
            )
        return gpd.GeoSeries(shapely.transform(shapes.to_numpy(), lambda xy: xy * scale)), scale
    if (shapes.isna() | shapes.is_empty).all():
        raise InputError(f"{name} has no shapes or coordinates in it. Check that it is the right file.")
    west, south, east, north = shapes.total_bounds
    in_degrees = west >= -181 and east <= 360 and south >= -90.01 and north <= 90.01
    files_crs, crs = usable_system(declared), usable_system(given)
    if given and crs is None:
        problem = f"{quoted(given)} is not a known coordinate system."
    elif crs is None and files_crs is None:
        # Grids and local maps in kilometres start at the origin, where the globe has only sea.
        if in_degrees and not (west <= 1 and east >= 0 and south <= 1 and north >= 0 and east - west < 300):
            notices.note(
                "crs", f"{name} names no coordinate system; its values were taken as longitude and latitude."
            )
            return shapes.set_crs(LONLAT), 1.0
        problem = f"{name} does not say which coordinate system it is in."
    else:
        if crs and files_crs and not crs.equals(files_crs, ignore_axis_order=True):
            notices.note("crs", f"{name} was read in {given}, in place of its own {quoted(files_crs.name)}.")
        crs = crs or files_crs
        assert crs is not None
        tiny = (
            max(east - west, north - south) < 360
            and in_degrees
            and crs.axis_info[0].unit_conversion_factor <= 1
        )
        fits = in_degrees if crs.is_geographic else not tiny
        if fits:
            return shapes.set_crs(crs), 1.0
        problem = f"The coordinates in {name} do not fit {quoted(crs.name)}."
    raise (Question if given or files_crs else NoSystemQuestion)(
        f"{problem} The values run from {west:,.7g} to {east:,.7g} across and from {south:,.7g} to "
        f"{north:,.7g} up. What are they?",
        setting,
        {**({LONLAT: "longitude and latitude"} if in_degrees else {}), **PLANE_CHOICES},
        other="the code of the system, such as EPSG:27700",
    )


def usable_system(definition: object) -> pyproj.CRS | None:
    """Parse a coordinate system; None if it is unknown, is not on the Earth, or names a file."""
    text = definition.to_wkt() if isinstance(definition, pyproj.CRS) else str(definition or "")
    if not text or NAMES_A_FILE.search(text):
        return None
    try:
        crs = pyproj.CRS.from_user_input(text).to_2d()
        if not (crs.is_geographic or crs.is_projected) or crs.name.lower().startswith("undefined"):
            return None
        pyproj.Transformer.from_crs(crs, LONLAT)
    except ProjError:
        return None
    return crs


def repair(name: str, shapes: gpd.GeoSeries, notices: Notices, lines: bool = False) -> gpd.GeoSeries:
    """Keep one kind of shape, make each valid, and join any that the antimeridian cuts in two.

    The kind is polygons, else lines if they are wanted, else points. Other shapes become None.
    """
    values = shapes.to_numpy().copy()
    for position in np.flatnonzero(shapely.get_type_id(values) == COLLECTION):
        parts = shapely.get_parts(shapely.get_parts(values[position]))
        values[position] = shapely.MultiPolygon(list(parts[shapely.get_type_id(parts) == POLYGON]))
    kinds = shapely.get_type_id(values)
    wanted = [(POLYGON, MULTIPOLYGON), *([(LINE, MULTILINE)] if lines else []), (POINT, MULTIPOINT)]
    usable = np.isin(kinds, next((pair for pair in wanted if np.isin(kinds, pair).any()), ()))
    if not usable.any():
        raise InputError(f"{name} holds lines, not areas. Use a layer of polygons or points.")
    values[~usable | ~np.isfinite(shapely.bounds(values)).all(axis=1)] = None
    if shapes.crs and shapes.crs.is_geographic:
        values = unwrap(values, float(np.nanmedian(shapely.bounds(values)[:, 0])))
    invalid = ~shapely.is_valid(values) & ~shapely.is_missing(values)
    if invalid.any():
        mended = np.array([_mended(shape) for shape in values[invalid]], dtype=object)
        # Simplifying a map can flatten a small area into a line. It still has a place, so it becomes a speck.
        flat = shapely.is_empty(mended)
        speck = SPECK * np.ptp(shapely.total_bounds(values)[::2])
        mended[flat] = shapely.buffer(shapely.convex_hull(values[invalid][flat]), speck, quad_segs=1)
        values[invalid] = mended
        notices.note("repaired-shapes", f"{name}: {counted(int(invalid.sum()), 'invalid polygon')} repaired.")
    values[shapely.is_empty(values)] = None
    return gpd.GeoSeries(values, crs=shapes.crs)


def _mended(shape: shapely.Geometry) -> shapely.Geometry:
    try:
        return shapely.make_valid(shape, method="structure", keep_collapsed=False)
    except shapely.errors.GEOSException:  # A ring that simplifying left as one point defeats that method.
        speck = SPECK**2 * shape.area
        return shapely.buffer(
            shapely.remove_repeated_points(
                shapely.MultiPolygon([it for it in shapely.get_parts(shape) if it.area > speck])
            ),
            0,
        )


def unwrap(shapes: np.ndarray, longitude: float) -> np.ndarray:
    """Put each shape that straddles the antimeridian wholly on the side where `longitude` is."""
    shapes = shapes.copy()
    bounds = shapely.bounds(shapes)
    for position in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > 180):
        xy = shapely.get_coordinates(shapes[position])
        xy[:, 0] = xy[:, 0] % 360 - (360 if longitude < 0 else 0)
        if np.ptp(xy[:, 0]) < 180:
            shapes[position] = shapely.set_coordinates(shapes[position], xy)
    return shapes


def merge_parts(shapes: gpd.GeoSeries, ids: pd.Series) -> gpd.GeoSeries:
    """Merge the shapes that have the same id into one, at the id's first row."""
    first = ~ids.duplicated()
    merged = shapes.to_numpy().copy()
    repeated = ids[ids.duplicated(keep=False)]
    for rows in repeated.groupby(repeated).groups.values():
        whole = np.array([shapely.union_all(merged[rows])])
        if shapes.crs and shapes.crs.is_geographic:
            whole = shapely.make_valid(
                unwrap(whole, float(shapes.total_bounds[::2].mean())), method="structure"
            )
        merged[rows[0]] = None if whole[0].is_empty else whole[0]
    return gpd.GeoSeries(merged[first], index=ids.index[first], crs=shapes.crs)


def locations(shapes: gpd.GeoSeries) -> pd.DataFrame:
    """Centroids as `x` and `y`: degrees when there is a CRS, so that no projection distorts a distance."""
    centres = gpd.GeoSeries(shapely.centroid(shapes.to_numpy()), index=shapes.index, crs=shapes.crs)
    if shapes.crs is None:
        return pd.DataFrame({"x": centres.x, "y": centres.y})
    if not shapes.crs.is_geographic:
        centres = centres.to_crs(LONLAT)
    x, y = centres.x, centres.y
    if np.isinf(x).any() or np.isinf(y).any():
        raise InputError(f"Some areas lie outside {quoted(shapes.crs.name)}. Check the coordinate system.")
    return pd.DataFrame({"x": x.mask(x.abs() > 180, (x + 180) % 360 - 180), "y": y})
