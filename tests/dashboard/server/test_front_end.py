"""The additions to Streamlit's front end still fit the version that is installed."""

import re

import pytest
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.testclient import TestClient

from spatialvs_core.dashboard.server import front_end
from spatialvs_core.dashboard.server.gate import Gate
from spatialvs_core.service import Deployment


@pytest.fixture
def client(tmp_path):
    """With nothing behind the gate, so whatever is left to Streamlit is not found."""
    deployment = Deployment(home=tmp_path, sign_in="none", public_url="http://intranet.example/spatialvs")
    app = Starlette(middleware=[Middleware(Gate, deployment=deployment)])
    return TestClient(app, deployment.public_url)


def test_the_page_names_every_script_that_it_is_meant_to_fetch_early(client):
    page = client.get("/results").text
    for element in {*front_end.EVERY_PAGE, *front_end.PREFETCHED, *front_end.ELEMENTS["/results"], "purify"}:
        assert f"static/js/{element}." in page
    assert "SourceSans" not in page
    assert "<title>SpatialVS</title>" in page


def test_scripts_are_compressed_for_browsers_that_can_take_it_and_kept_by_them(client):
    path = re.search(r'src="\.(/static/js/index[^"]+)"', client.get("/").text)[1]
    response, original = client.get(path), (front_end.STATIC / path.lstrip("/")).read_bytes()
    assert response.content == original
    assert int(response.headers["content-length"]) < len(original) / 2
    assert "immutable" in response.headers["cache-control"]
    assert client.get(path, headers={"accept-encoding": "identity"}).status_code == 404
