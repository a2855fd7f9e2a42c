"""Formats of boundaries, coordinate systems and awkward shapes."""

import json

import numpy as np
import pytest
import shapely

from tests.support.small_study import IDS, NAMES, TABLE, assert_clean, lost, said, tracts

PARTS = ("shp", "shx", "dbf", "prj", "cpg")
CENTRES = shapely.get_coordinates(shapely.centroid(tracts().geometry.to_numpy()))


def assert_in_place(study):
    assert_clean(study)
    assert study.lonlat and study.areas["name"].tolist() == NAMES
    np.testing.assert_allclose(study.areas[["x", "y"]], CENTRES, atol=1e-4)


def shapefile(folder, layer=None, without=(), **options):
    folder.write("a.shp", tracts() if layer is None else layer, **options)
    for part in without:
        (folder.path / f"a.{part}").unlink()
    return "a.shp"


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson"])
@pytest.mark.parametrize("crs", ["EPSG:4269", "EPSG:3857", "EPSG:2240"])
def test_any_format_and_system_gives_the_same_places(folder, name, crs):
    assert_in_place(folder.load(areas=folder.write(name, tracts().to_crs(crs))))


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
def test_geoparquet(folder, encoding):
    tracts().to_crs("EPSG:2240").to_parquet(folder.path / "a.parquet", geometry_encoding=encoding)
    assert_in_place(folder.load(areas="a.parquet"))


def test_topojson_with_its_ids(folder):
    arcs = [list(shape.exterior.coords) for shape in tracts().geometry]
    shapes = [
        {"type": "Polygon", "arcs": [[i]], "id": IDS[i], "properties": {"name": NAMES[i]}} for i in range(12)
    ]
    objects = {"tracts": {"type": "GeometryCollection", "geometries": shapes}, "state": shapes[0]}
    folder.write("a.json", json.dumps({"type": "Topology", "arcs": arcs, "objects": objects}))
    assert list(folder.refusal(areas="a.json").choices) == ["tracts", "state"]
    assert_in_place(folder.load(areas="a.json", layer="tracts"))


def test_a_zipped_geodatabase(folder):
    folder.write("a.gdb", tracts(), driver="OpenFileGDB")
    members = {f"export/A.gdb/{path.name}": path for path in (folder.path / "a.gdb").iterdir()}
    assert_in_place(folder.load(areas=folder.zip("a.zip", members)))


def test_a_zip_with_folders_capitals_and_mac_litter(folder):
    shapefile(folder)
    members = {f"export/v2/TRACTS.{part.upper()}": f"a.{part}" for part in PARTS}
    members |= {
        "__MACOSX/export/._TRACTS.SHP": b"\0\5",
        "export/._TRACTS.SHP": b"\0\5",
        "metadata.json": b'{"a": 1}',
    }
    assert_in_place(folder.load(areas=folder.zip("A.ZIP", members)))


def test_several_layers_are_asked_about(folder):
    shapefile(folder)
    folder.zip(
        "a.zip", {f"{layer}.{part}": f"a.{part}" for part in PARTS for layer in ("counties", "tracts")}
    )
    for layer in ("counties", "tracts"):
        folder.write("a.gpkg", tracts(), layer=layer)
    for name in ("a.zip", "a.gpkg"):
        question = folder.refusal(areas=name)
        assert list(question.choices) == ["counties", "tracts"] and "--layer" in str(question)
        assert_in_place(folder.load(areas=name, layer="Tracts"))


@pytest.mark.parametrize(("part", "note"), [("shx", "rebuilt"), ("prj", "taken as longitude and latitude")])
def test_a_missing_part_is_made_good_and_noted(folder, part, note):
    study = folder.load(areas=shapefile(folder, without=[part]))
    assert_in_place(study)
    assert said(study.notes, note)
    assert not (folder.path / f"a.{part}").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("cpg", [None, "UTF-8", "1252", "nonsense"])
def test_names_survive_a_missing_or_wrong_cpg(folder, encoding, cpg):
    shapefile(folder, without=["cpg"], encoding=encoding)
    if cpg:
        folder.write("a.cpg", cpg)
    assert_in_place(folder.load(areas="a.shp"))


def test_a_missing_mismatched_or_cut_part_is_refused(folder):
    assert "without its .dbf" in str(folder.refusal(areas=shapefile(folder, without=["dbf"])))
    folder.write("b.shp", tracts()[:11])
    (folder.path / "b.dbf").rename(folder.path / "a.dbf")
    assert "do not belong together" in str(folder.refusal(areas="a.shp"))
    shapefile(folder)
    folder.write("a.shp", (folder.path / "a.shp").read_bytes()[:-200])
    assert "cut short" in str(folder.refusal(areas="a.shp"))


def test_projected_values_with_no_system_are_asked_about(folder):
    shapefile(folder, tracts().to_crs("EPSG:2240"), without=["prj"])
    assert folder.question(areas="a.shp") == "crs"
    assert "do not fit" in str(folder.refusal(areas="a.shp", crs="EPSG:4326"))
    assert "not a known coordinate system" in str(folder.refusal(areas="a.shp", crs="EPSG:0"))
    assert_in_place(folder.load(areas="a.shp", crs="EPSG:2240"))
    flat = folder.load(areas="a.shp", crs="planar-ft")
    assert not flat.lonlat and flat.areas.crs is None
    assert np.hypot(*(flat.areas.loc[4, ["x", "y"]] - flat.areas.loc[0, ["x", "y"]])) == pytest.approx(
        11.1, abs=0.1
    )


