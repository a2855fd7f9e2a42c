"""Reading a layer of shapes from any supported kind of file."""

import json
import re
import shutil
import sqlite3
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataSourceError

from ..errors import InputError
from . import limits
from .cache import remembered
from .files import LAYER_SUFFIXES, Files, describe, mentions, open_zip, sidecars, suffix
from .formats.jsonlayers import json_layers, read_json_layer
from .formats.shapefiles import read_shapefile, read_with_gdal
from .geometry import place, repair
from .readers import choose, plain_columns, read_parquet
from .table import Remarks, Table, plain

GEODATABASE_PART = re.compile(r"(?i)(.*\.gdb)/(a[0-9a-f]{8}\.gdb(?:table|tablx)|gdb)")
FORMAT_ORDER = (".shp", ".gpkg", ".gdb", ".geojson", ".json", ".topojson", ".parquet", ".geoparquet")

Members = Mapping[str, Path | zipfile.Path]


@dataclass(frozen=True, eq=False)
class Layer:
    """Valid polygons or points, with a row of `table` each. Without a CRS, their unit is the kilometre.

    `kilometres` is the length of the file's own unit when the user declared a plain plane, and otherwise 1.
    """

    table: Table
    shapes: gpd.GeoSeries
    kilometres: float


@dataclass(frozen=True)
class _Entry:
    """Where a layer is: the file or geodatabase, and its name in there."""

    member: str
    inner: str

    @property
    def name(self) -> str:
        return self.inner or PurePosixPath(self.member).stem


def layer_names(name: str, files: Files) -> list[str]:
    """The layers in a file; none if it is a table."""
    return list(_entries(name, files))


def read_layer(
    name: str,
    files: Files,
    layer: str | None,
    crs: str | None,
    encoding: str | None = None,
    section: str = "",
) -> Layer:
    """Read one layer. `section` is where the settings that answer a question are, such as "split."."""
    entries = _entries(name, files)
    if not entries:
        raise InputError(
            f"{name} holds no boundaries. Use a zipped shapefile or geodatabase, the parts of a shapefile, "
            "a GeoPackage, GeoJSON, TopoJSON or GeoParquet."
        )
    by_file = {plain(PurePosixPath(entry.member).name): label for label, entry in entries.items()}
    wanted = by_file.get(plain(layer), layer) if layer and layer not in entries else layer
    entry = entries[choose(name, "layer", section + "layer", wanted, list(entries))]

    def read() -> Layer:
        remarks = Remarks()
        with _members(name, files) as members, _unpacked(entry.member, members) as path:
            frame, declared = _read(name, path, entry.inner, encoding, remarks)
        if frame.empty or not isinstance(frame, gpd.GeoDataFrame):
            raise InputError(f"{name} has no areas in it. Check that it is the right file and layer.")
        shapes = gpd.GeoSeries(shapely.force_2d(frame.geometry.to_numpy()))
        shapes, kilometres = place(name, shapes, declared or frame.crs, crs, section + "crs", remarks)
        shapes = repair(name, shapes, remarks)
        table = Table.from_frame(name, pd.DataFrame(frame.drop(columns=frame.geometry.name)))
        table.remarks.add(remarks)
        return Layer(table, shapes, kilometres)

    return remembered(("layer", _checksums(name, files), entry, crs, encoding), read)


def _checksums(name: str, files: Files) -> tuple[object, ...]:
    return tuple(describe(part, files) for part in (name, *sidecars(name, files)))


@contextmanager
def _members(name: str, files: Files) -> Iterator[Members]:
    if suffix(name) == ".zip":
        with open_zip(name, files[name]) as members:
            yield members
    else:
        yield {part: files[part] for part in (name, *sidecars(name, files))}


def _entries(name: str, files: Files) -> dict[str, _Entry]:
    """Layers by label. Of one layer saved in several formats, the first in FORMAT_ORDER gets the plain name."""

    def find() -> dict[str, _Entry]:
        entries: dict[str, _Entry] = {}
        with _members(name, files) as members:
            containers = {member for member in members if suffix(member) in LAYER_SUFFIXES}
            containers |= {part[1] for member in members if (part := GEODATABASE_PART.fullmatch(member))}
            for member in sorted(containers, key=lambda member: (FORMAT_ORDER.index(suffix(member)), member)):
                for inner in _inner_layers(name, member, members):
                    entry = _Entry(member, inner)
                    earlier = entries.get(entry.name)
                    if earlier is None:
                        entries[entry.name] = entry
                    elif not _same_layer(earlier, entry):
                        entries[f"{member}:{inner}" if inner else member] = entry
        return entries

    return remembered(("layers", describe(name, files)), find)


