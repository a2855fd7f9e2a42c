"""GeoJSON and TopoJSON. GDAL would follow a link in their "crs" member, so it never sees an upload of these."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
from shapely.geometry import shape

from . import limits
from .delimited import detect_encoding
from .errors import InputError
from .shapefiles import read_with_gdal

GEOMETRIES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon")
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
    with path.open("rb") as stream:
        if not any(b'"Topology"' in chunk for chunk in iter(lambda: stream.read(2**24), b"")):
            return [""]
    objects = _load(name, path, shapes=False).get("objects")
    return list(objects) if isinstance(objects, dict) else [""]


def read_json_layer(name: str, path: Path, layer: str) -> tuple[gpd.GeoDataFrame, str | None]:
    """The features, and the name of the coordinate system if the file gives one."""
    content = _load(name, path, shapes=not layer)
    try:
        crs = (content.get("crs") or {}).get("properties", {}).get("name")
        if layer:
            return _read_topology(name, content, layer), crs
        features = content["features"] if content["type"] == "FeatureCollection" else [content]
        rows = [feature["properties"] or {} for feature in features]
        limits.check_shape(name, len(rows), len({column for row in rows for column in row}))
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


def _load(name: str, path: Path, shapes: bool) -> dict[str, Any]:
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
    except MALFORMED as error:
        raise _not_a_layer(name) from error
    if not isinstance(content, dict):
        raise _not_a_layer(name)
    return content


def _read_topology(name: str, content: dict[str, Any], layer: str) -> gpd.GeoDataFrame:
    geometries = content["objects"][layer].get("geometries", [content["objects"][layer]])
    limits.check_areas(name, len(geometries))
    topology = {
        "type": "Topology",
        "objects": {"layer": {"type": "GeometryCollection", "geometries": geometries}},
        **{part: content[part] for part in ("transform", "arcs") if part in content},
    }
    with TemporaryDirectory() as folder:
        copy = Path(folder, "layer.topojson")
        copy.write_text(json.dumps(topology), encoding="utf-8")
        return read_with_gdal(name, f"TopoJSON:{copy}")


def _not_a_layer(name: str) -> InputError:
    return InputError(
        f"{name} is not valid GeoJSON or TopoJSON. Export the layer again in one of those formats."
    )
