"""Statistical packages, JSON, Eurostat, KML, compressed tables and what workbooks and shapefiles hide."""

import gzip
import json
import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import shapely
import xlsxwriter
import xlwt

from spatialvs_core.study import InputError, TableSettings
from spatialvs_core.study.read import limits
from spatialvs_core.study.read.layers import layer_names, read_layer
from spatialvs_core.study.read.numbers import read_numbers
from spatialvs_core.study.read.readers import read_table
from tests.support.formats import eurostat_text, json_shapes, kml_text
from tests.support.small_study import IDS, NAMES, TABLE, assert_clean, lost, said, tracts

WRITERS = {
    "t.dta": pyreadstat.write_dta,
    "t.sav": pyreadstat.write_sav,
    "t.zsav": lambda *given, **options: pyreadstat.write_sav(*given, compress=True, **options),
    "t.xpt": pyreadstat.write_xport,
}


def table_of(folder, name, **spec):
    return read_table(TableSettings(file=name, **spec), {name: folder.path / name})


@pytest.mark.parametrize("name", WRITERS)
def test_a_statistical_file_with_its_column_labels(folder, name):
    WRITERS[name](TABLE, folder.path / name, column_labels={"forest": "Forest cover"})
    study = folder.load(tables=[name])
    assert_clean(study)
    assert study.labels == {"forest": "Forest cover"}


def test_statas_labels_as_pandas_writes_them(folder):
    zones = pd.Categorical(["coast", "hills"] * 6)
    TABLE.assign(zone=zones, GEOID=pd.Categorical(IDS)).to_stata(folder.path / "t.dta", write_index=False)
    study = folder.load(tables=["t.dta"], covariates=("forest", "zone"))
    assert_clean(study)
    assert study.covariates["zone"].tolist() == list(zones)


def test_a_key_with_labels_joins_by_its_codes(folder):
    codes = list(map(int, IDS))
    labels = {"GEOID": {code: f"Place {chr(65 + i)}" for i, code in enumerate(codes)}}
    pyreadstat.write_sav(TABLE.assign(GEOID=codes), folder.path / "t.sav", variable_value_labels=labels)
    assert_clean(folder.load(tables=[{"file": "t.sav", "key": "GEOID"}]))


@pytest.mark.parametrize(
    ("name", "codes", "options"),
    [
        ("t.sav", (998, 999), {"missing_ranges": {"cases": [{"lo": 990, "hi": 999}]}}),
        ("t.sav", (998, 999), {}),
        ("t.dta", ("a", "b"), {"missing_user_values": {"cases": ["a", "b"]}}),
    ],
)
def test_a_missing_code_is_never_a_count_or_a_zero(folder, name, codes, options):
    table = TABLE.assign(cases=pd.Series([*codes, *TABLE["cases"][2:]], dtype=object))
    labels = {"cases": {codes[0]: "Geheim", codes[1]: "Not available", 0: "None"}}
    WRITERS[name](table, folder.path / name, variable_value_labels=labels, **options)
    study = folder.load(tables=[name], suppressed="exclude", blank_cases="zero")
    assert lost(study) == {"Suppressed count": (1, 0), "Missing value": (1, 0)}
    assert study.analysed["cases"].tolist() == TABLE["cases"][2:].tolist()


@pytest.mark.parametrize("shape", json_shapes())
def test_json_as_a_portal_gives_it(folder, shape):
    assert_clean(folder.load(tables=[folder.write("t.json", json_shapes()[shape])]))


def test_the_census_api_under_any_name(folder):
    rows = [
        [str(value) for value in row[1:]] + [row[0][:2], row[0][2:5], row[0][5:]] for row in TABLE.to_numpy()
    ]
    content = json.dumps([["cases", "population", "forest", "state", "county", "tract"], *rows])
    for name in ("acs5", "acs5.txt", "acs5.json"):
        assert_clean(folder.load(tables=[folder.write(name, content)]))


def test_one_page_of_a_portals_table_is_warned_of(folder):
    content = json.loads(json_shapes()["arcgis"]) | {"exceededTransferLimit": True}
    assert said(folder.load(tables=[folder.write("t.json", json.dumps(content))]).warnings, "first page")


