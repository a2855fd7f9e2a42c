"""From rows to one count and one population an area."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.small_study import IDS, TABLE, Folder, assert_clean, changed, lost, said, tracts

CASES, PEOPLE = TABLE["cases"], TABLE["population"]
COVARIATES = TABLE.drop(columns="cases")
BY_YEAR = pd.concat(
    [
        TABLE.assign(year=2019, population=PEOPLE - 10),
        TABLE.assign(year=2020, cases=1, population=PEOPLE + 10),
    ],
    ignore_index=True,
)
OLD = np.arange(12) * 50 + 100
BY_AGE = pd.concat(
    [
        TABLE.assign(age="0-64", cases=CASES // 3, population=PEOPLE - OLD),
        TABLE.assign(age="65+", cases=CASES - CASES // 3, population=OLD),
    ],
    ignore_index=True,
)
STANDARDISED = (PEOPLE - OLD) * (CASES // 3).sum() / (PEOPLE - OLD).sum() + OLD * (
    CASES - CASES // 3
).sum() / OLD.sum()


def test_suppressed_counts_are_asked_about_and_each_answer_is_followed(folder):
    question = folder.refusal(changed("cases", {0: "<5", 4: "<5"}))
    assert "biases the fit" in question.prompt and "--suppressed" in str(question)
    left_out = folder.load(suppressed="exclude")
    assert lost(left_out) == {"Suppressed count": (2, 0)} and said(left_out.warnings, "biased")
    assert left_out.losses["cases"].isna().all()
    assert folder.load(suppressed="midpoint").areas["cases"][[0, 4]].tolist() == [2.5, 2.5]
    assert folder.load(suppressed=3).areas["cases"][[0, 4]].tolist() == [3, 3]


def test_a_cell_with_no_range_has_no_midpoint(folder):
    assert (
        "midpoint" not in folder.refusal(changed("cases", {0: "Suppressed"}), suppressed="midpoint").choices
    )


def test_one_suppressed_cell_makes_the_whole_sum_unknown(folder):
    wide = changed("more", {2: "<5"}, TABLE.assign(more=2))
    assert lost(folder.load(wide, cases=("cases", "more"), suppressed="exclude")) == {
        "Suppressed count": (1, 12)
    }
    assert folder.load(cases=("cases", "more"), suppressed=1).areas["cases"][2] == 13
    assert lost(folder.load(changed("cases", {14: "*"}, BY_YEAR), suppressed="exclude")) == {
        "Suppressed count": (1, 12)
    }


def test_the_bias_is_told_when_a_suppressed_rate_takes_the_area_out_first(folder):
    study = folder.load(changed("forest", {0: "Suppressed"}, changed("cases", {0: "Suppressed"})))
    assert said(study.warnings, "the fit is biased")


def test_suppression_outside_the_study_raises_no_question(folder):
    outside = pd.DataFrame([["02001000100", "Suppressed", 50, 1.5]], columns=TABLE.columns)
    assert len(folder.load(pd.concat([TABLE, outside])).analysed) == 12


def test_one_missing_cell_makes_the_whole_sum_unknown(folder):
    assert lost(folder.load(changed("cases", {14: "NA"}, BY_YEAR))) == {"Missing value": (1, 12)}
    assert lost(folder.load(changed("population", {14: "NA"}, BY_AGE))) == {"Missing value": (1, 12)}


def test_empty_cells_are_zero_only_when_the_user_says_so(folder):
    study = folder.load(changed("cases", {1: "", 5: ""}))
    assert lost(study) == {"Missing value": (2, 0)} and said(
        study.warnings, "empty cells of cases and no zeros"
    )
    assert_clean(folder.load(blank_cases="zero"))


def test_a_total_column_or_running_totals_are_not_summed_in_silence(folder):
    wide = TABLE.assign(b=CASES + 1, c=CASES + 4, total=3 * CASES + 5)
    study = folder.load(wide, cases=("cases", "b", "c", "total"))
    assert study.areas["cases"].tolist() == wide["total"].tolist() and said(study.notes, "count twice")
    assert said(folder.load(cases=("cases", "b", "c")).warnings, "running totals")


def test_over_years_cases_add_up_and_people_do_not(folder):
    study = folder.load(BY_YEAR)
    assert study.areas["cases"].tolist() == (CASES + 1).tolist()
    assert study.areas["population"].tolist() == PEOPLE.tolist()
    assert folder.load(table={"where": {"year": 2020}}).areas["cases"].tolist() == [1] * 12
    assert '"2021"' in str(folder.refusal(table={"where": {"year": 2021}}))


def test_a_year_with_no_row_is_asked_about(folder):
    assert folder.question(BY_YEAR.drop(14)) == "absent"
    assert lost(folder.load(absent="exclude")) == {"No row in a table": (1, 12)}
    area = folder.load(absent="zero").areas.iloc[2]
    assert (area["cases"], area["population"]) == (12, 12490)


def test_a_span_among_single_years_is_refused(folder):
    assert "twice" in str(folder.refusal(pd.concat([BY_YEAR, TABLE.assign(year="2019-2020")])))


def test_strata_add_up_and_give_expected_counts(folder):
    study = folder.load(BY_AGE)
    assert_clean(study)
    np.testing.assert_allclose(study.areas["expected"], STANDARDISED)
    np.testing.assert_allclose(study.areas["offset"], np.log(STANDARDISED))
    np.testing.assert_allclose(folder.load(standardise=False).areas["offset"], np.log(PEOPLE))


def test_years_and_strata_together(folder):
    study = folder.load(pd.concat([BY_AGE.assign(Year=2019), BY_AGE.assign(Year=2020)]))
    assert study.areas["population"].tolist() == PEOPLE.tolist()
    np.testing.assert_allclose(study.areas["expected"], 2 * STANDARDISED)


def test_a_level_that_totals_the_others_is_not_counted_twice(folder):
    assert_clean(folder.load(pd.concat([BY_AGE, TABLE.assign(age="All ages")])))
    study = folder.load(pd.concat([BY_AGE, TABLE.assign(age="Total", cases=CASES + 1)]))
    assert said(study.warnings, "totals differ from the sum")


def test_a_column_that_says_total_on_every_row_hides_no_loss(folder):
    outside = pd.DataFrame([["02001000100", 6, 50, 1.5]], columns=TABLE.columns)
    assert lost(folder.load(pd.concat([TABLE, outside]).assign(race="Total"))) == {
        "Not in the boundaries": (1, 6)
    }


def test_a_population_repeated_in_each_stratum_is_asked_about(folder):
    assert folder.question(BY_AGE.assign(population=np.tile(PEOPLE, 2))) == "tables.repeated_population"
    assert_clean(folder.load(table={"repeated_population": "once"}))
    assert (
        folder.load(table={"repeated_population": "sum"}).areas["population"].tolist()
        == (2 * PEOPLE).tolist()
    )


def test_rows_of_another_disease_are_not_added_without_asking(folder):
    question = folder.refusal(pd.concat([TABLE.assign(disease="Lyme"), TABLE.assign(disease="Babesiosis")]))
    assert question.setting == "tables.duplicates" and 'differ in "disease"' in question.prompt
    assert_clean(folder.load(table={"where": {"disease": "lyme"}}))


def test_strata_with_unusual_names_can_be_named(folder):
    study = folder.load(BY_AGE.rename(columns={"age": "Altersklasse"}), table={"strata": "Altersklasse"})
    np.testing.assert_allclose(study.areas["expected"], STANDARDISED)


def test_a_covariate_that_differs_by_stratum_is_weighted_by_people(folder):
    study = folder.load(BY_AGE.assign(forest=np.repeat([0, 1], 12)))
    np.testing.assert_allclose(study.covariates["forest"], OLD / PEOPLE)


def test_an_exact_repeat_counts_once_and_a_conflict_excludes_the_area(folder):
    table = pd.concat([TABLE, TABLE[2:3], TABLE[3:4].assign(cases=1, population=40)])
    assert (
        folder.question(table) == "tables.duplicates"
    )  # The key is a guess, and a tenth of the cases would go.
    study = folder.load(table={"key": "GEOID"})
    assert study.areas["cases"][2] == 12 and study.areas["excluded"][3] == "Duplicated key"
    assert lost(study) == {"Duplicated key": (2, 8)}
    area = folder.load(
        TABLE.iloc[[*range(12), 3]].assign(population=[*PEOPLE, 40]), table={"duplicates": "sum"}
    ).areas.iloc[3]
    assert (area["cases"], area["population"]) == (14, 4140)


def test_keys_written_once_for_several_rows_are_refused(folder):
    assert "merged cells" in str(folder.refusal(BY_AGE.assign(GEOID=IDS + [""] * 12)))


def test_a_table_that_omits_its_zeros_is_asked_about(folder):
    tables = [
        folder.write("c.csv", TABLE.loc[CASES > 0, ["GEOID", "cases"]]),
        folder.write("t.csv", COVARIATES),
    ]
    assert folder.question(tables=tables) == "absent"
    assert_clean(folder.load(tables=tables, absent="zero"))
    assert lost(folder.load(tables=tables, absent="exclude")) == {"No row in a table": (2, 0)}


def case_list(folder, rows, population=COVARIATES, **table):
    folder.write("list.csv", rows)
    return folder.load(
        population, tables=[{"file": "list.csv", "case_list": True, **table}, "t.csv"], cases=()
    )


def test_a_case_list_by_tract_has_zeros_where_it_is_silent(folder):
    rows = pd.DataFrame({"tract": np.repeat(IDS, CASES)})
    assert_clean(case_list(folder, rows))
    rows = pd.concat([rows, pd.DataFrame({"tract": ["", "02001000100", "02001000100"]})]).assign(
        case_id=range(87)
    )
    assert lost(case_list(folder, rows)) == {"No key": (1, 1), "Not in the boundaries": (1, 2)}


def test_a_case_list_by_coordinates(folder):
    points = tracts().representative_point().repeat(CASES)
    rows = pd.DataFrame({"Longitude": points.x, "Latitude": points.y, "name": "A patient"})
    study = case_list(folder, rows)
    assert_clean(study)
    assert "A patient" not in set(study.areas["name"])
    feet = points.to_crs("ESRI:102630")
    assert_clean(case_list(folder, pd.DataFrame({"x": feet.x, "y": feet.y}), crs="ESRI:102630"))
    odd = pd.DataFrame({"Longitude": [-86.9, -80, 0, None], "Latitude": [32.05, 40, 0, None], "name": "B"})
    study = case_list(folder, pd.concat([rows, odd]))
    assert study.areas["cases"].sum() == 85  # The case on a border counts once.
    assert lost(study) == {"No key": (2, 2), "Not in the boundaries": (1, 1)}


def test_a_case_list_is_standardised_against_a_population_in_strata(folder):
    rows = BY_AGE.loc[BY_AGE.index.repeat(BY_AGE["cases"]), ["GEOID", "age"]].rename(columns={"age": "AGE"})
    population = BY_AGE.drop(columns="cases")
    np.testing.assert_allclose(case_list(folder, rows, population).areas["expected"], STANDARDISED)
    assert said(case_list(folder, rows.assign(AGE="adult"), population).warnings, "not standardised")


def test_given_expected_counts_are_the_offset(folder):
    study = folder.load(TABLE.assign(e=CASES + 0.5), expected="e", population=None)
    np.testing.assert_allclose(study.areas["offset"], np.log(CASES + 0.5))
    assert study.areas["population"].isna().all()


FAULTS = ["none", "none", "key", "no key", "covariate", "population", "copy", "conflict"]


@settings(max_examples=20)
@given(faults=st.lists(st.sampled_from(FAULTS), min_size=8, max_size=8), order=st.randoms())
def test_every_case_is_analysed_or_accounted_for_once(tmp_path_factory, faults, order):
    rows, total = TABLE.astype(object).to_dict("records"), CASES.sum()
    for row, fault in zip(rows[:8], faults, strict=True):
        row |= {
            "key": {"GEOID": "9" + row["GEOID"]},
            "no key": {"GEOID": ""},
            "covariate": {"forest": -999},
            "population": {"population": 0},
        }.get(fault, {})
        if fault in ("copy", "conflict"):
            rows.append(row | {"cases": 100} if fault == "conflict" else row)
            total += 100 * (fault == "conflict")
    order.shuffle(rows)
    study = Folder(tmp_path_factory.mktemp("study")).load(pd.DataFrame(rows), table={"duplicates": "exclude"})
    assert study.analysed["cases"].sum() + study.losses["cases"].sum() == total
    assert len(study.analysed) == 4 + faults.count("none") + faults.count("copy")


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"cases": ()}, "Choose the column of cases"),
        ({"population": None}, "Choose the column of population"),
        ({"covariates": ("forest", "cases")}, "cannot be both the cases and a covariate"),
        ({"covariates": ("forest", "Forest")}, "given twice"),
        ({"split": {"column": "cases"}}, "cannot be both the cases and the split"),
        ({"categorical": "population"}, "is not a covariate"),
    ],
)
def test_roles_that_cannot_work(folder, roles, message):
    assert message in str(folder.refusal(**roles))
