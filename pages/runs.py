"""Runs: everything that this user has started or been given, and the studies behind it."""

import streamlit as st

from spatialvs_core.dashboard import listings
from spatialvs_core.dashboard.shell import empty_state, link, open_page

visit = open_page("Runs")
st.title("Runs")

runs, studies = visit.store.runs.list(), visit.store.studies.list()
if not runs and not studies:
    empty_state(
        "Nothing has been run yet",
        "Each analysis that you start is listed here. It goes on when you close the tab, and has its own link.",
        "home",
        "Start with the demo",
    )

runs_tab, studies_tab = st.tabs(["Runs", "Studies"], key="runs-tab", on_change="rerun")
if runs_tab.open:
    with runs_tab:
        if not runs:
            st.write("You have a study but no run yet.")
            link(
                "model", "Choose a model and start one", icon=":material/arrow_forward:", study=studies[0].id
            )
        for run in listings.one_page(runs, "runs"):
            listings.run_row(visit, run)
else:
    with studies_tab:
        st.caption(
            "A study is a set of uploaded files with the choices made for them. Runs are made from it."
        )
        for study in listings.one_page(studies, "studies"):
            listings.study_row(visit, study)
