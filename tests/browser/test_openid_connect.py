import re

import oidc_provider_mock
import pytest
from playwright.sync_api import expect

from spatialvs_core.service import User
from spatialvs_core.service.people import audit
from tests.support import stored
from tests.support.serving import Server, fetch, free_port, settle

EMAILS = {"ana": "ana@health.example", "ben": "ben@health.example", "cy": "cy@elsewhere.example"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    port, provider_port = free_port(), free_port()
    issuer = f"http://127.0.0.1:{provider_port}"
    server = Server(
        tmp_path_factory.mktemp("site"),
        "--no-worker",
        port=port,
        public_url=f"http://127.0.0.1:{port}",
        oidc_issuer=issuer,
        oidc_client_id="spatialvs",
        oidc_client_secret="for the mock provider",
        oidc_allow="@health.example",
    )
    server.run = stored.small_demo(server.store(User("oidc:ana", EMAILS["ana"])), 0, 100)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # The mock provider has no TLS.
        with oidc_provider_mock.run_server_in_thread(provider_port), server:
            for subject, email in EMAILS.items():
                claims = f'{{"email": "{email}"}}'
                assert (
                    fetch(
                        f"{issuer}/users/{subject}", "PUT", claims, **{"Content-Type": "application/json"}
                    ).status
                    < 300
                )
            yield server
    assert server.outside_requests == []


def sign_in(page, subject):
    # The mock provider's own page links to a style sheet on the internet.
    page.route(
        "**/*.css", lambda route: route.fallback() if "127.0.0.1" in route.request.url else route.abort()
    )
    page.get_by_role("button", name="Sign in").click()
    page.locator("input[name=sub]").first.fill(subject)
    page.keyboard.press("Enter")


def test_a_link_on_a_fresh_server_shows_nothing_until_its_owner_signs_in(site, page):
    link = f"{site.url}/results?run={site.run.id}"
    page.goto(link)
    expect(page.get_by_role("button", name="Sign in")).to_be_visible()
    settle(page)
    assert site.run.title not in page.content()

    sign_in(page, "ana")
    expect(page.get_by_text(site.run.title).first).to_be_visible()
    assert page.url.startswith(link)
    page.reload()
    page.get_by_role("button", name=re.compile("ana@")).click()
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("button", name="Sign in")).to_be_visible()
    page.reload()
    expect(page.get_by_role("button", name="Sign in")).to_be_visible()
    actions = [entry[1:3] for entry in audit.entries(site.deployment.home) if entry[2].startswith("sign")]
    assert actions == [(EMAILS["ana"], "sign in"), (EMAILS["ana"], "sign out")]


@pytest.mark.parametrize(
    ("subject", "message"), [("ben", "is not shared with you"), ("cy", "may not use this server")]
)
def test_others_whom_the_provider_knows_do_not_see_the_run(site, page, subject, message):
    page.goto(f"{site.url}/results?run={site.run.id}")
    sign_in(page, subject)
    expect(page.get_by_text(message)).to_be_visible()
    assert site.run.title not in page.content()