def test_eurostats_tsv_plain_or_compressed(folder):
    folder.write("e.tsv", eurostat_text())
    folder.write("e.tsv.gz", gzip.compress(eurostat_text().encode()))
    for name in ("e.tsv", "e.tsv.gz"):
        study = folder.load(tables=[name, "t.csv"], cases="2020")
        assert_clean(study)
        assert folder.question(tables=[name, "t.csv"], cases="2021") == "suppressed"


def test_eurostats_areas_across_the_top(folder):
    table = table_of(
        folder, folder.write("e.tsv", "unit,sex\\geo\tAT1 \tAT2 \nNR,F\t1 \t2 e\nNR,M\t3 \t: \n")
    )
    assert table.cells[["sex", "geo", "value"]].to_numpy().tolist() == [
        ["F", "AT1", "1"],
        ["M", "AT1", "3"],
        ["F", "AT2", "2 e"],
        ["M", "AT2", ":"],
    ]


@pytest.mark.parametrize("style", ["gdal", "data", "description"])
def test_kml_and_kmz(folder, style):
    if style == "gdal":
        folder.write("a.kml", tracts().rename(columns={"NAME": "Name"}), driver="LIBKML")
    else:
        folder.write("a.kml", kml_text(style))
    for name in ("a.kml", folder.zip("a.kmz", {"doc.kml": "a.kml"})):
        study = folder.load(areas=name)
        assert_clean(study)
        assert study.areas["name"].tolist() == NAMES
        assert study.areas.geometry.geom_equals_exact(tracts().geometry, 1e-9).all()


def test_a_kml_area_keeps_its_holes_and_parts(folder):
    layer = tracts()[:1]
    shape = shapely.union(
        shapely.box(0, 40, 3, 43).difference(shapely.box(1, 41, 2, 42)), shapely.box(5, 40, 6, 41)
    )
    folder.write("a.kml", layer.set_geometry([shape], crs=4326), driver="LIBKML")
    assert read_layer("a.kml", {"a.kml": folder.path / "a.kml"}, None, None).shapes[0].equals(shape)


def test_a_copy_in_a_rare_format_raises_no_question(folder):
    folder.zip("a.zip", {"tracts.geojson": "areas.geojson", "doc.kml": kml_text("data").encode()})
    assert layer_names("a.zip", {"a.zip": folder.path / "a.zip"}) == ["tracts"]
    assert_clean(folder.load(tables=[folder.zip("t.zip", {"t.csv": "t.csv", "datapackage.json": b"{}"})]))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.json", "[" * 100_000 + "]" * 100_000, "nested too deeply"),
        ("t.json", "[" + '{"a":' * 60 + "1" + "}" * 60 + "]", "nested too deeply"),
        ("t.json", json.dumps([dict.fromkeys(range(2001), 1)]), "2,000 columns"),
        ("t.json", '{"id":["a"],"size":[99999999999],"dimension":{},"value":[]}', "rows, which is the limit"),
        ("a.kml", "<kml>" + "<Folder>" * 60, "nested too deeply"),
        ("a.kml", '<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "not valid KML"),
        (
            "a.kml",
            "<kml><NetworkLink><Link><href>areas.geojson</href></Link></NetworkLink></kml>",
            "not followed",
        ),
    ],
    ids=range(7),
)
def test_limits_on_nesting_and_width(folder, name, content, message):
    role = {"areas": name} if name.endswith("kml") else {"tables": [name]}
    folder.write(name, content)
    assert message in str(folder.refusal(**role))


@pytest.mark.parametrize("name", [*WRITERS, "t.json", "t.cas"])
def test_the_limit_on_rows(folder, monkeypatch, name):
    if name in WRITERS:
        WRITERS[name](TABLE, folder.path / name)
    else:
        folder.write(name, json_shapes()["records"] if name == "t.json" else "a 1\n" * 12)
    monkeypatch.setattr(limits, "MAX_ROWS", 10)
    with pytest.raises(InputError, match="more than 10 rows"):
        table_of(folder, name)


