from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from spatialvs_core import fit
from spatialvs_core.model import draw_replicates, estimate, with_replicates
from spatialvs_core.model.inference.replicates import bootstrap
from spatialvs_core.model.methods import search
from tests.support.synthetic import problem, study


@pytest.mark.parametrize("engine", ["dense", "sparse"])
def test_one_seed_gives_one_result_whatever_the_processes(engine):
    one, two = (fit(**study(), engine=engine, bootstrap=12, seed=5, jobs=jobs) for jobs in (1, 2))
    assert one.replicates.equals(two.replicates)
    assert one.intervals.equals(two.intervals)
    assert not one.intervals.equals(fit(**study(), engine=engine, bootstrap=12, seed=6).intervals)


def test_a_drawn_seed_is_recorded():
    first = fit(**study(), bootstrap=3)
    assert first.replicates.equals(fit(**study(), bootstrap=3, seed=first.options.seed).replicates)


def test_a_replicate_does_not_depend_on_the_others():
    case = problem(engine="sparse")
    result = estimate(case)
    together, alone = (dict(draw_replicates(case, result, indices)) for indices in (range(4), [3]))
    assert np.array_equal(together[3], alone[3])


def test_without_selection_the_intervals_are_close_to_walds():
    result = fit(**study(areas=120, level=2), method="full", bootstrap=300, seed=1)
    widths = (result.intervals["upper"] - result.intervals["lower"]) / (2 * 1.96 * result.standard_errors)
    assert widths.to_numpy()[1:] == pytest.approx(1, abs=0.2)


def test_replicates_select_again_and_an_unselected_covariate_keeps_its_uncertainty():
    result = fit(**study(2, effects=(0.6, 0.2, 0, 0)), bootstrap=60, seed=1)
    frequency, limits = result.selection_frequency, result.intervals
    assert frequency["x1"] == 1
    assert 0 < frequency["x2"] < 1
    assert result.theta_replicates["range"].nunique() > 40
    assert (limits["upper"] - limits["lower"] > 0.1).all()


def test_failed_replicates_are_counted_and_reported():
    data = study(effects=(0,), sigma2=0) | {"cases": np.arange(80) % 16 == 0}
    case = problem(data, correlation="none")
    result = estimate(case)
    rare = replace(case, cases=case.cases / 4)  # About 1.25 cases a replicate, so some have none.
    rows = np.array([row for _, row in draw_replicates(rare, result, range(30))])

    result = with_replicates(case, result, rows)

    assert 0 < result.failed_replicates == np.isnan(rows).all(axis=1).sum() == 30 - len(result.replicates)
    assert any(
        f"{result.failed_replicates} of 30 bootstrap replicates failed" in text for text in result.warnings
    )
    assert with_replicates(case, estimate(case), rows * np.nan).selection_frequency.isna().all()


def test_the_published_limits_are_bias_corrected_with_ties_counted_below():
    case = problem(bootstrap_kind="published")
    result, rng = estimate(case), np.random.default_rng(0)
    rows = np.zeros((2000, 12))
    rows[:, 1] = rng.normal(result.coefficients["x1"] + 0.05, 0.1, 2000)
    rows[:100, 3], rows[100:200, 3] = -rng.uniform(size=100), rng.uniform(size=100)

    limits = with_replicates(case, result, rows).intervals

    # For normal replicates the correction mirrors the bias about the estimate.
    assert limits.loc["x1"].to_numpy() - result.coefficients["x1"] == pytest.approx([-0.246, 0.146], abs=0.02)
    assert limits.loc["x3", "lower"] == 0
    assert limits.loc["x3", "upper"] > 0.9


def test_the_published_bootstrap_draws_from_the_selected_model_and_the_others_from_the_full():
    data = study(4, areas=100, effects=(0.6, 0.13), level=2)
    full = fit(**data, method="full")
    assert fit(**data).selected == ["x1"]
    for kind, centre in (("published", 0), ("percentile", full.coefficients["x2"])):
        case = problem(data, bootstrap_kind=kind)
        forced = [row[5] for _, row in draw_replicates(case, estimate(case), range(60))]
        assert np.mean(forced) == pytest.approx(centre, abs=0.4 * full.standard_errors["x2"])
    case = problem(data)
    z = [row[5] for _, row in draw_replicates(case, estimate(case), range(60))]
    assert np.mean(z) == pytest.approx(full.coefficients["x2"] / full.standard_errors["x2"], abs=0.4)


