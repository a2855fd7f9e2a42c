"""The Data page's steps for covariates from maps and for boundaries that changed."""

import pandas as pd
from playwright.sync_api import expect

from spatialvs_core.examples import DEMO_FOLDER
from spatialvs_core.results import open_results
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render.report import report_html
from spatialvs_core.service import covariate_runs
from tests.support.accessibility import violations
from tests.support.forms import figure, pick, press, start_run, type_in, upload
from tests.support.results_page import drawn, open_tab
from tests.support.serving import wait_until
from tests.support.small_study import IDS, TABLE, Folder


def test_from_the_demos_raster_to_an_answer(page, server):
    page.goto(f"{server.url}/data")
    upload(page, DEMO_FOLDER / "synthetic_tracts.zip", DEMO_FOLDER / "synthetic_cases.csv")
    expect(figure(page, "Covariates")).to_have_text("0")
    expect(page.get_by_role("button", name="Compute covariates")).to_be_hidden()
    page.get_by_text("Covariates from maps").click()
    page.locator("input[type=file]").last.set_input_files(DEMO_FOLDER / "synthetic_land_cover.tif")
    expect(page.get_by_role("button", name="Classes")).to_be_visible()
    page.get_by_text("Population density", exact=True).click()
    press(page, "Compute covariates")
    wait_until(lambda: server.store().runs.list(kind=covariate_runs.KIND), "the run to be submitted")
    assert server.finished(*server.store().runs.list(kind=covariate_runs.KIND)).status == "done"
    drawn(page, "Developed land")
    page.reload()
    pick(page, "Show", "Forest-herbaceous edge density")
    drawn(page, "Forest-herbaceous edge density")
    assert violations(page) == []
    press(page, "Add to the study")
    expect(figure(page, "Covariates")).to_have_text("11")

    press(page, "Next: choose the model")
    type_in(page, "Bootstrap replicates", "0")
    run = start_run(page, server)
    drawn(page, "Risk against expected")
    results = open_results(run.results_folder)
    (fit,) = results.fits.values()
    # The demo's cases follow forest edge and developed land, which the raster was drawn from.
    assert len(fit.selected)
    expect(page.get_by_text(results.study.labels[fit.selected[0]]).first).to_be_visible()
    assert "Land cover was measured in synthetic_land_cover.tif" in report_html(release(results))


def test_a_crosswalk_merges_areas_and_shows_which(page, server, tmp_path):
    folder = Folder(tmp_path)
    folder.write("t.csv", TABLE.drop(1).replace({"GEOID": {IDS[0]: "01001090000"}}))
    folder.write("codes.csv", pd.DataFrame({"old": "01001090000", "new": IDS[:2]}))
    page.goto(f"{server.url}/data")
    upload(page, *(tmp_path / name for name in ("areas.geojson", "t.csv", "codes.csv")))
    pick(page, "Role of codes", "Crosswalk")
    expect(figure(page, "Areas analysed")).to_have_text("11")
    expect(figure(page, "Cases")).to_have_text(str(TABLE["cases"].sum()))
    open_tab(page, "Merged areas")
    drawn(page, "Changes of boundary")
    expect(page.get_by_text("1 merged from several").locator("visible=true")).to_be_visible()
    assert violations(page) == []
