"""The loops over an area's cells, compiled. Each takes one window, and leaves what the next one needs."""

from typing import NamedTuple

import numpy as np

from ...model.compute.compiled import compiled

# In the order of legends.GROUPS. Cells with no data count as outside the area.
OUTSIDE, DEVELOPED, FOREST, HERBACEOUS, OTHER = range(5)
KINDS = 5
WIDTH, HEIGHT, SIZE = range(3)
SMALL_SQUARE_METRES = 20_000 * (1 - 1e-9)  # A patch of exactly 2 ha is not under 2 ha, however it is summed.
CELLS, SURFACE, TOTAL, CODED = range(4)


class ScanFront(NamedTuple):
    """The last row of an area that was scanned, which is all that the next row needs to know.

    Attributes
    ----------
    kinds : (columns + 2,)
        The group of each cell, from one column left of the area.
    runs : (n, 3)
        Its runs of forest: the columns from and up to, and the patch.
    patches : (n, 2)
        The size and perimeter so far of the patches that reach it.
    state : (6,)
        The next row; the raster's column of `kinds[0]`; the part of `kinds` in use; the number of runs and patches.
    """

    kinds: np.ndarray
    runs: np.ndarray
    patches: np.ndarray
    state: np.ndarray

    @classmethod
    def of(cls, row: int, west: int, east: int) -> "ScanFront":
        columns = east - west + 2
        state = np.array([row, west - 1, columns, 0, 0, 0])
        most = columns // 2 + 1
        return cls(np.zeros(columns, np.uint8), np.empty((most, 3), np.int32), np.empty((most, 2)), state)


@compiled(nogil=True)
def scan_cover(
    cells: np.ndarray,
    top: int,
    left: int,
    spans: np.ndarray,
    stop: int,
    kind_of: np.ndarray,
    seen: np.ndarray,
    row_sizes: np.ndarray,
    scale: np.ndarray,
    front: ScanFront,
    cover: np.ndarray,
    edges: np.ndarray,
    fragments: np.ndarray,
) -> None:
    """Scan an area's rows up to `stop`; a row with no spans closes every patch.

    Adds to `cover` (kinds, 2: cells and their size), `edges` (kinds, kinds: metres) and `fragments` (their number,
    size and perimeter), and marks the codes `seen`.
    """
    above, state = front.kinds, front.state
    here = np.zeros(len(above), np.uint8)
    meetings = np.empty(len(above), np.uint8)
    changes = np.empty(len(above) + 1, np.int32)
    # How often each kind lies right of each kind and below each kind.
    counts = np.zeros((4, KINDS**3), np.int64)
    scratch = np.empty((2, len(above) + 2), np.int32), np.empty((len(above) + 2, 2))
    span = 0
    for row in range(state[0], stop):
        low, high = len(above), 0
        while span < len(spans) and spans[span, 0] == row:
            start, end = spans[span, 1], spans[span, 2]
            _classify(cells[row - top, start - left : end - left], kind_of, seen, here[start - state[1] :])
            low, high = min(low, start - state[1]), end - state[1] + 1
            span += 1
        first, last = min(low, state[2]), max(high, state[3])
        state[2], state[3] = low, high
        if first >= last:
            continue
        found = _count_neighbours(
            here[first:last], here[first - 1 : last - 1], above[first:last], meetings, counts, changes
        )
        width, height, size = row_sizes[row, WIDTH], row_sizes[row, HEIGHT], row_sizes[row, SIZE]
        sides = (width * scale[WIDTH], row_sizes[row + 1, WIDTH] * scale[WIDTH], height * scale[HEIGHT])
        _join_forest_runs(changes[:found], first, sides, size * scale[SIZE], front, scratch, fragments)
        if row_sizes[row + 1, WIDTH] != width or row_sizes[row + 1, SIZE] != size:
            _add_counts_to_totals(counts, row_sizes[row], scale, cover, edges)
        for column in range(np.uint64(first), np.uint64(last)):
            above[column], here[column] = here[column], OUTSIDE
    _add_counts_to_totals(counts, row_sizes[stop - 1], scale, cover, edges)
    state[0] = stop


@compiled(nogil=True)
def _classify(codes: np.ndarray, kind_of: np.ndarray, seen: np.ndarray, kinds: np.ndarray) -> None:
    for column in range(len(codes)):
        code = codes[column]
        seen[code] = True
        kinds[column] = kind_of[code]


@compiled(nogil=True)
def _count_neighbours(
    here: np.ndarray,
    before: np.ndarray,
    above: np.ndarray,
    meetings: np.ndarray,
    counts: np.ndarray,
    changes: np.ndarray,
) -> np.int64:
    """Count a row's meetings of kinds, and list where forest starts and ends. No branch depends on the cells."""
    for column in range(len(here)):
        meetings[column] = (here[column] * KINDS + before[column]) * KINDS + above[column]
    found = np.uint64(0)
    for column in range(len(here)):
        # Most cells repeat the last meeting. Four counters in turn need not wait for one another.
        counts[column & 3, meetings[column]] += 1
        changes[found] = column
        found += np.uint64((here[column] == FOREST) != (before[column] == FOREST))
    return np.int64(found)


