"""Against reference fits of the paper's Virginia data, and sparse against dense on real studies."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import spatialvs_core
from spatialvs_core.analysis import region_problem
from spatialvs_core.model import Options, Problem, estimate, prepare
from spatialvs_core.model.laplace.likelihood import Point
from spatialvs_core.model.result import parameters_of
from spatialvs_core.study import load_study, settings_from_flags
from spatialvs_core.study.join.places.neighbours import adjacency


@pytest.fixture(scope="module", params=["0", "1"])
def region(request):
    return request.param


@pytest.fixture(scope="module")
def reference(shared_data, region):
    return json.loads((shared_data.parent / "reference" / "virginia.json").read_text())["regions"][region]


@pytest.fixture(scope="module")
def virginia(shared_data, region):
    tracts = pd.read_csv(shared_data / "virginia" / "lyme.csv").query(f"Eco_id == {region}")
    covariates, offset = tracts.loc[:, "Dvlpd_NLCD06":], np.log(tracts["population"] / 20000)
    return lambda **options: prepare(
        tracts["cases"],
        covariates,
        tracts[["lon", "lat"]],
        offset,
        True,
        Options(**{"nugget": False} | options),
    )


def slopes(reference):
    return {name: value for name, value in reference["coefficients"].items() if value and name != "Intercept"}


def test_the_exact_likelihood_at_the_published_parameters(virginia, reference):
    published = reference["published"]
    theta = np.log([published["sigma2"], published["range_km"]])
    point = Point(virginia(engine="dense").model, np.array(list(published["coefficients"].values())), theta)
    assert point.log_likelihood == pytest.approx(published["log_likelihood"], abs=0.001)


@pytest.mark.parametrize(
    ("method", "entry"),
    [("full", "maximum_likelihood_all_covariates"), ("apl-refit", "maximum_likelihood_best_subset")],
)
def test_the_maxima_are_reached(virginia, reference, method, entry):
    fit = estimate(virginia(method=method))
    assert fit.converged
    assert fit.log_likelihood == pytest.approx(reference[entry]["log_likelihood"], abs=0.05)
    assert fit.coefficients[fit.selected].to_dict() == pytest.approx(slopes(reference[entry]), abs=0.02)


def test_the_default_has_the_same_selection_and_intervals_that_exclude_no_effect(virginia, reference, region):
    fit, without = estimate(virginia(nugget="auto")), reference["maximum_likelihood_best_subset"]
    assert fit.selected == list(slopes(without))
    assert fit.nugget == {"0": pytest.approx(0.012, abs=0.002), "1": 0}[region]
    assert fit.log_likelihood > without["log_likelihood"] - 0.05
    assert (fit.intervals.loc[fit.selected].prod(axis=1) > 0).all()
    assert not fit.at_bound


def test_the_shortcuts_of_a_large_study_change_no_conclusion(virginia, monkeypatch):
    quick = estimate(virginia(nugget="auto"))
    monkeypatch.setattr(Problem, "large", False)
    thorough = estimate(virginia(nugget="auto"))
    gaps = (quick.coefficients - thorough.coefficients)[quick.selected] / thorough.standard_errors[
        quick.selected
    ]
    assert quick.log_likelihood == pytest.approx(thorough.log_likelihood, abs=0.01)
    assert gaps.abs().max() < 0.02
    assert quick.log_mean_sd == pytest.approx(thorough.log_mean_sd, rel=0.08)


def test_glasgow_agrees_with_the_published_space_time_fit(shared_data):
    """CARBayesST's ST.CARar: posterior medians and 95% limits (Lee, Rushworth and Napier, 2018)."""
    published = {
        "jsa": (0.0673, 0.0570, 0.0773),
        "price": (-0.1944, -0.2357, -0.1538),
        "pm10": (0.0334, 0.0217, 0.0445),
    }
    zones = gpd.read_file(shared_data / "years" / "glasgow_zones.gpkg")
    rows = pd.read_csv(shared_data / "years" / "glasgow_admissions.csv")
    area = pd.Index(zones["IZ"]).get_indexer(rows["IZ"])
    fit = spatialvs_core.fit(
        rows["observed"], rows[list(published)], zones.centroid.get_coordinates().iloc[area], np.log(rows["expected"]),
        area=area, period=rows["year"], neighbours=adjacency(zones),
        period_effects=False, lasting_field=False, nugget=False,
    )  # fmt: skip
    for name, (median, lower, upper) in published.items():
        assert fit.per_unit.loc[name, "estimate"] == pytest.approx(median, abs=(upper - lower) / 3.92 / 2)
    assert fit.parameters["estimate"][["sigma2", "rho", "persistence"]].tolist() == pytest.approx(
        [0.0588, 0.568, 0.756], rel=0.03
    )


