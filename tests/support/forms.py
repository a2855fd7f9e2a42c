"""Steps on the Data and Model pages."""

from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

from tests.support.results_page import offer
from tests.support.serving import settle


def upload(page, *paths):
    page.locator("input[type=file]").first.set_input_files(paths)


def press(page, label):
    settle(page)
    page.get_by_role("button", name=label).locator("visible=true").first.click()


def pick(page, label, option):
    settle(page)
    offer(page, label, option).click()
    # A list of choices grows while it has the focus, which would move the target of the next click.
    page.evaluate("document.activeElement.blur()")


def type_in(page, label, text):
    settle(page)
    box = page.locator(f'input[aria-label="{label}"]')
    box.fill(text)
    box.press("Enter")


def figure(page, label):
    """One of the figures above the Data page's map."""
    metric = page.get_by_test_id("stMetric").filter(has=page.get_by_text(label, exact=True))
    return metric.get_by_test_id("stMetricValue")


def in_url(page, name):
    return parse_qs(urlsplit(page.url).query)[name][0]


def start_run(page, server):
    """Start the run from the Model page, and return it once the Results page shows it as done."""
    press(page, "Start the run")
    page.wait_for_url("**/results?*")
    run = server.finished(server.store().runs.get(in_url(page, "run")))
    assert run.status == "done", run.message
    expect(page.get_by_role("progressbar")).to_have_count(0)
    return run
