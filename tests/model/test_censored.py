"""Counts that are known only within a range."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln

from spatialvs_core import fit
from spatialvs_core.model import held_out
from spatialvs_core.model.families import Censored, NegativeBinomial, Poisson
from spatialvs_core.model.inference.redraw import as_informative
from spatialvs_core.model.laplace.likelihood import Point
from spatialvs_core.notices import warnings_among
from tests.support.synthetic import differences, panel, problem, study

LOWER = np.array([1, 0, 3, 7, 100, 20, 1.0])
UPPER = np.array([9, 4, 3, 11, np.inf, 900, 9])
ETA = np.log([4, 30, 2, 0.01, 90, 25, 400])


def hide(data, below=10):
    small = (data["cases"] > 0) & (data["cases"] < below)
    return data | {
        "cases": np.where(small, 1, data["cases"]),
        "cases_upper": np.where(small, below - 1, data["cases"]),
    }


@pytest.mark.parametrize("base", [Poisson(), NegativeBinomial(5)], ids=lambda base: type(base).__name__)
def test_the_density_agrees_with_scipy_and_its_derivatives_with_differences(base):
    family, mu = Censored(base, LOWER, UPPER), np.exp(ETA)
    peer = stats.poisson(mu) if np.isinf(base.size) else stats.nbinom(5, 5 / (5 + mu))
    chance = np.where(mu > LOWER, peer.cdf(UPPER) - peer.cdf(LOWER - 1), peer.sf(LOWER - 1) - peer.sf(UPPER))
    score, weight = family.score_and_weight(LOWER, ETA)

    def slope(function):
        return (function(ETA + 1e-5) - function(ETA - 1e-5)) / 2e-5

    assert family.log_density(LOWER, ETA) - gammaln(LOWER + 1) == pytest.approx(np.log(chance))
    assert score == pytest.approx(slope(lambda eta: family.log_density(LOWER, eta)), abs=1e-5)
    assert weight == pytest.approx(-slope(lambda eta: family.score_and_weight(LOWER, eta)[0]), abs=1e-5)
    assert weight * family.log_weight_slope(ETA) == pytest.approx(
        slope(lambda eta: family.score_and_weight(LOWER, eta)[1]), abs=1e-4
    )


@pytest.mark.parametrize("options", [{"nugget": True}, {"family": "negative-binomial"}], ids=str)
def test_the_gradient_agrees_with_finite_differences(options):
    model = problem(hide(study(areas=40, effects=(0.5,), level=2)), **options).model
    both = np.concatenate([[1.8, 0.4], model.effects.typical()])

    def value(at):
        return Point(model, at[:2], at[2:], tolerance=1e-11).log_likelihood

    assert Point(model, both[:2], both[2:]).gradient == pytest.approx(
        differences(value, both, 1e-4), abs=1e-5
    )


def test_hiding_small_counts_leaves_the_slopes_and_the_total_where_midpoints_do_not():
    data = study(areas=300, effects=(0.8,), sigma2=0.05, level=1.2)
    hidden = hide(data)
    known, censored = fit(**data), fit(**hidden)
    midpoints = fit(**data | {"cases": (hidden["cases"] + hidden["cases_upper"]) / 2})
    assert censored.coefficients["x1"] == pytest.approx(known.coefficients["x1"], rel=0.05)
    assert censored.fitted.sum() == pytest.approx(data["cases"].sum(), rel=0.04)
    assert midpoints.coefficients["x1"] < 0.8 * known.coefficients["x1"]


@pytest.mark.parametrize("seed", range(3))
def test_wide_ranges_of_large_counts_are_fitted(seed):
    """Such a likelihood is flat within the range and steep at its ends, where old weights are no guide."""
    data = study(seed, effects=(0.5,), level=7, sigma2=0.05)
    lower = np.where(np.arange(80) % 10, data["cases"] // 500 * 500, data["cases"])
    result = fit(**data | {"cases": lower}, cases_upper=np.where(np.arange(80) % 10, lower + 499, lower))
    assert result.converged
    assert result.coefficients["x1"] == pytest.approx(fit(**data).coefficients["x1"], abs=0.05)


def test_mostly_hidden_counts_are_flagged():
    for level, flagged in ((1.2, True), (2.5, False)):
        warnings = warnings_among(problem(hide(study(effects=(0.2,), sigma2=0.05, level=level))).notices)
        assert any("known only as a range" in warning for warning in warnings) == flagged


def test_replicates_are_hidden_as_the_data_were():
    data, rng = hide(study(effects=(0.5,), level=2)), np.random.default_rng(0)

    def redrawn(data):
        model = problem(data).model
        return as_informative(Point(model, np.array([2, 0.5]), model.effects.typical()), rng)

    by_rule = redrawn(data)
    assert set(by_rule.cases[by_rule.cases < 10]) <= {0, 1}
    assert np.array_equal(by_rule.upper > by_rule.cases, by_rule.cases == 1)
    summed = data | {name: data[name] + np.arange(80) % 3 * 20 for name in ("cases", "cases_upper")}
    by_row = redrawn(summed)
    assert np.array_equal(by_row.upper > by_row.cases, summed["cases_upper"] > summed["cases"])


def test_censoring_works_over_time_with_replicates_and_held_out_blocks():
    data = hide(panel(level=2.5))
    result = fit(**data, bootstrap=3, seed=1)
    assert (result.converged, result.selected, result.failed_replicates) == (True, ["x1"], 0)
    scores = held_out(problem(data))
    assert scores["areas"].sum() == 25
    assert (scores["log_score"] - scores["log_score_null"]).sum() > 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cases_upper": study()["cases"] - 1}, "cases_upper is below cases"),
        ({"cases_upper": study()["cases"] + 0.5}, "not whole numbers"),
        ({"cases": np.ones(80), "cases_upper": np.full(80, 9)}, "Every count is hidden"),
        ({"cases_upper": study()["cases"] + 1, "method": "pql"}, "pql needs every count"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_limits_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        fit(**study() | change)
