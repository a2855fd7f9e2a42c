"""The seasonal curve, trends by whole years, and selection on few areas."""

import numpy as np
import pytest

from benchmarks.validation import seasons
from benchmarks.validation.runner import Runner
from benchmarks.validation.seasons import Series, candidates
from spatialvs_core.model import ModelError, estimate, held_out
from spatialvs_core.model.api import fit_problem
from spatialvs_core.model.inference.over_time.directions import recent_periods


def draw(areas=8, periods=78, length=12, cases=200.0, height=1.2):
    rng = np.random.default_rng(0)
    return Series.draw(rng, areas, periods, length, cases, height), rng


def test_trends_are_the_slopes_of_the_last_whole_years_summed_counts():
    series, rng = draw(cases=2_000)
    problem = series.plus(0.02 * np.arange(78)).problem(rng, recent=40)
    fit, years = (
        estimate(problem, joint=True),
        problem.cases.reshape(8, 78)[:, 6:].reshape(8, 6, 12).sum(axis=2),
    )

    def slope(sums):
        return np.polyfit(np.arange(len(sums)), np.log(sums), 1)[0]

    assert 12 * fit.overall_trend[0] == pytest.approx(slope(years.sum(axis=0)), abs=1e-3)
    assert 12 * fit.recent_trend[0] == pytest.approx(slope(years.sum(axis=0)[-3:]), abs=1e-3)
    assert 12 * fit.trends["estimate"].to_numpy() == pytest.approx(slope(years.T), abs=1e-3)
    assert 12 * fit.trends["recent_estimate"].to_numpy() == pytest.approx(slope(years.T[-3:]), abs=1e-3)
    # With so many cases a sum's error is Poisson's.
    error = np.sqrt((1 / years) @ ((np.arange(6) - 2.5) / 17.5) ** 2)
    assert 12 * (fit.trends["upper"] - fit.trends["estimate"]).to_numpy() == pytest.approx(
        1.96 * error, rel=0.03
    )
    totals = np.bincount(problem.layout.area, problem.cases)
    assert fit.trends["total_sd"].to_numpy() == pytest.approx(totals**-0.5, rel=0.03)
    assert fit.total_errors.std(axis=1) == pytest.approx(totals**-0.5, rel=0.15)


def test_missing_summers_are_no_rise():
    series, rng = draw(periods=72, cases=2_000)
    flat = Series(series.points, np.tile(8 + series.season, (8, 6)), series.season)
    months = np.arange(72)
    fit = estimate(
        flat.problem(rng, seen=(months < 36) | (series.season[months % 12] > -0.5) | (months == 71))
    )
    assert 12 * fit.trends["estimate"].abs().max() < 0.01 and abs(12 * fit.overall_trend[0]) < 0.01


def test_the_curve_keeps_what_a_selected_covariate_repeats_every_year():
    series, rng = draw(periods=120, height=0)
    warmth = np.cos(2 * np.pi * np.arange(120) / 12) + 0.5 * rng.normal(size=(8, 120))
    fit = estimate(Series(series.points, 5 + warmth, series.season).problem(rng, {"warmth": warmth}))
    truth = np.exp(np.cos(2 * np.pi * np.arange(12) / 12))
    assert fit.selected == ["warmth"] and fit.season_p_value < 1e-6
    assert np.exp(fit.seasons["estimate"].to_numpy()) == pytest.approx(truth / truth.mean(), rel=0.15)


def test_empty_summers_do_not_inflate_the_peak():
    series, rng = draw(periods=208, length=52, cases=1, height=6)
    fit = estimate(series.problem(rng))
    assert np.exp(fit.seasons["estimate"].max()) == pytest.approx(np.exp(series.season.max()), rel=0.2)
    assert np.exp(fit.period_effects["estimate"]).mean() == pytest.approx(1)


def test_times_of_year_with_no_data_have_no_place_in_the_curve():
    series, rng = draw(periods=72)
    fit = estimate(series.problem(rng, seen=np.arange(72) % 12 < 8))
    assert list(fit.seasons.index) == list(range(8)) and fit.trend_years == 5


@pytest.mark.parametrize(
    ("chosen", "periods", "years"), [(None, 370, 5), (None, 110, 2), (8, 370, 3), (190, 370, 4)]
)
def test_the_recent_periods_are_whole_years(chosen, periods, years):
    assert recent_periods(chosen, periods, 52) == 52 * years


def test_under_two_years_there_is_a_warning_and_no_season():
    series, rng = draw(periods=23)
    problem = series.problem(rng)
    assert problem.layout.seasons is None and "season-or-trend" in [it.code for it in problem.notices]
    with pytest.raises(ModelError, match="at least two years"):
        series.problem(rng, seasons=True)


@pytest.mark.parametrize(("areas", "periods"), [(2, 120), (4, 24)])
def test_too_few_areas_or_rows_are_refused(areas, periods):
    series, rng = draw(areas, periods)
    with pytest.raises(ModelError, match="3 with 100 counts"):
        series.problem(rng)


def test_only_covariates_that_are_constant_in_time_use_up_the_areas():
    series, rng = draw(11, 120)
    lags = candidates(rng, "12 lags of weather", 11, 120)
    assert not series.problem(rng, lags | candidates(rng, "2 constant in time", 11, 120)).wide
    assert series.problem(rng, lags | candidates(rng, "3 constant in time", 11, 120)).wide


def test_several_lags_are_selected_on_few_areas(tmp_path):
    scores = Runner(tmp_path).run(seasons.selection_trial, 5, "12 lags of weather", True)
    assert scores["found"].mean() > 0.9 and scores["null"].sum() <= 2


def test_a_season_is_no_trend_and_a_rise_is_found(tmp_path):
    runner = Runner(tmp_path)
    level = runner.run(seasons.trend_trial, 20, "6 years of months", 1.0)
    # At a rate of 5%, more than 4 of 20 has a chance under 1%.
    assert level["overall"].sum() <= 4 and level["direction"].sum() <= 4 and level["covered"].mean() > 0.85
    assert runner.run(seasons.trend_trial, 3, "15 years of months", 1.3)["overall"].all()


@pytest.mark.parametrize(
    "options",
    [
        {"bootstrap": 3},
        {"bootstrap": 3, "bootstrap_kind": "percentile"},
        {"exposure": ("x",)},
        {"curves": ("x",)},
        {"family": "negative-binomial"},
        {"correlation": "none"},
        {"intercept": False},
        {"seasons": False},
        {"method": "apl"},
        {"method": "lasso"},
    ],
    ids=str,
)
def test_three_areas_fit_under_any_options(options):
    series, rng = draw(3, 60, cases=20)
    covariates = {
        "x": rng.normal(size=(3, 60)),
        "noise": rng.normal(size=(3, 60)),
        "lasting": rng.normal(size=(3, 1)),
    }
    fit = fit_problem(series.plus(0.4 * covariates["x"]).problem(rng, covariates, **options))
    assert fit.converged and "x" in fit.selected and "lasting" not in fit.selected
    assert fit.per_unit.at["x", "estimate"] == pytest.approx(0.4, abs=0.1)
    assert np.isfinite(fit.trends.to_numpy()).all() and not fit.failed_replicates


def test_with_few_areas_each_is_held_out_in_turn():
    series, rng = draw(3, 48)
    blocks = held_out(series.problem(rng))
    assert blocks["areas"].tolist() == [1, 1, 1] and np.isfinite(blocks["log_score"]).all()
