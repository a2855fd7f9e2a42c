import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import spatialvs_core
from spatialvs_core.model import ModelError
from spatialvs_core.model.inference.findings.confounders import _share_explained
from tests.support.synthetic import panel, study

CAUSES = ["a", "b", "c", "d"]


def confounded(seed=0, areas=150, effect=0.0):
    """`air` goes with four causes that are each too weak to be selected."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(areas, 8)), columns=[*CAUSES, "e", "f", "g", "air"])
    table["air"] = 0.4 * table[CAUSES].sum(axis=1) + 0.6 * table["air"]
    risk = 0.06 * table[CAUSES].sum(axis=1) + effect * table["air"] + rng.normal(0, 0.35, areas)
    return {
        "cases": rng.poisson(40 * np.exp(risk)),
        "covariates": table,
        "coords": rng.uniform(size=(areas, 2)),
    }


def as_exposure(fit):
    return fit.effects[fit.effects["model"] == "exposure"].set_index("term")[["estimate", "lower", "upper"]]


def test_an_exposure_is_adjusted_for_weak_causes_that_keeping_it_misses():
    misses = {"keep": 0, "exposure": 0}
    for seed in range(10):
        for option in misses:
            fit = spatialvs_core.fit(**confounded(seed), **{option: ["air"]})
            misses[option] += fit.intervals.at["air", "lower"] > 0 or fit.intervals.at["air", "upper"] < 0
        assert set(CAUSES) <= set(fit.selected)
    assert misses["exposure"] <= 2 and misses["keep"] >= 5


def test_every_table_gives_the_exposure_one_estimate_also_with_replicates():
    fit = spatialvs_core.fit(**confounded(effect=0.3), exposure=["air"], bootstrap=5, seed=1)
    (row,) = as_exposure(fit).to_numpy()
    assert row.tolist() == pytest.approx([fit.coefficients["air"], *fit.intervals.loc["air"]])
    assert row[1] < 0.3 < row[2]
    assert (fit.selection_frequency[CAUSES] == 1).all()


@pytest.mark.parametrize("method", ["apl", "full", "pvalue", "lasso"])
def test_any_method_gives_the_default_models_estimate_for_the_same_covariates(method):
    data = confounded(areas=90)
    fit = spatialvs_core.fit(**data, exposure=["air"], method=method)
    same = spatialvs_core.fit(**data | {"covariates": data["covariates"][fit.selected]}, keep=fit.selected)
    expected = [same.coefficients["air"], *same.intervals.loc["air"]]
    assert as_exposure(fit).loc["air"].tolist() == pytest.approx(expected, abs=0.004)


def test_the_share_explained_is_the_partial_correlation_of_least_squares():
    design = np.random.default_rng(0).normal(size=(50, 6)) @ np.triu(np.ones((6, 6)))
    support, exposures = np.arange(6) < 3, np.arange(6) == 1
    shares = _share_explained(design.T @ design, exposures, support)
    for column in (3, 4, 5):
        fitted = sm.OLS(design[:, 1], design[:, [0, 2, column]]).fit()
        assert shares[column] == pytest.approx(
            fitted.tvalues[2] ** 2 / (fitted.tvalues[2] ** 2 + fitted.df_resid)
        )


def test_exposures_may_be_several_curved_or_categorical():
    data = confounded()
    data["covariates"]["soil"] = np.where(data["covariates"]["e"] > 0.5, "clay", "sand")
    fit = spatialvs_core.fit(**data, exposure=["air", "soil"], curves=["air"])
    assert set(fit.terms.loc[as_exposure(fit).index, "covariate"]) == {"air", "soil"}
    assert {"e", *CAUSES} <= set(fit.selected)


def test_an_exposure_works_over_time_with_groups_and_censored_counts():
    data = panel(side=6)
    small = data["cases"] < 4
    limits = {"cases": np.where(small, 0, data["cases"]), "cases_upper": np.where(small, 3, data["cases"])}
    fit = spatialvs_core.fit(**data | limits, group=data["area"] % 4, exposure=["x2"])
    assert as_exposure(fit).at["x2", "lower"] < 0 < as_exposure(fit).at["x2", "upper"]
    assert "x1" in fit.selected


def test_many_candidates_leave_room_in_the_model():
    fit = spatialvs_core.fit(**study(areas=30, effects=(0.6, *[0] * 39), level=3), exposure=["x2"])
    assert len(fit.selected) < 10 and np.isfinite(as_exposure(fit).to_numpy(float)).all()


def test_an_unknown_exposure_is_refused_by_name():
    with pytest.raises(ModelError, match="ozone should be an exposure but is not among the covariates"):
        spatialvs_core.fit(**confounded(), exposure=["ozone"])
