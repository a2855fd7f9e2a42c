import gpboost
import numpy as np
import pytest

from spatialvs_core.model.effects import assembly
from spatialvs_core.model.laplace.likelihood import Point, Prior
from tests.support.synthetic import differences, problem, study, textbook_likelihood

BETA = np.array([0.8, 0.4, -0.3, 0.1, 0.0])
THETA = {"sigma2": 0.4, "range": 0.15, "nugget": 0.1, "dispersion": 6.0}
PEER_KERNELS = {
    "exponential": ("exponential", 0.5),
    "matern32": ("matern", 1.5),
    "matern52": ("matern", 2.5),
    "gaussian": ("gaussian", 0.5),
    "powered-exponential": ("powered_exponential", 1.5),
}
VARIANTS = [
    *({"correlation": name} for name in PEER_KERNELS),
    {"nugget": True},
    {"family": "negative-binomial"},
    {"correlation": "none"},
]


def theta_of(model):
    return np.log([THETA[name] for name in model.parameters])


def test_agrees_with_the_textbook_formula():
    case = problem()
    point = Point(case.model, BETA, theta_of(case.model))
    value, mu, _ = textbook_likelihood(case, BETA, THETA["sigma2"], THETA["range"])
    assert point.log_likelihood == pytest.approx(value, abs=1e-7)
    assert np.exp(point.eta) == pytest.approx(mu)


@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_agrees_with_gpboost(options):
    case = problem(**options)
    model, arguments = case.model, {"likelihood": case.options.family.replace("-", "_")}
    parameters = [THETA[name] for name in ("nugget", "sigma2", "range") if name in model.parameters]
    if case.options.nugget or not case.options.spatial:
        arguments["group_data"] = np.arange(len(case.cases))
    if case.options.spatial:
        name, shape = PEER_KERNELS[case.options.correlation]
        arguments |= {"gp_coords": case.geometry.coords, "cov_function": name, "cov_fct_shape": shape}
    peer = gpboost.GPModel(**arguments, num_parallel_threads=1).neg_log_likelihood(
        cov_pars=np.array(parameters),
        y=case.cases,
        fixed_effects=case.offset + case.design @ BETA,
        aux_pars=np.array([THETA["dispersion"]]) if "dispersion" in model.parameters else None,
    )
    assert Point(model, BETA, theta_of(model)).log_likelihood == pytest.approx(-peer, abs=1e-3)


@pytest.mark.parametrize("engine", ["dense", "sparse"])
@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_the_gradient_agrees_with_finite_differences(options, engine):
    model = problem(engine=engine, **options).quick_model
    theta = theta_of(model)

    def value(both):
        return Point(model, *np.split(both, [len(BETA)]), tolerance=1e-11).log_likelihood

    expected = differences(value, np.concatenate([BETA, theta]), 1e-4)
    assert Point(model, BETA, theta).gradient == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("options", [{}, {"nugget": True}, {"correlation": "matern32"}], ids=str)
def test_the_sparse_engine_is_exact_when_every_area_is_a_neighbour(options, monkeypatch):
    monkeypatch.setattr(assembly, "_FINE_NEIGHBOURS", 39)
    case = problem(study(areas=40), engine="dense", **options)
    sparse = problem(study(areas=40), engine="sparse", **options).model
    exact, point = (Point(model, BETA, theta_of(model)) for model in (case.model, sparse))

    assert point.log_likelihood == pytest.approx(exact.log_likelihood, abs=1e-4)
    assert point.gradient == pytest.approx(exact.gradient, abs=1e-4)
    assert point.information(np.arange(5)) == pytest.approx(exact.information(np.arange(5)), abs=1e-3)
    assert point.inverse_terms[0] == pytest.approx(exact.inverse_terms[0], abs=1e-5)


@pytest.mark.parametrize("engine", ["dense", "sparse"])
def test_drawn_effects_have_the_stated_covariance(engine):
    case, rng = problem(study(areas=25), engine=engine, nugget=True), np.random.default_rng(0)
    prior = Prior(case.quick_model, theta_of(case.model))
    draws = np.array([prior.draw_effect(rng) for _ in range(20_000)])
    expected = textbook_likelihood(case, BETA, THETA["sigma2"], THETA["range"])[2] + THETA["nugget"] * np.eye(
        25
    )
    assert np.cov(draws.T) == pytest.approx(expected, abs=0.025)


@pytest.mark.parametrize("family", ["poisson", "negative-binomial"])
@pytest.mark.parametrize("intercept", [-12, 12])
def test_the_mode_is_found_from_far_away(family, intercept):
    model = problem(family=family).model
    point = Point(model, np.array([intercept, 2, 0, 0, 0.0]), theta_of(model))
    score = point.prior.counts.score_and_weight(model.cases, point.eta)[0]
    assert point.prior.derivatives(score)[0] == pytest.approx(point.effect, abs=1e-4)
