"""The small study's table and tracts, written in formats for which no library here has a writer."""

import gzip
import json
import lzma
import struct
from dataclasses import dataclass

import pyogrio
import pyreadstat
import xlwt

from tests.support.small_study import TABLE, tracts


def json_shapes():
    records, rows, names = TABLE.to_dict("records"), TABLE.to_numpy().tolist(), list(TABLE.columns)
    texts = [{name: str(value) for name, value in record.items()} for record in records]
    columns = [{"name": name, "fieldName": name} for name in names]
    described = [{"name": f"unused {number}"} for number in range(30)]
    shapes = {
        "records": [record | {"the_geom": {"type": "Point", "coordinates": [1, 2]}} for record in texts],
        "socrata": {
            "meta": {"view": {"columns": [{"name": "sid", "fieldName": ":sid"}, *columns]}},
            "data": [["row-a", *row] for row in rows],
        },
        "ckan": {"success": True, "result": {"fields": described, "records": records}},
        "ckan dump": {"fields": [{"id": name} for name in names], "records": rows},
        "arcgis": {
            "fields": columns,
            "features": [{"attributes": it, "geometry": {"rings": []}} for it in records],
        },
        "odata": {"@odata.context": "metadata", "value": records},
        "columns": TABLE.to_dict("list"),
        "split": TABLE.to_dict("split"),
        "by key": TABLE.set_index("GEOID").to_dict("index"),
    }
    lines = "\n".join(map(json.dumps, records))
    return {name: json.dumps(shape) for name, shape in shapes.items()} | {"lines": lines}


def eurostat_text():
    lines = [
        f"A,NR,{key}\t{cases} {'bep'[: row % 4]}\t{': c' if row == 2 else '7 '}"
        for row, (key, cases) in enumerate(zip(TABLE["GEOID"], TABLE["cases"], strict=True))
    ]
    return "\r\n".join(["freq,unit,geo\\TIME_PERIOD\t2020 \t2021 ", *lines, ""])


def kml_text(style):
    marks = []
    for key, name, shape in tracts().to_numpy():
        ring = " ".join(f"{x},{y},0" for x, y in shape.exterior.coords)
        table = f"<table><tr><td>GEOID</td><td>{key}</td></tr></table>"
        facts = {
            "data": f'<ExtendedData><Data name="GEOID"><value>{key}</value></Data></ExtendedData>',
            "description": f"<description><![CDATA[{table}]]></description>",
        }[style]
        outline = f"<LinearRing><coordinates>\n{ring}\n</coordinates></LinearRing>"
        polygon = f"<Polygon><outerBoundaryIs>{outline}</outerBoundaryIs></Polygon>"
        marks.append(
            f"<Placemark><name>{name}</name>{facts}<MultiGeometry>{polygon}</MultiGeometry></Placemark>"
        )
    label = "<Placemark><name>Label</name><Point><coordinates>-87,32</coordinates></Point></Placemark>"
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder>{"".join(marks)}{label}</Folder></Document></kml>'


@dataclass
class R:
    """An object in R's XDR serialisation: its type's number, its content as bytes, and its attributes."""

    kind: int
    content: bytes
    attributes: dict

    def __bytes__(self):
        flags = self.kind | bool(self.attributes) << 9 | ("class" in self.attributes) << 8
        return (
            struct.pack(">i", flags) + self.content + (r_pairs(self.attributes) if self.attributes else b"")
        )


def r_text(text):
    return struct.pack(">ii", 9 | 8 << 12, len(text.encode())) + text.encode()


def r_pairs(members):
    pairs = (struct.pack(">ii", 2 | 1 << 10, 1) + r_text(name) + bytes(it) for name, it in members.items())
    return b"".join(pairs) + struct.pack(">i", 254)


def r(values, **attributes):
    """A vector of text, whole numbers or numbers, or a list. An attribute's _ stands for a dot, or for nothing."""
    values = list(values)
    kind, write = {
        str: (16, r_text),
        int: (13, struct.Struct(">i").pack),
        float: (14, struct.Struct(">d").pack),
        R: (19, bytes),
    }[type(values[0])]
    named = {
        name.rstrip("_").replace("row_", "row."): value if isinstance(value, R) else r(value)
        for name, value in attributes.items()
    }
    return R(kind, struct.pack(">i", len(values)) + b"".join(map(write, values)), named)


def r_frame(columns, row_names=None, class_=("data.frame",), **attributes):
    vectors = [it if isinstance(it, R) else r(it) for it in columns.values()]
    rows = row_names or [-(2**31), -len(TABLE)]
    return r(vectors, names=columns, class_=class_, row_names=rows, **attributes)


def r_tracts():
    def polygon(shape):
        x, y = shape.exterior.xy
        return r([r([*x, *y], dim=[len(x), 2])], class_=["XY", "POLYGON", "sfg"])

    layer = tracts().to_crs("EPSG:2240")
    system = r([r(["EPSG:2240"]), r([layer.crs.to_wkt()])], names=["input", "wkt"], class_=["crs"])
    shapes = r(map(polygon, layer.geometry), class_=["sfc_POLYGON", "sfc"], crs=system)
    columns = {"GEOID": layer["GEOID"], "NAME": layer["NAME"], "geom": shapes}
    return r_frame(columns, class_=["sf", "data.frame"], sf_column=["geom"])


def r_file(objects):
    """An .RData file of named objects, or an .rds file of one."""
    header = b"X\n" + struct.pack(">iii", 2, 0x40300, 0x20300)
    return b"RDX2\n" + header + r_pairs(objects) if isinstance(objects, dict) else header + bytes(objects)


def write_every_format(folder):
    """Write the table and the tracts in each format. Returns the names of the tables, and of the layers."""
    path = folder.path
    TABLE.to_parquet(path / "t.parquet")
    TABLE.to_excel(path / "t.xlsx", index=False, engine="xlsxwriter")
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([list(TABLE), *TABLE.to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(path / "t.xls")
    for ending, writer in {"dta": "dta", "sav": "sav", "xpt": "xport"}.items():
        getattr(pyreadstat, f"write_{writer}")(TABLE, path / f"t.{ending}")
    pyreadstat.write_por(TABLE[["GEOID", "cases"]], path / "t.por")
    pyreadstat.write_sav(TABLE, path / "t.zsav", compress=True)
    pyogrio.write_dataframe(TABLE, path / "t.dbf")
    folder.write("t.json", json_shapes()["records"])
    folder.write("t.tsv.gz", gzip.compress(eurostat_text().encode()))
    folder.write("t.rds", gzip.compress(r_file(r_frame(TABLE.to_dict("list")))))
    folder.write("t.cas", TABLE[["GEOID", "cases"]], sep=" ", header=False)

    for name in ("a.shp", "a.gpkg"):
        folder.write(name, tracts())
    folder.write("a.gdb", tracts(), driver="OpenFileGDB")
    folder.zip("gdb.zip", {f"a.gdb/{part.name}": part for part in (path / "a.gdb").iterdir()})
    folder.zip("shp.zip", {part: part for part in ("a.shp", "a.shx", "a.dbf", "a.prj")})
    folder.zip("a.kmz", {"doc.kml": kml_text("data").encode()})
    folder.write("a.RData", lzma.compress(r_file({"tracts": r_tracts()})))
    tracts().to_parquet(path / "a.parquet")
    layers = ["areas.geojson", "shp.zip", "a.gpkg", "gdb.zip", "a.kmz", "a.RData", "a.parquet"]
    return sorted(table.name for table in path.glob("t.*") if table.suffix != ".cpg"), layers
