"""GeoJSON and TopoJSON. GDAL would follow a link in their "crs" member, so they are read here."""

import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.geometry import shape

from ...errors import InputError
from .. import limits
from ..file_format import Features, FileFormat
from ..files import file_contains
from ..text.encodings import detect_encoding

GEOMETRIES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon")
MAX_USES_OF_AN_ARC, OBJECTS_AN_AREA = 20, 20
MALFORMED = (
    ValueError,
    TypeError,
    KeyError,
    IndexError,
    AttributeError,
    RecursionError,
    shapely.errors.ShapelyError,
)


def json_layers(name: str, path: Path) -> list[str]:
    """The objects of a TopoJSON file; GeoJSON has one nameless layer."""
    if not file_contains(path, b'"Topology"'):
        return [""] if path.suffix != ".json" or _has_features(path) else []
    objects = _load(name, path, shapes=False).get("objects")
    return list(objects) if isinstance(objects, dict) else [""]


def _has_features(path: Path) -> bool:
    """Whether a .json file is a layer and not a table."""
    marks = ('"FeatureCollection"', '"Feature"')
    return any(
        file_contains(path, mark.encode(encoding)) for mark in marks for encoding in ("ascii", "utf-16-le")
    )


def read_json_layer(name: str, path: Path, layer: str, *_: object) -> Features:
    """The features, and the name of the coordinate system if the file gives one."""
    content = _load(name, path, shapes=not layer)
    try:
        crs = (content.get("crs") or {}).get("properties", {}).get("name")
        if layer:
            features = _topology_features(name, content, layer)
        else:
            features = content["features"] if content["type"] == "FeatureCollection" else [content]
            crs = crs or "EPSG:4326"
        rows = [feature["properties"] or {} for feature in features]
        limits.check_shape(name, len(rows), len({column for row in rows for column in row}), loose=True)
        frame = pd.DataFrame(rows, index=range(len(rows))).rename(columns={"geometry": "geometry (2)"})
        if "id" not in frame and any("id" in feature for feature in features):
            frame["id"] = [feature.get("id") for feature in features]
        return gpd.GeoDataFrame(
            frame, geometry=[feature["geometry"] for feature in features]
        ), crs or "EPSG:4326"
    except InputError:
        raise
    except MALFORMED as error:
        raise _not_a_layer(name) from error


def _check_size(name: str, path: Path) -> None:
    """Refuse, by counting, what would take long to parse."""
    limits.check_markup_size(name, path.stat().st_size)
    run = before = objects = 0
    for counts in limits.running_counts(path, [b",", b"[", b"{", b'"Feature"']):
        values = counts[b","] + counts[b"["]
        run = run + values - before if counts[b"{"] == objects else 0
        before, objects = values, counts[b"{"]
        limits.check_areas(name, counts[b'"Feature"'])
        limits.check_count(name, objects, OBJECTS_AN_AREA * limits.MAX_AREAS, "objects")
        limits.check_count(name, run, limits.MAX_JSON_VALUES, "values in one list")


def _load(name: str, path: Path, shapes: bool) -> dict[str, Any]:
    _check_size(name, path)
    features = 0

    def compact(member: dict[str, Any]) -> Any:
        """Turn coordinates into shapes as they are parsed, since lists of floats take ten times the memory."""
        nonlocal features
        kind = member.get("type")
        if kind == "Feature":
            limits.check_areas(name, features := features + 1)
            member.setdefault("properties", None)
        elif kind in GEOMETRIES and "coordinates" in member:
            return shape(member)
        elif kind == "GeometryCollection" and "geometries" in member:
            return shapely.GeometryCollection(member["geometries"])
        return member

    try:
        content = json.loads(path.read_text(detect_encoding(path)), object_hook=compact if shapes else None)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise _not_a_layer(name, f" (see line {error.lineno})") from error
    except MALFORMED as error:
        raise _not_a_layer(name) from error
    if not isinstance(content, dict):
        raise _not_a_layer(name)
    return content


def _topology_features(name: str, content: dict[str, Any], layer: str) -> list[dict[str, Any]]:
    """One object of a TopoJSON file as GeoJSON features. Rings are runs of shared arcs; ~i is arc i backwards."""
    members = content["objects"][layer].get("geometries", [content["objects"][layer]])
    limits.check_areas(name, len(members))
    grid = content.get("transform")

    def positions(points: list[list[float]]) -> np.ndarray:
        xy = np.array([point[:2] for point in points], dtype=float)
        return xy.cumsum(axis=0) * grid["scale"] + grid["translate"] if grid else xy

    arcs = [positions(arc) for arc in content["arcs"]]
    # An arc borders two areas. A small file that used one thousands of times would fill the memory.
    room = MAX_USES_OF_AN_ARC * sum(map(len, arcs))

    def ring(indices: list[int]) -> np.ndarray:
        nonlocal room
        pieces = [arcs[index] if index >= 0 else arcs[~index][::-1] for index in indices]
        if (room := room - sum(map(len, pieces))) < 0:
            raise InputError(
                f"{name} uses its lines more than {MAX_USES_OF_AN_ARC} times each, which is the limit. "
                "Export the layer again, as GeoJSON."
            )
        points = np.vstack([pieces[0][:1], *(piece[1:] for piece in pieces)])
        return points if len(points) >= 4 else np.pad(points, ((0, 4 - len(points)), (0, 0)), "edge")

    def geometry(member: dict[str, Any]) -> shapely.Geometry | None:
        if member["type"] == "Point":
            return shapely.Point(positions([member["coordinates"]])[0])
        if member["type"] not in ("Polygon", "MultiPolygon"):
            return None
        polygons = [member["arcs"]] if member["type"] == "Polygon" else member["arcs"]
        parts = [shapely.Polygon(ring(rings[0]), list(map(ring, rings[1:]))) for rings in polygons if rings]
        return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)

    return [{"properties": None, **member, "geometry": geometry(member)} for member in members]


def _not_a_layer(name: str, where: str = "") -> InputError:
    return InputError(
        f"{name} is not valid GeoJSON or TopoJSON{where}. Export the layer again in one of those formats."
    )


FORMATS = [
    FileFormat(
        "GeoJSON, TopoJSON",
        (".geojson", ".json", ".topojson"),
        read_layer=read_json_layer,
        layers=json_layers,
    )
]
