"""The strata that the cases and the population have in common, whatever each table calls them."""

from dataclasses import dataclass
from math import inf

import numpy as np
import pandas as pd

from ....notices import Notices
from ...labels.ages import Band, age_bands, are_bands, band_text, common_cuts
from ...labels.levels import folded
from ...reading import Pair
from ..denominators import Denominator
from ..long_form import Cells

# Bare numbers are ages only if they go beyond those of weeks and days.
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


def pair_strata(entry: Pair, population: Denominator, cells: list[Cells], notices: Notices) -> Pairing:
    """Put the population's strata and the cases into the same groups."""
    name, kind, people = entry.people, population.kinds[entry.people], population.strata[entry.people]
    cases = [it.level(entry.cases) for it in cells]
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
