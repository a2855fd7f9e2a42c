import numpy as np
import pandas as pd
import pytest

from spatialvs_core.study.measure.covariates.outcome_copies import predicts_too_well


@pytest.mark.parametrize("areas", [25, 100, 600])
@pytest.mark.parametrize("mean", [0.05, 1, 4, 50])
def test_no_cause_is_taken_for_a_copy_however_strong(areas, mean):
    rng = np.random.default_rng(areas)
    for effect in np.tile([0, 0.3, 1, 2], 5):
        size, cause = pd.Series(rng.lognormal(0, 0.8, areas)), pd.Series(rng.normal(size=areas))
        assert not predicts_too_well(
            cause, pd.Series(rng.poisson(mean * size * np.exp(effect * cause))), size
        )


def test_a_transformed_rate_is_known_for_a_copy():
    rng = np.random.default_rng(0)
    people = pd.Series(rng.lognormal(8, 0.5, 300))
    cases = pd.Series(rng.poisson(people / 1500))
    copy = np.log((cases + 1) / people)
    assert copy.rank().corr((cases / people).rank()) < 0.95
    assert predicts_too_well(copy, cases, people)
