"""What a map is, and the plain kind: columns of `Release.areas` side by side on one scale."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ... import style
from ...privacy.release import UNSTABLE_BELOW, Release
from ...privacy.withholding import WITHHELD
from ..choropleth import Classes, MapLayer, Scale, numeric_layers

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
NO_ESTIMATE = "Cannot be estimated"
UNCLEAR_LABEL = "Not clearly different from expected"
# These come from the count alone, so they are as unsure as it is.
_UNSTABLE = ("incidence", "incidence_per_year", "standardized_ratio", "standardized_rate")
_FROM_THE_COUNT = ("cases", "residual", "predictive_residual", *_UNSTABLE)


def column_layers(release: Release, map_: "Map", classes: Classes | None) -> list[MapLayer]:
    """A layer for each of a map's columns of `Release.areas`."""
    titles = [TITLES[column] for column in map_.columns] if len(map_.columns) > 1 else [map_.title]
    sources = [(release.areas, column) for column in map_.columns]
    return layers_from_columns(release, map_, classes, dict(zip(titles, sources, strict=True)), NO_ESTIMATE)


def layers_from_columns(
    release: Release,
    map_: "Map",
    classes: Classes | None,
    sources: Mapping[str, tuple[pd.DataFrame, str]],
    absent: str,
) -> list[MapLayer]:
    """Layers on one scale. `sources` gives each one's title, its table with a row an area, and its column.

    Withheld, censored and unstable counts are marked, as are risks that may be 1.
    `absent` is what to call any other gap in an analysed area.
    """
    values = np.array([table[column] for table, column in sources.values()], dtype=float)
    withheld = np.array([table["withheld"].to_numpy() for table, _ in sources.values()], dtype=float) == 1
    withheld &= np.isnan(values)
    censored = np.full(values.shape, "", dtype=object)
    for position, (table, column) in enumerate(sources.values()):
        if column in _FROM_THE_COUNT and (ranged := table["cases_upper"] > table["cases"]).any():
            censored[position, ranged] = [f"{text} cases" for text in count_texts(table[ranged])]
    layers = numeric_layers(
        list(sources),
        values,
        unit=map_.unit,
        scale=map_.scale,
        classes=classes,
        withheld=withheld,
        censored=censored,
        unknown=(release.areas["excluded"] == "", absent),
    )
    for position, (table, column) in enumerate(sources.values()):
        if (
            column in _UNSTABLE
            and (few := (table["cases_upper"] < UNSTABLE_BELOW) & table[column].notna()).any()
        ):
            label = f"Unstable: under {UNSTABLE_BELOW} cases"
            layers[position] = replace(layers[position], hatched=few.to_numpy(), hatch_label=label)
        elif map_.columns == ("relative_risk",):
            lower, upper = (table[f"relative_risk_{end}"].to_numpy(float) for end in ("lower", "upper"))
            unclear = (lower <= 1) & (upper >= 1)
            label = UNCLEAR_LABEL if unclear.any() else ""
            layers[position] = replace(layers[position], hatched=unclear, hatch_label=label)
    return layers


@dataclass(frozen=True)
class Map:
    """One entry of the catalogue of maps.

    Attributes
    ----------
    title, about, unit : str
        May hold the fields of `map_catalogue._wording`, such as {span}.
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
    build: Callable[[Release, "Map", Classes | None], list[MapLayer]] = column_layers
    by_period: bool = False
    reported: bool = False


def count_texts(table: pd.DataFrame) -> list[str]:
    """Each row's cases in words: a number, a range, "withheld", or "" where it was not analysed."""
    counts = zip(
        table["cases"].tolist(),
        table["cases_upper"].tolist(),
        table["withheld"].eq(True).tolist(),
        strict=True,
    )
    return [
        WITHHELD if gone else "" if np.isnan(low) else style.between(low, high) for low, high, gone in counts
    ]
