"""Going back from a run to its settings, without losing a draft that has changed since."""

import filecmp
from typing import NoReturn

import streamlit as st

from ...service import Run, StudyRecord
from ...settings import Settings
from .. import text
from ..shell import Visit, go
from .draft import Draft

_WANTED = "settings to start from"


def start_from(visit: Visit, run: Run, settings: Settings | None = None) -> NoReturn:
    """Open a run's settings, or `settings` made from them, as a draft. Not for use in a widget's callback."""
    st.session_state[_WANTED] = {run.id: settings or run.settings}
    go("model", study=None, run=None, **{"from": run.id})


def open_as_draft(visit: Visit, run: Run) -> NoReturn:
    """Make a run's settings the draft, for /model?from=RUN. It asks first if that would lose other choices."""
    studies = visit.store.studies
    wanted: Settings = st.session_state.get(_WANTED, {}).get(run.id, run.settings)

    def open_in(study: StudyRecord) -> NoReturn:
        st.session_state.pop(_WANTED, None)
        studies.update(study.id, settings=wanted)
        go("model" if wanted.data == run.settings.data else "data", study=study.id, run=None)

    origin = studies.get(run.study_id or "")
    inputs = [path.name for path in run.inputs_folder.iterdir()]
    if filecmp.cmpfiles(run.inputs_folder, origin.folder, inputs, shallow=False)[0] != inputs:
        open_in(studies.from_run(run))
    draft = origin.settings
    # A run has a name and a Reading of its own.
    same = {"title": run.settings.title, "reading": run.settings.reading}
    if draft:  # Its places and its brief belong to all the study's runs.
        wanted = wanted.but(places=draft.places, brief=draft.brief)
    if draft is None or draft == wanted or Draft(visit, origin).to_run.but(**same) in (run.settings, wanted):
        open_in(origin)

    st.title("Model")
    with st.container(key="empty-state"):
        st.subheader("This study's settings have changed since that run")
        st.write(
            f"The draft of **{text.literal(origin.title)}** holds choices that the run does not. "
            "Starting from the run's settings in the same study would replace them."
        )
        with st.container(horizontal=True):
            if st.button("Keep the draft, and start in a copy", type="primary"):
                open_in(studies.from_run(run))
            if st.button("Replace the draft"):
                open_in(origin)
            if st.button("Open the draft as it is", type="tertiary"):
                st.session_state.pop(_WANTED, None)
                go("model", study=origin.id, run=None)
    st.stop()
