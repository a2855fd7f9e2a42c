"""Exact solvers for the small problems that stand in for the likelihood near a point.

Each minimises x' H x / 2 - c' x, with an elastic net penalty or over a subset of the coordinates.
"""

import numpy as np

from ..compute.compiled import compiled

# Added to the diagonal, in proportion, so that exactly collinear columns still give a finite answer.
_RIDGE = 1e-11
_KKT_SLACK = 1e-10


@compiled(fastmath=True, error_model="numpy")
def _solve_block(hessian: np.ndarray, members: np.ndarray, target: np.ndarray, lower: np.ndarray) -> None:
    """Replace the start of `target` by H[members, members]⁻¹ times it; `lower` is scratch space."""
    size = len(members)
    for row in range(size):
        for column in range(row + 1):
            value = hessian[members[row], members[column]]
            for inner in range(column):
                value -= lower[row, inner] * lower[column, inner]
            if column < row:
                lower[row, column] = value * lower[column, column]
            else:
                floor = _RIDGE * abs(hessian[members[row], members[row]]) + 1e-30
                lower[row, row] = 1 / np.sqrt(max(value, 0.0) + floor)
        for column in range(row):
            target[row] -= lower[row, column] * target[column]
        target[row] *= lower[row, row]
    for row in range(size - 1, -1, -1):
        target[row] *= lower[row, row]
        for column in range(row):
            target[column] -= lower[row, column] * target[row]


@compiled()
def minimise(
    hessian: np.ndarray, linear: np.ndarray, l1: np.ndarray, low: np.ndarray, high: np.ndarray, x: np.ndarray
) -> None:
    """Move a feasible x to the minimiser with the penalty sum(l1 |x|) inside the box [low, high].

    An active-set method: a coordinate is either held at zero or at a bound, or free within the stretch between
    two such points. A penalised coordinate must have no bounds. It ends when the optimality conditions hold.
    """
    size = len(x)
    side = np.sign(x)
    free = np.array([low[j] < x[j] < high[j] and (l1[j] == 0 or x[j] != 0) for j in range(size)])
    members, step, lower = np.empty(size, np.int64), np.empty(size), np.empty((size, size))
    for _ in range(20 * size + 20):
        count = 0
        for j in range(size):
            if free[j]:
                members[count], step[count] = j, _descent(hessian, linear, x, j) - l1[j] * side[j]
                count += 1
        _solve_block(hessian, members[:count], step, lower)

        share, blocked, blocked_at = 1.0, -1, 0.0
        for index in range(count):
            j = members[index]
            edge = (
                0.0 if l1[j] > 0 and side[j] * step[index] < 0 else (high[j] if step[index] > 0 else low[j])
            )
            if abs(edge - x[j]) < share * abs(step[index]):
                share, blocked, blocked_at = abs((edge - x[j]) / step[index]), j, edge
        for index in range(count):
            x[members[index]] += share * step[index]
        if blocked >= 0:
            x[blocked], free[blocked] = blocked_at, False
            continue

        worst, released = 0.0, -1
        for j in range(size):
            if not free[j]:
                descent = _descent(hessian, linear, x, j)
                movable = x[j] < high[j] if descent > 0 else x[j] > low[j]
                violation = abs(descent) - l1[j] - _KKT_SLACK * (l1[j] + abs(linear[j]))
                if movable and violation > worst:
                    worst, released, side[j] = violation, j, np.sign(descent)
        if released < 0:
            return
        free[released] = True


@compiled(fastmath=True)
def _descent(hessian: np.ndarray, linear: np.ndarray, x: np.ndarray, j: int) -> float:
    value = linear[j]
    for other in range(len(x)):
        value -= hessian[j, other] * x[other]
    return value


@compiled()
def path(
    hessian: np.ndarray, linear: np.ndarray, weights: np.ndarray, grid: np.ndarray, largest: int
) -> np.ndarray:
    """The minimiser at each (lambda1, lambda2) row of `grid`; a weight of zero marks an unpenalised coordinate.

    Once a solution has more than `largest` non-zeros, the smaller lambda1 that follow it are left as NaN.
    """
    size = len(linear)
    solutions = np.full((len(grid), size), np.nan)
    x, l1, shifted, unbounded = np.zeros(size), np.empty(size), hessian.copy(), np.full(size, np.inf)
    below, too_large = -unbounded, False
    for point in range(len(grid)):
        lambda1, lambda2 = grid[point, 0], grid[point, 1]
        if point and lambda2 != grid[point - 1, 1]:
            x[:], too_large = 0.0, False
        if too_large:
            continue
        for j in range(size):
            l1[j] = lambda1 * lambda2 * weights[j]
            shifted[j, j] = hessian[j, j] + (2 * lambda1 * (1 - lambda2) if weights[j] > 0 else 0.0)
        minimise(shifted, linear, l1, below, unbounded, x)
        for j in range(size):
            solutions[point, j] = x[j]
        too_large = bool(np.count_nonzero(x) > largest)
    return solutions


@compiled()
def subsets(hessian: np.ndarray, linear: np.ndarray, supports: np.ndarray) -> np.ndarray:
    """The unpenalised minimiser on each row of the boolean `supports`."""
    solutions = np.zeros(supports.shape)
    size = len(linear)
    members, target, lower = np.empty(size, np.int64), np.empty(size), np.empty((size, size))
    for index in range(len(supports)):
        count = 0
        for j in range(size):
            if supports[index, j]:
                members[count], target[count] = j, linear[j]
                count += 1
        _solve_block(hessian, members[:count], target, lower)
        for place in range(count):
            solutions[index, members[place]] = target[place]
    return solutions
