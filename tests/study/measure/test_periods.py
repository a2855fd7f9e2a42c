"""Studies over time, the span of those that are summed, and groups."""

import numpy as np
import pandas as pd
import pytest

from spatialvs_core.settings import Settings
from spatialvs_core.study import InputError, Question, load_study, open_study, save_study, settings_from_flags
from tests.support.layouts import AREAS, CODES, YEARS, load, true_table, write_areas
from tests.support.small_study import lost, said

TRUTH = true_table(np.random.default_rng(2), 0.002)
LONG = TRUTH.groupby(["code", "year"], as_index=False)[["cases", "population"]].sum()
CASES, PEOPLE = LONG.drop(columns="population"), LONG.drop(columns="cases")
FIXED = PEOPLE[PEOPLE["year"] == 2018].drop(columns="year")
RAIN = CASES.drop(columns="cases").assign(rain=np.random.default_rng(3).normal(size=len(LONG)).round(4))


@pytest.fixture
def folder(tmp_path):
    write_areas(tmp_path)
    return tmp_path


def wide(table, column, stem, years=YEARS):
    return table.pivot(index="code", columns="year", values=column)[years].add_prefix(stem).reset_index()


def assert_long(study, rows=LONG):
    periods = study.periods
    assert study.areas["id"][periods["area"]].tolist() == rows["code"].tolist()
    assert periods["period"].tolist() == rows["year"].astype(str).tolist()
    assert periods["time"].tolist() == (rows["year"] - 2017).tolist()
    np.testing.assert_allclose(periods[["cases", "population"]], rows[["cases", "population"]])
    np.testing.assert_allclose(
        periods["expected"], rows["population"] * rows["cases"].sum() / rows["population"].sum()
    )
    np.testing.assert_allclose(np.exp(periods["offset"]), rows["population"])
    sums = periods.groupby("area").agg({"cases": "sum", "expected": "sum", "population": "mean"})
    np.testing.assert_allclose(study.analysed[sums.columns], sums)


def test_rows_columns_and_files_give_one_study(folder):
    assert_long(load(folder, LONG.sample(frac=1, random_state=0), over_time=True))
    assert_long(
        load(
            folder,
            *(rows.rename(columns={"year": "Vuosi"}) for _, rows in LONG.groupby("year")),
            over_time=True,
        )
    )
    early = wide(PEOPLE, "population", "POP", [2017, 2018]).assign(POP2016=5, POP2018=7)
    late = wide(PEOPLE, "population", "POP", [2018, 2019])
    study = load(
        folder, wide(CASES, "cases", "Cases"), late, early, cases="cases", population="POP", over_time=True
    )
    assert_long(study)
    assert (study.time.unit, study.time.span, study.time.span_years) == ("year", "2017 to 2019", 3)


def test_a_missing_period_is_missing_and_keeps_its_step(folder):
    rows = LONG[LONG["year"] != 2018].drop(5)
    study = load(folder, rows, over_time=True)
    assert_long(study, rows)
    assert study.time.labels == ("2017", "2018", "2019") and study.time.span_years == 2
    assert said(study.warnings, '"2018", which is missing') and study.losses.empty
    assert load(folder, CASES.drop(5), PEOPLE, over_time=True, absent="zero").periods["cases"][5] == 0


def test_a_period_that_cannot_be_used_is_accounted_for(folder):
    study = load(folder, LONG, RAIN.drop(4), covariates="rain", over_time=True)
    assert_long(study, LONG.drop(4))
    assert lost(study) == {"One period of an area": (1, LONG["cases"][4])}


