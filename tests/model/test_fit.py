"""`spatialvs_core.fit` as a program sees it: its interface, its invariances, hard data and bad input."""

import doctest
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

import spatialvs_core
from spatialvs_core import fit
from spatialvs_core.model import api
from tests.support.synthetic import study

pytestmark = pytest.mark.filterwarnings("error")

TRUTH = [0.5, -0.4]


def finds_the_truth(result, tolerance=0.15):
    slopes = result.coefficients[["x1", "x2"]].to_numpy()
    return (
        result.converged and result.selected == ["x1", "x2"] and slopes == pytest.approx(TRUTH, abs=tolerance)
    )


def test_the_public_interface():
    result = fit(**study(level=2), bootstrap=20, seed=1)

    assert spatialvs_core.__all__ == ["analyse", "fit"]
    assert finds_the_truth(result)
    assert (
        list(result.coefficients.index)
        == list(result.intervals.index)
        == ["Intercept", "x1", "x2", "x3", "x4"]
    )
    assert list(result.intervals) == ["lower", "upper"]
    assert result.coefficients.between(*result.intervals.T.to_numpy()).all()
    assert result.coefficients["x3"] == 0
    assert result.fitted.shape == (80,)
    assert min(result.sigma2, result.range, -result.log_likelihood) > 0


def test_the_docstring_example():
    assert doctest.testmod(api) == (0, 4)


@given(st.integers(0, 1000), st.floats(1e-3, 1e4), st.floats(0, 6))
@settings(max_examples=8)
def test_units_order_and_orientation_do_not_matter(seed, scale, angle):
    data, order = study(seed), np.random.default_rng(seed).permutation(80)
    turn = scale * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    moved = {
        "covariates": data["covariates"] * scale + 7,
        "coords": data["coords"] @ turn + 1e4,
        "offset": data["offset"] + 5,
    }
    before, after = fit(**data), fit(**{name: value[order] for name, value in (data | moved).items()})

    assert after.log_likelihood == pytest.approx(before.log_likelihood, abs=1e-3)
    assert after.coefficients.to_numpy()[1:] == pytest.approx(before.coefficients.to_numpy()[1:], abs=2e-3)
    assert after.per_unit["estimate"].to_numpy() * scale == pytest.approx(
        before.per_unit["estimate"], abs=2e-3
    )
    assert after.fitted == pytest.approx(before.fitted[order], rel=0.01)


@pytest.mark.parametrize("engine", ["dense", "sparse"])
@pytest.mark.parametrize(
    "options",
    [
        *(
            {"correlation": name}
            for name in ("matern32", "matern52", "gaussian", "powered-exponential", "none")
        ),
        {"nugget": False},
        {"correlation": "neighbours"},
        {"family": "negative-binomial"},
    ],
    ids=str,
)
def test_every_model_selects_and_bootstraps(options, engine):
    result = fit(**study(1, areas=120, level=2), engine=engine, bootstrap=6, seed=1, **options)
    assert finds_the_truth(result)
    assert (result.failed_replicates, result.selection_frequency["x1"]) == (0, 1)
    assert (result.theta_intervals["lower"].drop("nugget", errors="ignore") > 0).all()


@pytest.mark.parametrize("correlation", ["exponential", "none"])
@pytest.mark.parametrize("method", ["apl-refit", "apl", "pql", "full", "pvalue", "backward", "lasso"])
def test_every_method_bootstraps_and_keeps_a_confounder(method, correlation):
    result = fit(
        **study(areas=50, level=2), method=method, correlation=correlation, keep=["x4"], bootstrap=2, seed=1
    )
    assert result.converged
    assert {"x1", "x2", "x4"} <= set(result.selected)
    assert (result.failed_replicates, result.selection_frequency["x4"]) == (0, 1)


