"""The brief and the atlas, opened from disk and printed."""

import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from spatialvs_core.analysis import analyse
from spatialvs_core.results.content.places.table import places_of
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render.brief_and_atlas import atlas_html, brief_html
from spatialvs_core.settings import Settings
from tests.support.accessibility import violations
from tests.support.printing import JARGON, printed_pages
from tests.support.results_page import drawn
from tests.support.studies import changed, grid_study, with_cases, yearly_study

MARKUP = "</script><img src=x onerror=alert(1)> & <b>b</b>"
LONG = "of the Northern Highlands and Western Islands Joint Health District"


def marked_up():
    study = grid_study(side=10, regions=(f"{MARKUP} east", "west"), names={"forest": MARKUP})
    study = changed(study, areas=study.areas.assign(name=MARKUP + study.areas["name"]))
    return study, Settings(brief={"title": MARKUP, "department": MARKUP}, places={MARKUP: ["00001", "00002"]})


def crowded():
    """Long names everywhere, four regions, and eight covariates that all matter."""
    study, rng = (
        grid_study(side=16, regions=[f"Region {number} {LONG}" for number in range(4)]),
        np.random.default_rng(1),
    )
    values = study.covariates[[]].assign(
        **{f"Share {number} of households {LONG}": rng.normal(size=256) for number in range(16)}
    )
    study = changed(study, covariates=values, areas=study.areas.assign(name=study.areas["name"] + f" {LONG}"))
    mean = study.areas["population"] * 0.004 * np.exp(0.3 * values.iloc[:, :8].sum(axis=1))
    heading = {"title": f"Tick-borne disease in the counties {LONG}", "department": f"The Office {LONG}"}
    asked = {"clusters": True, "cluster_replicates": 99, "suppress_below": 5}
    return with_cases(study, rng.poisson(mean).astype(float)), Settings(brief=heading, **asked)


def over_time():
    study = yearly_study()
    extra = {f"Measure {number}": np.random.default_rng(100 + number).normal(size=64) for number in range(14)}
    covariates = study.covariates.assign(**extra)
    by_period = covariates.loc[study.periods["area"]].reset_index(drop=True)
    study = replace(study, covariates=covariates, period_covariates=by_period)
    return study, Settings(clusters=True, cluster_replicates=99)


def with_forecast():
    """As `over_time`, with long names, alerts and a forecast that leads."""
    study, settings = over_time()
    study = replace(study, areas=study.areas.assign(name=study.areas["name"] + f" {LONG}"))
    return study, settings.but(question="next", forecast=3)


def bare():
    study = grid_study(side=8, regions=("All",))
    return changed(study, covariates=study.covariates[[]]), Settings()


@pytest.fixture(scope="module")
def shown():
    return {
        make.__name__: release(analyse(*make()))
        for make in (marked_up, crowded, over_time, with_forecast, bare)
    }


@pytest.fixture
def show(page, tmp_path):
    """Opens a file's text from disk. Any error of its scripts, or any other request, fails the test."""
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("dialog", lambda dialog: problems.append(dialog.message))
    page.on("request", lambda request: tmp_path.name in request.url or problems.append(request.url))

    def open_file(html, fragment=""):
        page.goto("about:blank")
        (tmp_path / "file.html").write_text(html, encoding="utf-8")
        page.goto((tmp_path / "file.html").as_uri() + fragment)

    yield open_file
    assert problems == []


@pytest.mark.parametrize("study", ["marked_up", "crowded", "over_time", "with_forecast", "bare"])
def test_the_brief_is_one_plain_page(page, show, shown, study):
    show(brief_html(shown[study]))
    assert 3 <= page.locator("ol > li").count() <= 5
    assert not JARGON.findall(page.inner_text("body"))
    assert violations(page) == []
    assert printed_pages(page) == {"A4": 1, "Letter": 1}
    page.emulate_media(media="print")
    body, map_, footer = (page.locator(part).bounding_box() for part in ("body", "figure > svg", "footer"))
    caution = page.locator(".vs-warnings").bounding_box()
    assert map_["height"] > 120
    assert (
        caution["y"] + caution["height"] <= footer["y"] <= body["y"] + body["height"] - footer["height"] + 1
    )


@pytest.mark.parametrize("study", ["crowded", "over_time", "with_forecast", "bare"])
def test_a_profile_has_an_address_and_prints_on_one_page(page, show, shown, study):
    first = places_of(shown[study]).at("area").sort_values("excess_cases").dropna(subset="cases").iloc[-1]
    show(atlas_html(shown[study]), f"#place=area:{first['id']}")
    expect(page.locator(".profile h2")).to_contain_text(first["name"])
    expect(page.locator(".profile .lead")).to_contain_text("clearly higher")
    expect(page.locator(".profile tr", has_text="Cases").first).to_contain_text(f"{first['cases']:,.0f}")
    assert page.locator(".course circle").count() == {"over_time": 6, "with_forecast": 12}.get(study, 0)
    assert violations(page) == []
    assert printed_pages(page) == {"A4": 1, "Letter": 1}


def test_the_atlas_can_be_searched_sorted_and_mapped(page, show, shown):
    table = places_of(shown["over_time"]).at("area")
    show(atlas_html(shown["over_time"]))
    names = page.locator(".list tbody th")
    expect(names.first).to_have_text(table.at[table["excess_cases"].idxmax(), "name"])
    for pick in (table["expected"].idxmax, table["expected"].idxmin):
        page.get_by_role("button", name="Expected", exact=True).click()
        expect(names.first).to_have_text(table.at[pick(), "name"])
    page.get_by_label("Find a place").fill("cell 3-")
    expect(names).to_have_count(8)
    page.get_by_role("button", name="Cell 3-4").click()
    assert page.url.endswith("#place=area%3A00028")
    for title in page.locator("#map-choice option").all_inner_texts():
        page.locator("#map-choice").select_option(title)
        expect(page.locator("#map .map[data-drawn]")).to_be_visible()
    page.locator("#map-choice").select_option("Trend")
    drawn(page, "Trend")
    assert violations(page) == []


@pytest.mark.parametrize("write", [brief_html, atlas_html])
def test_what_users_wrote_stays_text(page, show, shown, write):
    show(write(shown["marked_up"]))
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    if write is atlas_html:
        page.get_by_role("button", name="Your places").click()
        page.locator(".list tbody button").click()
        expect(page.locator(".profile h2")).to_have_text(MARKUP)
    assert len(re.findall(re.escape(MARKUP), page.inner_text("body"))) > 5
    assert page.locator("img, b:text-is('b')").count() == 0
