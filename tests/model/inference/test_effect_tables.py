import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from spatialvs_core import fit
from spatialvs_core.model.inference.findings import effect_tables
from spatialvs_core.model.methods import Search
from spatialvs_core.model.result import LIMITS
from tests.support.synthetic import study


def own_fit(data, columns, **options):
    """`fit.effects` of the model with just these covariates."""
    names = [f"x{number + 1}" for number in range(len(columns))]
    table = fit(**data | {"covariates": data["covariates"][:, columns]}, keep=names, **options).effects
    return table.query("model == 'selected'")[["estimate", "lower", "upper"]].to_numpy(float)


@pytest.mark.parametrize("areas", [80, 450])
def test_each_row_of_the_table_is_what_fitting_that_model_gives(areas):
    data = study(1, areas=areas, level=2)
    result = fit(**data)
    table = result.effects.set_index(["term", "model"])
    expected = {("x3", "added"): own_fit(data, [0, 1, 2])[2], ("x4", "added"): own_fit(data, [0, 1, 3])[2]}
    for column, with_all in enumerate(own_fit(data, [0, 1, 2, 3])):
        expected[f"x{column + 1}", "all"], expected[f"x{column + 1}", "alone"] = (
            with_all,
            own_fit(data, [column])[0],
        )

    assert result.selected == ["x1", "x2"]
    assert set(table.index) == {*expected, ("x1", "selected"), ("x2", "selected")}
    for key, limits in expected.items():
        assert table.loc[key].to_numpy(float) == pytest.approx(limits, abs=0.08 * (limits[2] - limits[1])), (
            key
        )


def test_models_that_share_a_theta_borrow_it_and_give_the_same_table(monkeypatch):
    data, refits, refit = study(1, areas=450, effects=(0.5, *[0] * 7), level=3), [], Search.refit
    monkeypatch.setattr(Search, "refit", lambda *given, **named: refits.append(1) or refit(*given, **named))
    each, needed = fit(**data).effects, len(refits)
    monkeypatch.setattr(effect_tables, "_MUCH_FREEDOM", 0)
    borrowed = fit(**data).effects
    assert len(refits) - needed < needed
    gaps = (borrowed[LIMITS] - each[LIMITS]).abs().div(each["upper"] - each["lower"], axis=0)
    assert gaps.max(axis=None) < 0.08


def test_a_selected_covariates_level_allows_for_those_that_were_not():
    data = study(1, effects=(0.5, -0.4, *[0] * 8), level=2)
    result = fit(**data)
    assert result.selected == ["x1", "x2"]
    expected = own_fit(data, [0, 1], level=1 - 0.05 * 2 / 10)
    assert result.intervals.loc[result.selected].to_numpy() == pytest.approx(expected[:, 1:], abs=3e-3)
    assert (result.intervals.drop(["Intercept", *result.selected]).prod(axis=1) <= 0).all()


def test_with_huge_counts_and_few_areas_the_interval_is_that_of_least_squares():
    """Maximum likelihood with the normal quantile would be 18% narrower."""
    rng = np.random.default_rng(0)
    x = stats.zscore(rng.normal(size=(18, 3)), ddof=1)
    cases = np.round(np.exp(14 + x @ [0.5, 0, 0.2] + rng.normal(0, 0.4, 18)))
    result = fit(cases, x, rng.uniform(size=(18, 2)), correlation="none", method="full")
    expected = sm.OLS(np.log(cases), sm.add_constant(x)).fit().conf_int()
    assert result.intervals.to_numpy() == pytest.approx(expected, abs=0.004)


def test_a_covariate_of_few_groups_has_few_degrees_of_freedom():
    rng, group = np.random.default_rng(0), np.arange(160) % 8
    x, shifts = stats.zscore(rng.normal(size=8)), rng.normal(0, 0.5, 8)
    cases = rng.poisson(np.exp(7 + shifts[group] + rng.normal(0, 0.05, 160)))
    result = fit(cases, x[group], rng.uniform(size=(160, 2)), group=group, correlation="none", method="full")
    means = np.bincount(group, np.log(cases)) / 20
    expected = sm.OLS(means, sm.add_constant(x)).fit().conf_int()[1]
    assert result.per_unit.loc["x1", ["lower", "upper"]].to_numpy(float) == pytest.approx(
        expected, abs=0.04 * np.ptp(expected)
    )


@pytest.mark.parametrize("method", ["apl", "pql", "lasso"])
def test_a_shrunken_estimate_gets_the_interval_of_the_unpenalised_fit(method):
    data = study(1, level=2)
    result = fit(**data, method=method, lambda1=[12.0])
    chosen = [int(name[1:]) - 1 for name in result.selected]
    correlation = "none" if method == "lasso" else "exponential"
    expected = own_fit(data, chosen, nugget=False, correlation=correlation, level=1 - 0.05 * len(chosen) / 4)
    estimates, limits = result.coefficients[result.selected].to_numpy(), result.intervals.loc[result.selected]
    assert limits["lower"].to_numpy() == pytest.approx(np.minimum(expected[:, 1], estimates), abs=0.01)
    assert limits["upper"].to_numpy() == pytest.approx(np.maximum(expected[:, 2], estimates), abs=0.01)


def test_a_map_alone_is_a_complete_fit():
    data = study()
    result = fit(data["cases"], None, data["coords"], data["offset"], bootstrap=2, seed=1)
    assert (result.converged, result.selected, len(result.effects)) == (True, [], 0)
    assert np.corrcoef(result.fitted, data["cases"])[0, 1] > 0.8
