"""Covariates that may act with a delay, in a study over time."""

from functools import partial
from typing import Any

import streamlit as st

from ...settings import Settings
from .. import text
from .candidates import with_data
from .draft import Draft

FIRST_LAGS = (1, 2, 3)


def choose_lags(draft: Draft, listing: dict[str, Any]) -> None:
    """Draw the widgets that choose columns and their delays. `listing` has the columns on offer."""
    draft.widget(
        st.multiselect,
        "Columns that may act with a delay",
        "data.lags",
        list(draft.data.lags),
        _with_columns,
        placeholder="None",
        help="Such as the rain of earlier weeks. Each delay becomes a candidate, and selection chooses among them.",
        **listing,
    )
    for column, lags in draft.data.lags.items():
        draft.widget(
            st.text_input,
            f"Delays of {text.literal(column)}, in periods",
            f"lags-{column}",
            ", ".join(map(str, lags)),
            partial(_with_lags, column),
            help="Such as 1, 2, 3 or 1-6. A delay of 0 is the period of the cases itself.",
        )


def _with_columns(settings: Settings, columns: list[str]) -> Settings:
    return with_data(
        settings, lags={column: settings.data.lags.get(column, FIRST_LAGS) for column in columns}
    )


def _with_lags(column: str, settings: Settings, typed: str) -> Settings:
    return with_data(settings, lags=settings.data.lags | {column: typed})
