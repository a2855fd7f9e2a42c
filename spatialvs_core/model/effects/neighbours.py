"""Leroux's field: C⁻¹ = [rho (D - A) + (1 - rho) I] / variance, for the adjacency A and its row sums D.

It is proper, so islands and separate groups of areas need no special care. With no links it is independent.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..cholesky import Cholesky, analyse
from .base import Field, Parameter, variance

_RHO_BOUNDS = (1e-3, 1 - 1e-4)


class Graph:
    """D - A at its pairs: the diagonal, then each link once."""

    def __init__(self, areas: int, links: sparse.csr_array | None) -> None:
        upper = sparse.triu(sparse.coo_array((areas, areas)) if links is None else links, 1, format="coo")
        self.areas, self.linked, everyone = areas, bool(upper.nnz), np.arange(areas)
        self.left, self.right = np.append(everyone, upper.row), np.append(everyone, upper.col)
        count, ends = upper.nnz, np.append(upper.row, upper.col)
        self.differences = sparse.csr_array(
            (np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), ends)), (count, areas)
        )
        self.laplacian = self.differences.T @ self.differences
        self.values = np.append(self.laplacian.diagonal(), np.full(count, -1.0))
        self.identity = (self.left == self.right).astype(float)
        self.parts = connected_components(upper, directed=False, return_labels=False)
        self.pattern = analyse(areas, self.left, self.right)

    def rho(self, name: str, label: str, free_means: int = 0) -> tuple[Parameter, ...]:
        return (
            (Parameter(name, label, 0.7, *_RHO_BOUNDS, share=True, free_means=free_means),)
            if self.linked
            else ()
        )


class Leroux:
    """Q = rho (D - A) + (1 - rho) I, factorised. Slopes are in the logit of rho. Vectors may be columns."""

    def __init__(self, graph: Graph, rho: float = 0.0) -> None:
        self._graph, self._rho, self._stretch = graph, rho, rho * (1 - rho)
        self.values = rho * graph.values + (1 - rho) * graph.identity
        self.slopes = self._stretch * (graph.values - graph.identity)
        self._factor = Cholesky(graph.pattern, self.values)
        self.log_determinant = self._factor.log_determinant

    @cached_property
    def log_determinant_slope(self) -> float:
        return float(self._factor.inverse_entries() @ (self.slopes * (2 - self._graph.identity)))

    def solve(self, vectors: np.ndarray) -> np.ndarray:
        return self._factor.solve(vectors)

    def solved_slope(self, solved: np.ndarray) -> np.ndarray:
        """The slope of Q⁻¹ t, from Q⁻¹ t."""
        return self.solve(self._stretch * (solved - self._graph.laplacian @ solved))

    def draw(self, rng: np.random.Generator, *columns: int) -> np.ndarray:
        """Q⁻¹ times noise whose covariance is Q."""
        differences = self._graph.differences
        on_links, on_areas = (rng.standard_normal((count, *columns)) for count in differences.shape)
        return self.solve(np.sqrt(self._rho) * (differences.T @ on_links) + np.sqrt(1 - self._rho) * on_areas)


class NeighbourField(Field):
    """One value an area. Over time it is the pattern that lasts, and `rows` gives each row's area."""

    def __init__(self, graph: Graph, most_variance: float, rows: np.ndarray | None = None) -> None:
        self.graph, self.size, self.rows, self.homes = graph, graph.areas, rows, np.arange(graph.areas)
        self.parameters = (
            variance(
                "sigma2",
                "Area variance σ²" if rows is None else "Variance of the lasting pattern",
                most_variance,
            ),
            *graph.rho(
                "rho", "Likeness of neighbours ρ" + ("" if rows is None else ", lasting pattern"), graph.parts
            ),
        )

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return self.graph.left, self.graph.right

    def at(self, *values: float) -> "_Component":
        return _Component(self.graph, values[0], Leroux(self.graph, *values[1:]))


class _Component:
    def __init__(self, graph: Graph, sigma2: float, space: Leroux) -> None:
        self._graph, self._sigma2, self._space = graph, sigma2, space
        self.precision = space.values / sigma2
        self.log_determinant = graph.areas * np.log(sigma2) - space.log_determinant

    def traces(self, of_variance: float, inverse: np.ndarray) -> list[float]:
        if not self._graph.linked:
            return [of_variance]
        trace = inverse @ (self._space.slopes * (2 - self._graph.identity)) / self._sigma2
        return [of_variance, float(trace) - self._space.log_determinant_slope]

    def derivatives(self, vector: np.ndarray) -> list[np.ndarray]:
        product = self._space.solve(self._sigma2 * vector)
        return [product, self._space.solved_slope(product)] if self._graph.linked else [product]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return np.sqrt(self._sigma2) * self._space.draw(rng)
