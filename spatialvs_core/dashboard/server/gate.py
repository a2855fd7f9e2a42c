"""What stands before Streamlit: the local sign-in form, cookies, and the checks on every request."""

import html
import re
import secrets
from pathlib import Path
from string import Template
from urllib.parse import parse_qs, quote, unquote, urlencode, urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose
from streamlit.web.server.starlette.starlette_server_config import TOKENS_COOKIE_NAME

from ...service import Deployment
from ...service.people import accounts
from ...study.errors import InputError
from .. import theme
from . import download_offers, front_end
from .visitors import GUEST_COOKIE, SESSION_COOKIE, is_loopback, visitor

RETURN_COOKIE = "spatialvs_return"
MAX_FORM_BYTES = 8192
OPEN_ROUTES = ("/_stcore/health", "/_stcore/host-config", "/static/", "/favicon.png", "/manifest.json")
PROVIDER_ROUTES = ("/auth/login", "/oauth2callback")
PAGE_ROUTE = re.compile(r"/[a-z]*")
SIGNED_OUT = "You are signed out. Reload the page to sign in."

HEADERS = {
    # The browser itself then refuses to fetch anything from elsewhere.
    "Content-Security-Policy": (
        "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'self'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Gate:
    """ASGI middleware that lets a request through only if its sender may be here.

    Pages check the visitor again for themselves, in `shell.open_page`.
    """

    def __init__(self, app: ASGIApp, deployment: Deployment) -> None:
        self.app = app
        self.deployment = deployment
        self.base = deployment.base_path
        self.public = urlsplit(deployment.public_url or "")
        self.front_end = front_end.FrontEnd(self.base)
        self.downloads = download_offers.Downloads(deployment)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        connection = HTTPConnection(scope)
        refusal = self._refusal(connection)
        if scope["type"] == "websocket":
            return await (WebSocketClose(1008) if refusal else self.app)(scope, receive, send)

        request = Request(scope, receive)
        route = scope["path"].removeprefix(self.base)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._amend(request, route, MutableHeaders(scope=message))
            await send(message)

        response = PlainTextResponse(refusal, 403) if refusal else await self._intercept(request, route)
        await (response or self.app)(scope, receive, send_with_headers)

    def _refusal(self, connection: HTTPConnection) -> str | None:
        """Why a request from another site or host is refused; None if it is not."""
        host, origin = connection.headers.get("host", ""), connection.headers.get("origin")
        # Given a foreign origin, Streamlit would ask an outside service for this machine's address.
        if origin and origin.partition("://")[2] not in {host, self.public.netloc or host}:
            return "This request came from another site. Behind a proxy, set SPATIALVS_PUBLIC_URL."
        if self.deployment.sign_in == "auto" and not is_loopback(re.sub(r":\d+$", "", host).strip("[]")):
            return "This server has no sign-in, so it answers only to localhost."
        return None

    async def _intercept(self, request: Request, route: str) -> Response | None:
        """Answer a request here, or return None to leave it to Streamlit. Any route not named here needs sign-in."""
        method = self.deployment.sign_in
        if not request.scope["path"].startswith(self.base):
            return PlainTextResponse(f"SpatialVS is at {self.deployment.public_url}/", 404)
        if route.startswith(OPEN_ROUTES) or (method == "oidc" and route in PROVIDER_ROUTES):
            return await self.front_end.asset(request, route)
        if method == "local" and route == "/sign-in":
            return await self._sign_in(request)
        is_page = request.method in ("GET", "HEAD") and PAGE_ROUTE.fullmatch(route)
        if is_page and method != "local":  # It is empty until `shell.open_page` has let the visitor in.
            return self.front_end.page(route)
        user = await run_in_threadpool(visitor, self.deployment, request.cookies)
        if user is None:
            return self._to_sign_in(request, route)
        if route.startswith(download_offers.ROUTE) and request.method == "GET":
            return await self.downloads.respond(route, user)
        return self.front_end.page(route) if is_page else None

    def _to_sign_in(self, request: Request, route: str) -> Response:
        if self.deployment.sign_in == "local" and _wants_page(request):
            wanted = f"{request.url.path}?{request.url.query}".removesuffix("?")
            return RedirectResponse(f"{self.base}/sign-in?{urlencode({'next': wanted})}", 303)
        if PAGE_ROUTE.fullmatch(page := route.removesuffix("/") or "/") and _wants_page(request):
            return RedirectResponse(self._own_page(f"{self.base}{page}?{request.url.query}"), 303)
        return PlainTextResponse(SIGNED_OUT, 401)

    async def _sign_in(self, request: Request) -> Response:
        if request.method != "POST":
            return _form()
        body = b""
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_FORM_BYTES:
                return _form("The user name or the password is too long.", status=413)
        fields = {name: values[0] for name, values in parse_qs(body.decode(errors="replace")).items()}
        name, address = fields.get("name", ""), request.client.host if request.client else "unknown"
        try:
            token = await run_in_threadpool(
                accounts.sign_in, self.deployment, name, fields.get("password", ""), address
            )
        except InputError as error:
            return _form(str(error), name, status=401)
        response = RedirectResponse(self._own_page(request.query_params.get("next", "")), 303)
        response.headers.append("set-cookie", self._cookie(SESSION_COOKIE, token))
        return response

    def _amend(self, request: Request, route: str, headers: MutableHeaders) -> None:
        """Add the security headers and cookies to a response."""
        headers.update(HEADERS)
        if route.startswith(("/media/", "/sign-in", download_offers.ROUTE)):
            headers["Cache-Control"] = "no-store"
        if self.deployment.demo and _wants_page(request) and GUEST_COOKIE not in request.cookies:
            headers.append("set-cookie", self._cookie(GUEST_COOKIE, secrets.token_urlsafe(32)))
        # Streamlit returns from the provider to the home page. Go to the link that was followed instead.
        if route == "/auth/login":
            page = re.sub(r"^https?://[^/]*", "", request.headers.get("referer", ""))
            headers.append("set-cookie", self._cookie(RETURN_COOKIE, quote(page, safe="")))
        elif route == "/oauth2callback" and "location" in headers:
            headers["location"] = self._own_page(unquote(request.cookies.get(RETURN_COOKIE, "")))
            # Nothing here uses the provider's tokens, and they would double the size of every request.
            headers.raw[:] = [
                (name, value)
                for name, value in headers.raw
                if not value.startswith(TOKENS_COOKIE_NAME.encode())
            ]
        if "https" in (self.public.scheme, request.url.scheme):
            for place, (name, value) in enumerate(headers.raw):
                if name == b"set-cookie" and b"; secure" not in value.lower():
                    headers.raw[place] = (name, value + b"; Secure")

    def _own_page(self, wanted: str) -> str:
        """`wanted` if it is a page of this dashboard, and otherwise the home page."""
        known = re.fullmatch(re.escape(self.base) + r"/[a-z]*(\?[\w=&%.,+-]*)?", wanted, re.ASCII)
        return wanted if known else f"{self.base}/"

    def _cookie(self, name: str, value: str) -> str:
        return f"{name}={value}; Path={self.base or '/'}; HttpOnly; SameSite=Lax"


def _wants_page(request: Request) -> bool:
    return request.method == "GET" and "text/html" in request.headers.get("accept", "")


def _form(problem: str = "", name: str = "", status: int = 200) -> Response:
    page = Template(Path(__file__).with_name("sign_in.html").read_text(encoding="utf-8"))
    logo = theme.LOGO.read_text(encoding="utf-8")
    return HTMLResponse(
        page.substitute(problem=html.escape(problem), name=html.escape(name), logo=logo), status
    )
