"""Quick versions of docs/validation.md. Each allows its target 2.5 Monte Carlo standard errors."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.validation import alerts, checks, claims, default, paper, periods, places
from benchmarks.validation.__main__ import write_into
from benchmarks.validation.runner import Runner, section
from spatialvs_core.simulation.trials import mean_and_error

ALLOWANCE = 2.5


@pytest.fixture
def runner(shared_data):
    return Runner(shared_data)


def on_maps(runner, trial, trials, *arguments):
    maps = (runner.maps[name] for name in ("east", "scotland", "counties"))
    scores = pd.concat(runner.run(trial, trials, map_, *arguments) for map_ in maps)
    assert not scores["failed"].any()
    return scores


def reaches(values, target):
    mean, error = mean_and_error(np.asarray(values, float))
    return mean > target - ALLOWANCE * error


def test_the_default_makes_few_mistakes_and_its_area_intervals_cover(tmp_path):
    cells = paper.cells(Runner(tmp_path), 4)
    assert (len(cells), cells["failed"].sum()) == (25, 0)
    assert cells["mistakes"].sum() < 8.2 + ALLOWANCE * np.linalg.norm(cells["mistakes_se"])
    assert 0.92 < cells["area_coverage"].mean() < 0.98


@pytest.mark.parametrize("table", [3, 5])
def test_the_intervals_cover_the_true_effects(table, tmp_path):
    summary = paper.coverage(Runner(tmp_path), table, 25)
    assert summary.converged.all()
    assert reaches(summary.covered[:, summary.true].mean(axis=1), 0.91)


def test_with_no_true_effect_the_default_seldom_selects(runner):
    assert reaches(1 - on_maps(runner, default.no_effect, 20)["finding"], 0.92)


def test_intervals_cover_on_real_maps(runner):
    scores = on_maps(runner, default.with_effects, 12, "a common factor")
    assert reaches(1 - scores["missing"], 0.94)
    assert reaches(scores["least"], 0.91)
    assert reaches(scores["most"], 0.91)


def test_an_exposures_interval_covers_where_a_kept_covariates_misses(runner):
    scores = on_maps(runner, claims.exposure_trial, 8, "four weak causes", 20, "default")
    assert reaches(1 - scores["misses"], 0.91)
    assert scores["kept misses"].mean() > scores["misses"].mean()


def test_bystanders_are_seldom_firm_and_real_effects_mostly(runner):
    assert reaches(1 - on_maps(runner, claims.confounded_bystander, 6)["firm"], 0.91)
    assert reaches(1 - on_maps(runner, claims.smooth_bystander, 6)["firm"], 0.65)
    assert reaches(runner.run(claims.real_effects, 14, runner.maps["counties"])["firm"].dropna(), 0.85)


def test_area_trends_cover(runner):
    assert reaches(on_maps(runner, periods.model_trial, 4, "over time", True)["trends"], 0.91)


@pytest.mark.parametrize("truth", ["smooth and rough", "steps between districts", "raised near sources"])
def test_places_intervals_cover_at_every_level_and_few_are_wrongly_higher(runner, truth):
    scores = on_maps(runner, places.place_trial, 6, truth)
    for level in places.LEVELS:
        assert reaches(scores[level], 0.91), level
        assert scores[f"{level} wrongly"].sum() <= 0.1 * scores[f"{level} called"].sum(), level


def test_a_smooth_map_seldom_shows_a_gradient_around_sources(runner):
    assert reaches(1 - on_maps(runner, places.gradient_trial, 20, False)["false"], 0.93)


@pytest.mark.parametrize("model", list(checks.MODELS))
def test_every_model_names_a_typing_error(runner, model):
    scores = runner.run(checks.fault_trial, 2, (runner.maps["counties"],), model, "typing error")
    assert scores["values"].all()


def test_a_table_is_renewed_in_place(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Before\n\n<!-- Shares -->\n\n| old |\n| --- |\n\nAfter\n")
    write_into(page, section("Shares", pd.DataFrame({"new": [1]})))
    assert page.read_text() == "Before\n\n<!-- Shares -->\n\n| new |\n| --- |\n| 1 |\n\nAfter\n"


@pytest.mark.parametrize("truth", ["Few cases", "Contagious"])
def test_weeks_with_no_outbreak_seldom_have_an_alert(runner, truth):
    scores = runner.run(alerts.quiet, 3, runner.maps["south-west"], truth)
    assert scores["alert"].mean() < 0.07 and scores["held"].mean() > 0.95 and scores["sum held"].mean() > 0.9
