"""What the likelihood needs of a spatial covariance S, given diagonal weights W.

V = S + W⁻¹ is the working covariance, and P = (S⁻¹ + W)⁻¹ the covariance of the effect given the data.
"""

from typing import Protocol

import numpy as np


class Factor(Protocol):
    """V, factorised."""

    log_determinant: float
    """log |I + S W|."""

    def solve(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """P t and S⁻¹ P t."""

    def gram(self, columns: np.ndarray) -> np.ndarray:
        """T' V⁻¹ T for T of shape (n, k)."""

    def inverse_terms(self) -> tuple[np.ndarray, float]:
        """The diagonal of P, and the trace of V⁻¹ dS/dlog(range)."""


class Covariance(Protocol):
    """S at one variance and range."""

    def factorise(self, weights: np.ndarray) -> Factor: ...

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        """dS/dlog(sigma²) and dS/dlog(range), each times a vector."""

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """A sample from N(0, S)."""


class Engine(Protocol):
    """Whatever depends on the locations alone; built once and shared by every replicate."""

    def covariance(self, sigma2: float, range_: float) -> Covariance: ...
