"""Covariates that act with a delay."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

import spatialvs_core
from spatialvs_core.settings import Settings
from spatialvs_core.study import (
    DataSettings,
    InputError,
    load_study,
    open_study,
    save_study,
    settings_from_flags,
)
from spatialvs_core.study.protection.masking import mask
from tests.support.layouts import AREAS, CODES, assert_balanced, load, write_areas
from tests.support.small_study import said
from tests.support.weeks import RAIN_EFFECT, by_week, monday, weekly_table

WEEKS = weekly_table()
TABLE = WEEKS[["code", "year", "week", "cases", "population", "rain"]]
CASES, WEATHER = WEEKS[["code", "date", "cases", "population"]], WEEKS[["code", "date", "rain"]]
RAIN = WEEKS["rain"].to_numpy().reshape(-1, AREAS)


@pytest.fixture
def folder(tmp_path):
    write_areas(tmp_path)
    return tmp_path


def grid(study, name):
    return by_week(study, name).unstack().to_numpy()


def test_lags_go_by_the_calendar_and_the_lost_weeks_are_accounted_for(folder):
    study = load(folder, TABLE.sample(frac=1, random_state=0), lags={"rain": "1,3"})
    assert list(study.covariates) == ["rain_lag1", "rain_lag3"]
    assert study.labels == {"rain_lag1": "rain, 1 week before", "rain_lag3": "rain, 3 weeks before"}
    np.testing.assert_allclose(grid(study, "rain_lag1"), RAIN[2:-1])
    np.testing.assert_allclose(grid(study, "rain_lag3"), RAIN[:-3])
    lines = study.balance.query("measure == 'cases'").set_index("line")["amount"]
    assert lines["left out: no earlier value for a lag"] == WEEKS.query("step < 3")["cases"].sum()
    assert_balanced(study, TABLE)
    assert said(study.notes, "Left out at the start: 3 weeks")
    assert (len(study.time), study.time.span) == (9, f"{monday(3)} to 2021-01-24")
    assert [study.time.labels[time] for time in study.periods["time"]] == study.periods["period"].tolist()
    assert study.warnings == []


def test_the_coming_values_are_known_as_far_as_each_lag_and_are_stored(folder):
    save_study(load(folder, TABLE, lags={"rain": [1, 2]}, leave_out=CODES[0]), folder / "kept")
    study = open_study(folder / "kept")
    assert study.lags == {"rain_lag1": 1, "rain_lag2": 2}
    ahead = study.covariates_ahead.set_index(["time", "area"]).unstack()
    assert (ahead.index.tolist(), ahead["rain_lag1"].columns.tolist()) == ([10, 11], list(range(1, AREAS)))
    np.testing.assert_allclose(ahead["rain_lag2"], RAIN[-2:, 1:])
    np.testing.assert_allclose(ahead["rain_lag1"], [RAIN[-1, 1:], [np.nan] * (AREAS - 1)])


@pytest.mark.parametrize(
    ("tables", "settings"),
    [
        ([TABLE.assign(cases=TABLE["cases"].mask(WEEKS["step"] < 2))], {}),
        ([CASES[WEEKS["step"] >= 2], WEATHER], {}),
        ([TABLE], {"first_period": monday(2)}),
        (
            [
                CASES[WEEKS["step"] >= 2],
                WEATHER.pivot(index="code", columns="date", values="rain").add_prefix("rain ").reset_index(),
            ],
            {},
        ),
    ],
)
def test_values_from_before_the_cases_are_used(folder, tables, settings):
    study = load(folder, *tables, lags={"rain": "0-2"}, **settings)
    assert (study.time.labels[0], list(study.covariates)) == (monday(2), ["rain", "rain_lag1", "rain_lag2"])
    np.testing.assert_allclose(grid(study, "rain_lag2"), RAIN[:-2])
    assert study.warnings == []
    assert not any("rain" in note and "were not used" in note for note in study.notes)


def test_a_week_without_cases_still_gives_its_rain_and_one_without_rain_is_not_filled_in(folder):
    study = load(folder, CASES[WEEKS["step"] != 4], WEATHER[WEEKS["step"] != 7], lags={"rain": 1})
    np.testing.assert_allclose(grid(study, "rain_lag1"), RAIN[[0, 1, 2, 4, 5, 6, 8, 9, 10]])
    assert said(study.notes, f'up to 1 week, such as "{monday(8)}"')


def test_a_skipped_week_53_and_numbered_weeks(folder):
    study = load(folder, TABLE[TABLE["week"] != 53], lags={"rain": 1}, first_period="2021-W01")
    np.testing.assert_allclose(grid(study, "rain_lag1"), RAIN[[7, 9, 10]])
    numbered = WEEKS.assign(week=WEEKS["step"] + 1).query("step < 9")[
        ["code", "week", "cases", "population", "rain"]
    ]
    study = load(folder, numbered[::-1], lags={"rain": 2}, first_period="3")
    np.testing.assert_allclose(grid(study, "rain_lag2"), RAIN[:7])


def test_days_are_averaged_but_two_do_not_stand_for_a_week(folder):
    days = pd.date_range("2020-10-31", periods=86)
    daily = pd.MultiIndex.from_product([CODES, days], names=["code", "date"]).to_frame(index=False)
    study = load(folder, CASES, daily.assign(rain=np.tile(np.arange(86.0), AREAS)), lags={"rain": 1})
    np.testing.assert_allclose(grid(study, "rain_lag1")[:, 0], 5 + 7 * np.arange(11))


@pytest.mark.parametrize(
    ("tables", "lags", "words"),
    [
        ([TABLE], {"population": 1}, "does not change over time"),
        ([TABLE], {"rain": 11}, "A lag of 11 weeks is too long"),
        ([TABLE], {"cases": 1}, "holds the cases, which cannot be lagged"),
        (
            [TABLE.assign(burden=(1e5 * TABLE["cases"] / TABLE["population"]).round(1))],
            {"burden": 1},
            "made from them",
        ),
        ([TABLE.assign(sky=np.where(TABLE["rain"] > 0, "wet", "dry"))], {"sky": 1}, "holds categories"),
        (
            [CASES, WEEKS.groupby(["code", "year"], as_index=False)["rain"].mean()],
            {"rain": 1},
            "longer periods than",
        ),
        (
            [
                WEEKS.query("step < 4").assign(period=lambda it: it["step"].map("abcd".__getitem__))[
                    ["code", "period", "cases", "population", "rain"]
                ]
            ],
            {"rain": 1},
            "not evenly spaced",
        ),
    ],
)
def test_impossible_lags_are_refused(folder, tables, lags, words):
    with pytest.raises(InputError, match=words):
        load(folder, *tables, lags=lags)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"lags": {"rain": [-1]}}, "cannot be negative"),
        ({"lags": {"rain": "3-1"}}, "whole numbers"),
        ({"lags": {"rain": 1.5}}, "whole numbers"),
        ({"lags": {"rain": 1}, "over_time": False}, "need a study over time"),
        ({"lags": {"rain": 1}, "covariates": "rain_lag1"}, "both a column and a lag"),
    ],
)
def test_impossible_settings_are_refused(settings, words):
    with pytest.raises(ValidationError, match=words):
        DataSettings(**settings)


def test_a_rough_copy_of_the_cases_is_refused_under_protection(folder):
    table = weekly_table(mean=30.0)[TABLE.columns]
    table["cases"] = (table["cases"] * np.random.default_rng(1).lognormal(0, 1, len(table))).round()
    table["visits"] = table["cases"] * np.random.default_rng(2).lognormal(0, 0.25, len(table))
    study = load(folder, table, lags={"visits": 1})
    with pytest.raises(InputError, match="could give withheld counts away"):
        mask(study, DataSettings(lags={"visits": 1}), 5)


def test_alike_lags_are_explained_and_not_warned_of(folder):
    study = load(folder, TABLE.assign(rain=WEEKS["step"] + TABLE["rain"] / 10), lags={"rain": "1-2"})
    assert said(study.notes, 'Neighbouring lags of "rain"')
    assert study.warnings == []


def test_flags_and_the_file_of_settings(folder):
    data, _ = settings_from_flags(
        areas=folder / "areas.geojson", lags=["a=1-3", "b=0,2", "a=6"], covariates="c,a"
    )
    assert data.over_time
    assert data.candidates == ("c", "a", "a_lag1", "a_lag2", "a_lag3", "a_lag6", "b", "b_lag2")
    assert Settings.from_toml(Settings(data=data).to_toml()).data == data
    with pytest.raises(InputError, match="such as tmin=1,2,3"):
        settings_from_flags(areas=folder / "areas.geojson", lags="a")


def test_selection_finds_the_true_lag(folder):
    results = spatialvs_core.analyse(
        folder / "areas.geojson", TABLE, cases="cases", population="population", lags={"rain": [1, 2, 3]}
    )
    estimates = results.tables["coefficients"].set_index("term")["estimate"]
    assert estimates[["rain_lag1", "rain_lag2", "rain_lag3"]].tolist() == pytest.approx(
        [0, RAIN_EFFECT * RAIN[1:-2].std(), 0], abs=0.05
    )
    assert "2 weeks before" in results.answer


@pytest.mark.parametrize(
    ("name", "flags", "periods", "warnings"),
    [
        ("berlin_rotavirus", {"cases": "cases", "over_time": True}, 364, []),
        ("brazil_dengue", {"cases": "dengue_cases", "lags": ["tmin=1-3", "pdsi=1-6"]}, 228, []),
        ("south_german_influenza", {"cases": "cases", "over_time": True}, 416, ["no-scale"]),
    ],
)
def test_real_series_need_no_answer_and_raise_no_false_warning(shared_data, name, flags, periods, warnings):
    path = shared_data / "weeks" / name
    given = {
        "areas": path.with_suffix(".gpkg"),
        "tables": [path.with_suffix(".csv")],
        "population": "population",
    }
    study = load_study(*settings_from_flags(**given, **flags))
    assert (len(study.time), len(study.periods)) == (periods, periods * len(study.areas))
    assert [notice.code for notice in study.notices if notice.severity != "note"] == warnings
