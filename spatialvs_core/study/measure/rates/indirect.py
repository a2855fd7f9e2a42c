"""Expected counts: each stratum's rate over all that is analysed, times an area's people in it."""

from dataclasses import dataclass

import numpy as np

from ...errors import listed
from ...read.table import Remarks
from ..cells import add_up
from ..counts.cases import Counts
from ..exposure import Exposure
from ..layout.axes import combined
from .pairing import Pairing

MAX_ROUNDS = 200
TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Expectation:
    """Expected counts by area and slot, and for each source the likeliest count of each of its cells."""

    expected: np.ndarray
    cells: list[np.ndarray]


def mean_within(mean: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The mean of a Poisson count that is known to lie from `lower` to `upper`."""
    from scipy.special import gammaincc

    def below(count: np.ndarray) -> np.ndarray:
        return np.where(count > 0, gammaincc(np.maximum(count, 1), mean), 0)

    inside = below(upper + 1) - below(lower)
    usable = (
        inside > 1e-12
    )  # Otherwise the mean is far outside the range, and the count is at its nearer end.
    within = mean * (below(upper) - below(lower - 1)) / np.where(usable, inside, 1)
    return np.where(usable, within, mean).clip(lower, upper)


def expect(
    population: Exposure,
    counts: Counts,
    pairings: list[Pairing],
    lengths: np.ndarray,
    analysed: np.ndarray,
    remarks: Remarks,
) -> Expectation:
    """Without `pairings` there is one rate. Suppressed counts take their place in their ranges by the EM algorithm."""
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

    def rates_of(cases: np.ndarray) -> np.ndarray:
        return np.bincount(groups[counted], cases[counted], len(at_risk)) / np.where(at_risk > 0, at_risk, 1)

    cases = (lower + upper) / 2
    if (hidden := counted & (upper > lower)).any():
        places = [area[counted], slot[counted], groups[counted]]
        at = (area[hidden], slot[hidden], groups[hidden])
        share = people[at] / add_up(people.shape, places)[at]
        for _ in range(MAX_ROUNDS):
            before = cases[hidden]
            cases[hidden] = mean_within(share * rates_of(cases)[groups[hidden]], lower[hidden], upper[hidden])
            if np.abs(cases[hidden] - before).max() < TOLERANCE:
                break
    likeliest = np.clip(add_up(analysed.shape, [area, slot], cases), counts.lower, counts.upper)
    everyone = people.sum(axis=2)
    expected = everyone * likeliest[analysed].sum() / everyone[analysed].sum()
    if pairings and (placed := cases[counted].sum()):
        if cases[split[area, slot] & ~counted].any():
            remarks.warnings.append(
                f"Some cases are in groups of {listed(it.name for it in pairings)} that have no population in "
                f"{population.name}. They count in their areas, and the expected counts were scaled up to match."
            )
        if (analysed & ~split).any():
            remarks.warnings.append(
                f"Some areas have only a total in {population.name}, so their expected counts use the overall rate."
            )
        standardised = people @ rates_of(cases) * likeliest[split].sum() / placed
        expected = np.where(population.unsplit[:, None], expected, standardised)
    return Expectation(expected, np.split(cases, np.cumsum([len(it) for it in frames])[:-1]))


def _grouped(population: Exposure, counts: Counts, pairings: list[Pairing]) -> tuple[np.ndarray, np.ndarray]:
    """The people by area, slot and group, and the group of each cell of cases, or -1."""
    strata, cells = population.values.shape[2], sum(len(it.frame) for it in counts.cells)
    both = (np.concatenate([it.of_people, *it.of_cases]) for it in pairings)
    groups = combined(np.zeros(strata + cells), *both)
    count = groups[:strata].max() + 1
    return population.values @ np.eye(count)[groups[:strata]], np.where(
        groups[strata:] < count, groups[strata:], -1
    )
