import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import ElasticNet

from spatialvs_core.model.laplace import quadratic


@given(st.integers(0, 10**6), st.integers(1, 12))
@settings(max_examples=100)
def test_the_minimiser_meets_its_optimality_conditions(seed, size):
    rng = np.random.default_rng(seed)
    columns = rng.normal(size=(30, size)) + 3 * rng.normal(size=(30, 1))
    hessian, linear = columns.T @ columns, 10 * rng.normal(size=size)
    boxed = rng.uniform(size=size) < 0.3
    l1, high = np.where(boxed, 0, rng.uniform(0, 10, size)), np.where(boxed, 0.1, np.inf)
    x = np.clip(rng.normal(size=size), -high, high)

    quadratic.minimise(hessian, linear, l1, -high, high, x)

    moved = x + (linear - hessian @ x)
    proximal = np.clip(np.sign(moved) * np.maximum(np.abs(moved) - l1, 0), -high, high)
    assert x == pytest.approx(proximal, abs=1e-6)


def test_the_path_agrees_with_scikit_learn():
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(40, 6)) + rng.normal(size=(40, 1)), rng.normal(size=40)
    grid = np.array([[8, 1], [1, 1], [8, 0.5], [1, 0.5]])

    path = quadratic.path(x.T @ x, x.T @ y, np.ones(6), grid, 6)

    for (lambda1, lambda2), beta in zip(grid, path, strict=True):
        l1, l2 = lambda1 * lambda2, 2 * lambda1 * (1 - lambda2)
        peer = ElasticNet((l1 + l2) / 40, l1_ratio=l1 / (l1 + l2), fit_intercept=False, tol=1e-12).fit(x, y)
        assert beta == pytest.approx(peer.coef_, abs=1e-7)
