"""The maps of forecasts and of alerts."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ... import style
from ...privacy.release import RATE_PER, Release
from ..choropleth import BLANK_COLOUR, EXCLUDED_COLOUR, Classes, MapLayer, numeric_layers
from ..layers.base import Map
from ..places.words import table_cases
from .alerts import latest_of
from .by_place import place_forecasts
from .predictions import forecast_text
from .words import cases_text, count_text

# In the order in which they apply.
_ALERT_CLASSES = [
    ("Alert", style.DIVERGING[-1]),
    ("Above the usual level", style.DIVERGING[-2]),
    ("High, but could be chance", style.DIVERGING[-3]),
    ("Not above the predicted range", "#e2eeef"),
    ("No count", BLANK_COLOUR),
    ("Not analysed", EXCLUDED_COLOUR),
]


def forecast_layers(
    release: Release, map_: Map, classes: Classes | None, *, rates: bool = False
) -> list[MapLayer]:
    """A layer for each coming period: the middle of each area's forecast, as a count or per 100,000."""
    found, rows = place_forecasts(release), release.analysed.index
    values = np.full((len(found.periods), len(release.areas)), np.nan)
    values[:, rows] = found.median[: len(rows)].T
    if rates:
        values *= (
            RATE_PER
            / release.counts.groupby("area")["population"].last().reindex(release.areas.index).to_numpy()
        )
    layers = numeric_layers(found.periods, values, unit=map_.unit, classes=classes)

    def make_texts(ahead: int) -> list[str]:
        texts = list(layers[ahead].texts)
        for place, row in enumerate(rows):
            count = forecast_text(release, place, ahead)
            texts[row] = f"{texts[row]}; cases: {count}" if rates else count
        return texts

    return [
        replace(layer, make_texts=partial(make_texts, ahead), opening=ahead == 0)
        for ahead, layer in enumerate(layers)
    ]


def forecast_map_name(release: Release) -> str:
    """The map that shows a forecast best: of rates, if there are populations."""
    return "forecast-incidence" if release.has_rates else "forecast"


def alert_layers(release: Release, map_: Map | None = None, classes: Classes | None = None) -> list[MapLayer]:
    """Where the latest period stands against its forecast."""
    table = latest_of(release).reindex(release.areas.index)
    alerts, analysed = table["alert"].eq(True), release.areas["excluded"] == ""
    tests = [
        alerts,
        table["above_usual"].eq(True),
        table["cases"] > table["upper"],
        table["cases"].notna(),
        analysed,
    ]
    kinds = np.select(tests, list(range(len(tests))), len(tests))
    # The first four always show, so that a map with no alert says what one would look like.
    shown = np.union1d(np.arange(4), kinds)

    def make_texts() -> list[str]:
        return [
            ""
            if pd.isna(low)
            else f"{cases_text(count_text(release, low, high))}, {table_cases(expected)} predicted"
            for low, high, expected in table[["cases", "cases_upper", "expected"]].to_numpy()
        ]

    return [
        MapLayer(
            "Alerts",
            f"Cases against the forecast, {release.time.labels[-1]}",
            np.searchsorted(shown, kinds),
            [_ALERT_CLASSES[kind] for kind in shown],
            make_texts,
            np.zeros(len(kinds), bool),
        )
    ]
