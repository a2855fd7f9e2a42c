"""Expected counts: each stratum's rate over all that is analysed, times an area's people in it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....notices import Notices
from ...labels.levels import combination_codes
from ..counts.cases import Counts
from ..denominators import Denominator
from ..long_form import LongCells
from ..sums import sum_at
from .pairing import Pairing
from .suppressed_cells import equivalent_range, likeliest_counts
from .withheld_means import means_of_withheld

_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Strata:
    """The cases and the people in the groups that they share, such as of age and sex. There may be only one.

    Attributes
    ----------
    people : ndarray
        By area, fitted period and group, times each fitted period's length.
    unsplit : ndarray
        The areas whose people are only a total.
    cells : DataFrame
        Each cell of cases: its `area`, `fitted_period` and `group` (-1 for none), its `kind` (a number for its
        period and strata as the file has them), and its `lower` and `upper` count.
    """

    people: np.ndarray
    unsplit: np.ndarray
    cells: pd.DataFrame


@dataclass(frozen=True, eq=False)
class ExpectedCounts:
    """Expected counts by area and fitted period.

    Attributes
    ----------
    likeliest, cells : ndarray
        The likeliest count of each area and fitted period, and of each cell of the strata.
    lower, upper : ndarray
        The counts to fit, which differ from the known ones where several cells make a range.
    placed, unplaced : ndarray
        Which cells gave their group's rate, and which are in no group that has people.
    """

    expected: np.ndarray
    likeliest: np.ndarray
    cells: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    placed: np.ndarray
    unplaced: np.ndarray


def stratify(population: Denominator, counts: Counts, pairings: list[Pairing], lengths: np.ndarray) -> Strata:
    """Put the cases and the people into the groups that they share. Without `pairings` there is one group."""
    people, groups = _grouped(population, counts, pairings)
    cells = pd.concat(
        [it.frame[["area", "fitted_period", "lower", "upper"]] for it in counts.cells], ignore_index=True
    )
    lower = cells["lower"].fillna(0)
    ranged = (cells["upper"] > lower).any()
    kinds = np.concatenate(list(map(_kinds, counts.cells))) if ranged else 0
    cells = cells.assign(lower=lower, upper=cells["upper"].fillna(lower), group=groups, kind=kinds)
    return Strata(people * lengths[:, None], population.unsplit & bool(pairings), cells)


def expected_counts(
    strata: Strata, lower: np.ndarray, upper: np.ndarray, analysed: np.ndarray, withheld: np.ndarray
) -> ExpectedCounts:
    """Work out expected counts that add up to the likeliest counts of the `analysed` areas and periods.

    Of one that is `withheld` nothing is known but that its count lies from `lower` to `upper`: it has no cells.
    """
    people = strata.people
    area, fitted_period, group = (
        strata.cells[name].to_numpy() for name in ("area", "fitted_period", "group")
    )
    split = analysed & ~strata.unsplit[:, None]
    at_risk = people[split].sum(axis=0)
    placed = split[area, fitted_period] & (group >= 0) & (at_risk[group] > 0)
    cases, ends = _likeliest_cells(strata, placed, np.array([lower, upper]), analysed & ~withheld)
    likeliest = np.clip(sum_at(analysed.shape, [area, fitted_period], cases), lower, upper)
    known = np.bincount(group[placed], cases[placed], len(at_risk))

    def expected_from(by_group: np.ndarray) -> np.ndarray:
        everyone = people.sum(axis=2)
        overall = everyone * likeliest[analysed].sum() / everyone[analysed].sum()
        if not by_group.any():
            return overall
        rates = by_group / np.where(at_risk > 0, at_risk, 1)
        standardised = people @ rates * likeliest[split].sum() / by_group.sum()
        return np.where(strata.unsplit[:, None], overall, standardised)

    by_group = known
    if withheld.any():
        # The EM algorithm: each withheld count is its mean within its range, shared out by the groups' rates.
        # One more case, shared among all the people, keeps a group with no shown case from a rate of zero.
        by_group = known = known + at_risk / max(at_risk.sum(), 1e-12)
        for _ in range(_ROUNDS):
            mean = _scaled_to_periods(expected_from(by_group), likeliest, analysed)
            likeliest[withheld] = means_of_withheld(*(it[analysed] for it in (mean, lower, upper, withheld)))
            shares = people[withheld & split] * by_group / np.where(at_risk > 0, at_risk, 1)
            by_group = known + likeliest[withheld & split] / shares.sum(axis=1) @ shares
    unplaced = split[area, fitted_period] & ~placed
    return ExpectedCounts(expected_from(by_group), likeliest, cases, ends[0], ends[1], placed, unplaced)


def _scaled_to_periods(expected: np.ndarray, cases: np.ndarray, analysed: np.ndarray) -> np.ndarray:
    """Scale expected counts to the cases of each fitted period."""
    in_period, due = (np.where(analysed, it, 0).sum(axis=0) for it in (cases, expected))
    return expected * (in_period + 0.5) / (due + 0.5)


def _likeliest_cells(
    strata: Strata, placed: np.ndarray, ends: np.ndarray, analysed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What each cell most likely holds, and the `ends` of the counts narrowed to what their cells say."""
    people, cells = strata.people, strata.cells
    area, fitted_period, lower, upper = (
        cells[name].to_numpy() for name in ("area", "fitted_period", "lower", "upper")
    )
    cases, used = lower.copy(), analysed[area, fitted_period]
    if ((upper > lower) & used).any():
        # A cell in none of the population's groups goes by all the area's people.
        base = np.nan_to_num(np.dstack([people, people.sum(axis=2)])) * analysed[:, :, None]
        group = np.where(placed, cells["group"], people.shape[2])
        kind = combination_codes(fitted_period[used], group[used], cells["kind"].to_numpy()[used])
        filled = likeliest_counts(
            base, np.array([area, fitted_period, group])[:, used], kind, lower[used], upper[used]
        )
        cases[used] = filled.cases
        summed = analysed & (ends[1] > ends[0]) & (sum_at(analysed.shape, [area, fitted_period]) > 1)
        sums = sum_at(analysed.shape, [area, fitted_period], cases)
        ends[:, summed] = equivalent_range(
            *(it[summed] for it in (filled.mean, sums, filled.variance, *ends))
        )
    return cases, ends


