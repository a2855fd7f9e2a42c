"""KML and KMZ. They are read here, so that no link, style or schema outside the file is ever followed."""

import html
import re
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...errors import InputError
from .. import limits
from ..file_format import Features, FileFormat
from ..files import open_zip, suffix
from ..geometry import LONLAT

HTML_CELL = re.compile(r"(?is)<t[dh]\b[^<>]*>([^<]*)</t[dh]>")
MAX_PLACEMARK_MB, MAX_PLACEMARK_ELEMENTS = 40, 500_000
SPARE_TAGS, TAGS_A_PLACEMARK = 2_000_000, 8_000
Placemark = tuple[dict[str, str], shapely.Geometry | None]


def _read(name: str, path: Path, *_: object) -> Features:
    found: list[Placemark] = []
    if path.suffix == ".kmz":
        with open_zip(name, path) as members:
            for member in (member for member in members if suffix(member) == ".kml"):
                _parse(name, members[member], found)
    else:
        _parse(name, path, found)
    if not found:
        raise InputError(
            f"{name} has no areas in it. Links to other files are not followed: add the file itself."
        )
    # Exports put a point beside each polygon to carry its label.
    found = [mark for mark in found if isinstance(mark[1], shapely.Polygon | shapely.MultiPolygon)] or found
    rows, shapes = zip(*found, strict=True)
    limits.check_shape(name, len(rows), len({column for row in rows for column in row}), loose=True)
    frame = pd.DataFrame(list(rows), index=range(len(rows))).rename(columns={"geometry": "geometry (2)"})
    return gpd.GeoDataFrame(frame, geometry=list(shapes)), LONLAT


def _check_size(name: str, path: Path | zipfile.Path) -> None:
    """Refuse, by counting, what would take long to parse."""
    tags = placemarks = 0
    for counts in limits.running_counts(path, [b"", b"<", b"<Placemark", b":Placemark"]):
        tags, placemarks = counts[b"<"], counts[b"<Placemark"] + counts[b":Placemark"] // 2
        limits.check_markup_size(name, counts[b""])
        limits.check_count(name, tags, limits.MAX_LOOSE_CELLS, "tags")
        limits.check_areas(name, placemarks)
    limits.check_count(name, tags, SPARE_TAGS + TAGS_A_PLACEMARK * placemarks, "tags for its number of areas")


def _parse(name: str, path: Path | zipfile.Path, found: list[Placemark]) -> None:
    """Add each placemark to `found`. Only one is held as a tree at a time."""
    _check_size(name, path)
    parser, depth = expat.ParserCreate(), 0
    builder: TreeBuilder | None = None
    opened_at = elements = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal builder, depth, opened_at, elements
        if (depth := depth + 1) > limits.MAX_NESTING:
            raise limits.too_deep(name)
        tag = tag.rpartition(":")[2]
        if builder is None and tag == "Placemark":
            builder, opened_at, elements = TreeBuilder(), parser.CurrentByteIndex, 0
        if builder is not None:
            if (elements := elements + 1) > MAX_PLACEMARK_ELEMENTS:
                limits.check_count(name, elements, MAX_PLACEMARK_ELEMENTS, "elements in one area")
            builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal builder, depth
        depth -= 1
        if builder is not None and (element := builder.end(tag.rpartition(":")[2])).tag == "Placemark":
            limits.check_areas(name, len(found) + 1)
            found.append((_attributes(element), _shape(element)))
            builder = None

    def text(characters: str) -> None:
        if builder is not None:
            builder.data(characters)

    def refuse_entities(*_: object) -> None:
        raise ValueError("entities can expand without limit")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    parser.EntityDeclHandler = refuse_entities
    try:
        read = 0
        with path.open("rb") as stream:
            while chunk := stream.read(2**20):
                parser.Parse(chunk.lstrip() if not read else chunk)
                read += len(chunk)
                # Nothing has ended since then: a placemark or, outside one, a tag or a comment.
                since = parser.CurrentByteIndex if builder is None else opened_at
                limits.check_count(name, (read - since) >> 20, MAX_PLACEMARK_MB, "MB in one area")
        parser.Parse(b"", True)
    except InputError:
        raise
    except (expat.ExpatError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
        raise InputError(
            f"{name} is not valid KML (see line {parser.CurrentLineNumber}). Export the layer again."
        ) from error


def _attributes(placemark: Element) -> dict[str, str]:
    values = {data.get("name", ""): data.text or "" for data in placemark.iter("SimpleData")}
    values |= {data.get("name", ""): data.findtext("value", "") for data in placemark.iter("Data")}
    if not values:  # ArcGIS writes the attributes only as a table in the description.
        rows = re.split(r"(?i)<tr\b", placemark.findtext("description", ""))
        pairs = (cells for cells in map(HTML_CELL.findall, rows) if len(cells) == 2)
        values = {html.unescape(key).strip(): html.unescape(value) for key, value in pairs}
    title = placemark.findtext("name")
    return values if title is None or "name" in map(str.lower, values) else {"name": title, **values}


def _points(element: Element) -> np.ndarray:
    text = element.findtext("coordinates", "")
    tuples = ",".join(part.strip() for part in text.split(",")).split()
    points = np.array([point.split(",")[:2] for point in tuples], dtype=float).reshape(len(tuples), 2)
    if not np.isfinite(points).all():
        raise ValueError("a coordinate that is no number")
    return points


def _shape(placemark: Element) -> shapely.Geometry | None:
    polygons = []
    for polygon in placemark.iter("Polygon"):
        shell, holes = (
            [
                points
                for ring in polygon.iterfind(f"{side}BoundaryIs/LinearRing")
                if len(points := _points(ring)) > 2
            ]
            for side in ("outer", "inner")
        )
        polygons += [shapely.Polygon(ring, holes) for ring in shell[:1]]
    if polygons:
        return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
    if lines := [points for line in placemark.iter("LineString") if len(points := _points(line)) > 1]:
        return shapely.MultiLineString(lines)
    places = [point for element in placemark.iter("Point") for point in _points(element)]
    if not places:
        return None
    return shapely.Point(places[0]) if len(places) == 1 else shapely.MultiPoint(places)


FORMATS = [FileFormat("KML, KMZ", (".kml", ".kmz"), read_layer=_read, rare=True)]
