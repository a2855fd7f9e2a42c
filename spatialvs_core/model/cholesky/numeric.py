"""Multifrontal factorisation, solves and selected inversion on a `Pattern`.

A front's panel holds the inverse of its diagonal block L11 above the block L21, so that every later step is a
product. Inner loops index with unsigned integers, which spares Numba's check for negative indices and lets
them vectorise.
"""

from typing import Any

import numpy as np
from numba import types
from scipy import sparse

from ..compute.compiled import compiled
from . import blas
from .blas import AS_IS, LEFT, MINUS_ONE, ONE, RIGHT, TRANSPOSED, ZERO, address
from .symbolic import Pattern

uint64: Any = types.uint64


class Cholesky:
    """The factor L L' of the positive definite matrix with `values` at the pattern's entries."""

    def __init__(self, pattern: Pattern, values: np.ndarray) -> None:
        self._pattern = pattern
        self._args = blas.new_args()
        self._panels = np.empty(pattern.panel_start[-1])
        self.log_determinant: float = _factorise(
            pattern, values, self._panels, np.empty(pattern.workspace), self._args
        )
        if not np.isfinite(self.log_determinant):
            raise np.linalg.LinAlgError("The matrix is not positive definite.")

    def solve(self, vectors: np.ndarray) -> np.ndarray:
        """The inverse times a vector, or times each column of an array."""
        if vectors.ndim == 1:
            return _solve(self._pattern, self._panels, np.ascontiguousarray(vectors))
        return self.solve_transposed(self._forward(vectors))

    def solve_transposed(self, half: np.ndarray) -> np.ndarray:
        """L⁻ᵀ times each column of an array, which is overwritten. From normal noise it draws from N(0, A⁻¹)."""
        if half.size:
            _backward_many(self._pattern, self._panels, half, self._front_work(half), self._args)
        solved = np.empty_like(half)
        solved[self._pattern.order] = half
        return solved

    def _forward(self, columns: np.ndarray) -> np.ndarray:
        """L⁻¹ times each column, with the rows in the factor's order."""
        half = np.ascontiguousarray(columns.take(self._pattern.order, axis=0))
        if half.size:
            _forward_many(self._pattern, self._panels, half, self._front_work(half), self._args)
        return half

    def _front_work(self, block: np.ndarray) -> np.ndarray:
        """Scratch space for the rows of `block` that one front touches."""
        return np.empty((self._pattern.most_rows, block.shape[1]))

    def quadratic(self, columns: np.ndarray) -> np.ndarray:
        """T' A⁻¹ T for T of shape (n, k)."""
        half = self._forward(columns)
        return half.T @ half

    def sparse_quadratic(self, columns: sparse.sparray) -> np.ndarray:
        """T' A⁻¹ T for a sparse T. A front works only on the run of columns that reach it."""
        rows = sparse.csr_array(columns)[self._pattern.order]
        form = np.zeros((rows.shape[1],) * 2)
        starts, places = rows.indptr.astype(np.int64), rows.indices.astype(np.int64)
        _add_quadratic(self._pattern, self._panels, starts, places, rows.data, form, self._args)
        return form

    def inverse_entries(self) -> np.ndarray:
        """The inverse at the pattern's entries."""
        pattern = self._pattern
        entries, panel = np.empty(len(pattern.entries)), np.empty(pattern.largest_panel)
        _invert(pattern, self._panels, entries, panel, np.empty(pattern.workspace), self._args)
        return entries


@compiled()
def _shape(pattern: Pattern, front: int) -> tuple[int, int, int]:
    """A front's own columns, its further rows, and their sum."""
    width = pattern.first[front + 1] - pattern.first[front]
    extra = pattern.row_start[front + 1] - pattern.row_start[front]
    return width, extra, width + extra


@compiled()
def _exchange(pattern: Pattern, front: int, panel: np.ndarray, updates: np.ndarray, upward: bool) -> None:
    """Add the children's update matrices into a front or, downward, read them out of it."""
    width, extra, height = _shape(pattern, front)
    relative, row_start, update_start = pattern.relative, pattern.row_start, pattern.update_start
    for child in pattern.children[pattern.child_start[front] : pattern.child_start[front + 1]]:
        rows = uint64(row_start[child])
        size = row_start[child + 1] - row_start[child]
        for column in range(size):
            place = np.int64(relative[row_start[child] + column])
            source = uint64(update_start[child] + column * size)
            if place < width:
                store, target = panel, uint64(place * height)
            else:  # May wrap below zero; adding a row of at least `width` brings it back.
                store, target = updates, uint64(update_start[front] + (place - width) * extra - width)
            if upward:
                for row in range(uint64(column), uint64(size)):
                    store[target + relative[rows + row]] += updates[source + row]
            else:
                for row in range(uint64(column), uint64(size)):
                    updates[source + row] = store[target + relative[rows + row]]