def test_a_grid_at_the_origin_is_not_taken_for_degrees(folder):
    grid = tracts().set_geometry(tracts().translate(87, -32).scale(10, 10, origin=(0, 0)))
    assert folder.question(areas=shapefile(folder, grid, without=["prj"])) == "crs"


def test_a_system_that_contradicts_the_values_is_asked_about(folder):
    assert (
        folder.question(areas=shapefile(folder, tracts().set_crs("EPSG:26916", allow_override=True))) == "crs"
    )


def test_invalid_holed_flat_and_empty_shapes(folder):
    layer = tracts()
    layer.loc[0, "geometry"] = shapely.Polygon([(-87, 32), (-86.9, 32.1), (-86.9, 32), (-87, 32.1)])
    layer.loc[1, "geometry"] = layer.geometry[1].difference(shapely.Point(CENTRES[1]).buffer(0.02))
    layer.loc[2, "geometry"] = shapely.Polygon(
        [(-86.8, 32.05), (-86.7, 32.05), (-86.8, 32.05), (-86.8, 32.05)]
    )
    layer.loc[3, "geometry"] = shapely.GeometryCollection([layer.geometry[3], shapely.Point(0, 0)])
    layer.loc[6, "geometry"], layer.loc[7, "geometry"] = None, shapely.Polygon()
    study = folder.load(areas=folder.write("a.gpkg", layer))
    assert study.areas.is_valid.all() and said(study.notes, "2 invalid polygons")
    np.testing.assert_allclose(study.areas[["x", "y"]][:4], CENTRES[:4], atol=1e-6)
    assert lost(study) == {"No shape or location": (2, 29)}


def test_one_area_over_several_rows_counts_once(folder):
    layer = tracts().merge(TABLE).iloc[[*range(12), 0]].reset_index(drop=True)
    layer.loc[[0, 12], "geometry"] = [
        shapely.box(-87, 32, -86.96, 32.1),
        shapely.box(-86.94, 32, -86.9, 32.1),
    ]
    folder.write("a.gpkg", layer.assign(part=range(13)))
    assert_in_place(folder.load(areas="a.gpkg"))
    assert_in_place(folder.load(areas="a.gpkg", tables=[]))
    layer.loc[12, "cases"] = 1
    assert folder.question(areas=folder.write("b.gpkg", layer), tables=[]) == "areas_duplicates"
    assert lost(folder.load(areas="b.gpkg", areas_id="GEOID", tables=[])) == {"Duplicated key": (1, 4)}


@pytest.mark.parametrize("form", ["ring", "parts", "rows"])
def test_an_area_on_the_antimeridian_is_located_there(folder, form):
    layer = tracts().set_geometry(tracts().translate(-92))
    halves = [shapely.box(179, 32, 180, 33), shapely.box(-180, 32, -179.5, 33)]
    ring = shapely.Polygon([(179, 32), (-179.5, 32), (-179.5, 33), (179, 33)])
    layer.loc[0, "geometry"] = {"ring": ring, "parts": shapely.MultiPolygon(halves), "rows": halves[0]}[form]
    if form == "rows":
        layer.loc[12] = [IDS[0], NAMES[0], halves[1]]
    study = folder.load(areas=folder.write("a.geojson", layer.to_json()))
    assert study.areas.loc[0, ["x", "y"]].tolist() == pytest.approx([179.75, 32.5])


def test_a_table_with_coordinates_is_mapped_as_points(folder):
    table = TABLE.assign(Latitude=CENTRES[:, 1], Longitude=CENTRES[:, 0], name=NAMES)
    for study in (folder.load(table, areas=None), folder.load(areas="t.csv", tables=[])):
        assert_in_place(study)
        assert set(study.areas.geom_type) == {"Point"} and study.areas["id"].tolist() == IDS
    assert lost(folder.load(table.assign(Latitude=[None, *CENTRES[1:, 1]]), areas=None)) == {
        "No shape or location": (1, 3)
    }
    assert "no table has columns of coordinates" in str(folder.refusal(TABLE, areas=None))


def test_points_with_no_key_or_no_system(folder):
    table = TABLE.drop(columns="GEOID").assign(x=np.arange(12) * 5000.5, y=np.arange(12) % 3 * 4000.5)
    assert folder.question(table, areas=None) == "crs"
    study = folder.load(areas=None, crs="planar-m")
    assert study.areas["x"][1] == pytest.approx(5.0005) and study.areas["id"][0] == "1"


def test_columns_can_locate_the_areas_in_place_of_centroids(folder):
    study = folder.load(TABLE.assign(lon=CENTRES[:, 0] + 0.01, lat=CENTRES[:, 1]), coordinates=("lon", "lat"))
    np.testing.assert_allclose(study.areas["x"], CENTRES[:, 0] + 0.01)
    assert "do not fall among the boundaries" in str(folder.refusal(coordinates=("lat", "lon")))


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson", "a.zip", "a.geoparquet", "a.kml"])
def test_a_damaged_or_unknown_layer_is_refused(folder, name):
    assert name in str(folder.refusal(areas=folder.write(name, bytes(range(256)))))


def test_lines_are_not_areas(folder):
    assert "holds lines" in str(
        folder.refusal(areas=folder.write("a.gpkg", tracts().set_geometry(tracts().boundary)))
    )


def test_a_ring_that_is_one_point_does_not_stop_the_repair(folder):
    layer, speck = tracts(), [(-86.95, 32.05)] * 4
    layer.loc[0, "geometry"] = shapely.MultiPolygon(
        [layer.geometry[0], shapely.Polygon(speck), shapely.Polygon(speck)]
    )
    assert_in_place(folder.load(areas=folder.write("a.gpkg", layer)))