def warn_of_gaps(
    strata: Strata, found: ExpectedCounts, analysed: np.ndarray, over: str, file: str, notices: Notices
) -> None:
    """Tell of cases and people that the standardisation `over` some columns could not put into a group."""
    ungrouped = strata.cells[found.unplaced & (found.cells > 0)]
    if len(ungrouped):
        notices.warn(
            "cases-without-people",
            f"Some cases are in groups of {over} that have no population in {file}. They count in their areas, and "
            "the expected counts were scaled up to match.",
            counts=found.likeliest[ungrouped["area"], ungrouped["fitted_period"]],
        )
    if analysed[strata.unsplit].any():
        notices.warn(
            "unsplit-people",
            f"Some areas have only a total in {file}, so their expected counts use the overall rate.",
        )


def narrowed_ranges(
    lower: np.ndarray, upper: np.ndarray, found: ExpectedCounts, analysed: np.ndarray
) -> pd.DataFrame | None:
    """Make `Study.equivalent` for counts that lie from `lower` to `upper`; None if no range was narrowed."""
    ends = {"cases": lower, "cases_upper": upper, "lower": found.lower, "upper": found.upper}
    table = pd.DataFrame({name: values[analysed] for name, values in ends.items()})
    table = table[(table["lower"] > table["cases"]) | (table["upper"] < table["cases_upper"])]
    return table if len(table) else None


def _kinds(cells: LongCells) -> np.ndarray:
    """A number for each period and stratum of the cases."""
    return combination_codes(
        cells.frame["period"].cat.codes, *(cells.level(name).codes for name in cells.strata)
    )


def _grouped(
    population: Denominator, counts: Counts, pairings: list[Pairing]
) -> tuple[np.ndarray, np.ndarray]:
    """The people by area, fitted period and group, and the group of each cell of cases, or -1."""
    strata, cells = population.values.shape[2], sum(len(it.frame) for it in counts.cells)
    both = (np.concatenate([it.of_people, *it.of_cases]) for it in pairings)
    groups = combination_codes(np.zeros(strata + cells), *both)
    count = groups[:strata].max() + 1
    return population.values @ np.eye(count)[groups[:strata]], np.where(
        groups[strata:] < count, groups[strata:], -1
    )
