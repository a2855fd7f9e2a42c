"""The strata that the cases and the population have in common, whatever each table calls them."""

from dataclasses import dataclass
from math import inf

import numpy as np
import pandas as pd

from ....notices import Notices
from ...labels.ages import Band, age_bands, are_bands, band_text, common_cuts
from ...labels.levels import folded_levels
from ...reading import Pair
from ..denominators import Denominator
from ..long_form import LongCells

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


def pair_strata(entry: Pair, population: Denominator, cells: list[LongCells], notices: Notices) -> Pairing:
    """Put the population's strata and the cases into the same groups."""
    name, kind, people = entry.people, population.kinds[entry.people], population.strata[entry.people]
    cases = [it.level(entry.cases) for it in cells]
    codes, people_labels = pd.factorize(people)
    case_labels = list(
        dict.fromkeys(label for it in cases for label in it.remove_unused_categories().categories)
    )
    spelt = dict(
        zip(
            [*people_labels, *case_labels],
            folded_levels(pd.Series([*people_labels, *case_labels], dtype="str")),
            strict=True,
        )
    )
    people_group = {label: group for group, label in enumerate(people_labels)}
    by_spelling = {spelt[label]: group for label, group in people_group.items()}
    case_group = {label: by_spelling.get(spelt[label], -1) for label in case_labels}
    bands = _population_bands(list(people_labels)) if kind == "age" else {}
    if bands and not all(group >= 0 for group in case_group.values()):
        case_bands = age_bands(case_labels)
        cuts = common_cuts(bands.values(), case_bands.values())
        people_group |= {
            label: len(people_labels) + int(np.searchsorted(cuts, low, "right"))
            for label, (low, _) in bands.items()
        }
        for label in case_labels:
            low = case_bands.get(label, (np.nan,))[0]
            within = [people_group[it] for it, band in bands.items() if band[0] <= low < band[1]]
            if within:
                case_group[label] = within[0]
            elif case_group[label] >= 0:
                case_group[label] = people_group[people_labels[case_group[label]]]
    elif kind != "age":  # M and F are Male and Female.
        for label in (label for label, group in case_group.items() if group < 0 and spelt[label].isalpha()):
            alike = [
                at
                for it, at in by_spelling.items()
                if it and (it.startswith(spelt[label]) or spelt[label].startswith(it))
            ]
            case_group[label] = alike[0] if len(alike) == 1 else -1
    merged: dict[int, Band] = {}
    for label, (low, high) in bands.items():
        first, last = merged.get(people_group[label], (low, high))
        merged[people_group[label]] = (min(first, low), max(last, high))
    if len(merged) < len(bands) and any(group >= 0 for group in case_group.values()):
        notices.note(
            "merged-ages",
            "The ages of the cases and of the population were merged to the finest bands that both allow: "
            f"{', '.join(map(band_text, sorted(merged.values())))}.",
        )
    of_cases = [
        np.array([case_group.get(label, -1) for label in it.categories], dtype=int)[it.codes] for it in cases
    ]
    return Pairing(name, np.array(list(people_group.values()))[codes], of_cases, merged)


def _population_bands(labels: list[str]) -> dict[str, Band]:
    """The age band of each of the population's labels; none if they are not ages.

    Bare numbers are single years, or the first ages of bands; a few small ones are only codes.
    """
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
