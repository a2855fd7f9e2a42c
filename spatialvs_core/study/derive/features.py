"""Covariates from another layer: how much of it lies in each area, and how far away the nearest of it is."""

from collections.abc import Iterator

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from ...notices import Notices
from ..errors import InputError, Question, counted
from ..join.inputs import is_table
from ..join.points import containing_area, coordinate_columns, point_layer
from ..read.described import Described
from ..read.files import Files
from ..read.layers import layer_names, read_layer
from ..read.readers import read_table
from ..spec import TableSettings
from . import ground
from .columns import Column, Derived, ratio, snake, stem_of

POINTS, LINES, POLYGONS = range(3)
FAR_SIDE_DEGREES = 10

Measure = tuple[str, str, str, np.ndarray]  # The ending of its name, its label, its unit and its values.


def from_layers(name: str, files: Files, areas: gpd.GeoDataFrame, crs: str | None) -> Derived:
    """The measures of each layer in a file."""
    if areas.crs is None:
        raise InputError(
            f"{name} cannot be laid over areas that are on a plain flat map. Give the code of the boundaries' "
            "coordinate system, such as EPSG:27700."
        )
    derived, plane = Derived(), ground.local_plane(areas.geometry, "stere")
    shapes = shapely.make_valid(ground.moved(areas.geometry, plane), method="structure")
    size = ground.square_kilometres(areas.geometry)
    for stem, features in _layers(name, files, crs):
        if lost := int(features.isna().sum()):
            derived.notices.warn(
                "shapeless-features",
                f"{name}: {counted(lost, 'row')} with no usable shape or place left out.",
            )
        parts = _on_plane(features.dropna(), plane, ground.middle(areas.geometry))
        if not len(parts):
            raise InputError(
                f"{name} has nothing near these areas. Check its place and its coordinate system."
            )
        subject, kind = stem.replace("_", " "), int(shapely.get_dimensions(parts).max())
        measures, how = _amounts(kind, subject, parts, shapes, size, plane) if size.any() else ([], "")
        if measures and not measures[0][3].any():
            derived.notices.warn(
                "no-features",
                f"Nothing of {name} lies in any area.",
                "Check its place and coordinate system.",
            )
        measures.append(
            ("distance_km", f"Distance to the nearest of {subject}", "km", _distances(parts, shapes, plane))
        )
        method = f"{how}Distance to the nearest feature of {name} is along the ground, from an area's centre."
        derived.columns += [
            Column(f"{stem}_{ending}", values, Described(label, unit, method))
            for ending, label, unit, values in measures
        ]
    return derived


def _layers(name: str, files: Files, crs: str | None) -> Iterator[tuple[str, gpd.GeoSeries]]:
    """Each layer's shapes, under the start of its columns' names."""
    names: list[str | None] = [None] if is_table(name, files) else [*layer_names(name, files)]
    for layer in names or [None]:
        try:
            try:
                shapes = _read(name, files, layer, None)
            except Question:
                if not crs:
                    raise
                shapes = _read(name, files, layer, crs)
        except Question as question:
            how = "Give its code, such as EPSG:27700, as the layers' coordinate system (--layer-crs)."
            remedy = (
                how if question.setting.endswith("crs") else "Save the table that is wanted as a CSV file."
            )
            raise InputError(f"{question.prompt} {remedy}") from question
        if shapes.crs is None:
            raise InputError(
                f"{name} needs a coordinate system on the Earth, such as EPSG:27700 (--layer-crs)."
            )
        yield (f"{stem_of(name)}_{snake(layer)}" if layer and len(names) > 1 else stem_of(name)), shapes


def _read(name: str, files: Files, layer: str | None, crs: str | None) -> gpd.GeoSeries:
    if layer or not is_table(name, files):
        return read_layer(name, files, layer, crs, lines=True).shapes
    table = read_table(TableSettings(file=name), files)
    if not (columns := coordinate_columns(table.columns)):
        raise InputError(
            f"{name} has no shapes, and no columns of longitude and latitude. Use a layer, or a table of points."
        )
    return point_layer(table, columns, crs, Notices()).shapes


def _on_plane(features: gpd.GeoSeries, plane: pyproj.CRS, middle: tuple[float, float]) -> np.ndarray:
    """Single points, lines or polygons. The far side of the Earth is cut away: the map would turn it inside out."""
    values = features.to_numpy()
    if features.crs.is_geographic:
        far = shapely.buffer(
            shapely.multipoints([(middle[0] + turn, -middle[1]) for turn in (-180, 180)]), FAR_SIDE_DEGREES
        )
        there = shapely.intersects(far, values)
        values = np.r_[values[~there], shapely.difference(values[there], far)]
    values = ground.moved(gpd.GeoSeries(values, crs=features.crs), plane)
    invalid = ~shapely.is_valid(values)
    values[invalid] = shapely.make_valid(values[invalid], method="structure", keep_collapsed=False)
    parts = shapely.get_parts(values)
    return parts[~shapely.is_empty(parts)]


def _amounts(
    kind: int, subject: str, parts: np.ndarray, shapes: np.ndarray, size: np.ndarray, plane: pyproj.CRS
) -> tuple[list[Measure], str]:
    """How much of a layer lies in each area, and a sentence on how that was measured."""
    if kind == POINTS:
        area = containing_area(gpd.GeoSeries(parts), gpd.GeoSeries(shapes))
        count = np.bincount(area[area >= 0], minlength=len(shapes)).astype(float)
        return [
            ("count", f"Number of {subject}", "", count),
            ("per_km2", f"Density of {subject}", "per km²", ratio(count, size)),
        ], "Each point was counted in the area that holds it. "
    area, part = shapely.STRtree(parts).query(shapes, predicate="intersects")
    pieces = parts[part]
    shapely.prepare(shapes)
    crossing = ~shapely.contains_properly(shapes[area], pieces)
    pieces[crossing] = shapely.intersection(pieces[crossing], shapes[area[crossing]])
    if kind == LINES:
        length = np.bincount(area, ground.line_kilometres(pieces, plane), len(shapes))
        return [
            ("length_km", f"Length of {subject}", "km", length),
            ("km_per_km2", f"Density of {subject}", "km per km²", ratio(length, size)),
        ], "Lines were cut at the areas' boundaries and measured along the ground. "
    covered = np.zeros(len(shapes))
    for one, rows in pd.Series(area).groupby(area).indices.items():
        covered[one] = shapely.union_all(pieces[rows]).area
    share = np.minimum(100 * ratio(covered, shapely.area(shapes)), 100)
    return [("pct", f"Share covered by {subject}", "%", share)], "Where polygons overlap, they count once. "


def _distances(parts: np.ndarray, shapes: np.ndarray, plane: pyproj.CRS) -> np.ndarray:
    """From each area's centre; nothing when a polygon holds it."""
    centres, kilometres = shapely.centroid(shapes), np.full(len(shapes), np.nan)
    area, part = shapely.STRtree(parts).query_nearest(centres, all_matches=False)
    kilometres[area] = ground.line_kilometres(shapely.shortest_line(centres[area], parts[part]), plane)
    return kilometres
