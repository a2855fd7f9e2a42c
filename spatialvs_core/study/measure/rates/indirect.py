"""Expected counts: each stratum's rate over all that is analysed, times an area's people in it."""

from dataclasses import dataclass

import numpy as np

from ....notices import Notices
from ...errors import listed
from ...labels.levels import combined
from ..cells import Cells, add_up
from ..counts.cases import Counts
from ..denominators import Denominator
from .hidden import equivalent_range, fill_in
from .pairing import Pairing


@dataclass(frozen=True, eq=False)
class Expectation:
    """Expected counts by area and slot, and for each source the likeliest count of each of its cells.

    `lower` and `upper` are the counts to fit, which differ from the known ones where several cells make a range.
    """

    expected: np.ndarray
    cells: list[np.ndarray]
    lower: np.ndarray
    upper: np.ndarray


def expect(
    population: Denominator,
    counts: Counts,
    pairings: list[Pairing],
    lengths: np.ndarray,
    analysed: np.ndarray,
    notices: Notices,
) -> Expectation:
    """Without `pairings` there is one rate. Suppressed cells count as what they most likely hold."""
    people, groups = _grouped(population, counts, pairings)
    people = people * lengths[:, None]
    frames = [cells.frame for cells in counts.cells]
    area, slot, lower, upper = (
        np.concatenate([it[name] for it in frames]) for name in ("area", "slot", "lower", "upper")
    )
    lower = np.nan_to_num(lower)
    upper = np.where(np.isnan(upper), lower, upper)
    split = analysed & ~(population.unsplit[:, None] & bool(pairings))
    at_risk = people[split].sum(axis=0)
    counted = split[area, slot] & (groups >= 0) & (at_risk[groups] > 0)

    cases, ends = lower.copy(), np.array([counts.lower, counts.upper])
    if ((upper > lower) & (used := analysed[area, slot])).any():
        # A cell in none of the population's groups goes by all the area's people.
        base = np.nan_to_num(np.dstack([people, people.sum(axis=2)])) * analysed[:, :, None]
        group = np.where(counted, groups, len(at_risk))
        kind = combined(slot[used], group[used], np.concatenate(list(map(_kinds, counts.cells)))[used])
        filled = fill_in(base, np.array([area, slot, group])[:, used], kind, lower[used], upper[used])
        cases[used] = filled.cases
        summed = analysed & (ends[1] > ends[0]) & (add_up(analysed.shape, [area, slot]) > 1)
        sums = add_up(analysed.shape, [area, slot], cases)
        ends[:, summed] = equivalent_range(
            *(it[summed] for it in (filled.mean, sums, filled.variance, *ends))
        )
    likeliest = np.clip(add_up(analysed.shape, [area, slot], cases), counts.lower, counts.upper)
    everyone = people.sum(axis=2)
    expected = everyone * likeliest[analysed].sum() / everyone[analysed].sum()
    if pairings and (placed := cases[counted].sum()):
        if cases[split[area, slot] & ~counted].any():
            notices.warn(
                "cases-without-people",
                f"Some cases are in groups of {listed(it.name for it in pairings)} that have no population in "
                f"{population.name}. They count in their areas, and the expected counts were scaled up to match.",
            )
        if (analysed & ~split).any():
            notices.warn(
                "unsplit-people",
                f"Some areas have only a total in {population.name}, so their expected counts use the overall rate.",
            )
        rates = np.bincount(groups[counted], cases[counted], len(at_risk)) / np.where(at_risk > 0, at_risk, 1)
        standardised = people @ rates * likeliest[split].sum() / placed
        expected = np.where(population.unsplit[:, None], expected, standardised)
    return Expectation(expected, np.split(cases, np.cumsum([len(it) for it in frames])[:-1]), *ends)


def _kinds(cells: Cells) -> np.ndarray:
    """A number for each period and stratum of the cases."""
    return combined(cells.frame["period"].cat.codes, *(cells.level(name).codes for name in cells.strata))


def _grouped(
    population: Denominator, counts: Counts, pairings: list[Pairing]
) -> tuple[np.ndarray, np.ndarray]:
    """The people by area, slot and group, and the group of each cell of cases, or -1."""
    strata, cells = population.values.shape[2], sum(len(it.frame) for it in counts.cells)
    both = (np.concatenate([it.of_people, *it.of_cases]) for it in pairings)
    groups = combined(np.zeros(strata + cells), *both)
    count = groups[:strata].max() + 1
    return population.values @ np.eye(count)[groups[:strata]], np.where(
        groups[strata:] < count, groups[strata:], -1
    )