def test_pql_gives_table_9_and_says_that_it_is_no_maximum(virginia, reference):
    published = reference["published"]
    fit = estimate(virginia(method="pql", tuning=published["tuning"]))
    assert fit.converged
    assert fit.selected == list(slopes(published))
    assert fit.coefficients.to_dict() == pytest.approx(published["coefficients"], abs=0.01)
    assert (fit.sigma2, fit.range) == pytest.approx((published["sigma2"], published["range_km"]), rel=0.02)
    assert any("below the maximum" in warning for warning in fit.warnings)


@pytest.mark.parametrize("region", ["0"], indirect=True)
def test_pql_agrees_with_the_r_package_in_the_elastic_net_stage(virginia, reference):
    stage = reference["r_package_elastic_net_stage"]
    fit = estimate(
        virginia(method="pql", tuning=(stage["lambda1"], stage["lambda2"]) * 2, weight_exponent=1e-9)
    )
    assert fit.coefficients.to_dict() == pytest.approx(stage["coefficients"], abs=0.005)
    assert (fit.sigma2, fit.range) == pytest.approx((stage["sigma2"], stage["range_km"]), rel=0.02)


def test_apl_meets_its_optimality_conditions_under_the_exact_likelihood(virginia):
    fit = estimate(virginia(method="apl"))
    first, (lambda1, lambda2) = fit.tuning[:2], fit.tuning[2:]
    first_stage = estimate(
        virginia(method="apl", tuning=first * 2, weight_exponent=1e-9)
    ).coefficients.to_numpy()[1:]
    beta, theta = parameters_of(fit)
    gradient = Point(virginia(engine="dense").model, beta, theta).gradient

    limits = lambda1 * lambda2 / np.where(first_stage == 0, 1 / len(fit.fitted), np.abs(first_stage))
    pull, active = gradient[1:-2] - 2 * lambda1 * (1 - lambda2) * beta[1:], beta[1:] != 0
    assert pull[active] == pytest.approx((limits * np.sign(beta[1:]))[active], abs=0.02)
    assert (np.abs(pull) <= limits)[~active].all()
    assert gradient[[0, -2, -1]] == pytest.approx(0, abs=0.01)


def assert_sparse_matches_dense(build):
    exact = build(engine="dense")
    dense, sparse = estimate(exact), estimate(build(engine="sparse"))
    gaps = ((sparse.coefficients - dense.coefficients) / dense.standard_errors)[dense.selected].abs()
    loss = dense.log_likelihood - Point(exact.model, *parameters_of(sparse)).log_likelihood
    print(f"largest slope gap {gaps.max():.4f} standard errors; log-likelihood lost {loss:.4f}")
    assert (dense.engine, sparse.engine) == ("dense", "sparse")
    assert sparse.selected == dense.selected
    assert gaps.max() < 0.25
    assert abs(loss) < 1


def test_sparse_matches_dense_in_virginia(virginia):
    assert_sparse_matches_dense(virginia)


@pytest.mark.slow
def test_sparse_matches_dense_on_the_counties(shared_data):
    folder = shared_data / "studies"
    social = folder / "SVI2018_US_COUNTY.csv"
    covariates = [name for name in pd.read_csv(social, nrows=0) if name.startswith("EP_")]
    study = load_study(
        *settings_from_flags(
            areas=folder / "counties-10m.json",
            layer="counties",
            tables=[folder / "time_series_covid19_deaths_US.csv", social],
            id="FIPS",
            cases="3/28/21",
            population="Population",
            covariates=",".join(covariates),
        )
    )
    assert len(study.analysed) > 3100
    assert_sparse_matches_dense(lambda **options: region_problem(study, study.regions[0], Options(**options)))
