"""Covariates from another layer: how much of it lies in each area, and how far away the nearest of it is."""

from collections.abc import Iterator

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from ..errors import InputError, Question, counted
from ..join.inputs import is_table
from ..join.places import geodesy
from ..join.places.distances import km_to_nearest, parts_on_plane, read_shapes
from ..join.points import containing_area
from ..read.descriptions import Described
from ..read.files import Files
from ..read.layers import layer_names
from .columns import Derived, DerivedColumn, ratio, snake, stem_of

POINTS, LINES, POLYGONS = range(3)

Measure = tuple[str, str, str, np.ndarray]  # The ending of its name, its label, its unit and its values.


def from_layers(name: str, files: Files, areas: gpd.GeoDataFrame, crs: str | None) -> Derived:
    """Measure each layer of a file: how much of it lies in each area, and how far away the nearest is."""
    if areas.crs is None:
        raise InputError(
            f"{name} cannot be laid over areas that are on a plain flat map. Give the code of the boundaries' "
            "coordinate system, such as EPSG:27700."
        )
    derived, plane = Derived(), geodesy.local_plane(areas.geometry, "stere")
    shapes = shapely.make_valid(geodesy.reprojected(areas.geometry, plane), method="structure")
    size = geodesy.square_kilometres(areas.geometry)
    for stem, features in _layers(name, files, crs):
        if lost := int(features.isna().sum()):
            derived.notices.warn(
                "shapeless-features",
                f"{name}: {counted(lost, 'row')} with no usable shape or place left out.",
            )
        parts = parts_on_plane(features.dropna(), plane, geodesy.middle(areas.geometry))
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
            (
                "distance_km",
                f"Distance to the nearest of {subject}",
                "km",
                km_to_nearest(parts, shapes, plane),
            )
        )
        method = f"{how}Distance to the nearest feature of {name} is along the ground, from an area's centre."
        derived.columns += [
            DerivedColumn(f"{stem}_{ending}", values, Described(label, unit, method))
            for ending, label, unit, values in measures
        ]
    return derived


def _layers(name: str, files: Files, crs: str | None) -> Iterator[tuple[str, gpd.GeoSeries]]:
    """Each layer's shapes, under the start of its columns' names."""
    names: list[str | None] = [None] if is_table(name, files) else [*layer_names(name, files)]
    for layer in names or [None]:
        try:
            try:
                shapes = read_shapes(name, files, layer, None)
            except Question:
                if not crs:
                    raise
                shapes = read_shapes(name, files, layer, crs)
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
        length = np.bincount(area, geodesy.line_kilometres(pieces, plane), len(shapes))
        return [
            ("length_km", f"Length of {subject}", "km", length),
            ("km_per_km2", f"Density of {subject}", "km per km²", ratio(length, size)),
        ], "Lines were cut at the areas' boundaries and measured along the ground. "
    covered = np.zeros(len(shapes))
    for one, rows in pd.Series(area).groupby(area).indices.items():
        covered[one] = shapely.union_all(pieces[rows]).area
    share = np.minimum(100 * ratio(covered, shapely.area(shapes)), 100)
    return [("pct", f"Share covered by {subject}", "%", share)], "Where polygons overlap, they count once. "
