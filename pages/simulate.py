"""Simulate: score the methods on synthetic data, or learn what a study could detect."""

import streamlit as st

from spatialvs_core.dashboard import simulations
from spatialvs_core.dashboard.shell import open_page

visit = open_page("Simulate")
run = visit.run()
if run and run.kind == "simulation":
    simulations.show_outcome(visit, run)
else:
    st.title("Simulate")
    st.caption("Fit many synthetic studies whose truth is known, and count how often the answer is right.")
    own, paper = st.tabs(["What could my study detect?", "The paper's simulation study"])
    with own:
        simulations.plan_power(visit)
    with paper:
        simulations.plan_paper(visit)
