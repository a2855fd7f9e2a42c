"""The Factors tab: the rate ratios of covariates, curves and groups."""

from itertools import cycle

import streamlit as st

from ...results.content import charts, map_catalogue, narrative, tables
from ...results.privacy.release import Region
from ..html_parts import show
from .maps import show_effect_map
from .run_view import RunView, choose_region, show_chart

_HINTS = {
    "Covariate": "With the step that its rate ratios are for. Those in bold are in the final model.",
    "Alone": "With no other covariate, but allowing for the spatial pattern.",
    "In the selected model": "With the other selected covariates held equal.",
    "With all the others": "With every candidate held equal. Similar covariates widen each other's intervals.",
    "Chosen in": "The share of bootstrap replicates that selected the covariate. Above 90% is a stable choice.",
}
_SD_HELP = "Puts all covariates on one scale, to compare their strength."


def ratios_tab(view: RunView) -> None:
    release = view.release
    with st.container(horizontal=True, vertical_alignment="center", gap="large"):
        region = choose_region(view)
        straight = (region.fit.terms["kind"] != "curve").any()
        per_sd = bool(straight) and st.toggle("Per standard deviation", help=_SD_HELP)
    subject = narrative.region_title(release, region)
    if len(region.fit.terms):
        _covariates(view, region, subject, per_sd)
    if chart := charts.group_effects(region):
        plot, numbers = st.columns([7, 5], gap="medium")
        with plot:
            show_chart(view, chart, "groups", subject)
        with numbers, st.expander("Each group's figures"):
            show("table", tables.shown_groups(region))

    if terms := map_catalogue.selected_terms(release):
        st.subheader("Each covariate on the map")
        labels = {term: label for each in release.regions for term, label in each.fit.terms["label"].items()}
        with st.container(horizontal=True, vertical_alignment="center"):
            term = st.selectbox(
                "Selected covariate",
                terms,
                format_func=labels.__getitem__,
                label_visibility="collapsed",
                width=300,
            )
            show("note", narrative.EFFECT_MAPS)
        show_effect_map(view, term, key="effect-map")


def _covariates(view: RunView, region: Region, subject: str, per_sd: bool) -> None:
    forest, curves = charts.forest(region.fit, per_sd=per_sd), charts.curves(view.release, region)
    show("table", tables.shown_effects(region, per_sd=per_sd), dimming=True, hints=_HINTS)
    show("note", narrative.ratios_text(view.release))
    left, right = st.columns([7, 5] if forest else 2, gap="large")
    if forest:
        with left:
            show_chart(view, forest, "rate-ratios", subject, width=740)
    for (name, chart), cell in zip(curves.items(), cycle([right] if forest else [left, right]), strict=False):
        with cell:
            show_chart(view, chart, name, subject, width=520)
