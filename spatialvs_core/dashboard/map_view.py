"""Shows map layers on a canvas: no network, no WebGL, and a hover that follows the true boundaries."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import streamlit as st

from ..results.cartography.packing import encode
from ..results.cartography.plane import Box
from ..results.content.maps import MOST_ENTRIES, Layer, Shapes, links_layer
from .components import mount

_LOWEST_WITH_INSETS = 330  # Pixels.


def show_map(
    shapes: Shapes,
    layers: Layer | Sequence[Layer],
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
        "layers": [_packed(shapes, layer) for layer in ([layers] if isinstance(layers, Layer) else layers)],
        "details": [[label, list(texts)] for label, texts in (details or {}).items() if any(texts)],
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
    """Which areas the model takes as neighbours. `analysed` is a study's, and `shapes` are of all its areas."""
    show_map(shapes, links_layer(analysed, len(shapes.names)), key=key, height=height)


def _packed(shapes: Shapes, layer: Layer) -> dict[str, Any]:
    outlines = []
    # Dashed ones go first, so that a solid line shows where the two meet.
    for outline in sorted(layer.outlines, key=lambda outline: not outline.dashed):
        lines, top = outline.around(shapes)
        at = shapes.grid.snap(top).ravel().tolist() or None
        outlines.append(
            {"label": outline.label, "lines": shapes.grid.rings(*lines), "at": at, "dashed": outline.dashed}
        )
    return {
        "title": layer.title,
        "description": layer.description,
        "unit": layer.unit,
        "legend": layer.legend,
        "mostEntries": MOST_ENTRIES,
        "codes": encode(layer.codes.astype(np.int64)),
        "texts": layer.texts,
        "hatched": "".join(np.where(layer.hatched, "1", "0")) if layer.hatch_label else "",
        "hatchLabel": layer.hatch_label,
        "outlines": outlines,
        "outlineLegend": layer.outline_legend,
        "links": None if layer.links is None else shapes.grid.rings(*shapes.links(layer.links)),
    }
