"""Widgets that show a value which the server holds.

Streamlit sends a value that is set through `st.session_state` only once. If a quick click interrupts that rerun, the
browser keeps the widget's default or its old value, and reports it as the user's choice at the next click. So the
value goes in as the default, which every rerun sends, and a widget that must show another value is replaced.
"""

from collections.abc import Callable
from typing import Any

import streamlit as st

_EDITIONS = "widget editions"


def current_value(key: str, default: Any) -> Any:
    """What the widget drawn under `key` holds, or `default` if there is none."""
    return st.session_state.get(_edition(key), default)


def control(
    draw: Callable[..., Any],
    label: str,
    key: str,
    value: Any,
    on_change: Callable[[Any], None] = lambda value: None,
    **options: Any,
) -> None:
    """Draw a widget that shows `value`, even if its options lack it. `on_change` gets the user's new value."""
    if current_value(key, object()) != value:
        editions = st.session_state.setdefault(_EDITIONS, {})
        editions[key] = editions.get(key, 0) + 1
    if draw == st.multiselect:
        options["options"] = list(dict.fromkeys([*options["options"], *value]))
        options |= {"default": value, "wrap": True}
    elif draw in (st.selectbox, st.radio):
        options["options"] = list(dict.fromkeys([*options["options"], value]))
        options["index"] = options["options"].index(value)
    elif draw == st.number_input:
        options["value"] = None if value is None else type(options["step"])(value)
    else:
        options["value"] = value
    edition = _edition(key)
    draw(label, key=edition, on_change=lambda: on_change(st.session_state[edition]), **options)


def _edition(key: str) -> str:
    """The Streamlit key of a widget. Its number goes up whenever the widget must be replaced."""
    return f"{key}--{st.session_state.get(_EDITIONS, {}).get(key, 0)}"
