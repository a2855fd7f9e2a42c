"""How far a run is, kept up to date without reloading the page."""

import streamlit as st

from ..service import Run, covariate_runs
from ..service.compiling import COMPILING
from . import text
from .shell import Visit, guard

REFRESH_SECONDS = 1.0


def run_progress(visit: Visit, run: Run) -> None:
    """Show the stage and time left, or the place in the queue; or why the run ended early.

    The whole page runs again when the estimates arrive and when the status changes. A finished run shows nothing.
    """
    if run.active:
        _live(visit, run)
    elif run.status != "done":
        with st.container(horizontal=True, vertical_alignment="center"):
            if run.status == "failed":
                text.error(f"This run failed. {run.message}")
            else:
                text.info("This run was cancelled.")
            mine = run.owner.id == visit.user.id
            resume = mine and st.button(
                "Resume", key=f"resume-{run.id}", help="Go on from the finished replicates."
            )
        if resume:
            with guard():
                visit.store.runs.resume(run.id)
                st.rerun()


def show_while_compiling(visit: Visit) -> None:
    """Say that the first run will be slow to start, for as long as the worker is compiling."""
    if visit.store.worker_is_compiling():
        _compiling_note(visit)


@st.fragment(run_every=REFRESH_SECONDS)
def _compiling_note(visit: Visit) -> None:
    if visit.store.worker_is_compiling():
        text.info(f"{COMPILING} You can go on choosing, and start a run meanwhile.")


def describe(run: Run) -> str:
    """One line on a run that is queued or running."""
    if run.status == "queued":
        place = f"Waiting: number {run.position} in the queue." if run.position else "Waiting."
        return f"{place} {run.message}".strip()
    left = "" if run.seconds_left is None else f" · about {text.duration(run.seconds_left)} left"
    return f"{run.stage} · {run.fraction:.0%}{left}"


@st.fragment(run_every=REFRESH_SECONDS)
def _live(visit: Visit, drawn: Run) -> None:
    """Draw the progress bar of an active run every second. `drawn` is the run as the page last saw it."""
    run = visit.store.runs.get(drawn.id)
    if (run.status, run.has_estimates) != (drawn.status, drawn.has_estimates):
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        st.progress(min(run.fraction, 1.0), text.literal(describe(run)))
        if run.owner.id == visit.user.id and st.button("Cancel run", key=f"cancel-{run.id}"):
            visit.store.runs.cancel(run.id)
            st.rerun()
    if run.status == "queued" and not visit.store.worker_is_alive():
        st.caption(
            "No worker is answering yet. If this lasts, ask the administrator to start one. The run is safe."
        )
    elif _waits_for_compiling(visit, run):
        st.caption(f"{COMPILING} This run is slower to start because of that.")


def _waits_for_compiling(visit: Visit, run: Run) -> bool:
    uses_model = run.kind != covariate_runs.KIND
    starting = run.status == "queued" or (run.fraction == 0 and not run.has_estimates)
    return uses_model and starting and visit.store.worker_is_compiling()
