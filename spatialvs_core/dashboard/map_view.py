"""Shows map layers on a canvas: no network, no WebGL, and a hover that follows the true boundaries."""

from collections.abc import Callable, Mapping, Sequence
from importlib.resources import files
from typing import Any

import numpy as np
import streamlit as st

from ..results.content.maps import Layer, Shapes

_ASSETS = {kind: (files(__package__) / f"map_view.{kind}").read_text("utf-8") for kind in ("js", "css")}


def show_map(
    shapes: Shapes,
    layers: Layer | Sequence[Layer],
    *,
    key: str,
    details: Mapping[str, Sequence[str]] | None = None,
    height: int = 420,
    region: str | None = None,
    area: int | None = None,
    on_click: Callable[[int], None] | None = None,
) -> None:
    """Draw one layer, or several side by side that zoom and hover together.

    `details` adds lines to the hover: a label, and a text for each area. The view opens on `area` (a row of
    the shapes, which is outlined) or else on `region`. `on_click` is a callback for a clicked row.
    All text is shown literally.
    """
    data = {
        "shapes": shapes.packed,
        "names": shapes.names,
        "layers": [_packed(layer) for layer in ([layers] if isinstance(layers, Layer) else layers)],
        "details": [[label, list(texts)] for label, texts in (details or {}).items()],
        "height": height,
        "region": region,
        "area": area,
        "clickable": on_click is not None,
    }

    def clicked() -> None:
        row = st.session_state[key].get("clicked")
        if on_click and isinstance(row, int) and 0 <= row < len(shapes.names):
            on_click(row)

    # Components belong to a Streamlit runtime, not to the module; registering the same one again is free.
    component = st.components.v2.component("spatialvs_map", js=_ASSETS["js"], css=_ASSETS["css"])
    component(key=key, data=data, on_clicked_change=clicked)


def _packed(layer: Layer) -> dict[str, Any]:
    return {
        "title": layer.title,
        "unit": layer.unit,
        "legend": layer.legend,
        "codes": layer.codes.tolist(),
        "texts": layer.texts,
        "hatched": "".join(np.where(layer.hatched, "1", "0")) if layer.hatch_label else "",
        "hatchLabel": layer.hatch_label,
    }
