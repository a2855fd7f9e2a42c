"""The map of one level's places, on which each area has the colour of its place."""

import numpy as np

from ...privacy.release import Release
from ..choropleth import MapLayer, numeric_layer
from ..layers.base import UNCLEAR_LABEL
from .table import UNCLEAR, places_of


def place_layer(release: Release, level: str) -> MapLayer:
    """The relative risk of the places of one level."""
    places = places_of(release)
    table, place_of = places.at(level), np.full(len(release.areas), -1)
    members = places.members[table.index.to_numpy()].tocoo()
    place_of[members.col] = table.index[members.row]
    own = places.table.reindex(place_of)
    return numeric_layer(
        "Risk against expected",
        own["relative_risk"],
        unit="Times the expected cases",
        scale="ratio",
        withheld=(place_of >= 0) & own["relative_risk"].isna(),
        unknown=(release.areas["excluded"] == "", "In none"),
        hatched=own["verdict"] == UNCLEAR,
        hatch_label=UNCLEAR_LABEL,
    )
