"""A wrong shape or value is named, in the right covariate, and the advice mends it."""

import numpy as np
import pandas as pd
import pytest

from spatialvs_core import fit
from spatialvs_core.model.inference.checks.far_values import far_values


def data(effect, seed=0, areas=200):
    """`twin` is correlated with `forest` at 0.9. `effect` may change the table, and returns the log risk."""
    rng = np.random.default_rng(seed)
    coords, table = rng.uniform(size=(areas, 2)), pd.DataFrame(rng.normal(size=(areas, 3)))
    table.columns, table.index = ["forest", "twin", "income"], [f"A{row}" for row in range(areas)]
    table["twin"] = 0.9 * table["forest"] + 0.44 * table["twin"]
    risk = effect(table) + 0.4 * np.sin(5 * coords[:, 0]) + rng.normal(0, 0.2, areas)
    return {"cases": rng.poisson(20 * np.exp(risk)), "covariates": table, "coords": coords}


def advice(result):
    return [(row.kind, row.covariate, list(row.rows)) for row in result.advice.itertuples()]


@pytest.mark.parametrize("seed", range(4))
def test_a_hump_is_named_and_its_twin_is_not(seed):
    assert advice(fit(**data(lambda table: -0.3 * table["forest"] ** 2, seed))) == [("curve", "forest", [])]


def test_a_curve_answers_the_advice():
    hump = data(lambda table: -0.3 * table["forest"] ** 2)
    assert any("Fit forest as a curve" in warning for warning in fit(**hump).warnings)
    assert advice(fit(**hump, curves=["forest"])) == []


def test_an_effect_of_the_logarithm():
    def effect(table):
        table["income"] = np.exp(1.2 * table["income"])
        return 0.4 * np.log(table["income"])

    assert advice(fit(**data(effect))) == [("log", "income", [])]
    assert advice(fit(**data(effect), log=["income"])) == []


@pytest.mark.parametrize(("rows", "value"), [([7], 30.0), ([3, 50, 51, 120], -999.0)])
@pytest.mark.parametrize("slope", [0.0, 0.3])
def test_typing_errors_and_missing_codes_are_named(rows, value, slope):
    def effect(table):
        risk = slope * table["forest"]
        table.iloc[rows, 0] = value
        return risk

    result = fit(**data(effect))
    assert advice(result) == [("values", "forest", rows)]
    assert any("forest" in text and f"Areas: A{rows[0]}" in text for text in result.warnings)


def test_one_area_that_carries_an_effect_alone():
    def effect(table):
        table.iloc[9, 2] = 9.0
        return 3.0 * (np.arange(len(table)) == 9)

    result = fit(**data(effect, areas=60))
    assert "income" in result.selected
    assert ("values", "income", [9]) in advice(result)
    assert any("rests on a few far-out values" in warning for warning in result.warnings)


def test_straight_effects_are_seldom_accused():
    def effect(table):
        table["income"] = np.exp(table["income"])
        return 0.3 * table["forest"] + 0.1 * table["income"]

    accused = [any(fit(**data(effect, seed, areas=80)).advice["covariate"]) for seed in range(40)]
    assert sum(accused) <= 4


def test_the_advice_does_not_depend_on_units():
    hump = data(lambda table: -0.15 * table["forest"] ** 2)
    rescaled = hump | {"covariates": hump["covariates"] * -1e6 - 1e8}
    assert fit(**rescaled).advice["p_value"][0] == pytest.approx(fit(**hump).advice["p_value"][0], rel=0.5)


def test_long_tails_and_rare_categories_are_not_astray():
    rng = np.random.default_rng(0)
    draws = [rng.lognormal(0, sigma, size) for sigma in (1, 2) for size in (50, 500) for _ in range(50)]
    assert np.mean([far_values(values, np.unique(values)).astray > 0 for values in draws]) < 0.03
    mostly_zero = np.r_[np.zeros(480), rng.exponential(size=20)]
    assert not far_values(mostly_zero, np.unique(mostly_zero)).astray


def test_a_missing_code_is_named_on_a_short_scale_and_in_a_curve():
    def effect(table):
        table["income"] = np.arange(len(table)) % 5 + 1.0
        table.iloc[[4, 8], 2], table.iloc[11, 0] = 99, 40
        return 0.0

    found = advice(fit(**data(effect), curves=["forest"]))
    assert sorted(found) == [("values", "forest", [11]), ("values", "income", [4, 8])]


def test_more_covariates_than_areas():
    study = data(lambda table: -0.8 * table["forest"] ** 2, areas=60)
    noise = np.random.default_rng(1).normal(size=(60, 70))
    study["covariates"] = (
        pd.DataFrame(noise, study["covariates"].index).add_prefix("n").join(study["covariates"])
    )
    assert ("curve", "forest", []) in advice(fit(**study))
