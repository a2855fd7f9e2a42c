"""What is said, drawn and written of a study with seasons."""

import io
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from spatialvs_core.analysis import analyse
from spatialvs_core.results.content import charts, map_catalogue, tables
from spatialvs_core.results.content.narrative.trends import time_sentences
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render.exports import exports_of
from spatialvs_core.results.storage import open_results, save_results
from spatialvs_core.settings import Settings
from spatialvs_core.study.time_axis import TimeAxis
from tests.support.studies import settings_with, with_period_cases, yearly_study


def monthly_study(months=78, height=1.0, rate=0.01):
    """Eight areas from July 2015, whose rate peaks in February and rises by 20% a year."""
    study, starts = yearly_study(side=3, years=months), pd.date_range("2015-07-01", periods=months, freq="MS")
    labels, time = tuple(starts.strftime("%Y-%m")), study.periods["time"]
    study = replace(
        study,
        areas=study.areas.assign(group=""),
        periods=study.periods.assign(period=np.array(labels)[time]),
        time=TimeAxis(labels, "month", starts=tuple(starts.strftime("%Y-%m-%d"))),
    )
    logs = height * np.cos(2 * np.pi * (time - 7) / 12) + np.log(1.2) * time / 12
    cases = np.random.default_rng(0).poisson(study.periods["population"] * rate * np.exp(logs))
    return with_period_cases(study, cases.astype(float))


def sentences(study, **model):
    shown = release(analyse(study, settings_with(**model)))
    return time_sentences(shown, shown.regions[0])


@pytest.fixture(scope="module")
def results():
    return analyse(monthly_study(), settings_with(recent=45))


def test_sentences_and_maps_speak_of_whole_years_and_files_of_periods(results):
    shown = release(results)
    overall, *_, season = time_sentences(shown, shown.regions[0])
    assert re.match(
        r"Overall the rate rose by 20% a year over 2016-01 to 2021-12 .* in the last 4 years", overall
    )
    assert re.match(
        r"In a typical year the rate peaks in February, at 2\.[12] times the yearly average", season
    )
    maps = map_catalogue.maps(shown)
    assert maps["trend"].unit == "Change in the rate from one year to the next, 2016-01 to 2021-12"
    assert maps["recent-trend"].unit.endswith("2018-01 to 2021-12")
    assert re.match(r"\+(19|20|21)", map_catalogue.layers(shown, maps["trend"])[0].texts[1])
    assert tables.areas(shown)["trend"].to_numpy() == pytest.approx(1.2 ** (1 / 12), abs=0.002)
    assert tables.summary(shown)["regions"][0]["recent_periods"] == 48


def test_the_curve_is_stored_drawn_and_written(results, tmp_path):
    save_results(results, tmp_path / "run")
    shown = release(open_results(tmp_path / "run"))
    files = {name: export.build(shown) for name, export in exports_of(shown).items()}
    table = pd.read_csv(io.BytesIO(files["seasons.csv"]))
    truth = np.exp(np.cos(2 * np.pi * (np.arange(12) - 1) / 12))
    assert list(table) == ["region", "time_of_year", "name", "rate_ratio", "lower", "upper"]
    assert table["rate_ratio"].to_numpy() == pytest.approx(truth / truth.mean(), rel=0.05)
    assert table.loc[0, ["time_of_year", "name"]].tolist() == [1, "January"]
    assert "seasons" in charts.ratio_charts(shown, shown.regions[0]) and b"The season" in files["report.html"]


def test_the_usual_peak_is_no_cluster():
    study = monthly_study(48)
    level = study.periods["population"] * 0.01 * np.exp(np.cos(2 * np.pi * study.periods["time"] / 12))
    study = with_period_cases(study, np.random.default_rng(0).poisson(level).astype(float))
    found = analyse(study, settings_with().but(clusters=True, cluster_replicates=99))
    assert found.clusters["p_value"].min() > 0.05


def test_no_peak_is_named_in_a_level_curve():
    assert sentences(monthly_study(height=0))[-1] == "The rate shows no clear season."


def test_two_years_are_not_called_a_lasting_trend():
    assert "two years are too few" in sentences(monthly_study(30))[0]


@pytest.mark.parametrize("exact", [False, True])
def test_small_counts_are_protected(exact):
    settings = settings_with(suppress_below=5).but(exact_effects=exact)
    shown = release(analyse(monthly_study(48, rate=0.001), settings))
    assert (
        shown.periods["withheld"].any() and "peaks in February" in time_sentences(shown, shown.regions[0])[-1]
    )


def test_settings_and_fits_from_before_seasons_have_none(tmp_path):
    assert [Settings.from_toml(f"version = {number}").model.seasons for number in (1, 2, 3)] == [
        False,
        False,
        "auto",
    ]
    save_results(analyse(monthly_study(30), settings_with(seasons=False)), tmp_path / "run")
    manifest = json.loads((path := tmp_path / "run" / "results.json").read_text())
    stored = manifest["regions"][0]["fit"]
    del stored["options"]["options"]["seasons"]
    for name in ("seasons", "season_p_value", "periods_a_year", "trend_years", "total_errors"):
        del stored[name]
    path.write_text(json.dumps(manifest))
    shown = release(open_results(tmp_path / "run"))
    assert shown.regions[0].fit.seasons.empty and " a month" in time_sentences(shown, shown.regions[0])[0]
