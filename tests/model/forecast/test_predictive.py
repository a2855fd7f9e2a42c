"""The predicted distribution of a count, against sums over a fine grid."""

import numpy as np
import pytest
from scipy.stats import norm, poisson

from spatialvs_core.model.forecast.predictive import Predictive

# The mean count, and the variance of its logarithm: narrow and wide, for few cases and many.
SHAPES = [(0.02, 2.5), (0.7, 0.01), (4, 0.4), (60, 0.005), (60, 0.5), (900, 0.0005), (900, 0.1)]


def predictive(mean, variance, chance=0.05, jolt=0.8):
    return Predictive(np.log([mean]), np.array([variance / 2]), np.sqrt([[variance / 2]]), chance, jolt)


def cumulative(mean, variance, counts, chance=0.05, jolt=0.8):
    normal = np.linspace(-8, 8, 4_001)
    weights = norm.pdf(normal) / norm.pdf(normal).sum()
    calm, jolted = (
        poisson.cdf(np.asarray(counts)[:, None], mean * np.exp(normal * np.sqrt(it))) @ weights
        for it in (variance, variance + jolt)
    )
    return (1 - chance) * calm + chance * jolted


@pytest.mark.parametrize(("mean", "variance"), SHAPES)
def test_a_quantile_is_the_smallest_count_that_reaches_its_level(mean, variance):
    levels = np.array([0.975, 0.025, 0.5, 0.25, 0.99])
    (found,) = predictive(mean, variance).quantiles(levels)
    assert (cumulative(mean, variance, found) >= levels - 1e-6).all()
    assert (cumulative(mean, variance, found - 1) < levels + 1e-6).all()


@pytest.mark.parametrize(("mean", "variance"), SHAPES)
def test_the_chances_of_a_count_of_a_range_and_of_a_tail(mean, variance):
    predicted, count = predictive(mean, variance), np.ceil([1.3 * mean])
    below, at, above = cumulative(mean, variance, count + np.array([-1, 0, 3]))
    assert np.exp(predicted.log_chance(count, count)) == pytest.approx(at - below, rel=1e-4)
    assert np.exp(predicted.log_chance(count, count + 3)) == pytest.approx(above - below, rel=1e-4)
    assert predicted.at_least(count) == pytest.approx(1 - below, rel=1e-4)
    assert predicted.at_most(count) == pytest.approx(at, rel=1e-4)
    assert predicted.at_least(np.zeros(1)) == pytest.approx(1)


@pytest.mark.parametrize(("mean", "variance"), SHAPES[:5])
@pytest.mark.parametrize("factor", [0, 1, 4])
def test_the_ranked_score_is_the_sum_over_every_count(mean, variance, factor):
    count, counts = np.round([factor * mean]), np.arange(150 + 25 * mean)
    terms = (cumulative(mean, variance, counts) - (count <= counts)) ** 2
    predicted = predictive(mean, variance)
    assert predicted.ranked_score(count, count) == pytest.approx(terms.sum(), rel=3e-3, abs=1e-5)
    unsettled = (counts >= count) & (counts < count + 3)
    assert predicted.ranked_score(count, count + 3) == pytest.approx(
        terms[~unsettled].sum(), rel=3e-3, abs=1e-5
    )


def test_a_count_far_below_a_narrow_forecast_scores_its_distance():
    predicted = predictive(50_000, 1e-4, chance=0.0, jolt=0.0)
    spread = np.sqrt(50_000**2 * 1e-4 + 50_000)
    expected = predicted.mean - 10 - spread / np.sqrt(np.pi)
    assert predicted.ranked_score(np.array([10.0]), np.array([10.0])) == pytest.approx(expected, rel=1e-3)


def test_draws_have_the_mean_and_the_correlation():
    shared = np.array([[0.4], [0.4], [-0.4]])
    predicted = Predictive(np.log([200.0, 300.0, 200.0]), np.full(3, 0.04), shared, 0.1, 0.3)
    draws = predicted.draw(100_000, np.random.default_rng(0))
    assert draws.mean(axis=1) == pytest.approx(predicted.mean, rel=0.01)
    assert np.cov(np.log(draws))[0, 1:] == pytest.approx([0.16, -0.16], abs=0.005)
