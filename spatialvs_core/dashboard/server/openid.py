"""OpenID Connect: what the provider's claims say about a person, and whether they may come in."""

import json
from collections.abc import Mapping
from typing import Any

from streamlit.web.server.starlette.starlette_server_config import USER_COOKIE_NAME
from streamlit.web.server.starlette.starlette_websocket import _get_signed_cookie_with_chunks

from ...service import Deployment, User

Claims = Mapping[str, Any]
# The standard's claim, and Microsoft Entra ID's: "the owner of the address's domain is verified".
VERIFIED_CLAIMS = ("email_verified", "xms_edov")


def claims_in(cookies: Mapping[str, str]) -> Claims:
    """What `st.user` holds on a page, for a request outside one. Empty unless this server signed the cookie."""
    try:
        return json.loads(_get_signed_cookie_with_chunks(dict(cookies), USER_COOKIE_NAME) or "{}")
    except ValueError:
        return {}


def user_of(claims: Claims) -> User:
    """The person that the claims describe."""
    name = claims.get("email") or claims.get("preferred_username") or claims.get("name") or claims["sub"]
    return User(f"oidc:{claims['sub']}", str(name))


def session_of(claims: Claims) -> str:
    """A token that tells this sign-in from the same person's others."""
    return f"oidc:{claims['sub']} {claims['iat']} {claims.get('nonce')}"


def refusal(deployment: Deployment, claims: Claims) -> str | None:
    """Why this person may not come in, for the administrator. None if either list has them, or both are empty."""
    faults = []
    if deployment.oidc_allow:
        faults.append(_email_fault(deployment, claims))
    if deployment.oidc_groups:
        faults.append(_group_fault(deployment, claims))
    return " ".join(faults) if faults and all(faults) else None


def _email_fault(deployment: Deployment, claims: Claims) -> str:
    """Why the person's address does not let them in; "" if it does."""
    email = str(claims.get("email") or "").lower()
    if "@" not in email:
        return (
            "The ID token has no address in the claim 'email', which SPATIALVS_OIDC_ALLOW needs: "
            "have the provider send it, or allow by SPATIALVS_OIDC_GROUPS."
        )
    if not {email, "@" + email.rpartition("@")[2]} & set(deployment.oidc_allow):
        return "The claim 'email' is not in SPATIALVS_OIDC_ALLOW."
    sent = [name for name in VERIFIED_CLAIMS if claims.get(name) is not None]
    if not sent and deployment.oidc_require_verified_email:
        return (
            "The ID token has no claim 'email_verified' or 'xms_edov', and SPATIALVS_OIDC_REQUIRE_VERIFIED_EMAIL is "
            "true. In Microsoft Entra ID, add the optional claims 'email' and 'xms_edov' to the ID token."
        )
    for name in sent:
        if str(claims[name]).lower() not in ("true", "1"):  # Some providers send it as text.
            return f"The claim '{name}' says that the provider has not verified the address."
    return ""


def _group_fault(deployment: Deployment, claims: Claims) -> str:
    """Why the person's groups do not let them in; "" if they do."""
    sent = {name: _names(claims, name) for name in deployment.oidc_group_claims}
    if any(set(names) & set(deployment.oidc_groups) for names in sent.values()):
        return ""
    if present := [name for name, names in sent.items() if names]:
        return f"Nothing in the claim {_either(present)} is in SPATIALVS_OIDC_GROUPS."
    if set(sent) & set(claims.get("_claim_names") or ()):
        return (
            "The provider left this person's groups out of the ID token, as it does when they are many: "
            "have it send only the groups assigned to SpatialVS, or use roles."
        )
    return (
        f"The ID token has no claim {_either(list(sent))}, which SPATIALVS_OIDC_GROUPS needs: have the provider "
        "send one, or see SPATIALVS_OIDC_GROUP_CLAIMS and SPATIALVS_OIDC_SCOPES. "
        f"Its claims are {sorted(claims)}."
    )


def _names(claims: Claims, claim: str) -> list[str]:
    """The values of a claim. A dot leads into a nested claim, unless the name is an address with dots of its own."""
    value: Any = claims
    for step in [claim] if claim in claims else claim.split("."):
        value = value.get(step) if isinstance(value, Mapping) else None
    if isinstance(value, str):
        return [value]
    return [str(name) for name in value] if isinstance(value, list | tuple | Mapping) else []


def _either(names: list[str]) -> str:
    return " or ".join(f"'{name}'" for name in names)
