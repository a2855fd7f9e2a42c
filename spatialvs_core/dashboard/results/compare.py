"""Several runs side by side."""

import streamlit as st

from ...results.content import charts, run_comparison
from ...service import Run
from ..controls import control, current_value
from ..html_parts import show
from ..shell import Visit, guard, link
from .run_view import RunView, open_view, rerun_button, show_chart

MOST_RUNS = 4
_LIKELIHOOD_HELP = (
    "Summed over regions; higher is a closer fit. AIC charges for each parameter, and lower is better: a gap "
    "under 2 means little. Both are comparable only between runs of the same counts in the same areas."
)


def choose_runs(visit: Visit, runs: list[Run]) -> list[RunView]:
    """Let the user pick runs, and open them. The choice lives in the URL, so that it can be bookmarked."""
    labels = {
        run.id: f"{run.title} · {run.summary} · {run.created:%d %b %H:%M} · {run.id[:4]}" for run in runs
    }
    here = next((run for run in runs if run.id == st.query_params.get("run")), runs[0])
    others = sorted((run for run in runs if run is not here), key=lambda run: run.study_id != here.study_id)
    wanted = current_value("compared", st.query_params.get_all("runs") or [here.id, others[0].id])
    chosen = [name for name in dict.fromkeys(wanted) if name in labels][:MOST_RUNS]
    control(
        st.multiselect,
        "Runs to compare",
        "compared",
        chosen,
        options=list(labels),
        format_func=labels.__getitem__,
        max_selections=MOST_RUNS,
    )
    if chosen != st.query_params.get_all("runs"):
        st.query_params["runs"] = chosen
    views = []
    for name in chosen:
        with guard():  # One damaged run does not keep the others from being compared.
            views.append(open_view(visit, visit.store.runs.get(name)))
    return [view for view in views if view]


def side_by_side(views: list[RunView]) -> None:
    """Draw which model the data prefer, an overview of the runs, and their rate ratios."""
    lettered = dict(zip("ABCD", views, strict=False))
    releases = {letter: view.release for letter, view in lettered.items()}
    same_counts = run_comparison.comparable({letter: view.fingerprint for letter, view in lettered.items()})
    show("headline", "Which model do the data prefer?", run_comparison.preference(releases, same_counts))
    overview = run_comparison.overview(
        releases, {letter: view.run.title for letter, view in lettered.items()}, same_counts
    )
    show("table", overview, hints=dict.fromkeys(("Log-likelihood", "AIC"), _LIKELIHOOD_HELP))

    groups = run_comparison.groups(releases)
    name = st.selectbox("Region", list(groups), width=320) if len(groups) > 1 else next(iter(groups))
    fits = groups[name]
    if any(fit.selected for fit in fits.values()):
        plot, numbers = st.columns(2, gap="large")
        if chart := charts.compared(fits):
            with plot:
                show_chart(views[0], chart, "comparison", name)
        with numbers:
            show("caption", "Selected covariates", "Rate ratio per standard deviation, with its interval.")
            show("table", run_comparison.selections(fits))
    elif any(len(fit.terms) for fit in fits.values()):
        st.info("None of these fits selected a covariate.")

    for column, (letter, view) in zip(st.columns(MOST_RUNS), lettered.items(), strict=False):
        with column:
            link(
                "results",
                f"Results of run {letter}",
                icon=":material/arrow_forward:",
                run=view.run.id,
                study=None,
            )
            rerun_button(view.visit, view.run)
