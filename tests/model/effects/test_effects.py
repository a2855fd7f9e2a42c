"""Each sum of effects against its covariance written out in full."""

import gpboost
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from spatialvs_core import fit
from spatialvs_core.model.effects import Prior
from spatialvs_core.model.laplace.likelihood import Point
from tests.support.synthetic import dense_likelihood, differences, grid_links, panel, problem, study

VALUES = {
    "sigma2": 0.3,
    "range": 0.2,
    "rho": 0.8,
    "group_variance": 0.2,
    "nugget": 0.05,
    "lasting_nugget": 0.07,
    "evolving_variance": 0.1,
    "persistence": 0.6,
    "evolving_rho": 0.4,
    "dispersion": 8.0,
}
GROUPS = np.arange(36) % 5
CELLS, LINKS = grid_links(6)
MAP = study(areas=36, effects=(0.5, 0))
PANEL = panel()
MODELS = {
    "neighbours": (MAP | {"neighbours": LINKS}, {"correlation": "neighbours"}),
    "neighbours, groups, nugget": (
        MAP | {"neighbours": LINKS, "group": GROUPS},
        {"correlation": "neighbours", "nugget": "auto"},
    ),
    "groups alone": (MAP | {"group": GROUPS}, {"correlation": "none"}),
    "dense distance, groups": (MAP | {"group": GROUPS}, {"nugget": "auto"}),
    "time": (PANEL, {}),
    "time, groups, nugget": (PANEL | {"group": PANEL["area"] // 7}, {"nugget": "auto"}),
    "time, evolving field only": (PANEL, {"period_effects": False, "lasting_field": False}),
    "time, independent areas": (PANEL, {"correlation": "none"}),
}
BETA = np.array([1.5, 0.3, -0.1])


def written_out(case, with_periods=True):
    layout, options, rows = case.layout, case.options, len(case.cases)

    def leroux(rho):
        links = np.zeros((layout.areas,) * 2) if layout.neighbours is None else layout.neighbours.toarray()
        rho = rho if links.any() else 0
        inverse = np.linalg.inv(rho * (np.diag(links.sum(axis=1)) - links) + (1 - rho) * np.eye(len(links)))
        return inverse[layout.area][:, layout.area]

    total = VALUES["nugget"] * options.has_nugget * np.eye(rows)
    if options.by_distance:
        total += VALUES["sigma2"] * np.exp(-cdist(*[case.geometry.coords] * 2) / VALUES["range"])
    elif options.lasting_field:
        total += VALUES["sigma2"] * leroux(VALUES["rho"])
    if layout.group is not None:
        total += VALUES["group_variance"] * (layout.group[:, None] == layout.group)
    if layout.time is not None:
        variance, rho = ("evolving_variance", "evolving_rho") if options.lasting_field else ("sigma2", "rho")
        total += VALUES["lasting_nugget"] * options.has_nugget * (layout.area[:, None] == layout.area)
        steps = np.arange(layout.periods)
        carried = np.tril(VALUES["persistence"] ** (steps[:, None] - steps))  # Of each period's fresh field.
        total += VALUES[variance] * leroux(VALUES[rho]) * (carried @ carried.T)[layout.time][:, layout.time]
        if options.period_effects and with_periods:
            total += 10 * ((layout.time[:, None] == layout.time) - 1 / layout.periods) + 1e-4 / layout.periods
    return total


@pytest.fixture(params=MODELS)
def case(request):
    data, options = MODELS[request.param]
    return problem(data, **options)


def test_the_likelihood_and_the_variances_agree_with_dense_algebra(case):
    point = Point(case.model, BETA, case.model.effects.theta(VALUES))
    value, mu, covariance = dense_likelihood(case, BETA, written_out(case))
    posterior = np.linalg.inv(np.linalg.inv(covariance) + np.diag(mu))
    contrasts = sparse.csr_array(
        (np.random.default_rng(0).normal(size=len(mu)), (case.layout.area, np.arange(len(mu))))
    )

    assert point.log_likelihood == pytest.approx(value, abs=1e-6)
    assert np.exp(point.eta) == pytest.approx(mu)
    assert point.inverse_terms[0] == pytest.approx(posterior.diagonal())
    assert point.working.variances(contrasts) == pytest.approx(
        (contrasts @ posterior @ contrasts.T).diagonal()
    )
    assert point.working.gram(case.design) == pytest.approx(
        case.design.T @ np.linalg.solve(covariance + np.diag(1 / mu), case.design)
    )


def test_many_columns_are_solved_as_each_is_alone(case):
    working = Point(case.model, BETA, case.model.effects.theta(VALUES)).working
    one_by_one = np.transpose([working.solve(column) for column in case.design.T], (1, 2, 0))
    assert np.array(working.solve(case.design)) == pytest.approx(one_by_one)


def test_drawn_errors_have_the_posterior_covariance(case):
    point, rng = Point(case.model, BETA, case.model.effects.theta(VALUES)), np.random.default_rng(0)
    rows = len(case.cases)
    posterior = np.linalg.inv(np.linalg.inv(written_out(case)) + np.diag(np.exp(point.eta)))
    contrasts = sparse.csr_array((rng.uniform(0.5, 1, rows), (case.layout.area, np.arange(rows))))
    expected = contrasts @ posterior @ contrasts.T
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    drawn = np.cov(point.working.draw_errors(contrasts, 20_000, rng))
    assert drawn / scale == pytest.approx(expected / scale, abs=0.04)


def test_the_gradient_agrees_with_finite_differences(case):
    theta = case.model.effects.theta(VALUES)

    def value(both):
        return Point(case.model, *np.split(both, [len(BETA)]), tolerance=1e-11).log_likelihood

    expected = differences(value, np.concatenate([BETA, theta]), 1e-4)
    assert Point(case.model, BETA, theta).gradient == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", ["neighbours, groups, nugget", "time"])
def test_drawn_effects_have_the_stated_covariance(name):
    case, rng = problem(MODELS[name][0], **MODELS[name][1]), np.random.default_rng(0)
    prior, expected = (
        Prior(case.model, case.model.effects.theta(VALUES)),
        written_out(case, with_periods=False),
    )
    draws = np.array([prior.draw_effect(rng) for _ in range(4_000)])
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert np.cov(draws.T) / scale == pytest.approx(expected / scale, abs=0.08)


@pytest.mark.parametrize("engine", ["dense", "sparse"])
def test_groups_reach_the_maximum_and_the_effects_of_gpboost(engine):
    data, rng = study(2, areas=120, effects=(0.4, -0.2), level=2), np.random.default_rng(0)
    group = np.arange(120) % 12
    data["cases"] = rng.poisson((data["cases"] + 1) * np.exp(rng.normal(0, 0.5, 12))[group])
    peer = gpboost.GPModel(
        group_data=group,
        gp_coords=data["coords"],
        cov_function="exponential",
        likelihood="poisson",
        num_parallel_threads=1,
    )
    peer.fit(y=data["cases"], X=np.column_stack([np.ones(120), data["covariates"]]), offset=data["offset"])

    result = fit(**data, group=group, method="full", engine=engine)

    assert result.log_likelihood == pytest.approx(-peer.get_current_neg_log_likelihood(), abs=0.05)
    assert result.coefficients.to_numpy()[1:] == pytest.approx(np.ravel(peer.get_coef())[1:3], abs=0.005)
    assert result.parameters.loc["group_variance", "estimate"] == pytest.approx(
        np.ravel(peer.get_cov_pars())[0], rel=0.05
    )


def test_a_nugget_of_zero_is_an_ordinary_answer():
    data = study(level=3)
    data["cases"] = np.round(np.exp(3 + data["offset"] + np.sin(4 * data["coords"][:, 0])))
    result, without = fit(**data), fit(**data, nugget=False)
    assert (result.nugget, "nugget" in result.at_bound) == (0, False)
    assert result.log_likelihood == pytest.approx(without.log_likelihood, abs=1e-3)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("method", ["apl-refit", "apl"])
def test_every_model_selects_and_bootstraps(name, method):
    data, options = MODELS[name]
    result = fit(**data, **options, method=method, bootstrap=2, seed=1)
    assert (result.converged, result.failed_replicates) == (True, 0)
    assert "x1" in result.selected
    assert result.intervals.notna().all(axis=None)
