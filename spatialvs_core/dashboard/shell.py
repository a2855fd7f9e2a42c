"""What every page shares: sign-in, the top bar, links that keep their place, and calm errors."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NoReturn

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from ..service import Deployment, NotFoundError, Run, Store, StudyRecord, User
from ..service.people import accounts
from . import text, theme
from .identity import Identity, identify
from .server.error_messages import explain

# Each is pages/NAME.py, served at /NAME.
PAGES = ("home", "data", "model", "runs", "results", "compare", "simulate")
KEPT_IN_URL = ("study", "run")
SESSION_CHECK_SECONDS = 30


@dataclass(frozen=True)
class Visit:
    """One signed-in user on one page."""

    user: User
    store: Store
    deployment: Deployment

    def study(self) -> StudyRecord | None:
        """The study in the URL, or else that of the run in the URL. Raises NotFoundError as `run` does."""
        if study_id := st.query_params.get("study"):
            return self.store.studies.get(study_id)
        try:
            run = self.run()
            return self.store.studies.get(run.study_id) if run and run.study_id else None
        except NotFoundError:
            return None

    def run(self) -> Run | None:
        """The run in the URL. Raises NotFoundError if it is not this user's to see."""
        run_id = st.query_params.get("run")
        return self.store.runs.get(run_id) if run_id else None


def open_page(title: str) -> Visit:
    """Check the visitor's sign-in and draw the top bar. Every page starts with this call.

    It returns only to someone who may be here, and draws no heading.
    """
    st.set_page_config(page_title=f"{title} · SpatialVS", page_icon=str(theme.LOGO), layout="wide")
    st.html(theme.STYLE_SHEET)
    bar = st.container(key="top-bar", horizontal=True, vertical_alignment="center", gap="xxsmall")
    logo = base64.b64encode(theme.LOGO.read_bytes()).decode()
    bar.html(
        f'<div class="brand"><img alt="" src="data:image/svg+xml;base64,{logo}">SpatialVS</div>',
        width="content",
    )

    deployment = Deployment.from_environment()
    identity = identify(deployment)
    if identity is None:
        st.session_state.clear()
        st.stop()
    if st.session_state.setdefault("_user", identity.user.id) != identity.user.id:
        st.session_state.clear()
        st.rerun()
    with bar:
        _navigation(title.lower(), deployment, identity)
    return Visit(identity.user, Store(deployment, identity.user), deployment)


def link(page: str, label: str, *, icon: str | None = None, **ids: str | None) -> None:
    """A link to one of `PAGES`. The URL's study and run go along, unless `ids` gives others or None."""
    st.page_link(f"pages/{page}.py", label=label, icon=icon, query_params=_query(ids))


def go(page: str, **ids: str | None) -> NoReturn:
    """Switch to a page now; `ids` as for `link`. Not for use in a widget's callback."""
    # This page's timers go on until the browser hears of the switch. Answering one would blank the next page.
    if context := get_script_run_ctx():
        context.fragment_storage.clear()
    st.switch_page(f"pages/{page}.py", query_params=_query(ids))


def empty_state(heading: str, explanation: str, page: str, label: str) -> NoReturn:
    """End a page that has nothing to show yet with the next step. The texts are Markdown."""
    with st.container(key="empty-state"):
        st.subheader(heading)
        st.write(explanation)
        if st.button(label, type="primary"):
            go(page)
    st.stop()


@contextmanager
def guard() -> Iterator[None]:
    """Show an error from the block as a message, and go on with the page. Pages are guarded whole."""
    try:
        yield
    except Exception as error:
        show_error(error)


def show_error(error: Exception) -> bool:
    """Show an error to the user, and log what they cannot act on. Returns True, for Streamlit's error hook."""
    text.error(explain(error))
    if isinstance(error, NotFoundError):
        link("runs", "See your studies and runs", icon=":material/arrow_forward:", study=None, run=None)
    return True


def _navigation(here: str, deployment: Deployment, identity: Identity) -> None:
    for page in PAGES:
        with st.container(key="here" if page == here else None, width="content", gap=None):
            link(page, page.capitalize())
            if page == here and identity.session:
                # A fragment's id is its place. Here it differs from page to page, as `go` needs.
                _watch_session(deployment, identity.session)
    st.space("stretch")
    if deployment.demo:
        st.badge(
            "Demo mode", color="orange", help="This server offers the examples only, and takes no uploads."
        )
    if deployment.suppress_below:
        st.badge(
            f"Counts under {deployment.suppress_below} withheld",
            color="gray",
            help="The administrator enforces small-count protection for every map, table and export.",
        )
    if identity.session:
        with st.popover(text.literal(identity.user.name), icon=":material/person:", type="tertiary"):
            st.button(
                "Sign out",
                on_click=accounts.sign_out,
                args=(deployment.home, identity.user, identity.session),
            )


@st.fragment(run_every=SESSION_CHECK_SECONDS)
def _watch_session(deployment: Deployment, token: str) -> None:
    """Clear a screen that was left open, once its session has expired or been ended elsewhere."""
    if not accounts.user_of_session(deployment.home, token, accounts.sign_in_method(deployment)):
        st.rerun()


def _query(ids: dict[str, str | None]) -> dict[str, str]:
    merged = {name: st.query_params.get(name) for name in KEPT_IN_URL} | ids
    return {name: value for name, value in merged.items() if value}
