"""What a map is, and the plain kind: columns of `Release.areas` side by side on one scale."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ... import style
from ...privacy.release import UNSTABLE_BELOW, Release
from ...privacy.suppression import WITHHELD
from ..maps import Classes, Layer, Scale, numeric_layers

TITLES = {
    "cases": "Cases",
    "fitted": "Fitted cases",
    "expected": "Expected cases",
    "incidence": "Incidence",
    "fitted_incidence": "Fitted incidence",
    "relative_risk": "Relative risk",
    "relative_risk_lower": "Lower limit",
    "relative_risk_upper": "Upper limit",
}
# These are the count times a constant, so they are as unsure as it is.
_RAW = ("cases", "incidence", "incidence_per_year", "standardized_ratio")
_UNSTABLE = (*_RAW[1:], "standardized_rate")


def column_layers(release: Release, map_: "Map", classes: Classes | None) -> list[Layer]:
    areas = release.areas
    titles = [TITLES[column] for column in map_.columns] if len(map_.columns) > 1 else [map_.title]
    missing = [areas[column].isna() & (areas["excluded"] == "") for column in map_.columns]
    return counted_layers(
        map_,
        classes,
        titles,
        [(areas, column) for column in map_.columns],
        withheld=[gap & bool(release.below) for gap in missing],
        unknown=(missing, "Cannot be estimated"),
    )


def counted_layers(
    map_: "Map",
    classes: Classes | None,
    titles: Sequence[str],
    sources: Sequence[tuple[pd.DataFrame, str]],
    withheld: Sequence[pd.Series],
    unknown: tuple[Sequence[pd.Series], str],
) -> list[Layer]:
    """A layer for each (table with a row an area, its column), with censored and unstable counts marked."""
    found = numeric_layers(
        titles,
        [table[column] for table, column in sources],
        unit=map_.unit,
        scale=map_.scale,
        classes=classes,
        withheld=withheld,
        upper=[_upper(table, column) for table, column in sources],
        unknown=unknown,
    )
    for position, (table, column) in enumerate(sources):
        if column in _UNSTABLE and (few := (table["cases_upper"] < UNSTABLE_BELOW) & table[column].notna()).any():
            label = f"Unstable: under {UNSTABLE_BELOW} cases"
            found[position] = replace(found[position], hatched=few.to_numpy(), hatch_label=label)
    return found


@dataclass(frozen=True)
class Map:
    """An entry of the atlas.

    Attributes
    ----------
    title, about, unit : str
        May hold the fields of `atlas._wording`, such as {span}.
    columns : tuple of str
        What is coloured. The map is offered if the release has these columns, and `applies` to it.
    build : callable
        Makes its layers.
    by_period : bool
        The columns are of `Release.periods`, and there is a layer for each period.
    reported : bool
        Whether the report has it.
    """

    title: str
    about: str
    unit: str = ""
    columns: tuple[str, ...] = ()
    scale: Scale = "sequential"
    applies: Callable[[Release], object] = lambda release: True
    build: Callable[[Release, "Map", Classes | None], list[Layer]] = column_layers
    by_period: bool = False
    reported: bool = False


def count_texts(release: Release, table: pd.DataFrame) -> list[str]:
    """Each row's cases in words: a number, a range, "withheld", or "" where it was not analysed."""
    hidden = table["cases"].isna() & table["expected"].notna() & bool(release.below)
    counts = zip(table["cases"].tolist(), table["cases_upper"].tolist(), hidden.tolist(), strict=True)
    return [WITHHELD if gone else "" if np.isnan(low) else style.between(low, high) for low, high, gone in counts]


def _upper(table: pd.DataFrame, column: str) -> pd.Series:
    """The most that a column can be, where the count is censored."""
    if column not in _RAW:
        return table[column]
    scaled = (table[column] * table["cases_upper"] / table["cases"]).fillna(np.inf)
    return table["cases_upper"] if column == "cases" else scaled.where(table["cases_upper"] > table["cases"], table[column])
