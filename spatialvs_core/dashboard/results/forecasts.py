"""The tabs that answer "is this period unusual?" and "what comes next?"."""

import streamlit as st

from ...results.content.forecasts import alerts, charts, predictions, track_record
from ...results.content.forecasts.by_place import WHOLE, outlook_of
from ...results.content.forecasts.layers import forecast_map_name
from ...results.content.places.table import AREA, places_of
from ...results.content.topics import topic_of
from ...results.privacy.release import Release
from ..html_parts import show
from .maps import show_release_map
from .run_view import RunView, show_chart

_MOST_ROWS = 15
_MAP_HEIGHT = 360


def alerts_tab(view: RunView) -> None:
    release = view.release
    _show_warnings(release)
    words, picture = st.columns([7, 6], gap="medium")
    with words:
        show("topic", topic_of(release, "unusual"))
        if len(table := alerts.shown_alerts(release, _MOST_ROWS)):
            show("table", table, dimming=True, hints=alerts.HINTS)
    with picture:
        show_release_map(view, "alerts", key="alerts-map", height=_MAP_HEIGHT)
    show("note", alerts.about_alerts(release))


def forecast_tab(view: RunView) -> None:
    release = view.release
    _show_warnings(release)
    show("topic", topic_of(release, "next"))
    chart, picture = st.columns([7, 6], gap="medium")
    with chart:
        place = _choose_place(view)
        show_chart(view, charts.fan_chart(release, place), "forecast", width=640)
        show("table", predictions.shown_forecasts(release, [place]), unbroken=True)
    with picture:
        show_release_map(view, forecast_map_name(release), key="forecast-map", height=_MAP_HEIGHT)
    show("note", predictions.basis_text(release))
    if past := charts.record_chart(release):
        st.subheader("How well did it do before?")
        chart, figures = st.columns([6, 7], gap="medium")
        with chart:
            show_chart(view, past, "backtest", width=560)
        with figures:
            show("table", track_record.shown_record(release), dimming=True, hints=track_record.HINTS)
            show("note", track_record.about_record(release))


def _show_warnings(release: Release) -> None:
    warnings = [notice.sentence for notice in outlook_of(release).notices if notice.severity == "warning"]
    show("warnings", warnings, "Warnings")


def _choose_place(view: RunView) -> int:
    """Let the user pick a place: the whole study first, then the sums of areas, then the areas."""
    release = view.release
    table = places_of(release).table
    places = [WHOLE, *table.index[table["level"] != AREA], *table.index[table["level"] == AREA]]
    return st.selectbox(
        "Place",
        places,
        format_func=lambda it: predictions.place_title(release, it),
        key=f"place-{view.run.id}",
        width=360,
    )
