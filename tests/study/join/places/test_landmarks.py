import geopandas as gpd
import numpy as np
import pytest
import shapely

from spatialvs_core.study.join.places.landmarks import dissolve
from tests.support.small_study import TABLE, said, tracts

ROWS = ["North", "Middle", "South"]


def load_with_keys(folder, keys, **columns):
    folder.write("areas.geojson", tracts().assign(GEOID=keys).to_json(drop_id=True))
    return folder.load(TABLE.assign(GEOID=keys, **columns))


def test_tracts_are_dissolved_into_their_named_counties(folder):
    landmarks = folder.load().landmarks
    assert landmarks["name"].tolist() == ["Autauga County", "Baldwin County", "Barbour County"]
    assert landmarks.geometry[1].equals(shapely.union_all(tracts().geometry[4:8]))


def test_counties_are_dissolved_into_states_even_without_their_leading_zero(folder):
    keys = [str(state * 1000 + 2 * county + 1) for state in (1, 5, 6) for county in range(4)]
    assert load_with_keys(folder, keys).landmarks["name"].tolist() == ["Alabama", "Arkansas", "California"]


def test_postcodes_are_not_taken_for_counties(folder):
    keys = [str(start + step) for start in (22030, 23220, 24010) for step in range(4)]
    assert load_with_keys(folder, keys).landmarks is None


def test_unknown_counties_are_named_from_the_files_or_not_at_all(folder):
    keys = ["99" + key[2:] for key in TABLE["GEOID"]]
    assert load_with_keys(folder, keys).landmarks["name"].tolist() == [""] * 3
    assert load_with_keys(folder, keys, County=np.repeat(ROWS, 4)).landmarks["name"].tolist() == ROWS


def test_a_column_of_districts_is_found_where_the_keys_say_nothing(folder):
    study = load_with_keys(folder, [f"K{n}" for n in range(12)], district=np.repeat(ROWS, 4))
    assert sorted(study.landmarks["name"]) == sorted(ROWS)


def test_a_chosen_column_wins_and_none_can_be_chosen(folder):
    table = TABLE.assign(side=["West", "West", "East", "East"] * 3)
    landmarks = folder.load(table, landmarks={"column": "side"}).landmarks.set_index("name")
    assert landmarks.geometry["East"].bounds == pytest.approx((-86.8, 32, -86.6, 32.3))
    assert folder.load(landmarks={"shown": False}).landmarks is None


def test_the_cases_cannot_become_names_on_a_map(folder):
    assert "holds the cases" in str(folder.refusal(landmarks={"column": "cases"}))


@pytest.mark.parametrize("radius", [0.05, None])
def test_a_layer_of_polygons_or_points_is_reprojected_named_and_cut_to_what_is_near(folder, radius):
    shapes = shapely.points([(-86.9, 32.1), (-86.7, 32.1), (-70, 42)])
    shapes = shapely.buffer(shapes, radius) if radius else shapes
    layer = gpd.GeoDataFrame(
        {"code": [1, 2, 3], "UnitName": ["Vale", "Town", "Far"]}, geometry=shapes, crs=4326
    )
    study = folder.load(landmarks={"file": folder.write("units.gpkg", layer.to_crs(3857))})
    assert study.landmarks["name"].tolist() == ["Vale", "Town"]
    assert study.landmarks.geometry[0].bounds == pytest.approx(shapes[0].bounds)
    assert said(study.notes, "UnitName")
    refusal = folder.refusal(landmarks={"file": folder.write("far.gpkg", layer[2:])})
    assert "far.gpkg does not overlap" in str(refusal)


@pytest.mark.parametrize(
    "second", [shapely.box(1, 0, 2, 1), shapely.box(1, 0.3, 2, 2), shapely.box(0.5, 0.5, 2, 2)]
)
def test_dissolving_is_the_union_whether_or_not_vertices_are_shared(second):
    first = shapely.box(0, 0, 1, 1)
    assert dissolve(np.array([first, second])).equals(first.union(second))
