"""The Maps tab."""

import pandas as pd
import streamlit as st

from ...results.content import atlas, narrative, tables
from ...results.content.maps import CLASS_METHODS, FIXED_BREAKS, Classes
from ...results.privacy.release import Release, at_threshold
from ..map_view import show_map
from .parts import View, map_downloads, show

_MOST_MATCHES = 50
_CLASSES_HELP = (
    "Round numbers are easy to read out. Quantiles put as many areas in each colour. Natural breaks cut at "
    "gaps in the values. Equal intervals give each colour the same span. Ratios are always centred on 1."
)


def maps_tab(view: View) -> None:
    release = view.release
    maps = atlas.maps(release)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox(
            "Map",
            list(maps),
            format_func=lambda name: (
                maps[name].title if maps[name].columns else f"Covariate: {maps[name].title}"
            ),
            width=270,
        )
        classes = Classes()
        if name == "exceedance":
            help = "The map shows each area's chance of a relative risk above this value."
            start = release.settings.exceedance_threshold
            threshold = st.number_input(
                "Threshold", min(0.01, start), None, start, 0.25, help=help, width=275
            )
            release = at_threshold(release, threshold)
        elif maps[name].scale not in FIXED_BREAKS:
            method = st.selectbox(
                "Classes",
                list(CLASS_METHODS),
                format_func=CLASS_METHODS.__getitem__,
                help=_CLASSES_HELP,
                width=170,
            )
            classes = Classes(method, st.selectbox("Colours", (3, 5, 7, 9), index=2, width=90))
        region = _zoom(release)
        area = _find(view.release, f"area-{view.run.id}")

    map_ = atlas.maps(release)[name]
    layers = atlas.layers(release, map_, classes)
    with st.container(horizontal=True, wrap=False):
        with st.container():
            show_map(
                view.release.shapes,
                layers,
                key="map",
                details=atlas.hover_details(release, map_.columns),
                height=425,
                box=view.release.shapes.boxes.get(region or ""),
                area=area,
                on_click=lambda row: _select(f"area-{view.run.id}", None if row == area else row),
            )
        if area is not None:
            with st.container(width=320):
                show("figures", view.release.shapes.names[area], tables.shown_area(release, area))
    with st.container(horizontal=True, wrap=False):
        show("note", map_.about)
        map_downloads(view, layers, name, map_.title, region)


def _zoom(release: Release) -> str | None:
    titles = {region.name: narrative.region_title(release, region) for region in release.regions}
    if len(titles) == 1:
        return None
    return st.selectbox(
        "Zoom to", [None, *titles], format_func=lambda name: titles.get(name, "All regions"), width=200
    )


def _select(key: str, row: int | None) -> None:
    st.session_state[key], st.session_state[f"{key}-search"] = row, ""


def _find(release: Release, key: str) -> int | None:
    """The area that was searched for or clicked. The search runs here: the names may be too many to send."""
    query = st.text_input(
        "Find an area",
        placeholder="Name or code, or click the map",
        key=f"{key}-search",
        on_change=st.session_state.pop,
        args=(key, None),
        icon=":material/search:",
        width=260,
    ).strip()
    if not query:
        return st.session_state.get(key)
    names = pd.Series(release.shapes.names)
    exact = (release.areas["id"] == query) | (release.areas["name"].str.casefold() == query.casefold())
    rows = names.index[exact if exact.any() else names.str.contains(query, case=False, regex=False)].tolist()
    if not rows:
        st.caption("No area has that name or code.")
        return None
    if len(rows) == 1:
        return rows[0]
    label = f"{len(rows):,} matches" + f" (first {_MOST_MATCHES})" * (len(rows) > _MOST_MATCHES)
    return st.selectbox(label, rows[:_MOST_MATCHES], format_func=names.__getitem__, width=220)
