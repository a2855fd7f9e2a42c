"""The part of a multifrontal factorisation that depends only on where the non-zeros are."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from ..compute.compiled import compiled

# The price of a front, in floating-point operations, beyond its arithmetic.
_CALL_COST = 20_000.0
_UPDATE_ENTRY_COST = 12.0
_PANEL_ENTRY_COST = 40.0
# Ordering the blocks costs little beside factorising a large matrix, so one more order is tried for this many entries.
_ENTRIES_A_TRY, _MOST_TRIES = 200_000, 15


class Pattern(NamedTuple):
    """A tree of fronts in postorder. A front is a run of columns that share their rows below the diagonal.

    Front `s` eliminates columns `first[s]:first[s + 1]` of the permuted matrix. Its other rows are
    `rows[row_start[s]:row_start[s + 1]]`, and `relative` gives their places in the parent front. Its columns
    are stored column-major from `panel_start[s]`, and its update matrix in a workspace from `update_start[s]`.
    The given entries that fall in it are `entries[entry_start[s]:entry_start[s + 1]]`, and `slots` has their places
    in its panel.
    """

    order: np.ndarray
    first: np.ndarray
    row_start: np.ndarray
    rows: np.ndarray
    relative: np.ndarray
    child_start: np.ndarray
    children: np.ndarray
    panel_start: np.ndarray
    update_start: np.ndarray
    entry_start: np.ndarray
    entries: np.ndarray
    slots: np.ndarray
    workspace: int
    largest_panel: int
    most_rows: int


def analyse(size: int, left: np.ndarray, right: np.ndarray, order: np.ndarray | None = None) -> Pattern:
    """Plan the factorisation of symmetric matrices with entries at (left, right), each pair given once."""
    order = _fill_reducing_order(size, left, right) if order is None else order
    lower = _permuted_lower(order, left, right).tocsr()
    column_parent, below = _elimination_tree(lower.indptr, lower.indices)
    front_of, parent = _postorder_fronts(column_parent, _amalgamate(column_parent, below))

    fronts = len(parent)
    width = np.bincount(front_of, minlength=fronts)
    first = _starts(width)
    regrouped = np.argsort(front_of, kind="stable")
    extra = below[regrouped[first[1:] - 1]]
    order = order[regrouped]
    children = np.argsort(parent, kind="stable")[np.count_nonzero(parent < 0) :]
    child_start = _starts(np.bincount(parent[children], minlength=fronts))
    row_start, panel_start = _starts(extra), _starts(width * (width + extra))
    lower = _permuted_lower(order, left, right).tocsc()
    rows, relative, slots = _front_rows(lower.indptr, lower.indices, first, row_start, child_start, children)
    update_start, workspace = _stack_updates(parent, extra)
    return Pattern(
        order.astype(np.uint32), first, row_start, rows, relative, child_start, children,
        panel_start, update_start, lower.indptr[first].astype(np.int64), lower.data.astype(np.uint32), slots,
        workspace, int(np.diff(panel_start).max()), int(extra.max()),
    )  # fmt: skip


def block_order(blocks: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """An order that keeps the columns of each block together, with those of block -1 last."""
    count = blocks.max() + 1
    low, high = np.minimum(blocks[left], blocks[right]), np.maximum(blocks[left], blocks[right])
    placed = low >= 0
    links = sparse.csr_array((np.ones(placed.sum()), (low[placed], high[placed])), (count, count)).tocoo()
    tries = 1 + min(len(left) // _ENTRIES_A_TRY, _MOST_TRIES)
    place = np.argsort(_best_of_orders(count, links.row, links.col, tries))
    return np.argsort(np.append(place, count)[blocks], kind="stable")


def slab_order(blocks: np.ndarray, times: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """An order for columns that are linked only within a time and to the next; those of time -1 come last.

    Single slices of time separate slabs, within which the order is `block_order`. Each slice follows the slabs on
    both its sides, so a front never spans more than a slab, however long the series is.
    """
    step = slab_step(int(blocks.max()) + 1)
    slab, within = np.divmod(times, step)
    stage = np.where(within == step - 1, 2 * slab + 3, 2 * slab)
    order = block_order(blocks, left, right)
    return order[np.argsort(np.where(times < 0, stage.max() + 2, stage)[order], kind="stable")]


def slab_step(blocks: int) -> int:
    """The times from one slice to the next: about the width of the map, so that a slab is about a cube."""
    return max(round(0.8 * blocks**0.5), 4)


def _starts(lengths: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def _fill_reducing_order(size: int, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    # SciPy exposes minimum degree only through a factorisation; one that drops everything costs little.
    weights = np.where(left == right, float(size), 1e-3)
    matrix = sparse.csc_array((weights, (left.astype(np.int32), right.astype(np.int32))), shape=(size, size))
    factor = spilu(
        matrix, drop_tol=1, fill_factor=1, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}
    )
    return np.argsort(factor.perm_c)


def _best_of_orders(size: int, left: np.ndarray, right: np.ndarray, tries: int) -> np.ndarray:
    """The cheapest of several minimum-degree orders. How its ties are broken changes the work by a tenth."""

    def work(order: np.ndarray) -> float:
        lower = _permuted_lower(order, left, right).tocsr()
        return float(((_elimination_tree(lower.indptr, lower.indices)[1] + 0.5) ** 2).sum())

    rng, orders = np.random.default_rng(0), [_fill_reducing_order(size, left, right)]
    for _ in range(tries - 1):
        shuffled = rng.permutation(size)
        orders.append(np.argsort(shuffled)[_fill_reducing_order(size, shuffled[left], shuffled[right])])
    return min(orders, key=work) if tries > 1 else orders[0]


def _permuted_lower(order: np.ndarray, left: np.ndarray, right: np.ndarray) -> sparse.coo_array:
    """The lower triangle after permutation, holding each entry's number."""
    place = np.argsort(order)
    row, column = np.maximum(place[left], place[right]), np.minimum(place[left], place[right])
    return sparse.coo_array((np.arange(len(left)), (row, column)), shape=(len(order), len(order)))


