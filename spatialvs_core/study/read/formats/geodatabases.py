"""GeoPackages and Esri's file geodatabases."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pyogrio
from pyogrio.errors import DataSourceError

from ...errors import InputError
from ..file_format import Features, FileFormat
from .shapefiles import read_with_gdal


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


def _geodatabase_layers(name: str, path: Path) -> list[str]:
    try:
        return [str(layer) for layer, geometry in pyogrio.list_layers(path) if geometry]
    except DataSourceError as error:
        raise InputError(f"The geodatabase in {name} is damaged. Zip its whole folder again.") from error


def _read(name: str, path: Path, layer: str, *_: object) -> Features:
    return read_with_gdal(name, path, layer=layer), None


FORMATS = [
    FileFormat("GeoPackage", (".gpkg",), read_layer=_read, layers=_geopackage_layers),
    FileFormat("zipped geodatabase", (".gdb",), read_layer=_read, layers=_geodatabase_layers),
]
