import numpy as np
import pytest
from scipy import integrate, stats

from spatialvs_core.model import estimate, held_out, smooth
from spatialvs_core.model.families import Poisson
from spatialvs_core.model.inference.areas.held_out import log_predictive
from spatialvs_core.model.inference.areas.log_means import conditional_moments
from spatialvs_core.model.laplace.likelihood import Point
from spatialvs_core.model.methods.search import Expansion
from spatialvs_core.model.result import parameters_of
from tests.support.synthetic import problem, study, textbook_likelihood


@pytest.mark.parametrize(("cases", "centre", "variance"), [(0, -1, 1), (3, 0.5, 0.3), (5000, 8, 0.5)])
def test_the_predictive_density_agrees_with_numerical_integration(cases, centre, variance):
    eta = np.linspace(-12, 12, 200_001)
    density = stats.poisson.pmf(cases, np.exp(eta)) * stats.norm.pdf(eta, centre, np.sqrt(variance))
    found = log_predictive(Poisson(), *np.array([[cases], [centre], [variance]], float))
    assert found[0] == pytest.approx(np.log(integrate.trapezoid(density, eta)), abs=1e-4)


def test_real_covariates_predict_held_out_blocks_and_noise_does_not():
    real, noise = (held_out(problem(study(areas=96, effects=effects))) for effects in ((0.7, 0), (0, 0)))
    assert real["areas"].tolist() == [12] * 8
    assert (real["log_score"] - real["log_score_null"]).sum() > 15
    assert (noise["log_score"] - noise["log_score_null"]).sum() < 1


def test_a_block_is_predicted_without_its_own_counts():
    data = study(areas=96, level=3, sigma2=0.01)
    before = held_out(problem(data))["log_score"]
    corner = np.argmin(data["coords"].sum(axis=1))
    data["cases"][corner] = 100 * data["cases"].max()
    assert (held_out(problem(data))["log_score"] - before).min() < -100


def test_area_moments_agree_with_importance_sampling_of_the_joint_posterior():
    case = problem(study(areas=30, effects=(0.5,), level=0.7), method="full")
    beta, theta = parameters_of(estimate(case))
    (mean,), (variance,) = conditional_moments(
        Expansion(Point(case.model, beta, theta)), np.ones((1, 2), bool)
    )

    _, mu, covariance = textbook_likelihood(case, beta, *np.exp(theta))
    prior = np.linalg.inv(covariance + 1e6 * case.design @ case.design.T)  # Flat in beta.
    proposal = stats.multivariate_normal(np.log(mu), np.linalg.inv(prior + np.diag(mu)), seed=0)
    eta = proposal.rvs(100_000)
    centred = eta - case.offset
    log_weights = (case.cases * eta - np.exp(eta) - centred @ prior * centred / 2).sum(
        axis=1
    ) - proposal.logpdf(eta)
    weights = np.exp(log_weights - log_weights.max())
    exact = np.average(eta, 0, weights)

    assert mean == pytest.approx(exact, abs=0.05)
    assert variance == pytest.approx(np.average((eta - exact) ** 2, 0, weights), rel=0.1)


def test_exceedance_at_an_interval_limit_is_the_tail_probability():
    fit = estimate(problem())
    risk = fit.relative_risk(np.full(80, 2.0))
    assert fit.relative_risk(np.full(80, 2.0), risk["upper"][0])["exceedance"][0] == pytest.approx(0.025)


def test_smoothing_the_same_counts_changes_nothing():
    case = problem()
    fit = estimate(case)
    assert smooth(case, fit).fitted == pytest.approx(fit.fitted, rel=1e-4)
