import itertools

import gpboost
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import spatialvs_core
from spatialvs_core.model import estimate
from spatialvs_core.model.laplace.likelihood import Point
from spatialvs_core.model.laplace.optimise import Penalty
from spatialvs_core.model.methods import pql, sample, search
from spatialvs_core.model.result import parameters_of
from tests.support.synthetic import differences, problem, study, textbook_likelihood

WEAK = (0.5, -0.25, 0.2, 0, 0)


def textbook_gradient(case, fit):
    def value(both):
        return textbook_likelihood(case, both[:-2], *np.exp(both[-2:]))[0]

    return differences(value, np.concatenate(parameters_of(fit)))


@pytest.mark.parametrize(
    ("options", "peer"),
    [
        ({}, {"cov_function": "exponential"}),
        ({"correlation": "matern32"}, {"cov_function": "matern", "cov_fct_shape": 1.5}),
        ({"family": "negative-binomial"}, {"cov_function": "exponential", "likelihood": "negative_binomial"}),
    ],
    ids=str,
)
def test_full_reaches_the_maximum_of_gpboost(options, peer):
    case = problem(study(3, areas=120, level=2), method="full", **options)
    other = gpboost.GPModel(
        gp_coords=case.geometry.coords, num_parallel_threads=1, **{"likelihood": "poisson"} | peer
    )
    other.fit(y=case.cases, X=np.ascontiguousarray(case.design), offset=case.offset)

    fit = estimate(case)

    assert -1e-3 < fit.log_likelihood + other.get_current_neg_log_likelihood() < 0.1
    assert fit.coefficients.to_numpy()[1:] == pytest.approx(np.ravel(other.get_coef())[1:5], abs=0.01)


def test_without_extra_variation_full_is_the_poisson_regression_of_statsmodels():
    data = study(sigma2=0)
    data["cases"] = np.round(np.exp(2 + data["offset"] + data["covariates"] @ [0.5, -0.4, 0, 0]))
    peer = sm.GLM(
        data["cases"], sm.add_constant(data["covariates"]), sm.families.Poisson(), offset=data["offset"]
    ).fit()

    fit = spatialvs_core.fit(**data, method="full")

    assert fit.coefficients.to_numpy() == pytest.approx(peer.params, abs=1e-3)
    assert fit.standard_errors.to_numpy() == pytest.approx(peer.bse, rel=0.01)
    assert fit.log_likelihood == pytest.approx(peer.llf, abs=0.01)
    assert any("No spatial signal" in warning for warning in fit.warnings)


CHARGES = {
    "auto": 80 * np.log1p(stats.t.isf(0.025 / 5, 76) ** 2 / 76),
    "ebic": np.log(80 * 5),
    "bic": np.log(80),
    "aic": 2,
}


@pytest.mark.parametrize("nugget", [False, "auto"])
@pytest.mark.parametrize("seed", range(4))
def test_the_default_finds_the_best_of_all_subsets(seed, nugget):
    data = study(seed, effects=WEAK) | {"nugget": nugget}
    likelihoods = {}
    for size in range(6):
        for subset in itertools.combinations(range(5), size):
            kept = [f"x{number + 1}" for number in range(size)]
            fit = spatialvs_core.fit(**data | {"covariates": data["covariates"][:, subset]}, keep=kept)
            likelihoods[tuple(f"x{column + 1}" for column in subset)] = fit.log_likelihood

    for criterion, charge in CHARGES.items():
        scores = {subset: -2 * value + charge * len(subset) for subset, value in likelihoods.items()}
        fit = spatialvs_core.fit(**data, criterion=criterion)
        assert tuple(fit.selected) == min(scores, key=scores.get)
        assert -2 * fit.log_likelihood + charge * len(fit.selected) == pytest.approx(
            min(scores.values()), abs=2e-3
        )