def test_covariates_are_fixed_or_by_period(folder):
    fixed = FIXED.assign(height=np.arange(AREAS) ** 2 / 7, soil=["clay", "sand"] * (AREAS // 2))
    for rain in (RAIN, wide(RAIN, "rain", "rain_")):
        study = load(folder, CASES, fixed, rain, covariates=("rain", "height", "soil"), over_time=True)
        np.testing.assert_allclose(study.period_covariates["rain"], RAIN["rain"])
        np.testing.assert_allclose(study.covariates["rain"], RAIN.groupby("code")["rain"].mean())
        np.testing.assert_allclose(study.period_covariates["height"], fixed["height"].repeat(3))
        assert study.period_covariates["soil"].cat.codes.tolist() == [0, 0, 0, 1, 1, 1] * (AREAS // 2)
    save_study(study, folder / "saved")
    opened = open_study(folder / "saved")
    assert opened.periods.equals(study.periods) and opened.period_covariates.equals(study.period_covariates)
    assert (opened.time.labels, opened.time.span, opened.time.span_years) == (
        study.time.labels,
        study.time.span,
        3,
    )


def test_only_the_years_of_the_cases_count(folder):
    study = load(folder, CASES, PEOPLE, RAIN, table={"where": {"year": 2019}}, covariates="rain")
    assert study.areas["population"].tolist() == PEOPLE["population"][2::3].tolist()
    assert study.covariates["rain"].tolist() == RAIN["rain"][2::3].tolist() and study.time.span == "2019"


def test_the_one_year_of_the_cases_is_found_under_any_name(folder):
    one = CASES[CASES["year"] == 2017].rename(columns={"year": "Rok"})
    listing = one.loc[one.index.repeat(one["cases"]), ["code", "Rok"]]
    for study in (
        load(folder, one, PEOPLE),
        load(folder, listing, PEOPLE, table={"case_list": True}, cases=()),
    ):
        assert study.areas["population"].tolist() == PEOPLE["population"][::3].tolist()


def test_the_nearest_population_stands_in_with_a_warning(folder):
    study = load(folder, CASES, PEOPLE.drop(2), over_time=True)
    assert study.periods["population"][2] == PEOPLE["population"][1] and said(study.warnings, CODES[0])


def test_strata_over_time_share_their_rates(folder):
    table = TRUTH.replace({"age": {0: "0-14", 1: "15-44", 2: "45-64", 3: "65+"}})
    groups = TRUTH.groupby(["sex", "age"])
    expected = TRUTH["population"] * groups["cases"].transform("sum") / groups["population"].transform("sum")
    found = load(folder, table, over_time=True).periods["expected"]
    np.testing.assert_allclose(found, expected.groupby([TRUTH["code"], TRUTH["year"]]).sum())


@pytest.mark.parametrize(("unit", "code"), [(None, "Y"), ("quarter", "Q"), ("month", "M")])
def test_a_case_list_by_its_dates(folder, unit, code):
    rng = np.random.default_rng(4)
    days = pd.Timestamp("2017-01-01") + pd.to_timedelta(rng.integers(0, 1095, 500), "D")
    rows = pd.DataFrame({"code": rng.choice(CODES, 500), "onset": days.strftime("%d/%m/%Y")})
    listing = pd.concat([rows, pd.DataFrame({"code": CODES[:2], "onset": ["", "unknown"]})])
    study = load(
        folder, listing, PEOPLE, table={"case_list": True}, cases=(), over_time=True, period_unit=unit
    )
    counts = pd.crosstab(rows["code"], days.to_period(code))
    assert study.periods["cases"].tolist() == counts.to_numpy().ravel().tolist()
    assert study.periods["population"].tolist() == PEOPLE["population"].repeat(counts.shape[1] // 3).tolist()
    assert study.time.unit == (unit or "year") and lost(study) == {"No date or period": (2, 2)}


def test_dates_that_read_both_ways_and_a_year_cut_short(folder):
    rows = pd.DataFrame({"code": CODES[:4], "date": ["1/2/2018", "11/12/2018", "5/6/2019", "2/3/2020"]})
    settings = {"table": {"case_list": True}, "cases": (), "over_time": True}
    with pytest.raises(Question, match="--date-order"):
        load(folder, rows, FIXED, **settings)
    assert said(load(folder, rows, FIXED, **settings, date_order="day-first").warnings, 'only part of "2020"')


def test_years_and_months_in_two_columns(folder):
    table = pd.concat(
        CASES.assign(month=month, cases=(CASES["cases"] + 3 * month) % 7) for month in range(1, 13)
    )
    assert load(folder, table, PEOPLE, over_time=True).time.labels[11:13] == ("2017-12", "2018-01")
    study = load(folder, table, PEOPLE, over_time=True, period_unit="year")
    assert study.periods["cases"].tolist() == table.groupby(["code", "year"])["cases"].sum().tolist()


def test_one_period_is_refused_over_time(folder):
    with pytest.raises(InputError, match="two periods or more"):
        load(folder, LONG[LONG["year"] == 2017], over_time=True)


def test_groups_and_areas_left_out_by_the_user(folder):
    table = LONG.assign(lab=np.repeat(["North", "south", "SOUTH", ""], len(LONG) // 4))
    study = load(folder, table, group="lab", leave_out=CODES[0])
    assert study.analysed["group"].tolist() == ["North"] * 5 + ["south"] * 12
    assert {reason: count for reason, (count, _) in lost(study).items()} == {
        "Left out by the user": 1,
        "Missing value": 6,
    }
    with pytest.raises(InputError, match='No area has the id "7"'):
        load(folder, table, leave_out="7")


def test_cdc_counts_with_the_census_populations_as_published(shared_data):
    names = (
        "ld-case-counts-cty-2001-2023",
        "intercensal-pop-est-2000-2010",
        "co-est2019-alldata",
        "co-est2023-alldata",
    )
    tables = [shared_data / "years" / f"{name}.csv" for name in names]
    flags = {"cases": "Cases", "population": "POPESTIMATE", "group": "stname", "over_time": True}
    data, files = settings_from_flags(
        areas=shared_data / "studies/counties-10m.json", layer="counties", tables=tables, **flags
    )
    study = load_study(Settings.from_toml(Settings(data=data).to_toml()).data, files)
    published = pd.read_csv(tables[0], encoding="cp1252").iloc[:, 5:].sum(axis=None)
    assert study.periods["cases"].sum() + study.losses["cases"].sum() == published
    ours = study.periods.assign(
        GEOID=study.areas["id"][study.periods["area"]].astype(int).array, year=study.periods["time"] + 2001
    )
    both = pd.read_csv(shared_data / "years/virginia_county_lyme.csv").merge(ours, on=["GEOID", "year"])
    both = both[~both["GEOID"].isin([51005, 51019])]  # There, each holds a former city too.
    assert len(both) == 131 * 23 and (both["cases_x"] == both["cases_y"]).all()
    assert np.isclose(both["population_x"], both["population_y"]).mean() > 0.99
