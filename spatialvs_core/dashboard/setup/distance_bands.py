"""Choosing sources, such as waste sites, and the bands of distance around them."""

import streamlit as st

from ...settings import Settings
from ...study.data_settings import NearSettings
from ...study.interpret import proposals
from .draft import Draft, with_values
from .model_options import numbers_box
from .split import layer_files
from .uploads import receive


def near_control(draft: Draft) -> None:
    """Draw the choice of sources and bands. Call it even if the study cannot be loaded: this choice may be why."""
    near = draft.data.near
    with st.expander("Is it higher near a source?", key="near", expanded=bool(near)):
        if layers := list(dict.fromkeys([*layer_files(draft), *([near.file] if near else [])])):
            draft.widget(
                st.selectbox,
                "Sources",
                "near-file",
                near.file if near else "",
                _with_sources,
                options=["", *layers],
                format_func=lambda name: name or "(None)",
            )
        if near:
            label, help = (
                "Bands end at, in km",
                "Each area is placed by the distance from its centre to the nearest source.",
            )
            numbers_box(draft, label, "near-bands", near.bands, _with_bands, help=help)
        elif not draft.visit.deployment.demo:
            label = "Upload the sources: points, lines or polygons, or a table with longitude and latitude"
            if (received := receive(draft.visit, draft, label, box="sources")) and (
                names := [it for it in proposals.main_files(draft.files) if it in received[1]]
            ):
                draft.save(_with_sources(draft.settings, names[0]))
                st.rerun()


def _with_sources(settings: Settings, name: str) -> Settings:
    return settings.but(data=settings.data.but(near=NearSettings(file=name) if name else None))


def _with_bands(settings: Settings, limits: list[float] | None) -> Settings:
    return with_values(settings, {"data.near.bands": limits or NearSettings.model_fields["bands"].default})
