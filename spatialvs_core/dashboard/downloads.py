"""The one way in which a page hands out a file."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from ..service import Run, StudyRecord
from .server.download_offers import Downloads, Offer, Offers
from .shell import Visit

ICON = ":material/download:"


def download(
    visit: Visit,
    label: str,
    file: str,
    build: Callable[[], bytes],
    *,
    of: Run | StudyRecord | None,
    raw: bool = False,
    key: str | None = None,
    **looks: Any,
) -> None:
    """A link, in the shape of a button, that works for this visitor alone and while their tab is open.

    Parameters
    ----------
    file
        The file's name. It goes into the audit log, so it holds no user's text.
    build
        Called at each click, outside the page, so it must not use Streamlit. An InputError is shown as it is.
    of
        What the visitor must still have access to at the click. None is for files that ship with SpatialVS.
    raw
        The file holds a study's own files, or counts that are not protected. It then needs access to the
        run's study too, and is refused on a server that enforces small-count protection.
    key
        Tells apart two downloads of the same name on one page.
    looks
        For `st.link_button`: type, width, help, icon.
    """
    offer, key, looks = Offer(file, build, of, raw), f"download-{key or file}", {"icon": ICON} | looks
    if not Downloads.served:
        st.download_button(label, partial(offer.make, visit.store), file, key=key, on_click="ignore", **looks)
        return
    if "_offers" not in st.session_state:
        st.session_state["_offers"] = Offers(visit.user)
    address = st.session_state["_offers"].add(key, offer)
    st.link_button(label, visit.deployment.base_path + address, key=key, **looks)
