"""One upload and one click: add the latest period to a study over time, and run the same analysis again."""

from contextlib import suppress

import streamlit as st

from ...service import NotFoundError, Run, StudyRecord
from ...service.store.latest_periods import add_periods
from ...study import DataSettings, Question
from .. import text
from ..shell import Visit, go, guard

LABEL = "Add the latest period"
_ASKED = "asked about the latest period"


def offer_latest_period(visit: Visit, study: StudyRecord | None, run: Run | None) -> None:
    """Draw the upload box for a later period, if `run` is over time and the visitor may add to its study."""
    if study is None or run is None or visit.deployment.demo or not run.settings.data.over_time:
        return
    with st.expander(LABEL, icon=":material/calendar_add_on:", key=f"latest-period-{run.id}"):
        st.caption(
            "A file laid out like one of the study's tables. It may hold only the new period, the last few with their "
            "late reports, or the whole series. Each period that it has replaces the study's. This run is kept."
        )
        uploads = st.file_uploader(
            LABEL, accept_multiple_files=True, key=f"latest-files-{run.id}", label_visibility="collapsed"
        )
        asked = st.session_state.setdefault(_ASKED, {}).setdefault(tuple(it.file_id for it in uploads), [])
        data = _with_answers(run.settings.data, asked)
        if not st.button(
            "Add and run again", type="primary", disabled=not uploads, icon=":material/play_arrow:"
        ):
            return
        with guard(), st.spinner("Reading the file"):
            try:
                started = add_periods(visit.store, run, data, [(it.name, it.getvalue()) for it in uploads])
            except Question as question:
                if not question.choices or question.setting in (it.setting for it in asked):
                    text.error(question.prompt)
                    return
                asked.append(question)
                st.rerun()
            go("results", study=study.id, run=started.id)


def study_of(visit: Visit, run: Run) -> StudyRecord | None:
    """A run's study; None for a visitor with whom only the run is shared."""
    with suppress(NotFoundError):
        return visit.store.studies.get(run.study_id or "")
    return None


def _with_answers(data: DataSettings, asked: list[Question]) -> DataSettings:
    """Draw the questions that the upload has raised, such as what its missing rows mean."""
    for question in asked:
        meanings = {
            text.literal(meaning[:1].upper() + meaning[1:]): it for it, meaning in question.choices.items()
        }
        if picked := st.radio(text.literal(question.prompt), list(meanings), index=None):
            data = question.answered(data, meanings[picked])
    return data
