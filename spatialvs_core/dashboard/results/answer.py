"""The first tab, with the findings in sentences, and the tab of rate ratios behind them."""

import streamlit as st

from ...results.content import atlas, charts, narrative, tables
from ..map_view import show_map
from .parts import View, choose_region, map_downloads, show, show_chart

_HINTS = (
    "Those in bold are in the final model.",
    "What the rate is multiplied by when the covariate is one standard deviation (SD) higher in this region.",
    "The same effect for the step in the next column, in the covariate's own units.",
    "The change in the covariate that the previous column is for.",
    "The share of bootstrap replicates that selected the covariate. Above 90% is a stable choice.",
)


def answer_tab(view: View) -> None:
    release = view.release
    show("warnings", release.warnings)
    words, picture = st.columns([7, 5], gap="medium")
    with words:
        for region in release.regions:
            show("answer", narrative.answer(release, region))
        show("note", narrative.CAUTION)
    with picture:
        risk = atlas.maps(release)["relative-risk"]
        details = atlas.hover_details(release)
        show_map(release.shapes, atlas.layers(release, risk), key="answer-map", details=details, height=410)
        show("note", risk.about)
        if release.below:
            show("note", narrative.protection_text(release))


def ratios_tab(view: View) -> None:
    release = view.release
    if not release.covariates.shape[1]:
        st.info(
            "This model has no covariates, so there are no rate ratios. The Maps tab has the smoothed risk."
        )
        return
    region = choose_region(view)
    plot, numbers = st.columns([5, 7], gap="medium")
    with plot:
        show_chart(
            view,
            charts.forest({region.name: region.fit}),
            "rate-ratios",
            narrative.region_title(release, region),
        )
    with numbers:
        table = tables.shown_effects(region)
        show("table", table, dimming=True, hints=dict(zip(table.columns, _HINTS, strict=True)))
        show("note", narrative.ratios_text(release))

    if terms := atlas.selected_terms(release):
        st.subheader("Where each covariate matters")
        with st.container(horizontal=True, vertical_alignment="center"):
            term = st.selectbox("Selected covariate", terms, label_visibility="collapsed", width=300)
            show("note", narrative.EFFECT_MAPS)
            layers = atlas.effect_layers(release, term)
            map_downloads(view, layers, "effect", f"Effect of {term}")
        details = {term: atlas.covariate_texts(release, term)}
        show_map(release.shapes, layers, key="effect-map", details=details, height=300)
