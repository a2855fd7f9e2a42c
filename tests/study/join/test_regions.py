"""Splits by a column and by a layer."""

from itertools import pairwise

import geopandas as gpd
import shapely

from tests.support.small_study import TABLE, changed, lost, said

ZONED = TABLE.assign(zone=["East", "east ", "West", "North"] * 3)


def test_a_split_by_a_column_with_and_without_groups(folder):
    assert folder.load(ZONED, split={"column": "zone"}).regions == ["East", "North", "West"]
    study = folder.load(split={"column": "zone", "groups": {"Coast": ["east", "North"]}})
    assert study.regions == ["Coast"] and lost(study) == {"In no region": (3, 53)}
    assert "Group the values that it has" in str(
        folder.refusal(split={"column": "zone", "groups": {"A": "South"}})
    )


def test_an_area_with_no_value_of_the_split_is_left_out(folder):
    assert lost(folder.load(changed("zone", {0: ""}, ZONED), split={"column": "zone"})) == {
        "Missing value": (1, 3)
    }


def bands(folder, limits, **split):
    """Regions 1, 2, ... between the given longitudes, in another coordinate system than the tracts."""
    shapes = [shapely.box(west, 31, east, 33) for west, east in pairwise(limits)]
    layer = gpd.GeoDataFrame({"code": range(1, len(limits))}, geometry=shapes, crs=4326).to_crs(3857)
    return {"file": folder.write(f"eco{len(limits)}.gpkg", layer), "column": "code", **split}


def test_the_largest_overlap_decides_and_groups_overlap_as_one(folder):
    limits = [-88, -86.97, -86.94, -86]  # The first tract is 30%, 30% and 40% in these.
    assert folder.load(split=bands(folder, limits)).areas["region"][:2].tolist() == ["3", "3"]
    study = folder.load(split=bands(folder, limits, groups={"West": [1, 2], "East": [3]}))
    assert study.areas["region"][:2].tolist() == ["West", "East"]


def test_an_area_just_outside_takes_the_nearest_region_and_a_far_one_none(folder):
    study = folder.load(split=bands(folder, [-88, -86.95]))
    assert study.areas["region"][:4].tolist() == ["1", "1", "", ""]
    assert said(study.notes, "nearest: 3 areas") and lost(study)["In no region"][0] == 6


def test_a_layer_elsewhere_is_refused(folder):
    assert "does not overlap" in str(folder.refusal(split=bands(folder, [10, 11])))
