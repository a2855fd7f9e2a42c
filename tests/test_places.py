"""Places at every level, and bands around sources, as the command and Python give them."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatialvs_core
from spatialvs_core.results.content.places import profiles
from spatialvs_core.results.content.places.table import places_of
from spatialvs_core.results.content.topics import first_places
from spatialvs_core.study import InputError
from tests.support.studies import grid_study

CORNER = ["00001", "00002", "00010", "00011"]
FIGURES = [f"{name}{end}" for name in ("relative_risk", "excess_cases") for end in ("", "_lower", "_upper")]


@pytest.fixture(scope="module")
def grid():
    """Synthetic: 100 cells in 10 districts. The first has no people."""
    study = grid_study(side=10)
    areas = study.areas[["id", "name", "region", "cases", "population", "geometry"]].join(study.covariates)
    areas.loc[0, ["population", "cases"]] = 0
    return areas.assign(district=[f"District {'ABCDEFGHIJ'[row // 10]}" for row in areas.index])


def analysed(grid, **flags):
    roles = {"id": "id", "cases": "cases", "population": "population", "covariates": ["forest", "income"]}
    return spatialvs_core.analyse(grid, [], **roles | {"landmarks_column": "district"} | flags)


@pytest.fixture(scope="module")
def results(grid):
    return analysed(grid, split="region", place=[f"Corner={','.join(CORNER)}", "Two=District B,district c"])


def at(results, level):
    return results.tables["places"].query("level == @level").set_index("id")


def test_every_level_adds_up_to_its_areas(grid, results):
    assert results.tables["places"]["level"].unique().tolist() == ["area", "larger", "region", "chosen"]
    areas = results.areas.set_index("id").join(grid.set_index("id")["district"])
    for level, by in (("larger", "district"), ("region", "region")):
        sums = areas.groupby(by)[["cases", "expected", "fitted"]].sum()
        found = at(results, level).loc[sums.index]
        assert found[["cases", "expected"]].to_numpy() == pytest.approx(
            sums[["cases", "expected"]].to_numpy()
        )
        assert (found["relative_risk"] * found["expected"]).to_numpy() == pytest.approx(
            sums["fitted"], rel=0.1
        )
    chosen = at(results, "chosen")
    assert chosen.at["Corner", "cases"] == areas.loc[CORNER, "cases"].sum()
    assert chosen.at["Two", "cases"] == at(results, "larger").loc[["District B", "District C"], "cases"].sum()


def test_an_area_has_the_risk_of_areas_csv_and_its_verdict_follows_the_interval(results):
    areas, table = results.areas.set_index("id"), results.tables["places"]
    assert at(results, "area").loc[areas.index, FIGURES[:3]].to_numpy() == pytest.approx(
        areas[FIGURES[:3]].to_numpy()
    )
    assert table[FIGURES[3:]].to_numpy() == pytest.approx(
        (table[FIGURES[:3]].to_numpy() - 1) * table[["expected"]].to_numpy()
    )
    assert set(table["verdict"]) == {"higher", "lower", "unclear"}
    assert (table["verdict"] == "higher").equals(table["excess_cases_lower"] > 0)
    assert (table["verdict"] == "lower").equals(table["excess_cases_upper"] < 0)
    assert at(results, "area")["excess_cases"].is_monotonic_decreasing


@pytest.mark.parametrize("covariates", [[], ["forest"]])
def test_the_answer_names_the_first_places_with_covariates_or_without(grid, covariates):
    results = analysed(grid, covariates=covariates)
    higher = at(results, "larger").query("verdict == 'higher'")
    answer = " ".join(results.answer.split())
    assert f"The most extra cases are in {higher['excess_cases'].idxmax()} (about" in answer
    assert f"risk is highest in {higher['relative_risk'].idxmax()} (" in answer


def test_on_a_flat_map_no_place_is_said_to_be_higher(grid):
    flat = grid.assign(cases=np.random.default_rng(1).poisson(grid["population"] * 0.002))
    results = analysed(flat, covariates=[])
    assert set(results.tables["places"]["verdict"]) == {"unclear"}
    answer = " ".join(results.answer.split())
    assert "chance could explain that" in answer and "None of the 10 larger units clearly" in answer


def test_the_parts_of_a_places_risk_follow_its_covariate_and_multiply_to_it(grid, results):
    shown = results._release
    parts, table = profiles.risk_parts(shown), places_of(shown).table
    assert list(parts) == ["Its region", "forest", "Unexplained"]
    assert np.prod(list(parts.values()), axis=0) == pytest.approx(table["relative_risk"])
    east = grid.iloc[1:].query("region == 'East'")
    slope = np.polyfit(east["forest"], np.log(parts["forest"][east.index - 1]), 1)[0]
    per_unit = results.tables["rate_ratios"].query("region == 'East' and term == 'forest'")
    assert np.exp(slope) == pytest.approx(per_unit["rate_ratio_per_unit"].item())


def test_a_profiles_covariate_is_the_mean_over_its_people(grid, results):
    forest, table = profiles.covariates(results._release, 5)[0], places_of(results._release).table
    own, (place,) = grid[grid["id"].isin(CORNER)], table.index[table["id"] == "Corner"]
    mean = np.average(own["forest"], weights=own["population"])
    assert forest.values[place] == pytest.approx(mean)
    assert forest.shares[place] == pytest.approx((grid["forest"][1:] < mean).mean())


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("Far=00001,99999", r"Far.*lists.*99999.*not one area or larger unit"),
        ("Empty=00000", "No area of the place"),
        ("00001,00002", "takes a name and ids"),
    ],
)
def test_a_place_that_cannot_be_made_is_refused(grid, place, message):
    with pytest.raises(InputError, match=message):
        analysed(grid, place=[place])


def test_no_place_gives_a_withheld_count_away(grid):
    small = grid.query("0 < cases < 5")["id"].tolist()
    large = grid.query("cases >= 5")["id"].iloc[0]
    results = analysed(grid, suppress_below=5, place=[f"One={small[0]}", f"Both={small[0]},{large}"])
    chosen, known = at(results, "chosen"), grid.set_index("id").at[large, "cases"]
    assert chosen["cases"].isna().all() and chosen.loc["One", FIGURES].isna().all()
    assert chosen.loc["Both", ["cases_lower", "cases_upper"]].tolist() == [known + 1, known + 4]
    assert at(results, "area").loc[small, ["cases", *FIGURES]].isna().all().all()


def near(grid, shape, **flags):
    return analysed(grid, sources=gpd.GeoDataFrame(geometry=[shape], crs=4326), **flags)


@pytest.mark.parametrize(
    ("shape", "areas"),
    [  # A cell is 8.8 km wide and 11.1 km high.
        (shapely.Point(-79.55, 37.45), [1, 2, 96]),
        (shapely.LineString([(-79.55, 36), (-79.55, 39)]), [10, 20, 69]),
        (shapely.box(-79.61, 37.39, -79.39, 37.61), [12, 4, 83]),
    ],
    ids=["point", "line", "polygon"],
)
def test_bands_go_by_the_distance_from_an_areas_centre(grid, shape, areas):
    bands = at(near(grid, shape, bands=[5, 10], covariates=[]), "band")
    assert (bands.index.tolist(), bands["areas"].tolist()) == (["0-5", "5-10", "10+"], areas)
    assert bands["cases"].sum() == grid["cases"].sum()


def test_a_planted_gradient_is_found_and_a_flat_map_has_none(grid):
    road = shapely.LineString([(-79.55, 36), (-79.55, 39)])
    band = np.searchsorted([0.5, 1.5], np.abs(grid.index // 10 - 4))
    for ratio, words in ((1.6, "the rate rises towards"), (1, "does not clearly rise or fall")):
        cases = np.random.default_rng(2).poisson(grid["population"] * 0.01 / ratio**band)
        shown = near(grid.assign(cases=cases), road, bands=[5, 10], covariates=[])._release
        lower, upper = np.exp(shown.gradient.loc["alone", ["lower", "upper"]])
        assert lower < ratio < upper < 1.5 * lower
        assert words in " ".join(first_places.plain(shown)[-1].sentences)


def test_sources_far_from_every_area_are_refused(grid):
    with pytest.raises(InputError, match=r"No area's centre is within 10 km.*nearest is \d+\.\d km"):
        near(grid, shapely.Point(-78, 37.5))


def test_new_yorks_bands_around_its_waste_sites(shared_data):
    results = spatialvs_core.analyse(
        shared_data / "studies/ny8/NY8_utm18.shp",
        [],
        cases="Cases",
        population="POP8",
        covariates=[],
        sources=shared_data / "sources/ny8_waste_sites.gpkg",
        bands=[2, 5, 10],
    )
    bands = at(results, "band")
    assert bands["areas"].tolist() == [14, 26, 36, 205]
    assert bands["cases"].tolist() == pytest.approx([50.05, 100.93, 83.82, 357.21], abs=0.01)
    assert bands["expected"].tolist() == pytest.approx([34.66, 69.64, 76.81, 410.88], abs=0.01)
    assert re.search(r"0 to 2 km from a source there were 50(\.\d+)? cases", " ".join(results.answer.split()))


def test_places_csv_has_its_columns_in_order(results, tmp_path):
    results.save(tmp_path)
    columns = ["level", "id", "name", "cases", "expected", *FIGURES, "verdict"]
    assert pd.read_csv(tmp_path / "places.csv").columns[:12].tolist() == columns
