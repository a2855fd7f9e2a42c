import numpy as np
import pytest

from spatialvs_core.model import ModelError, Options
from spatialvs_core.model.inference.replicates.bootstrap import full_model
from spatialvs_core.simulation import trials
from spatialvs_core.simulation.designs import GridDesign, StudyDesign, paper_figures, sampled_design
from spatialvs_core.simulation.trials import Trial, summarise
from tests.support.synthetic import problem, study


@pytest.mark.parametrize(
    ("case", "pairs"),
    [
        (1, {(0, 1): 0}),
        (2, {(0, 1): 0.8, (0, 4): 0.41, (4, 5): 0, (13, 14): 0}),
        (3, {(0, 2): 0.64, (2, 3): 0, (3, 4): 0.8}),
        (4, {(1, 2): 0.8, (3, 4): 0.5}),
        (5, {(3, 4): 0.8, (9, 10): 0, (10, 11): 0.8, (12, 14): 0.64}),
    ],
)
def test_the_grid_designs_have_the_papers_correlations(case, pairs):
    # With effects this small no design is redrawn, which would tilt the correlations.
    design, rng = GridDesign((0.1,) * 5, 10, 0.1, 5.0, case), np.random.default_rng(0)
    covariates = [design.draw(rng).covariates for _ in range(20)]
    correlation = np.mean([table.corr() for table in covariates], axis=0)

    assert {pair: correlation[pair] for pair in pairs} == pytest.approx(pairs, abs=0.05)
    assert covariates[0].std().to_numpy() == pytest.approx(1)


def test_designs_are_redrawn_until_no_fixed_mean_reaches_100():
    design, rng = GridDesign.of_table(5, 2), np.random.default_rng(0)
    assert 50 < max(np.exp(design.draw(rng).covariates @ design.effects).max() for _ in range(5)) < 100


def test_the_area_effect_has_the_stated_variance_and_range():
    design, rng = GridDesign((0.1,), 1, 0.5, 5.0, 1), np.random.default_rng(0)
    samples = [design.draw(rng) for _ in range(600)]
    effects = np.array([sample.log_mean - 0.1 * sample.covariates[0].to_numpy() for sample in samples])
    assert effects.var() == pytest.approx(0.5, rel=0.1)
    assert np.corrcoef(effects[:, 0], effects[:, 7])[0, 1] == pytest.approx(np.exp(-4.5 / 5), abs=0.1)


def test_the_papers_figures_add_up_to_its_totals():
    paper = paper_figures().query("table <= 6 and correlation == 'exponential'")
    assert paper.groupby("method")["mistakes"].sum().to_dict() == pytest.approx({"apl": 10.11, "pql": 14.38})


def test_table_8_samples_rows_of_a_real_study():
    case = problem(study(areas=300, effects=[0] * 8))
    sample = sampled_design(case).draw(np.random.default_rng(0))
    assert len(sample.cases) == len(np.unique(sample.coords, axis=0)) == 225
    assert set(sample.offset) <= set(case.offset)
    with pytest.raises(ModelError, match="needs at least one more"):
        sampled_design(problem())


def test_a_trial_that_fails_is_counted_and_not_dropped(monkeypatch):
    def refuse(problem, brief):
        raise ModelError("No fit.")

    monkeypatch.setattr(trials, "fit_problem", refuse)
    design = GridDesign.of_table(2, 1)
    summary = summarise(design, Trial("", design, Options(), (1,))(0)[None])
    assert (summary.converged.tolist(), summary.missed.tolist(), summary.false.tolist()) == (
        [False],
        [5],
        [0],
    )


def test_a_study_is_simulated_with_its_periods_groups_and_hidden_counts():
    data = study(areas=40, level=2.0)
    area, period = np.repeat(np.arange(40), 3), np.tile([2001, 2002, 2004], 40)
    rows = {name: values[area] for name, values in data.items()}
    cases = np.random.default_rng(0).poisson(rows["cases"] + 0.5)
    small = (cases >= 1) & (cases <= 4)
    rows |= {"cases": np.where(small, 1, cases), "cases_upper": np.where(small, 4, cases)}
    case = problem(rows | {"area": area, "period": period, "group": area % 5})
    design = StudyDesign(case, np.array([1.0, 0, 0, 0]), full_model(case)[1])

    sample = design.draw(np.random.default_rng(0))
    hidden = sample.cases < sample.extras["cases_upper"]
    assert set(sample.cases[hidden]) == {1}
    assert set(sample.extras["cases_upper"][hidden]) == {4}
    assert sample.extras["period"].codes[:3].tolist() == [0, 1, 3]
    summary = summarise(design, Trial("", design, Options(), (1,))(0)[None])
    assert (summary.converged[0], summary.missed[0]) == (True, 0)
    with pytest.raises(ModelError, match="over time"):
        sampled_design(case)
