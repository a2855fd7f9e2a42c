"""The Data page."""

import re
import struct

import pandas as pd
from playwright.sync_api import expect

from spatialvs_core.settings import Settings
from tests.support.forms import figure, in_url, pick, press, type_in, upload
from tests.support.results_page import drawn, open_tab, record_frames
from tests.support.serving import settle
from tests.support.small_study import TABLE, Folder, changed, tracts

ODD_NAME = "**rain** <img src=x> [a](x)"


def test_questions_guesses_and_the_join_report(page, server, tmp_path):
    folder = Folder(tmp_path)
    folder.write("a.shp", tracts().to_crs("EPSG:2240"))
    table = changed("cases", {0: "<5"}, changed("GEOID", {6: "01003099900"}))
    folder.write("t.csv", table.assign(**{ODD_NAME: TABLE["forest"] + 1.5}))
    page.goto(f"{server.url}/data")
    upload(page, *(tmp_path / name for name in ("a.shp", "a.dbf", "t.csv")))

    expect(page.get_by_text("does not say which coordinate system")).to_be_visible()
    expect(page.get_by_role("button", name="Next: choose the model")).to_be_disabled()
    page.get_by_label("Or type the code of the system").fill("EPSG:2240")
    press(page, "Use this answer")
    page.get_by_text("They are other places, so leave those rows out").click()
    press(page, "Use this answer")
    page.get_by_text("Use the middle of the stated range").first.click()
    press(page, "Use this answer")
    drawn(page, "Incidence")
    page.reload()
    expect(figure(page, "Cases")).to_have_text("58.5")
    expect(figure(page, "Cases left out")).to_have_text("25")

    open_tab(page, "Join report")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the full list").click()
    report = pd.read_csv(download.value.path(), dtype={"key": str}).set_index("reason")
    assert report.loc["Not in the boundaries", ["key", "cases"]].tolist() == ["01003099900", 25]
    open_tab(page, "Covariates")
    expect(page.locator(".js-plotly-plot g.xtick")).to_have_text(["forest", ODD_NAME])
    open_tab(page, "Warnings")
    expect(page.get_by_text(f'"forest" and "{ODD_NAME}"').locator("visible=true")).to_be_visible()
    assert page.locator('img[src="x"], a[href="x"]').count() == 0

    pick(page, "Covariates", "population")
    expect(figure(page, "Covariates")).to_have_text("3")
    type_in(page, "Name of the study", "Ticks")
    page.locator(".st-key-remove-0 button:visible").click()
    expect(page.get_by_text("There are no boundaries")).to_be_visible()
    study = server.store().studies.get(in_url(page, "study"))
    assert (study.title, [path.name for path in study.files]) == ("Ticks", ["t.csv"])


def test_rows_can_be_chosen_in_a_files_options(page, server, tmp_path):
    Folder(tmp_path).write(
        "t.csv", pd.concat([TABLE.assign(disease="Lyme"), TABLE.assign(disease="Other", cases=1)])
    )
    page.goto(f"{server.url}/data")
    upload(page, tmp_path / "areas.geojson", tmp_path / "t.csv")
    expect(page.get_by_text('They differ in "disease"')).to_be_visible()
    page.locator(".st-key-options-1 button").first.click()
    open_tab(page, "Rows")
    pick(page, "Use only some rows", "disease")
    pick(page, "Values of disease to use", "Lyme")
    expect(figure(page, "Cases")).to_have_text("84")


def test_small_counts_do_not_reach_the_browser(page, server, tmp_path):
    folder = Folder(tmp_path)
    folder.write("t.csv", changed("population", {2: 0}, changed("cases", {0: 3.14159, 2: 2.71828})))
    store = server.store()
    study = store.studies.create("Protected")
    for name in ("areas.geojson", "t.csv"):
        store.studies.add_file(study.id, name, (tmp_path / name).read_bytes())
    frames = record_frames(page)

    def sent(below):
        store.studies.update(study.id, settings=Settings(data=folder.settings(), suppress_below=below))
        frames.clear()
        page.goto(f"{server.url}/data?study={study.id}")
        drawn(page, "Incidence")
        settle(page)
        content = b"".join(frame for frame in frames if isinstance(frame, bytes))
        return [
            secret for secret in (b"3.14159", b"2.71828", struct.pack("<d", 2.71828)) if secret in content
        ]

    assert sent(5) == []
    assert len(sent(None)) == 3


def test_suppressed_counts_are_kept_as_ranges_and_an_answer_can_be_taken_back(page, server, tmp_path):
    Folder(tmp_path).write("t.csv", changed("cases", {0: "Suppressed"}))
    page.goto(f"{server.url}/data")
    upload(page, tmp_path / "areas.geojson", tmp_path / "t.csv")
    page.get_by_text("Fit each as a count in its range").click()
    press(page, "Use this answer")
    asked = page.get_by_label("ype the lowest and the highest")
    asked.fill("1-9")
    press(page, "Use this answer")
    known = TABLE["cases"].iloc[1:].sum()
    expect(figure(page, "Cases")).to_have_text(f"{known + 1} to {known + 9}")
    page.get_by_text("Suppressed counts, missing values").click()
    press(page, "Undo")
    expect(asked).to_be_visible()


def test_the_sentence_shows_its_guesses_and_is_changed_where_it_stands(page, server, tmp_path):
    folder = Folder(tmp_path)
    folder.write("t.csv", TABLE.rename(columns={"cases": "cases_5yr_2022"}).assign(deaths=1))
    page.goto(f"{server.url}/data")
    upload(page, tmp_path / "areas.geojson", tmp_path / "t.csv")
    page.get_by_test_id("stRadio").get_by_text("cases_5yr_2022").click()  # Neither column is chosen unasked.
    press(page, "Use this answer")

    sentence, guessed = page.locator(".st-key-sentence"), page.locator(".st-key-sentence [class*='-guessed']")
    expect(sentence).to_contain_text("113 per 100,000 in that time")
    expect(guessed).to_have_text([re.compile("74,098 people"), re.compile("what seems to be 2022")])
    expect(page.locator(".vs-worked")).to_contain_text("12 cases: one cell.")
    press(page, "what seems to be 2022")
    type_in(page, "The cases cover", "2018-2022")
    expect(sentence).to_contain_text("22.7 per 100,000 a year")
    page.keyboard.press("Escape")
    press(page, "Yes, that is right")
    expect(guessed).to_have_count(0)
    open_tab(page, "Balance")
    expect(page.get_by_role("row").filter(has_text="In the file").first).to_contain_text("84")
