"""Sparse algebra on the fields' values, whose precision given the data is C⁻¹ + Z'WZ."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from ..cholesky import Cholesky, analyse, block_order, slab_order
from .base import SparseComponent, Structure

# Up to this many periods the factor has every pair of an area's periods, which costs their cube. A longer series is
# cut into slabs of time, and costs in proportion to its length.
MOST_JOINED_PERIODS = 40
_CONTRASTS_AT_ONCE = 64


class SparseEngine:
    """Plans the sparse factorisation of all the fields' values, which stand one after another.

    Over time, `areas` gives each row's area.
    """

    def __init__(
        self, structures: Sequence[Structure], rows: int, areas: np.ndarray | None = None, periods: int = 1
    ) -> None:
        self.starts = starts = np.cumsum([0, *(structure.size for structure in structures)])
        self.in_slabs = periods > MOST_JOINED_PERIODS
        self._size, everyone = int(starts[-1]), np.arange(rows)
        own = [
            np.array(structure.pairs) + start for structure, start in zip(structures, starts, strict=False)
        ]
        self.ends = np.cumsum([pairs.shape[1] for pairs in own])
        self._pairs = np.concatenate(own, axis=1)
        self.to_rows: sparse.csr_array | None = None
        self.slots = everyone[None, None]
        """[k, l, i]: the pair of row i's values in fields k and l."""
        if len(structures) > 1 or structures[0].rows is not None:
            taken = np.array([everyone if field.rows is None else field.rows for field in structures])
            taken += starts[:-1, None]
            self.to_rows = _ones(np.tile(everyone, len(taken)), taken.ravel(), (rows, self._size))
            self._join(
                self.to_rows if areas is None or self.in_slabs else _ones(areas, everyone) @ self.to_rows
            )
            self.slots = self.slots_of(taken[:, None], taken[None])
        order = None
        if areas is not None:
            homes = np.concatenate(
                [np.full(it.size, -1) if it.homes is None else it.homes for it in structures]
            )
            times = np.concatenate(
                [np.full(it.size, -1) if it.times is None else it.times for it in structures]
            )
            order = (
                slab_order(homes, times, *self._pairs) if self.in_slabs else block_order(homes, *self._pairs)
            )
        self.pattern = analyse(self._size, self._pairs[0], self._pairs[1], order)

    def _join(self, together: sparse.csr_array) -> None:
        """Add the pairs of values that meet in one row of `together`."""
        met = sparse.triu(together.T @ together, format="csr") != 0
        new = (met > (self._numbered_pairs() != 0)).tocoo()
        self._pairs = np.concatenate([self._pairs, [new.row, new.col]], axis=1)

    def _numbered_pairs(self) -> sparse.csr_array:
        """The upper triangle that holds each pair's place among the engine's, counted from 1."""
        ends = np.minimum(*self._pairs), np.maximum(*self._pairs)
        return sparse.csr_array((np.arange(1, self._pairs.shape[1] + 1), ends), (self._size, self._size))

    @cached_property
    def to_values(self) -> sparse.csc_array:
        """The transpose of `to_rows`."""
        assert self.to_rows is not None
        return self.to_rows.T

    @cached_property
    def _numbers(self) -> sparse.csr_array:
        return self._numbered_pairs()

    def slots_of(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Where each of these pairs of values stands among the engine's."""
        low, high = np.minimum(left, right), np.maximum(left, right)
        return self._numbers[low.ravel(), high.ravel()].reshape(low.shape) - 1

    def covariance(self, components: Sequence[SparseComponent]) -> "_Covariance":
        return _Covariance(self, components)


def _ones(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int] | None = None) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)


class _Covariance:
    def __init__(self, engine: SparseEngine, components: Sequence[SparseComponent]) -> None:
        self.engine, self.components = engine, components

    def factorise(self, weights: np.ndarray) -> "SparseFactor":
        return SparseFactor(self.engine, self.components, weights)


