"""The forecasts' filter, its training, and that neither sees the future."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, sparse

from spatialvs_core.model.forecast.baselines import LAST_VALUE, USUAL, Baseline
from spatialvs_core.model.forecast.dynamics import design_of, dynamics_of, parameters_of
from spatialvs_core.model.forecast.filter import Filter
from spatialvs_core.model.forecast.forecaster import Forecaster, through_time
from spatialvs_core.model.forecast.patterns import smooth_patterns
from spatialvs_core.model.forecast.series import Series
from spatialvs_core.model.forecast.training import NO_COVARIATES

COMING = 3


def row_of_areas(count):
    return sparse.csr_array(sparse.eye(count, k=1) + sparse.eye(count, k=-1)), np.c_[
        np.arange(count), np.zeros(count)
    ]


def monthly(cases, covariates=None, lags=(), upper=None):
    periods, areas = len(cases) + COMING, cases.shape[1]
    return Series(
        cases=np.array(cases, float),
        cases_upper=np.array(cases if upper is None else upper, float),
        offset=np.zeros((periods, areas)),
        covariates=np.empty((periods, areas, 0)) if covariates is None else covariates,
        lags=np.array(lags, int),
        cycle=12,
        time_in_cycle=np.arange(periods) % 12,
        periods_a_year=12,
        patterns=smooth_patterns(*row_of_areas(areas)),
    )


def seasonal_means(periods, areas, level=20.0):
    return level * np.exp(np.sin(2 * np.pi * np.arange(periods) / 12))[:, None] * np.linspace(0.5, 2, areas)


def filter_at(series, **changes):
    values = {it.name: it.start for it in parameters_of(series)} | changes
    design, dynamics = design_of(series, NO_COVARIATES, series.periods), dynamics_of(series, 0, values)
    return Filter(series, design, dynamics), design, dynamics


def kalman(series, design, dynamics, horizon, *, projected):
    """The filter over every state at once, taking the log counts as normal. Returns the predicted log means.

    If `projected`, areas' own parts lose after each period whatever covariance the shared parts do not explain.
    """
    areas, shared = series.areas, len(dynamics.spread)
    transition = linalg.block_diag(dynamics.transition, np.diag(np.tile(dynamics.own_kept, areas)))
    change = np.diag(np.r_[dynamics.change, np.tile(dynamics.own_change, areas)])
    covariance = np.diag(np.r_[dynamics.spread, np.tile(dynamics.own_spread, areas)])
    mean, between_areas = np.zeros(len(covariance)), 1 - np.kron(np.eye(areas), np.ones((2, 2)))
    for period in range(series.periods + horizon):
        loads = np.hstack([design.in_time[period] * design.in_space, np.kron(np.eye(areas), np.ones(2))])
        centre = design.offset[period] + loads @ mean
        spread = loads @ covariance @ loads.T + dynamics.noise * np.eye(areas)
        if period < series.periods:
            seen = np.isfinite(cases := series.cases[period])
            gain = (
                covariance @ loads[seen].T @ np.linalg.inv(spread[seen][:, seen] + np.diag(1 / cases[seen]))
            )
            mean = mean + gain @ (np.log(cases[seen]) - centre[seen])
            covariance = covariance - gain @ loads[seen] @ covariance
        mean, covariance = transition @ mean, transition @ covariance @ transition.T + change
        if projected:
            cross = covariance[shared:, :shared]
            explained = cross @ np.linalg.solve(covariance[:shared, :shared], cross.T)
            covariance[shared:, shared:] -= between_areas * (covariance[shared:, shared:] - explained)
    return centre, spread


@pytest.mark.parametrize("horizon", [1, 3])
def test_with_large_counts_it_is_a_kalman_filter(horizon):
    rng = np.random.default_rng(1)
    waves = np.cumsum(rng.normal(0, 0.12, (40, 6)) + rng.normal(0, 0.12, (40, 1)), axis=0)
    cases = rng.poisson(seasonal_means(40, 6, 5e4) * np.exp(waves)).astype(float)
    cases[[7, 20, 39], [2, 0, 4]] = cases[30] = np.nan
    series = monthly(cases)
    running, design, dynamics = filter_at(series, jolt_chance=1e-12, chain_wave=0.0)
    running.see(40)
    predicted = running.predict(horizon)
    joint = predicted.shared @ predicted.shared.T + np.diag(predicted.own_variance)

    mean, covariance = kalman(series, design, dynamics, horizon, projected=True)
    assert predicted.log_mean == pytest.approx(mean, abs=1e-3)
    assert joint == pytest.approx(covariance, abs=1e-4)
    # Few areas with large counts are the worst case for the projection.
    mean, covariance = kalman(series, design, dynamics, horizon, projected=False)
    assert (np.abs(predicted.log_mean - mean) < 0.25 * np.sqrt(covariance.diagonal())).all()
    assert predicted.variance == pytest.approx(covariance.diagonal(), rel=0.05)
    assert joint.sum() == pytest.approx(covariance.sum(), rel=0.1)


def test_the_first_counts_chance_is_that_of_the_prediction():
    series = monthly(np.array([[1, 0, 7]] * 12), upper=np.array([[4, 0, 7]] * 12))
    running = filter_at(series)[0]
    running.see(5)
    predicted = running.predict(1).log_chance(series.cases[5], series.cases_upper[5])
    assert running.see(6)[0, 0] == pytest.approx(predicted[0])


def test_a_forecast_knows_the_season_and_is_sure_of_a_steady_series():
    means = seasonal_means(60 + COMING, 8)
    forecaster = Forecaster(monthly(np.random.default_rng(2).poisson(means[:60])), 60, COMING)
    coming = [forecaster.predict(60, horizon) for horizon in (1, 2, 3)]
    assert np.array([it.mean for it in coming]) == pytest.approx(means[60:], rel=0.2)
    assert coming[2].variance.max() < 0.03


def test_a_forecast_of_a_random_walk_widens_as_the_walk_does():
    rng = np.random.default_rng(2)
    walks = np.cumsum(rng.normal(0, 0.2, (80, 12)), axis=0)
    forecaster = Forecaster(monthly(rng.poisson(5_000 * np.exp(walks))), 80, COMING)
    variances = [forecaster.predict(80, horizon).variance.mean() for horizon in (1, 2, 3)]
    assert variances == pytest.approx([0.04, 0.08, 0.12], rel=0.25)


def test_censored_counts_give_the_level_of_the_true_ones():
    cases = np.random.default_rng(3).poisson(seasonal_means(72, 10, 1.5))
    hidden = (cases > 0) & (cases < 10)
    known, censored = monthly(cases), monthly(np.where(hidden, 1, cases), upper=np.where(hidden, 9, cases))
    totals = [Forecaster(it, 72, 1).predict(72, 1).mean.sum() for it in (known, censored)]
    assert totals[1] == pytest.approx(totals[0], rel=0.15)


def driven(seed, slope):
    """Counts that follow the second of four covariates, whose lags are 1, 2, 3 and 3."""
    rng = np.random.default_rng(seed)
    covariates = rng.normal(5, 2, (72 + COMING, 8, 4))
    means = seasonal_means(72 + COMING, 8) * np.exp(slope * (covariates[:, :, 1] - 5))
    return monthly(rng.poisson(means[:72]), covariates, (1, 2, 3, 3)), means


def test_a_lag_is_used_only_as_far_ahead_as_it_is_known():
    series, means = driven(4, 0.25)
    forecaster = Forecaster(series, 72, COMING)
    assert [model.covariates.tolist() for model in forecaster.models[:2]] == [[1], [1]]
    assert (series.lags[forecaster.models[2].covariates] >= 3).all()
    assert forecaster.predict(72, 2).mean == pytest.approx(means[73], rel=0.2)
    assert forecaster.predict(72, 3).variance.min() > 4 * forecaster.predict(72, 2).variance.max()


def test_covariates_without_effect_are_seldom_selected():
    assert sum(len(Forecaster(driven(seed, 0.0)[0], 72, 1).models[0].covariates) for seed in range(10)) <= 1


def test_nothing_of_a_forecast_or_a_baseline_depends_on_later_periods():
    series = driven(5, 0.25)[0]
    cases, covariates = series.cases.copy(), series.covariates.copy()
    # From period 60 on, another covariate drives far larger counts.
    cases[60:] = np.round(400 * np.exp(covariates[60:72, :, 2] - 5))
    covariates[62:] *= 7
    changed = replace(series, cases=cases, cases_upper=cases, covariates=covariates)

    def forecasts(of):
        found = {seen: it.predict(seen, 2).quantiles([0.1, 0.9]) for seen, it in through_time(of, 48, 2)}
        rules = [Baseline(of, rule, 2, 48).predict(61, np.arange(8)).mean for rule in (LAST_VALUE, USUAL)]
        return found, np.array(rules)

    (first, rules), (second, other_rules) = forecasts(series), forecasts(changed)
    assert [(first[seen] == second[seen]).all() for seen in (48, 59, 60, 61)] == [True, True, True, False]
    assert (rules == other_rules).all()


def test_the_simple_rules_repeat_the_last_rate_and_the_usual_one():
    cases = np.arange(1.0, 61).repeat(3).reshape(60, 3)
    cases[57, 0] = np.nan
    series = monthly(cases)
    series.offset[59:] = np.log(2)
    assert Baseline(series, LAST_VALUE, 2, 50).guesses[59] == pytest.approx([2 * 57, 2 * 58, 2 * 58])
    assert Baseline(series, USUAL, 1, 50).guesses[40] == pytest.approx([np.mean([29, 17, 5])] * 3)
    assert not Baseline(series, USUAL, 1, 12).ready


@pytest.mark.parametrize("count", [30, 700])
def test_patterns_make_neighbours_alike_and_an_island_like_its_nearest(count):
    neighbours, points = row_of_areas(count)
    neighbours = neighbours.tolil()
    neighbours[0, 1] = neighbours[1, 0] = 0
    patterns = smooth_patterns(sparse.csr_array(neighbours), points)
    correlation = patterns @ patterns.T
    assert correlation.diagonal() == pytest.approx(1)
    assert correlation.diagonal(1).min() > 0.7 > 0.2 > abs(correlation[0, -1])
