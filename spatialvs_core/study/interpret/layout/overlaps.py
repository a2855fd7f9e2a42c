"""Which levels of a column, or which columns, count each case and person exactly once."""

from dataclasses import dataclass, field

import numpy as np

from ...errors import listed, quoted
from ...labels.ages import age_bands, are_bands
from ..period_styles import guess_periods
from .sums import MIN_ROWS_TO_COVER, LevelMatrix, agreement, find_sums

Interval = tuple[float, float]
MAX_CHOICES = 6
# Of the parts' sum, the least that a level called a total must hold to be the total of them all.
MIN_WHOLE_SHARE = 0.6
NESTED_SHARE = 0.65


@dataclass(frozen=True)
class LevelVerdict:
    """What a set of levels turned out to be.

    Attributes
    ----------
    repeats : list
        The levels that repeat others, and are not to be added to them.
    whole : str or None
        Of those, the total of all the rest.
    additive : bool
        Whether the figures show the rest to be parts of one whole.
    same_people : bool
        Whether the total has the population of each part, as a year has that of its quarters.
    doubt, choices
        Where the figures do not settle it: the evidence, and sets of levels with what choosing each means.
    """

    repeats: list[str] = field(default_factory=list)
    whole: str | None = None
    additive: bool = False
    same_people: bool = False
    doubt: str = ""
    choices: dict[tuple[str, ...], str] = field(default_factory=dict)


def intervals_of(labels: list[str], kind: str, name: str = "") -> dict[str, Interval]:
    """The stretch of time or of age that each label covers, where it says."""
    if kind == "period":
        return {
            label: (a.toordinal(), b.toordinal()) for label, (a, b) in guess_periods(labels, name).items()
        }
    bands = age_bands(labels) if kind == "age" else {}
    return bands if are_bands(bands) else {}


def judge_levels(
    labels: list[str],
    intervals: dict[str, Interval],
    kind: str,
    counts: LevelMatrix | None,
    people: LevelMatrix | None,
    worded: list[str],
    chosen: bool,
) -> LevelVerdict:
    """Find the levels that repeat others: first by the ages or periods that they cover, then by arithmetic.

    `worded` are those that call themselves totals. With `chosen`, the user has listed the levels to use.
    """
    place = {label: position for position, label in enumerate(labels)}
    matrix = counts or people
    rest = [label for label in labels if label not in worded]
    if matrix is None or len(labels) < 2:
        return LevelVerdict(worded)
    covering = {label: intervals[label] for label in rest if label in intervals}
    if clashes := _overlapping_pairs(covering, matrix, place):
        tiles = _tiling(covering)
        if not _tiles_suffice(covering, tiles, kind, matrix, place):
            return _overlap_doubt(covering, clashes, [label for label in rest if label not in covering], kind)
        rest = [label for label in rest if label in tiles or label not in covering]
    additive = False
    if len(rest) > 2 and any(label not in covering for label in rest):
        names, columns = rest, [place[label] for label in rest]
        for found in find_sums(counts and counts.take(columns), people and people.take(columns)):
            wholes, parts = ([names[level] for level in sorted(side)] for side in (found.wholes, found.parts))
            # Beside a full set of years or ages, a level that is neither needs less to pass for their total.
            odd_one = wholes[0] not in covering and set(parts) == set(rest) & set(covering)
            if found.certainty == "sure" or (found.certainty == "likely" and odd_one):
                rest = [label for label in rest if label not in wholes]
                additive = set(parts) == set(rest)
            elif not chosen and wholes[0] not in covering:
                return LevelVerdict(
                    doubt=f"{listed(wholes)} is, or is close to, the sum of {listed(parts)}, so it may be "
                    "their total. The figures are too few or too rough to be sure.",
                    choices={
                        tuple(
                            label for label in rest if label not in parts
                        ): "it is their total: use it for them",
                        tuple(rest): "it is not: add them all up",
                    },
                )
    repeats = [label for label in labels if label not in rest]
    parts_at = [place[label] for label in rest]
    whole = _grand_total(
        [label for label in repeats if kind != "period" or label not in covering], matrix, place, parts_at
    )
    if (
        whole is None
        and not chosen
        and (total := _overlapped_total(repeats, worded, covering, matrix, place, rest))
    ):
        return LevelVerdict(
            doubt=f"{quoted(total)} seems to be the total, but the other levels add up to more, so some of them may "
            "overlap. Adding them all would then count some twice.",
            choices={(total,): "it is the total: use it alone", tuple(rest): "it is not: add up the others"},
        )
    same = bool(whole and people and people.alike([place[whole], *parts_at]) and len(rest) > 1)
    return LevelVerdict(repeats, whole, additive or whole is not None, same)


def _grand_total(
    repeats: list[str], matrix: LevelMatrix, place: dict[str, int], parts: list[int]
) -> str | None:
    """The one of the `repeats` that is the total of all the `parts`, if any is."""

    def share(label: str) -> float:
        whole, part = matrix.sides([place[label]], parts)
        if not part.any():  # Every row has a suppressed part.
            whole, part = (
                np.nan_to_num(matrix.values[:, place[label]]),
                np.nan_to_num(matrix.values[:, parts]),
            )
        return float(whole.sum() / max(part.sum(), 1))

    largest = max(repeats, key=share, default=None)
    if largest is None or (share(largest) < MIN_WHOLE_SHARE and not matrix.alike([place[largest], *parts])):
        return None
    # A subtotal is less than the parts' sum because it is the sum of only some of them.
    if share(largest) < 1 and not agreement(matrix, [place[largest]], parts).equal:
        columns = [*parts, place[largest]]
        whole, part = matrix.values[:, columns[-1:]], matrix.values[:, parts]
        if (part > whole).any() and not matrix.alike(columns):
            return None
        if any(len(found.parts) < len(parts) for found in find_sums(matrix.take(columns), None)):
            return None
    return largest


