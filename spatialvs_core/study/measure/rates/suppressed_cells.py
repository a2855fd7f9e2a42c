"""What suppressed cells most likely hold, and what a sum of such cells says about its area's rate."""

from dataclasses import dataclass

import numpy as np

from ..sums import sum_at

MAX_ROUNDS = 500
TOLERANCE = 1e-6
# An area's rate is drawn towards the overall one as if by this many more cases: a spread of about 30%.
PRIOR_CASES = 10.0
# Widths of range to try, against that of an even spread with the same variance.
WIDTHS = (0.7, 1.0, 1.3, 1.7, 2.5, 4.0)


def moments_within(mean: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of a Poisson count that is known to lie from `lower` to `upper`."""
    from scipy.special import gammainc, gammaincc

    # Each tail is accurate where it is small.
    side = np.where(mean < lower, -1, 1)

    def tail(count: np.ndarray) -> np.ndarray:
        least = np.maximum(count, 1)
        below = np.where(count > 0, gammaincc(least, mean), 0)
        return np.where(side < 0, np.where(count > 0, gammainc(least, mean), 1), below)

    inside, first, second = (side * (tail(upper + 1 - shift) - tail(lower - shift)) for shift in range(3))
    # Where the range is all but impossible, the mean is far outside it, and the count is at its nearer end.
    usable = inside > 1e-280
    inside = np.where(usable, inside, 1)
    within = np.where(usable, mean * first / inside, mean).clip(lower, upper)
    return within, np.where(usable, mean**2 * second / inside + within - within**2, 0).clip(0)


@dataclass(frozen=True, eq=False)
class LikeliestCounts:
    """The likeliest count of each cell, in `cases`.

    By area and fitted period, `mean` is the Poisson mean, and `variance` that of the sum of the suppressed cells.
    """

    cases: np.ndarray
    mean: np.ndarray
    variance: np.ndarray


def likeliest_counts(
    people: np.ndarray, place: np.ndarray, kind: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> LikeliestCounts:
    """Estimate each suppressed cell by the EM algorithm.

    A cell's mean is its people, times a rate for its kind, times a risk for its area. `people` is by area, fitted
    period and group, and `place` has those three for each cell in its rows. Cells of one `kind`, such as one age in
    one year, are in the same fitted period and group.
    """
    area, fitted_period, group = place
    first = np.unique(kind, return_index=True)[1]
    suppressed, shape = upper > lower, people.shape[:2]
    cases, risk = (lower + upper) / 2, np.ones(shape)
    for _ in range(MAX_ROUNDS):
        at_risk = np.einsum("at,atg->tg", risk, people)[fitted_period[first], group[first]]
        rate = np.bincount(kind, cases) / np.where(at_risk > 0, at_risk, 1)
        expected = np.einsum(
            "atg,tg->at", people, sum_at(people.shape[1:], [fitted_period[first], group[first]], rate)
        )
        risk = (sum_at(shape, [area, fitted_period], cases) + PRIOR_CASES) / (expected + PRIOR_CASES)
        risk *= cases.sum() / (risk * expected).sum()
        means = (people[area, fitted_period, group] * rate[kind] * risk[area, fitted_period])[suppressed]
        before = cases[suppressed]
        cases[suppressed], variance = moments_within(means, lower[suppressed], upper[suppressed])
        if np.abs(cases[suppressed] - before).max() < TOLERANCE:
            break
    return LikeliestCounts(
        cases, risk * expected, sum_at(shape, [area[suppressed], fitted_period[suppressed]], variance)
    )


def equivalent_range(
    mean: np.ndarray, count: np.ndarray, variance: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Narrow the range of a sum of suppressed cells to one that says the same about its Poisson mean as they do.

    Ten cells of 1 to 9 sum to 10 to 90, but if each has a mean of 2 they all but rule out a total of 60. The
    likelihood's slope and curvature at `mean` depend only on the expected `count` and its `variance`, given what is
    known, so the range within `lower` and `upper` that comes closest to those two is taken.
    """
    best, error = np.array([lower, upper]), np.full(len(mean), np.inf)
    for factor in WIDTHS:
        width = np.minimum(np.round(factor * (np.sqrt(12 * variance + 1) - 1)), np.floor(upper - lower))
        start, end = np.maximum(lower, np.floor(count) - width), np.minimum(upper - width, np.ceil(count))
        while (end - start > 1).any():
            middle = np.floor((start + end) / 2)
            low = moments_within(mean, middle, middle + width)[0] < count
            start, end = np.where(low, middle, start), np.where(low, end, middle)
        for first in (start, end):
            got = moments_within(mean, first, first + width)
            # A wrong variance matters as far as the fitted mean moves from this one.
            miss = (got[0] - count) ** 2 + (got[1] - variance) ** 2 / (mean + PRIOR_CASES)
            better = miss < error
            best[:, better], error[better] = (first[better], (first + width)[better]), miss[better]
    return best[0], best[1]
