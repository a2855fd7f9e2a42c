"""Pairs of coordinate columns: a study without boundaries, a geocoded case list, or the areas' own locations."""

import re
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...notices import Notices
from ..errors import InputError, Question, quoted
from ..read.geometry import LONLAT, assign_crs
from ..read.layers import Layer
from ..read.numbers import read_numbers
from ..read.table import Table, words

LONGITUDE = re.compile(r"\b(lon|long|lng|longitude)\b|intptlon")
LATITUDE = re.compile(r"\b(lat|latitude)\b|intptlat")
ACROSS = re.compile(r"(point |centroid |coord )?(x|easting)( (coord\w*|centroid))?")
UP = re.compile(r"(point |centroid |coord )?(y|northing)( (coord\w*|centroid))?")
MARGIN = 0.25


def coordinate_columns(columns: Sequence[str]) -> tuple[str, str] | None:
    """The columns whose names say that they are x and y."""
    for first, second in ((LONGITUDE.search, LATITUDE.search), (ACROSS.fullmatch, UP.fullmatch)):
        xs, ys = ([column for column in columns if test(words(column))] for test in (first, second))
        if xs and ys and xs[0] != ys[0]:
            return xs[0], ys[0]
    return None


def is_coordinate(column: str) -> bool:
    """Whether a column's name says that it is an x or a y."""
    text = words(column)
    return bool(
        LONGITUDE.search(text) or LATITUDE.search(text) or ACROSS.fullmatch(text) or UP.fullmatch(text)
    )


def read_coordinates(table: Table, columns: tuple[str, str]) -> tuple[pd.Series, pd.Series]:
    """Read a table's two columns of x and y as numbers."""
    x, y = (read_numbers(table, table.column(column)).values for column in columns)
    return x, y


def as_points(x: pd.Series, y: pd.Series, degrees: bool) -> gpd.GeoSeries:
    """Points, or None where a coordinate is missing. Geocoders write 0, 0 for an address they cannot find."""
    missing = x.isna() | y.isna() | ((x == 0) & (y == 0) & degrees)
    return gpd.GeoSeries(np.where(missing, None, shapely.points(x.fillna(0), y.fillna(0))), index=x.index)


def point_layer(table: Table, columns: tuple[str, str], crs: str | None, notices: Notices) -> Layer:
    """A table's rows as a layer of points."""
    if LATITUDE.search(words(columns[0])) and LONGITUDE.search(words(columns[1])):
        raise InputError(f"Give the longitude {quoted(columns[1])} first, then the latitude.")
    degrees = bool(LONGITUDE.search(words(columns[0]))) and not crs
    points = as_points(*read_coordinates(table, columns), degrees)
    shapes, kilometres = assign_crs(table.name, points, LONLAT if degrees else None, crs, "crs", notices)
    return Layer(table, shapes.set_axis(points.index), kilometres)


def points_among(
    name: str,
    x: pd.Series,
    y: pd.Series,
    crs: str | None,
    setting: str,
    shapes: gpd.GeoSeries,
    kilometres: float,
) -> gpd.GeoSeries:
    """Make points of x and y, in the coordinate system of `shapes`.

    Unless `crs` names their own system, it is whichever puts them among the shapes. If none does, the user is asked
    for `setting`.
    """
    west, south, east, north = shapes.total_bounds
    margin = MARGIN * max(east - west, north - south)
    readings = []
    if shapes.crs is None:
        readings.append(as_points(x * kilometres, y * kilometres, degrees=False))
    elif crs:
        readings.append(assign_crs(name, as_points(x, y, degrees=True), None, crs, setting, Notices())[0])
    else:
        readings += [as_points(x, y, degrees=True).set_crs(system) for system in (LONLAT, shapes.crs)]
    for points in readings:
        if points.crs and shapes.crs:
            points = points.to_crs(shapes.crs)
        inside = points.x.between(west - margin, east + margin) & points.y.between(
            south - margin, north + margin
        )
        # A state's case list may be used with one county's boundaries, so a few points inside are enough.
        if inside.any() and inside.sum() >= 0.01 * points.notna().sum():
            return points.set_axis(x.index)
    raise Question(
        f"The coordinates in {name} do not fall among the boundaries. Check that x (longitude) comes first, and "
        "that longitudes west of Greenwich are negative. If they are right, which system are they in?",
        setting,
        {},
        other="the code of the system, such as EPSG:2284",
    )


def containing_area(points: gpd.GeoSeries, shapes: gpd.GeoSeries) -> pd.Series:
    """The position in `shapes` of the area that each point is in, or -1. A point on a border counts once."""
    values = points.to_numpy()
    found = np.full(len(values), -1)
    tree = shapely.STRtree(shapes.to_numpy())
    # Areas that straddle the antimeridian were moved by a whole turn.
    for turn in (0, 360, -360) if shapes.crs and shapes.crs.is_geographic else (0,):
        left = np.flatnonzero(found < 0)
        moved = shapely.transform(values[left], lambda xy, turn=turn: xy + np.array([turn, 0]))
        point, area = tree.query(moved, predicate="intersects")
        order = np.argsort(-area, kind="stable")
        found[left[point[order]]] = area[order]
    return pd.Series(found, index=points.index)
