"""Forecasts, their backtest and alerts, from files to tables and sentences."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import spatialvs_core
from spatialvs_core import analysis
from spatialvs_core.cli import app
from spatialvs_core.forecasts.inputs import series_of
from spatialvs_core.forecasts.running import look_ahead
from spatialvs_core.results import open_results, save_results
from spatialvs_core.results.content.forecasts.track_record import record_of, record_sentences
from spatialvs_core.results.content.topics import topic_of
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render import exports
from spatialvs_core.settings import Settings
from spatialvs_core.study import InputError, load_study, settings_from_flags
from tests.support.layouts import CODES, write_areas
from tests.support.weeks import monday, seasonal_table

WEEKS = 118
TABLE = seasonal_table(WEEKS)
LAST = TABLE["step"] == WEEKS - 1
STRUCK = CODES[8]
OUTBREAK = TABLE.assign(cases=TABLE["cases"] + 90 * (LAST & (TABLE["code"] == STRUCK)))
ROLES = {"cases": "cases", "population": "population", "period": "date"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("weeks")
    write_areas(path)
    return path


def loaded(folder, table, settings=None, **flags):
    table.drop(columns="step").to_csv(folder / "cases.csv", index=False)
    flags = ROLES | {"over_time": True} | flags
    data, files = settings_from_flags(areas=folder / "areas.geojson", tables=[folder / "cases.csv"], **flags)
    return load_study(data, files), Settings(data=data, **{"forecast": 1, "backtest": 0} | (settings or {}))


def outlook(folder, table, settings=None, **flags):
    return look_ahead(*loaded(folder, table, settings, **flags))


@pytest.fixture(scope="module")
def results(folder):
    asked = {"forecast": 3, "backtest": 20, "places": {"Two": CODES[:2]}}
    flags = {"lags": ["rain=1,2"], "covariates": "rain", "landmarks_column": "district"}
    return analysis.analyse(*loaded(folder, OUTBREAK, asked, **flags))


@pytest.fixture(scope="module")
def shown(results):
    return release(results)


def table_of(shown, name):
    return exports.EXPORTS[f"{name}.csv"].table(shown)


def test_the_files_have_their_columns_and_a_row_for_each_area_and_period(shown):
    forecast, backtest, alerts = (table_of(shown, name) for name in ("forecast", "backtest", "alerts"))
    assert list(forecast) == ["id", "period", "horizon", "mean", "median", "lower", "upper"]
    assert list(backtest) == [
        "id",
        "period",
        "horizon",
        "cases",
        "mean",
        "lower",
        "upper",
        "log_score",
        "rps",
    ]
    assert list(alerts) == ["id", "period", "cases", "expected", "upper", "p_value", "alert"]
    assert forecast.groupby(["horizon", "period"]).size().to_dict() == {
        (ahead, monday(WEEKS - 1 + ahead)): len(CODES) for ahead in (1, 2, 3)
    }
    assert ((forecast["lower"] <= forecast["median"]) & (forecast["median"] < forecast["upper"])).all()
    assert backtest["period"].is_monotonic_increasing
    assert (backtest.groupby("horizon").size() / len(CODES)).tolist() == [20, 19, 18]
    counted = backtest.merge(OUTBREAK, left_on=["id", "period"], right_on=["code", "date"])
    assert len(counted) == len(backtest) and (counted["cases_x"] == counted["cases_y"]).all()
    assert 0.93 < backtest["cases"].between(backtest["lower"], backtest["upper"]).mean() < 0.995


def test_the_outbreak_is_the_one_alert_and_is_told_with_its_size(shown):
    alerts = table_of(shown, "alerts").set_index("id")
    assert alerts.index[alerts["alert"]].tolist() == [STRUCK]
    cases, expected = alerts.loc[STRUCK, ["cases", "expected"]]
    assert cases - expected == pytest.approx(90, abs=15)
    first = topic_of(shown, "unusual").sentences[0]
    assert (
        f"1 of {len(CODES)} " in first and f"({cases:.0f} cases, about {cases - expected:.0f} more)" in first
    )
    assert json.loads(exports.EXPORTS["summary.json"].build(shown))["forecast"]["alerts"] == [STRUCK]
    assert "If an outbreak goes on" in topic_of(shown, "next").sentences[2]


def test_a_winter_peak_is_no_alert(shown):
    past = shown.outlook.backtest.query("rule == 'model' and horizon == 1 and time < time.max()")
    totals = past.groupby("time")["cases"].sum()
    assert totals.iloc[-3:].mean() > 3 * totals.iloc[:3].mean()
    assert past.groupby("time")["alert"].any().sum() <= 2


def test_totals_add_up_and_allow_for_what_areas_share(shown):
    table = table_of(shown, "forecast_places").query("horizon == 3").set_index(["level", "id"])
    areas, whole = table.loc["area"], table.loc[("whole", "whole")]
    assert (
        whole["mean"]
        == pytest.approx(areas["mean"].sum())
        == pytest.approx(table.loc["larger", "mean"].sum())
    )
    assert table.loc[("chosen", "Two"), "mean"] == pytest.approx(areas.loc[CODES[:2], "mean"].sum())
    widths = areas["upper"] - areas["lower"]
    assert 1.2 * np.hypot.reduce(widths) < whole["upper"] - whole["lower"] < widths.sum()
    assert (table.filter(like="q0").diff(axis=1).fillna(0) >= 0).all(axis=None)
    assert table["q0.975"].equals(table["upper"])


def test_a_covariate_is_used_only_as_far_as_it_is_known_and_the_reader_is_told(shown):
    used = json.loads(exports.EXPORTS["summary.json"].build(shown))["forecast"]["covariates"]
    assert used == [["rain_lag2"], ["rain_lag2"], []]
    assert 'The forecast does not use "rain", whose coming values are not known.' in shown.notes[0]


def test_a_lag_whose_latest_value_is_missing_is_not_filled_in(folder):
    table = TABLE.assign(rain=TABLE["rain"].mask(LAST & (TABLE["code"] == STRUCK)))
    study, settings = loaded(folder, table, {"forecast": 3}, lags=["rain=1,3"])
    assert series_of(study, settings).lags.tolist() == [0, 2]


def test_the_record_says_when_the_forecast_is_better_and_when_it_is_not(shown):
    assert record_of(shown).query("horizon == 1")["verdict"].tolist() == ["", "better", "better"]
    assert "it was better than repeating the latest count and than the usual" in record_sentences(shown)[0]
    past = shown.outlook.backtest
    model = past["rule"] == "model"
    worse = past.assign(
        log_score=past["log_score"] + 2 * model, upper=past["upper"].mask(model, past["median"])
    )
    said = record_sentences(replace(shown, outlook=replace(shown.outlook, backtest=worse)))
    assert "it was no better than repeating the latest count or the usual" in said[0]
    assert said[0].endswith("so take them as too narrow.")
    assert said[1] == "At 2 and 3 weeks ahead it was no better than a simple rule."
    untested = replace(shown, outlook=replace(shown.outlook, backtest=past.iloc[:0]))
    assert "has not been tried" in record_sentences(untested)[0]
    assert "backtest.csv" not in exports.exports_of(untested)


def test_the_backtest_is_what_a_run_at_that_time_would_have_said(folder, results):
    """So neither the parameters, nor the selection, nor the covariates' scale can have seen later weeks."""
    flags = {"lags": ["rain=1,2"], "covariates": "rain", "landmarks_column": "district"}
    then = outlook(folder, TABLE[TABLE["step"] <= WEEKS - 20], **flags).latest
    first = results.outlook.backtest.query("rule == 'model' and time == time.min()")
    assert first["mean"].tolist() == pytest.approx(then["expected"].tolist(), rel=1e-9)


