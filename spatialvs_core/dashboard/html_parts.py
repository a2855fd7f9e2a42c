"""Shows the report's pieces of HTML on a page, with their style sheet."""

from typing import Any

import streamlit as st

from ..results.render import markup

_TAB_STYLE = (
    ".st-key-tab [role=tab] { margin-right: 0.7rem; } .st-key-tab [role=tab] p { font-size: 1.05rem; }"
)


def use_styles() -> None:
    st.html(f"<style>{markup.TEMPLATES.get_template('parts.css').render()}{_TAB_STYLE}</style>")


def show(part: str, *arguments: Any, **options: Any) -> None:
    """One macro of the templates parts.html and summary.html."""
    show_html(markup.part(part, *arguments, **options))


def show_html(html: str) -> None:
    """Show HTML that a template made, unless it is blank."""
    if html.strip():
        st.html(str(html).strip())
