"""The frame of the Results page: heading, progress, warnings and tabs."""

from collections.abc import Callable

import streamlit as st

from ...results.content import narrative, summary
from ...results.privacy import withholding
from ...results.privacy.release import Release, UnsafeRunError
from ...service import Run
from ..html_parts import show, use_styles
from ..progress import run_progress
from ..shell import Visit
from .answer import answer_tab
from .clusters import clusters_tab
from .data_and_downloads import data_tab, download_tab
from .factors import ratios_tab
from .forecasts import alerts_tab, forecast_tab
from .maps import maps_tab
from .places import places_tab
from .run_view import RunView, open_view
from .trust import trust_tab
from .withheld_run import show_withheld_run

# Addresses of these still work.
_EARLIER_TABS = {"Rate ratios": "Factors", "Data and methods": "Can I trust it?"}


def show_run(visit: Visit, run: Run) -> None:
    """Draw the Results page for one run, however far it has got."""
    use_styles()
    try:
        view = open_view(visit, run)
    except UnsafeRunError as unsafe:
        show_withheld_run(visit, run, unsafe)
        return
    if view:
        show("heading", run.title, [summary.studied(view.release)], _badges(view.release))
    else:
        show("heading", run.title, [])
    # Always there, so that the tabs keep their place, and a map its zoom, when the run ends.
    with st.container() if run.status != "done" else st.empty():
        run_progress(visit, run)
    if view is None:
        if run.active:
            st.info(
                "The estimates appear here as soon as selection ends. You can close this tab and come back."
            )
        return

    # Only the open tab is drawn, which keeps each change of page light.
    offered = _tabs(view.release)
    if renamed := _EARLIER_TABS.get(st.query_params.get("tab", "")):
        st.session_state["tab"] = renamed
    tabs = st.tabs(list(offered), key="tab", on_change="rerun", bind="query-params")
    for tab, draw in zip(tabs, offered.values(), strict=True):
        if tab.open:
            with tab:
                draw(view)


def _trust_and_data(view: RunView) -> None:
    trust_tab(view)
    data_tab(view)


def _tabs(release: Release) -> dict[str, Callable[[RunView], None]]:
    """The title of each tab that applies to this run, and the function that draws it."""
    tabs = {
        "Answer": answer_tab,
        "Alerts": alerts_tab if release.outlook else None,
        "Forecast": forecast_tab if release.outlook else None,
        "Places": places_tab,
        "Maps": maps_tab,
        "Clusters": clusters_tab if release.settings.clusters else None,
        "Factors": ratios_tab if release.has_ratios else None,
        "Can I trust it?": _trust_and_data,
        "Download": download_tab,
    }
    return {title: draw for title, draw in tabs.items() if draw}


def _badges(release: Release) -> dict[str, str]:
    """Short labels beside the title, with their tooltips. They keep the answer's cautions in sight on every tab."""
    badges = {}
    older = release.regions[0].fit.interval_kind != "adjusted" and release.covariates.shape[1] > 0
    if not release.complete and older:
        badges["No intervals yet"] = "The estimates are final. Intervals come when the run has finished."
    elif not release.complete:
        badges["Not final"] = (
            "The estimates are final. The intervals may move a little until the run has finished."
        )
    elif older:
        badges["Older kind of interval"] = narrative.intervals_text(release)
    if count := len(release.warnings):
        badges["1 warning" if count == 1 else f"{count} warnings"] = "\n".join(release.warnings)
    if release.below:
        badges[f"Counts of {withholding.describe(release.below)} withheld"] = narrative.protection_text(
            release
        )
    return badges
