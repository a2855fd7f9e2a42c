"""The checklist and the advice that a release shows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from spatialvs_core.analysis import analyse
from spatialvs_core.results import diagnostics
from spatialvs_core.results.privacy.release import release
from tests.support.released import with_exact_effects
from tests.support.studies import changed, grid_study, settings_with, with_cases


def flagged(results):
    return {c.name: c.verdict for region in release(results).regions for c in region.checks if c.flagged}


def with_typing_error():
    study = grid_study(regions=("All",))
    study.covariates.loc[20, "forest"] = 5000
    return changed(study)


def test_a_sound_fit_passes(results):
    assert flagged(results) == {}
    assert {"Convergence", "Shapes of the effects", "Outlying counts", "Failed replicates"} <= {
        check.name for check in release(results).regions[0].checks
    }


@pytest.mark.parametrize(
    ("change", "check", "verdict"),
    [
        ({"converged": False}, "Convergence", "fail"),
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


def test_a_typing_error_is_named_with_its_covariate_and_its_area():
    (region,) = release(analyse(with_typing_error(), settings_with())).regions
    (advice,) = region.advice
    assert (advice.code, advice.covariates, advice.areas[0][0]) == ("values", ("forest",), "00020")
    assert advice.sentence.endswith("Areas: Cell 1-8 (00020).")
    (check,) = (check for check in region.checks if check.flagged)
    assert check.finding == "A few areas with far-out values decide the effect of forest."


def test_a_fit_stored_without_checks_gets_the_same_ones():
    results = analyse(with_typing_error(), settings_with(nugget=False))
    old = replace(results.fits["All"], checks=pd.DataFrame(), advice=pd.DataFrame(), residuals=np.empty(0))
    before, after = release(results).regions[0], release(replace(results, fits={"All": old})).regions[0]
    assert (after.checks, after.advice) == (before.checks, before.advice)


def test_an_area_is_not_named_for_a_count_that_is_withheld():
    study = grid_study(regions=("All",), rate=0.05)
    cases = study.areas["cases"].copy()
    cases[cases.idxmax()] = 2
    results = analyse(with_cases(study, cases), settings_with())
    name = study.areas["name"][study.areas["cases"].idxmax()]
    assert name in " ".join(release(results).warnings)
    protected = with_exact_effects(results, 5)
    assert name not in " ".join(protected.warnings)
    assert [advice.areas for advice in protected.regions[0].advice if advice.code == "counts"] == [()]


def test_collinear_covariates_in_one_model():
    study = grid_study(regions=("All",))
    covariates = study.covariates.assign(
        canopy=0.8 * study.covariates["forest"] + 0.2 * study.covariates["canopy"]
    )
    results = analyse(changed(study, covariates=covariates), settings_with(method="full"))
    assert flagged(results)["Collinearity"] == "fail"


def test_held_out_summary():
    blocks = pd.DataFrame({"log_score": [-10.0, -12, -20, -9], "log_score_null": [-13.0, -15, -19, -12]})
    assert diagnostics.HeldOut.of(blocks, by_block=False) == diagnostics.HeldOut(8.0, 4.0, 4, 3, ())