def _same_layer(first: _Entry, second: _Entry) -> bool:
    """Whether two layers of one name are the copies that publishers offer side by side."""
    return PurePosixPath(first.member).with_suffix("") == PurePosixPath(second.member).with_suffix("")


@contextmanager
def _unpacked(member: str, members: Members) -> Iterator[Path]:
    """Copy one dataset into a scratch folder, under names that no upload chose."""
    kind = suffix(member)
    with TemporaryDirectory() as folder:
        path = Path(folder, "layer" + kind)
        if kind == ".gdb":
            path.mkdir()
            parts = filter(None, map(GEODATABASE_PART.fullmatch, members))
            copies = {part[0]: path / part[2].lower() for part in parts if part[1] == member}
        else:
            copies = {part: path.with_suffix(suffix(part)) for part in (member, *sidecars(member, members))}
        for part, copy in copies.items():
            with members[part].open("rb") as source, copy.open("wb") as target:
                shutil.copyfileobj(source, target)
        yield path


def _inner_layers(name: str, member: str, members: Members) -> list[str]:
    kind = suffix(member)
    if kind == ".shp":
        return [""]
    with _unpacked(member, members) as path:
        if kind == ".gpkg":
            return _geopackage_layers(name, path)
        if kind == ".gdb":
            try:
                return [str(layer) for layer, geometry in pyogrio.list_layers(path) if geometry]
            except DataSourceError as error:
                raise InputError(
                    f"The geodatabase in {name} is damaged. Zip its whole folder again."
                ) from error
        if "parquet" in kind:
            return [""] if mentions(path, b"primary_column") else []
        return json_layers(name, path) if member == name or mentions(path, b'"geometr') else []


def _geopackage_layers(name: str, path: Path) -> list[str]:
    """The stored tables of features. Views and virtual tables could read other files, so they are not offered."""
    try:
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            schema = database.execute("SELECT lower(name), type, rootpage FROM sqlite_master").fetchall()
            computed = {table for table, kind, page in schema if kind in ("table", "view") and not page}
            if any(table.startswith(("gpkg_", "ogr_")) for table in computed):
                raise sqlite3.DatabaseError
            listed = database.execute("SELECT table_name FROM gpkg_geometry_columns").fetchall()
            return [str(table) for (table,) in listed if str(table).lower() not in computed]
    except sqlite3.Error as error:
        raise InputError(f"{name} is damaged, or is not a GeoPackage. Export the layer again.") from error


def _read(
    name: str, path: Path, inner: str, encoding: str | None, remarks: Remarks
) -> tuple[gpd.GeoDataFrame, str | None]:
    """The features, and their coordinate system as text where the frame does not carry it."""
    if path.suffix == ".shp":
        return read_shapefile(name, path, encoding, remarks), None
    if path.suffix in (".gpkg", ".gdb"):
        return read_with_gdal(name, path, layer=inner), None
    if "parquet" not in path.suffix:
        return read_json_layer(name, path, inner)
    table = read_parquet(name, path)
    limits.check_areas(name, table.num_rows)
    try:
        facts = json.loads(table.schema.metadata[b"geo"])
        column = facts["columns"][facts["primary_column"]]
        crs = column.get("crs", "EPSG:4326")
        if column["encoding"] == "WKB":
            shapes = shapely.from_wkb(table[facts["primary_column"]].to_numpy(), on_invalid="fix")
        else:
            shapes = gpd.read_parquet(path, columns=[facts["primary_column"]]).geometry.to_numpy()
    except (ValueError, TypeError, KeyError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{name} is not valid GeoParquet. Export the layer again.") from error
    return gpd.GeoDataFrame(plain_columns(table), geometry=shapes), json.dumps(crs) if isinstance(
        crs, dict
    ) else crs
