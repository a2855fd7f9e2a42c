"""The Results and Compare pages, on a small study whose names would be markup if they could."""

import io
import json
import re
import struct
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

from spatialvs_core.results import open_results
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.style import short_number
from spatialvs_core.service.people import audit
from spatialvs_core.settings import Settings
from spatialvs_core.study import settings_from_flags
from tests.support.results_page import (
    CHART,
    PLOTS,
    drawn,
    offer,
    open_figures,
    open_plots,
    open_run,
    open_tab,
    record_frames,
    submit,
)
from tests.support.serving import settle
from tests.support.studies import grid_study, read_geopackage, with_cases, write_files

FOREST = "**forest** <img src=x> $a$"
EAST = "[E](x) <b>e</b>"
TITLE = "# <i>Grid</i> :red[t]"
# With a threshold of 1,000, a withheld count has digits enough to be searched for among all other numbers.
BELOW, SECRET, SECRET_ROW = 1000, 737, 37


def settings_and_files(folder, study, **more):
    areas, table = write_files(study, folder)
    columns = {"cases": "cases", "population": "population", "covariates": ",".join(study.covariates)}
    data, files = settings_from_flags(areas=areas, tables=[table], id="id", split="region", **columns)
    return Settings(title=TITLE, data=data, **more), files


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    study = grid_study(side=10, regions=(EAST, "west"), names={"forest": FOREST})
    return settings_and_files(tmp_path_factory.mktemp("files"), study, model={"bootstrap": 10})


@pytest.fixture(scope="module")
def run(server, inputs):
    return server.finished(submit(server, *inputs))


def download(page, button):
    with page.expect_download() as started:
        button.click()
    return Path(started.value.path()).read_bytes()


def download_all(page, leave_out=()):
    open_tab(page, "Download")
    buttons = page.get_by_role("tabpanel").get_by_role("link")
    expect(buttons).to_have_count(18)
    named = {button.locator("p").inner_text(): button for button in buttons.all()}
    return {name: download(page, button) for name, button in named.items() if name not in leave_out}


def point_at(page, map_, column, row):
    """Move the pointer to the middle of a cell of the 10 by 10 grid, which is 0.79 times as wide as high."""
    box = map_.locator("canvas.top").first.bounding_box()
    height = box["height"] - 44
    x = box["x"] + box["width"] / 2 + (column - 4.5) / 10 * height * 0.79
    y = box["y"] + box["height"] / 2 - (row - 4.5) / 10 * height
    page.mouse.move(x, y)
    return x, y


def colours(map_):
    pixels = np.array(Image.open(io.BytesIO(map_.locator(".panel").first.screenshot())).convert("RGB"))
    found, counts = np.unique(pixels.reshape(-1, 3), axis=0, return_counts=True)
    return {f"rgb({red}, {green}, {blue})" for red, green, blue in found[counts > 200]}


def assert_literal_and_tidy(page):
    main = page.get_by_test_id("stMain")
    assert main.locator('img[src="x"], a[href="x"], .katex, i:text("Grid")').count() == 0
    assert main.evaluate("node => node.scrollWidth <= node.clientWidth")
    expect(main).not_to_contain_text("Something went wrong")


def test_empty_pages_point_to_the_next_step(page, server):
    for route, heading in (("results", "No results yet"), ("compare", "Nothing to compare yet")):
        page.goto(f"{server.url}/{route}")
        expect(page.get_by_role("heading", name=heading)).to_be_visible()
        expect(page.get_by_role("button", name="Get started")).to_be_visible()