class SparseFactor:
    def __init__(
        self, engine: SparseEngine, components: Sequence[SparseComponent], weights: np.ndarray
    ) -> None:
        self._engine, self._components, self._weights = engine, components, weights
        joins = np.zeros(len(engine.pattern.slots) - engine.ends[-1])
        values = np.concatenate([*(component.precision for component in components), joins])
        if engine.to_rows is None:
            values[: len(weights)] += weights
        else:
            for slots in engine.slots[np.triu_indices(len(components))]:
                np.add.at(values, slots, weights)
        self._cholesky = Cholesky(engine.pattern, values)
        self.log_determinant = self._cholesky.log_determinant + sum(c.log_determinant for c in components)

    def solve(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if (to_rows := self._engine.to_rows) is None:
            effect = self._cholesky.solve(vector)
        else:
            effect = to_rows @ self._cholesky.solve(self._engine.to_values @ vector)
        return effect, vector - (self._weights * effect.T).T

    def draw_errors(self, count: int, rng: np.random.Generator) -> np.ndarray:
        values = self._cholesky.solve_transposed(rng.standard_normal((self._engine.starts[-1], count)))
        return values if self._engine.to_rows is None else self._engine.to_rows @ values

    def gram(self, columns: np.ndarray) -> np.ndarray:
        weighted, to_rows = columns * self._weights[:, None], self._engine.to_rows
        return columns.T @ weighted - self._cholesky.quadratic(
            weighted if to_rows is None else self._engine.to_values @ weighted
        )

    @cached_property
    def _inverse(self) -> np.ndarray:
        return self._cholesky.inverse_entries()

    def inverse_terms(self) -> tuple[np.ndarray, list[float]]:
        # Each field's covariance with the sum of them all. Weighted, it is the trace for the field's variance.
        shares = self._inverse[self._engine.slots].sum(axis=1)
        traces = []
        for component, share, end in zip(self._components, shares, self._engine.ends, strict=True):
            own = self._inverse[end - len(component.precision) : end]
            traces += component.traces(float(self._weights @ share), own)
        return shares.sum(axis=0), traces

    def of_component(self, number: int, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One field's values in P T, and their covariance at its pairs."""
        engine, end = self._engine, self._engine.ends[number]
        values = self._cholesky.solve(columns if engine.to_rows is None else engine.to_values @ columns)
        entries = self._inverse[end - len(self._components[number].precision) : end]
        return values[engine.starts[number] : engine.starts[number + 1]], entries

    def covariance(self, contrasts: sparse.csr_array) -> np.ndarray:
        """C P C'."""
        to_rows = self._engine.to_rows
        return self._cholesky.sparse_quadratic((contrasts if to_rows is None else contrasts @ to_rows).T)

    def variances(self, contrasts: sparse.csr_array) -> np.ndarray:
        engine = self._engine
        if engine.in_slabs:
            starts = range(0, contrasts.shape[0], _CONTRASTS_AT_ONCE)
            parts = (self.covariance(contrasts[start : start + _CONTRASTS_AT_ONCE]) for start in starts)
            return np.concatenate([part.diagonal() for part in parts])
        on_values = sparse.csr_array(contrasts if engine.to_rows is None else contrasts @ engine.to_rows)
        # Short rows are padded with their last value, at a weight of zero.
        lengths = np.diff(on_values.indptr)[:, None]
        places = np.arange(lengths.max())
        at = np.maximum(on_values.indptr[:-1, None] + np.minimum(places, lengths - 1), 0)
        values, weights = on_values.indices[at], on_values.data[at] * (places < lengths)
        total = np.zeros(len(values))
        for place in places:
            covariances = self._inverse[engine.slots_of(values[:, [place]], values[:, : place + 1])]
            covariances[:, :-1] *= 2
            total += weights[:, place] * (covariances * weights[:, : place + 1]).sum(axis=1)
        return total
