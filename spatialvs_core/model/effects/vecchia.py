"""Compiled loops of Vecchia's approximation.

A group is an area's neighbours followed by the area itself; groups stand in max-min order. With U = D^-½ B the
inverse correlation is U'U, and `rows[i]` holds U's non-zeros for group i. `pairs[i]` lists the group's lower
triangle, row by row, as indices of distinct pairs, of which the first n are the diagonal. A missing neighbour
points one past the last pair, and gets a coefficient of zero.
"""

from typing import Any

import numpy as np
from numba import types

from ..compute.compiled import compiled

uint64: Any = types.uint64  # Unsigned indices need no check for wrap-around, so their loops vectorise.

# Groups are factorised this many at a time, side by side, so that the innermost loop vectorises.
_LANES = 32
_UNSET = 2**32 - 1


def index_groups(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Number the distinct pairs within groups that have -1 for a missing neighbour.

    Returns each group's members, its `pairs`, and the two areas of each distinct pair.
    """
    flat = groups.ravel()
    places = np.argsort(flat, kind="stable")
    starts = np.searchsorted(flat[places], np.arange(len(groups) + 1))
    pairs, left, right = _index_pairs(groups, places, starts)
    return np.where(groups < 0, groups[:, -1:], groups).astype(np.uint32), pairs, left, right


@compiled()
def _index_pairs(
    groups: np.ndarray, places: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    areas, size = groups.shape
    pairs = np.full((areas, size * (size + 1) // 2), _UNSET, np.uint32)
    left, right = list(range(areas)), list(range(areas))
    seen, number = np.full(areas, -1), np.empty(areas, np.int64)
    for area in range(areas):
        seen[area], number[area] = area, area
        for place in places[starts[area] : starts[area + 1]]:
            group, own = divmod(place, size)
            for other in range(size):
                partner = groups[group, other]
                if partner < area:
                    continue
                if seen[partner] != area:
                    seen[partner], number[partner] = area, len(left)
                    left.append(area)
                    right.append(partner)
                row = max(own, other)
                pairs[group, row * (row + 1) // 2 + min(own, other)] = number[partner]
    for group in range(min(size, areas)):
        for entry in range(pairs.shape[1]):
            if pairs[group, entry] == _UNSET:
                pairs[group, entry] = len(left)
    return pairs, np.array(left), np.array(right)


@compiled()
def _padded(values: np.ndarray) -> np.ndarray:
    padded = np.zeros(len(values) + 1)
    for index, value in enumerate(values):
        padded[index] = value
    return padded


@compiled(fastmath=True, error_model="numpy")
def condition(
    pairs: np.ndarray, size: int, values: np.ndarray, slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """From the pairs' correlations and their slopes: U, its slope, U'U at the pairs, and log |correlation|.

    For a group with correlation C = L L', u = L⁻ᵀ e (e the last unit vector), and its slope is -L⁻ᵀ w, where
    w = L⁻¹ dC u with its last entry halved.
    """
    areas, entries = pairs.shape
    values, slopes = _padded(values), _padded(slopes)
    rows, row_slopes = np.empty((areas, size)), np.empty((areas, size))
    precision = np.zeros(len(values))
    lower, slope = np.empty((entries, _LANES)), np.empty((entries, _LANES))
    u, w, total = np.empty((size, _LANES)), np.empty((size, _LANES)), np.empty(_LANES)
    lanes, log_determinant = len(total), 0.0
    for start in range(0, areas, _LANES):
        for lane in range(lanes):
            group = uint64(min(start + lane, areas - 1))
            for entry in range(uint64(entries)):
                lower[entry, lane], slope[entry, lane] = (
                    values[pairs[group, entry]],
                    slopes[pairs[group, entry]],
                )
        _factorise_lanes(lower, size, values[0], total)
        u[:] = 0.0
        u[size - 1] = 1.0
        _back_substitute(lower, u, total)
        w[:] = 0.0
        for row in range(uint64(size)):
            at = _row_start(row)
            for column in range(row):
                for lane in range(lanes):
                    w[column, lane] -= slope[at + column, lane] * u[row, lane]
                for lane in range(lanes):
                    w[row, lane] -= slope[at + column, lane] * u[column, lane]
        _forward_substitute(lower, w, total)
        for lane in range(lanes):
            w[size - 1, lane] *= 0.5
        _back_substitute(lower, w, total)

        for lane in range(min(_LANES, areas - start)):
            group = uint64(start + lane)
            log_determinant -= 2 * np.log(u[size - 1, lane])
            for row in range(uint64(size)):
                rows[group, row], row_slopes[group, row] = u[row, lane], w[row, lane]
                at, value = _row_start(row), u[row, lane]
                for column in range(row + uint64(1)):
                    precision[pairs[group, at + column]] += value * rows[group, column]
    return rows, row_slopes, precision[:-1], log_determinant


@compiled(inline="always")
def _row_start(row: int) -> int:
    return row * (row + uint64(1)) // uint64(2)


@compiled(fastmath=True, error_model="numpy")
def _factorise_lanes(lower: np.ndarray, size: int, diagonal: float, total: np.ndarray) -> None:
    """Cholesky in place, leaving the reciprocal of each diagonal entry."""
    lanes = len(total)
    for row in range(uint64(size)):
        at = _row_start(row)
        for lane in range(lanes):
            lower[at + row, lane] = diagonal
        for column in range(row + uint64(1)):
            other = _row_start(column)
            for lane in range(lanes):
                total[lane] = lower[at + column, lane]
            for inner in range(column):
                for lane in range(lanes):
                    total[lane] -= lower[at + inner, lane] * lower[other + inner, lane]
            if column < row:
                for lane in range(lanes):
                    total[lane] *= lower[other + column, lane]
            else:
                for lane in range(lanes):
                    total[lane] = 1 / np.sqrt(total[lane])
            for lane in range(lanes):
                lower[at + column, lane] = total[lane]


@compiled(fastmath=True)
def _forward_substitute(lower: np.ndarray, x: np.ndarray, total: np.ndarray) -> None:
    lanes = len(total)
    for row in range(uint64(len(x))):
        at = _row_start(row)
        for lane in range(lanes):
            total[lane] = x[row, lane]
        for column in range(row):
            for lane in range(lanes):
                total[lane] -= lower[at + column, lane] * x[column, lane]
        for lane in range(lanes):
            x[row, lane] = total[lane] * lower[at + row, lane]


@compiled(fastmath=True)
def _back_substitute(lower: np.ndarray, x: np.ndarray, total: np.ndarray) -> None:
    lanes = len(total)
    for signed_row in range(len(x) - 1, -1, -1):
        row = uint64(signed_row)
        at = _row_start(row)
        for lane in range(lanes):
            total[lane] = x[row, lane] * lower[at + row, lane]
        for lane in range(lanes):
            x[row, lane] = total[lane]
        for column in range(row):
            for lane in range(lanes):
                x[column, lane] -= lower[at + column, lane] * total[lane]


@compiled(fastmath=True)
def slope_trace(pairs: np.ndarray, rows: np.ndarray, row_slopes: np.ndarray, inverse: np.ndarray) -> float:
    """The trace of P d(U'U), from P at the pairs."""
    inverse = _padded(inverse)
    trace = 0.0
    for group in range(uint64(len(rows))):
        for row in range(uint64(rows.shape[1])):
            at, with_u, with_slope = _row_start(row), 0.0, 0.0
            for column in range(row):
                value = inverse[pairs[group, at + column]]
                with_u += value * rows[group, column]
                with_slope += value * row_slopes[group, column]
            with_u += inverse[pairs[group, at + row]] * rows[group, row]
            trace += row_slopes[group, row] * with_u + rows[group, row] * with_slope
    return 2 * trace


@compiled(fastmath=True, error_model="numpy")
def colour(members: np.ndarray, rows: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """U⁻¹ times a vector in group order, giving one in area order."""
    last = uint64(rows.shape[1] - 1)
    result = np.zeros(len(noise))
    for group in range(uint64(len(noise))):
        value = noise[group]
        for member in range(last):
            value -= rows[group, member] * result[members[group, member]]
        result[members[group, last]] = value / rows[group, last]
    return result


@compiled(fastmath=True, error_model="numpy")
def _colour_transposed(members: np.ndarray, rows: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """U⁻ᵀ times a vector in area order, which is overwritten, giving one in group order."""
    last = uint64(rows.shape[1] - 1)
    result = np.empty(len(vector))
    for group in range(len(vector) - 1, -1, -1):
        result[group] = value = vector[members[group, last]] / rows[group, last]
        for member in range(last):
            vector[members[group, member]] -= rows[group, member] * value
    return result


@compiled(fastmath=True)
def multiply(
    members: np.ndarray, rows: np.ndarray, row_slopes: np.ndarray, vector: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """R v and dR v, for R = (U'U)⁻¹, so that dR v = -U⁻¹ (U⁻ᵀ dU' U⁻ᵀ v + dU R v)."""
    half = _colour_transposed(members, rows, vector.copy())
    product = colour(members, rows, half)
    scattered, gathered = np.zeros(len(vector)), np.zeros(len(vector))
    for group in range(uint64(len(vector))):
        for member in range(uint64(rows.shape[1])):
            scattered[members[group, member]] -= row_slopes[group, member] * half[group]
            gathered[group] -= row_slopes[group, member] * product[members[group, member]]
    for group, value in enumerate(_colour_transposed(members, rows, scattered)):
        gathered[group] += value
    return product, colour(members, rows, gathered)
