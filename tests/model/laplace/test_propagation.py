"""The likelihood with censored counts, against quadrature, importance sampling and finite differences."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.spatial.distance import cdist

from spatialvs_core.model import estimate
from spatialvs_core.model.inference.checks import leave_one_out
from spatialvs_core.model.laplace.likelihood import Point
from spatialvs_core.model.result import parameters_of
from tests.support.synthetic import differences, hide, panel, problem, range_chance, study

MODELS = {
    "dense": (study(areas=40, effects=(0.5,), level=2), {"nugget": True, "engine": "dense"}),
    "sparse": (study(areas=40, effects=(0.5,), level=2), {"engine": "sparse"}),
    "negative binomial": (study(areas=40, effects=(0.5,), level=2), {"family": "negative-binomial"}),
    "groups": (study(areas=40, effects=(0.5,), level=2) | {"group": np.arange(40) % 5}, {"nugget": True}),
    "over time": (panel(), {}),
}


def start(model):
    beta = np.zeros(model.design.shape[1])
    beta[0], beta[-1] = 1.8, 0.4
    return beta, model.effects.typical()


def test_with_independent_effects_the_likelihood_and_its_maximum_are_those_of_quadrature():
    case = problem(hide(study(areas=200, effects=(0.3,), range_=1e-6)), correlation="none", method="full")
    normal = np.linspace(-8, 8, 161)[:, None]

    def exact(both):
        eta = case.offset + case.design @ both[:2] + np.exp(both[2] / 2) * normal
        chances = range_chance(case.cases, case.cases_upper, np.inf, eta)
        return np.log(0.1 * (stats.norm.pdf(normal) * chances).sum(axis=0)).sum()

    result = estimate(case)
    ours = np.concatenate(parameters_of(result))
    best = optimize.minimize(lambda both: -exact(both), [1, 0, -1])
    assert (case.cases_upper > case.cases).mean() > 0.75
    assert result.log_likelihood == pytest.approx(exact(ours), abs=1e-5)
    assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-4)
    assert ours == pytest.approx(best.x, abs=2e-3)


@pytest.mark.parametrize("family", ["poisson", "negative-binomial"])
def test_a_spatial_likelihood_and_posterior_agree_with_importance_sampling(family):
    case = problem(hide(study(areas=25, effects=(0.5,), level=1.2)), family=family)
    theta = case.model.effects.theta({"sigma2": 0.4, "range": 0.3, "dispersion": 5})
    point = Point(case.model, np.array([1.2, 0.5]), theta)

    coords = case.geometry.coords
    covariance = 0.4 * np.exp(-cdist(coords, coords) / 0.3)
    wider = np.linalg.inv(np.linalg.inv(covariance) + 0.7 * np.diag(point.working.weights))
    proposal = stats.multivariate_normal(point.eta, wider, seed=0)
    eta = proposal.rvs(20_000)
    prior = stats.multivariate_normal(case.offset + case.design @ point.beta, covariance)
    chances = range_chance(case.cases, case.cases_upper, point.prior.counts.size, eta).prod(axis=1)
    weights = chances * np.exp(prior.logpdf(eta) - proposal.logpdf(eta))
    mean = np.average(eta, 0, weights)

    assert point.log_likelihood == pytest.approx(np.log(weights.mean()), abs=0.03)
    assert point.eta + point.skew[0] == pytest.approx(mean, abs=0.015)
    assert point.inverse_terms[0] == pytest.approx(np.average((eta - mean) ** 2, 0, weights), rel=0.05)


@pytest.mark.parametrize("name", MODELS)
def test_the_gradient_agrees_with_finite_differences(name):
    data, options = MODELS[name]
    model = problem(hide(data), **options).model
    beta, theta = start(model)

    def value(both):
        return Point(model, *np.split(both, [len(beta)]), tolerance=1e-11).log_likelihood

    expected = differences(value, np.concatenate([beta, theta]), 1e-4)
    assert Point(model, beta, theta).gradient == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("shift", [-8, 8])
def test_the_answer_does_not_depend_on_where_the_sites_start(name, shift):
    data, options = MODELS[name]
    model = problem(hide(data), **options).model
    beta, theta = start(model)
    far = Point(model, beta + shift * (np.arange(len(beta)) == 0), theta - 2)
    cold, warm = Point(model, beta, theta), Point(model, beta, theta, far)
    assert warm.log_likelihood == pytest.approx(cold.log_likelihood, abs=1e-6)
    assert warm.eta == pytest.approx(cold.eta, abs=1e-5)


@pytest.mark.parametrize("engine", ["dense", "sparse"])
def test_as_the_variance_vanishes_the_likelihood_is_that_of_a_regression(engine):
    case = problem(hide(study(effects=(0.5,), sigma2=0.0)), engine=engine)
    beta = np.array([1, 0.5])
    point = Point(case.model, beta, case.model.effects.theta({"sigma2": 1e-6, "range": 0.3}))
    chances = range_chance(case.cases, case.cases_upper, np.inf, case.offset + case.design @ beta)
    assert point.log_likelihood == pytest.approx(np.log(chances).sum(), abs=1e-3)


def test_leaving_a_row_out_gives_its_prediction_without_that_row():
    data = hide(study(effects=(0.5,), level=1.5))
    case = problem(data)
    parameters = start(case.model)
    ours = leave_one_out(case, Point(case.model, *parameters))
    for row in (0, 17, 54):
        cases, upper = case.cases.copy(), case.cases_upper.copy()
        cases[row], upper[row] = 0, np.inf
        without = Point(problem(data | {"cases": cases, "cases_upper": upper}).model, *parameters)
        assert ours.mean[row] == pytest.approx(without.eta[row], abs=0.02)
        assert ours.variance[row] == pytest.approx(without.inverse_terms[0][row], rel=0.05)
