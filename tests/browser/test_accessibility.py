"""Every page and the report meet WCAG 2.1 AA, as far as axe can tell. No rule and no element is excluded."""

import pytest
from playwright.sync_api import expect

from spatialvs_core.examples import EXAMPLES
from spatialvs_core.results import open_results
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render.report import report_html
from tests.support import stored
from tests.support.accessibility import violations
from tests.support.forms import upload
from tests.support.results_page import drawn, open_run, open_tab, submit
from tests.support.serving import settle
from tests.support.small_study import Folder, changed


@pytest.fixture(scope="module")
def runs(server):
    """The demo with replicates, clusters and protection, and the demo over time."""
    demo, years = EXAMPLES["demo"], EXAMPLES["years"]
    scanned = demo.settings.but(
        clusters=True, suppress_below=5, model=demo.settings.model.model_copy(update={"bootstrap": 20})
    )
    over_time = years.settings.but(model=years.settings.model.model_copy(update={"bootstrap": 0}))
    started = submit(server, scanned, demo.files), submit(server, over_time, years.files)
    return [server.finished(run) for run in started]


@pytest.fixture
def check(page):
    """Gathers what is wrong in each state, so that one run lists it all."""
    found = {}

    def check_state(name, app=True):
        if app:
            settle(page)
            expect(page.get_by_text("Something went wrong")).to_have_count(0)
        found[name] = violations(page)

    yield check_state
    assert not any(found.values()), "\n".join(f"{name}: {line}" for name in found for line in found[name])


def each_tab(page, check, name, within=None):
    tabs = (within or page).get_by_role("tablist").first.get_by_role("tab")
    for title in tabs.all_inner_texts():
        tabs.filter(has_text=title).click()
        check(f"{name}, {title}")


def unfold(page):
    settle(page)
    page.locator("details:not([open]) > summary").evaluate_all("all => all.forEach(one => one.click())")


def test_axe_can_fail(page):
    page.set_content(
        '<html lang="en"><title>t</title><p style="color: #999">Faint</p><img src="data:,"></html>'
    )
    assert {line.split(":")[0] for line in violations(page)} == {"color-contrast", "image-alt"}


def test_the_pages_before_a_run(page, server, check, tmp_path):
    for route in ("", "model", "data"):
        page.goto(f"{server.url}/{route}")
        check(f"/{route}")
    Folder(tmp_path).write("t.csv", changed("cases", {0: "<5"}, changed("GEOID", {6: "01003099900"})))
    upload(page, tmp_path / "areas.geojson", tmp_path / "t.csv")
    page.get_by_text("They are other places, so leave those rows out").click()
    page.get_by_role("button", name="Use this answer").click()
    page.get_by_text("Use the middle of the stated range").first.click()
    check("a question")
    page.get_by_role("button", name="Use this answer").click()
    drawn(page, "Incidence")
    unfold(page)
    each_tab(page, check, "Data")
    page.locator(".st-key-options-1 button").first.click()
    check("a file's options")

    page.goto(f"{server.url}/model?study={server.store().studies.from_example('demo').id}")
    drawn(page, "Regions")
    unfold(page)
    each_tab(page, check, "Model", page.locator(".st-key-advanced"))
    page.goto(f"{server.url}/simulate?{page.url.partition('?')[2]}")
    settle(page)
    each_tab(page, check, "Simulate")


def test_the_pages_after_a_run_and_the_report(page, server, check, runs):
    open_run(page, server, runs[0])
    each_tab(page, check, "Results")
    page.goto(f"{server.url}/results?run={runs[1].id}")
    settle(page)
    check("Results over time")
    open_tab(page, "Maps")
    check("Maps over time")
    page.goto(f"{server.url}/compare?runs={runs[0].id}&runs={runs[1].id}")
    check("Compare")
    page.goto(f"{server.url}/runs")
    settle(page)
    each_tab(page, check, "Runs")
    page.goto("about:blank")
    for run in runs:
        page.set_content(report_html(release(open_results(run.results_folder))))
        check(f"The report of {run.title}", app=False)


def test_the_sign_in_page(page, start_server, check, tmp_path):
    stored.copy_store(tmp_path / "home")
    page.goto(start_server("--no-worker", home=tmp_path / "home").url)
    page.get_by_label("User name").wait_for()
    check("Sign in", app=False)
