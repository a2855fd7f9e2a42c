"""Who is looking at a page. Asked on every run of a page, so that a session ends the moment it is ended."""

import logging
from dataclasses import dataclass
from functools import lru_cache

import streamlit as st

from ..service import SOLE_USER, Deployment, Store, User
from ..service.people import accounts
from . import text
from .server import openid
from .server.visitors import GUEST_COOKIE, SESSION_COOKIE, is_loopback

log = logging.getLogger("spatialvs")


@dataclass(frozen=True)
class Identity:
    """`session` is the token that signing out ends; None where there is no sign-in."""

    user: User
    session: str | None = None


def identify(deployment: Deployment) -> Identity | None:
    """The visitor; or None, once the way to sign in has been shown."""
    method = accounts.sign_in_method(deployment)
    if method == "local":
        return _local(deployment)
    if method == "oidc":
        return _from_provider(deployment)
    # `streamlit run`, or a proxy in front of loopback, can bring visitors whom nobody decided to let in.
    if method == "auto" and not is_loopback(_address()):
        text.error("This server has no sign-in, so it serves only its own machine. Tell the administrator.")
        return None
    if deployment.demo:
        if token := st.context.cookies.get(GUEST_COOKIE):
            return Identity(accounts.guest(token))
        text.error(
            "The demo needs a cookie to keep your runs apart from other visitors'. Allow cookies and reload."
        )
        return None
    return Identity(SOLE_USER)


def _local(deployment: Deployment) -> Identity | None:
    """The visitor with a local account's session; or None, after showing a link to sign in."""
    token = st.context.cookies.get(SESSION_COOKIE)
    if user := accounts.user_of_session(deployment.home, token, "local"):
        return Identity(user, token)
    st.title("You are signed out")
    st.html(f'<a href="{deployment.base_path}/sign-in" target="_self">Sign in</a>')
    return None


def _from_provider(deployment: Deployment) -> Identity | None:
    """The visitor whom OpenID Connect vouches for; or None, after showing a button to sign in."""
    claims = st.user.to_dict()
    if claims.get("is_logged_in"):
        user, token = openid.user_of(claims), openid.session_of(claims)
        if reason := openid.refusal(deployment, claims):
            _note_refusal(deployment, user, token, reason)
            text.error(
                f"{user.name} may not use this server. Sign in with another account, or ask the administrator, "
                "who will find the reason in the server's log."
            )
        else:
            if not accounts.user_of_session(deployment.home, token, "oidc"):
                expires = float(str(claims["iat"])) + deployment.session_hours * 3600
                accounts.open_provider_session(deployment.home, user, token, expires, _address())
            if accounts.user_of_session(deployment.home, token, "oidc"):
                return Identity(user, token)
    st.title("Sign in")
    st.write("Use your organisation's account to see your studies and runs.")
    if st.button("Sign in", type="primary"):
        st.login()
    return None


@lru_cache(maxsize=1024)
def _note_refusal(deployment: Deployment, user: User, session: str, reason: str) -> None:
    """Log a refused sign-in. It is cached so that this happens once a sign-in, and not on every page."""
    log.warning("Refused the sign-in of %r. %s", user.name, reason)
    Store(deployment, user).audit("sign in refused", detail=f"from {_address()}")


def _address() -> str:
    address = st.context.ip_address
    return address if isinstance(address, str) else "127.0.0.1"