def test_standardised_counts_bring_no_later_rates_into_the_backtest(folder):
    def scores(late_factor):
        young, old = (TABLE.query("step < 30").assign(age=age) for age in ("0-39", "40+"))
        old = old.assign(population=old["population"].to_numpy()[::-1] // 7 + 100)
        old = old.assign(cases=old["cases"].mask(old["step"] >= 27, late_factor * old["cases"]))
        table = pd.concat([young, old]).drop(columns=["rain", "district"])
        return outlook(folder, table, {"backtest": 6}).backtest.query("time < 27")

    pd.testing.assert_frame_equal(scores(1), scores(9))


def test_months_of_unequal_length_are_forecast_by_their_days(folder):
    months = pd.period_range("2015-02", periods=60, freq="M")
    table = pd.MultiIndex.from_product([months, CODES], names=["month", "code"]).to_frame(index=False)
    table = table.assign(step=0, population=1e6, cases=1_000 * table["month"].dt.days_in_month)
    found = outlook(folder, table, {"forecast": 2}, period="month")
    assert [found.predictive(it).mean.mean() for it in (1, 2)] == pytest.approx([29_000, 31_000], rel=0.01)


def test_a_slow_rise_is_no_alert_but_is_above_the_usual_level(folder):
    rise = 3 * (TABLE["step"] - WEEKS + 30).clip(lower=0) * (TABLE["code"] == STRUCK)
    latest = outlook(
        folder, TABLE.assign(cases=TABLE["cases"] + np.random.default_rng(0).poisson(rise))
    ).latest
    assert not latest["alert"].any() and latest.loc[latest["above_usual"], "area"].tolist() == [8]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (
            TABLE.assign(cases=TABLE["cases"].mask(LAST, TABLE["cases"] // 3)),
            "may be incomplete: in the whole study",
        ),
        (TABLE[~(LAST & (TABLE["code"] == STRUCK))], 'has no count for 1 area: "Butler County"'),
        (
            TABLE.assign(cases=(5 * TABLE["cases"] + 20).mask(LAST & (TABLE["code"] == STRUCK), 0)),
            'may be incomplete: in "Butler County"',
        ),
    ],
)
def test_a_latest_period_that_looks_incomplete_gets_a_warning(folder, table, words):
    found = outlook(folder, table)
    (notice,) = found.notices
    assert notice.severity == "warning" and words in notice.text
    assert len(found.predictive(1).mean) == len(CODES)


def test_a_complete_one_gets_none(shown):
    assert not [notice for notice in shown.outlook.notices if notice.severity == "warning"]


@pytest.mark.parametrize(
    ("table", "settings", "flags", "words"),
    [
        (TABLE.query("step < 9"), {}, {}, "too short for a forecast: it has counts for 9 weeks.*at least 12"),
        (TABLE.query("step < 20"), {"backtest": 15}, {}, "Test at most 8 "),
        (TABLE.query("step < 20"), {"forecast": 11}, {}, "Forecast at most 10 "),
        (TABLE.query("step < 90 or step > 114"), {}, {}, "too many gaps.*the last 12 weeks"),
        (TABLE.query("step % 5 < 2 or step > 108"), {}, {}, "too many gaps.*all 118 weeks"),
        (TABLE.assign(cases=LAST * 5), {}, {"cumulative": False}, "too few cases to forecast from"),
        (TABLE, {}, {"over_time": False}, "summed over time.*--over-time"),
    ],
)
def test_a_series_that_cannot_be_forecast_is_refused_before_any_fit(folder, table, settings, flags, words):
    with pytest.raises(InputError, match=words):
        analysis.check(*loaded(folder, table.drop(columns="rain"), settings, **flags))


def test_a_gap_in_the_past_is_bridged(folder):
    found = outlook(folder, TABLE.query("step < 108 or step > 110"), {"backtest": 12, "forecast": 2})
    tested = found.backtest.query("rule == 'model' and horizon == 1")
    assert tested["time"].nunique() == 9 and np.isfinite(tested["log_score"]).all()


def test_stored_results_show_the_same(results, shown, tmp_path):
    save_results(results, tmp_path / "run")
    opened = release(open_results(tmp_path / "run"))
    for name in ("forecast_places.csv", "alerts.csv", "backtest.csv", "summary.json", "brief.html"):
        assert exports.EXPORTS[name].build(opened) == exports.EXPORTS[name].build(shown)


@pytest.mark.parametrize("exact", [False, True])
def test_twins_under_protection_have_the_same_forecasts_and_alerts(tmp_path, monkeypatch, exact):
    table, published = seasonal_table(30, mean=3.0).drop(columns="step"), []
    small = table["cases"].between(1, 4)
    for name, cases in (("a", table["cases"]), ("b", table["cases"].mask(small, 5 - table["cases"]))):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        write_areas(tmp_path / name)
        table.assign(cases=cases).to_csv("cases.csv", index=False)
        words = (
            "fit --areas areas.geojson --table cases.csv --cases cases --population population --period date"
        )
        words += (
            " --lags rain=2 --landmarks-column district --question unusual --forecast 2 --suppress-below 5"
        )
        outcome = CliRunner().invoke(app, [*words.split(), "--out", "out", *["--exact-effects"] * exact])
        assert outcome.exit_code == 0, outcome.output or outcome.exception
        published.append({path.name: path.read_bytes() for path in (tmp_path / name / "out").iterdir()})
    same = {name for name, content in published[0].items() if content == published[1][name]}
    assert {
        "alerts.csv",
        "forecast.csv",
        "forecast_places.csv",
        "backtest.csv",
        "backtest_summary.csv",
    } <= same
    assert (same == published[0].keys()) != exact
    backtest = pd.read_csv("out/backtest.csv")
    assert backtest["cases"].isna().mean() > 0.2 and not backtest["cases"].between(1, 4).any()


def test_a_question_alone_asks_for_a_forecast_that_suits_the_periods(folder, tmp_path):
    table = TABLE.query("step < 24").drop(columns=["step", "rain", "district"])
    found = spatialvs_core.analyse(folder / "areas.geojson", [table], **ROLES, question="next")
    assert found.answer.startswith(f"What comes next?\nIn the week of {monday(24)}, expect about")
    assert (
        found.tables["forecast"]["horizon"].max() == 4 and found.tables["backtest"]["period"].nunique() == 8
    )
    found.forecast_plot(STRUCK).save(tmp_path / "fan.svg")
    assert "and the forecast" in (tmp_path / "fan.svg").read_text()
    with pytest.raises(InputError, match="no place"):
        found.forecast_plot("nowhere")


def test_berlins_last_year_is_forecast_better_than_by_hhh4(shared_data):
    """hhh4 with seasons, neighbours and random effects scores 1.88 and 1.58; see docs/validation.md."""
    from benchmarks.series import SERIES

    scores = look_ahead(*SERIES["berlin"].load(shared_data)).backtest.query("rule == 'model'")
    assert len(scores) == 52 * 12 and scores["log_score"].mean() < 1.87 and scores["rps"].mean() < 1.57
    assert scores["cases"].between(scores["lower"], scores["upper"]).mean() > 0.92
