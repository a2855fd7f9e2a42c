"""One true table laid out in many ways gives the same study or a question, never other numbers."""

import numpy as np
import pandas as pd
import pytest

from spatialvs_core.study import Question
from tests.support.layouts import AREAS, CODES, assert_balanced, lay_out, load, true_table, word, write_areas
from tests.support.small_study import lost, said


@pytest.fixture
def folder(tmp_path):
    write_areas(tmp_path)
    return tmp_path


def by(truth, *axes):
    """One year of the truth, over some of its axes."""
    return (
        truth[truth["year"] == 2017].groupby(["code", *axes], as_index=False)[["cases", "population"]].sum()
    )


TRUTH = true_table(np.random.default_rng(0), 0.005)
TOTALS = by(TRUTH)
PEOPLE = TOTALS[["code", "population"]]
BY_SEX = by(TRUTH, "sex").replace({"sex": {0: "H", 1: "D"}})
BY_AGE = by(TRUTH, "age").replace({"age": {0: "0-14", 1: "15-44", 2: "45-64", 3: "65+"}})


def assert_true(study, totals=TOTALS):
    assert len(study.analysed) == AREAS and not study.losses["cases"].any()
    np.testing.assert_allclose(study.areas[["cases", "population"]], totals[["cases", "population"]])


def asked(*tables, **settings):
    with pytest.raises(Question) as caught:
        load(*tables, **settings)
    return caught.value


def questions_in(folder, seeds):
    questions = 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        truth = true_table(rng, rng.choice([2e-5, 3e-4, 1e-2]))
        layout, totals = lay_out(truth, rng), truth.groupby("code")[["cases", "population"]].sum() / [1, 3]
        tables = [layout.table]
        if rng.random() < 0.35:
            tables = [layout.table.drop(columns="population"), totals[["population"]].reset_index()]
        try:
            study = load(folder, *tables)
        except Question:
            questions += 1
            continue
        assert_true(study, totals)
        assert_balanced(study, *tables)
        assert study.stated_total in (None, totals["cases"].sum()) and not study.warnings, (seed, layout.done)
    return questions


def test_random_layouts_in_rows(folder):
    assert questions_in(folder, range(25)) <= 8


@pytest.mark.slow
def test_many_random_layouts_in_rows(folder):
    assert questions_in(folder, range(25, 500)) <= 160


@pytest.mark.parametrize("seed", range(6))
def test_random_layouts_in_columns(folder, seed):
    """Cases in a column a year, and people in a column for each group, with totals anywhere among them."""
    rng = np.random.default_rng(seed)
    truth, stem = true_table(rng, 0.003), word(rng)
    cases = truth.pivot_table("cases", "code", "year", "sum").add_prefix(stem)
    cases[word(rng)] = cases.sum(axis=1)
    people = truth[truth["year"] == 2018].pivot_table("population", "code", ["sex", "age"], "sum")
    sums = [people[0].sum(axis=1), people[1].sum(axis=1), people.sum(axis=1), people[0][0] + people[1][0]]
    people = pd.concat([people, *(it for it in sums if rng.random() < 0.7)], axis=1)
    people.columns = [word(rng) for _ in people]
    table = cases.join(people).sample(frac=1, axis=1, random_state=rng).reset_index()
    study = load(
        folder,
        table,
        cases=list(rng.permutation(cases.columns)),
        population=list(rng.permutation(people.columns)),
    )
    assert study.areas["cases"].tolist() == truth.groupby("code")["cases"].sum().tolist()
    assert study.areas["population"].tolist() == sums[2].tolist()
    assert (study.time.span, study.time.span_years) == ("2017 to 2019", 3)


def test_separate_breakdowns_of_the_same_people_count_once(folder):
    margins = [BY_SEX.assign(age="Tous"), BY_AGE.assign(sex="E"), TOTALS.assign(age="Tous", sex="E")]
    assert_true(load(folder, pd.concat(margins)))
    stacked = [
        BY_SEX.rename(columns={"sex": "level"}).assign(by="a"),
        BY_AGE.rename(columns={"age": "level"}).assign(by="b"),
    ]
    assert_true(load(folder, pd.concat(stacked)))
    assert_true(load(folder, pd.concat([*stacked, TOTALS.assign(level="Z", by="c")])))


