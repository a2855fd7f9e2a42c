"""Small synthetic files that are past a limit once they are unpacked, in each format that is read."""

import gzip
import io
import json
import sqlite3
import struct
import zipfile
from contextlib import closing

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import xlsxwriter

from tests.support.formats import r_text
from tests.support.small_study import tracts

MILLION = 10**6


def repeated(start, piece, times, end=b""):
    """The bytes of `start + piece * times + end`, a few megabytes at a time."""
    at_once = max(2**22 // len(piece), 1)
    yield start
    for _ in range(times // at_once):
        yield piece * at_once
    yield piece * (times % at_once) + end


def zipped(member, *content, others=None):
    def write(path):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, plain in (others(path.parent) if others else {}).items():
                if name != member:
                    archive.writestr(name, plain)
            with archive.open(member, "w") as stream:
                stream.writelines(repeated(*content))

    return write


def gzipped(*content):
    def write(path):
        with gzip.open(path, "wb", compresslevel=1) as stream:
            stream.writelines(repeated(*content))

    return write


def _workbook_parts(_):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        book.add_worksheet().write("A1", "code")
    with zipfile.ZipFile(content) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _shapefile_parts(folder):
    tracts().to_file(folder / "a.shp")
    return {path.name: path.read_bytes() for path in folder.glob("a.[sdp][hbr][pxfj]")}


def _dbf_header(rows):
    field = b"code".ljust(11, b"\0") + b"C" + bytes(4) + b"\1" + bytes(15)
    return struct.pack("<B3xIHH20x", 3, rows, 65, 2) + field + b"\r"


def _geopackage(path):
    plain = path.with_suffix(".gpkg")
    tracts().to_file(plain, layer="a", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(plain)) as database, database:
        for _ in range(16):
            database.execute("INSERT INTO a (geom) SELECT geom FROM a")
    zipped("a.gpkg", plain.read_bytes(), b" ", 0)(path)


def _geodatabase(path):
    many = tracts().iloc[[0] * 200_001]
    many.set_geometry(many.geometry.to_crs(5070).centroid).to_file(
        path.with_suffix(".gdb"), driver="OpenFileGDB"
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for part in path.with_suffix(".gdb").iterdir():
            archive.write(part, f"a.gdb/{part.name}")


def _parquet(column):
    return lambda path: pq.write_table(pa.table({"code": column()}), path, store_schema=False)


def _one_long_text():
    return pa.DictionaryArray.from_arrays(pa.array([0] * 100_000), ["x" * MILLION])


def _statistical(writer, inside):
    """A real file of one column, with as many rows as the limit and one more."""

    def write(path):
        plain = path.with_name(inside)
        writer(pd.DataFrame({"x": [1.0] * (5 * MILLION + 1)}), plain)
        zipped(inside, plain.read_bytes(), b" ", 0)(path)

    return write


def _json_stat(path):
    dimension = {"category": {"index": list(map(str, range(1000)))}}
    cube = {"id": list("abc"), "size": [1000] * 3, "dimension": dict.fromkeys("abc", dimension), "value": {}}
    path.write_text(json.dumps(cube))


def _topojson(path):
    """Every area is drawn with the same long line, many times over."""
    area = {"type": "Polygon", "arcs": [[0] * 1000]}
    objects = {"a": {"type": "GeometryCollection", "geometries": [area] * 100}}
    path.write_text(json.dumps({"type": "Topology", "arcs": [[[0, 0]] * 50_000], "objects": objects}))


def _many_members(path):
    with zipfile.ZipFile(path, "w") as archive:
        for number in range(30_000):
            archive.writestr(f"{number}.csv", b"")


_R = b"X\n" + struct.pack(">iii", 2, 0x40300, 0x20300)
_SHEET, _STRINGS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"
_ROWS = b"<worksheet><sheetData>", b"</sheetData></worksheet>"
_FEATURES = b'{"type": "FeatureCollection", "features": ['
_POLYGON = (
    _FEATURES + b'{"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": [['
)

# By the file's name, a function that writes it.
TABLES = {
    "one long list.zip": zipped("t.json", b'{"value": [', b"1,", 90 * MILLION, b"1]}"),
    "empty records.zip": zipped("t.json", b'[{"a": 1},', b"{},", 60 * MILLION, b"{}]"),
    "json lines.zip": zipped("t.jsonl", b"", b'{"a":1}\n', 20 * MILLION),
    "empty cube.json": _json_stat,
    "rows.csv.gz": gzipped(b"code,cases\n", b"a,1\n", 200 * MILLION),
    "blank lines.zip": zipped("t.csv", b"code,cases\n", b"\n", 500 * MILLION, b"a,1\n"),
    "cells.zip": zipped("t.csv", b"", b"1," * 1500 + b"1\n", 300_000),
    "one line.zip": zipped("t.csv", b"code,cases\n", b"x", 900 * MILLION),
    "past the size.csv.gz": gzipped(b"code,cases\n", b"x" * 1000 + b",1\n", 1_100_000),
    "eurostat.tsv.gz": gzipped(b"freq,unit,geo\\TIME_PERIOD\t2020 \n", b"A,NR,AT1\t1 \n", 60 * MILLION),
    "satscan.zip": zipped("t.cas", b"", b"a 1 2020\n", 80 * MILLION),
    "dbf.zip": zipped("t.dbf", _dbf_header(400 * MILLION), b" a", 400 * MILLION),
    "members.zip": _many_members,
    "rows.xlsx": zipped(
        _SHEET, _ROWS[0], b"<row><c><v>1</v></c></row>", 15 * MILLION, _ROWS[1], others=_workbook_parts
    ),
    "texts.xlsx": zipped(_STRINGS, b"<sst>", b"<si/>", 80 * MILLION, b"</sst>", others=_workbook_parts),
    "rows.parquet": _parquet(lambda: pa.nulls(50 * MILLION, pa.int8())),
    "one long text.parquet": _parquet(_one_long_text),
    "texts.rds": gzipped(_R + struct.pack(">ii", 16, 20 * MILLION), r_text("a"), 20 * MILLION),
    "nulls.rds": gzipped(_R + struct.pack(">ii", 19, 45 * MILLION), struct.pack(">i", 254), 45 * MILLION),
    "numbers.rds": gzipped(_R + struct.pack(">ii", 14, 100 * MILLION), bytes(8), 100 * MILLION),
    "stata.zip": _statistical(pyreadstat.write_dta, "t.dta"),
    "spss.zip": _statistical(pyreadstat.write_sav, "t.sav"),
    "sas.zip": _statistical(pyreadstat.write_xport, "t.xpt"),
}
LAYERS = {
    "empty elements.kmz": zipped(
        "doc.kml", b"<kml><Placemark>", b"<a/>", 60 * MILLION, b"</Placemark></kml>"
    ),
    "placemarks.kmz": zipped("doc.kml", b"<kml>", b"<Placemark/>", 30 * MILLION, b"</kml>"),
    "one long line.kmz": zipped(
        "doc.kml",
        b"<kml><Placemark><coordinates>",
        b"1,1 ",
        90 * MILLION,
        b"</coordinates></Placemark></kml>",
    ),
    "one long ring.zip": zipped("a.geojson", _POLYGON, b"[1,1],", 60 * MILLION, b"[1,1]]]}}]}"),
    "features.zip": zipped("a.geojson", _FEATURES, b'{"type":"Feature"},', 20 * MILLION, b"{}]}"),
    "arcs.topojson": _topojson,
    "shapefile.zip": zipped("a.dbf", _dbf_header(4 * MILLION), b" a", 4 * MILLION, others=_shapefile_parts),
    "geopackage.zip": _geopackage,
    "geodatabase.zip": _geodatabase,
}
