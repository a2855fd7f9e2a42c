"""Alerts and forecasts in the dashboard, from the weekly demo and from Berlin's own files."""

import pandas as pd
from playwright.sync_api import expect

from spatialvs_core.examples import DEMO_FOLDER
from spatialvs_core.settings import QUESTIONS
from tests.browser.test_places import downloaded, to_model
from tests.support.accessibility import violations
from tests.support.forms import in_url, pick, press, start_run, type_in
from tests.support.printing import JARGON, printed_pages
from tests.support.results_page import drawn, open_tab


def test_the_weekly_demo_from_its_alert_to_the_next_week(page, server, tmp_path):
    page.goto(server.url)
    press(page, "Run it by week")
    first = page.locator(".vs-topic").first
    expect(first).to_contain_text("1 of 22 areas is clearly above what was predicted: Hazel County")
    expect(page.locator(".st-key-chart-seasons-1 svg").first).to_be_visible()
    run = server.finished(server.store().runs.get(in_url(page, "run")))

    open_tab(page, "Alerts")
    drawn(page, "Alerts")
    expect(page.locator(".vs-table tr.chosen")).to_contain_text(["Hazel County"])
    assert not violations(page)

    open_tab(page, "Forecast")
    drawn(page, "2024-12-09")
    expect(page.get_by_text("Repeating the latest count").first).to_be_visible()
    pick(page, "Place", "Hazel County")
    expect(page.locator(".st-key-chart-forecast")).to_contain_text("Hazel County: cases each week")
    assert not violations(page)

    open_tab(page, "Places")
    page.get_by_label("Find a place").fill("Hazel")
    page.locator(".list tbody").get_by_role("button", name="Hazel County").click()
    expect(page.locator(".profile .outlook")).to_contain_text("Alert: in the week of 2024-12-02")
    expect(page.locator(".profile polygon.range")).to_have_count(2)
    assert printed_pages(page) == {"A4": 1, "Letter": 1}

    open_tab(page, "Download")
    brief = downloaded(page, "brief.html", tmp_path)
    page.locator("summary", has_text="Add the latest period").click()
    page.get_by_test_id("stExpander").locator("input[type=file]").last.set_input_files(
        DEMO_FOLDER / "synthetic_next_week.csv"
    )
    press(page, "Add and run again")
    page.wait_for_url(lambda url: "run=" in url and run.id not in url)
    server.finished(server.store().runs.get(in_url(page, "run")))
    open_tab(page, "Alerts")
    expect(first).to_contain_text("In the week of 2024-12-09")
    expect(first).to_contain_text("Hazel County")

    page.goto(brief.as_uri())
    assert printed_pages(page) == {"A4": 1, "Letter": 1} and not JARGON.findall(page.inner_text("body"))


def test_from_berlins_files_to_a_printed_forecast(page, server, shared_data, tmp_path):
    to_model(page, server, *(shared_data / "weeks" / f"berlin_rotavirus.{it}" for it in ("gpkg", "csv")))
    page.get_by_text(QUESTIONS["next"], exact=True).click()
    expect(page.get_by_placeholder("52 weeks")).to_be_visible()
    type_in(page, "Past periods to test it on", "400")
    expect(page.get_by_text("Test at most 352")).to_be_visible()
    type_in(page, "Past periods to test it on", "10")
    type_in(page, "Periods to forecast", "2")
    settings = start_run(page, server).settings
    assert (settings.forecast, settings.backtest, settings.data.over_time) == (2, 10, True)
    expect(page.locator(".vs-topic").first).to_contain_text("In the week of 2018-01-01, expect about")

    open_tab(page, "Download")
    assert len(pd.read_csv(downloaded(page, "forecast.csv", tmp_path))) == 2 * 12
    page.goto(downloaded(page, "brief.html", tmp_path).as_uri())
    expect(page.locator("figure")).to_contain_text("and the forecast")
    assert printed_pages(page) == {"A4": 1, "Letter": 1} and not JARGON.findall(page.inner_text("body"))
