"""Sums of areas, against the posterior covariance worked out by explicit inverses."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from spatialvs_core.model import estimate
from spatialvs_core.model.inference.areas.sums import Totals
from tests.support.synthetic import problem, study


def rows(*places):
    return sparse.csr_array(np.array(places, float))


@pytest.fixture(scope="module")
def fitted():
    data = study(seed=2, areas=200, effects=(0.4,), level=0.3)
    fit = estimate(problem(data, method="full"), alone=False, tested=False, joint=True)
    return data, fit, Totals(fit.log_mean, fit.log_mean_sd, fit.total_errors, data["cases"].astype(float))


def test_a_sum_has_the_spread_that_the_joint_covariance_gives(fitted):
    data, fit, totals = fitted
    distances, design = (
        cdist(data["coords"], data["coords"]),
        np.column_stack([np.ones(200), data["covariates"]]),
    )
    prior = fit.sigma2 * np.exp(-distances / fit.range) + 1e4 * design @ design.T
    covariance = np.linalg.inv(np.linalg.inv(prior) + np.diag(fit.fitted))
    # That is at a known theta. An area's own spread also allows for theta, and has its tests elsewhere.
    wider = fit.log_mean_sd / np.sqrt(np.diag(covariance))
    covariance *= np.outer(wider, wider)
    for size in (5, 20, 200):
        inside = distances[0] <= np.sort(distances[0])[size - 1]
        shares = inside * fit.fitted / fit.fitted[inside].sum()
        joint, if_independent = np.sqrt([shares @ covariance @ shares, shares**2 @ np.diag(covariance)])
        assert totals.summed(rows(inside)).sd.item() == pytest.approx(joint, rel=0.12)
        assert if_independent < 0.8 * joint


def test_the_whole_is_known_as_well_as_a_poisson_count(fitted):
    data, _, totals = fitted
    whole, cases = totals.summed(rows(np.ones(200))), data["cases"].sum()
    assert np.exp(whole.log_mean.item()) == pytest.approx(cases, rel=0.015)
    assert whole.sd.item() == pytest.approx(cases**-0.5, rel=0.12)


def test_a_place_of_one_area_is_that_area(fitted):
    _, fit, totals = fitted
    found = totals.summed(rows(*np.eye(200)), own_effect=0.3)
    assert found.log_mean == pytest.approx(fit.log_mean)
    assert found.sd == pytest.approx(fit.log_mean_sd)


def test_an_effect_of_its_own_brings_a_place_to_its_count_and_widens_it(fitted):
    _, fit, totals = fitted
    scattered = np.arange(200) % 5 == 0
    cases = np.where(scattered, 2 * fit.fitted, fit.fitted)
    totals, count = replace(totals, cases=cases), cases[scattered].sum()
    smooth, some, free = (totals.summed(rows(scattered), own) for own in (0, 0.1, 10))
    assert smooth.log_mean < some.log_mean < free.log_mean < np.log(count)
    assert smooth.sd * np.exp(smooth.log_mean) < some.sd * np.exp(some.log_mean)
    assert np.exp(free.log_mean.item()) == pytest.approx(count, rel=0.2)


def test_counts_that_are_only_ranges_move_no_place(fitted):
    totals, half = replace(fitted[2], cases=np.full(200, np.nan)), rows(np.arange(200) < 100)
    assert np.array_equal(totals.summed(half, 0.3), totals.summed(half, 0))
