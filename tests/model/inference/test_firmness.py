"""Each test of firmness catches the fault that it is for, and its numbers are those of a real refit."""

import numpy as np
import pandas as pd
import pytest

import spatialvs_core
from benchmarks.data import virginia_study
from spatialvs_core.analysis import region_problem
from spatialvs_core.model import Options, estimate, prepare
from spatialvs_core.model.inference.findings import firmness
from spatialvs_core.model.result import FIRMNESS_TESTS
from tests.support.synthetic import panel

SIDE = 14
CELLS = np.column_stack(np.divmod(np.arange(SIDE**2), SIDE)).astype(float)


def fitted(covariates, risk, units=None, rows=slice(None), **options):
    rng, table = np.random.default_rng(1), pd.DataFrame(covariates)
    cases = rng.poisson(60 * np.exp(risk + rng.normal(0, 0.2, len(table))))
    coords = CELLS + rng.uniform(0, 0.1, CELLS.shape)
    arguments = cases[rows], table.iloc[rows], coords[rows], None, False, Options(**options)
    return estimate(prepare(*arguments, larger_units=units), alone=False)


def failed(fit, term="x"):
    return fit.firmness.loc[(fit.firmness["term"] == term) & ~fit.firmness["passed"], "test"].tolist()


def noise(seed, count=1):
    return np.random.default_rng([seed, 9]).normal(size=(count, SIDE**2))


def test_a_real_effect_is_firm_and_a_test_that_does_not_apply_is_missing():
    x, other = noise(0, 2)
    findings = fitted({"x": x, "other": other}, 0.2 * x).findings
    assert list(findings) == ["term", "firm", *FIRMNESS_TESTS]
    assert findings[["term", "firm"]].to_numpy().tolist() == [["x", True]]
    assert findings["larger_units"].isna().all()


def test_with_nothing_selected_there_are_columns_but_no_rows():
    findings = fitted({"x": noise(0)[0]}, 0).findings
    assert findings.empty and list(findings) == ["term", "firm", *FIRMNESS_TESTS]


def test_a_bystander_of_weak_causes_fails_when_adjusted():
    *causes, own = noise(2, 7)
    table = {"x": 0.38 * sum(causes) + 0.35 * own} | {f"c{at}": cause for at, cause in enumerate(causes)}
    fit = fitted(table, 0.035 * sum(causes))
    assert fit.selected == ["x"] and "adjusted" in failed(fit)


def test_a_bystander_of_a_smooth_cause_fails_on_its_local_variation():
    cause = np.sin(CELLS[:, 0] / 2.5) + np.cos(CELLS[:, 1] / 2.5)
    fit = fitted({"x": cause + 0.2 * noise(3)[0]}, 0.3 * cause)
    assert fit.selected == ["x"] and failed(fit) == ["local_variation"]


def test_a_covariate_that_follows_steps_between_units_fails_with_their_effects():
    units = np.random.default_rng(4).integers(0, 6, SIDE**2)
    steps = np.array([-1.5, -1, 0, 0.3, 1, 1.2])[units]
    fit = fitted({"x": steps + 0.6 * noise(4)[0]}, 0.3 * steps, units=units)
    assert fit.selected == ["x"] and failed(fit) == ["larger_units"]


def test_an_effect_that_rests_on_three_areas_fails_without_them_as_in_a_refit():
    x, risk, few = noise(0)[0], np.zeros(SIDE**2), [20, 90, 160]
    x[few], risk[few] = 7, 0.8
    fit = fitted({"x": x}, risk)
    assert fit.selected == ["x"] and failed(fit) == ["influential_areas"]
    refit = fitted({"x": x}, risk, rows=np.delete(np.arange(SIDE**2), few), keep=["x"])
    tested = fit.firmness.set_index("test").at["influential_areas", "estimate"] / fit.terms.at["x", "sd"]
    assert tested == pytest.approx(refit.per_unit.at["x", "estimate"], abs=0.002)


def test_the_local_estimate_is_that_of_a_fit_with_the_neighbourhood_mean():
    x = noise(6)[0] + np.sin(CELLS[:, 0] / 2)
    coords = CELLS + np.random.default_rng(6).uniform(0, 0.1, CELLS.shape)
    cases = np.random.default_rng(7).poisson(60 * np.exp(0.2 * x + 0.2 * noise(7)[0]))
    nearest = np.argsort(((coords[:, None] - coords) ** 2).sum(axis=2), axis=1)[
        :, 1 : firmness.NEARBY_AREAS + 1
    ]
    mean = firmness.OWN_WEIGHT * x + (1 - firmness.OWN_WEIGHT) * x[nearest].mean(axis=1)
    both = spatialvs_core.fit(cases, np.c_[x, mean], coords, keep=["x1", "x2"])
    local = spatialvs_core.fit(cases, x, coords).firmness.set_index("test").loc["local_variation"]
    expected = [both.coefficients["x1"], *both.intervals.loc["x1"]]
    assert local[["estimate", "lower", "upper"]].tolist() == pytest.approx(expected, abs=0.003)


def test_a_method_that_ignores_space_is_tested_under_the_default_model():
    smooth, cause = np.sin(CELLS[:, 0] / 4), np.sin(CELLS[:, 0] / 4 + 0.9) + np.cos(CELLS[:, 1] / 3)
    fit = fitted({"x": smooth + 0.1 * noise(8)[0]}, 0.4 * cause, method="pvalue")
    assert fit.selected == ["x"] and "adjusted" in failed(fit)


def test_a_curve_has_one_verdict():
    x = noise(9)[0]
    fit = fitted({"x": x}, -0.2 * x**2, curves=["x"])
    assert len(fit.selected) > 1 and fit.findings[["term", "firm"]].to_numpy().tolist() == [["x", True]]


def test_a_study_over_time_with_missing_rows_is_tested_by_area():
    assert spatialvs_core.fit(**panel(side=7, missing=15)).findings.set_index("term").at["x1", "firm"]


def test_in_virginia_county_effects_displace_developed_land(shared_data):
    study = virginia_study(shared_data)
    west, east = (estimate(region_problem(study, region, Options()), alone=False) for region in ("1", "0"))
    assert "larger_units" in failed(west, "Dvlpd_NLCD06")
    assert not failed(west, "Median_age") and east.findings["firm"].all()


def test_leaving_out_many_rows_gives_what_a_coefficient_for_each_does(monkeypatch):
    with_coefficients = spatialvs_core.fit(**panel()).firmness
    monkeypatch.setattr(firmness, "_MOST_OWN_COEFFICIENTS", 0)
    assert "influential_areas" in with_coefficients["test"].tolist()
    pd.testing.assert_frame_equal(
        spatialvs_core.fit(**panel()).firmness, with_coefficients, rtol=1e-3, atol=1e-6
    )
