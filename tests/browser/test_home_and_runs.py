import re

from playwright.sync_api import expect

from tests.support import stored
from tests.support.serving import settle

MARKUP = "**b** <hr> [a](/b) ![](//x.invalid/y) :red[r] :smile: :material/home: $1$ www.x.invalid a@x.invalid -> `c`"


def test_one_click_fits_the_demo_and_the_run_survives_a_refresh_a_cancel_and_a_restart(server, page):
    page.goto(f"{server.url}/runs")
    page.get_by_role("button", name="Start with the demo").click()
    expect(page.get_by_text("Tokyo mortality").first).to_be_visible()
    page.get_by_role("button", name="Run the demo").click()
    expect(page.get_by_role("button", name="Cancel run")).to_be_visible()
    (run,) = server.store().runs.list()
    expect(page).to_have_url(re.compile(f"/results.*run={run.id}"))

    page.reload()
    expect(page.get_by_text(re.compile(r"Bootstrap.*% · about .* left"))).to_be_visible()
    expect(page.get_by_text("Forest edge").first).to_be_visible()
    page.get_by_role("button", name="Cancel run").click()
    expect(page.get_by_text("This run was cancelled.")).to_be_visible()

    page.get_by_role("link", name="Runs").click()
    expect(page.get_by_role("heading", name="Runs")).to_be_visible()
    settle(page)
    page.get_by_role("button", name="Resume").click()
    expect(page.get_by_role("button", name="Cancel run")).to_be_visible()
    server.stop()
    server.start()
    assert server.finished(run).status == "done"
    page.goto(f"{server.url}/runs")
    expect(page.get_by_text("Done", exact=True)).to_be_visible()
    assert "Traceback" not in server.log


def test_a_name_stays_text_and_a_damaged_run_can_be_deleted(server, page):
    store = server.store()
    run = server.finished(stored.small_demo(store, 0, 100))
    (run.results_folder / "results.json").write_text("{")
    page.goto(f"{server.url}/results?run={run.id}")
    expect(page.get_by_role("alert").filter(has_text="damaged")).to_be_visible()

    page.get_by_role("link", name="Runs").click()
    row = page.locator(f".st-key-row-{run.id}")
    row.get_by_role("button", name="Rename").click()
    page.get_by_role("textbox", name="Name").fill(MARKUP)
    page.get_by_role("button", name="Save").click()
    title = row.locator("strong").first
    expect(title).to_contain_text("**b**")
    assert title.inner_text().replace("\u2060", "") == MARKUP
    assert title.locator("*").count() == 0

    page.goto(f"{server.url}/runs")
    page.get_by_role("tab", name="Studies").click()
    page.locator(f".st-key-row-{run.study_id}").get_by_role("button", name="Delete").click()
    expect(page.get_by_text("the 1 run that anyone made from it").locator("visible=true")).to_be_visible()
    page.get_by_role("button", name="Delete this study").click()
    expect(page.locator(f".st-key-row-{run.study_id}")).to_have_count(0)
    assert not run.folder.exists()
    page.goto(f"{server.url}/results?run={run.id}")
    expect(page.get_by_text("This run does not exist")).to_be_visible()


def test_demo_mode_takes_no_uploads_and_keeps_visitors_apart(start_server, new_page):
    server = start_server("--demo", "--no-worker")
    first, second = new_page(), new_page()
    first.goto(server.url)
    expect(first.get_by_text("takes no uploads. The examples")).to_be_visible()
    first.get_by_role("button", name="Run this example").click()
    expect(first.get_by_text("number 1 in the queue")).to_be_visible()
    expect(first.get_by_text("No worker is answering")).to_be_visible()
    second.goto(first.url)
    expect(second.get_by_text("does not exist, or is not shared")).to_be_visible()

    first.get_by_role("link", name="Data", exact=True).click()
    expect(first.get_by_role("heading", name="Data", exact=True)).to_be_visible()
    settle(first)
    expect(first.locator("input[type=file]")).to_have_count(0)
