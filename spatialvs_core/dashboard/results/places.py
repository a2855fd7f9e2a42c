"""The Places tab: the list, the map and the profiles, and places that the user puts together."""

from typing import Any

import streamlit as st

from ...results.content.places.sentences import near_sentences
from ...results.render.browser_data import packed_places
from ..components import mount
from ..html_parts import show
from .presentation import change_presentation
from .run_view import RunView

_KEY = "places"
_ON_PAPER = """<style>@media print {
  [data-testid="stMainBlockContainer"] :is([data-testid="stElementContainer"]:not(.st-key-places), [role="tablist"],
    .st-key-top-bar, [data-testid="stExpander"], [data-baseweb="tab-border"]) { display: none !important; }
  [data-testid="stMainBlockContainer"], [role="tabpanel"] { padding: 0 !important; }
  [data-testid="stVerticalBlock"] { gap: 0 !important; }
} @page { margin: 11mm 13mm; }</style>"""


def places_tab(view: RunView) -> None:
    release, own = view.release, view.release.settings.places

    def sent(event: str) -> Any:
        return st.session_state[_KEY].get(event)

    def save() -> None:
        match sent("saved"):
            case {"name": str(name), "rows": list(rows)} if 0 < len(name) <= 120:
                if (
                    ids := release.analysed["id"]
                    .filter(items=[it for it in rows if isinstance(it, int)])
                    .tolist()
                ):
                    change_presentation(view.visit, view.run, release.settings.but(places={**own, name: ids}))

    def remove() -> None:
        kept = {name: ids for name, ids in own.items() if name != sent("removed")}
        change_presentation(view.visit, view.run, release.settings.but(places=kept))

    mount("places", key=_KEY, data=packed_places(release), on_saved_change=save, on_removed_change=remove)
    show("headline", "Is it higher near the sources?", " ".join(near_sentences(release)))
    show(
        "note",
        "Choose a place for its profile. Extra cases are those above the expected, after discounting chance.",
    )
    st.html(_ON_PAPER)
