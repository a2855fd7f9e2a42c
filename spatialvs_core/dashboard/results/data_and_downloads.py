"""The Download tab, and the part of "Can I trust it?" that says what was analysed and how."""

from functools import partial

import streamlit as st

from ...results.content import narrative, reading_text, tables
from ...results.render import exports
from ..html_parts import show
from .brief_heading import brief_heading
from .run_view import RunView, download, has_study, rerun_button

_CARDS_A_ROW = 3
_OF_COVARIATES = ("rate_ratios.csv", "effects.csv", "coefficients.csv")


def data_tab(view: RunView) -> None:
    """Draw what was analysed, the methods paragraph, and the record of files and settings."""
    release = view.release
    data, methods = st.columns(2, gap="large")
    with data:
        st.subheader("What was analysed", help="Areas that were left out are grey on the maps.")
        show(
            "paragraph",
            f"{reading_text.sentence(release.data_summary)} {reading_text.unsure_text(release.data_summary)}",
        )
        if release.reconciliation:
            show("paragraph", release.reconciliation)
        show("table", tables.shown_analysed_and_left_out(release))
        if release.data_summary.reading:
            show("table", reading_text.shown_balance(release.data_summary))
            show("table", reading_text.decisions(release.data_summary))
        for note in release.notes:
            show("note", note)
    with methods:
        st.subheader("Methods", help="A paragraph to adapt for a report or a manuscript.")
        show("paragraph", narrative.methods_paragraph(release))
        show("note", f"Cite: {narrative.CITATION}")
    st.subheader("Record", help="A checksum identifies the exact file that was analysed.")
    show("table", tables.shown_inputs(release))
    show("note", narrative.record_text(release))
    with st.expander("All settings (analysis.toml)"):
        st.code(narrative.settings_text(release), language=None)
    rerun_button(view.visit, view.run)


def download_tab(view: RunView) -> None:
    """Offer every file of a finished run."""
    release = view.release
    if not release.complete:
        st.info(
            "Files can be downloaded when the run has finished, so that none goes out with figures that may still move."
        )
        return
    inputs = view.run.inputs_folder if has_study(view.visit, view.run) else None
    raw = bool(inputs and not release.below)
    holding = "with the **raw input files**" if raw else "without the input files"
    files = exports.exports_of(release)
    if not release.covariates.shape[1]:
        files = {name: export for name, export in files.items() if name not in _OF_COVARIATES}
    single = {name: files.pop(name) for name in list(files) if name.endswith((".csv", ".json"))}
    cards = {
        **files,
        **{
            f"figures-{kind}.zip": exports.Export(
                f"Figures as {kind.upper()}",
                about,
                partial(exports.figures_zip, kind=kind),
            )
            for kind, about in (
                ("png", "The maps and charts, for slides."),
                ("svg", "The same, as vector drawings."),
            )
        },
        "bundle.zip": exports.Export(
            "Bundle",
            f"What `spatialvs fit --config` needs to reproduce the numbers, {holding}.",
            partial(exports.bundle, inputs=inputs),
        ),
    }
    brief_heading(view)
    rows = range(0, len(cards), _CARDS_A_ROW)
    cells = [cell for _ in rows for cell in st.columns(_CARDS_A_ROW)]
    for cell, (file, export) in zip(cells, cards.items(), strict=False):
        with cell, st.container(border=True, height="stretch", vertical_alignment="distribute", gap="xsmall"):
            st.markdown(f"**{export.title}**  \n:small[{export.about}]")
            looks = "primary" if file == "brief.html" else "secondary"
            build, with_inputs = partial(export.build, release), file == "bundle.zip" and raw
            download(view, file, file, build, raw=with_inputs, type=looks, width="stretch")
    st.markdown("**Single tables, for programs**")
    with st.container(horizontal=True):
        for file, export in single.items():
            download(view, file, file, partial(export.build, release), help=f"{export.title}. {export.about}")
    st.caption("A set of figures takes some seconds to draw. Each download is recorded in the audit log.")
