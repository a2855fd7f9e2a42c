"""Finding, by arithmetic alone, the levels of a column that are sums of other levels."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

# The chance that independent counts would agree so well, below which a sum is certain, or worth a question.
CERTAIN = 1e-6
BEYOND_ALL_DOUBT = 1e-12
SUSPICIOUS = 0.05
ROUNDING_BASES = (100, 10, 5, 3)
ROUNDING_SHARE = 0.002
SAME_PEOPLE = 0.1
# A total may hold this much more than its parts, such as the cases of unknown age.
UNLISTED_SHARE = 0.15
MIN_ROWS_TO_COVER = 10
SAMPLE_ROWS = 400
MAX_SEARCHED_LEVELS = 130

# A "likely" sum is exact, but in few rows. A "possible" one is rough, or has another reading.
Certainty = Literal["sure", "likely", "possible", "no"]


@dataclass(frozen=True, eq=False)
class LevelMatrix:
    """Figures with a column for each level and a row for each place.

    A value is 0 where the table has no row, which `present` shows, and NaN if it is unknown.
    """

    values: np.ndarray
    present: np.ndarray

    def take(self, levels: list[int]) -> "LevelMatrix":
        """The matrix of only some levels."""
        return LevelMatrix(self.values[:, levels], self.present[:, levels])

    def sides(self, left: list[int], right: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The sum over the `left` levels and that over the `right` ones, in the rows that give both."""
        sums = self.values[:, left].sum(axis=1), self.values[:, right].sum(axis=1)
        known = np.isfinite(sums[0] + sums[1])
        known &= self.present[:, left].any(axis=1) & self.present[:, right].any(axis=1)
        return sums[0][known], sums[1][known]

    def alike(self, levels: list[int]) -> bool:
        """Whether these levels have much the same value in each row, as one population has in every quarter."""
        values = np.where(self.present[:, levels], self.values[:, levels], np.nan)
        values = values[np.isfinite(values).sum(axis=1) > 1]
        highest, lowest = np.fmax.reduce(values, axis=1), np.fmin.reduce(values, axis=1)
        return bool(len(values) and (highest - lowest).sum() <= SAME_PEOPLE * highest.sum())


@dataclass(frozen=True)
class Sum:
    """A finding that the levels `wholes` add up to the same as the more numerous `parts`."""

    wholes: list[int]
    parts: list[int]
    certainty: Certainty


@dataclass(frozen=True)
class Agreement:
    """How two sums compare.

    They are `equal` but for rounding or a few rows, or the first `covers` the second by always being a little
    larger. `chance` is the probability that independent counts would agree so well, in so many `rows`.
    """

    equal: bool = True
    covers: bool = True
    chance: float = 1.0
    rows: int = 0


def agreement(matrix: LevelMatrix, wholes: list[int], parts: list[int]) -> Agreement:
    """Compare the sum over the levels `wholes` with that over the levels `parts`."""
    whole, part = matrix.sides(wholes, parts)
    # A table that leaves out its zeros has at least 1 on each side, which proves nothing.
    size = whole + part - (0 if matrix.present.all() else 2)
    counted = whole + part > 0
    whole, part, size = whole[counted], part[counted], size[counted]
    if not len(whole):
        return Agreement()
    gap = whole - part
    exact = np.abs(gap) <= ROUNDING_SHARE * whole
    covers = bool((exact | (gap > 0)).all() and gap.sum() <= UNLISTED_SHARE * part.sum())
    equal = exact.all() or (covers and exact.mean() >= 0.5)
    if not equal and np.abs(gap).sum() <= UNLISTED_SHARE * part.sum():
        values = np.nan_to_num(matrix.values[:, wholes + parts])
        base = next((base for base in ROUNDING_BASES if not (values % base).any()), 0)
        equal = (np.abs(gap) <= base * len(wholes + parts) / 2).all()
    if not (equal or covers) or not (size > 0).any():
        return Agreement(bool(equal), covers, rows=len(whole))
    from scipy.special import chdtr

    # Independent Poisson counts differ by about the root of their sum, so a small chi-squared gives a sum away.
    spread = ((np.abs(gap[size > 0]) + 0.5) ** 2 / size[size > 0]).sum()
    return Agreement(bool(equal), covers, float(chdtr((size > 0).sum(), spread)), len(whole))


