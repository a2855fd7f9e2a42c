"""The optimiser's shortcuts, against a general-purpose optimiser and against the long way round."""

import numpy as np
import pytest
from scipy import optimize

from spatialvs_core import fit
from spatialvs_core.model.laplace.likelihood import Point
from spatialvs_core.model.laplace.optimise import SEARCH, maximise, predicted_start
from spatialvs_core.model.laplace.scale import StepScale
from tests.support.synthetic import differences, grid_links, panel, problem, study

ALL, ONLY_INTERCEPT = np.ones(3, bool), np.array([True, False, False])
LARGE = {
    "distance": (study(areas=500, effects=(0.6, 0)), {}),
    "negative binomial": (study(areas=500, effects=(0.6, 0)), {"family": "negative-binomial"}),
    "time": (panel(side=10, periods=5), {"nugget": "auto"}),
}


@pytest.fixture(params=LARGE, scope="module")
def full(request):
    data, options = LARGE[request.param]
    model = problem(data, **options).quick_model
    assert model.large
    return maximise(Point(model, np.array([1.0, 0, 0]), model.effects.typical()), ALL, SEARCH)


def highest(model, start, support):
    """The maximum of the exact log-likelihood over theta and the coefficients of `support`, by L-BFGS."""
    count = support.sum()

    def loss(both):
        beta = np.zeros(len(support))
        beta[support] = both[:count]
        point = Point(model, beta, both[count:])
        return -point.log_likelihood, -point.gradient[np.append(support, np.ones(len(point.theta), bool))]

    bounds = [(None, None)] * count + list(model.bounds.T)
    return -optimize.minimize(loss, np.append(start.beta[support], start.theta), jac=True, bounds=bounds).fun


def without_covariates(full, precision):
    model, beta = full.point.model, full.beta * ONLY_INTERCEPT
    start = predicted_start(model, beta, ONLY_INTERCEPT, full.point, precision)
    return start, maximise(start, ONLY_INTERCEPT, precision)


def test_the_search_ends_at_the_maximum(full):
    assert full.converged
    assert full.log_likelihood == pytest.approx(highest(full.point.model, full, ALL), abs=0.05)


def test_a_predicted_start_is_better_than_holding_theta_and_leads_to_the_maximum(full):
    model = full.point.model
    start, optimum = without_covariates(full, SEARCH)
    assert start.log_likelihood > Point(model, full.beta * ONLY_INTERCEPT, full.theta).log_likelihood
    assert optimum.log_likelihood == pytest.approx(highest(model, optimum, ONLY_INTERCEPT), abs=0.05)


def test_a_fit_stops_early_only_if_it_cannot_reach_what_it_has_to_beat(full):
    peak = without_covariates(full, SEARCH)[1].log_likelihood
    start, hopeless = without_covariates(full, SEARCH._replace(to_beat=peak + 1000))
    close = without_covariates(full, SEARCH._replace(to_beat=peak - 0.01))[1]
    assert hopeless.point is start
    assert close.log_likelihood == pytest.approx(peak, abs=0.01)


def test_the_scale_of_steps_can_be_undone_and_has_the_stated_slopes(full):
    point = full.point
    scale = StepScale(point, point.information(np.empty(0, int)).diagonal())
    theta = point.theta + np.random.default_rng(0).normal(size=len(point.theta))
    assert scale.theta(scale.of(theta)) == pytest.approx(theta)
    assert scale.slopes(theta) == pytest.approx(differences(lambda at: scale.of(at).sum(), theta))
    assert scale.slopes(point.theta) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(4))
def test_the_last_step_does_not_overshoot_along_a_flat_ridge(seed):
    """One smooth wave fixes only the ratio of sigma² to range, so a step that promises little can be long."""
    rng, cells = np.random.default_rng(seed), grid_links(22)[0]
    covariates = rng.normal(size=(len(cells), 2))
    log_mean = 4 + 0.3 * covariates[:, 0] + np.sin(cells @ rng.normal(size=2) / 4)
    data = {
        "cases": rng.poisson(np.exp(log_mean)),
        "covariates": covariates,
        "coords": cells + rng.uniform(size=cells.shape) / 2,
    }
    assert fit(**data).log_likelihood > fit(**data, engine="dense").log_likelihood - 0.2