def test_the_answer_the_ratios_and_the_checks(page, server, run):
    open_run(page, server, run)
    expect(page.get_by_role("heading", name=TITLE, exact=True)).to_be_visible()
    expect(page.locator(".vs-topic .region").first).to_contain_text(EAST)
    expect(page.locator(".vs-topic li").first).to_contain_text(FOREST)
    open_figures(page)
    figures = page.locator(".st-key-answer-details")
    expect(figures.locator(".vs-answer h3").first).to_contain_text(EAST)
    expect(figures.locator(".vs-answer li").first).to_contain_text(
        re.compile(re.escape(FOREST) + r":\s+1\.\d\d \(.*per 10 units")
    )
    expect(page.locator(".vs-warnings[role=alert]")).to_contain_text("only 10 bootstrap replicates")
    assert_literal_and_tidy(page)

    open_tab(page, "Factors")
    drawn(page, "At the lower limit | At the estimate | At the upper limit")
    expect(page.locator(".st-key-chart-rate-ratios .chart")).to_contain_text(FOREST)
    assert not page.evaluate(
        "performance.getEntriesByType('resource').some(each => /plotly/i.test(each.name))"
    )
    page.get_by_text("west", exact=True).click()
    settle(page)
    page.get_by_text("Per standard deviation", exact=True).click()
    fit = open_results(run.results_folder).fits["west"]
    ratios = np.exp([fit.coefficients[FOREST], *fit.intervals.loc[FOREST]])
    expect(page.locator("tr.chosen").first).to_contain_text("{:.2f} ({:.2f} to {:.2f})".format(*ratios))
    figure = download(page, page.get_by_role("link", name="SVG").first)
    assert FOREST in "".join(ElementTree.fromstring(figure).itertext())
    assert_literal_and_tidy(page)

    open_tab(page, "Can I trust it?")
    expect(page.locator(".vs-check").first).to_contain_text("Convergence")
    for group in PLOTS:
        open_plots(page, group)
        expect(page.locator(CHART)).to_have_count(2)
        assert_literal_and_tidy(page)
    page.get_by_role("button", name="Run the held-out check").click()
    expect(page.get_by_text("spatial blocks held out in turn")).to_be_visible()
    assert run.id not in page.url
    page.get_by_role("radio", name="Held-out blocks").click()
    expect(page.locator(".st-key-chart-held-out .chart")).to_be_visible()

    rows = page.get_by_role("row", name="Left out: Zero population")
    expect(rows.nth(0)).to_contain_text("3")  # In the account,
    expect(rows.nth(1)).to_contain_text("3")  # and in the balance.
    assert_literal_and_tidy(page)


def test_maps_are_painted_and_can_be_explored(page, server, run):
    areas = release(open_results(run.results_folder)).areas
    open_run(page, server, run)
    open_tab(page, "Maps")
    map_ = drawn(page, "Relative risk")
    legend = map_.locator(".legend i").evaluate_all("all => all.map(swatch => swatch.style.background)")
    assert len(colours(map_) & set(legend)) >= 6
    assert map_.locator(".legend").bounding_box()["y"] < 740

    position = point_at(page, map_, 3, 7)
    expect(map_.locator(".tip")).to_contain_text(
        f"(00037)Relative risk{areas.at[37, 'relative_risk']:.2f}Cases{areas.at[37, 'cases']:.0f}"
    )
    expect(map_.locator(".tip")).to_contain_text(EAST)
    page.mouse.click(*position)
    expect(page.locator(".vs-figures h4")).to_contain_text("00037")

    whole = map_.locator(".scale").inner_text()
    page.get_by_label("Find an area").fill("00082")
    page.keyboard.press("Enter")
    expect(page.locator(".vs-figures h4")).to_contain_text("00082")
    expect(map_.locator(".scale")).not_to_have_text(whole)

    offer(page, "Map", "Observed and fitted incidence").click()
    expect(drawn(page, "Incidence | Fitted incidence").locator(".legend")).to_contain_text(
        re.compile("Cases per 100,000.*Not analysed.*Unstable")
    )
    assert Image.open(io.BytesIO(download(page, page.get_by_role("link", name="PNG")))).width > 2000
    offer(page, "Map", "Exceedance probability").click()
    page.get_by_role("spinbutton", name="Threshold").fill("1.5")
    page.keyboard.press("Enter")
    expect(drawn(page, "Exceedance probability").locator(".legend")).to_contain_text("above 1.5")
    assert_literal_and_tidy(page)


def test_every_download_opens_and_is_audited(page, server, run, inputs, tmp_path):
    open_run(page, server, run)
    files = download_all(page)
    assert len(pd.read_csv(io.BytesIO(files["areas.csv"]))) == 99
    for name, rows in (("coefficients.csv", 12), ("rate_ratios.csv", 10), ("left_out.csv", 1)):
        assert len(pd.read_csv(io.BytesIO(files[name]))) == rows
    assert len(pd.read_excel(io.BytesIO(files["results.xlsx"]), "Areas", engine="calamine")) == 99
    assert len(read_geopackage(files["areas.gpkg"])) == 100
    assert [region["name"] for region in json.loads(files["summary.json"])["regions"]] == [EAST, "west"]
    for name, read in (("figures-png.zip", Image.open), ("figures-svg.zip", ElementTree.parse)):
        archive = zipfile.ZipFile(io.BytesIO(files[name]))
        assert len([read(archive.open(member)) for member in archive.namelist()]) > 25
    bundle = zipfile.ZipFile(io.BytesIO(files["bundle.zip"]))
    assert all(bundle.read(name) == path.read_bytes() for name, path in inputs[1].items())
    logged = {entry[4] for entry in audit.entries(server.deployment.home) if entry[2:4] == ("export", run.id)}
    assert set(files) <= logged

    (tmp_path / "report.html").write_bytes(files["report.html"])
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.get_by_role("heading", name=TITLE, exact=True)).to_be_visible()
    assert page.locator("figure > svg").count() > 20


