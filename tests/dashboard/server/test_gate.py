"""Who is let in, without a browser."""

import pytest
import streamlit as st
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.responses import PlainTextResponse
from starlette.routing import Route, WebSocketRoute
from starlette.testclient import TestClient
from starlette.websockets import WebSocketDisconnect
from streamlit.testing.v1 import AppTest

from spatialvs_core.dashboard import start
from spatialvs_core.dashboard.server.gate import Gate
from spatialvs_core.dashboard.shell import PAGES
from spatialvs_core.service import Deployment
from spatialvs_core.study import InputError
from tests.support import stored


@pytest.fixture
def run(tmp_path):
    return stored.copy_store(tmp_path / "home")


def client(deployment, url="http://localhost"):
    async def accept(socket):
        await socket.accept()
        await socket.close()

    routes = [WebSocketRoute("/stream", accept), Route("/{page:path}", lambda _: PlainTextResponse("page"))]
    app = Starlette(routes=routes, middleware=[Middleware(Gate, deployment=deployment)])
    return TestClient(app, url, follow_redirects=False)


@pytest.mark.parametrize("name", PAGES)
def test_each_page_run_directly_shows_nothing_without_sign_in(run, tmp_path, monkeypatch, name):
    monkeypatch.setenv("SPATIALVS_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(type(st.context), "cookies", {"spatialvs_session": "long expired"})
    page = AppTest.from_file(start.app_script().parent / "pages" / f"{name}.py", default_timeout=120)
    page.query_params.update(run=run.id, study=run.study_id)
    page.run()
    assert [
        element.type for element in page.main if element.type not in ("main", "flex_container", "html")
    ] == ["title"]
    assert page.title[0].value == "You are signed out"


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "intranet.example"])
def test_only_loopback_is_served_unless_sign_in_is_set_up_or_waived(tmp_path, run, host):
    bare = Deployment(home=tmp_path / "bare", demo=True)
    with pytest.raises(InputError, match="without sign-in"):
        start.settle_sign_in(bare, host)
    assert start.settle_sign_in(bare, "127.0.0.1").sign_in == "auto"
    assert start.settle_sign_in(bare.model_copy(update={"sign_in": "none"}), host).sign_in == "none"
    assert start.settle_sign_in(Deployment(home=tmp_path / "home"), host).sign_in == "local"


def test_loopback_behind_a_proxy_needs_sign_in_too(tmp_path):
    with pytest.raises(InputError, match="without sign-in"):
        start.settle_sign_in(Deployment(home=tmp_path, public_url="https://intranet.example/x"), "127.0.0.1")
    assert client(Deployment(home=tmp_path), "http://intranet.example").get("/").status_code == 403
    assert client(Deployment(home=tmp_path), "http://localhost:8501").get("/").status_code == 200


def test_a_page_of_another_site_gets_no_connection(tmp_path):
    visitor = client(Deployment(home=tmp_path))
    with visitor.websocket_connect("ws://localhost/stream", headers={"origin": "http://localhost"}):
        pass
    with (
        pytest.raises(WebSocketDisconnect),
        visitor.websocket_connect("ws://localhost/stream", headers={"origin": "http://other.example"}),
    ):
        pass


@pytest.mark.parametrize(
    ("wanted", "given"),
    [("/results?run=1", "/results?run=1"), ("//other.example", "/"), ("https://other.example/", "/")],
)
def test_signing_in_leads_only_to_the_dashboards_own_pages(run, tmp_path, wanted, given):
    response = client(Deployment(home=tmp_path / "home", sign_in="local")).post(
        "/sign-in", params={"next": wanted}, data={"name": "ana", "password": stored.PASSWORD}
    )
    assert response.headers["location"] == given


def test_the_form_shows_a_mistyped_name_as_text(run, tmp_path):
    visitor = client(Deployment(home=tmp_path / "home", sign_in="local"))
    assert 'value="&quot;&gt;&lt;b&gt;$name"' in visitor.post("/sign-in", data={"name": '"><b>$name'}).text
    assert visitor.post("/sign-in", data={"name": "x" * 10_000}).status_code == 413
