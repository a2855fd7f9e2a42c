"""Streamlit's front end as SpatialVS serves it."""

from functools import cache
from pathlib import Path

from starlette.responses import HTMLResponse, Response
from streamlit.file_util import get_static_dir

HERE = Path(__file__).parent


def index_response() -> Response:
    return HTMLResponse(_index_page(), headers={"Cache-Control": "no-cache"})


@cache
def _index_page() -> str:
    """The page at every address, with our additions."""
    page = Path(get_static_dir(), "index.html").read_text(encoding="utf-8")
    style, script = ((HERE / f"downloads.{kind}").read_text(encoding="utf-8") for kind in ("css", "js"))
    added = f'<style>{style}</style><script type="module">{script}</script>'
    return page.replace("<title>Streamlit<", "<title>SpatialVS<").replace("</head>", f"{added}</head>")
