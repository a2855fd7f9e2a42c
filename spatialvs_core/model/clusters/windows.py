"""Kulldorff's (1997) likelihood ratio, maximised over windows: a circle of areas during a run of periods.

Counts and shares have a row an area and a column a period. A purely spatial scan has one column. A share is a
cell's part of all the expected cases. `starts` and `nearest` are those of `Circles`.
"""

import numpy as np

from ..compute.compiled import compiled

BATCH = 128  # Replicates that are scanned together. As a constant it lets the compiler unroll their loops.
# Periods are taken in blocks. The windows from one block to another are passed over together if none can be best.
BLOCK = 16
FEWEST_CASES = 2  # One case is no cluster, however little was expected.
_ROUNDING = 1e-3  # What single precision may take from a bound.


@compiled()
def log_likelihood_ratio(cases: float, expected: float, total: float) -> float:
    """The log likelihood ratio of a higher rate inside a window than outside, against one rate; 0 without an excess."""
    if cases <= expected or cases < FEWEST_CASES or expected <= 0:
        return 0.0
    rest = total - cases
    return cases * np.log(cases / expected) + (rest * np.log(rest / (total - expected)) if rest > 0 else 0.0)


@compiled(error_model="numpy")
def _bound_scale(share: float) -> float:
    """The scale in a cheap bound on a window's ratio, which is at most (excess * scale)² / total.

    The bound spares nearly every window its logarithms.
    """
    return np.sqrt(0.5 / share + 1 / (1 - share))


@compiled(nogil=True)
def best_windows(
    starts: np.ndarray, nearest: np.ndarray, counts: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each centre, the highest ratio, and the number of areas and the first and last period that give it."""
    periods, total = counts.shape[1], counts.sum()
    ratios, windows = np.zeros(len(starts) - 1), np.zeros((len(starts) - 1, 3), np.int64)
    for centre in range(len(ratios)):
        inside, share_inside = np.zeros(periods), np.zeros(periods)
        for position in range(starts[centre], starts[centre + 1]):
            area = max(nearest[position], ~nearest[position])
            for period in range(periods):
                inside[period] += counts[area, period]
                share_inside[period] += shares[area, period]
            if nearest[position] < 0:
                continue
            for first in range(periods):
                cases, share = 0.0, 0.0
                for last in range(first, periods):
                    cases, share = cases + inside[last], share + share_inside[last]
                    excess = cases - share * total
                    if excess <= 0 or share_inside[first] == 0 or share >= 1:
                        continue
                    if (excess * _bound_scale(share)) ** 2 >= ratios[centre] * total:
                        ratio = log_likelihood_ratio(cases, share * total, total)
                        if ratio > ratios[centre]:
                            ratios[centre] = ratio
                            windows[centre] = position - starts[centre] + 1, first, last
    return ratios, windows


@compiled(nogil=True, fastmath=True, error_model="numpy")
def highest_ratios(
    starts: np.ndarray, nearest: np.ndarray, counts: np.ndarray, shares: np.ndarray, totals: np.ndarray
) -> np.ndarray:
    """The highest ratio of each of `BATCH` replicates. `counts` has shape (areas, periods, BATCH).

    The innermost loops run over replicates, in the precision of `counts`, so that they are vectorised.
    """
    periods, float_type = counts.shape[1], counts.dtype.type
    best, cast_totals = np.zeros(BATCH), totals.astype(counts.dtype)
    # A window can beat `best` only if its excess times `_bound_scale` is above this.
    to_beat = np.zeros(BATCH, counts.dtype)
    inside, share_inside = np.zeros((periods, BATCH), counts.dtype), np.zeros(periods)
    # Running sums over the periods, so that a window's excess and share are each one difference.
    excess, share_before = np.zeros((periods + 1, BATCH), counts.dtype), np.zeros(periods + 1)
    lowest = np.zeros((-(-periods // BLOCK), BATCH), counts.dtype)
    highest = np.zeros_like(lowest)
    for centre in range(len(starts) - 1):
        inside[:], share_inside[:] = 0, 0
        for position in range(starts[centre], starts[centre + 1]):
            area = max(nearest[position], ~nearest[position])
            for period in range(periods):
                share_inside[period] += shares[area, period]
                share_before[period + 1] = share_before[period] + share_inside[period]
                part = float_type(share_inside[period])
                for r in range(BATCH):
                    inside[period, r] += counts[area, period, r]
                for r in range(BATCH):
                    excess[period + 1, r] = excess[period, r] + (inside[period, r] - part * cast_totals[r])
            if nearest[position] < 0:
                continue
            if periods <= BLOCK:
                _try_windows(0, 0, inside, excess, share_before, totals, best, to_beat)
                continue
            _block_extremes(excess, lowest, highest)
            for start in range(0, periods, BLOCK):
                for end in range(start, periods, BLOCK):
                    least = share_before[end + 1] - share_before[min(start + BLOCK, periods) - 1]
                    promising = least <= 0
                    if not promising:  # The scale is convex in the share, so it is greatest at an extreme.
                        most = share_before[min(end + BLOCK, periods)] - share_before[start]
                        scale = float_type(max(_bound_scale(least), _bound_scale(most)) * (1 + _ROUNDING))
                        for r in range(BATCH):
                            most_excess = highest[end // BLOCK, r] - lowest[start // BLOCK, r]
                            promising |= most_excess * scale > to_beat[r]
                    if promising:
                        _try_windows(start, end, inside, excess, share_before, totals, best, to_beat)
    return best


@compiled(nogil=True, fastmath=True)
def _block_extremes(excess: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> None:
    """Fill in, for each block, the lowest running excess before any of its periods and the highest after any."""
    for period in range(len(excess) - 1):
        block = period // BLOCK
        if period % BLOCK == 0:
            for r in range(BATCH):
                lowest[block, r], highest[block, r] = excess[period, r], excess[period + 1, r]
        for r in range(BATCH):
            lowest[block, r] = min(lowest[block, r], excess[period, r])
        for r in range(BATCH):
            highest[block, r] = max(highest[block, r], excess[period + 1, r])


@compiled(nogil=True, fastmath=True, error_model="numpy", inline="always")
def _try_windows(
    start: int,
    end: int,
    inside: np.ndarray,
    excess: np.ndarray,
    share_before: np.ndarray,
    totals: np.ndarray,
    best: np.ndarray,
    to_beat: np.ndarray,
) -> None:
    """Raise `best` and `to_beat` by one circle's windows from the block at `start` to the block at `end`."""
    periods, float_type = len(inside), excess.dtype.type
    for first in range(start, min(start + BLOCK, periods)):
        for last in range(max(first, end), min(end + BLOCK, periods)):
            share = share_before[last + 1] - share_before[first]
            if share <= 0:
                continue
            scale, promising = float_type(_bound_scale(share)), False
            for r in range(BATCH):
                promising |= (excess[last + 1, r] - excess[first, r]) * scale > to_beat[r]
            for r in range(BATCH * promising):
                if (excess[last + 1, r] - excess[first, r]) * scale > to_beat[r]:
                    cases = 0.0
                    for period in range(first, last + 1):
                        cases += inside[period, r]
                    best[r] = max(best[r], log_likelihood_ratio(cases, share * totals[r], totals[r]))
                    to_beat[r] = np.sqrt(best[r] * totals[r]) * (1 - _ROUNDING)