def test_a_sum_that_holds_by_accident_in_sparse_counts_is_not_a_total(folder):
    table = BY_AGE.replace({"age": {"0-14": "a", "15-44": "b", "45-64": "c", "65+": "d"}}).assign(cases=0)
    for code in CODES[:4]:
        table.loc[(table["code"] == code) & table["age"].isin(["a", "d"]), "cases"] = 1
    table.loc[5, "cases"], table.loc[7, "cases"] = 1, 2
    assert load(folder, table).areas["cases"].sum() == 10  # The people show four separate groups.
    question = asked(folder, table.drop(columns="population"), PEOPLE)
    sums = [
        load(folder, table.drop(columns="population"), PEOPLE, table={"where": {"age": choice}})
        .areas["cases"]
        .sum()
        for choice in question.choices
    ]
    assert sums == [5, 10]


def test_a_total_gives_what_its_parts_hide_or_leave_out(folder):
    parts = BY_AGE.astype({"cases": object})
    parts.loc[[0, 9], "cases"] = "*"
    assert_true(load(folder, pd.concat([parts, TOTALS.assign(age="Zusammen")])))
    unknown = TOTALS.assign(cases=TOTALS["cases"] + (TOTALS.index % 5 == 0))
    study = load(folder, pd.concat([BY_AGE, unknown.assign(age="Zusammen")]))
    assert_true(study, unknown)
    assert study.areas["expected"].sum() == pytest.approx(unknown["cases"].sum())


def test_cases_of_unknown_age_count_though_they_have_no_population(folder):
    unknown = TOTALS.assign(age="Not Stated", cases=1, population="Not Applicable")
    assert_true(load(folder, pd.concat([BY_AGE, unknown])), TOTALS.assign(cases=TOTALS["cases"] + 1))


def test_a_sum_that_is_asked_for_skips_a_total_with_no_label(folder):
    rows = pd.concat([BY_AGE, TOTALS])[["code", "cases"]]
    assert_true(load(folder, rows, PEOPLE, table={"duplicates": "sum"}))
    assert_true(load(folder, BY_AGE[["code", "cases"]], PEOPLE, table={"duplicates": "sum"}))
    weeks = running([1, 2, 3, 4])
    assert asked(folder, weeks, PEOPLE, table={"duplicates": "sum"}).setting == "cumulative"


def test_windows_with_their_ends_in_two_columns(folder):
    windows = [TOTALS.assign(YearStart=year, YearEnd=year + 4) for year in (2015, 2016)]
    question = asked(folder, pd.concat(windows))
    assert_true(
        load(folder, pd.concat(windows), table={"where": {question.column: next(iter(question.choices))}})
    )


def test_an_area_with_only_its_total_keeps_it(folder):
    study = load(folder, pd.concat([BY_AGE[BY_AGE["code"] != CODES[3]], TOTALS.assign(age="Zusammen")]))
    assert_true(study)
    rate = TOTALS["cases"].sum() / TOTALS["population"].sum()
    assert study.areas["expected"][3] == pytest.approx(TOTALS["population"][3] * rate)


def test_figures_rounded_for_privacy_still_show_their_total(folder):
    table = pd.concat([BY_AGE, TOTALS.assign(age="Ensemble")])
    table[["cases", "population"]] = (table[["cases", "population"]] / 5).round() * 5
    assert_true(load(folder, table), table[table["age"] == "Ensemble"])


def test_bands_that_cannot_be_made_to_meet_are_asked_about(folder):
    question = asked(folder, BY_AGE.replace({"age": {"15-44": "10-49"}}))
    assert '"10-49" overlap "0-14", "45-64"' in question.prompt and "--where" in str(question)
    assert ("0-14", "45-64", "65+") in question.choices