@compiled(nogil=True)
def _add_counts_to_totals(
    counts: np.ndarray, sizes: np.ndarray, scale: np.ndarray, cover: np.ndarray, edges: np.ndarray
) -> None:
    """Add the counted pairs of neighbouring cells to `cover` and `edges`, and reset the counts."""
    for meeting in range(KINDS**3):
        count = counts[0, meeting] + counts[1, meeting] + counts[2, meeting] + counts[3, meeting]
        if count:
            here, before, above = meeting // KINDS**2, meeting // KINDS % KINDS, meeting % KINDS
            cover[here, CELLS] += count
            cover[here, SURFACE] += count * sizes[SIZE] * scale[SIZE]
            edges[here, before] += count * sizes[HEIGHT] * scale[HEIGHT]
            edges[here, above] += count * sizes[WIDTH] * scale[WIDTH]
            for counter in range(4):
                counts[counter, meeting] = 0


@compiled(nogil=True)
def _join_forest_runs(
    changes: np.ndarray,
    first: int,
    sides: tuple[float, float, float],
    size: float,
    front: ScanFront,
    scratch: tuple[np.ndarray, np.ndarray],
    fragments: np.ndarray,
) -> None:
    """Join a row's runs of forest to the patches above, by edge or corner, and close the patches that end."""
    runs, patches, state = front.runs, front.patches, front.state
    upper, lower, height = sides
    parent, renamed, sums = scratch[0][0], scratch[0][1], scratch[1]
    old_runs, old, new = state[4], state[5], len(changes) // 2
    for patch in range(old):
        parent[patch], renamed[patch] = patch, -1
        sums[patch, 0], sums[patch, 1] = patches[patch, 0], patches[patch, 1]
    passed = 0
    for run in range(new):
        start, end = changes[2 * run] + first, changes[2 * run + 1] + first
        root = new_patch = old + run
        parent[new_patch], renamed[new_patch] = new_patch, -1
        sums[new_patch, 0], sums[new_patch, 1] = (
            (end - start) * size,
            (end - start) * (upper + lower) + 2 * height,
        )
        while passed < old_runs and runs[passed, 1] < start:
            passed += 1
        other = passed
        while other < old_runs and runs[other, 0] <= end:
            # What they share was counted in the perimeter of each.
            sums[root, 1] -= 2 * upper * (min(end, runs[other, 1]) - max(start, runs[other, 0]))
            patch = runs[other, 2]
            while parent[patch] != patch:
                parent[patch] = parent[parent[patch]]
                patch = parent[patch]
            if patch != root:
                kept, root = (patch, new_patch) if root == new_patch else (root, patch)
                parent[root] = kept
                sums[kept, 0] += sums[root, 0]
                sums[kept, 1] += sums[root, 1]
                root = kept
            other += 1
    count = 0
    for run in range(new):
        root = parent[old + run]
        while parent[root] != root:
            root = parent[root]
        if renamed[root] < 0:
            renamed[root] = count
            patches[count, 0], patches[count, 1] = sums[root, 0], sums[root, 1]
            count += 1
        runs[run, 0], runs[run, 1] = changes[2 * run] + first, changes[2 * run + 1] + first
        runs[run, 2] = renamed[root]
    for patch in range(old):
        if parent[patch] == patch and renamed[patch] < 0 and sums[patch, 0] < SMALL_SQUARE_METRES:
            fragments[0] += 1
            fragments[1] += sums[patch, 0]
            fragments[2] += sums[patch, 1]
    state[4], state[5] = new, count


@compiled(nogil=True)
def scan_values(
    cells: np.ndarray,
    top: int,
    left: int,
    spans: np.ndarray,
    no_data: float,
    codes: tuple[float, ...],
    row_sizes: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add an area's cells that have a value to `sums`: their number, their size, and their values by size.

    Cells that hold one of `codes`, or a number too large to be a measurement, are counted apart.
    """
    lowest, highest = max(codes), 1e30
    for row, start, end in spans:
        count, total = 0, 0.0
        for cell in cells[row - top, start - left : end - left]:
            value = np.float64(cell)
            if value != no_data and value == value:
                if lowest < value < highest or (abs(value) < highest and value not in codes):
                    count += 1
                    total += value
                else:
                    sums[CODED] += 1
        sums[CELLS] += count
        sums[SURFACE] += count * row_sizes[row, SIZE]
        sums[TOTAL] += total * row_sizes[row, SIZE]
