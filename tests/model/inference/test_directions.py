"""Scatter about a line, and the directions of synthetic trends."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from statsmodels.stats.multitest import multipletests

from spatialvs_core import fit
from spatialvs_core.model.inference.over_time.directions import directions, discoveries, recent_periods
from spatialvs_core.model.inference.over_time.scatter import Lines
from tests.support.synthetic import panel


def with_rates(data, log_factor):
    return data | {"cases": np.round(data["cases"] * np.exp(log_factor))}


def mixture(wave_share, periods):
    """The covariance of noise and of waves with a half-life of two periods."""
    return wave_share * toeplitz(0.5 ** (np.arange(periods) / 2)) + (1 - wave_share) * np.eye(periods)


def words(trends, window=""):
    return directions(trends[f"{window}estimate"], trends[f"{window}p_value"], 0.95)


def test_expected_scatter_is_that_of_the_dense_formula_with_gaps():
    seen = np.array([[1, 1, 0, 1, 1, 0, 1, 1]], bool)
    time = np.flatnonzero(seen)
    covariance = mixture(0.6, 8)[np.ix_(time, time)]
    design = np.column_stack([np.ones(6), time])
    weights = np.linalg.pinv(design)
    expected = Lines(seen).expected(0.6)
    assert expected.slope[0] == pytest.approx(weights[1] @ covariance @ weights[1])
    assert expected.squares[0] == pytest.approx(np.trace(covariance - design @ weights @ covariance))


@pytest.mark.parametrize("wave_share", [0, 0.5, 0.9])
def test_the_share_of_waves_is_recovered_from_short_series_whatever_their_slopes(wave_share):
    rng, lines = np.random.default_rng(0), Lines(np.ones((5000, 6), bool))
    series = rng.multivariate_normal(np.zeros(6), mixture(wave_share, 6), 5000)
    series += np.outer(rng.normal(size=5000), np.arange(6))
    found = lines.wave_share((lines.residuals(series) ** 2).sum(), lines.roughness(series))
    assert found == pytest.approx(wave_share, abs=0.05)


def test_discoveries_are_those_of_benjamini_and_hochberg():
    p_values = np.random.default_rng(0).uniform(size=200) ** 4
    assert discoveries(p_values, 0.05).tolist() == multipletests(p_values, 0.05, "fdr_bh")[0].tolist()
    assert discoveries([0.04, np.nan], 0.05).tolist() == [True, False]
    assert not discoveries([np.nan], 0.05).any()


@pytest.mark.parametrize(
    ("chosen", "periods", "recent"),
    [(None, 3, 3), (None, 8, 5), (None, 15, 7), (None, 530, 10), (3, 8, 3), (12, 8, 8)],
)
def test_the_recent_periods(chosen, periods, recent):
    assert recent_periods(chosen, periods) == recent


def test_good_and_bad_years_give_no_direction_although_every_interval_excludes_none():
    data = panel(periods=6, level=6, rise=0, missing=0)
    trends = fit(**with_rates(data, np.array([0, 0.3, -0.2, 0.1, 0.5, 0.3])[data["period"] - 2001])).trends
    assert (trends["lower"] > 0).mean() > 0.8
    assert set(words(trends)) == set(words(trends, "recent_")) == {"unclear"}
    assert (trends["rising"] < 0.975).all()


def test_a_rise_that_has_turned_is_falling_lately():
    data = panel(periods=14, level=4, rise=0, missing=0)
    time = data["period"] - 2001
    result = fit(**with_rates(data, np.minimum(0.3 * time, 2.7 - 0.2 * (time - 9))), recent=5)
    assert result.overall_trend[0] > 0 > result.recent_trend[2]
    assert result.recent_trend[0] == pytest.approx(-0.2, abs=0.02)
    assert (words(result.trends, "recent_") == "falling").mean() > 0.9


def test_seasons_are_no_overall_trend():
    data = panel(side=4, periods=30, level=4, rise=0, missing=0)
    time = data["period"] - 2001
    result = fit(**with_rates(data, np.cos(2 * np.pi * (time - 0.5) / 12)))
    assert result.overall_trend[1] < 0 < result.overall_trend[2]
    assert set(words(result.trends)) == {"unclear"}


def test_two_periods_give_slopes_but_no_direction():
    result = fit(**panel(periods=2, level=5, rise=0.5, missing=0))
    assert result.trends["estimate"].notna().all() and result.trends["rising"].isna().all()
    assert set(words(result.trends)) == {"unclear"}
    assert result.recent_trend == result.overall_trend


def test_an_area_with_no_recent_rows_has_no_recent_trend():
    data = panel(periods=8, level=4, rise=0.3, missing=0)
    kept = (data["area"] != 3) | (data["period"] < 2004)
    trends = fit(
        **{name: value if name == "neighbours" else value[kept] for name, value in data.items()}
    ).trends
    assert trends.loc[3, ["recent_estimate", "recent_p_value"]].isna().all()
    assert trends.drop(3).notna().all().all() and np.isfinite(trends.loc[3, "p_value"])