def test_estimates_show_while_the_bootstrap_goes_on_and_runs_can_be_compared(page, server, run, inputs):
    settings, files = inputs
    long = submit(server, settings.but(model={"method": "full", "bootstrap": 100_000}), files)
    open_run(page, server, long)
    expect(page.get_by_text("Not final")).to_be_visible()
    open_figures(page)
    expect(page.locator(".st-key-answer-details")).to_contain_text(re.compile(r"\(1\.\d\d to 1\.\d\d\)"))
    page.get_by_role("button", name="Cancel run").click()
    expect(page.get_by_text("This run was cancelled")).to_be_visible()

    page.goto(f"{server.url}/compare?runs={run.id}&runs={long.id}")
    fits = open_results(run.results_folder).fits.values()
    expect(page.locator(".vs-table").first).to_contain_text(f"{sum(fit.log_likelihood for fit in fits):,.1f}")
    expect(page.get_by_role("row", name="income")).to_contain_text("not selected")
    expect(page.locator(".chart")).to_contain_text(re.compile("A: apl-refit.*B: full"))
    scores = [
        sum(
            f.information_criterion
            for f in open_results(server.store().runs.get(each.id).results_folder).fits.values()
        )
        for each in (run, long)
    ]
    gap = scores[1] - scores[0]
    verdict = "do not choose" if abs(gap) < 2 else f"prefer run {'A' if gap > 0 else 'B'}"
    expect(page.locator(".vs-answer")).to_contain_text(verdict)
    assert_literal_and_tidy(page)
    page.get_by_role("button", name="New run from these settings").last.click()
    page.wait_for_url(re.compile(r"/model\?study="))
    assert server.store().studies.get(re.search("study=(\\w+)", page.url)[1]).settings.model.method == "full"


def test_a_withheld_count_is_in_no_byte_that_is_sent(new_page, server, tmp_path):
    study = grid_study(side=10, rate=1.0)
    cases = study.areas["cases"].to_numpy() + BELOW
    cases[SECRET_ROW] = SECRET
    settings, files = settings_and_files(tmp_path, with_cases(study, cases))
    runs = [submit(server, settings.but(suppress_below=below), files) for below in (None, BELOW)]
    plain, protected = map(server.finished, runs)

    known = release(open_results(plain.results_folder))
    area, total = known.areas.loc[SECRET_ROW], int(cases[1:].sum())
    numbers = (
        area[["incidence", "fitted", "standardized_ratio", "relative_risk", "residual"]]
        .astype(float)
        .tolist()
    )
    secrets = {
        "hover": rf'"{SECRET}"|{SECRET} observed',
        "panel": rf">{SECRET}<|>{short_number(area['incidence'])}<",
        "total": rf"{total:,}|{known.regions[0].cases}|\b{total}\b",
        "digits": "|".join(re.escape(repr(number)[:10]) for number in numbers),
        "binary": "|".join(
            re.escape(struct.pack(">d", number).decode("latin-1")) for number in [SECRET, *numbers]
        ),
    }

    def found_in(run):
        page = new_page()
        frames = record_frames(page)
        open_run(page, server, run)
        open_figures(page)
        open_tab(page, "Can I trust it?")
        open_plots(page, "Selection")
        for tab in ("Places", "Factors", "Maps"):
            open_tab(page, tab)
        page.get_by_label("Find an area").fill(f"{SECRET_ROW:05d}")
        page.keyboard.press("Enter")
        offer(page, "Map", "Observed and fitted cases").click()
        drawn(page, "Cases | Fitted cases")
        settle(page)
        slow = ("figures-png.zip", "figures-svg.zip", *["report.html"] * (run is plain))
        sent = list(download_all(page, slow).values())
        archives = [zipfile.ZipFile(io.BytesIO(content)) for content in sent if content.startswith(b"PK")]
        sent += [archive.read(name) for archive in archives for name in archive.namelist()]
        everything = b"".join([*frames, *sent]).decode("latin-1")
        return {name for name, pattern in secrets.items() if re.search(pattern, everything)}

    assert found_in(plain) == set(secrets)
    assert found_in(protected) == set()
