"""Keys and the join."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spatialvs_core.study.join.keys import match_keys, tidy_keys
from tests.support.small_study import IDS, NAMES, TABLE, assert_clean, changed, lost, said, tracts

VALUES = TABLE.drop(columns="GEOID")
SPELLINGS = [
    lambda key: key.lstrip("0"),
    lambda key: f"{int(key)}.0",
    lambda key: f"1400000US{key}",
    lambda key: f"14000US{key}",
    lambda key: f'="{key}"',
    lambda key: f"'{key}",
    lambda key: f"{int(key):,}",
    lambda key: f"{int(key):.10E}",
]


@settings(max_examples=40)
@given(st.dictionaries(st.integers(10**9, 10**11 - 1), st.sampled_from(SPELLINGS), min_size=1, max_size=8))
def test_any_mix_of_spellings_finds_the_same_areas(spelt):
    areas = [f"{number:011d}" for number in spelt]
    keys = pd.Series([spell(area) for area, spell in zip(areas, spelt.values(), strict=True)], dtype="str")
    assert match_keys(tidy_keys(keys), pd.Series(areas[::-1], dtype="str")).tolist() == areas


@pytest.mark.parametrize("spell", SPELLINGS)
def test_the_key_is_found_under_another_name_and_the_id_is_the_boundaries(folder, spell):
    study = folder.load(VALUES.assign(where=list(map(spell, IDS)))[::-1])
    assert_clean(study)
    assert study.areas["id"].tolist() == IDS


@pytest.mark.parametrize(
    "parts",
    [
        {"STATE": 1, "COUNTY": [int(key[2:5]) for key in IDS], "TRACT": [int(key[5:]) for key in IDS]},
        {
            "STATEFP": "01",
            "COUNTYFP": [key[2:5] for key in IDS],
            "Tract": [f"{int(key[5:]) / 100:g}" for key in IDS],
        },
    ],
)
def test_a_key_split_over_columns_is_found(folder, parts):
    assert_clean(folder.load(VALUES.assign(**parts)))


def test_a_key_split_over_oddly_named_columns_or_in_the_boundaries(folder):
    parts = {"a": [int(key[:5]) for key in IDS], "b": [key[5:] for key in IDS]}
    assert_clean(folder.load(VALUES.assign(**parts), table={"key": ("a", "b")}))
    layer = (
        tracts().assign(STATE="01", COUNTY=[key[2:5] for key in IDS], TRACT=parts["b"]).drop(columns="GEOID")
    )
    assert_clean(folder.load(TABLE, areas=folder.write("parts.gpkg", layer)))


@pytest.mark.parametrize(
    "spell",
    [
        str.upper,
        "{} County".format,
        "{} Parish, AL".format,
        lambda name: name.replace("ñ", "n").replace("St. Mary's", "Saint Marys").replace("De K", "Dek"),
    ],
)
def test_names_join(folder, spell):
    assert_clean(folder.load(VALUES.assign(county=list(map(spell, NAMES)))))


def test_a_loose_name_never_picks_between_two_places():
    def found(keys, areas):
        return match_keys(pd.Series(keys, dtype="str"), pd.Series(areas, dtype="str")).fillna("").tolist()

    assert found(["Richmond city", "Richmond County"], ["Richmond"]) == ["", ""]
    assert found(["Richmond"], ["Richmond city", "Richmond County"]) == [""]
    assert found(["Richmond city"], ["Richmond County"]) == [""]
    assert found(["Richmond city", "Richmond"], ["Richmond County", "Richmond City"]) == [
        "Richmond City",
        "Richmond County",
    ]
    assert found(["1-23"], ["12-3"]) == [""]


def test_two_areas_of_one_name_are_not_merged_or_counted_twice(folder):
    folder.write("twins.gpkg", tracts().assign(NAME=["Birch", *NAMES[1:]]))
    study = folder.load(VALUES.assign(county=NAMES)[1:], areas="twins.gpkg")
    assert study.areas["id"].tolist() == IDS
    assert lost(study) == {"Duplicated key": (3, 12)}


def test_a_county_covariate_serves_its_tracts_but_a_county_count_does_not(folder):
    folder.write("both.gpkg", tracts().assign(STCNTY=[key[:5] for key in IDS]))
    folder.write(
        "c.csv", pd.DataFrame({"FIPS": [1001, 1003, 1005], "rain": [1.5, 2.5, 3.5], "n": [4, 5, 6], "p": 900})
    )
    study = folder.load(areas="both.gpkg", tables=["t.csv", "c.csv"], covariates="rain")
    assert study.covariates["rain"].tolist() == [1.5] * 4 + [2.5] * 4 + [3.5] * 4
    counties = {"areas": "both.gpkg", "tables": ["c.csv"], "cases": "n", "population": "p", "covariates": ()}
    assert "matches several areas" in str(folder.refusal(**counties))
    assert folder.load(**counties, areas_id="STCNTY").areas["cases"].tolist() == [4, 5, 6]


@pytest.mark.parametrize("spell", ["{:.1E}".format, "{:.5E}".format, lambda key: round(key, -6)])
@pytest.mark.parametrize("key", [(), "GEOID"])
def test_rounded_keys_are_named_as_the_cause(folder, spell, key):
    table = TABLE.assign(GEOID=[spell(int(key)) for key in IDS])
    assert "rounded by a spreadsheet" in str(folder.refusal(table, table={"key": key}))


def test_an_intact_key_beside_a_rounded_one_is_used(folder):
    assert_clean(folder.load(TABLE.assign(GEOID="1.0E+09", GEO_ID=[f"1400000US{key}" for key in IDS])))


def test_row_numbers_do_not_win_over_a_real_key(folder):
    folder.write("numbered.gpkg", tracts().assign(OBJECTID=range(1, 13)))
    table = changed("GEOID", {0: "02001000100"})[::-1].assign(OBJECTID=range(1, 13))
    study = folder.load(table.iloc[:, ::-1], areas="numbered.gpkg", accept="unmatched")
    assert study.analysed["cases"].tolist() == TABLE["cases"][1:].tolist()


def test_two_numberings_that_disagree_are_asked_about(folder):
    folder.write("numbered.gpkg", tracts().assign(ROW_ID=range(1, 13), DISTRICT=range(12, 0, -1)))
    assert (
        folder.question(VALUES.assign(code=range(1, 13)), areas="numbered.gpkg", table={"key": "code"})
        == "tables.areas_key"
    )
    assert_clean(folder.load(areas="numbered.gpkg", table={"key": "code"}, areas_id="ROW_ID"))


def test_no_match_shows_both_sides(folder):
    message = str(folder.refusal(TABLE.assign(GEOID=[f"51{i:03d}" for i in range(12)])))
    assert '"51000"' in message and IDS[0] in message and "counties and the other tracts" in message


def test_the_join_report_gives_each_reason_with_its_cases(folder):
    table = changed(
        "GEOID", {0: "01001099900", 2: ""}, changed("forest", {3: "(X)"}, changed("population", {6: 0}))
    )
    study = folder.load(table, table={"key": "GEOID"})
    assert lost(study) == {
        "Not in the boundaries": (1, 3),
        "No key": (1, 12),
        "No row in a table": (2, 0),
        "Missing value": (1, 7),
        "Zero population": (1, 25),
    }
    assert len(study.areas) == 12 and len(study.analysed) == 8
    assert said(study.warnings, "census vintages")


def test_rows_of_another_state_are_no_vintage_mismatch(folder):
    assert not said(folder.load(changed("GEOID", {0: "13001010100"}), accept="unmatched").warnings, "vintage")
