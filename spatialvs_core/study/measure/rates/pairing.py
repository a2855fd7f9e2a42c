"""The strata that the cases and the population have in common, whatever each table calls them."""

from dataclasses import dataclass
from math import inf

import numpy as np
import pandas as pd

from ....notices import Notices
from ...errors import listed
from ...join.strata import folded
from ...read.table import plain, words
from ..cells import Cells
from ..exposure import Exposure
from ..layout.ages import AGE_NAME, Band, age_bands, are_bands, band_text, common_cuts
from ..layout.axes import MAX_LEVELS, SEARCHED_COLUMNS
from ..layout.columns import SUBGROUP

# With fewer of the cases than this in the population's strata, the two tables group people differently.
MIN_STRATIFIED_SHARE = 0.8
# A column of any name holds ages if its whole numbers go beyond those of weeks and days.
MIN_OLDEST = 54
OPEN_FROM = 85


@dataclass(frozen=True, eq=False)
class Pairing:
    """One stratum column as group numbers: of each stratum of the population, and of each source's cells of cases.

    A case in no group has -1. `bands` are the ages of the groups, where those are known.
    """

    name: str
    of_people: np.ndarray
    of_cases: list[np.ndarray]
    bands: dict[int, Band]


def pair_strata(population: Exposure, cases: list[Cells], notices: Notices) -> list[Pairing]:
    """A pairing for each stratum column of the population that the cases have too."""
    found, unlike = [], []
    for name, kind in population.kinds.items():
        options = [_columns_like(name, kind, cells) for cells in cases]
        tried = (
            _pair(name, kind, population.strata[name], [cells.level(column) for cells in cases], notices)
            for column in options[0]
            if all(column in others for others in options)
        )
        if pairing := next((it for it in tried if _placed_share(it, cases) >= MIN_STRATIFIED_SHARE), None):
            found.append(pairing)
        elif all(cells.rows.source.table.find(name) for cells in cases) or (kind == "age" and all(options)):
            unlike.append(name)
    if unlike:
        notices.warn(
            "unlike-strata",
            f"The cases and {population.name} do not use the same groups of {listed(unlike)}, so the rates are "
            f"not standardised{' over it' if found else ''}.",
        )
    elif not found and (named := [name for name in population.kinds if name != SUBGROUP]):
        notices.warn(
            "unlike-strata",
            f"The population comes in strata of {listed(named)}, but the cases have no columns like them, so the "
            "rates are not standardised.",
        )
    return found


def _columns_like(name: str, kind: str, cells: Cells) -> list[str]:
    """The columns of the cases that may hold a stratum, likeliest first."""
    source, strata = cells.rows.source, cells.strata
    table = source.table
    taken = {
        *source.key,
        *cells.rows.uses.columns,
        *(axis.column for axis in cells.rows.axes if axis.kind == "period"),
    }
    same = [column for column in (*strata, table.find(name)) if column and plain(column) == plain(name)]
    free = [
        column for column in table.columns[:SEARCHED_COLUMNS] if column not in taken and source.spec.case_list
    ]
    if kind != "age":
        others = [column for column, its in strata.items() if its != "age"]
        return [
            *same,
            *others,
            *(it for it in free if table.cells[it].dtype == "str" and table.cells[it].nunique() < MAX_LEVELS),
        ]
    named = [
        it for it in free if AGE_NAME.search(words(it)) or set(words(it).split()) & set(words(name).split())
    ]
    aged = [column for column, its in strata.items() if its == "age"]
    by_values = [column for column in free if _holds_ages(table.text(column))] if not named else []
    return [*same, *aged, *named, *(by_values if len(by_values) == 1 else [])]


def _holds_ages(text: pd.Series) -> bool:
    labels = text[text != ""].unique()
    if len(labels) > MAX_LEVELS or text.is_unique:
        return False
    bands = age_bands(labels)
    return len(bands) > max(2, 0.8 * len(labels)) and max(low for low, _ in bands.values()) >= MIN_OLDEST


def _placed_share(pairing: Pairing, cases: list[Cells]) -> float:
    weights = np.concatenate([cells.frame["lower"].fillna(0) + 1e-9 for cells in cases])
    return float(np.average(np.concatenate(pairing.of_cases) >= 0, weights=weights))


def _pair(name: str, kind: str, people: pd.Series, cases: list[pd.Categorical], notices: Notices) -> Pairing:
    codes, ours = pd.factorize(people)
    theirs = list(dict.fromkeys(label for it in cases for label in it.remove_unused_categories().categories))
    spelt = dict(zip([*ours, *theirs], folded(pd.Series([*ours, *theirs], dtype="str")), strict=True))
    own = {label: group for group, label in enumerate(ours)}
    by_spelling = {spelt[label]: group for label, group in own.items()}
    other = {label: by_spelling.get(spelt[label], -1) for label in theirs}
    bands = _population_bands(list(ours)) if kind == "age" else {}
    if bands and not all(group >= 0 for group in other.values()):
        their_bands = age_bands(theirs)
        cuts = common_cuts(bands.values(), their_bands.values())
        own |= {
            label: len(ours) + int(np.searchsorted(cuts, low, "right")) for label, (low, _) in bands.items()
        }
        for label in theirs:
            low = their_bands.get(label, (np.nan,))[0]
            within = [own[it] for it, band in bands.items() if band[0] <= low < band[1]]
            other[label] = within[0] if within else own[ours[other[label]]] if other[label] >= 0 else -1
    elif kind != "age":  # M and F are Male and Female.
        for label in (label for label, group in other.items() if group < 0 and spelt[label].isalpha()):
            alike = [
                at
                for it, at in by_spelling.items()
                if it and (it.startswith(spelt[label]) or spelt[label].startswith(it))
            ]
            other[label] = alike[0] if len(alike) == 1 else -1
    merged: dict[int, Band] = {}
    for label, (low, high) in bands.items():
        first, last = merged.get(own[label], (low, high))
        merged[own[label]] = (min(first, low), max(last, high))
    if len(merged) < len(bands) and any(group >= 0 for group in other.values()):
        notices.note(
            "merged-ages",
            "The ages of the cases and of the population were merged to the finest bands that both allow: "
            f"{', '.join(map(band_text, sorted(merged.values())))}.",
        )
    of_cases = [
        np.array([other.get(label, -1) for label in it.categories], dtype=int)[it.codes] for it in cases
    ]
    return Pairing(name, np.array(list(own.values()))[codes], of_cases, merged)


def _population_bands(labels: list[str]) -> dict[str, Band]:
    """Bare numbers are single years, or the first ages of bands; a few small ones are only codes."""
    bands = age_bands(labels)
    starts = sorted(low for low, _ in bands.values())
    if not are_bands(bands):
        coded = len(starts) < 3 or starts[-1] - starts[-2] > OPEN_FROM / 2  # As 99 is beside 0, 1, 2.
        if coded or starts[0] > 0 or starts[-1] < MIN_OLDEST:
            return {}
        ends = dict(zip(starts, [*starts[1:], inf], strict=True))
        return {label: (low, ends[low]) for label, (low, _) in bands.items()}
    return {
        label: (low, inf if low == starts[-1] >= OPEN_FROM else high) for label, (low, high) in bands.items()
    }
