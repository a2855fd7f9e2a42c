"""Whatever the default selects beats the empty model, and itself without any one term."""

import numpy as np
import pandas as pd
import pytest

import spatialvs_core
from spatialvs_core.model import estimate
from spatialvs_core.model.methods import Search
from tests.support.synthetic import problem, study


def test_the_study_that_stuck_at_a_collapsed_range_selects_nothing(shared_data):
    table = pd.read_csv(shared_data.parent / "reference" / "stuck-search" / "table.csv")
    data = table["cases"], table.filter(regex=r"^x\d"), table[["east", "north"]], np.log(table["population"])
    fit = spatialvs_core.fit(*data)
    assert fit.selected == []
    assert fit.log_likelihood == pytest.approx(-482.15, abs=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_a_selection_among_many_smooth_covariates_beats_its_parts_fitted_from_scratch(seed):
    rng = np.random.default_rng(seed)
    data = study(seed, areas=90, effects=(0.35, *[0] * 27), sigma2=0.15, level=3)
    waves = np.sin(data["coords"] @ rng.normal(0, 4, (2, 14)) + rng.uniform(0, 6, 14))
    data["covariates"][:, 14:] = 2 * waves + 0.3 * rng.normal(size=waves.shape)
    case = problem(data, nugget="auto")
    fit, search = estimate(case, alone=False, tested=False), Search(case, case.quick_model)
    chosen = case.support(fit.coefficients.to_numpy())
    own = search.criterion(fit.log_likelihood, fit.coefficients.to_numpy())
    assert "x1" in fit.selected
    for smaller in [~case.selectable, *(chosen ^ case.choices[case.choices @ chosen])]:
        assert own < search.score(search.from_scratch(smaller)) + 0.05


def test_a_model_without_an_intercept_is_set_against_one_with_no_coefficient():
    assert spatialvs_core.fit(**study(level=0, effects=(1.2, 0, 0)), intercept=False).selected == ["x1"]
