"""The Maps tab, and the maps that other tabs show."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from ...results.cartography.plane import Box
from ...results.content import map_catalogue, narrative, tables
from ...results.content.choropleth import CLASS_METHODS, FIXED_BREAKS, Classes, MapLayer
from ...results.content.layers.covariates import effect_title
from ...results.content.layers.periods import area_curve
from ...results.content.places.search import search
from ...results.privacy.release import Release, at_threshold
from ...results.render.drawing import map_image
from ..html_parts import show
from ..map_view import show_map
from .run_view import RunView, download, show_chart

_MOST_MATCHES = 50
_HEIGHT = 480
_SIDE = 360
_CLASSES_HELP = (
    "Ratios have the same scale in every study, so that small differences look small. The other choices stretch "
    "the colours to these data. Round numbers are easy to read out. Quantiles put as many areas in each colour. "
    "Natural breaks cut at gaps in the values. Equal intervals give each colour the same span."
)


def maps_tab(view: RunView) -> None:
    """Draw the Maps tab: the controls, the chosen map, and the figures of a chosen area."""
    release, shapes = view.release, view.release.shapes
    maps, key = map_catalogue.maps(release), f"area-{view.run.id}"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox("Map", list(maps), format_func=lambda name: maps[name].title, width=270)
        classes = None
        if maps[name].columns == ("exceedance",):
            help = "The map shows each area's chance of a relative risk above this value."
            start = release.settings.exceedance_threshold
            threshold = st.number_input(
                "Threshold", min(0.01, start), None, start, 0.25, help=help, width=275
            )
            release = at_threshold(release, threshold)
        elif maps[name].scale not in FIXED_BREAKS and name not in ("neighbours", "alerts"):
            classes = _classes(maps[name].scale == "ratio")
        region = _zoom(release)
        area, place = _find(view.release, key)

    map_, box = map_catalogue.maps(release)[name], place or region
    layers = map_catalogue.layers(release, map_, classes)
    with st.container(horizontal=True, wrap=False):
        with st.container():
            show_map(
                shapes,
                layers,
                key="map",
                details=map_catalogue.hover_details(release, () if map_.by_period else map_.columns),
                height=_HEIGHT,
                slider=map_.by_period,
                box=box,
                area=area,
                on_click=lambda row: _select(key, None if row == area else row),
            )
            with st.container(horizontal=True, wrap=False):
                show("note", map_.about)
                _downloads(view, layers, name, map_.title, box)
        if area is not None:
            with st.container(width=_SIDE):
                title = shapes.names[area] + shapes.within(area)
                if curve := area_curve(release, area):
                    show_chart(
                        view, replace(curve, about=f"{title}. {curve.about}"), "area", title, width=_SIDE
                    )
                show("figures", title, tables.shown_area(release, area))


def _classes(of_ratios: bool) -> Classes:
    """Let the user choose how values are cut into colours."""
    methods = [method for method in CLASS_METHODS if of_ratios or method != "fixed"]
    method = st.selectbox(
        "Classes", methods, format_func=CLASS_METHODS.__getitem__, help=_CLASSES_HELP, width=200
    )
    if method == "fixed":
        return Classes()
    return Classes(method, st.selectbox("Colours", (3, 5, 7, 9), index=2, width=90))


def show_release_map(view: RunView, name: str, *, key: str, height: int = 430, plain: bool = False) -> None:
    """Draw one map of the catalogue, if the release has it, and its explanation unless it is `plain`."""
    release = view.release
    if map_ := map_catalogue.maps(release).get(name):
        layers, details = map_catalogue.layers(release, map_), map_catalogue.hover_details(release)
        if plain:
            layers = [replace(layer, unit="Times the expected cases") for layer in layers]
        show_map(release.shapes, layers, key=key, details=details, height=height, slider=map_.by_period)
        if not plain:
            show("note", map_.about)


def show_effect_map(view: RunView, term: str, *, key: str) -> None:
    """Map what a selected term does to each area's rate."""
    layers, details = (
        map_catalogue.effect_layers(view.release, term),
        {term: map_catalogue.covariate_texts(view.release, term)},
    )
    show_map(view.release.shapes, layers, key=key, details=details, height=340)
    _downloads(view, layers, "effect", effect_title(view.release, term))


def _downloads(
    view: RunView, layers: Sequence[MapLayer], name: str, title: str, box: Box | None = None
) -> None:
    with st.container(horizontal=True, gap="small", width="content", wrap=False):
        for kind in ("png", "svg"):
            build = partial(map_image, view.release.shapes, layers, kind, title=title, box=box)
            download(view, kind.upper(), f"{name}.{kind}", build, type="tertiary")


def _zoom(release: Release) -> Box | None:
    """Let the user pick a region, and return its bounds; None for the whole map."""
    titles = {region.name: narrative.region_title(release, region) for region in release.regions}
    if len(titles) == 1:
        return None
    name = st.selectbox(
        "Zoom to", [None, *titles], format_func=lambda name: titles.get(name, "All regions"), width=200
    )
    return release.shapes.boxes.get(name or "")


def _select(key: str, row: int | None) -> None:
    st.session_state[key], st.session_state[f"{key}-search"] = row, ""


def _find(release: Release, key: str) -> tuple[int | None, Box | None]:
    """The area that was searched for or clicked, or the bounds of the larger unit that was searched for."""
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
        return st.session_state.get(key), None
    places, count = search(release.shapes, release.areas["id"], query, _MOST_MATCHES)
    if not places:
        st.caption("No area has that name or code.")
        return None, None
    label = f"{count:,} matches"
    if count > _MOST_MATCHES:
        label += f" (first {_MOST_MATCHES})"
    place = (
        places[0] if count == 1 else st.selectbox(label, places, format_func=lambda one: one.name, width=260)
    )
    return place.area, place.box
