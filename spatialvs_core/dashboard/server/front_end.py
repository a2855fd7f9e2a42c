"""Streamlit's front end, served so that a browser with an empty cache shows its first page sooner."""

import gzip
import json
import re
from functools import cache
from pathlib import Path

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from streamlit.file_util import get_static_dir

HERE = Path(__file__).parent
STATIC = Path(get_static_dir())
SCRIPTS = STATIC / "static" / "js"
TEXT_TYPES = {".js": "text/javascript", ".css": "text/css"}
FOR_EVER = "public, immutable, max-age=31536000"  # A file's name has its checksum.

# Streamlit fetches an element's script only when the page first has one, a round trip after another.
EVERY_PAGE = ("Html", "PageLink", "Button")
ELEMENTS = {"/results": ("BidiComponent", "ButtonGroup", "LinkButton"), "/compare": ("BidiComponent",)}
PREFETCHED = ("BidiComponent", "ButtonGroup", "Checkbox", "LinkButton", "Progress", "Selectbox")
_IMPORT = re.compile(r'(?:from|import)"\./([^"]+\.js)"')
_UNUSED_FONT = re.compile(r'<link\s+rel="preload"\s+href="[^"]*SourceSans[^>]*>')


class FrontEnd:
    """The page at every address, and the scripts that it loads."""

    def __init__(self, base: str) -> None:
        self._base = base
        self._texts = {
            f"/{path.relative_to(STATIC).as_posix()}": path
            for path in (STATIC / "static").glob("*/*")
            if path.suffix in TEXT_TYPES
        }
        self._packed: dict[str, bytes] = {}

    def page(self, route: str) -> Response:
        """Streamlit's index.html, told to fetch early the scripts that this route will need."""
        page = _index(self._base, EVERY_PAGE + ELEMENTS.get(route, ()))
        return HTMLResponse(page, headers={"Cache-Control": "no-cache"})

    async def asset(self, request: Request, route: str) -> Response | None:
        """A script or a style sheet, compressed once and kept. None leaves the request to Streamlit."""
        path = self._texts.get(route)
        if not path or request.method != "GET" or "gzip" not in request.headers.get("accept-encoding", ""):
            return None
        if route not in self._packed:
            self._packed[route] = await run_in_threadpool(lambda: gzip.compress(path.read_bytes(), 5))
        headers = {"Content-Encoding": "gzip", "Vary": "Accept-Encoding", "Cache-Control": FOR_EVER}
        return Response(self._packed[route], media_type=TEXT_TYPES[path.suffix], headers=headers)


@cache
def _index(base: str, elements: tuple[str, ...]) -> str:
    page = (STATIC / "index.html").read_text(encoding="utf-8")
    style, downloads, later = (
        (HERE / name).read_text(encoding="utf-8") for name in ("downloads.css", "downloads.js", "later.js")
    )
    addresses = [f"{base}/static/js/{name}" for name in _files(PREFETCHED)]
    added = [
        # Otherwise the front end looks for the server below the page's own address first.
        f"<script>window.__streamlit = {{BACKEND_BASE_URL: location.origin + {json.dumps(base)}}}</script>",
        f'<style>{style}</style><script type="module">{downloads}</script>',
        f'<script type="module">const LATER = {json.dumps(addresses)};{later}</script>',
        *(
            f'<link rel="modulepreload" crossorigin href="./static/js/{name}">'
            for name in _scripts(elements)
            if name not in page
        ),
    ]
    page = _UNUSED_FONT.sub("", page).replace("<title>Streamlit<", "<title>SpatialVS<")
    return page.replace("</head>", "\n".join(added) + "</head>")


def _files(elements: tuple[str, ...]) -> list[str]:
    return [path.name for element in elements for path in SCRIPTS.glob(f"{element}.*.js")]


def _scripts(elements: tuple[str, ...]) -> list[str]:
    """The files of these elements, and all that they import."""
    names = _files(elements)
    for name in names:  # It grows as it is read.
        imported = _IMPORT.findall((SCRIPTS / name).read_text(encoding="utf-8"))
        names += [other for other in dict.fromkeys(imported) if other not in names]
    return names
