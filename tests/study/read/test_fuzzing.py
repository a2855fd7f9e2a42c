"""Valid files with seeded damage: each parser gives a result or a clear error, and nothing else."""

import io
import json
import random
import re
import zipfile
from contextlib import suppress

import pyreadstat
import pytest

from spatialvs_core.study import InputError, TableSettings
from spatialvs_core.study.read.formats import delimited
from spatialvs_core.study.read.layers import layer_names, read_layer
from spatialvs_core.study.read.numbers import read_numbers
from spatialvs_core.study.read.readers import read_table
from tests.study.read.test_formats import write_workbook_with_an_error
from tests.support.formats import eurostat_text, json_shapes, kml_text, r_file, r_frame, r_tracts
from tests.support.small_study import TABLE, tracts

TOKENS = [
    *(
        b"",
        b"0",
        b"-1",
        b"1e999",
        b"9" * 30,
        b"NaN",
        b"null",
        b"true",
        b"[]",
        b"{}",
        b"[[]]",
        b'""',
        b'"',
        b"\\ud800",
    ),
    *(
        b",",
        b"\t",
        b"\n",
        b" ",
        b"<",
        b">",
        b"&",
        b"\0",
        b"\xff\xff\xff\xff",
        b"\x7f\xff\xff\xff",
        b"<5",
        "３".encode(),
    ),
]
CUBE = {
    "id": ["a", "b"],
    "size": [2, 1],
    "value": [1, None],
    "status": ["", "c"],
    "dimension": {"a": {"category": {"index": ["x", "y"]}}, "b": {"category": {"label": {"z": "Z"}}}},
}
TOPOLOGY = {
    "type": "Topology",
    "transform": {"scale": [1, 1], "translate": [9, 9]},
    "arcs": [[[0, 0], [1, 0], [0, 1], [-1, -1]]],
    "objects": {
        "a": {"type": "GeometryCollection", "geometries": [{"type": "Polygon", "arcs": [[0]], "id": "1"}]}
    },
}
TEXTS = {
    "t.csv": "Title\n\n" + TABLE.to_csv(index=False) + "x,38 p,[c],-\n\n* Counts below 5 are suppressed\n",
    "t.tsv": eurostat_text(),
    "t.cas": "a 1 2020/1/2 1\nb 2 2020/1/3 2\nb 0 2020/1/3 2\n",
    "t.pop": "a 2020 10.5 1\nb 2020 20 2\n",
    "t.geo": "a 42.1 -75.9\nb 42.2 -75.8\n",
    "cube.json": json.dumps(CUBE),
    **{f"{shape}.json": json_shapes()[shape] for shape in ("records", "socrata", "columns", "lines")},
    "a.kml": kml_text("description"),
    "a.geojson": tracts()[:2].to_json(),
    "a.topojson": json.dumps(TOPOLOGY),
}
NAMES = [*TEXTS, "t.rds", "a.rda", "a.shp", "a.shx", "a.dbf", "t.xlsx", "t.xls", "t.sav", "t.dta", "t.xpt"]


def write_valid(folder, name):
    if name in TEXTS:
        folder.write(name, TEXTS[name])
    elif name in ("t.rds", "a.rda"):
        folder.write(name, r_file({"a": r_tracts()} if name == "a.rda" else r_frame(TABLE.to_dict("list"))))
    elif ".xls" in name:
        write_workbook_with_an_error(folder.path / name)
    elif name.startswith("a."):
        folder.write("a.shp", tracts())
    else:
        getattr(pyreadstat, "write_" + name[2:].replace("xpt", "xport"))(TABLE, folder.path / name)


def damaged(content, chance):
    content = bytearray(content)
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(content) + 1)
        word = re.compile(rb'"[^"]*"|[\w.]+').search(content, start)
        match chance.randrange(5):
            case 0:
                content[start : start + 1] = chance.randbytes(1)
            case 1:
                token = chance.choice(TOKENS)
                content[start : start + len(token)] = token
            case 2:
                del content[start : start + chance.choice((1, 8, 10**6))]
            case 3:
                content[start:start] = content[chance.randrange(start + 1) : start][:200]
            case 4 if word:
                content[word.start() : word.end()] = chance.choice(TOKENS)
    return bytes(content)


def damaged_inside(content, chance):
    """Damage to a zip itself is caught by its checksums before any parser sees it."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(result, "w") as target:
        victim = chance.choice([name for name in source.namelist() if "workbook" in name or "sheet2" in name])
        for name in source.namelist():
            target.writestr(name, damaged(source.read(name), chance) if name == victim else source.read(name))
    return result.getvalue()


def read(folder, name):
    files = {path.name: path for path in folder.path.iterdir()}
    if name.startswith("a."):
        name = "a.shp" if name[2:] in ("shx", "dbf") else name
        layer = read_layer(name, files, next(iter(layer_names(name, files)), None), None)
        assert len(layer.shapes) == len(layer.table.cells)
    else:
        table = read_table(TableSettings(file=name), files)
        assert len(table.cells) == len(table.origin)
        for column in table.columns[1:3]:
            assert len(read_numbers(table, column, count=True).values) == len(table.cells)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("trials", [6, pytest.param(300, marks=pytest.mark.slow)])
def test_damage_gives_a_result_or_a_clear_error(folder, name, trials):
    write_valid(folder, name)
    read(folder, name)
    valid = (folder.path / name).read_bytes()
    for seed in range(trials):
        damage = damaged_inside if name.endswith("xlsx") else damaged
        folder.write(name, damage(valid, random.Random(f"{name} {seed}")))
        with suppress(InputError):
            read(folder, name)


def test_the_quick_reading_of_a_regular_file_is_the_careful_one(folder, monkeypatch):
    def outcome():
        try:
            table = delimited.read_delimited("t.csv", folder.path / "t.csv", TableSettings(file="t.csv"))
        except InputError as error:
            return str(error)
        return table.cells.to_dict("list"), table.origin["row"].tolist(), table.notices

    valid = TABLE[:4].assign(note=['a"b"', "c, d", "", "é"]).to_csv(index=False).encode("utf-8-sig")
    for seed in range(40):
        folder.write("t.csv", damaged(valid, random.Random(seed)) if seed else valid)
        quick = outcome()
        assert seed or delimited._regular(folder.path / "t.csv", ",") is not None
        with monkeypatch.context() as patch:
            patch.setattr(delimited, "MAX_REGULAR_BYTES", 0)
            assert outcome() == quick
