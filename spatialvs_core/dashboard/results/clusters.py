"""The tab that answers "is there a cluster?"."""

import streamlit as st

from ...clusters import EXPECTED
from ...results.content.clusters import cluster_headline, cluster_notes, cluster_sections
from ...results.render import markup
from .. import text
from ..html_parts import show
from .maps import show_release_map
from .run_view import RunView


def clusters_tab(view: RunView) -> None:
    release = view.release
    if release.clusters is None:
        text.info(cluster_headline(release) or "The clusters appear here when the run has finished.")
        return
    findings = markup.TEMPLATES.get_template("clusters.html").module.findings  # type: ignore[attr-defined]
    for section in cluster_sections(release):
        outlined = section.findings or section.possible
        words, picture = st.columns([6, 6], gap="medium") if outlined else (st.container(), None)
        words.html(str(findings(section)))
        if picture:
            with picture:
                name = "clusters" if section.baseline == EXPECTED else "clusters-covariates"
                show_release_map(view, name, key=name)
        if len(section.table):
            with st.expander(
                "The likeliest clusters, with both p-values", key=f"likeliest-{section.baseline}"
            ):
                show("table", section.table, dimming=True)
    show("note", " ".join(cluster_notes(release)))
