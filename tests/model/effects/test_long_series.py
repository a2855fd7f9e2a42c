"""Seasons, the common autoregression and slabs of time, against their covariance written out in full."""

import numpy as np
import pytest
from scipy import sparse

from benchmarks.validation.seasons import Series
from spatialvs_core.model.effects.autoregression import Autoregression
from spatialvs_core.model.effects.seasons import SeasonField
from spatialvs_core.model.laplace.likelihood import Point
from tests.model.effects.test_effects import VALUES, written_out
from tests.support.synthetic import dense_likelihood, differences

EVERY_VALUE = VALUES | {"season_variance": 0.04, "wave_variance": 0.08, "wave_persistence": 0.9}
BETA = np.array([1.5, 0.2])
MODELS = {
    "months": (12, 50, {}),
    "two years of months": (12, 24, {}),
    "quarters": (4, 44, {}),
    "no common change": (12, 50, {"period_effects": False}),
    "no seasons": (12, 50, {"seasons": False}),
}


@pytest.fixture(params=MODELS)
def case(request):
    (length, periods, options), rng = MODELS[request.param], np.random.default_rng(0)
    seen = rng.uniform(size=(6, periods)) > 0.1
    covariates = {"x": rng.normal(size=seen.shape)}
    return Series.draw(rng, 6, periods, length, 5, 1).problem(rng, covariates, seen, **options)


def season_covariance(length):
    lags, cycles = np.subtract.outer(range(length), range(length)), np.arange(1, length // 2 + 1)
    waves = np.cos(2 * np.pi * lags[..., None] * cycles / length) * np.where(2 * cycles == length, 0.5, 1)
    finer = waves[..., 2:] @ (1 / cycles[2:] ** 4)
    return (
        1e-6 + 100 * waves[..., :2].sum(axis=2) + EVERY_VALUE["season_variance"] * finer / (finer[0, 0] or 1)
    )


def covariance_of(case):
    layout, kept = case.layout, EVERY_VALUE["wave_persistence"]
    if not layout.seasons:
        return written_out(case)
    places, lags = layout.time % layout.seasons.length, np.abs(layout.time[:, None] - layout.time)
    waves = EVERY_VALUE["wave_variance"] * kept**lags / (1 - kept**2) * case.options.period_effects
    return written_out(case, False) + waves + season_covariance(layout.seasons.length)[places][:, places]


def test_the_likelihood_and_the_posterior_agree_with_dense_algebra(case):
    point = Point(case.model, BETA, case.model.effects.theta(EVERY_VALUE))
    value, mu, covariance = dense_likelihood(case, BETA, covariance_of(case))
    inverse = np.linalg.inv(covariance + np.diag(1 / mu))
    posterior = np.diag(1 / mu) - inverse / np.outer(mu, mu)

    assert point.log_likelihood == pytest.approx(value, abs=1e-6)
    assert point.inverse_terms[0] == pytest.approx(posterior.diagonal())
    for owner in (case.layout.time, case.layout.area):
        contrasts = sparse.csr_array(
            (np.random.default_rng(0).normal(size=len(mu)), (owner, np.arange(len(mu))))
        )
        expected = contrasts @ posterior @ contrasts.T
        assert point.working.covariance(contrasts) == pytest.approx(expected, abs=1e-8)
    assert point.working.variances(contrasts) == pytest.approx(expected.diagonal())
    for field in (it for it in case.model.effects.fields if isinstance(it, SeasonField)):
        own = season_covariance(field.size)
        values, spread = point.working.of_field(field, (mu * point.effect + point.dual)[:, None])
        assert values[:, 0] == pytest.approx(own[:, field.rows] @ (case.cases - mu), abs=1e-4)
        assert spread == pytest.approx(own - own[:, field.rows] @ inverse @ own[field.rows], abs=1e-7)


def test_the_gradient_agrees_with_finite_differences(case):
    theta = case.model.effects.theta(EVERY_VALUE)

    def value(both):
        return Point(case.model, *np.split(both, [len(BETA)]), tolerance=1e-11).log_likelihood

    expected = differences(value, np.concatenate([BETA, theta]), 1e-4)
    assert Point(case.model, BETA, theta).gradient == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("stationary", [False, True])
def test_a_drawn_autoregression_has_the_inverse_of_its_precision_as_covariance(stationary):
    series = Autoregression(7, 0.8, stationary=stationary)
    responses = series.run(np.eye(7))
    assert responses.T @ responses == pytest.approx(series.solve(np.eye(7)))


def test_the_factor_grows_in_proportion_to_the_periods():
    def entries(periods):
        rng = np.random.default_rng(0)
        model = Series.draw(rng, 25, periods, 52, 5, 1).problem(rng).model
        return model.effects.engine.pattern.panel_start[-1]

    assert entries(528) < 4.2 * entries(132)