@pytest.mark.parametrize(
    ("options", "name", "truth"),
    [({"nugget": True}, "nugget", 0.25), ({"family": "negative-binomial"}, "dispersion", 4)],
)
def test_extra_variation_is_recovered(options, name, truth):
    data, rng = study(areas=900), np.random.default_rng(1)
    extra = np.exp(rng.normal(0, 0.5, 900)) if name == "nugget" else rng.gamma(4, 1 / 4, 900)
    surface = 3 + data["offset"] + np.sin(5 * data["coords"][:, 0]) + data["covariates"][:, :2] @ TRUTH
    result = fit(**data | {"cases": rng.poisson(extra * np.exp(surface))}, engine="sparse", **options)
    assert finds_the_truth(result, 0.06)
    assert getattr(result, name) == pytest.approx(truth, rel=0.2)


def test_categories_and_logarithms_give_effects_in_their_own_units():
    data, rng = study(areas=150), np.random.default_rng(2)
    table = pd.DataFrame(
        {
            "income": rng.lognormal(10, 0.5, 150),
            "land": rng.choice(["farm", "town", "wood"], 150, p=[0.2, 0.5, 0.3]),
        }
    )
    mean = 50 * (table["income"] / 2e4) ** 0.6 * np.where(table["land"] == "wood", 2, 1)

    result = fit(rng.poisson(mean), table, data["coords"], log=["income"])

    assert result.selected == ["income", "land: wood"]
    assert result.terms.loc["land: wood", "reference"] == "town"
    assert result.per_unit["estimate"].to_numpy() == pytest.approx([0.6, 0, np.log(2)], abs=0.05)


def test_without_an_intercept_covariates_are_not_centred():
    rng = np.random.default_rng(0)
    x = rng.uniform(2, 4, 100)
    result = fit(rng.poisson(np.exp(x)), x, rng.uniform(size=(100, 2)), intercept=False, correlation="none")
    assert result.per_unit["estimate"].to_dict() == {"x1": pytest.approx(1, abs=0.02)}


@pytest.mark.parametrize("method", ["apl-refit", "apl"])
def test_more_covariates_than_areas(method):
    result = fit(
        **study(areas=70, effects=[*TRUTH] + [0] * 90, level=3, sigma2=0.1),
        method=method,
        bootstrap=2,
        seed=1,
    )
    assert result.converged
    assert result.selected[:2] == ["x1", "x2"]
    assert len(result.selected) <= (2 if method == "apl-refit" else 6)
    assert any("92 covariates for only 70 areas" in warning for warning in result.warnings)


@pytest.mark.parametrize("engine", ["dense", "sparse"])
def test_counts_in_the_hundred_thousands(engine):
    assert finds_the_truth(fit(**study(level=12), engine=engine), 0.1)


