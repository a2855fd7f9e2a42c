"""Weeks, dates and spans: how much time the counts cover, and when that may be said."""

import json
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from spatialvs_core.study import DataSettings, InputError, Question, TableSettings, load_study
from tests.support.layouts import AREAS, CODES, assert_balanced, load, write_areas
from tests.support.small_study import said

PEOPLE = pd.DataFrame({"code": CODES, "population": 1000.0 + 100 * np.arange(AREAS)})


@pytest.fixture
def folder(tmp_path):
    write_areas(tmp_path)
    return tmp_path


def series(**columns):
    """A row for each area in each of some periods, which one or more columns give."""
    table = pd.DataFrame({"code": CODES}).merge(pd.DataFrame(columns), how="cross")
    return table.assign(cases=np.random.default_rng(0).poisson(20, len(table)))


def cases_by_period(study):
    return study.periods.groupby("time")["cases"].sum().tolist()


def listing(days):
    return pd.DataFrame({"code": np.resize(CODES, len(days)), "onset": days})


def load_list(folder, days, **settings):
    return load(folder, listing(days), PEOPLE, table={"case_list": True}, cases=(), **settings)


@pytest.mark.parametrize(
    ("year", "calendar", "first_day"),
    [(2020, "iso", "2020-12-28"), (2025, "cdc", "2025-12-28"), (2014, "cdc", "2014-12-28")],
)
def test_a_week_53_tells_the_calendar(folder, year, calendar, first_day):
    table = series(year=[year] * 3 + [year + 1] * 2, week=[51, 52, 53, 1, 2])
    time = load(folder, table, PEOPLE, over_time=True).time
    assert (time.calendar, time.unit, time.labels[2], time.days) == (calendar, "week", first_day, (7,) * 5)


def test_years_and_weeks_written_with_a_decimal_point_are_weeks(folder):
    table = series(year=[2020.0] * 3 + [2021.0] * 2, week=[51.0, 52.0, 53.0, 1.0, 2.0])
    time = load(folder, table, PEOPLE, over_time=True, weeks="iso").time
    assert (time.unit, time.labels[2], time.days) == ("week", "2020-12-28", (7,) * 5)


def test_a_week_53_that_the_chosen_calendar_lacks_is_asked_about(folder):
    table = series(year=[2025] * 3 + [2026], week=[51, 52, 53, 1])
    with pytest.raises(Question, match="2025-W53") as asked:
        load(folder, table, PEOPLE, over_time=True, weeks="iso")
    assert list(asked.value.choices) == ["cdc"]


def test_a_series_with_52_weeks_in_every_year_has_no_gap(folder):
    table = series(year=np.repeat([2008, 2009, 2010], 52), week=np.tile(range(1, 53), 3))
    study = load(folder, table, PEOPLE, over_time=True)
    assert len(study.time) == 156 and min(study.time.days) == 7 and not said(study.warnings, "missing")


def test_a_seasons_weeks_without_years_keep_their_order(folder):
    study = load(folder, series(week=[50, 51, 52, 1, 2]), PEOPLE, over_time=True)
    assert study.time.labels == ("50", "51", "52", "1", "2") and study.time.span_years is None


def test_months_have_their_true_lengths(folder):
    study = load(folder, series(month=["2024-01", "2024-02", "2024-03", "2024-04"]), PEOPLE, over_time=True)
    expected = study.periods.groupby("time")["expected"].sum()
    assert study.time.days == (31, 29, 31, 30) and study.time.span_years == pytest.approx(121 / 366, abs=1e-6)
    np.testing.assert_allclose(expected / expected.sum(), np.array([31, 29, 31, 30]) / 121)


def test_days_counted_by_week_expect_less_of_a_part_of_one(folder):
    days = [str(date(2021, 1, 7) + timedelta(day)) for day in range(18)]  # From a Thursday.
    study = load(folder, series(day=days), PEOPLE, over_time=True, period_unit="week")
    assert study.time.days == (4, 7, 7) and said(study.warnings, 'only part of "2021-01-04"')


@pytest.mark.parametrize(
    ("column", "years"),
    [
        ("cases_2018_to_2022", 5),
        ("casos 2018 a 2022", 5),
        ("deaths2018-22", 5),
        ("Cases2022", 1),
        ("cases_5yr_2022", None),
        ("cumulative_2022", None),
        ("avg_annual_cases_2018_2022", None),
        ("cases", None),
    ],
)
def test_a_span_in_a_name_is_believed_only_when_it_is_plain(folder, column, years):
    table = series(one=[1]).rename(columns={"cases": column}).drop(columns="one")
    assert load(folder, table, PEOPLE, cases=column).time.span_years == years
    assert load(folder, table, PEOPLE, cases=column, span="2018-2022").time.span_years == 5


def test_years_five_apart_may_each_stand_for_five(folder):
    time = load(folder, series(year=[2005, 2010, 2015]), PEOPLE).time
    assert (time.span_years, time.likely_span) == (None, "2005 to 2015")


def test_a_last_year_that_is_far_short_gives_no_rate_a_year(folder):
    table = series(year=[2018, 2019, 2020])
    study = load(folder, table.assign(cases=table["cases"].where(table["year"] < 2020, 6)), PEOPLE)
    assert study.time.span_years is None and said(study.warnings, "2020 than in the steady years")


def test_a_list_states_its_span_only_if_it_fills_it(folder):
    every_day = pd.date_range("2020-01-02", "2021-12-30").strftime("%Y-%m-%d")
    assert load_list(folder, every_day).time.span_years == 2
    sparse = load_list(folder, every_day[45:-45]).time
    assert (sparse.span_years, sparse.likely_span) == (None, "2020 to 2021")
    assert load_list(folder, every_day[45:-45], span=sparse.likely_span).time.span_years == 2


