"""Local accounts as a department runs them: behind nginx, with TLS, under a sub-path."""

import re

import pytest
from playwright.sync_api import expect

from spatialvs_core.dashboard.shell import PAGES
from spatialvs_core.examples import EXAMPLES
from spatialvs_core.service.people import audit
from tests.support import stored
from tests.support.proxy import nginx
from tests.support.serving import Server, fetch, free_port, settle, wait_until
from tests.support.stored import sign_in


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("site"), free_port()
    run = stored.copy_store(folder / "home")
    with (
        Server(folder, "--no-worker", public_url=f"https://127.0.0.1:{port}/spatialvs") as server,
        nginx(folder, port, server.port),
    ):
        server.run, server.public = run, server.deployment.public_url
        yield server
    assert server.outside_requests == []


@pytest.fixture
def visitor(new_page):
    return lambda: new_page(ignore_https_errors=True)


def test_on_a_fresh_server_every_link_leads_to_the_sign_in_form(site, visitor):
    page = visitor()
    for name in PAGES[::-1]:
        page.goto(f"{site.public}/{name}?run={site.run.id}&study={site.run.study_id}")
        expect(page.get_by_label("Password")).to_be_visible()
    assert fetch(f"{site.url}/media/any.zip").status == 401


def test_signing_in_follows_the_link_lasts_over_a_refresh_and_ends_on_signing_out(site, visitor):
    page, link = visitor(), f"{site.public}/results?run={site.run.id}"
    page.goto(link)
    sign_in(page, "ana", "a mistyped password")
    expect(page.get_by_role("alert")).to_have_text("The user name or the password is wrong.")
    sign_in(page, "ana")
    expect(page).to_have_url(re.compile(re.escape(link)))
    page.reload()
    expect(page.get_by_text(site.run.title).first).to_be_visible()

    (cookie,) = [cookie for cookie in page.context.cookies() if cookie["name"] == "spatialvs_session"]
    assert (cookie["httpOnly"], cookie["secure"], cookie["path"]) == (True, True, "/spatialvs")
    assert cookie["value"] not in (site.folder / "access.log").read_text()

    settle(page)
    page.get_by_role("button", name=re.compile(r"\bana\b")).click()
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_text("You are signed out")).to_be_visible()
    expect(page.get_by_text(site.run.title)).to_have_count(0)
    page.goto(link)
    expect(page.get_by_label("Password")).to_be_visible()
    actions = [action for _, user, action, _, _ in audit.entries(site.deployment.home) if user == "ana"]
    assert actions[-3:] == ["sign in failed", "sign in", "sign out"]


def test_a_run_is_private_until_it_is_shared(site, visitor):
    ana, ben = visitor(), visitor()
    ben.goto(f"{site.public}/results?run={site.run.id}")
    sign_in(ben, "ben")
    expect(ben.get_by_text("is not shared with you")).to_be_visible()

    ana.goto(f"{site.public}/runs")
    sign_in(ana, "ana")
    ana.get_by_role("button", name="Rename or share").click()
    ana.get_by_role("combobox", name=re.compile("Shared with")).click()
    ana.get_by_role("option", name="ben").click()
    ana.get_by_role("textbox", name="Name").click()
    ana.get_by_role("button", name="Save").click()
    expect(ana.get_by_text("shared with ben")).to_be_visible()

    ben.reload()
    expect(ben.get_by_text(site.run.title).first).to_be_visible()
    ben.get_by_role("link", name="Runs").click()
    expect(ben.get_by_text("shared by ana")).to_be_visible()
    expect(ben.get_by_role("button", name="Delete")).to_have_count(0)


def test_uploads_and_downloads_pass_through_the_proxy_each_for_its_own_user(site, visitor):
    page, store = visitor(), site.store(stored.OWNER)
    page.goto(f"{site.public}/data")
    sign_in(page, "ana")
    page.locator("input[type=file]").first.set_input_files(EXAMPLES["demo"].files["synthetic_tracts.zip"])
    wait_until(lambda: page.wait_for_timeout(100) or "study=" in page.url, "the upload")
    wait_until(lambda: len(store.studies.list()[0].files) == 1, "the upload")

    page.goto(f"{site.public}/results?run={site.run.id}")
    page.get_by_role("tab", name="Download").click()
    link = page.get_by_role("link", name="coefficients.csv")
    address = site.public.removesuffix("/spatialvs") + link.get_attribute("href")

    store.runs.share(site.run.id, [stored.COLLEAGUE])
    ben = visitor()
    ben.goto(f"{site.public}/results?run={site.run.id}&tab=Download")
    sign_in(ben, "ben")
    ben.get_by_role("link", name="coefficients.csv").wait_for()
    assert ben.request.get(address).status == 404
    store.runs.share(site.run.id, [])
    ben.get_by_role("link", name="coefficients.csv").click()
    expect(ben.get_by_role("alert").filter(has_text="not downloaded")).to_contain_text("not shared with you")
    ben.get_by_role("link", name="Runs").click()
    settle(ben)

    with page.expect_download() as download:
        link.click()
    assert download.value.suggested_filename == "coefficients.csv"
    assert "deer_per_km2" in download.value.path().read_text(encoding="utf-8")
    exports = [entry[1:] for entry in audit.entries(site.deployment.home) if entry[2] == "export"]
    assert exports == [("ana", "export", site.run.id, "coefficients.csv")]
