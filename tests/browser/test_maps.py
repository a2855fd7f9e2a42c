"""The map over time: its slider, insets, keyboard and accessibility, on the synthetic demo with years."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from spatialvs_core.examples import EXAMPLES
from spatialvs_core.results import open_results, style
from spatialvs_core.results.privacy.release import release
from tests.support.results_page import drawn, offer, open_tab, record_frames, submit
from tests.support.serving import settle

WCAG = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"]}


@pytest.fixture(scope="module")
def run(server):
    example = EXAMPLES["years"]
    settings = example.settings.but(model=example.settings.model.model_copy(update={"bootstrap": 0}))
    return server.finished(submit(server, settings, example.files))


def test_the_slider_and_the_keyboard_show_an_areas_own_figures(page, server, run):
    shown = release(open_results(run.results_folder))
    years, frames = shown.time.labels, record_frames(page)
    page.goto(f"{server.url}/results?run={run.id}")
    open_tab(page, "Maps")
    offer(page, "Map", "Relative risk by year").click()
    legend = drawn(page, years[-1]).locator(".legend").inner_text()
    settle(page)

    before = len(frames)
    page.get_by_role("slider", name="Period").press("Home")
    page.keyboard.press("ArrowRight")
    map_ = drawn(page, years[1])
    assert map_.locator(".legend").inner_text() == legend
    assert len(frames) == before

    map_.get_by_role("application").press("ArrowRight")
    first = map_.locator(".tip b").inner_text()
    page.keyboard.press("ArrowRight")
    expect(map_.locator(".tip b")).not_to_have_text(first)
    name = map_.locator(".tip b").inner_text()
    row = shown.periods.set_index(["area", "time"]).loc[shown.shapes.names.index(name), 1]
    expect(map_.locator(".spoken")).to_contain_text(f"{years[1]} {style.ratio(row['relative_risk'])}")

    page.keyboard.press("Enter")
    expect(page.locator(".vs-figures h4")).to_contain_text(name)
    expect(page.locator(".st-key-chart-area .chart > svg")).to_contain_text(years[0])
    settle(page)
    map_ = drawn(page, years[1])
    expect(map_.get_by_role("application")).to_be_focused()
    assert Axe().run(page, context=".st-key-map", options=WCAG).response["violations"] == []

    scale = map_.locator(".main .scale")
    whole = scale.inner_text()
    map_.locator(".caption").first.click()
    expect(scale).not_to_have_text(whole)
    map_.get_by_role("button", name="Back to the whole view").click()
    expect(scale).to_have_text(whole)
