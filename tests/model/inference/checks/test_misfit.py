"""Each check of the counts fires on the fault that it names, and its score is the likelihood's own."""

from functools import partial

import numpy as np
import pytest
from scipy.special import ndtri

from spatialvs_core.model import estimate
from spatialvs_core.model.inference.checks import added_effects
from spatialvs_core.model.laplace.likelihood import Point
from tests.support import synthetic
from tests.support.synthetic import study

AREAS = 240
problem = partial(synthetic.problem, nugget="auto")


def counts(change=0.0, seed=0, **more):
    data = study(seed, AREAS, sigma2=0.1, level=6.0)
    mean = data["cases"] * np.exp(change - 3)
    return data | {"cases": np.random.default_rng(seed).poisson(mean)} | more


def districts(seed=0):
    return (study(seed, AREAS)["coords"] * 4).astype(int) @ [4, 1]


def flagged(data, **options):
    checks = estimate(problem(data, **options)).checks
    return set(checks["check"][checks["flagged"]])


@pytest.mark.parametrize("options", [{}, {"nugget": False}, {"family": "negative-binomial"}])
def test_a_sound_study_passes(options):
    assert flagged(counts(larger_units=districts()), **options) == set()


def test_area_noise_without_a_nugget():
    noisy = counts(np.random.default_rng(1).normal(0, 0.25, AREAS))
    assert "nugget" in flagged(noisy, nugget=False)
    assert "nugget" not in set(estimate(problem(noisy)).checks["check"])


def test_spatial_correlation_that_is_ignored():
    assert "pattern" in flagged(counts(), correlation="none")


def test_steps_between_districts_until_they_are_groups():
    steps = np.random.default_rng(1).normal(0, 0.5, 16)[districts()]
    assert "group" in flagged(counts(steps, larger_units=districts()))
    assert flagged(counts(steps, larger_units=districts(), group=districts())) == set()


def test_areas_that_did_not_report():
    assert "zeros" in flagged(counts(np.where(np.arange(AREAS) % 12, 0, -np.inf)))


def test_outlying_counts_are_named_without_their_size():
    result = estimate(problem(counts(2.5 * np.isin(np.arange(AREAS), [5, 77]))))
    (advice,) = result.advice[result.advice["kind"] == "counts"].itertuples()
    assert sorted(advice.rows) == [5, 77]
    assert not any(character.isdigit() for character in advice.text)


def test_districts_that_move_together_over_time():
    rng, data = np.random.default_rng(0), study(0, AREAS, level=5.0)
    area, period = np.repeat(np.arange(AREAS), 4), np.tile(np.arange(4), AREAS)
    rows = {name: values[area] for name, values in data.items()} | {"area": area, "period": period}
    rows["group"] = districts()[area]
    for sd, fires in ((0.0, False), (0.4, True)):
        moves = rng.normal(0, sd, (16, 4))[rows["group"], period]
        cases = rng.poisson(rows["cases"] * np.exp(moves - 2))
        assert ("group-periods" in flagged(rows | {"cases": cases})) is fires


def test_the_trace_agrees_with_a_dense_inverse():
    case = problem(counts())
    point = Point(case.quick_model, np.r_[3.0, 0.5, -0.4, 0, 0], case.quick_model.effects.typical())
    inverse = point.working.gram(np.eye(AREAS))
    fine, units = added_effects._along_the_map(case) // 4, districts()
    for codes, within in ((np.arange(AREAS), 1e-6), (units, 1e-6), (fine, 0.06)):
        exact = inverse[codes[:, None] == codes].sum()
        assert added_effects._trace(point, codes) == pytest.approx(exact, rel=within)


def test_the_score_test_follows_the_likelihood_ratio():
    steps = np.random.default_rng(1).normal(0, 0.2, 16)[districts()]
    plain = estimate(problem(counts(steps, larger_units=districts()), method="full"))
    grouped = estimate(problem(counts(steps, group=districts()), method="full"))
    score = -ndtri(plain.checks.set_index("check").at["group", "p_value"])
    assert score == pytest.approx(np.sqrt(2 * (grouped.log_likelihood - plain.log_likelihood)), rel=0.3)
