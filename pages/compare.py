"""Methods, splits or correlations side by side."""

import streamlit as st

from spatialvs_core.dashboard import shell
from spatialvs_core.dashboard.html_parts import use_styles
from spatialvs_core.dashboard.results.compare import choose_runs, side_by_side
from spatialvs_core.dashboard.results.run_view import rerun_button

visit = shell.open_page("Compare")
use_styles()
st.title("Compare runs")
runs = [run for run in visit.store.runs.list(kind="analysis") if run.results_folder]
if not runs:
    shell.empty_state(
        "Nothing to compare yet",
        "Fit a study twice, with another method, split or correlation, to see whether the answer holds.",
        "home",
        "Get started",
    )
elif len(runs) == 1:
    with st.container(key="empty-state"):
        st.subheader("One more run is needed")
        st.write("Start from the run that you have, and change its method, split or correlation.")
        rerun_button(visit, runs[0])
elif len(views := choose_runs(visit, runs)) > 1:
    side_by_side(views)
else:
    st.info("Choose at least two runs.")