def find_sums(counts: LevelMatrix | None, people: LevelMatrix | None) -> list[Sum]:
    """Find every way in which levels are sums of others. Once all their `wholes` are dropped, each case counts once."""
    matrices = [matrix for matrix in (people, counts) if matrix]
    if not matrices:
        return []
    sizes = [
        np.nan_to_num(matrix.values).sum(axis=0) / matrix.present.sum(axis=0).clip(1) for matrix in matrices
    ]
    if people and counts and people.alike(list(range(len(sizes[0])))):
        matrices, sizes = matrices[1:], sizes[1:]
    order = [int(level) for level in np.lexsort(sizes[::-1])]
    found: list[Sum] = []
    kept: list[int] = []
    for level in order:
        last = level == order[-1]
        searched = len(kept) > 1 and (last or len(order) <= MAX_SEARCHED_LEVELS)
        candidates = _candidates(level, kept, matrices) if searched else ()
        for wholes, parts, tries in candidates:
            certainty = _certainty(counts, people, wholes, parts, tries)
            if certainty != "no" and (certainty != "possible" or (last and tries == 1)):
                found.append(Sum(wholes, parts, certainty))
                kept = [other for other in (*kept, level) if other not in wholes]
                break
        else:
            kept.append(level)
    return found


def _candidates(
    level: int, kept: list[int], matrices: list[LevelMatrix]
) -> Iterator[tuple[list[int], list[int], float]]:
    """Sums that may hold, each with the number of such sums that were in effect tried."""
    yield [level], kept, 1
    if len(kept) > MAX_SEARCHED_LEVELS:
        return
    for matrix in matrices:
        values = matrix.values[matrix.present[:, level] & matrix.present[:, kept].any(axis=1)]
        values = values[np.argsort(-np.nan_to_num(values[:, level]), kind="stable")[:SAMPLE_ROWS]]
        inside = [other for other in kept if not (values[:, other] > values[:, level]).any()]
        values = values[np.isfinite(values[:, [level, *kept]]).all(axis=1)]
        if len(inside) > 1:
            yield [level], inside, 2 ** min(len(kept), 10)
        if not len(values):
            continue
        for run in (
            sorted(k for k in inside if k > level),
            sorted((k for k in inside if k < level), reverse=True),
        ):
            ends = np.flatnonzero(np.isclose(values[:, run].sum(axis=0).cumsum(), values[:, level].sum()))
            if len(ends) and ends[-1]:
                yield [level], run[: ends[-1] + 1], len(kept) ** 2
        signs = np.linalg.lstsq(values[:, kept], values[:, level])[0].round()
        if np.abs(signs).max() == 1 and np.abs(signs).sum() > 1 and signs.max() == 1:
            left, right = ([k for k, sign in zip(kept, signs, strict=True) if sign == s] for s in (-1, 1))
            wholes, parts = sorted(([level, *left], right), key=len)
            yield wholes, parts, 3.0 ** len(kept)


def _certainty(
    counts: LevelMatrix | None, people: LevelMatrix | None, wholes: list[int], parts: list[int], tries: float
) -> Certainty:
    """How sure it is that `wholes` total `parts`, given that so many such sums were tried."""
    cases = agreement(counts, wholes, parts) if counts else Agreement()
    if not (cases.equal or cases.covers) and not people:
        return "no"
    if people and not people.alike(wholes + parts):
        of_people = agreement(people, wholes, parts)
        if of_people.rows and of_people.equal:
            whole, part = counts.sides(wholes, parts) if counts else (np.zeros(0), np.zeros(0))
            if (cases.equal or (whole >= part).all()) and of_people.chance * cases.chance * tries < CERTAIN:
                return _unless_copy(people, parts)
        elif of_people.rows and not of_people.covers:  # The people say that these are separate groups.
            return "possible" if cases.equal and cases.chance < BEYOND_ALL_DOUBT else "no"
        elif not counts:
            return "possible" if of_people.rows >= MIN_ROWS_TO_COVER else "no"
    if counts and cases.equal and cases.chance * tries < CERTAIN:
        return _unless_copy(counts, parts)
    if counts and cases.equal:
        exact = np.array_equal(*counts.sides(wholes, parts))
        likely = exact and _unless_copy(counts, parts) == "sure"
        if cases.chance >= SUSPICIOUS:
            return "no"
        return "likely" if likely else "possible"
    return "possible" if cases.covers and cases.rows >= MIN_ROWS_TO_COVER else "no"


def _unless_copy(matrix: LevelMatrix, parts: list[int]) -> Certainty:
    """Grade an exact sum: "sure", or only "possible" if all its parts but one are empty.

    It then just equals one other level, and could be the other half as well as the total.
    """
    return "sure" if np.nan_to_num(matrix.values[:, parts]).any(axis=0).sum() > 1 else "possible"
