"""Who sent a request, from its cookies."""

import ipaddress
from collections.abc import Mapping

from ...service import SOLE_USER, Deployment, User
from ...service.people import accounts
from . import openid

SESSION_COOKIE = "spatialvs_session"
GUEST_COOKIE = "spatialvs_guest"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def visitor(deployment: Deployment, cookies: Mapping[str, str]) -> User | None:
    """The user who sent a request; None if the server has sign-in and they are not signed in now."""
    if deployment.sign_in == "local":
        return accounts.user_of_session(deployment.home, cookies.get(SESSION_COOKIE), "local")
    if deployment.sign_in == "oidc":
        claims = openid.claims_in(cookies)
        if not claims.get("is_logged_in") or openid.refusal(deployment, claims):
            return None
        return accounts.user_of_session(deployment.home, openid.session_of(claims), "oidc")
    if deployment.demo:
        return accounts.guest(cookies[GUEST_COOKIE]) if cookies.get(GUEST_COOKIE) else None
    return SOLE_USER
