import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spatialvs_core.model.cholesky import Cholesky, analyse


def random_matrix(rng, size, density):
    lower = np.tril(rng.normal(size=(size, size)) * (rng.uniform(size=(size, size)) < density), -1)
    matrix = lower + lower.T
    return matrix + np.diag(np.abs(matrix).sum(axis=1) + rng.uniform(0.1, 1, size))


@given(st.integers(0, 10**6), st.integers(1, 300), st.sampled_from([0, 0.003, 0.01, 0.05, 1]))
@settings(max_examples=40)
def test_agrees_with_dense_algebra_on_any_pattern(seed, size, density):
    rng = np.random.default_rng(seed)
    matrix = random_matrix(rng, size, density)
    left, right = np.nonzero(np.triu(matrix))
    factor, inverse = Cholesky(analyse(size, left, right), matrix[left, right]), np.linalg.inv(matrix)
    columns = rng.normal(size=(size, seed % 4))

    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    assert factor.solve(matrix @ np.arange(size)) == pytest.approx(np.arange(size), abs=1e-8)
    assert factor.solve(columns) == pytest.approx(inverse @ columns)
    assert factor.quadratic(columns) == pytest.approx(columns.T @ inverse @ columns)
    assert factor.inverse_entries() == pytest.approx(inverse[left, right])


def test_refuses_an_indefinite_matrix():
    with pytest.raises(np.linalg.LinAlgError):
        Cholesky(analyse(2, np.array([0, 1, 0]), np.array([0, 1, 1])), np.array([1.0, 1.0, 2.0]))