def _overlapped_total(
    repeats: list[str],
    worded: list[str],
    covering: dict[str, Interval],
    matrix: LevelMatrix,
    place: dict[str, int],
    rest: list[str],
) -> str | None:
    """A level that seems to be the total although the others add up to more, as they do if they overlap.

    It was set aside as a sum, and is never less than any other level.
    """
    values = {label: matrix.values[:, at] for label, at in place.items()}
    counted = np.isfinite(matrix.values).all(axis=1) & matrix.present.all(axis=1)

    def holds(larger: str, smaller: str) -> bool:
        return bool((values[larger] >= values[smaller])[counted].all() and values[smaller][counted].any())

    def nests(larger: str, smaller: str) -> bool:
        """As "White alone or in combination" is "White alone" and a few more."""
        return (
            holds(larger, smaller)
            and values[smaller][counted].sum() >= NESTED_SHARE * values[larger][counted].sum()
        )

    if counted.sum() < MIN_ROWS_TO_COVER or len(rest) < 2 or all(label in covering for label in rest):
        return None
    for total in (it for it in repeats if all(holds(it, label) for label in rest)):
        if total in worded or any(nests(a, b) for a in rest for b in rest if a != b):
            return total
    return None


def _overlapping_pairs(
    intervals: dict[str, Interval], matrix: LevelMatrix, place: dict[str, int]
) -> list[tuple[str, str]]:
    """Pairs that overlap, and that some area has both of."""
    ordered = sorted(intervals, key=intervals.__getitem__)
    found = []
    for position, first in enumerate(ordered):
        for second in ordered[position + 1 :]:
            if intervals[second][0] >= intervals[first][1]:
                break
            if (matrix.present[:, place[first]] & matrix.present[:, place[second]]).any():
                found.append((first, second))
    return found


def _length(interval: Interval) -> float:
    return min(interval[1], 10**7) - interval[0]


def _overlap(first: Interval, second: Interval) -> bool:
    return first[0] < second[1] and second[0] < first[1]


def _tiling(intervals: dict[str, Interval]) -> list[str]:
    """The labels that cover the most without overlapping and, of those, in the most pieces."""
    best: list[tuple[float, tuple[float, int], list[str]]] = [(-1, (0, 0), [])]
    for label, interval in sorted(intervals.items(), key=lambda item: item[1][1]):
        _, (length, pieces), before = next(entry for entry in reversed(best) if entry[0] <= interval[0])
        if (merit := (length + _length(interval), pieces + 1)) > best[-1][1]:
            best.append((interval[1], merit, [*before, label]))
    return best[-1][2]


def _tiles_suffice(
    intervals: dict[str, Interval], tiles: list[str], kind: str, matrix: LevelMatrix, place: dict[str, int]
) -> bool:
    """Whether the tiles hold all that the other levels do, both by what they cover and by their figures."""
    for label in intervals.keys() - set(tiles):
        low, high = interval = intervals[label]
        under = [tile for tile in tiles if _overlap(intervals[tile], interval)]
        shared = sum(_length((max(low, intervals[t][0]), min(high, intervals[t][1]))) for t in under)
        if shared < _length(interval):
            return False
        at = [place[tile] for tile in under]
        if (
            matrix.present[:, place[label]]
            & ~matrix.present[:, at].any(axis=1)
            & (matrix.values[:, place[label]] != 0)
        ).any():
            return False
        if sum(_length(intervals[tile]) for tile in under) == shared:
            if not (agreement(matrix, [place[label]], at).equal or matrix.alike([place[label], *at])):
                return False
        elif kind == "period" and len(under) > 1:
            return False  # Rolling windows, of which any two might be the ones wanted.
        elif np.greater(*matrix.sides([place[label]], at)).any() and not matrix.alike([place[label], *at]):
            return False
    return True


def _overlap_doubt(
    intervals: dict[str, Interval], clashes: list[tuple[str, str]], others: list[str], kind: str
) -> LevelVerdict:
    """The verdict for levels that overlap: the evidence, and sets of them that do not, to choose from."""
    worst = max(intervals, key=lambda label: sum(label in pair for pair in clashes))
    against = [other for pair in clashes if worst in pair for other in pair if other != worst]
    sets = [_tiling(intervals)]
    for first in sorted(intervals, key=lambda label: (-_length(intervals[label]), -intervals[label][0])):
        apart = {label: it for label, it in intervals.items() if not _overlap(it, intervals[first])}
        sets.append(sorted([first, *_tiling(apart)], key=intervals.__getitem__))
    unique = list(dict.fromkeys((*found, *others) for found in sets))[:MAX_CHOICES]
    noun = "periods" if kind == "period" else "ages"
    return LevelVerdict(
        doubt=f"the {noun} {quoted(worst)} overlap {listed(against)}, so adding them up would count cases twice.",
        choices={found: ",".join(found) for found in unique},
    )