@pytest.mark.parametrize("exponent", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_apl_meets_its_optimality_conditions(seed, exponent):
    data, first, (lambda1, lambda2) = study(seed, effects=WEAK), (4, 0.7), (1.5, 0.8)
    # A vanishing exponent makes every weight 1, so the second stage repeats the first.
    first_stage = estimate(
        problem(data, method="apl", tuning=first * 2, weight_exponent=1e-9)
    ).coefficients.to_numpy()[1:]
    case = problem(data, method="apl", tuning=(*first, lambda1, lambda2), weight_exponent=exponent)

    fit = estimate(case)

    beta, gradient = fit.coefficients.to_numpy()[1:], textbook_gradient(case, fit)
    limits = lambda1 * lambda2 * np.where(first_stage == 0, 1 / 80, np.abs(first_stage)) ** -exponent
    pull = gradient[1:-2] - 2 * lambda1 * (1 - lambda2) * beta
    assert 0 < np.count_nonzero(beta) < 5
    assert pull[beta != 0] == pytest.approx((limits * np.sign(beta))[beta != 0], abs=0.01)
    assert (np.abs(pull) <= limits)[beta == 0].all()
    assert gradient[[0, -2, -1]] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("method", ["apl", "pql"])
@pytest.mark.parametrize("seed", range(2))
def test_the_grid_search_finds_the_point_with_the_lowest_bic(method, seed):
    data, strengths, mixes = study(seed, effects=WEAK), (0.1, 0.5, 2, 8, 30, 300), (0.5, 1)
    fit = spatialvs_core.fit(**data, method=method, lambda1=strengths, lambda2=mixes)

    def bic(fit):
        return -2 * fit.log_likelihood + np.log(80) * len(fit.selected)

    each = [
        bic(spatialvs_core.fit(**data, method=method, tuning=(*fit.tuning[:2], *pair)))
        for pair in itertools.product(strengths, mixes)
    ]
    assert bic(fit) == pytest.approx(min(each), abs=0.05)
    assert len(fit.path) == 24
    assert fit.path[fit.path["chosen"]][["lambda1", "lambda2"]].to_numpy().ravel().tolist() == list(
        fit.tuning
    )


def test_the_derived_grid_runs_from_no_covariate_to_all():
    sizes = spatialvs_core.fit(**study(effects=WEAK), method="apl").path.groupby(["stage", "lambda2"])["size"]
    assert (sizes.first() == 0).all()
    assert (sizes.last()[1] == 5).all()


def test_the_reml_step_of_pql_agrees_with_its_formula_and_differences():
    case, beta, theta = problem(), np.array([0.9, 0.4, -0.3, 0, 0]), np.log([0.4, 0.2])
    penalty = Penalty.elastic_net(np.array([0, 1, 2, 3, 4.0]), 3, 0.6)

    def formula(theta):
        _, mu, covariance = textbook_likelihood(case, beta, *np.exp(theta))
        v, x = covariance + np.diag(1 / mu), case.design[:, :3]
        residual = np.log(mu) - case.offset - case.design @ beta + (case.cases - mu) / mu
        information = x.T @ np.linalg.solve(v, x) + np.diag([0, 1.8 / 0.4 + 2.4, 3.6 / 0.3 + 2.4])
        return (
            -(
                np.linalg.slogdet(v)[1]
                + np.linalg.slogdet(information)[1]
                + residual @ np.linalg.solve(v, residual)
            )
            / 2
        )

    value, gradient = pql._reml(Point(case.model, beta, theta), penalty)
    assert value == pytest.approx(formula(theta))
    assert gradient == pytest.approx(differences(formula, theta), abs=1e-4)


def test_full_is_not_beaten_by_a_general_optimiser():
    case = problem(study(5, areas=40, effects=(0.5,)), method="full")
    peer = optimize.minimize(
        lambda at: -textbook_likelihood(case, at[:2], *np.exp(at[2:]))[0], [1, 0, -1, -1]
    )
    assert estimate(case).log_likelihood == pytest.approx(-peer.fun, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_wald_methods_follow_their_definitions(seed):
    data = study(seed, effects=WEAK)

    def z(columns):
        fit = spatialvs_core.fit(
            **data | {"covariates": data["covariates"][:, columns]}, method="full", correlation="none"
        )
        return np.abs(fit.coefficients / fit.standard_errors).to_numpy()[1:]

    left = list(range(5))
    significant = [f"x{column + 1}" for column in left if z(left)[column] > 1.96]
    while left and z(left).min() < 1.96:
        left.pop(z(left).argmin())

    assert spatialvs_core.fit(**data, method="pvalue").selected == significant
    assert spatialvs_core.fit(**data, method="backward").selected == [f"x{column + 1}" for column in left]


def test_lasso_has_one_stage_equal_weights_and_independent_effects():
    case = problem(study(effects=WEAK), method="lasso")
    fit = estimate(case)
    beta, theta = parameters_of(fit)
    gradient = Point(case.model, beta, theta).gradient[1:-1]

    assert (fit.engine, fit.tuning[1:], np.isnan(fit.range)) == ("independent", (1.0,), True)
    assert np.abs(gradient[beta[1:] != 0]) == pytest.approx(fit.tuning[0], abs=0.01)
    assert (np.abs(gradient) < fit.tuning[0] + 0.01).all()


@pytest.mark.parametrize(("sigma2", "sampled"), [(0.3, True), (0.0, False)])
def test_starting_from_a_sample_reaches_the_optimum_of_both_starts(monkeypatch, sigma2, sampled):
    case = problem(study(areas=900, sigma2=sigma2, range_=0.05, level=2), method="full", engine="sparse")
    both = estimate(case)
    monkeypatch.setattr(sample, "_SAMPLED_AREAS", 900)
    monkeypatch.setattr(sample, "_SAMPLE_CLUSTERS", 30)

    start = search.Search(case, case.quick_model)._theta_of_sample(np.ones(5, bool))
    result = estimate(case)

    assert (start is not None) == sampled
    assert result.log_likelihood == pytest.approx(both.log_likelihood, abs=0.01)
    assert result.coefficients.to_numpy() == pytest.approx(both.coefficients.to_numpy(), abs=0.002)