@compiled()
def _factorise(
    pattern: Pattern, values: np.ndarray, panels: np.ndarray, updates: np.ndarray, args: np.ndarray
) -> float:
    log_determinant = 0.0
    for front in range(len(pattern.first) - 1):
        width, extra, height = _shape(pattern, front)
        start, update = pattern.panel_start[front], pattern.update_start[front]
        updates[update : update + extra * extra] = 0.0
        panel = panels[start : start + width * height]
        panel[:] = 0.0
        for entry in range(uint64(pattern.entry_start[front]), uint64(pattern.entry_start[front + 1])):
            panel[pattern.slots[entry]] = values[pattern.entries[entry]]
        _exchange(pattern, front, panel, updates, True)
        top, bottom = address(panels, start), address(panels, start + width)
        if not blas.inverse_cholesky(args, width, top, height):
            return np.nan
        for column in range(width):
            log_determinant -= 2 * np.log(panels[start + column * (height + 1)])
        if extra:
            blas.trmm(args, RIGHT, TRANSPOSED, extra, width, top, height, bottom, height)
            blas.negative_outer(args, extra, width, bottom, height, address(updates, update))
    return log_determinant


@compiled()
def _invert(
    pattern: Pattern,
    panels: np.ndarray,
    entries: np.ndarray,
    inverse: np.ndarray,
    updates: np.ndarray,
    args: np.ndarray,
) -> None:
    """Takahashi's recursion by blocks: Z21 = -Z22 L21 L11⁻¹ and Z11 = L11⁻ᵀ (L11⁻¹ - L21' Z21).

    `inverse` holds one front's panel of Z at a time, and `entries` receives Z at the pattern's entries.
    """
    for front in range(len(pattern.first) - 2, -1, -1):
        width, extra, height = _shape(pattern, front)
        start = pattern.panel_start[front]
        for column in range(width):
            at, source = uint64(column * height), uint64(start + column * height)
            for row in range(uint64(width)):  # The factor's upper triangle is zero.
                inverse[at + row] = panels[source + row]
        top, bottom = address(panels, start), address(panels, start + width)
        z11, z21 = address(inverse, 0), address(inverse, width)
        if extra:
            z22 = address(updates, pattern.update_start[front])
            blas.negative_symm(args, extra, width, z22, bottom, z21, height)
            blas.trmm(args, RIGHT, AS_IS, extra, width, top, height, z21, height)
            blas.gemm(
                args, (TRANSPOSED, AS_IS), (width, width, extra), (MINUS_ONE, ONE),
                (bottom, height), (z21, height), (z11, height),
            )  # fmt: skip
        blas.trmm(args, LEFT, TRANSPOSED, width, width, top, height, z11, height)
        _exchange(pattern, front, inverse, updates, False)
        for entry in range(uint64(pattern.entry_start[front]), uint64(pattern.entry_start[front + 1])):
            entries[pattern.entries[entry]] = inverse[pattern.slots[entry]]


@compiled(fastmath=True)
def _solve(pattern: Pattern, panels: np.ndarray, vector: np.ndarray) -> np.ndarray:
    order, first, rows, row_start = pattern.order, pattern.first, pattern.rows, pattern.row_start
    x, work = np.empty(len(order)), np.empty(len(order))
    for index, source in enumerate(order):
        x[index] = vector[source]

    for front in range(len(first) - 1):
        width, extra, height = _shape(pattern, front)
        own, panel = first[front], pattern.panel_start[front]
        for row in range(uint64(height)):
            work[row] = 0.0
        for column in range(width):
            at, value = uint64(panel + column * height), x[own + column]
            for row in range(uint64(column), uint64(width)):
                work[row] += panels[at + row] * value
            x[own + column] = value = work[column]
            for row in range(uint64(width), uint64(height)):
                work[row] += panels[at + row] * value
        for row in range(uint64(extra)):
            x[rows[uint64(row_start[front]) + row]] -= work[uint64(width) + row]

    for front in range(len(first) - 2, -1, -1):
        width, extra, height = _shape(pattern, front)
        own, panel = first[front], pattern.panel_start[front]
        for row in range(uint64(extra)):
            work[uint64(width) + row] = x[rows[uint64(row_start[front]) + row]]
        for column in range(width - 1, -1, -1):
            at, value = uint64(panel + column * height), x[own + column]
            for row in range(uint64(width), uint64(height)):
                value -= panels[at + row] * work[row]
            work[column], value = value, 0.0
            for row in range(uint64(column), uint64(width)):
                value += panels[at + row] * work[row]
            x[own + column] = value

    for index, source in enumerate(order):
        work[source] = x[index]
    return work


