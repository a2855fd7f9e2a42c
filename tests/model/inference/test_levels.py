import numpy as np
import pytest
import statsmodels.api as sm

from spatialvs_core import fit
from tests.support.synthetic import panel, study


def test_trends_find_where_the_rate_rises():
    data = panel(side=8, periods=7, rise=0.2)
    result = fit(**data)
    trends, truth = result.trends, 0.2 * (np.arange(64) // 8) / 7
    assert ((trends["lower"] <= truth) & (truth <= trends["upper"])).mean() > 0.9
    assert (trends["rising"][truth > 0.13] > 0.95).mean() > 0.9
    assert (trends["rising"][truth == 0] < 0.99).all()
    sums = np.bincount(data["area"], result.fitted)
    assert np.exp(trends["total_log_mean"].to_numpy()) == pytest.approx(sums, rel=0.03)
    assert (trends["total_sd"] < 1.1 / np.sqrt(sums)).all()


def test_the_overall_trend_is_that_of_the_summed_rate_and_a_missing_row_does_not_move_it():
    data = panel(side=6, periods=6, level=5, rise=0.2, missing=0)
    logs = np.log(np.bincount(data["period"] - 2001, data["cases"]))
    whole = fit(**data)
    assert whole.period_effects["estimate"].to_numpy() == pytest.approx(logs - logs.mean(), abs=0.002)
    assert whole.overall_trend[0] == pytest.approx(np.polyfit(np.arange(6), logs, 1)[0], abs=0.001)

    # Without the areas of highest risk in the last period, the crude rate there would fall by a fifth.
    kept = (data["period"] < 2006) | (np.sin(data["coords"][:, 1]) < 0.5)
    partial = fit(**{name: value if name == "neighbours" else value[kept] for name, value in data.items()})
    assert partial.period_effects["estimate"].to_numpy() == pytest.approx(
        whole.period_effects["estimate"], abs=0.04
    )


def test_good_and_bad_years_widen_the_overall_trend_as_in_least_squares():
    data, shocks = panel(periods=6, level=7, missing=0), np.array([0, 0.3, -0.2, 0.1, 0.4, 0])
    data["cases"] = np.round(data["cases"] * np.exp(shocks[data["period"] - 2001]))
    logs = np.log(np.bincount(data["period"] - 2001, data["cases"]))
    expected = sm.OLS(logs, sm.add_constant(np.arange(6))).fit().conf_int()[1]
    assert fit(**data).overall_trend[1:] == pytest.approx(expected, abs=0.002)


def test_a_period_without_rows_is_a_gap_and_one_without_cases_stays_finite():
    data = panel(periods=6, level=3, rise=0.3, missing=0)
    kept = data["period"] != 2003
    gapped = fit(**{name: value if name == "neighbours" else value[kept] for name, value in data.items()})
    assert gapped.period_effects.index.tolist() == [2001, 2002, 2004, 2005, 2006]
    assert gapped.overall_trend[0] == pytest.approx(fit(**data).overall_trend[0], abs=0.01)

    empty = fit(**data | {"cases": data["cases"] * kept})
    assert empty.converged
    assert -12 < empty.period_effects.loc[2003, "estimate"] < -3


def test_group_effects_recover_the_shifts_with_honest_intervals():
    rng, group = np.random.default_rng(0), np.arange(300) % 30
    data, shifts = study(areas=300, effects=(0.3,)), rng.normal(0, 0.5, 30)
    cases = rng.poisson(np.exp(1 + data["offset"] + shifts[group] + 0.3 * data["covariates"][:, 0]))
    table = fit(**data | {"cases": cases}, group=[f"g{number:02}" for number in group]).group_effects
    errors = (table["estimate"] - shifts) / ((table["upper"] - table["lower"]) / 3.92)
    assert np.corrcoef(table["estimate"], shifts)[0, 1] > 0.85
    assert np.sqrt((errors**2).mean()) == pytest.approx(1, abs=0.3)