@compiled()
def _elimination_tree(indptr: np.ndarray, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column's parent, and how many non-zeros the factor has below its diagonal."""
    size = len(indptr) - 1
    parent = np.full(size, -1, np.int64)
    below = np.zeros(size, np.int64)
    seen = np.full(size, -1, np.int64)
    for row in range(size):
        seen[row] = row
        for entry in range(indptr[row], indptr[row + 1]):
            column = np.int64(indices[entry])
            while seen[column] != row:
                seen[column] = row
                below[column] += 1
                if parent[column] < 0:
                    parent[column] = row
                column = parent[column]
    return parent, below


@compiled()
def _front_cost(width: float, extra: float) -> float:
    arithmetic = 2 * width**3 / 3 + width**2 * extra + width * extra**2
    return (
        arithmetic + _UPDATE_ENTRY_COST * extra**2 + _PANEL_ENTRY_COST * width * (width + extra) + _CALL_COST
    )


@compiled()
def _amalgamate(parent: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Whether each column joins its parent's front: it does when the stored zeros cost less than a front."""
    width = np.ones(len(parent))
    joins = np.zeros(len(parent), np.bool_)
    for column, above in enumerate(parent):
        if above >= 0:
            apart = _front_cost(width[column], below[column]) + _front_cost(width[above], below[above])
            if _front_cost(width[column] + width[above], below[above]) <= apart:
                joins[column] = True
                width[above] += width[column]
    return joins


@compiled()
def _postorder_fronts(parent: np.ndarray, joins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the fronts in postorder: the front of each column, and the parent of each front."""
    size = len(parent)
    fronts_under = np.zeros(size + 1, np.int64)  # Index -1 stands for a root above all roots.
    for column in range(size):
        fronts_under[column] += not joins[column]
        fronts_under[parent[column]] += fronts_under[column]
    fronts = fronts_under[size]
    front_of = np.full(size + 1, -1, np.int64)
    front_parent = np.empty(fronts, np.int64)
    next_free = np.full(fronts + 1, fronts - 1, np.int64)
    for column in range(size - 1, -1, -1):
        above = front_of[parent[column]]
        if joins[column]:
            front_of[column] = above
        else:
            front = next_free[above]
            next_free[above] -= fronts_under[column]
            front_of[column], front_parent[front], next_free[front] = front, above, front - 1
    return front_of[:size], front_parent


@compiled()
def _front_rows(
    indptr: np.ndarray,
    indices: np.ndarray,
    first: np.ndarray,
    row_start: np.ndarray,
    child_start: np.ndarray,
    children: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows = np.empty(row_start[-1], np.uint32)
    relative = np.empty(row_start[-1], np.uint32)
    slots = np.empty(len(indices), np.uint64)
    seen = np.full(first[-1], -1, np.int64)
    place = np.empty(first[-1], np.int64)
    for front in range(len(first) - 1):
        start, stop = first[front], first[front + 1]
        filled = row_start[front]
        for entry in range(indptr[start], indptr[stop]):
            if indices[entry] >= stop and seen[indices[entry]] != front:
                seen[indices[entry]], rows[filled] = front, indices[entry]
                filled += 1
        for child in children[child_start[front] : child_start[front + 1]]:
            for row in rows[row_start[child] : row_start[child + 1]]:
                if row >= stop and seen[row] != front:
                    seen[row], rows[filled] = front, row
                    filled += 1
        own = rows[row_start[front] : filled]
        own.sort()

        for column in range(start, stop):
            place[column] = column - start
        for index, row in enumerate(own):
            place[row] = stop - start + index
        for child in children[child_start[front] : child_start[front + 1]]:
            for index in range(row_start[child], row_start[child + 1]):
                relative[index] = place[rows[index]]
        height = stop - start + len(own)
        for column in range(start, stop):
            for entry in range(indptr[column], indptr[column + 1]):
                slots[entry] = (column - start) * height + place[indices[entry]]
    return rows, relative, slots


def _stack_updates(parent: np.ndarray, extra: np.ndarray) -> tuple[np.ndarray, int]:
    """Place the update matrices on two stacks, by parity of depth, so a front never overlaps its children."""
    parents, sizes = parent.tolist(), (extra**2).tolist()
    side = [0] * (len(parents) + 1)
    for front in reversed(range(len(parents))):
        side[front] = 1 - side[parents[front]]
    waiting = [0] * (len(parents) + 1)
    tops, peaks, starts = [0, 0], [0, 0], []
    for front, (above, size) in enumerate(zip(parents, sizes, strict=True)):
        starts.append(tops[side[front]])
        tops[side[front]] += size
        peaks[side[front]] = max(peaks[side[front]], tops[side[front]])
        tops[1 - side[front]] -= waiting[front]
        waiting[above] += size
    return np.array(starts, np.int64) + peaks[0] * np.array(side[:-1], np.int64), sum(peaks)
