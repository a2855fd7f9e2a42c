"""The components that draw maps, places and charts in the browser."""

from functools import cache
from importlib.resources import files
from typing import Any

import streamlit as st

from ...results.render import browser_data

# What each shares with the atlas. A component is one module, so its own script comes after those and sees them.
_SHARED: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "map": (browser_data.MAP_SCRIPTS, browser_data.MAP_STYLES),
    "places": (browser_data.PLACE_SCRIPTS, browser_data.PLACE_STYLES),
}


@cache
def _sources(name: str) -> dict[str, Any]:
    def own(ending: str) -> str:
        return (files(__package__) / f"{name}.{ending}").read_text("utf-8")

    scripts, styles = _SHARED.get(name, ((), ()))
    return {
        "js": f"{browser_data.source(*scripts)}\n{own('js')}",
        "css": browser_data.source(*styles) or own("css"),
    }


def mount(name: str, **arguments: Any) -> None:
    """Draw the component `name`."""
    # Components belong to a Streamlit runtime, not to the module; registering the same one again is free.
    st.components.v2.component(f"spatialvs_{name}", **_sources(name))(**arguments)
