"""Each row's site and chance, against SciPy's distributions summed over a fine grid."""

import numpy as np
import pytest
from scipy import stats

from spatialvs_core.model.laplace.likelihood import NumericalError
from spatialvs_core.model.laplace.sites import Cavities, match
from tests.support.synthetic import range_chance

# The limits of a count, and a mean near which its cavity lies.
RANGES = [
    (0, 0, 0.3),
    (3, 3, 2),
    (5000, 5000, 4950),
    (1, 4, 0.01),
    (1, 9, 4),
    (1, 9, 40),
    (0, 4, 12),
    (0, 5000, 20),
    (10, np.inf, 3),
    (100, np.inf, 90),
    (20, 900, 25),
    (1000, 1499, 1450),
    (20_000, 20_004, 20_100),
]


def matched(lower, upper, size, mean, variance, guess):
    lower, upper, mean, variance, guess = np.array([[lower], [upper], [mean], [variance], [guess]], float)
    sites, log_chance = match(lower, upper, size, Cavities(mean, variance), guess)
    return np.concatenate([*sites, log_chance])


@pytest.mark.parametrize("size", [np.inf, 0.5, 5, 2000])
@pytest.mark.parametrize("variance", [1e-3, 0.2, 9])
def test_a_site_gives_its_cavity_the_exact_mean_and_variance(variance, size):
    for lower, upper, mu in RANGES:
        grid = np.log(mu) + np.sqrt(variance) * np.linspace(-9, 9, 20_001)
        masses = range_chance(lower, upper, size, grid) * stats.norm.pdf(grid, np.log(mu), np.sqrt(variance))
        mean = np.average(grid, weights=masses)
        eta, score, weight, log_chance = matched(lower, upper, size, np.log(mu), variance, np.log(mu))
        assert log_chance == pytest.approx(np.log(masses.sum() * (grid[1] - grid[0])), abs=1e-6)
        assert [eta, np.log(mu) + variance * score] == pytest.approx([mean, mean], abs=1e-5)
        assert 1 / (1 / variance + weight) == pytest.approx(
            np.average((grid - mean) ** 2, weights=masses), rel=1e-5
        )


@pytest.mark.parametrize("size", [np.inf, 5])
def test_with_no_variance_a_site_has_the_derivatives_of_the_log_chance(size):
    for lower, upper, mu in RANGES:
        before, here, after = np.log(
            range_chance(lower, upper, size, np.log(mu) + np.array([-1e-4, 0, 1e-4]))
        )
        _, score, weight, log_chance = matched(lower, upper, size, np.log(mu), 1e-12, np.log(mu))
        assert log_chance == pytest.approx(here, abs=1e-6)
        assert score == pytest.approx((after - before) / 2e-4, rel=1e-4, abs=1e-6)
        assert weight == pytest.approx((2 * here - before - after) / 1e-8, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("size", [np.inf, 5])
@pytest.mark.parametrize("variance", [1e-6, 0.2, 100])
def test_the_guess_does_not_change_the_answer(variance, size):
    for lower, upper, mu in RANGES:
        near, *far = (
            matched(lower, upper, size, np.log(mu), variance, np.log(mu) + off) for off in (0, -20, 8)
        )
        for found in far:
            assert found == pytest.approx(near, rel=1e-4, abs=1e-5)


def test_a_cavity_that_is_not_a_number_is_an_error():
    with pytest.raises(NumericalError):
        matched(1, 4, np.inf, np.nan, 1, 0)
