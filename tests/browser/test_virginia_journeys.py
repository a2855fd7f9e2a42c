"""From the Census Bureau's zip and the Lyme table to maps and intervals, as a user goes."""

import numpy as np
import pytest
from playwright.sync_api import expect

from spatialvs_core.results import open_results
from spatialvs_core.settings import published_analysis
from spatialvs_core.study import virginia
from tests.support.forms import figure, in_url, press, start_run, type_in, upload
from tests.support.results_page import drawn, open_tab


@pytest.fixture
def at_model(page, server, shared_data):
    folder = shared_data / "virginia"
    page.goto(f"{server.url}/data")
    upload(page, folder / "gz_2010_51_140_00_500k.zip", folder / "lyme.csv")
    drawn(page, "Incidence")
    for label, value in {
        "Areas analysed": "1,858",
        "Cases": "5,296",
        "Covariates": "14",
        "Areas left out": "47",
    }.items():
        expect(figure(page, label)).to_have_text(value)
    press(page, "Next: choose the model")
    drawn(page, "Regions")
    return folder


def run_and_read(page, server):
    """Start the run, and check that the page draws its maps and lists the intervals that were stored."""
    type_in(page, "Bootstrap replicates", "30")
    expect(page.get_by_text("Takes about")).to_be_visible()
    run = start_run(page, server)
    drawn(page, "Risk against expected")
    open_tab(page, "Factors")
    drawn(page, "At the lower limit | At the estimate | At the upper limit")
    fits = open_results(run.results_folder).fits
    first = next(iter(fits.values()))
    assert len(first.replicates) == 30 and "Mean_income" in first.selected
    ratios = np.exp([first.coefficients["Mean_income"], *first.intervals.loc["Mean_income"]])
    expect(page.locator("tr.chosen", has_text="Mean_income")).to_contain_text(
        "{:.2f} ({:.2f} to {:.2f})".format(*ratios)
    )
    return {region: len(fit.fitted) for region, fit in fits.items()}


def test_split_by_a_column(page, server, at_model):
    page.get_by_text("By a column").click()
    expect(page.get_by_role("row", name="1,275")).to_be_visible()
    assert run_and_read(page, server) == virginia.TRACTS

    study = in_url(page, "study")
    page.goto(f"{server.url}/model?study={study}")
    page.get_by_text("Published analysis").click()
    expect(page.get_by_text("The method behind the published")).to_be_visible()
    settings = server.store().studies.get(study).settings
    assert settings == published_analysis(settings)


def test_split_by_the_ecoregion_layer(page, server, at_model):
    page.get_by_text("By an ecoregion layer").click()
    expect(page.get_by_role("button", name="Start the run")).to_be_disabled()
    upload(page, at_model / "va_eco_l3_clipped.geojson")
    expect(page.get_by_role("row")).to_have_count(8)
    press(page, "Use the paper's two Virginia subregions")
    expect(page.get_by_role("row", name="South and east")).to_be_visible()
    sizes = run_and_read(page, server)
    assert list(sizes) == list(virginia.SUBREGIONS) and sum(sizes.values()) == 1858
    assert sizes["North and west"] == pytest.approx(583, abs=8)


def test_counties_by_year_need_no_option_opened(page, server, shared_data):
    folder = shared_data / "years"
    page.goto(f"{server.url}/data")
    upload(page, folder / "virginia_counties.gpkg", folder / "virginia_county_lyme.csv")
    expect(figure(page, "Cases")).to_have_text("20,225")
    page.get_by_text("Show where it is rising (23 years, 2001 to 2023)").click()
    expect(figure(page, "Years")).to_have_text("23")
    press(page, "Next: choose the model")
    drawn(page, "Regions")
    expect(page.get_by_text("Bootstrap replicates")).to_have_count(0)
    page.get_by_text("Also look for clusters").click()
    open_tab(page, "Neighbours")
    drawn(page, "Neighbours")
    start_run(page, server)
    open_tab(page, "Clusters")
    expect(page.get_by_text("expected from the overall level of each year")).to_be_visible()
    expect(page.get_by_role("listitem").filter(has_text="Cluster 1").first).to_contain_text("in 20")
