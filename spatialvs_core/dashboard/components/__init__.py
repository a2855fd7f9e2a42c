"""The scripts and styles that draw maps and charts in the browser."""

from functools import cache
from importlib.resources import files
from typing import Any

import streamlit as st

# A component is one module to the browser, so its scripts are joined and see each other's names.
_SCRIPTS = {"chart": ("chart",), "map": ("map_shapes", "map_painter", "map")}


@cache
def _sources(name: str) -> dict[str, Any]:
    folder = files(__package__)
    scripts = ((folder / f"{script}.js").read_text("utf-8") for script in _SCRIPTS[name])
    return {"js": "\n".join(scripts), "css": (folder / f"{name}.css").read_text("utf-8")}


def mount(name: str, **arguments: Any) -> None:
    """Draw the component `name`."""
    # Components belong to a Streamlit runtime, not to the module; registering the same one again is free.
    st.components.v2.component(f"spatialvs_{name}", **_sources(name))(**arguments)
