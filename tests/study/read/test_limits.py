"""Limits, and files that refer to something outside themselves."""

import json
import socket
import sqlite3
import tracemalloc
from contextlib import closing, suppress

import pandas as pd
import pytest
import xlsxwriter

from spatialvs_core.study import InputError, load_study
from spatialvs_core.study.read import limits
from tests.support.small_study import TABLE, assert_clean, tracts


def test_a_file_past_the_limit_is_refused_unread(folder):
    with (folder.path / "t.csv").open("r+b") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    assert "larger than 200 MB" in str(folder.refusal())


def test_a_zip_is_refused_by_what_it_would_unzip_to(folder, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNZIPPED_BYTES", 10**6)
    assert "unzips to more than" in str(
        folder.refusal(areas=folder.zip("a.zip", {"a.shp": bytes(10**6 + 1)}))
    )


def test_the_widest_table_is_read_and_a_wider_one_is_refused_early(folder):
    padding = pd.DataFrame(1, index=TABLE.index, columns=[f"v{i}" for i in range(limits.MAX_COLUMNS - 4)])
    assert_clean(folder.load(TABLE.join(padding)))
    folder.write("t.csv", ("1," * limits.MAX_COLUMNS + "1\n") * 5000)
    tracemalloc.start()
    message = str(folder.refusal())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "more than 2,000 columns" in message and peak < (folder.path / "t.csv").stat().st_size


def test_one_far_cell_in_a_workbook_is_refused(folder):
    with xlsxwriter.Workbook(folder.path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "GEOID")
        sheet.write("BXA1000000", 1)
    assert "cells, which is the limit" in str(folder.refusal(tables=["t.xlsx"]))


@pytest.mark.parametrize("name", ["many.shp", "many.gpkg", "many.geojson", "many.parquet", "many.csv"])
def test_too_many_areas(folder, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_AREAS", 11)
    if name.endswith("parquet"):
        tracts().to_parquet(folder.path / name)
    else:
        folder.write(name, TABLE.assign(lon=-87, lat=range(30, 42)) if name.endswith("csv") else tracts())
    assert "more than 11 areas" in str(folder.refusal(areas=name))


def test_only_the_files_handed_over_can_be_read(folder):
    files = {"areas.geojson": folder.path / "areas.geojson"}
    with pytest.raises(InputError, match="not among the study's files"):
        load_study(folder.settings(tables=[str(folder.path / "t.csv")]), files)


def test_paths_in_a_zip_are_never_written_to(folder):
    target = folder.path / "written.geojson"
    assert_clean(folder.load(areas=folder.zip("a.zip", {f"../../../../../..{target}": "areas.geojson"})))
    assert not target.exists()


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson", "a.json", "a.dbf", "a.vrt"])
def test_a_file_that_points_to_another_is_not_followed(folder, name):
    source = f"<SrcDataSource>{folder.path / 'areas.geojson'}</SrcDataSource>"
    folder.write(
        name, f'<OGRVRTDataSource><OGRVRTLayer name="areas">{source}</OGRVRTLayer></OGRVRTDataSource>'
    )
    assert name in str(folder.refusal(areas=name))


def test_a_view_in_a_geopackage_is_not_offered(folder):
    folder.write("a.gpkg", tracts())
    with closing(sqlite3.connect(folder.path / "a.gpkg")) as database, database:
        database.execute("CREATE VIEW v AS SELECT * FROM a")
        database.execute("INSERT INTO gpkg_geometry_columns VALUES ('v', 'geom', 'POLYGON', 4326, 0, 0)")
    assert list(folder.refusal(areas="a.gpkg", layer="v").choices) == ["a"]


@pytest.mark.parametrize("kind", ["FeatureCollection", "Topology"])
def test_a_link_to_a_coordinate_system_opens_no_connection(folder, kind):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        link = {"type": "link", "properties": {"href": f"http://127.0.0.1:{listener.getsockname()[1]}/crs"}}
        point = {"type": "Point", "coordinates": [-87, 32], "id": "1"}
        topology = {
            "type": kind,
            "arcs": [],
            "objects": {"a": {"type": "GeometryCollection", "geometries": [point]}},
        }
        content = topology if kind == "Topology" else json.loads(tracts().to_json())
        with suppress(InputError):
            folder.load(areas=folder.write("a.json", json.dumps(content | {"crs": link})))
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_a_coordinate_system_that_names_a_file_is_not_used(folder):
    crs = f"+proj=longlat +ellps=GRS80 +nadgrids={folder.path / 't.csv'}"
    assert "not a known coordinate system" in str(folder.refusal(crs=crs))
