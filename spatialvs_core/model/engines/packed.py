"""Symmetric matrices that are held as their lower triangle, column by column, as BLAS packs them.

Half the entries take half the memory, and half the work of computing each from a distance.
"""

import math
from typing import Any

import numpy as np
from numba import types
from scipy.linalg import blas

from ..compute.compiled import compiled

uint64: Any = types.uint64  # Unsigned indices need no check for wrap-around, so their loops vectorise.


def size_of(packed: np.ndarray) -> int:
    """The number of rows of the matrix."""
    return math.isqrt(2 * len(packed))


def pack(matrix: np.ndarray) -> np.ndarray:
    return matrix[np.triu(np.ones(matrix.shape, bool))]


def unpack(packed: np.ndarray) -> np.ndarray:
    lower = scaled_lower(packed, np.ones(size_of(packed)))
    return lower + np.tril(lower, -1).T


def times(packed: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The matrix times a vector, or times each column of an array."""
    if vectors.ndim == 1:
        return blas.dspmv(len(vectors), 1.0, packed, vectors, lower=True)
    return blas.dsymm(1.0, scaled_lower(packed, np.ones(len(vectors))), vectors, lower=True)


def scaled_lower(packed: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """The lower triangle of D A D, for the diagonal D of `scales`, in a square array in LAPACK's order."""
    lower = np.zeros((len(scales), len(scales)), order="F")
    _fill_lower(packed, scales, lower.T)
    return lower


@compiled(fastmath=True)
def _fill_lower(packed: np.ndarray, scales: np.ndarray, columns: np.ndarray) -> None:
    size, origin = uint64(len(scales)), uint64(0)  # Where the column's row 0 would stand.
    for column in range(size):
        for row in range(column, size):
            columns[column, row] = packed[origin + row] * scales[row] * scales[column]
        origin += size - column - uint64(1)


@compiled(fastmath=True)
def scaled_trace(packed: np.ndarray, scales: np.ndarray, columns: np.ndarray) -> float:
    """The trace of D A D B. Row j of `columns` holds column j of the symmetric B, from its diagonal on."""
    size, origin, trace = uint64(len(scales)), uint64(0), 0.0
    for column in range(size):
        total = -packed[origin + column] * scales[column] * columns[column, column] / 2
        for row in range(column, size):
            total += packed[origin + row] * scales[row] * columns[column, row]
        trace += 2 * total * scales[column]
        origin += size - column - uint64(1)
    return trace


@compiled()
def spread(packed: np.ndarray, size: int, rows: np.ndarray) -> np.ndarray:
    """A[rows][:, rows], packed, for a matrix A of this size."""
    result, place = np.empty(len(rows) * (len(rows) + 1) // 2), 0
    for column in range(len(rows)):
        for row in range(column, len(rows)):
            low, high = min(rows[row], rows[column]), max(rows[row], rows[column])
            result[place] = packed[low * size - low * (low + 1) // 2 + high]
            place += 1
    return result


@compiled(fastmath=True)
def straight_distances(axes: np.ndarray) -> np.ndarray:
    """The packed distances between points in space, from their coordinates of shape (3, points)."""
    x, y, z = axes[0], axes[1], axes[2]
    size, origin = uint64(len(x)), uint64(0)
    distances = np.empty(len(x) * (len(x) + 1) // 2)
    for column in range(size):
        for row in range(column, size):
            squared = (x[row] - x[column]) ** 2 + (y[row] - y[column]) ** 2 + (z[row] - z[column]) ** 2
            distances[origin + row] = np.sqrt(squared)
        origin += size - column - uint64(1)
    return distances