@compiled()
def _forward_many(
    pattern: Pattern, panels: np.ndarray, block: np.ndarray, work: np.ndarray, args: np.ndarray
) -> None:
    """Replace a row-major block (n, k), which BLAS sees as its transpose, by L⁻¹ times it."""
    count = block.shape[1]
    for front in range(len(pattern.first) - 1):
        width, extra, height = _shape(pattern, front)
        start = pattern.panel_start[front]
        own = address(block, pattern.first[front] * count)
        blas.trmm(args, RIGHT, TRANSPOSED, count, width, address(panels, start), height, own, count)
        if extra:
            blas.gemm(
                args, (AS_IS, TRANSPOSED), (count, extra, width), (ONE, ZERO),
                (own, count), (address(panels, start + width), height), (address(work, 0), count),
            )  # fmt: skip
            for index, row in enumerate(
                pattern.rows[pattern.row_start[front] : pattern.row_start[front + 1]]
            ):
                for column in range(uint64(count)):
                    block[row, column] -= work[uint64(index), column]


@compiled()
def _backward_many(
    pattern: Pattern, panels: np.ndarray, block: np.ndarray, work: np.ndarray, args: np.ndarray
) -> None:
    """Replace a row-major block (n, k) by L⁻ᵀ times it."""
    count = block.shape[1]
    for front in range(len(pattern.first) - 2, -1, -1):
        width, extra, height = _shape(pattern, front)
        start = pattern.panel_start[front]
        own = address(block, pattern.first[front] * count)
        if extra:
            for index, row in enumerate(
                pattern.rows[pattern.row_start[front] : pattern.row_start[front + 1]]
            ):
                for column in range(uint64(count)):
                    work[uint64(index), column] = block[row, column]
            blas.gemm(
                args, (AS_IS, AS_IS), (count, width, extra), (MINUS_ONE, ONE),
                (address(work, 0), count), (address(panels, start + width), height), (own, count),
            )  # fmt: skip
        blas.trmm(args, RIGHT, AS_IS, count, width, address(panels, start), height, own, count)


@compiled()
def _reach(
    pattern: Pattern, starts: np.ndarray, places: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each front, the run of a sparse matrix's `count` columns that have an entry in it or under it."""
    fronts = len(pattern.first) - 1
    low, high = np.full(fronts, count), np.zeros(fronts, np.int64)
    for front in range(fronts):
        for place in places[starts[pattern.first[front]] : starts[pattern.first[front + 1]]]:
            low[front], high[front] = min(low[front], place), max(high[front], place + 1)
        for child in pattern.children[pattern.child_start[front] : pattern.child_start[front + 1]]:
            low[front], high[front] = min(low[front], low[child]), max(high[front], high[child])
    return low, high


@compiled()
def _add_quadratic(
    pattern: Pattern,
    panels: np.ndarray,
    starts: np.ndarray,
    places: np.ndarray,
    values: np.ndarray,
    form: np.ndarray,
    args: np.ndarray,
) -> None:
    """Add H'H to `form`, for H = L⁻¹ T and T in compressed rows. A row of H holds only its front's run of columns."""
    first, size = pattern.first, len(form)
    low, high = _reach(pattern, starts, places, size)
    origin, stored, largest = np.zeros(first[-1], np.int64), 0, 0  # Where each row's column 0 would stand.
    for front in range(len(low)):
        count = max(high[front] - low[front], 0)
        largest = max(largest, count * _shape(pattern, front)[1])
        for row in range(first[front], first[front + 1]):
            origin[row] = stored - low[front]
            stored += count
    half, work = np.zeros(stored), np.empty(largest)
    for row in range(first[-1]):
        for entry in range(starts[row], starts[row + 1]):
            half[origin[row] + places[entry]] += values[entry]

    for front in range(len(low)):
        count = high[front] - low[front]
        if count <= 0:
            continue
        width, extra, height = _shape(pattern, front)
        start, own = pattern.panel_start[front], address(half, origin[first[front]] + low[front])
        blas.trmm(args, RIGHT, TRANSPOSED, count, width, address(panels, start), height, own, count)
        blas.gemm(
            args, (AS_IS, TRANSPOSED), (count, count, width), (ONE, ONE),
            (own, count), (own, count), (address(form, low[front] * (size + 1)), size),
        )  # fmt: skip
        if extra:
            blas.gemm(
                args, (AS_IS, TRANSPOSED), (count, extra, width), (ONE, ZERO),
                (own, count), (address(panels, start + width), height), (address(work, 0), count),
            )  # fmt: skip
            for index in range(extra):
                target = uint64(origin[pattern.rows[pattern.row_start[front] + index]] + low[front])
                source = uint64(index * count)
                for column in range(uint64(count)):
                    half[target + column] -= work[source + column]
