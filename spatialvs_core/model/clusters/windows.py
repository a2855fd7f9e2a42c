"""Kulldorff's (1997) likelihood ratio, maximised over windows: a circle of areas during a run of periods.

Counts and shares have a row an area and a column a period. A purely spatial scan has one column.
"""

import numpy as np

from ..compute.compiled import compiled

BATCH = 128  # Replicates that are scanned together. As a constant it lets the compiler unroll their loops.
RUN = 16  # Windows between two runs of this many periods are passed over together if none can be best.
FEWEST_CASES = 2  # One case is no cluster, however little was expected.
_ROUNDING = 1e-3  # What single precision may take from a bound.


@compiled()
def log_likelihood_ratio(cases: float, expected: float, total: float) -> float:
    """Of a higher rate inside a window than outside, against one rate; 0 without an excess."""
    if cases <= expected or cases < FEWEST_CASES or expected <= 0:
        return 0.0
    rest = total - cases
    return cases * np.log(cases / expected) + (rest * np.log(rest / (total - expected)) if rest > 0 else 0.0)


@compiled(error_model="numpy")
def _scale(share: float) -> float:
    """The ratio is at most (excess * scale)² / total, which spares nearly every window its logarithms."""
    return np.sqrt(0.5 / share + 1 / (1 - share))


@compiled(nogil=True)
def best_windows(
    starts: np.ndarray, nearest: np.ndarray, counts: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each centre, the highest ratio, and the number of areas and the first and last period that give it."""
    periods, total = counts.shape[1], counts.sum()
    ratios, windows = np.zeros(len(starts) - 1), np.zeros((len(starts) - 1, 3), np.int64)
    for centre in range(len(ratios)):
        inside, due = np.zeros(periods), np.zeros(periods)
        for position in range(starts[centre], starts[centre + 1]):
            area = max(nearest[position], ~nearest[position])
            for period in range(periods):
                inside[period] += counts[area, period]
                due[period] += shares[area, period]
            if nearest[position] < 0:
                continue
            for first in range(periods):
                cases, share = 0.0, 0.0
                for last in range(first, periods):
                    cases, share = cases + inside[last], share + due[last]
                    excess = cases - share * total
                    if excess <= 0 or due[first] == 0 or share >= 1:
                        continue
                    if (excess * _scale(share)) ** 2 >= ratios[centre] * total:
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
    periods, number = counts.shape[1], counts.dtype.type
    best, whole = np.zeros(BATCH), totals.astype(counts.dtype)
    bars = np.zeros(BATCH, counts.dtype)
    inside, due = np.zeros((periods, BATCH), counts.dtype), np.zeros(periods)
    excess, before = np.zeros((periods + 1, BATCH), counts.dtype), np.zeros(periods + 1)
    lowest = np.zeros((-(-periods // RUN), BATCH), counts.dtype)
    highest = np.zeros_like(lowest)
    for centre in range(len(starts) - 1):
        inside[:], due[:] = 0, 0
        for position in range(starts[centre], starts[centre + 1]):
            area = max(nearest[position], ~nearest[position])
            for period in range(periods):
                due[period] += shares[area, period]
                before[period + 1] = before[period] + due[period]
                part = number(due[period])
                for r in range(BATCH):
                    inside[period, r] += counts[area, period, r]
                for r in range(BATCH):
                    excess[period + 1, r] = excess[period, r] + (inside[period, r] - part * whole[r])
            if nearest[position] < 0:
                continue
            if periods <= RUN:
                _raise_best(0, 0, inside, excess, before, totals, best, bars)
                continue
            _extremes(excess, lowest, highest)
            for start in range(0, periods, RUN):
                for end in range(start, periods, RUN):
                    least = before[end + 1] - before[min(start + RUN, periods) - 1]
                    promising = least <= 0
                    if not promising:  # The scale is convex in the share, so it is greatest at an extreme.
                        most = before[min(end + RUN, periods)] - before[start]
                        scale = number(max(_scale(least), _scale(most)) * (1 + _ROUNDING))
                        for r in range(BATCH):
                            promising |= (highest[end // RUN, r] - lowest[start // RUN, r]) * scale > bars[r]
                    if promising:
                        _raise_best(start, end, inside, excess, before, totals, best, bars)
    return best


@compiled(nogil=True, fastmath=True)
def _extremes(excess: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> None:
    """For each run of periods, the lowest running excess before any of them and the highest after any."""
    for period in range(len(excess) - 1):
        run = period // RUN
        if period % RUN == 0:
            for r in range(BATCH):
                lowest[run, r], highest[run, r] = excess[period, r], excess[period + 1, r]
        for r in range(BATCH):
            lowest[run, r] = min(lowest[run, r], excess[period, r])
        for r in range(BATCH):
            highest[run, r] = max(highest[run, r], excess[period + 1, r])


@compiled(nogil=True, fastmath=True, error_model="numpy", inline="always")
def _raise_best(
    start: int,
    end: int,
    inside: np.ndarray,
    excess: np.ndarray,
    before: np.ndarray,
    totals: np.ndarray,
    best: np.ndarray,
    bars: np.ndarray,
) -> None:
    """Try one circle's windows that begin in the run of periods from `start`, and finish in that from `end`."""
    periods, number = len(inside), excess.dtype.type
    for first in range(start, min(start + RUN, periods)):
        for last in range(max(first, end), min(end + RUN, periods)):
            share = before[last + 1] - before[first]
            if share <= 0:
                continue
            scale, promising = number(_scale(share)), False
            for r in range(BATCH):
                promising |= (excess[last + 1, r] - excess[first, r]) * scale > bars[r]
            for r in range(BATCH * promising):
                if (excess[last + 1, r] - excess[first, r]) * scale > bars[r]:
                    cases = 0.0
                    for period in range(first, last + 1):
                        cases += inside[period, r]
                    best[r] = max(best[r], log_likelihood_ratio(cases, share * totals[r], totals[r]))
                    bars[r] = np.sqrt(best[r] * totals[r]) * (1 - _ROUNDING)
