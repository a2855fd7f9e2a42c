from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from spatialvs_core.results import style
from spatialvs_core.results.cartography import labels
from spatialvs_core.results.content.places.search import search
from spatialvs_core.results.shapes import Shapes


def cells(left, bottom, columns, rows, side):
    x, y = (
        grid.ravel()
        for grid in np.meshgrid(left + side * np.arange(columns), bottom + side * np.arange(rows))
    )
    return list(shapely.box(x, y, x + side, y + side))


def shapes_of(geometry, crs=4326, units=None, names="", excluded=""):
    columns = {"name": names, "region": "", "excluded": excluded, "expected": 1.0}
    areas = gpd.GeoDataFrame({"id": [f"{n:05d}" for n in range(len(geometry))]}, geometry=geometry, crs=crs)
    landmarks = units and gpd.GeoDataFrame({"name": list(units)}, geometry=list(units.values()), crs=crs)
    return Shapes.of_study(areas.assign(**columns), landmarks)


MAINLAND, ALASKA, HAWAII = cells(-122, 28, 24, 10, 2), cells(-165, 58, 5, 2, 5), cells(-159, 19, 3, 2, 1)


def test_far_parts_are_brought_in_without_covering_anything():
    parts = {"Mainland": MAINLAND, "Alaska": ALASKA, "Hawaii": HAWAII}
    shapes = shapes_of(
        [*MAINLAND, *ALASKA, *HAWAII], units={k: shapely.union_all(v) for k, v in parts.items()}
    )
    alone = shapes_of(MAINLAND).box
    assert shapes.box[2] - shapes.box[0] < 1.01 * (alone[2] - alone[0])
    assert [frame.name.split()[0] for frame in shapes.far] == ["Alaska", "Hawaii"]
    frames = [shapely.box(*frame.box) for frame in shapes.far]
    assert not frames[0].intersects(frames[1])
    assert not shapely.intersects(shapely.union_all(frames), shapes.geometry[: len(MAINLAND)]).any()
    assert shapely.contains(
        frames[0], [*shapes.geometry[len(MAINLAND) : -len(HAWAII)], shapes.landmarks[1]]
    ).all()
    # The frame states its scale, which an equal-area projection lets us check.
    true = gpd.GeoSeries(ALASKA, crs=4326).to_crs(6933).area.sum() / 1e6
    assert shapes.landmarks[1].area == pytest.approx(true * shapes.far[0].scale ** 2, rel=0.02)
    assert f"× {shapes.far[0].scale:.2g}" in shapes.far[0].name


def test_what_is_near_equal_in_size_or_not_analysed_stays_where_it_is():
    assert not shapes_of([*MAINLAND, *cells(-71, 30, 1, 1, 1)]).far
    assert not shapes_of([*cells(0, 0, 5, 5, 1), *cells(40, 0, 5, 5, 1)]).far
    assert not shapes_of([*MAINLAND, *HAWAII], excluded=[""] * len(MAINLAND) + ["No data"] * len(HAWAII)).far


@pytest.mark.parametrize("as_points", [False, True])
def test_each_town_gets_an_inset_that_holds_it(as_points):
    towns = {"Upton": cells(100, 300, 10, 10, 1), "Downton": cells(400, 50, 10, 10, 1)}
    geometry = [*cells(0, 0, 25, 20, 20), *towns["Upton"], *towns["Downton"]]
    units = {name: shapely.union_all(town) for name, town in towns.items()}
    shapes = shapes_of(shapely.centroid(geometry) if as_points else geometry, None, units)
    assert [frame.name for frame in shapes.insets] == ["A  Upton area", "B  Downton area"]
    for frame, town in zip(shapes.insets, units.values(), strict=True):
        assert shapely.box(*frame.box).contains(town.buffer(-0.5))
        assert frame.box[2] - frame.box[0] < 50


def test_an_even_map_has_no_inset():
    assert not shapes_of(MAINLAND).insets


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.floats(0.2, 30))
def test_names_never_collide_and_all_appear_in_the_end(seed, scale):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 300, (2, 40))
    names = ["W" * int(length) + str(n) for n, length in enumerate(rng.integers(1, 15, 40))]
    found = labels.place_labels(shapely.box(x, y, x + 30, y + 30), names, rng.random(40))
    assert len(found) == 40
    shown = [label for label in found if label.least_scale <= scale]
    assert shown
    for one, other in combinations(shown, 2):
        room = (style.text_width(one.text, labels.SIZE) + style.text_width(other.text, labels.SIZE)) / 2
        assert abs(one.x - other.x) * scale > room or abs(one.y - other.y) * scale > labels.SIZE


def test_a_county_does_not_pass_for_the_city_of_its_name():
    names = ["Richmond County", "Richmond city", "Henrico County"]
    assert labels.short_names(names) == ["Richmond Co.", "Richmond city", "Henrico"]


def test_places_are_found_by_name_or_code():
    units = {"Oregon": shapely.box(0, 0, 2, 1), "Utah": shapely.box(2, 0, 4, 1)}
    shapes = shapes_of(cells(0, 0, 4, 1, 1), None, units, ["Washington", "Doña Ana", "Washington", "Utah"])

    def found(query):
        places, _ = search(shapes, pd.Series(["00000", "00001", "00002", "00003"]), query, 10)
        return [place.box or place.area for place in places]

    assert found("dona ana") == found("1") == found("00001") == found("doña") == [1]
    assert found("washington") == [0, 2]
    assert found("Washington, Utah") == [2]
    assert found("oregon") == [(0, 0, 2, 1)]
    assert found("Utah") == [(2, 0, 4, 1), 3]
    assert found("Idaho") == found("(") == []
