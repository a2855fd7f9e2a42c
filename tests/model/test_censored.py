"""Counts that are known only within a range."""

import numpy as np
import pytest

from spatialvs_core import fit
from spatialvs_core.model import estimate, held_out, smooth
from spatialvs_core.model.inference.replicates.new_counts import draw_like_the_data
from spatialvs_core.model.laplace.likelihood import Point
from spatialvs_core.notices import warnings_among
from tests.support.synthetic import hide, panel, problem, study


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


@pytest.mark.parametrize("family", ["poisson", "negative-binomial"])
def test_ranges_from_zero_and_without_an_upper_limit_are_fitted(family):
    data = study(areas=120, effects=(0.5,), sigma2=0.05, level=2.5)
    few, many = data["cases"] < 7, data["cases"] >= 25
    lower, upper = (np.select([few, many], ends, data["cases"]) for ends in ([0, 25], [6, np.inf]))
    known = fit(**data, family=family)
    result = fit(**data | {"cases": lower}, cases_upper=upper, family=family)
    assert result.converged
    assert ("open-ended" in {notice.code for notice in result.notices}) == (many.mean() > 0.1)
    assert abs(result.coefficients["x1"] - known.coefficients["x1"]) < 2 * result.standard_errors["x1"]


def test_one_narrow_range_changes_little_though_it_changes_the_approximation():
    data = study(effects=(0.5,), level=2.5)
    ranged = data | {"cases_upper": data["cases"] + (np.arange(80) == 0)}
    known, result = fit(**data), fit(**ranged)
    assert result.coefficients["x1"] == pytest.approx(known.coefficients["x1"], abs=0.005)
    assert result.standard_errors["x1"] == pytest.approx(known.standard_errors["x1"], rel=0.03)
    assert result.log_mean[1:] == pytest.approx(known.log_mean[1:], abs=0.03)
    scores = [held_out(problem(each))["log_score"] for each in (data, ranged)]
    # Only the block that holds the range is scored on a different event.
    assert (np.abs(scores[0] - scores[1]) > 0.2).sum() == 1


def test_smoothing_the_same_censored_counts_gives_the_fit_again():
    case = problem(hide(study(effects=(0.5,), level=2)))
    result = estimate(case)
    again = smooth(case, result)
    assert again.fitted == pytest.approx(result.fitted, rel=1e-3)
    assert again.residuals == pytest.approx(result.residuals, abs=0.01)


def test_mostly_hidden_counts_are_flagged():
    for level, flagged in ((1.2, True), (2.5, False)):
        warnings = warnings_among(problem(hide(study(effects=(0.2,), sigma2=0.05, level=level))).notices)
        assert any("known only as a range" in warning for warning in warnings) == flagged


def test_replicates_are_hidden_as_the_data_were():
    data, rng = hide(study(effects=(0.5,), level=2)), np.random.default_rng(0)

    def redrawn(data):
        model = problem(data).model
        return draw_like_the_data(Point(model, np.array([2, 0.5]), model.effects.typical()), rng)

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
        ({"cases": np.ones(80), "cases_upper": np.full(80, 9)}, "Every count is censored"),
        ({"cases_upper": study()["cases"] + 1, "method": "pql"}, "pql needs every count"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_limits_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        fit(**study() | change)
