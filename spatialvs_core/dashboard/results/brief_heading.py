"""The controls for what heads the brief and the atlas."""

from functools import partial

import streamlit as st

from ...branding import logo_address
from ..controls import control
from ..shell import guard
from .presentation import change_presentation
from .run_view import RunView


def brief_heading(view: RunView) -> None:
    """Draw the boxes for the title, the department and the logo."""
    settings = view.release.settings

    def change(part: str, value: str | None) -> None:
        brief = settings.brief.but(**{part: (value or "").strip() or None})
        change_presentation(view.visit, view.run, settings.but(brief=brief))

    with st.expander("Title, department and logo of the brief and the atlas", key="brief-heading"):
        words, picture = st.columns(2, gap="large")
        with words:
            for part, label, hint in (("title", "Title", settings.title), ("department", "Department", "")):
                value = getattr(settings.brief, part) or ""
                control(
                    st.text_input,
                    label,
                    f"brief-{part}",
                    value,
                    partial(change, part),
                    placeholder=hint,
                    max_chars=120,
                )
        with picture:
            if settings.brief.logo:
                st.html(
                    f'<img alt="The logo" style="max-height:4rem;max-width:12rem" src="{settings.brief.logo}">'
                )
                st.button("Remove the logo", on_click=change, args=("logo", None))
            elif view.visit.deployment.demo:
                st.caption("This server takes no uploads, so a logo cannot be added.")
            elif upload := st.file_uploader("Logo", type=["png", "jpg", "jpeg", "svg"], max_upload_size=10):
                with guard():
                    change("logo", logo_address(upload.name, upload.getvalue()))
                    st.rerun()
