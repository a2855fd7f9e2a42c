"""From a question to places, their profiles and a printed brief, in the dashboard."""

import re

import pandas as pd
from PIL import Image
from playwright.sync_api import expect

from spatialvs_core.settings import QUESTIONS
from tests.support.forms import figure, press, start_run, type_in, upload
from tests.support.printing import JARGON, printed_pages
from tests.support.results_page import drawn, open_tab
from tests.support.serving import settle


def ask(page, server, question):
    """Choose a question on the Model page, run it, and return the run."""
    page.get_by_text(QUESTIONS[question], exact=True).click()
    run = start_run(page, server)
    page.locator(".st-key-answer-map .map[data-drawn]").wait_for()
    expect(page.locator(".vs-topic h3").first).to_have_text(QUESTIONS[question])
    return run


def to_model(page, server, *files, cases=None):
    page.goto(f"{server.url}/data")
    upload(page, *files)
    if cases:
        page.get_by_role("radiogroup").get_by_text(cases, exact=True).click()
        press(page, "Use this answer")
    expect(figure(page, "Cases")).to_be_visible()
    press(page, "Next: choose the model")
    drawn(page, "Regions")


def downloaded(page, name, folder):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).click()
    started.value.save_as(folder / name)
    return folder / name


def test_from_virginias_files_to_a_printed_brief(page, server, shared_data, tmp_path):
    folder = shared_data / "virginia"
    to_model(page, server, folder / "gz_2010_51_140_00_500k.zip", folder / "lyme.csv")
    page.get_by_text("By a column").click()
    assert ask(page, server, "places").settings.model.bootstrap == 0
    expect(page.locator(".vs-topic").first).to_contain_text("The most extra cases are in Loudoun")
    on_screen = page.get_by_test_id("stMain").evaluate(
        """main => [...main.querySelectorAll("h1, h2, h3, p, li, th, td, .legend")]
            .filter(node => node.checkVisibility() && node.getBoundingClientRect().top < innerHeight)
            .map(node => node.innerText).join(" ")"""
    )
    assert len(on_screen) > 800 and not JARGON.findall(on_screen)

    open_tab(page, "Places")
    page.get_by_role("button", name="Put a place together").click()
    for county in ("Loudoun", "Clarke"):
        page.get_by_label("Find a place").fill(f"{county} County")
        page.locator(".list tbody").get_by_role("button", name=f"{county} County", exact=True).click()
    page.get_by_label("Name of the place").fill("The north")
    page.get_by_role("button", name="Save the place").click()
    expect(page.locator(".profile h2")).to_have_text("The north")
    settle(page)
    page.reload()
    expect(page.locator(".profile h2")).to_have_text("The north")
    assert printed_pages(page) == {"A4": 1, "Letter": 1}

    open_tab(page, "Download")
    page.get_by_text("Title, department and logo").click()
    type_in(page, "Title", "Lyme disease")
    type_in(page, "Department", "Office of Epidemiology")
    Image.new("RGB", (90, 30), "teal").save(tmp_path / "logo.png")
    upload(page, tmp_path / "logo.png")
    expect(page.get_by_alt_text("The logo")).to_be_visible()
    settle(page)
    places = pd.read_csv(downloaded(page, "places.csv", tmp_path), dtype={"id": str})
    cases = places.set_index("id")["cases"]
    assert cases["The north"] == cases["51107"] + cases["51043"]
    assert downloaded(page, "atlas.html", tmp_path).stat().st_size < 5_000_000
    page.goto(downloaded(page, "brief.html", tmp_path).as_uri())
    expect(page.locator("header")).to_contain_text("Office of Epidemiology")
    expect(page.get_by_role("heading", level=1)).to_have_text("Lyme disease")
    assert page.locator("header img").evaluate("picture => picture.naturalWidth") == 90
    assert printed_pages(page) == {"A4": 1, "Letter": 1}


def test_a_question_sets_its_options_and_takes_them_back(page, server):
    studies = server.store().studies
    study = studies.from_example("years")
    page.goto(f"{server.url}/model?study={study.id}")
    for question in ("clusters", "trend", "places"):
        settle(page)
        page.get_by_text(QUESTIONS[question], exact=True).click()
        settle(page)
        settings = studies.get(study.id).settings
        assert (settings.clusters, bool(settings.data.over_time)) == (
            question == "clusters",
            question == "trend",
        )
    expect(page.get_by_text("No split")).to_be_visible()
    expect(page.get_by_role("combobox", name="Method")).to_be_visible()
    ask(page, server, "trend")


def test_pennsylvanias_counties_by_age_race_and_sex(page, server, shared_data):
    folder = shared_data / "studies"
    to_model(page, server, folder / "pennLC_counties.gpkg", folder / "pennLC_strata.csv", cases="cases")
    ask(page, server, "places")
    expect(page.locator(".vs-topic").first).to_contain_text(
        re.compile("extra cases are in philadelphia", re.I)
    )
    assert page.locator(".st-key-answer-map .legend").inner_text().count("Not clearly") == 1


def test_new_yorks_waste_sites_give_bands(page, server, shared_data):
    to_model(page, server, *sorted((shared_data / "studies/ny8").iterdir()))
    page.get_by_text("Is it higher near a source?").click()
    page.locator(".st-key-near input[type=file]").set_input_files(
        shared_data / "sources/ny8_waste_sites.gpkg"
    )
    type_in(page, "Bands end at, in km", "2, 5")
    settle(page)
    ask(page, server, "places")
    expect(page.get_by_role("row", name="2 to 5 km")).to_contain_text("70")
    expect(page.get_by_role("row", name="5 km or more")).to_be_visible()
