"""Starts Streamlit with every setting that SpatialVS depends on, whatever folder it is started from."""

import errno
import gc
import importlib
import logging
import os
import secrets
import socket
import ssl
import warnings
from pathlib import Path
from typing import Any

import streamlit as st
from starlette.middleware import Middleware
from streamlit import delta_generator
from streamlit.runtime.pages_manager import PagesManager

from ..service import Deployment
from ..service.database import reading, writing
from ..service.people import accounts
from ..study.errors import InputError
from ..study.read import isolation
from . import theme
from .server.download_offers import Downloads
from .server.gate import Gate
from .server.visitors import is_loopback
from .shell import show_error

MAX_UPLOAD_MB = 200
MAX_HEADER_BYTES = 65_536
HEAVY_MODULES = (
    "spatialvs_core.study.load",
    "spatialvs_core.model.api",
    "spatialvs_core.dashboard.results.page",
    "pyarrow.dataset",
    "streamlit.material_icon_names",
)

log = logging.getLogger("spatialvs")


def app_script() -> Path:
    """app.py: inside the package when it came from a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    packaged = package / "site" / "app.py"
    return packaged if packaged.exists() else package.parent / "app.py"


def settle_sign_in(deployment: Deployment, host: str) -> Deployment:
    """Fix the way of signing in for the life of the server, and refuse to face a network without one."""
    method = accounts.sign_in_method(deployment)
    public_host = deployment.public_url and deployment.public_url.split("/")[2].rsplit(":", 1)[0].strip("[]")
    for address in filter(None, (host or "every address", public_host)):
        if method == "auto" and not is_loopback(address):
            raise InputError(
                f"Refusing to serve on {address} without sign-in: anyone on the network could read "
                "every study. Add an account with `spatialvs user add NAME`, or set up OpenID Connect "
                "(docs/deployment.md), or pass --no-sign-in if all who can reach it may see everything."
            )
    return deployment.model_copy(update={"sign_in": method})


def require_ready(deployment: Deployment, host: str, port: int) -> None:
    """Raise InputError, in plain words, for anything that would keep the server from starting."""
    with reading(deployment.home):
        pass
    if (library := deployment.library) and not (library.is_dir() and os.access(library, os.R_OK)):
        raise InputError(f"SPATIALVS_LIBRARY: {library} is not a folder that this user can read.")
    if deployment.tls_certificate:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(
                deployment.tls_certificate, deployment.tls_key
            )
        except OSError as error:
            raise InputError(
                f"SPATIALVS_TLS_CERTIFICATE and SPATIALVS_TLS_KEY must name matching PEM files ({error})."
            ) from error
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        remedy = (
            "Choose another --port." if error.errno in (errno.EADDRINUSE, errno.EACCES) else "Check --host."
        )
        raise InputError(f"Cannot listen on {host}, port {port}: {error.strerror}. {remedy}") from error


def run(deployment: Deployment, host: str, port: int) -> None:
    """Serve until interrupted."""
    # The cookies of someone in many groups pass the library's 8 KB, and their page would stay blank.
    os.environ.setdefault("WEBSOCKETS_MAX_LINE_LENGTH", str(MAX_HEADER_BYTES))
    isolation.policy.always, isolation.policy.allowance = True, deployment.read_allowance
    isolation.keep_one_ready()
    # Before any visitor: first pages are then quick, and threads cannot meet in half-imported packages.
    gc.disable()
    for module in HEAVY_MODULES:
        importlib.import_module(module)
    gc.freeze()  # The libraries stay for good, and a collection that scanned them would stall every page.
    gc.enable()
    if deployment.sign_in == "oidc":
        _prepare_for_provider(deployment)
    scheme = "https" if deployment.tls_certificate else "http"
    shown = "localhost" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    sign_in = {"local": "local accounts", "oidc": "OpenID Connect"}.get(deployment.sign_in, "off")
    log.info("Data folder: %s. Sign-in: %s.", deployment.home, sign_in)
    log.info(
        "Open %s/ in a browser. Ctrl+C stops the server.",
        deployment.public_url or f"{scheme}://{shown}:{port}",
    )
    # Otherwise the first visitor gets Streamlit's own routes for pages/, with the home page at /home.
    PagesManager.uses_pages_directory = False
    # Otherwise the first page inspects every loaded module, to learn that this is not an interactive prompt.
    delta_generator._use_warning_has_been_displayed = True
    Downloads.served = True
    app = st.App(
        app_script(),
        secrets=_oidc_secrets(deployment) if deployment.sign_in == "oidc" else None,
        middleware=[Middleware(Gate, deployment=deployment)],
        on_script_error=show_error,
    )
    app.run(config=_options(deployment, host, port))


def _prepare_for_provider(deployment: Deployment) -> None:
    # Authlib forces its notice about Streamlit's HTTP client past every filter. No administrator can act on it.
    with warnings.catch_warnings(record=True):
        importlib.import_module("authlib.integrations.starlette_client")
    if deployment.oidc_allow and deployment.oidc_require_verified_email is None:
        log.info(
            "SPATIALVS_OIDC_ALLOW trusts an address that comes with neither 'email_verified' nor 'xms_edov'. "
            "Set SPATIALVS_OIDC_REQUIRE_VERIFIED_EMAIL to true to refuse it, or to false to keep this."
        )


def _options(deployment: Deployment, host: str, port: int) -> dict[str, Any]:
    """Streamlit's configuration for this server."""
    options: dict[str, Any] = {
        "server.address": host,
        "server.port": port,
        "server.baseUrlPath": deployment.base_path,
        "server.headless": True,
        "server.fileWatcherType": "none",
        "server.maxUploadSize": 1 if deployment.demo else MAX_UPLOAD_MB,
        "browser.gatherUsageStats": False,
        "client.toolbarMode": "minimal",
        "client.showSidebarNavigation": False,
        "client.showErrorDetails": "none",
        "client.showErrorLinks": False,
        "client.disableDataExport": True,  # A table's own download button would bypass the audit log.
        "global.developmentMode": False,
        "logger.hideWelcomeMessage": True,  # Which would look this machine's address up on the internet.
        "logger.level": "warning",
        "runner.magicEnabled": False,
        "runner.postScriptGC": False,  # A full collection after every progress update stalls all other users.
    }
    if deployment.public_url:
        options["server.corsAllowedOrigins"] = [deployment.public_url.removesuffix(deployment.base_path)]
    if deployment.tls_certificate:
        options["server.sslCertFile"] = str(deployment.tls_certificate)
        options["server.sslKeyFile"] = str(deployment.tls_key)
    return options | theme.STREAMLIT_OPTIONS


def _oidc_secrets(deployment: Deployment) -> dict[str, Any]:
    """Streamlit's settings for OpenID Connect, with a cookie secret that outlasts a restart."""
    assert deployment.oidc_client_secret is not None
    with writing(deployment.home) as database:
        database.execute("INSERT OR IGNORE INTO facts VALUES ('cookie secret', ?)", (secrets.token_hex(32),))
        (cookie_secret,) = database.execute("SELECT value FROM facts WHERE name = 'cookie secret'").fetchone()
    return {
        "auth": {
            "redirect_uri": f"{deployment.public_url}/oauth2callback",
            "cookie_secret": cookie_secret,
            "client_id": deployment.oidc_client_id,
            "client_secret": deployment.oidc_client_secret.get_secret_value(),
            "server_metadata_url": f"{deployment.oidc_issuer}/.well-known/openid-configuration",
            # After a sign-out, the next person at this computer must not be let straight back in.
            "client_kwargs": {"prompt": "login", "scope": " ".join(deployment.oidc_scopes)},
        }
    }
