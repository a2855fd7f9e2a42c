"""Joining two vintages of areas through a crosswalk."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from spatialvs_core.study import DataSettings, TableSettings, load_study
from tests.support.small_study import IDS, TABLE, said, tracts

# Of the twelve tracts, the first two were one, the third was two, and the fourth had another code.
SPLIT, NORTH, SOUTH, RECODED = "01001090000", "01001090100", "01001090200", "01001090300"
PAIRS = [(SPLIT, IDS[0]), (SPLIT, IDS[1]), (NORTH, IDS[2]), (SOUTH, IDS[2]), (RECODED, IDS[3])]
CHANGES = pd.DataFrame(PAIRS, columns=["old", "new"])
OLD = pd.concat(
    [
        pd.DataFrame(
            {
                "GEOID": [SPLIT, NORTH, SOUTH, RECODED],
                "cases": [3, 10, 2, 7],
                "population": [2000, 3000, 1000, 4100],
                "forest": [20.0, 10.0, 50.0, 77.1],
            }
        ),
        TABLE[4:],
    ],
    ignore_index=True,
)
MERGED = [f"{IDS[0]}+{IDS[1]}", *IDS[2:]]
CASES = [3, 12, *TABLE["cases"][3:]]
PEOPLE = [2000, 4000, *TABLE["population"][3:]]


@pytest.fixture
def load(folder):
    folder.write("x.csv", CHANGES)
    return lambda content=OLD, **settings: folder.load(content, **{"crosswalk": "x.csv"} | settings)


def by(column, values, table=OLD):
    return pd.concat([table.assign(**{column: value}) for value in values], ignore_index=True)


def test_counts_are_added_and_covariates_weighted_by_people(load):
    study = load()
    areas = study.analysed
    assert (areas["id"].tolist(), areas["cases"].tolist(), areas["population"].tolist()) == (
        MERGED,
        CASES,
        PEOPLE,
    )
    assert study.covariates["forest"][:3].tolist() == pytest.approx([20, 20, 77.1])
    assert areas.geometry[0].equals(tracts().geometry[:2].union_all()) and areas["name"][0].endswith(
        "and 1 more"
    )
    assert study.merged.to_numpy().tolist() == [
        [MERGED[0], f"{IDS[0]}, {IDS[1]}", SPLIT],
        [IDS[2], IDS[2], f"{NORTH}, {SOUTH}"],
        [IDS[3], IDS[3], RECODED],
    ]
    assert study.losses.empty and not study.warnings
    assert said(study.derivations, "2 merged from several") and said(
        study.derivations, "weighted by population"
    )


def test_the_boundaries_may_be_the_older_and_the_codes_may_have_lost_their_zeros(folder, load):
    folder.write(
        "x.csv", CHANGES.astype(int).set_axis(["tract_2020", "tract_2010"], axis=1).assign(n=range(5))
    )
    assert load().analysed["cases"].tolist() == CASES


def test_slivers_of_a_relationship_file_join_nothing(folder, load):
    pairs = [
        *PAIRS,
        *zip(IDS[4:], IDS[4:], strict=True),
        (IDS[4], IDS[5]),
        (IDS[6], IDS[7]),
        ("13001010100", IDS[8]),
    ]
    table = pd.DataFrame(pairs, columns=["GEOID_TRACT_10", "GEOID_TRACT_20"])
    table = table.assign(
        AREALAND_TRACT_10=5000, AREALAND_TRACT_20=5000, AREALAND_PART=[2500] * 13 + [99, 101, 5]
    )
    folder.write("x.csv", table, sep="|")
    study = load()
    assert study.analysed["id"].tolist() == [*MERGED[:5], f"{IDS[6]}+{IDS[7]}", *IDS[8:]]
    assert study.analysed["cases"].sum() == OLD["cases"].sum()


def test_tables_of_both_vintages(folder, load):
    folder.write("new.csv", TABLE[["GEOID", "population"]].assign(income=np.arange(12) * 10.5))
    study = load(OLD.drop(columns="population"), tables=["t.csv", "new.csv"], covariates=["forest", "income"])
    assert study.analysed["cases"].tolist() == CASES
    assert study.analysed["population"][:2].tolist() == [1234 + 980, 12500]
    assert study.covariates["income"][0] == pytest.approx(10.5 * 980 / (1234 + 980))
    assert study.covariates["forest"][1] == pytest.approx(30)


def test_codes_that_change_from_one_year_to_the_next(load):
    years = pd.concat([by("year", [2018, 2019]), by("year", [2020], TABLE)])
    study = load(years, period="year", over_time=True)
    first = study.periods[study.periods["area"] < 2]
    assert first["cases"].tolist() == [3, 3, 3, 12, 12, 12]
    assert first["population"].tolist() == [2000, 2000, 2214, 4000, 4000, 12500]
    assert study.period_covariates["forest"][first.index[3:]].tolist() == pytest.approx([20, 20, 3])
    assert load(years).analysed["population"][1] == pytest.approx((4000 + 4000 + 12500) / 3)


def test_strata_are_standardised_as_if_the_areas_had_always_been_one(folder, load):
    young, old = (
        OLD.assign(age="0-39"),
        OLD.assign(age="40+", cases=3 * OLD["cases"] + 1, population=OLD["population"] // 3),
    )
    table = pd.concat([young, old]).drop(columns="forest")
    study = load(table, covariates=[])
    whole = table.replace({"GEOID": dict(PAIRS)}).groupby(["GEOID", "age"], as_index=False).sum()
    direct = folder.load(whole, covariates=[], absent="exclude").analysed
    assert study.analysed["expected"].tolist() == pytest.approx(direct["expected"].tolist())
    assert said(study.notes, "standardised")


def test_the_ranges_of_suppressed_counts_add_up(load):
    study = load(OLD.assign(cases=["3", "<5", "<5", *map(str, OLD["cases"][3:])]), suppressed="censored")
    alone = load(OLD.assign(cases=["<5", *map(str, OLD["cases"][1:])]), suppressed="censored")
    bounds = ["cases", "cases_upper"]
    assert study.areas.loc[1, bounds].tolist() == (2 * alone.areas.loc[0, bounds]).tolist()
    assert study.areas.loc[1, "cases_upper"] == 8


def test_a_column_a_year_with_suppressed_cells(load):
    table = OLD.drop(columns="cases").assign(
        cases2019=OLD["cases"] + 5, cases2020=(OLD["cases"] + 6).astype(str)
    )
    table.loc[2, "cases2020"] = "Suppressed"
    periods = load(table, over_time=True, suppressed="censored", suppressed_range=(1, 4)).periods
    assert periods[periods["area"] == 1][["cases", "cases_upper", "population"]].to_numpy().tolist() == [
        [22, 22, 4000],
        [17, 20, 4000],
    ]


def test_counts_in_the_boundaries_and_a_table_by_county(folder, load):
    folder.write(
        "own.gpkg", tracts().merge(TABLE.drop(columns="forest")).assign(county=lambda it: it["GEOID"].str[:5])
    )
    folder.write(
        "counties.csv", pd.DataFrame({"county": ["01001", "01003", "01005"], "rain": [1.5, 2.5, 3.5]})
    )
    settings = {"areas": "own.gpkg", "tables": ["t.csv", "counties.csv"], "covariates": ["forest", "rain"]}
    study = load(OLD[["GEOID", "forest"]], **settings)
    assert study.analysed[["cases", "population"]][:2].to_numpy().tolist() == [[3, 2214], [12, 12500]]
    assert study.covariates["rain"].tolist() == [1.5] * 3 + [2.5] * 4 + [3.5] * 4


def test_two_columns_that_fit_alike_are_asked_about(folder, load):
    folder.write("x.csv", CHANGES.assign(older=CHANGES["old"][::-1].array).set_axis(["a", "b", "c"], axis=1))
    assert folder.question(OLD, crosswalk="x.csv") == "crosswalk.old"
    assert load(crosswalk={"file": "x.csv", "old": "a"}).analysed["cases"].tolist() == CASES


def test_a_case_list_counts_under_either_code(folder, load):
    folder.write(
        "list.csv", pd.DataFrame({"GEOID": [NORTH, SOUTH, SOUTH, SPLIT, IDS[5]], "case id": range(5)})
    )
    study = load(
        OLD.drop(columns="cases"), tables=["t.csv", {"file": "list.csv", "case_list": True}], cases=[]
    )
    assert study.analysed["cases"].tolist() == [1, 3, 0, 0, 1, 0, 0, 0, 0, 0, 0]


def test_a_label_is_that_of_most_people(load):
    study = load(OLD.assign(soil=["clay", "sand", "clay", *["sand", "clay"] * 4, "clay"]), group="soil")
    assert study.areas["group"][:2].tolist() == ["clay", "sand"]


def test_a_missing_covariate_in_a_part_with_people_is_missing_for_the_whole(load):
    gap = OLD.assign(forest=OLD["forest"].mask(OLD["GEOID"] == SOUTH))
    assert load(gap).areas["excluded"][1] == "Missing value"
    empty = gap.assign(**{name: OLD[name].mask(OLD["GEOID"] == SOUTH, 0) for name in ("cases", "population")})
    assert load(empty).covariates["forest"][1] == 10


def test_cases_of_a_part_are_never_set_against_the_people_of_the_whole(folder, load):
    folder.write("people.csv", OLD[["GEOID", "population"]])
    partial, tables = OLD.drop(columns="population").drop(2), ["t.csv", "people.csv"]
    assert folder.question(partial, tables=tables, crosswalk="x.csv") == "absent"
    assert load(partial, tables=tables, absent="zero").areas.loc[1, ["cases", "population"]].tolist() == [
        10,
        4000,
    ]
    assert load(partial, tables=tables, absent="exclude").areas["excluded"][1] == "No row in a table"
    folder.write("people.csv", OLD[["GEOID", "population"]].drop(2))
    study = load(OLD.drop(columns="population"), tables=tables, absent="zero")
    assert study.areas["excluded"][1] == "No row in a table" and study.losses["cases"].sum() == 12


def test_a_part_that_no_table_has_is_reported(load):
    study = load(OLD.drop(2))
    assert study.areas.loc[1, ["cases", "population"]].tolist() == [10, 3000]
    assert said(study.warnings, "a part has no row")


def test_groups_and_covariates_hold_across_strata(load):
    table = OLD.assign(lab=["a", "a", "b", *"ab" * 4, "a"])
    elderly = table.assign(age="65+", population=[500, 100, 900, *range(300, 309)], cases=table["cases"] + 1)
    study = load(pd.concat([table.assign(age="0-64"), elderly]), group="lab")
    assert study.areas["group"][1] == "a" and not study.warnings
    assert load(group="keys").areas["group"].nunique() == 3
    assert study.covariates["forest"][1] == pytest.approx((10 * 3100 + 50 * 1900) / 5000)


def test_a_table_that_lists_places_under_both_codes_is_refused(folder, load):
    again = OLD[OLD["GEOID"] == RECODED].assign(GEOID=IDS[3])
    assert "would count twice" in str(folder.refusal(pd.concat([OLD, again]), crosswalk="x.csv"))


def test_a_code_that_passes_to_another_area_follows_the_crosswalk(folder, load):
    folder.write("x.csv", pd.DataFrame({"old": [RECODED, IDS[0]], "new": [IDS[0], IDS[1]]}))
    study = load(TABLE.assign(GEOID=[RECODED, IDS[0], *IDS[2:]]))
    assert study.analysed["cases"].tolist() == TABLE["cases"].tolist()


def test_a_crosswalk_for_another_place_is_refused(folder):
    folder.write("x.csv", pd.DataFrame({"old": ["51001", "51003"], "new": ["51005", "51007"]}))
    assert "No column of the crosswalk x.csv" in str(folder.refusal(crosswalk="x.csv"))


def test_the_lyme_table_keeps_its_cases_on_the_2020_tracts(shared_data):
    data = DataSettings(
        areas="vintages/cb_2020_51_tract_500k.zip",
        tables=[TableSettings(file="virginia/lyme.csv")],
        cases="cases",
        population="population",
        covariates="Forest_NLCD06",
        split={"column": "Eco_id"},
        crosswalk="vintages/tract20_tract10_st51.txt",
    )
    areas, table = load_study(data, shared_data).analysed, pd.read_csv(shared_data / "virginia/lyme.csv")
    assert (len(areas), areas["cases"].sum()) == (1768, 5296)
    assert areas["population"].sum() == pytest.approx(table["population"].sum())


def test_connecticuts_recoded_tracts_join(folder, shared_data):
    path = shared_data / "vintages/2022tractcrosswalk.csv"
    codes = pd.read_csv(path, dtype=str).iloc[:, :2].drop_duplicates().set_axis(["old", "new"], axis=1)
    rows = np.arange(len(codes))
    west, south = -73 + rows % 30 / 50, 41 + rows // 30 / 50
    shapes = shapely.box(west, south, west + 0.02, south + 0.02)
    folder.write("ct.gpkg", gpd.GeoDataFrame({"GEOID": codes["new"].array}, geometry=shapes, crs="EPSG:4326"))
    table = pd.DataFrame({"GEOID": codes["old"], "cases": rows % 17, "population": 3000 + rows * 7 % 500})
    study = folder.load(table, areas="ct.gpkg", covariates=[], crosswalk=str(path))
    assert study.analysed["cases"].tolist() == table["cases"].tolist() and len(study.merged) == len(codes)
