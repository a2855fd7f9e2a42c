"""Choosing the larger units that maps outline and name."""

from contextlib import suppress

import streamlit as st

from ...settings import Settings
from ...study import InputError
from ...study.data_settings import LandmarkSettings
from ...study.interpret import proposals
from ...study.join.places.landmarks import landmark_layer
from ...study.read.layers import layer_names
from .draft import Draft
from .file_options import CRS_HELP
from .split import layer_files

_AUTOMATIC, _NONE = "Automatic", "None"
_COLUMN, _LAYER = "Column: ", "Layer: "
_HELP = (
    "Counties, states or districts say where one is on a map. Automatic finds them from US Census codes, or "
    "from a column such as County. They change nothing in the analysis."
)


def landmarks_control(draft: Draft) -> None:
    """Draw the choice of larger units. Call it even if the study cannot be loaded: this choice may be why."""
    chosen = draft.data.landmarks or LandmarkSettings()
    with st.expander("Outlines and names on the maps", key="landmarks"):
        columns, layers = [], []
        with suppress(InputError):  # The page shows what is wrong, or asks.
            layers = layer_files(draft)
            columns = proposals.split_columns(draft.data, draft.sources())
        options = [_AUTOMATIC, _NONE, *(_LAYER + name for name in layers)]
        options += [_COLUMN + name for name in columns]
        current = (
            _LAYER + chosen.file if chosen.file else _COLUMN + chosen.column if chosen.column else _AUTOMATIC
        )
        current = current if chosen.shown else _NONE
        draft.widget(
            st.selectbox, "Larger units", "landmarks-from", current, _with_choice, options=options, help=_HELP
        )
        if chosen.file in draft.files:
            _layer_options(draft, chosen)
        elif not layers:
            st.caption("To use a layer of your own, add it with the other files. It is then listed here.")


def _with_choice(settings: Settings, choice: str) -> Settings:
    chosen = None
    if choice.startswith(_LAYER):
        chosen = LandmarkSettings(file=choice.removeprefix(_LAYER))
    elif choice.startswith(_COLUMN):
        chosen = LandmarkSettings(column=choice.removeprefix(_COLUMN))
    elif choice == _NONE:
        chosen = LandmarkSettings(shown=False)
    return settings.but(data=settings.data.but(landmarks=chosen))


def _layer_options(draft: Draft, chosen: LandmarkSettings) -> None:
    assert chosen.file is not None
    with suppress(InputError):
        if len(names := layer_names(chosen.file, draft.files)) > 1:
            draft.field(
                st.selectbox,
                "Layer of larger units",
                "data.landmarks.layer",
                options=names,
                placeholder="Ask",
            )
        columns = landmark_layer(chosen, draft.files).table.columns
        draft.field(
            st.selectbox,
            "Column of their names",
            "data.landmarks.column",
            options=columns,
            placeholder="Guess",
        )
    draft.field(st.text_input, "Their coordinate system", "data.landmarks.crs", help=CRS_HELP)
