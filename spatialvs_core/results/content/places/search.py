"""Finds an area or a larger unit by its name or code. It runs on the server: the names may be too many to send."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....study.join.keys import fold_keys, tidy_keys
from ...cartography.labels import short_names
from ...cartography.plane import Box, bounds
from ...shapes import Shapes


@dataclass(frozen=True)
class SearchMatch:
    """What a search found: an `area`, by its row, or else the bounds of a larger unit."""

    name: str
    area: int | None = None
    box: Box | None = None


def search(shapes: Shapes, ids: pd.Series, query: str, most: int) -> tuple[list[SearchMatch], int]:
    """The `most` best matches and how many there are, whatever their accents, case and leading zeros."""
    (wanted,) = fold_keys(tidy_keys(pd.Series([query], dtype="str")))
    if not wanted:
        return [], 0
    units, count = shapes.landmark_names, len(shapes.landmarks)
    names = [name.rpartition(" (")[0] for name in shapes.names]

    def spellings(of_units: list[str], of_areas: list[str]) -> pd.Series:
        return fold_keys(pd.Series([*of_units, *of_areas], dtype="str"))

    def attempts() -> Iterator[pd.Series]:
        yield (spellings(units, ids.tolist()) == wanted) | (spellings(short_names(units), names) == wanted)
        yield spellings(units, shapes.names).str.contains(wanted, regex=False)
        # "Washington, Oregon" finds a county through its state.
        yield spellings(units, [name + shapes.within(row) for row, name in enumerate(names)]).str.contains(
            wanted, regex=False
        )

    rows = next((np.flatnonzero(found).tolist() for found in attempts() if found.any()), [])
    places = [
        SearchMatch(units[row], box=bounds(shapes.landmarks[[row]]))
        if row < count
        else SearchMatch(shapes.names[row - count] + shapes.within(row - count), row - count)
        for row in rows[:most]
    ]
    return places, len(rows)
