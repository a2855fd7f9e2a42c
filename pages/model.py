"""Model: choose the question, the regions and the method, and start a run."""

import streamlit as st

from spatialvs_core import analysis
from spatialvs_core.dashboard import text
from spatialvs_core.dashboard.progress import show_while_compiling
from spatialvs_core.dashboard.setup.advanced import advanced_settings
from spatialvs_core.dashboard.setup.columns import offer_over_time
from spatialvs_core.dashboard.setup.data_questions import show_error_or_question
from spatialvs_core.dashboard.setup.distance_bands import near_control
from spatialvs_core.dashboard.setup.draft import Draft
from spatialvs_core.dashboard.setup.draft_from_run import open_as_draft
from spatialvs_core.dashboard.setup.forecast import forecast_controls
from spatialvs_core.dashboard.setup.method import (
    ask_for_clusters,
    choose_method,
    offer_published,
    offer_recommended,
)
from spatialvs_core.dashboard.setup.research_question import OVER_TIME_QUESTIONS, choose_question
from spatialvs_core.dashboard.setup.split import choose_split, show_regions
from spatialvs_core.dashboard.shell import empty_state, go, guard, link, open_page
from spatialvs_core.study import InputError

visit = open_page("Model")

if earlier := st.query_params.get("from"):
    open_as_draft(visit, visit.store.runs.get(earlier))

record = visit.study()
if record is None:
    st.title("Model")
    empty_state(
        "No study is open",
        "Upload your files first, or open an example from the Home page.",
        "data",
        "Go to Data",
    )

draft = Draft(visit, record)
with st.container(horizontal=True, vertical_alignment="center"):
    st.title("Model", width="content")
    st.text(record.title)
    st.space("stretch")
    launch = st.container(horizontal=True, vertical_alignment="center", width="content")

try:
    with st.spinner("Reading the files"):
        draft.study(split=False)
except InputError as error:
    show_error_or_question(draft, error)
    link("data", "Finish the data first", icon=":material/arrow_back:")
    st.stop()

with st.container():  # Always there, so that the widgets below keep their place when the note goes.
    show_while_compiling(visit)

controls, preview = st.columns(2, gap="large")
with controls:
    offer_recommended(draft)
    asked = choose_question(draft)
    forecast_controls(draft)
    if draft.settings.leading_question not in OVER_TIME_QUESTIONS:
        offer_over_time(draft)
    if draft.settings.leading_question != "clusters":
        ask_for_clusters(draft)
    split_chosen = choose_split(draft)
    choose_method(draft)
    offer_published(draft)
    near_control(draft)

study, ready = None, False
with preview:
    messages = st.container()
    try:
        study = draft.study()
        show_regions(draft.public(study), draft.settings)
        for notice in analysis.check(study, draft.to_run, visit.deployment.run_memory):
            text.warning(notice.sentence)
        ready = asked and split_chosen
    except InputError as error:
        with messages:
            show_error_or_question(draft, error)
with controls:
    advanced_settings(draft, study)

with launch:
    if study and ready:
        seconds = analysis.expected_seconds(
            study, draft.to_run, visit.deployment.cores, visit.deployment.run_memory
        )
        st.markdown(
            f"Takes about **{text.duration(seconds)}**",
            width="content",
            help="A rough estimate. You can close this tab meanwhile.",
        )
    start = st.button("Start the run", type="primary", disabled=not ready, icon=":material/play_arrow:")
if start and study:
    with messages, guard():
        started = visit.store.runs.submit(record.id, draft.to_run, study)
        go("results", study=record.id, run=started.id)