def test_areas_at_one_location_fit_alike_on_both_engines():
    data = study(areas=90, level=2, sigma2=0.02)
    data["coords"] = data["coords"][np.arange(90) // 3]
    dense, sparse = (fit(**data, engine=engine) for engine in ("dense", "sparse"))
    assert finds_the_truth(dense)
    assert sparse.log_likelihood == pytest.approx(dense.log_likelihood, abs=0.3)
    assert any("share one location" in warning for warning in sparse.warnings)


def test_a_category_without_cases_is_flagged_and_its_risks_stay_finite():
    data = study()
    group = np.where(np.arange(80) < 20, "none", "some")
    result = fit(data["cases"] * (group == "some"), pd.DataFrame({"group": group}), data["coords"])
    risk = result.relative_risk(np.full(80, 3.0))[:20]
    assert any("group: none cannot be estimated" in warning for warning in result.warnings)
    assert (risk["upper"] < 5).all()
    assert (risk["exceedance"] < 0.1).all()


def test_a_range_beyond_the_study_area_is_flagged():
    data = study()
    data["cases"] = np.random.default_rng(0).poisson(np.exp(6 + data["offset"] + 3 * data["coords"][:, 0]))
    assert any("exceeds the width" in warning for warning in fit(**data).warnings)


@pytest.mark.parametrize("correlation", ["exponential", "none"])
def test_a_rare_outcome_keeps_off_the_false_peak_of_the_likelihood(correlation):
    data = study(areas=1500, effects=(0.5, 0), range_=0.05, level=-3.5)
    regression = sm.Poisson(data["cases"], sm.add_constant(data["covariates"][:, 0]), data["offset"]).fit(
        disp=0
    )

    result = fit(**data, correlation=correlation, engine="sparse")

    assert (result.converged, result.selected) == (True, ["x1"])
    assert result.coefficients["x1"] == pytest.approx(regression.params[1], abs=regression.bse[1] / 2)
    assert result.coefficients["Intercept"] == pytest.approx(regression.params[0], abs=0.7)
    assert any("outcome is rare" in warning for warning in result.warnings)


def test_many_cases_in_a_few_areas_are_flagged():
    result = fit(**study(areas=200, sigma2=6, range_=1e-4, level=-4))
    assert any("risk in most of the others is unknown" in warning for warning in result.warnings)


def test_no_n_by_n_array_exists_on_the_sparse_path():
    rng, areas = np.random.default_rng(0), 12_000
    coords, x = rng.uniform(size=(areas, 2)), rng.normal(size=(areas, 2))
    cases = rng.poisson(np.exp(1 + 0.3 * x[:, 0] + np.sin(9 * coords[:, 0])))
    api.warm_up()
    tracemalloc.start()
    result = fit(cases, x, coords, bootstrap=1, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.engine, result.selected) == ("sparse", ["x1"])
    assert peak < 4 * areas**2  # Less than one such array in single precision.


def changed(name, change):
    data = study()
    return data | {name: change(data[name])}


def with_column(make):
    return changed("covariates", lambda x: np.column_stack([x, make(x)]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (study(areas=9), "Too few areas: 9"),
        (changed("cases", np.zeros_like), "no cases at all"),
        (changed("cases", lambda y: np.arange(80) == 3), "Too few cases"),
        (changed("cases", lambda y: np.where(np.arange(80) == 7, -1, y)), "negative in rows 7"),
        (changed("cases", lambda y: np.where(np.arange(80) == 7, np.nan, y)), "cases is missing .* rows 7"),
        (changed("cases", lambda y: ["many"] * 80), "only numbers"),
        (changed("offset", lambda offset: offset + 4000), "not the population"),
        (changed("coords", lambda coords: coords[:70]), "one row per area"),
        (changed("coords", np.zeros_like), "fewer than three distinct"),
        (changed("coords", lambda coords: coords * 1e5) | {"lonlat": True}, "not degrees"),
        (changed("covariates", lambda x: x[:70]), "70 rows and cases has 80"),
        (with_column(lambda x: np.full(80, 0.1)), "x5 is constant"),
        (with_column(lambda x: 3 - 2 * x[:, 1]), "x2 and x5 are duplicates"),
        (with_column(lambda x: 100 - x[:, 0] - x[:, 2]), "x5 is exactly collinear with x1, x3"),
        (with_column(lambda x: np.where(np.arange(80) == 4, np.inf, x[:, 0])), "x5 is missing .* rows 4"),
        (
            changed("covariates", lambda x: pd.DataFrame({"id": [f"a{i}" for i in range(80)]})),
            "80 categories",
        ),
        (changed("covariates", lambda x: pd.DataFrame(x, columns=list("abca"))), "name a is duplicated"),
        (study() | {"log": ["x1"]}, "x1 is zero or negative"),
        (study() | {"keep": ["age"]}, "age should be always kept"),
        (study() | {"method": "ridge"}, "method='ridge'"),
        (study() | {"nuget": True}, "nuget"),
        (study() | {"method": "full", "tuning": (1, 1, 1, 1)}, "no elastic net"),
        (study() | {"method": "pql", "family": "negative-binomial"}, "Poisson counts only"),
        (study() | {"correlation": "none", "nugget": True}, "nugget cannot be told apart"),
        (study() | {"nugget": True, "family": "negative-binomial"}, "same extra variation"),
        (study(effects=[0] * 40) | {"method": "full"}, "Too few areas for method full"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit(**arguments)