def test_replicates_carry_the_information_of_the_data():
    """The cases lie where the covariate varies. A fresh long-range effect would move them away from it."""
    rng = np.random.default_rng(0)
    coords = rng.uniform(size=(150, 2))
    x = rng.normal(size=150) * np.where(coords[:, 0] > 0.7, 1, 0.1)
    data = {"cases": rng.poisson(np.exp(-2 + 5 * coords[:, 0] + 0.2 * x)), "covariates": x, "coords": coords}
    spreads = {}
    for kind in ("default", "percentile"):
        result = fit(**data, method="full", bootstrap=100, bootstrap_kind=kind, seed=1)
        spreads[kind] = result.replicates["x1"].std() / result.standard_errors["x1"]
    assert spreads["default"] == pytest.approx(1, abs=0.2)
    assert spreads["percentile"] > 1.3


def test_a_near_copy_is_named_as_a_stand_in_and_the_interval_still_says_something():
    data = study(3, effects=(0.5, 0, 0), level=2)
    data["covariates"][:, 1] = data["covariates"][:, 0] + np.random.default_rng(1).normal(0, 0.1, 80)
    result = fit(**data, bootstrap=40, seed=1)
    (term,) = result.selected
    assert 0.2 < result.selection_frequency[term] < 0.95
    assert result.stand_ins.to_numpy().tolist() == [[term, ({"x1", "x2"} - {term}).pop(), 1.0]]
    assert result.intervals.loc[term, "lower"] > 0.2
    other = fit(**data | {"covariates": data["covariates"][:, [2 - int(term[1])]]})
    assert result.rivals[["term", "rival"]].equals(
        result.stand_ins[["term", "stand_in"]].set_axis(["term", "rival"], axis=1)
    )
    assert result.rivals["deviance"][0] == pytest.approx(
        2 * (result.log_likelihood - other.log_likelihood), abs=0.3
    )
    assert fit(**study(3, level=2)).rivals.empty


def test_replicates_widen_an_interval_as_far_as_their_spread_exceeds_the_formula():
    case = problem()
    result, rows = estimate(case), np.ones((5_000, 12))
    rows[:, 5:10] = np.random.default_rng(0).normal(0, [1, 2, 1, 1, 1], (5_000, 5))
    refined = with_replicates(case, result, rows)
    widths = refined.intervals.diff(axis=1)["upper"] / result.intervals.diff(axis=1)["upper"]
    assert widths[["x1", "x2"]].tolist() == pytest.approx([2, 1], rel=0.04)
    shown = refined.effects.query("model == 'selected'").set_index("term")[["lower", "upper"]]
    assert np.array_equal(shown, refined.intervals.loc[refined.selected])


def test_the_shortcuts_of_a_replicate_give_the_limits_of_the_slow_way(monkeypatch):
    """The slow way is a whole exact fit, from a cold start, of each replicate's counts."""
    monkeypatch.setattr(search, "LARGE_STUDY_ROWS", 200)
    data, replicates, drawn = study(1, areas=210, effects=(0.4, -0.2, 0.12, 0, 0), level=0.5), 80, []
    data["nugget"], select = False, bootstrap.select
    monkeypatch.setattr(bootstrap, "select", lambda each: drawn.append(each.model) or select(each))
    quick = fit(**data, bootstrap=replicates, seed=1)
    slow = [fit(**data | {"cases": model.cases, "offset": model.offset}, engine="dense") for model in drawn]

    assert quick.engine == "sparse+dense"
    betas = np.array([result.coefficients for result in slow])[:, 1:]
    pairs = [
        (quick.replicates.to_numpy()[:, 1:], betas),
        (
            np.log(quick.theta_replicates.to_numpy()),
            np.log([[result.sigma2, result.range] for result in slow]),
        ),
    ]
    # The Monte Carlo error of a 2.5% quantile, in standard deviations.
    error = np.sqrt(0.025 * 0.975 / replicates) / stats.norm.pdf(1.96)
    for ours, theirs in pairs:
        gap = np.abs(np.quantile(ours, [0.025, 0.975], axis=0) - np.quantile(theirs, [0.025, 0.975], axis=0))
        assert (gap <= error * np.maximum(theirs.std(axis=0), 0.03)).all()
    assert ((pairs[0][0] != 0) == (betas != 0)).mean() > 0.98
