"""A weekly study: lags on the Data page, and a week added with one upload and one click."""

from playwright.sync_api import expect

from spatialvs_core.service.records import STUDY
from spatialvs_core.settings import Settings
from spatialvs_core.study import open_study, settings_from_flags
from tests.support.forms import in_url, pick, press, type_in
from tests.support.layouts import write_areas
from tests.support.results_page import open_run, submit
from tests.support.serving import wait_until
from tests.support.weeks import weekly_table

WEEKS = weekly_table(9)


def write(path, rows):
    rows[["code", "year", "week", "cases", "population", "rain"]].to_csv(path, index=False)
    return path


def test_a_week_is_added_and_lags_are_chosen(server, page, tmp_path):
    write_areas(tmp_path)
    history = write(tmp_path / "history.csv", WEEKS.query("step < 8"))
    roles = {"cases": "cases", "population": "population", "over_time": True}
    data, files = settings_from_flags(areas=tmp_path / "areas.geojson", tables=[history], **roles)
    first = server.finished(submit(server, Settings(title="Synthetic weeks", data=data), files))
    open_run(page, server, first)

    page.locator("summary", has_text="Add the latest period").click()
    box = page.locator("input[type=file]")
    box.set_input_files(write(tmp_path / "part.csv", WEEKS.query("step >= 7")[1:]))
    press(page, "Add and run again")
    expect(page.get_by_text("lacks the figures there of 1 area")).to_be_visible()
    page.get_by_role("button", name="Remove part.csv").click()
    latest = WEEKS.query("step >= 7").astype({"cases": "str"})
    latest.loc[latest.index[-1], "cases"] = "1-4"
    box.set_input_files(write(tmp_path / "latest.csv", latest))
    expect(page.get_by_text("latest.csv")).to_be_visible()
    press(page, "Add and run again")
    page.get_by_test_id("stRadio").get_by_text("recommended").click()
    press(page, "Add and run again")
    page.wait_for_url(lambda url: "run=" in url and first.id not in url)
    run = server.finished(server.store().runs.get(in_url(page, "run")))
    assert run.status == "done", run.message
    assert open_study(run.folder / STUDY).periods["cases"].sum() == WEEKS["cases"][:-1].sum() + 1

    page.goto(f"{server.url}/data?study={run.study_id}")
    expect(page.get_by_text("9 weeks").first).to_be_visible()
    pick(page, "Columns that may act with a delay", "rain")
    type_in(page, "Delays of rain, in periods", "-1")
    expect(page.get_by_text("A lag cannot be negative")).to_be_visible()
    type_in(page, "Delays of rain, in periods", "1-2")
    wait_until(
        lambda: (
            server.store().studies.get(run.study_id).settings.data.candidates == ("rain_lag1", "rain_lag2")
        )
    )
