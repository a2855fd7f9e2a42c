"""Each check passes on a sound fit, and flags the fault that it is for."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from spatialvs_core.analysis import analyse
from spatialvs_core.results import diagnostics
from spatialvs_core.results.privacy.release import release
from tests.support.studies import grid_study, settings_with, with_cases


def flagged(results):
    return {c.name: c.verdict for region in release(results).regions for c in region.checks if c.flagged}


def test_morans_i_agrees_with_esda():
    from esda import Moran
    from libpysal.weights import KNN

    rng = np.random.default_rng(0)
    points = rng.uniform(size=(90, 2))
    values = rng.exponential(size=90) + 0.7 * points[:, 0]
    oracle = Moran(values, KNN.from_array(points, k=diagnostics.NEIGHBOURS), permutations=0, two_tailed=False)
    assert oracle.z_rand > 0
    assert diagnostics.morans_i(values, points) == pytest.approx((oracle.I, oracle.p_rand))


def test_an_area_is_not_its_own_neighbour_where_locations_repeat():
    rng = np.random.default_rng(0)
    statistic, _ = diagnostics.morans_i(
        rng.normal(size=3000), np.repeat(rng.uniform(size=(1000, 2)), 3, axis=0)
    )
    assert abs(statistic) < 0.04


def test_a_sound_fit_passes(results):
    assert flagged(results) == {}
    assert [check.verdict for check in release(results).regions[0].checks] == ["pass"] * 8


@pytest.mark.parametrize(
    ("change", "check", "verdict"),
    [
        ({"converged": False}, "Convergence", "fail"),
        ({"at_bound": ["sigma2"]}, "Parameters at a bound", "caution"),
        ({"range": 1e4}, "Range within the study area", "caution"),
        ({"failed_replicates": 1}, "Failed replicates", "caution"),
        ({"failed_replicates": 5}, "Failed replicates", "fail"),
    ],
)
def test_faults_that_the_fit_reports(results, change, check, verdict):
    fits = results.fits | {"East": replace(results.fits["East"], **change)}
    assert flagged(replace(results, fits=fits)) == {check: verdict}


def test_ignored_spatial_correlation_shows_in_the_residuals():
    results = analyse(grid_study(side=16, regions=("All",)), settings_with(correlation="none"))
    assert "Spatial pattern in the residuals" in flagged(results)


def test_counts_that_scatter_more_than_the_fit_allows(results):
    study = results.study
    noisy = study.areas["cases"] * np.random.default_rng(0).lognormal(0, 0.7, len(study.areas))
    assert "Overdispersion" in flagged(replace(results, study=with_cases(study, noisy.round())))


def test_areas_that_did_not_report():
    study = grid_study(side=16, regions=("All",), rate=0.001)
    silent = np.random.default_rng(0).uniform(size=len(study.areas)) < 0.3
    results = analyse(study, settings_with())
    assert "Excess zeros" not in flagged(results)
    assert "Excess zeros" in flagged(
        analyse(with_cases(study, study.areas["cases"].mask(silent, 0)), settings_with())
    )


def test_collinear_covariates_in_one_model():
    study = grid_study(regions=("All",))
    covariates = study.covariates.assign(
        canopy=0.8 * study.covariates["forest"] + 0.2 * study.covariates["canopy"]
    )
    results = analyse(replace(study, covariates=covariates), settings_with(method="full"))
    assert flagged(results)["Collinearity"] == "fail"


def test_held_out_summary():
    blocks = pd.DataFrame({"log_score": [-10.0, -12, -20, -9], "log_score_null": [-13.0, -15, -19, -12]})
    assert diagnostics.HeldOut.of(blocks, by_block=False) == diagnostics.HeldOut(8.0, 4.0, 4, 3, ())
