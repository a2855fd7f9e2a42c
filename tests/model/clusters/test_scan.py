"""The scan against a brute-force one, and its two nulls."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy import stats
from scipy.special import xlogy

from benchmarks import clusters as benchmark
from spatialvs_core.model.clusters.circles import Circles
from spatialvs_core.model.clusters.counts import Counts
from spatialvs_core.model.clusters.overdispersion import _quantiles
from spatialvs_core.model.clusters.scan import scan
from spatialvs_core.model.clusters.windows import BATCH, best_windows, highest_ratios

SHARE = 0.3


def small_map(seed, periods, areas=25):
    """On a coarse grid, so that many areas are equally far from a centre and some coincide."""
    rng = np.random.default_rng(seed)
    expected = rng.lognormal(0.5, 1, (areas, periods))
    expected[:, 1:] *= rng.uniform(size=(areas, periods - 1)) > 0.1
    return rng, rng.integers(0, 7, (areas, 2)) * 0.1 + 40, expected


def every_window(points, cases, expected):
    """For each centre, its best (ratio, areas), from the definition."""
    total, expected = cases.sum(), expected / expected.sum() * cases.sum()
    for centre in points:
        distances, best = np.hypot(*(points - centre).T).round(9), (0.0, frozenset())
        for radius in np.unique(distances):
            inside = distances <= radius
            if expected[inside].sum() > SHARE * total:
                break
            for first, last in combinations_with_replacement(range(cases.shape[1]), 2):
                c, e = (values[inside, first : last + 1].sum() for values in (cases, expected))
                if c > e and c >= 2:
                    ratio = c * np.log(c / e) + xlogy(total - c, (total - c) / (total - e))
                    if ratio > best[0] + 1e-12:
                        best = ratio, frozenset(np.flatnonzero(inside))
        yield best


def scanned(points, cases, expected, replicates=199, high=None, seed=0):
    counts = Counts.of(cases, cases if high is None else high, expected, np.zeros(cases.shape, int))
    return scan(
        Circles.around(points, expected.sum(axis=1), SHARE), counts, replicates, np.random.default_rng(seed)
    )


@pytest.mark.parametrize(("seed", "periods"), [(0, 1), (1, 1), (2, 1), (3, 4), (4, 4)])
def test_the_clusters_are_those_of_a_brute_force_scan(seed, periods):
    rng, points, expected = small_map(seed, periods)
    cases = rng.poisson(expected * rng.gamma(1, 1, expected.shape)).astype(float)
    right = []
    for ratio, areas in sorted(every_window(points, cases, expected), key=lambda best: -best[0]):
        if ratio and not any(areas & other for _, other in right):
            right.append((ratio, areas))
    found = scanned(points, cases, expected).clusters
    assert len(found) > 1
    assert [set(cluster.areas) for cluster in found] == [areas for _, areas in right[: len(found)]]
    assert [cluster.log_likelihood_ratio for cluster in found] == pytest.approx(
        [ratio for ratio, _ in right[: len(found)]], rel=1e-10
    )


@pytest.mark.parametrize(
    ("periods", "size", "number"),
    [(1, 1, np.float32), (3, 0.2, np.float32), (3, 2e4, np.float32), (1, 1e7, float)],
)
def test_the_replicates_shortcut_loses_no_window(periods, size, number):
    rng, points, expected = small_map(5, periods)
    drawn = rng.poisson(size * expected[..., None], (*expected.shape, BATCH)).astype(float)
    circles = Circles.around(points, expected.sum(axis=1), SHARE)
    fast = highest_ratios(
        circles.starts,
        circles.nearest,
        drawn.astype(number),
        expected / expected.sum(),
        drawn.sum(axis=(0, 1)),
    )
    lanes = range(0, BATCH, 16)
    right = [max(ratio for ratio, _ in every_window(points, drawn[..., lane], expected)) for lane in lanes]
    assert fast[lanes] == pytest.approx(right, rel=1e-6)


def test_passing_over_runs_of_periods_loses_no_window():
    rng, points, expected = small_map(5, periods=70)
    drawn = rng.poisson(expected[..., None], (*expected.shape, BATCH)).astype(float)
    circles, shares = Circles.around(points, expected.sum(axis=1), SHARE), expected / expected.sum()
    fast = highest_ratios(
        circles.starts, circles.nearest, drawn.astype(np.float32), shares, drawn.sum(axis=(0, 1))
    )
    right = [
        best_windows(circles.starts, circles.nearest, drawn[..., lane].copy(), shares)[0].max()
        for lane in range(BATCH)
    ]
    assert fast == pytest.approx(right, rel=1e-6)


def test_quantiles_are_scipys():
    means, extra = np.array([0.01, 3, 3, 900, 2e6, 6e6]), np.array([0.5, 1e-6, 20, 0.1, 5, 9e4])
    chances = np.random.default_rng(0).uniform(size=(6, 40))
    right = stats.nbinom.ppf(chances, (means / extra)[:, None], 1 / (1 + extra[:, None]))
    np.testing.assert_allclose(_quantiles(chances, means, extra), right, rtol=1e-6)


def test_a_censored_count_is_its_mean_within_its_bounds():
    low, high = np.array([[1.0], [12], [0], [30]]), np.array([[9.0], [12], [0], [30]])
    counts = Counts.of(low, high, np.array([[1.0], [4], [1], [9]]), np.zeros((4, 1), int))
    right = stats.poisson(counts.expected[0, 0]).expect(lb=1, ub=9, conditional=True)
    assert counts.cases[:, 0] == pytest.approx([right, 12, 0, 30])
    assert counts.expected.sum() == pytest.approx(counts.total)


def uneven_map(seed):
    rng = np.random.default_rng(seed)
    return rng, rng.uniform(size=(150, 2)), rng.lognormal(3, 1, (150, 1))


@pytest.mark.parametrize(("areas", "risk"), [(1, 30), (12, 4)])
def test_a_true_cluster_does_not_pass_for_overdispersion(areas, risk):
    rng, points, expected = uneven_map(1)
    planted = np.argsort(((points - points[np.argsort(expected[:, 0])[75]]) ** 2).sum(axis=1))[:areas]
    for size in (1e9, 20):
        means = expected * rng.gamma(size, 1 / size, expected.shape)
        means[planted] *= risk
        cases = rng.poisson(means).astype(float)
        found = scanned(points, cases, expected)
        assert len(set(found.clusters[0].areas) ^ set(planted)) <= areas // 10
        assert found.overdispersed_p_values[0] <= 0.02
        assert (found.dispersion_p_value < 0.05) == (size == 20)
        rest = np.delete((cases - expected) ** 2 / expected, planted).mean()
        assert found.dispersion == pytest.approx(rest, rel=0.1)


def test_a_strong_cluster_does_not_hide_a_second():
    rng = np.random.default_rng(0)
    points, expected = rng.uniform(size=(300, 2)), np.full((300, 1), 10.0)
    means = expected * rng.gamma(4, 1 / 4, expected.shape)
    for corner, areas, risk in ((0, 45, 12), (1, 15, 4)):
        means[
            np.argsort(((points - points[np.argmin(abs(points - corner).sum(axis=1))]) ** 2).sum(axis=1))[
                :areas
            ]
        ] *= risk
    found = scanned(points, rng.poisson(means).astype(float), expected)
    assert (found.overdispersed_p_values[:2] <= 0.02).all()


def test_censoring_makes_no_cluster_and_takes_no_power_from_the_test():
    """The replicates are censored as the data are, so the p-values stay uniform."""
    p_values = []
    for seed in range(60):
        rng, points, expected = small_map(seed, 1, areas=60)
        cases = rng.poisson(2 * expected).astype(float)
        small = (cases > 0) & (cases < 10)
        found = scanned(points, np.where(small, 1, cases), expected, 99, np.where(small, 9, cases), seed)
        p_values.append(found.p_values[0])
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_no_cases_no_clusters():
    _, points, expected = small_map(0, 1)
    assert scanned(points, 0 * expected, expected).clusters == []


@pytest.mark.parametrize("studies", [100, pytest.param(1000, marks=pytest.mark.slow)])
def test_false_alarms_on_a_real_map(shared_data, studies):
    points, expected = benchmark.real_maps(shared_data)["133 Virginia counties, 40 each"]
    low, high = (
        (0.03, 0.07) if studies == 1000 else np.array(stats.binom.interval(0.98, studies, 0.05)) / studies
    )
    poisson, _, overdispersed, _ = benchmark.alarms(points, expected, benchmark.TRUTHS["Poisson"], studies)
    assert low <= poisson <= high and overdispersed <= high
    poisson, allowing, overdispersed, _ = benchmark.alarms(
        points, expected, benchmark.TRUTHS["gamma 0.2"], studies
    )
    assert low <= allowing <= high and min(poisson, overdispersed) > 0.9
