"""The tab that asks whether the fit can be trusted."""

import streamlit as st

from ...results.content import charts, narrative, tables
from ...results.content.effects import effects
from ...results.privacy.release import Region
from ..html_parts import show
from .remedies import remedy_button
from .run_view import RunView, choose_region, has_study, show_chart

_HINTS = {
    "Model": "σ² is the variance of the area effect on the log scale. The range is the distance over which its "
    "correlation fades. A higher log-likelihood is a closer fit."
}
_PLOT_GROUPS = {
    "Fit": ("observed-against-fitted", "correlation"),
    "Selection": ("coefficient-path", "criterion"),
    "Bootstrap": ("selection-frequencies",),
    "Held-out blocks": ("held-out",),
}


def trust_tab(view: RunView) -> None:
    """Draw a region's checklist, its advice, its parameters and the plots of its fit."""
    region = choose_region(view)
    subject = narrative.region_title(view.release, region)
    show("checklist", region.checks)
    for place, advice in enumerate(region.advice):
        show("advice", advice.sentence)
        remedy_button(view, advice, f"trust-{place}")

    left, right = st.columns(2, gap="large")
    with left:
        show("table", tables.shown_parameters(region), hints=_HINTS)
    with right:
        _held_out(view, region)

    _plots(view, region, subject)


def _plots(view: RunView, region: Region, subject: str) -> None:
    found = charts.diagnostic_charts(view.release, region)
    groups = {title: [name for name in names if name in found] for title, names in _PLOT_GROUPS.items()}
    offered = [
        title
        for title, names in groups.items()
        if names or (title == "Bootstrap" and len(region.fit.replicates))
    ]
    if not offered:
        return
    chosen = st.segmented_control("Plots", offered, default=offered[0], required=True) or offered[0]
    cells = iter(st.columns(2, gap="large"))
    for name in groups[chosen]:
        with next(cells):
            show_chart(view, found[name], name, subject)
    if chosen == "Bootstrap":
        with next(cells):
            _distribution(view, region, subject)


def _held_out(view: RunView, region: Region) -> None:
    """Draw the outcome of the held-out check, or a button that runs it."""
    about = "Do the covariates help to predict areas that the fit has not seen, against a model with none?"
    show("caption", "Held-out prediction", about)
    settings, run = view.release.settings, view.run
    if region.held_out:
        show("paragraph", narrative.held_out_text(region))
    elif settings.held_out:
        st.caption("This is worked out when the bootstrap has finished.")
    elif st.button(
        "Run the held-out check",
        disabled=run.status != "done" or not has_study(view.visit, run),
        help="Repeats a finished run of one of your studies with this check added. The estimates stay the same.",
    ):
        repeated = view.visit.store.runs.repeat(run.id, settings.but(held_out=True))
        st.query_params["run"] = repeated.id
        st.rerun()


def _distribution(view: RunView, region: Region, subject: str) -> None:
    """Let the user pick a term or a parameter, and draw its bootstrap distribution."""
    fit = region.fit
    straight = [term for term in effects(fit).index if fit.terms.at[term, "kind"] != "curve"]
    choices = [(term, True) for term in straight] + [(name, False) for name in fit.theta_replicates]
    if not choices:
        return
    plot = st.container()
    name, is_term = st.selectbox(
        "Bootstrap distribution of",
        choices,
        format_func=lambda choice: (fit.terms if choice[1] else fit.parameters).at[choice[0], "label"],
    )
    with plot:
        draw = charts.term_distribution if is_term else charts.parameter_distribution
        show_chart(view, draw(fit, name), "bootstrap", subject)
