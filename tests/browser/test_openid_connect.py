"""OpenID Connect as an organisation runs it: behind nginx, under a sub-path, with large tokens."""

import json
import random
import re
import uuid

import oidc_provider_mock
import pytest
from playwright.sync_api import expect

from spatialvs_core.service import User
from spatialvs_core.service.people import audit
from tests.support import stored
from tests.support.proxy import nginx
from tests.support.serving import OUTSIDE, Server, fetch, free_port, settle

MANY_GROUPS = [str(uuid.UUID(bytes=random.Random(seed).randbytes(16))) for seed in range(300)]
PEOPLE = {
    "ana": {"email": "ana@health.example", "groups": MANY_GROUPS},
    "ben": {"name": "ben", "groups": ["Payroll", "Epidemiology unit"]},
    "cy": {"name": "cy", "groups": ["Payroll"]},
}
CLOSED_ROUTES = [
    ("GET", "/media/any.zip"),
    ("GET", "/_stcore/metrics"),
    ("PUT", "/_stcore/upload_file/session/file"),
    ("GET", "/download/any/file.csv"),
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder, port, provider_port = tmp_path_factory.mktemp("site"), free_port(), free_port()
    issuer = f"http://127.0.0.1:{provider_port}"
    server = Server(
        folder,
        "--no-worker",
        public_url=f"https://127.0.0.1:{port}/spatialvs",
        oidc_issuer=issuer,
        oidc_client_id="spatialvs",
        oidc_client_secret="for the mock provider",
        oidc_allow="@health.example",
        oidc_groups="Epidemiology unit",
    )
    server.public, server.run = server.deployment.public_url, stored.copy_store(folder / "home")
    stored.hand_over(server.deployment, User("oidc:ana", PEOPLE["ana"]["email"]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # The mock provider has no TLS.
        with oidc_provider_mock.run_server_in_thread(provider_port), server, nginx(folder, port, server.port):
            for subject, claims in PEOPLE.items():
                kind = {"Content-Type": "application/json"}
                assert fetch(f"{issuer}/users/{subject}", "PUT", json.dumps(claims), **kind).status < 300
            yield server
    assert server.outside_requests == []
    assert "Warning" not in server.log


@pytest.fixture
def page(new_page):
    return new_page(ignore_https_errors=True)


def sign_in(page, subject):
    def excuse(route):
        """The mock provider's own page links to a style sheet on the internet."""
        page.outside_requests.remove(route.request.url)
        route.abort()

    page.route(lambda url: OUTSIDE.match(url) and url.endswith(".css"), excuse)
    page.get_by_role("button", name="Sign in").click()
    page.locator("input[name=sub]").first.fill(subject)
    page.keyboard.press("Enter")


def statuses(site, page):
    return {page.request.fetch(site.public + route, method=method).status for method, route in CLOSED_ROUTES}


def test_a_link_on_a_fresh_server_shows_nothing_until_its_owner_signs_in(site, page):
    link = f"{site.public}/results?run={site.run.id}"
    page.goto(link)
    expect(page.get_by_role("button", name="Sign in")).to_be_visible()
    settle(page)
    assert site.run.title not in page.content()
    assert statuses(site, page) == {401}

    sign_in(page, "ana")
    expect(page.get_by_text(site.run.title).first).to_be_visible()
    assert page.url.startswith(link)
    cookies = {cookie["name"]: cookie["value"] for cookie in page.context.cookies(site.public + "/")}
    assert sum(map(len, cookies.values())) > 8192, "more than the default buffers of nginx and of websockets"
    assert not any("tokens" in name for name in cookies)
    assert 401 not in statuses(site, page)

    page.reload()
    page.get_by_role("tab", name="Download").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="coefficients.csv").click()
    assert "deer_per_km2" in download.value.path().read_text(encoding="utf-8")

    page.get_by_role("button", name=re.compile("ana@")).click()
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("button", name="Sign in")).to_be_visible()
    page.reload()
    expect(page.get_by_role("button", name="Sign in")).to_be_visible()
    assert statuses(site, page) == {401}
    actions = [
        entry[2] for entry in audit.entries(site.deployment.home) if entry[1] == PEOPLE["ana"]["email"]
    ]
    assert actions == ["sign in", "export", "sign out"]


def test_a_member_of_an_allowed_group_comes_in_with_no_address_and_sees_only_their_own(site, page):
    page.goto(f"{site.public}/results?run={site.run.id}")
    sign_in(page, "ben")
    expect(page.get_by_text("is not shared with you")).to_be_visible()
    assert site.run.title not in page.content()


def test_someone_on_neither_list_is_refused_and_the_log_says_why(site, page):
    page.goto(f"{site.public}/results?run={site.run.id}")
    sign_in(page, "cy")
    expect(page.get_by_text("may not use this server")).to_be_visible()
    assert site.run.title not in page.content()
    assert statuses(site, page) == {401}
    (line,) = [line for line in site.log.splitlines() if "Refused the sign-in of 'cy'" in line]
    assert "no address in the claim 'email'" in line
    assert "Nothing in the claim 'groups'" in line
    assert "SPATIALVS_OIDC_REQUIRE_VERIFIED_EMAIL" in site.log
