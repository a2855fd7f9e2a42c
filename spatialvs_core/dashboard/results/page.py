"""The frame of the Results page: heading, progress, warnings and tabs."""

import streamlit as st

from ...results import narrative
from ...runs import Run
from ..progress import run_progress
from ..shell import Visit
from .answer import answer_tab, ratios_tab
from .maps import maps_tab
from .parts import open_view, show, use_styles
from .record import data_tab, download_tab
from .trust import trust_tab

_TABS = {
    "Answer": answer_tab,
    "Maps": maps_tab,
    "Rate ratios": ratios_tab,
    "Can I trust it?": trust_tab,
    "Data and methods": data_tab,
    "Download": download_tab,
}


def show_run(visit: Visit, run: Run) -> None:
    use_styles()
    view = open_view(visit, run)
    show("heading", run.title, narrative.facts(view.release) if view else [run.summary])
    if run.status != "done":
        run_progress(visit, run)
    if view is None:
        if run.active:
            st.info(
                "The estimates appear here as soon as selection ends. You can close this tab and come back."
            )
        return

    release = view.release
    with (
        st.container(gap="xsmall")
        if release.warnings or release.below or not release.complete
        else st.empty()
    ):
        if not release.complete:
            show(
                "note",
                "The estimates below are final. Intervals and selection frequencies need the run to finish.",
            )
        show("warnings", release.warnings)
        if release.below:
            show("note", narrative.protection_text(release))
    # Only the open tab is drawn, which keeps each change of page light.
    for tab, draw in zip(st.tabs(list(_TABS), key="tab", on_change="rerun"), _TABS.values(), strict=True):
        if tab.open:
            with tab:
                draw(view)