def test_the_limits_on_areas_and_unzipped_size(folder, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNZIPPED_BYTES", 100)
    assert "unzips to more" in str(
        folder.refusal(tables=[folder.write("t.csv.gz", gzip.compress(bytes(101)))])
    )
    monkeypatch.setattr(limits, "MAX_AREAS", 11)
    assert "more than 11 areas" in str(folder.refusal(areas=folder.write("many.kml", kml_text("data"))))


def write_workbook_with_an_error(path):
    """The second sheet has a title, an error for the first count and nothing for the second."""
    rows = [list(TABLE.columns), *TABLE.to_numpy().tolist()]
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        book.add_sheet("Notes").row(4).set_cell_error(2, "#REF!")
        sheet = book.add_sheet("Data")
        sheet.row(3).set_cell_error(2, "#DIV/0!")
    else:
        book = xlsxwriter.Workbook(path)
        book.add_worksheet("Notes").write_formula(4, 2, "=1/0", None, "#DIV/0!")
        sheet = book.add_worksheet("Data")
        sheet.write_formula(3, 2, "=1/0", None, "#DIV/0!")
    for (row, column), value in np.ndenumerate(np.array(rows, dtype=object)):
        if column != 1 or row not in (1, 2):
            sheet.write(row + 2, column + 1, value)
    book.save(path) if path.suffix == ".xls" else book.close()


@pytest.mark.parametrize("name", ["t.xlsx", "t.xls"])
def test_an_error_cell_is_missing_where_an_empty_one_is_zero(folder, name):
    write_workbook_with_an_error(folder.path / name)
    assert read_numbers(table_of(folder, name), "cases").blank.tolist()[:3] == [False, True, False]
    study = folder.load(tables=[name], blank_cases="zero")
    assert study.analysed["cases"].tolist() == TABLE["cases"][1:].tolist()


def test_a_merged_key_holds_for_its_rows_and_a_merged_number_counts_once(folder):
    with xlsxwriter.Workbook(folder.path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(1, 1, ["GEOID", "sex", "cases"])
        for row, key in ((2, IDS[0]), (4, IDS[1])):
            sheet.merge_range(row, 1, row + 1, 1, key)
            sheet.write_column(row, 2, ["F", "M"])
            sheet.merge_range(row, 3, row + 1, 3, row)
    cells = table_of(folder, "t.xlsx").cells
    assert cells["GEOID"].tolist() == [IDS[0], IDS[0], IDS[1], IDS[1]]
    assert cells["cases"].tolist() == ["2", "", "4", ""]


def test_a_sheet_of_a_zipped_workbook_is_asked_for(folder):
    with pd.ExcelWriter(folder.path / "t.xlsx") as book:
        for sheet in ("Old", "New"):
            (TABLE if sheet == "New" else TABLE[:3]).to_excel(book, sheet_name=sheet, index=False)
    question = folder.refusal(tables=[folder.zip("t.zip", {"t.xlsx": "t.xlsx"})])
    assert_clean(folder.load(tables=[{"file": "t.zip", "sheet": list(question.choices)[1]}]))


@pytest.mark.parametrize("gap", ["closed", "stale", "zeroed"])
@pytest.mark.parametrize("index", ["valid", "absent", "damaged"])
def test_a_record_that_an_edit_moved_to_the_end_keeps_its_row(folder, gap, index):
    folder.write("a.shp", tracts())
    shapes, entries = (bytearray((folder.path / f"a.{part}").read_bytes()) for part in ("shp", "shx"))
    size = (len(shapes) - 100) // 12
    first = shapes[100 : 100 + size]
    shapes[100 : 100 + size] = {
        "closed": b"",
        "stale": first[:8] + shapes[-size + 8 :],
        "zeroed": bytes(size),
    }[gap]
    shapes += first
    shapes[24:28] = (len(shapes) // 2).to_bytes(4)
    for record in range(12):
        place = len(shapes) - (size * (12 - record + 1) if record else size)
        struct.pack_into(">I", entries, 100 + 8 * record, place // 2 + (index == "damaged"))
    folder.write("a.shp", bytes(shapes))
    folder.write("a.shx", bytes(entries))
    if index == "absent":
        (folder.path / "a.shx").unlink()
    if gap == "zeroed" and index != "valid":
        assert "cannot be paired" in str(folder.refusal(areas="a.shp"))
    else:
        assert folder.load(areas="a.shp").areas.geometry.geom_equals(tracts().geometry).all()
