"""The Model page."""

import pandas as pd
from playwright.sync_api import expect

from spatialvs_core.examples import EXAMPLES
from spatialvs_core.model.options import Options
from spatialvs_core.settings import QUESTIONS, Settings, Words
from tests.support.forms import in_url, pick, press, type_in
from tests.support.results_page import drawn, open_tab, submit
from tests.support.serving import settle

DEMO = EXAMPLES["demo"]


def test_without_a_study_the_page_points_to_data(page, server):
    page.goto(f"{server.url}/model")
    press(page, "Go to Data")
    expect(page.get_by_text("Boundaries and tables")).to_be_visible()


def test_every_option_can_be_set_and_a_bad_one_is_refused(page, server):
    study = server.store().studies.from_example("demo")
    page.goto(f"{server.url}/model?study={study.id}")
    drawn(page, "Regions")
    type_in(page, "Name of region 1", "Hills")
    expect(page.get_by_role("row", name="Hills")).to_be_visible()
    pick(page, "Values in region 1", "Foothills")
    expect(page.get_by_role("row", name="Lowlands")).to_contain_text("124")
    settle(page)
    page.get_by_text("Advanced settings").click()
    pick(page, "Always keep", "median_age")
    pick(page, "Allow a curve for", "rainfall_mm")
    pick(page, "Give a label, a unit and a step to", "deer_per_km2")
    type_in(page, "Label", "Deer")
    type_in(page, "Step", "ten")
    expect(page.get_by_text('"ten" is not a step')).to_be_visible()
    type_in(page, "Step", "10")
    page.get_by_text("Also look for clusters").click()
    open_tab(page, "Clusters")
    type_in(page, "Largest cluster, as a percentage of the population", "10")
    open_tab(page, "Selection")
    type_in(page, "Grid of lambda2", "0.5, 1")
    open_tab(page, "Model")
    pick(page, "Spatial correlation", "Powered exponential")
    pick(page, "Nugget", "Estimate it")
    pick(page, "Distribution of the counts", "Negative binomial")
    expect(page.get_by_text("describe the same extra variation")).to_be_visible()
    settle(page)

    settings = server.store().studies.get(study.id).settings
    changes = {
        "keep": ["median_age"],
        "curves": ["rainfall_mm"],
        "lambda2": [0.5, 1],
        "correlation": "powered-exponential",
        "nugget": True,
    }
    assert settings.model == Options(bootstrap=DEMO.settings.model.bootstrap, **changes)
    assert settings.words == DEMO.settings.words | {
        "deer_per_km2": Words(label="Deer", unit="deer/km²", step=10)
    }
    assert settings.cluster_share == 0.1
    assert settings.data.split.groups == {
        "Hills": ("Western Ridges", "High Plateau", "Foothills"),
        "Lowlands": ("Coastal Plain",),
    }
    shown = set()
    for tab in ("Covariates", "Model", "Selection", "Bootstrap", "Clusters", "Reporting"):
        open_tab(page, tab)
        shown |= set(
            page.locator('[class*="st-key-"]').evaluate_all(
                "nodes => nodes.flatMap(node => [...node.classList]).map(name => name.split('--')[0])"
            )
        )
    reporting = set(Settings.model_fields) - {
        "version",
        "title",
        "data",
        "model",
        "region_tuning",
        "words",
        "reading",
        "places",
        "brief",
        "forecast",  # These two are shown with the questions that need them: see test_forecasts.py.
        "backtest",
    }
    over_time = {"period_effects", "seasons", "lasting_field", "recent"}
    assert not shown & {f"st-key-model-{name}" for name in over_time}
    page.get_by_text(QUESTIONS["exposure"]).click()
    expect(page.get_by_role("button", name="Start the run")).to_be_disabled()
    pick(page, "Exposure of interest", "median_age")
    expect(page.get_by_role("button", name="Start the run")).to_be_enabled()
    assert server.store().studies.get(study.id).settings.model.exposure == ("median_age",)
    assert {f"st-key-model-{name}" for name in set(Options.model_fields) - over_time - {"exposure"}} | {
        f"st-key-{name}" for name in reporting
    } <= shown


def test_a_draft_of_the_earlier_release_keeps_its_model_and_says_so(page, server):
    studies = server.store().studies
    study = studies.from_example("demo")
    old = Settings.model_validate({"version": 1, "data": DEMO.settings.data})
    studies.update(study.id, settings=old)
    page.goto(f"{server.url}/model?study={study.id}")
    notice = page.get_by_text("the model that SpatialVS 0.1 used")
    expect(notice).to_be_visible()
    assert not studies.get(study.id).settings.model.has_nugget
    press(page, "Use the recommended model")
    expect(notice).to_have_count(0)
    assert studies.get(study.id).settings.model == Options()


def test_the_recent_periods_can_be_set_and_emptied(page, server):
    studies = server.store().studies
    study = studies.from_example("years")
    page.goto(f"{server.url}/model?study={study.id}")
    page.get_by_text("Advanced settings").click()
    open_tab(page, "Model")
    box = page.get_by_role("textbox", name="Periods in the recent trend")
    expect(box).to_have_value("")
    for typed, stored in (("4", 4), ("", None)):
        box.fill(typed)
        box.press("Enter")
        settle(page)
        assert studies.get(study.id).settings.model.recent == stored


def test_a_study_that_cannot_be_fitted_does_not_start(page, server):
    studies = server.store().studies
    study = studies.from_example("demo")
    table = pd.read_csv(DEMO.files["synthetic_cases.csv"]).assign(zone=["South"] * 4 + ["North"] * 516)
    studies.add_file(study.id, "synthetic_cases.csv", table.to_csv(index=False).encode())
    page.goto(f"{server.url}/model?study={study.id}")
    page.get_by_text("By a column").click()
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("Region South: Too few areas")
    expect(page.get_by_role("button", name="Start the run")).to_be_disabled()
    page.get_by_text("No split").click()
    expect(page.get_by_role("button", name="Start the run")).to_be_enabled()


def test_a_new_run_starts_from_an_old_ones_settings_and_files(page, server):
    settings = DEMO.settings.but(model=Options(method="full", seed=7))
    run, studies = submit(server, settings, DEMO.files), server.store().studies
    server.store().runs.cancel(run.id)
    settings = settings.but(reading=run.settings.reading)

    def start_again(answer=None):
        page.goto(f"{server.url}/model?from={run.id}")
        if answer:
            expect(page.get_by_text("have changed since that run")).to_be_visible()
            assert studies.get(run.study_id).settings == DEMO.settings
            press(page, answer)
        drawn(page, "Regions")
        assert "from=" not in page.url
        opened = studies.get(in_url(page, "study"))
        return opened.id == run.study_id, opened.settings

    assert start_again() == (True, settings)
    studies.update(run.study_id, settings=DEMO.settings)
    assert start_again("Open the draft as it is") == (True, DEMO.settings)
    assert start_again("Keep the draft") == (False, settings)
    assert start_again("Replace the draft") == (True, settings)
    studies.add_file(run.study_id, "synthetic_cases.csv", b"changed since the run")
    assert start_again() == (False, settings)