def test_other_bands_in_another_year_are_no_overlap(folder):
    later = BY_AGE.replace({"age": {"0-14": "0-19", "15-44": "20-44"}}).assign(
        year=2021, cases=BY_AGE["cases"] // 2
    )
    study = load(folder, pd.concat([BY_AGE.assign(year=2020), later]))
    assert_true(study, TOTALS.assign(cases=TOTALS["cases"] + later.groupby("code")["cases"].sum().array))


@pytest.mark.parametrize(
    ("labels", "overlap"),
    [
        (["2015-2017", "2016-2018", "2018-2020"], True),
        (["2015 bis 2017", "2017 bis 2019", "2019 bis 2021"], True),
        (["2015-01-01/2016-06-30", "2016-01-01/2017-06-30", "2017-01-01/2018-06-30"], True),
        (["2015-2017", "2018-2020", "2021-2023"], False),
        (["2017/18", "2018/19", "2019/20"], False),
    ],
)
def test_rolling_windows_stop_but_seasons_do_not(folder, labels, overlap):
    table = TRUTH.groupby(["code", "year"], as_index=False)[["cases", "population"]].sum()
    table = table.assign(Zeitraum=np.array(labels)[table.pop("year") - 2017])
    if overlap:
        assert asked(folder, table).column == "Zeitraum"
    else:
        assert load(folder, table).areas["cases"].sum() == TRUTH["cases"].sum()


def test_a_year_beside_its_quarters_in_some_years_only(folder):
    quarters = BY_AGE.assign(year=2020, quarter=np.tile(["T1", "T2", "T3", "T4"], AREAS)).drop(columns="age")
    years = [TOTALS.assign(year=2020, quarter="Año"), TOTALS.assign(year=2019, quarter="Año", cases=1)]
    study = load(folder, pd.concat([quarters, *years]).drop(columns="population"), PEOPLE)
    assert_true(study, TOTALS.assign(cases=TOTALS["cases"] + 1))


def running(dates):
    table = BY_AGE.assign(fecha=np.tile(dates, AREAS))[["code", "fecha", "cases"]]
    return table.assign(cases=table.groupby("code")["cases"].cumsum())


def test_running_totals_are_asked_about_in_rows_and_in_columns(folder):
    table = running(["30/11/2020", "31/12/2020", "31/01/2021", "28/02/2021"])
    wide = table.pivot(index="code", columns="fecha", values="cases").reset_index()
    for rows, cases in ((table, "cases"), (wide, "*/202*")):
        assert asked(folder, rows, PEOPLE, cases=cases).setting == "cumulative"
        assert_true(load(folder, rows, PEOPLE, cases=cases, cumulative=True))
        study = load(folder, rows, PEOPLE, cases=cases, cumulative=True, over_time=True)
        assert study.periods["cases"].tolist() == BY_AGE["cases"].tolist()
    assert load(folder, table, PEOPLE, cumulative=False).areas["cases"].sum() == table["cases"].sum()


def test_a_steep_rise_over_years_is_not_taken_for_running_totals(folder):
    rng = np.random.default_rng(7)
    table = pd.DataFrame({"code": np.repeat(CODES, 4), "year": np.tile(range(2016, 2020), AREAS)})
    steep = table.assign(cases=rng.poisson(100 * 1.8 ** (table["year"] - 2016)))
    assert load(folder, steep, PEOPLE).areas["cases"].sum() == steep["cases"].sum()
    for mean in (3, 300):
        so_far = table.assign(cases=rng.poisson(mean, (AREAS, 4)).cumsum(axis=1).ravel())
        assert asked(folder, so_far, PEOPLE).setting == "cumulative"


def test_totals_for_the_year_to_date_start_again(folder):
    table = pd.concat(running([f"{year}-Q{quarter}" for quarter in (1, 2, 3, 4)]) for year in (2020, 2021))
    assert asked(folder, table, PEOPLE).setting == "cumulative"
    assert_true(load(folder, table, PEOPLE, cumulative=True), TOTALS.assign(cases=2 * TOTALS["cases"]))


