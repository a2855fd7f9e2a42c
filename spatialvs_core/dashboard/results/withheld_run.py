"""What is shown of a run whose estimates rest on counts that the server now withholds."""

import streamlit as st

from ...results.content import reading_text
from ...results.privacy.data_summary import data_summary_of
from ...results.privacy.release import UnsafeRunError
from ...service import Run
from .. import text
from ..html_parts import show
from ..setup.preview import show_counts
from ..shell import Visit, go, guard
from .run_view import has_study, rerun_button


def show_withheld_run(visit: Visit, run: Run, unsafe: UnsafeRunError) -> None:
    """Draw the masked counts, and offer a new run on those. The stored run stays as it is."""
    show("heading", run.title, [run.summary])
    text.info(str(unsafe))
    if has_study(visit, run):
        with st.container(horizontal=True):
            again = st.button(
                "Run it again", type="primary", icon=":material/play_arrow:", help="This run is kept."
            )
            rerun_button(visit, run)
        if again:
            with guard():
                started = visit.store.runs.repeat(run.id, run.settings.but(exact_effects=False))
                go("results", study=run.study_id, run=started.id)
    else:
        st.caption(text.literal(f"Its owner, {run.owner.name}, can run it again."))
    show("paragraph", reading_text.sentence(data_summary_of(unsafe.public)))
    show_counts(unsafe.public)