def test_a_span_that_the_periods_contradict_is_refused(folder):
    with pytest.raises(InputError, match=r"covers 2017 to 2019.*--first-period"):
        load(folder, series(year=[2017, 2018, 2019]), PEOPLE, span="2018-2019")
    with pytest.raises(InputError, match="cannot be read as a span"):
        load(folder, series(year=[2017, 2018]), PEOPLE, span="lately")


@pytest.mark.parametrize("running", [False, True])
@pytest.mark.parametrize("over_time", [False, True])
def test_the_first_and_last_period_choose_the_cases(folder, over_time, running):
    table = series(year=range(2015, 2021))
    right = table[table["year"].between(2017, 2019)]
    table = table.assign(cases=table.groupby("code")["cases"].cumsum()) if running else table
    study = load(
        folder, table, PEOPLE, first_period=2017, last_period=2019, over_time=over_time, cumulative=running
    )
    assert study.areas["cases"].tolist() == right.groupby("code")["cases"].sum().tolist()
    assert (study.time.span, study.time.span_years) == ("2017 to 2019", 3)
    assert_balanced(study, table, PEOPLE)


def test_the_population_is_interpolated_between_censuses(folder):
    censuses = pd.concat(
        [PEOPLE.assign(year=90), PEOPLE.assign(year=99, population=1.9 * PEOPLE["population"])]
    )
    study = load(folder, series(year=range(1990, 2000)), censuses, over_time=True)
    people = study.periods.query("area == 0")["population"]
    np.testing.assert_allclose(people, np.linspace(1000, 1900, 10), rtol=2e-4)


def test_satscans_sample_has_the_growth_in_population_taken_out(shared_data):
    tables = [TableSettings(file=f"nm.{part}") for part in ("geo", "cas", "pop")]
    data = DataSettings(tables=tables, cases="cases", population="population", over_time=True)
    years = load_study(data, shared_data / "clusters").periods.groupby("time")[["cases", "expected"]].sum()
    slope = np.polyfit(years.index, np.log(years["cases"] / years["expected"]), 1)[0]
    assert len(years) == 19 and 0.003 < slope < 0.018


def test_a_changing_population_for_cases_of_no_known_time_is_asked_about(folder):
    cases = series(one=[1]).drop(columns="one")
    censuses = pd.concat(
        [PEOPLE.assign(year=1980), PEOPLE.assign(year=2020, population=2 * PEOPLE["population"])]
    )
    with pytest.raises(Question, match="Which is that of the cases"):
        load(folder, cases, censuses)
    assert load(folder, cases, censuses, span="2020").areas["population"][0] == 2000


@pytest.mark.parametrize(
    ("writer", "name", "form", "values", "labels"),
    [
        ("write_dta", "t.dta", "%tq", [244, 245], ("2021-Q1", "2021-Q2")),
        ("write_dta", "t.dta", "%tw", [3172, 3173], ("2021-01-04", "2021-01-11")),
        ("write_sav", "t.sav", "MOYR8", [13828838400, 13831516800], ("2021-01", "2021-02")),
        ("write_sav", "t.sav", "QYR8", [13828838400, 13836614400], ("2021-Q1", "2021-Q2")),
        ("write_xport", "t.xpt", "MONYY7.", [22281, 22312], ("2021-01", "2021-02")),
        ("write_xport", "t.xpt", "YYMMN6.", [22281, 22312], ("2021-01", "2021-02")),
    ],
)
def test_dates_whose_format_the_file_declares(folder, writer, name, form, values, labels):
    table = series(t=np.array(values, dtype=float)).merge(PEOPLE).rename(columns={"population": "pop"})
    getattr(pyreadstat, writer)(table, str(folder / name), variable_format={"t": form})
    data = DataSettings(
        areas="areas.geojson", tables=[{"file": name}], cases="cases", population="pop", over_time=True
    )
    assert load_study(data, folder).time.labels == labels


def test_arcgis_dates_in_milliseconds(folder):
    table = series(when=[1609459200000, 1612137600000, 1614556800000]).merge(PEOPLE)
    rows = [{"attributes": row} for row in table.to_dict("records")]
    (folder / "t.json").write_text(
        json.dumps({"fields": [{"name": "when", "type": "esriFieldTypeDate"}], "features": rows})
    )
    data = DataSettings(
        areas="areas.geojson",
        tables=[{"file": "t.json"}],
        cases="cases",
        population="population",
        over_time=True,
    )
    assert load_study(data, folder).time.labels == ("2021-01", "2021-02", "2021-03")


def test_dates_that_cannot_be_read_are_a_question_but_absent_ones_are_not(folder):
    days = ["2019-05-01", "2020-05-01", "2021-05-01"] * 20
    assert cases_by_period(load_list(folder, [*days, "", "unknown"], over_time=True)) == [20, 20, 20]
    with pytest.raises(Question, match="spring") as asked:
        load_list(folder, [*days, "spring", "spring"], over_time=True)
    study = load_list(folder, [*days, "spring", "spring"], over_time=True, accept=asked.value.accept[0])
    assert study.balance.set_index("line").at["without a date", "amount"] == 2


def test_an_empty_column_of_cases_is_named(folder):
    with pytest.raises(InputError, match=r"No area is left .* No value of cases"):
        load(folder, series(year=[2020, 2021]).assign(cases=np.nan), PEOPLE, over_time=True)
