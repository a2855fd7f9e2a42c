import numpy as np
import pandas as pd
import pytest

from spatialvs_core import fit
from spatialvs_core.model.curves import spline
from tests.support.synthetic import study


def humped(seed=0):
    data, rng = study(seed, areas=150, effects=(0, 0, 0)), np.random.default_rng(seed)
    x = data["covariates"][:, 0]
    return data | {
        "cases": rng.poisson(np.exp(3 + data["offset"] + np.exp(-(x**2)) + rng.normal(0, 0.15, 150)))
    }


def test_a_hump_is_selected_as_a_whole_and_its_band_holds_it():
    data = humped()
    result = fit(**data, curves=["x1", "x2"], bootstrap=5, seed=1)
    curve = result.curves.query("covariate == 'x1' and -2 < value < 2")
    truth = np.exp(-(curve["value"] ** 2)) - np.exp(-(np.median(data["covariates"][:, 0]) ** 2))

    assert result.selected == ["x1", "x1: bend 1", "x1: bend 2", "x1: bend 3"]
    assert curve["estimate"].to_numpy() == pytest.approx(truth, abs=0.2)
    assert (curve["upper"][curve["value"].abs() > 1] < 0).all()
    assert result.curves.groupby("covariate")["selected"].all().to_dict() == {"x1": True, "x2": False}
    assert (result.replicates.filter(like="x2") != 0).nunique(axis=1).max() == 1


def test_a_useless_curve_gets_in_as_seldom_as_a_useless_line():
    found = [
        fit(**study(seed, areas=60, effects=(0, 0), level=2), curves=["x1", "x2"]).selected
        for seed in range(30)
    ]
    assert sum(map(bool, found)) <= 4


def test_the_basis_is_orthonormal_straight_in_its_tails_and_drawn_in_original_units():
    values = np.random.default_rng(0).normal(size=400)
    basis, curve = spline("x", values, True, 400)
    assert np.cov(basis.T) == pytest.approx(np.eye(4), abs=1e-10)
    assert basis[:, 0] == pytest.approx((values - values.mean()) / values.std(ddof=1))
    tail = values > np.quantile(values, 0.96)
    assert np.polyfit(values[tail], basis[tail], 1, full=True)[1] == pytest.approx(0, abs=1e-12)
    assert curve.basis[-1] - curve.basis[0] == pytest.approx(basis[values.argmax()] - basis[values.argmin()])
    assert curve.values[-1] == pytest.approx(np.exp(values.max()))


def test_a_covariate_that_is_mostly_zero_can_be_a_curve():
    basis, _ = spline("x", np.append(np.zeros(90), np.arange(1, 11.0)), False, 100)
    assert np.cov(basis.T) == pytest.approx(np.eye(4), abs=1e-10)


@pytest.mark.parametrize(
    ("column", "options", "message"),
    [
        (np.arange(80) % 2, {}, "too few distinct values"),
        (["a", "b"] * 40, {}, "categorical and cannot be a curve"),
        (np.arange(80), {"method": "apl"}, "cannot select a curve"),
    ],
    ids=["two values", "categories", "apl"],
)
def test_an_impossible_curve_is_refused(column, options, message):
    with pytest.raises(ValueError, match=message):
        fit(**study() | {"covariates": pd.DataFrame({"x": column})}, curves=["x"], **options)
