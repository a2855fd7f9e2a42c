"""Covariates from layers of points, lines and polygons, and population density."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from spatialvs_core.notices import warnings_among
from spatialvs_core.study import InputError
from spatialvs_core.study.derive.recipe import Recipe
from spatialvs_core.study.derive.table import derive
from tests.support.rasters import values_of

# Within 20 km of its centre, this map's kilometres are the ground's to five digits.
PLANE = "+proj=aeqd +lat_0=52 +lon_0=5 +datum=WGS84 +units=km"
AREAS = gpd.GeoDataFrame(
    {"id": ["west", "east"], "population": [500, np.nan]},
    geometry=shapely.box([-10, 0], 0, [0, 10], 10),
    crs=PLANE,
).to_crs("EPSG:3857")


def layer(shapes):
    return gpd.GeoDataFrame(geometry=shapely.segmentize(shapes, 1), crs=PLANE).to_crs("EPSG:4326")


def measured(path, **recipe):
    files = {part.name: part for part in path.parent.iterdir()}
    return derive(AREAS, Recipe(layers=[path.name], **recipe), files)


def near(**columns):
    return {name: pytest.approx(values, rel=2e-3, abs=2e-3) for name, values in columns.items()}


def test_points_in_a_table(tmp_path):
    places = layer(shapely.points([-5, -2, -9, 17], [8, 1, 1, 5])).geometry
    table = pd.DataFrame(
        {"name": list("abcde"), "longitude": [*places.x, None], "latitude": [*places.y, None]}
    )
    table.to_csv(tmp_path / "clinics.csv", index=False)
    derived = measured(tmp_path / "clinics.csv")
    assert values_of(derived) == near(
        clinics_count=[3, 0], clinics_per_km2=[0.03, 0], clinics_distance_km=[3, np.hypot(7, 4)]
    )
    assert "1 row with no usable shape" in warnings_among(derived.notices)[0]


def test_lines_are_cut_at_boundaries(tmp_path):
    roads = [
        shapely.LineString([(-15, 2), (4, 2)]),
        shapely.MultiLineString([[(1, 7), (4, 7)], [(9, 8), (9, 12)]]),
    ]
    layer(roads).to_file(tmp_path / "roads.gpkg")
    assert values_of(measured(tmp_path / "roads.gpkg")) == near(
        roads_length_km=[10, 9], roads_km_per_km2=[0.1, 0.09], roads_distance_km=[3, np.hypot(1, 2)]
    )


def test_overlapping_polygons_count_once_and_the_far_side_of_the_earth_not_at_all(tmp_path):
    parks = layer([shapely.box(-6, 0, 2, 6), shapely.box(-6, 3, -2, 9)])
    far = gpd.GeoDataFrame(geometry=[shapely.box(-179, -60, -160, -40)], crs="EPSG:4326")
    pd.concat([parks, far]).to_file(tmp_path / "parks.geojson")
    assert values_of(measured(tmp_path / "parks.geojson")) == near(
        parks_pct=[48, 12], parks_distance_km=[0, 3]
    )


def test_each_layer_of_a_file_has_its_columns(tmp_path):
    for name in ("Wells", "Farms"):
        layer(shapely.points([1], [1])).to_file(tmp_path / "sites.gpkg", layer=name)
    assert {"sites_wells_count", "sites_farms_count"} < set(values_of(measured(tmp_path / "sites.gpkg")))


def test_a_layer_with_no_coordinate_system_is_asked_about(tmp_path):
    layer(shapely.points([1], [1])).to_crs("EPSG:28992").to_file(tmp_path / "wells.shp")
    (tmp_path / "wells.prj").unlink()
    with pytest.raises(InputError, match="--layer-crs"):
        measured(tmp_path / "wells.shp")
    assert values_of(measured(tmp_path / "wells.shp", layer_crs="EPSG:28992"))["wells_count"].tolist() == [
        0,
        1,
    ]


def test_a_layer_that_misses_every_area_is_reported(tmp_path):
    layer(shapely.points([300], [5])).to_file(tmp_path / "wells.gpkg")
    assert (
        "Nothing of wells.gpkg lies in any area"
        in warnings_among(measured(tmp_path / "wells.gpkg").notices)[0]
    )


def test_population_density_is_by_true_size_and_takes_no_name_in_use():
    derived = derive(AREAS, Recipe(population_density=True), {}, taken=["Population_per_km2"])
    assert values_of(derived) == {"map_population_per_km2": pytest.approx([5, np.nan], rel=1e-3, nan_ok=True)}
    assert '"east"' in warnings_among(derived.notices)[0]
