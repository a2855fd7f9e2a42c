"""Words for some of a region's areas: how many they are, where they lie, and which lead."""

import pandas as pd

from ...privacy.release import Release
from ..effects import ratio_text

NAMED = 3
# The leading areas lie in one direction if most are that side of the middle, typically by this part of the
# interquartile range.
_LEADING, _AGREEING, _AWAY = 0.1, 0.75, 0.2


def count_or_none(areas: int) -> str:
    return f"{areas:,}" if areas else "none"


def shown_note(areas: pd.DataFrame, everywhere: pd.DataFrame) -> str:
    """Words to put after a count of `areas`, if others were left out of it because they are withheld."""
    return " with a figure to show" if len(areas) < len(everywhere) else ""


def leaders(
    release: Release,
    ranked: pd.DataFrame,
    everywhere: pd.DataFrame,
    columns: list[str],
    unit: str,
    named: int = NAMED,
) -> str:
    """Name the first `ranked` areas, as in "the south-west, led by Floyd at 1.33 (1.25 to 1.41) times a year"."""
    first, *others = (
        f"{_title(release, area)} at {ratio_text(*area[columns])}"
        for _, area in ranked.head(named).iterrows()
    )
    # Names such as "Tract 104, Ashby County" hold commas.
    names = f"{first} {unit}"
    if others:
        names += f"; then {' and '.join(others)}"
    leading = ranked.head(max(round(_LEADING * len(everywhere)), NAMED))
    point = compass_point(release, leading, everywhere) if len(leading) >= NAMED else ""
    return f"the {point}, led by {names}" if point else names


def compass_point(release: Release, some: pd.DataFrame, everywhere: pd.DataFrame) -> str:
    """The direction in which most of `some` areas lie, such as "south-west"; "" if there is none."""
    if not release.areas.crs:  # Plain planar coordinates need not have north at the top.
        return ""
    words = []
    for axis, (less, more) in {"y": ("south", "north"), "x": ("west", "east")}.items():
        # Quartiles, which a few far islands do not move.
        low, centre, high = everywhere[axis].quantile([0.25, 0.5, 0.75])
        away = some[axis] - centre
        if abs(away.median()) > _AWAY * (high - low) and (away * away.median() > 0).mean() >= _AGREEING:
            words.append(more if away.median() > 0 else less)
    return "-".join(words)


def _title(release: Release, area: pd.Series) -> str:
    """An area's name, with its code only where the name does not tell it from the others."""
    code, name = area["id"], area["name"]
    if not isinstance(name, str) or name in ("", code):
        return f"area {code}"
    return name if (release.areas["name"] == name).sum() == 1 else f"{name} ({code})"
