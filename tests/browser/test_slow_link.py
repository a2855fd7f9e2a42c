"""On a slow link or computer, what the browser sends is often out of date when it arrives."""

import pytest
from playwright.sync_api import expect

from tests.support import stored
from tests.support.forms import pick
from tests.support.results_page import drawn, open_tab
from tests.support.serving import Server, settle
from tests.support.slow_link import SlowLink


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    stored.copy_store(folder / "home")
    with Server(folder, "--no-worker") as server:
        yield server


def test_a_rerun_that_the_browser_misses_changes_no_setting(page, site):
    """As when a quick second click interrupts the rerun that first draws a widget."""
    link, study = SlowLink(page), site.store(stored.OWNER).studies.from_example("demo")
    page.goto(f"{site.url}/model?study={study.id}")
    stored.sign_in(page, "ana")
    drawn(page, "Regions")
    page.get_by_text("Advanced settings").click()
    open_tab(page, "Model")
    link.hold()
    pick(page, "Spatial correlation", "Powered exponential")
    link.wait_for_rerun()
    link.drop()
    pick(page, "Nugget", "Estimate it")
    expect(page.get_by_role("spinbutton", name="Power")).to_have_value("1.5")


@pytest.mark.parametrize(
    ("role", "name", "title"), [("button", "Look at its data", "Data"), ("link", "Runs", "Runs")]
)
def test_a_timer_of_the_page_that_was_left_does_not_blank_the_next(page, site, role, name, title):
    link = SlowLink(page)
    page.clock.install()
    page.goto(site.url)
    stored.sign_in(page, "ana")
    target = page.get_by_role(role, name=name).first
    target.wait_for()
    settle(page)
    link.hold()
    target.click()
    link.wait_for_rerun(meanwhile=lambda: page.clock.fast_forward(30_000))
    page.clock.fast_forward(30_000)
    page.wait_for_timeout(300)
    link.release()
    expect(page).to_have_title(f"{title} · SpatialVS")
    settle(page)
    expect(page.get_by_role("heading", name=title, level=1)).to_be_visible()
