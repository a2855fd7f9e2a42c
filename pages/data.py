"""Data: upload the files, confirm the role of each column, and check the join."""

from contextlib import suppress

import streamlit as st

from spatialvs_core.dashboard.map_covariates.section import show_map_covariates
from spatialvs_core.dashboard.setup.columns import show_columns
from spatialvs_core.dashboard.setup.data_questions import show_error_or_question
from spatialvs_core.dashboard.setup.draft import Draft
from spatialvs_core.dashboard.setup.landmarks import landmarks_control
from spatialvs_core.dashboard.setup.latest_period import offer_latest_period
from spatialvs_core.dashboard.setup.preview import show_first_rows, show_preview
from spatialvs_core.dashboard.setup.reading_sentence import show_statement
from spatialvs_core.dashboard.setup.uploads import FORMATS, receive, show_files, show_templates
from spatialvs_core.dashboard.shell import empty_state, go, link, open_page
from spatialvs_core.results.privacy.data_summary import data_summary_of
from spatialvs_core.study import InputError

visit = open_page("Data")
record = visit.study()

if record is None:
    st.title("Data")
    if visit.deployment.demo:
        empty_state(
            "No uploads here",
            "This server is in demo mode. Open an example to see its data.",
            "home",
            "See the examples",
        )
    start, about = st.columns([3, 2], gap="large")
    with start:
        st.write(
            "Drop in the **boundaries** of your areas and one or more **tables** with cases, population and "
            "any covariates. SpatialVS works out how they join, and asks where it is unsure."
        )
        if received := receive(visit, None, "Boundaries and tables"):
            with st.spinner("Joining the files"):
                received[0].files_changed(received[1])
            go("data", study=received[0].record.id, run=None)
        if visit.store.studies.list():
            link("runs", "Or go on with an earlier study", icon=":material/history:")
    with about.container(border=True):
        st.markdown(FORMATS)
        st.markdown("**Templates:** the files of the synthetic demo show one layout that works.")
        show_templates(visit)
    st.stop()

draft = Draft(visit, record)
with st.container(horizontal=True, vertical_alignment="center"):
    st.title("Data", width="content")
    draft.widget(
        st.text_input,
        "Name of the study",
        "title",
        record.title,
        lambda settings, title: settings.but(title=title),
        label_visibility="collapsed",
        max_chars=200,
        width=380,
    )
    st.space("stretch")
    onward = st.container(width="content")

statement = st.container()
controls, preview = st.columns([5, 7], gap="large")
with preview, st.spinner("Reading the files"), suppress(InputError):
    draft.sources()
with controls:
    show_files(draft)
    if not visit.deployment.demo and (
        received := receive(visit, draft, "Add files", label_visibility="collapsed")
    ):
        with st.spinner("Joining the files"):
            draft.files_changed(received[1])
        st.rerun()
    offer_latest_period(
        visit, record, next(iter(visit.store.runs.list(kind="analysis", study_id=record.id)), None)
    )

study = None
try:
    with controls:
        show_columns(draft, draft.sources())
    with preview, st.spinner("Joining the files"):
        study = draft.public(draft.study(split=False))
except InputError as error:
    with preview:
        show_error_or_question(draft, error)
        show_first_rows(draft)
with controls, suppress(InputError):
    landmarks_control(draft)

if onward.button(
    "Next: choose the model", type="primary", disabled=study is None, icon=":material/arrow_forward:"
):
    go("model", study=record.id, run=None)
if study:
    data_summary = data_summary_of(study)
    with statement:
        show_statement(draft, study, data_summary)
    with preview:
        show_preview(draft, study, data_summary)
show_map_covariates(draft)
