"""One run's answer, maps, rate ratios, checks and downloads."""

import streamlit as st

from spatialvs_core.dashboard import shell
from spatialvs_core.dashboard.results.page import show_run
from spatialvs_core.dashboard.setup.latest_period import offer_latest_period, study_of

visit = shell.open_page("Results")
run = visit.run()
if run is None:
    latest = visit.store.runs.list(kind="analysis", study_id=st.query_params.get("study"))
    if not latest:
        shell.empty_state(
            "No results yet",
            "The answer, the maps and the intervals of a run appear here. Start with the demo or your own files.",
            "home",
            "Get started",
        )
    run = latest[0]
    st.query_params["run"] = run.id
if run.kind != "analysis":
    shell.go("simulate", run=run.id)
show_run(visit, run)
offer_latest_period(visit, study_of(visit, run), run)
