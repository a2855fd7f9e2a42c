"""Shows map layers on a canvas: no network, no WebGL, and a hover that follows the true boundaries."""

import hashlib
from collections.abc import Callable, Mapping, Sequence

import geopandas as gpd
import pandas as pd
import streamlit as st

from ..results.cartography.plane import Box
from ..results.content.choropleth import MapLayer, Shapes, links_layer
from ..results.render.browser_data import packed_details, packed_layer
from ..study import Study
from ..study.read.cache import cached
from .components import mount

_LOWEST_WITH_INSETS = 330  # Pixels.


def show_map(
    shapes: Shapes,
    layers: MapLayer | Sequence[MapLayer],
    *,
    key: str,
    details: Mapping[str, Sequence[str]] | None = None,
    height: int = 420,
    slider: bool = False,
    box: Box | None = None,
    area: int | None = None,
    on_click: Callable[[int], None] | None = None,
) -> None:
    """Draw one layer, or several: side by side, to zoom and hover together, or with `slider` one at a time.

    `details` adds lines to the hover: a label, and a text for each area. The view opens on `area` (a row of
    the shapes, which is outlined) or else on `box`. `on_click` is a callback for a clicked row.
    All text is shown literally.
    """
    data = {
        "shapes": shapes.packed,
        "names": shapes.names,
        "layers": [
            packed_layer(shapes, layer) for layer in ([layers] if isinstance(layers, MapLayer) else layers)
        ],
        "details": packed_details(details or {}),
        "height": height,
        "insets": height >= _LOWEST_WITH_INSETS,
        "slider": slider,
        "box": shapes.grid.corners(box or shapes.box),
        "area": area,
        "clickable": on_click is not None,
    }

    def clicked() -> None:
        row = st.session_state[key].get("clicked")
        if on_click and isinstance(row, int) and 0 <= row < len(shapes.names):
            on_click(row)

    mount("map", key=key, data=data, on_clicked_change=clicked)


def show_links(shapes: Shapes, analysed: gpd.GeoDataFrame, *, key: str, height: int = 420) -> None:
    """Map which areas the model takes as neighbours. `shapes` are of all the areas, not only the `analysed`."""
    show_map(shapes, links_layer(analysed, len(shapes.names)), key=key, height=height)


def shapes_of(study: Study) -> Shapes:
    """A study's boundaries, ready to draw. They are cached for as long as the areas stay the same."""
    labels = study.areas[["id", "name", "region", "excluded"]]
    digest = hashlib.sha256(pd.util.hash_pandas_object(labels).to_numpy().tobytes())
    digest.update(
        study.areas.bounds.to_numpy().tobytes() + study.areas.count_coordinates().to_numpy().tobytes()
    )
    key = ("shapes", study.inputs, str(study.areas.crs), digest.digest())
    outlines = None if study.landmarks is None else tuple(study.landmarks["name"])
    return cached(
        (*key, outlines),
        lambda: Shapes.of_study(study.areas, study.landmarks, regions=len(study.regions) > 1),
    )