@pytest.mark.parametrize("people", [True, False])
@pytest.mark.parametrize("duplicates", [None, "sum"])
def test_provinces_that_are_named_after_a_district(folder, people, duplicates):
    provinces = (
        TOTALS.groupby(TOTALS.index // 8)[["cases", "population"]]
        .sum()
        .assign(code=[CODES[2], "Nord", CODES[20]])
    )
    country = TOTALS[["cases", "population"]].sum().to_frame().T.assign(code="Pays")
    table = pd.concat([TOTALS.assign(kind="d"), provinces.assign(kind="p"), country.assign(kind="c")]).sample(
        frac=1, random_state=1
    )
    tables = [table] if people else [table.drop(columns="population"), PEOPLE]
    study = load(folder, *tables, table={"duplicates": duplicates})
    assert_true(study)
    assert study.stated_total == TOTALS["cases"].sum()


def test_a_larger_area_that_cannot_be_summed_is_not_added_unasked(folder):
    table = pd.concat([TOTALS.assign(kind="d"), TOTALS[4:5].assign(kind="p", cases=900, population=200_000)])
    question = asked(folder, table, table={"duplicates": "sum"})
    assert_true(load(folder, table, table={"where": {question.column: next(iter(question.choices))}}))


def test_an_area_beyond_the_map_is_a_loss_and_no_total(folder):
    study = load(folder, pd.concat([TOTALS, TOTALS[:1].assign(code="18001")]))
    assert lost(study) == {"Not in the boundaries": (1, TOTALS["cases"][0])} and study.stated_total is None


def test_a_total_that_the_rows_do_not_reach_is_told(folder):
    total = TOTALS["cases"].sum() + 7
    study = load(folder, pd.concat([TOTALS, pd.DataFrame({"code": ["Total"], "cases": [total]})]))
    assert study.stated_total == total and said(study.warnings, "is not the sum of its rows")


def test_a_dash_is_zero_only_when_the_total_or_the_user_says_so(folder):
    truth = TOTALS.assign(cases=TOTALS["cases"].mask(TOTALS.index < 2, 0).mask(TOTALS.index == 2, 1))
    dashed = truth.astype({"cases": object}).replace({"cases": {0: "–"}})

    def with_total(extra):
        return pd.concat(
            [dashed, pd.DataFrame({"code": ["Yhteensä"], "cases": [truth["cases"].sum() + extra]})]
        )

    assert_true(load(folder, with_total(0)), truth)
    assert asked(folder, with_total(4)).setting == asked(folder, dashed).setting == "dashes"
    assert_true(load(folder, dashed, dashes="zero"), truth)
    beside_zeros = dashed.assign(cases=dashed["cases"].mask(dashed.index == 5, 0))
    assert lost(load(folder, beside_zeros)) == {"Missing value": (2, 0)}


def test_measures_are_not_mixed_but_years_of_one_measure_are_averaged(folder):
    rng = np.random.default_rng(1)
    first = pd.DataFrame({"code": CODES, "an": 2020, "stare": "final", "v": rng.normal(20, 3, AREAS)})
    later = first.assign(an=2021, stare="provizoriu", v=first["v"] + rng.normal(0, 0.5, AREAS))
    study = load(folder, TOTALS, pd.concat([first, later]), covariates="v")
    np.testing.assert_allclose(study.covariates["v"], (first["v"] + later["v"]) / 2)
    for year in (2020, 2021):
        other = first.assign(an=year, stare="altceva", v=rng.normal(20, 3, AREAS))
        assert asked(folder, TOTALS, pd.concat([first, other]), covariates="v").column == "stare"
    rates = TOTALS.assign(cases=TOTALS["cases"] / 7.3, kind="taux")
    assert (
        asked(folder, pd.concat([TOTALS.assign(kind="nombre"), rates]), table={"duplicates": "sum"}).column
        == "kind"
    )
