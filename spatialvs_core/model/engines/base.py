"""What the likelihood needs of the fields' covariance S = sum of Z C Z', given diagonal weights W.

A field has values u ~ N(0, C), and Z takes them to the rows. V = S + W⁻¹ is the working covariance, and
P = (S⁻¹ + W)⁻¹ the covariance of the fields' sum given the data. Derivatives are in the logarithm of a field's
variance, and then in each further parameter of its own.
"""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from scipy import sparse


class Structure(Protocol):
    """What no parameter changes about a field."""

    size: int
    rows: np.ndarray | None
    """The value that each row takes; None when there is one value a row, in order."""
    homes: np.ndarray | None
    """The area that each value belongs to; None if they belong to none."""
    times: np.ndarray | None
    """The period that each value belongs to; None if they last, or are all linked with each other."""

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Where C⁻¹ has entries: the diagonal, then each other pair once."""


class Component(Protocol):
    """C at given parameters."""

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        """Each derivative of C, times a vector."""

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """A sample from N(0, C)."""


class DenseComponent(Component, Protocol):
    @property
    def matrices(self) -> list[np.ndarray]:
        """C, which is its own first derivative, and then the others, each as `packed` holds a matrix."""


class SparseComponent(Component, Protocol):
    precision: np.ndarray
    """C⁻¹ at the structure's pairs."""
    log_determinant: float
    """log |C|."""

    def traces(self, of_variance: float, inverse: np.ndarray) -> list[float]:
        """tr(V⁻¹ dS) for each parameter, given the first of them and the covariance of u, at the pairs."""


class Factor(Protocol):
    """V, factorised."""

    log_determinant: float
    """log |I + S W|."""

    def solve(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """P t and S⁻¹ P t, for a vector t or for each column of an array."""

    def draw_errors(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Columns drawn from N(0, P)."""

    def gram(self, columns: np.ndarray) -> np.ndarray:
        """T' V⁻¹ T for T of shape (n, k)."""

    def inverse_terms(self) -> tuple[np.ndarray, list[float]]:
        """The diagonal of P, and tr(V⁻¹ dS) for each parameter."""

    def variances(self, contrasts: sparse.csr_array) -> np.ndarray:
        """c' P c for each row c, which may mix only the rows of one area."""


class Covariance(Protocol):
    """S at given parameters."""

    def factorise(self, weights: np.ndarray) -> Factor: ...


class Engine(Protocol):
    """Whatever depends on the structures alone; built once and shared by every replicate."""

    def covariance(self, components: Sequence[Any]) -> Covariance: ...
