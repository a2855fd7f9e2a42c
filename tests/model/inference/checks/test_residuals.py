"""Leave-one-out predictions, against integration and against really leaving the area out."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from spatialvs_core.model import estimate
from spatialvs_core.model.inference.checks import leave_one_out
from spatialvs_core.model.inference.checks.residuals import LeaveOneOut
from spatialvs_core.model.laplace.likelihood import Point
from spatialvs_core.model.result import parameters_of
from tests.support.synthetic import problem, study


@pytest.mark.parametrize("size", [1e12, 3.0])
@pytest.mark.parametrize("variance", [0.001, 0.2, 1.5])
@pytest.mark.parametrize("mu", [0.05, 1.0, 20.0, 500.0])
def test_tail_chances_agree_with_integration(mu, variance, size):
    cases = np.unique(np.round(mu * np.array([0, 0.5, 0.9, 1, 1.2, 2]) + [0, 0, 0, 0, 1, 3]))
    normal = np.linspace(-9, 9, 20_001)
    means = mu * np.exp(np.sqrt(variance) * normal)[:, None]
    counts = stats.poisson(means) if size > 1e9 else stats.nbinom(size, size / (size + means))
    weights = stats.norm.pdf(normal) * (normal[1] - normal[0])
    flat = np.ones(len(cases))
    ours = LeaveOneOut(cases, cases, np.log(mu) * flat, variance * flat, size)
    for logs, exact in ((ours.log_at_most, counts.cdf(cases)), (ours.log_at_least, counts.sf(cases - 1))):
        seen = weights @ exact > 1e-9
        assert np.exp(logs[seen]) == pytest.approx((weights @ exact)[seen], rel=0.1)


@pytest.mark.parametrize("options", [{}, {"family": "negative-binomial"}, {"correlation": "neighbours"}])
def test_the_prediction_is_that_of_a_fit_without_the_count(options):
    case = problem(study(level=3.0), **options)
    parameters = parameters_of(estimate(case))
    ours = leave_one_out(case, Point(case.quick_model, *parameters))
    for row in (0, 17, 54):
        # A count that could be anything says nothing.
        cases, upper = case.cases.copy(), case.cases.copy()
        cases[row], upper[row] = 0, 5000
        without = Point(replace(case, cases=cases, cases_upper=upper).quick_model, *parameters)
        assert ours.mean[row] == pytest.approx(without.eta[row] + without.skew[0][row], abs=0.02)
        assert ours.variance[row] == pytest.approx(without.inverse_terms[0][row], rel=0.05)


def test_residuals_of_a_sound_fit_are_standard_normal():
    residuals = estimate(problem(study(areas=400, level=3.0))).residuals
    assert stats.kstest(residuals, "norm").pvalue > 0.05


def test_a_count_with_no_upper_limit_and_a_wild_one_have_finite_residuals():
    cases, flat = np.array([50.0, 1e6, 0]), np.ones(3)
    residuals = LeaveOneOut(
        cases, np.array([np.inf, 1e6, 0]), np.log([5, 5, 1e5]), 0.01 * flat, 1e12
    ).residuals
    assert np.isfinite(residuals).all()
    assert (residuals * [1, 1, -1] > 5).all()
