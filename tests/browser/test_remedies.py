"""From a warning to the run that mends it, in one click."""

import numpy as np
from playwright.sync_api import expect

from spatialvs_core.settings import Settings
from spatialvs_core.study import settings_from_flags
from tests.support.results_page import open_run, open_tab, submit
from tests.support.studies import grid_study, with_cases, write_files


def run_of(server, folder, study):
    areas, table = write_files(study, folder)
    columns = {"cases": "cases", "population": "population", "covariates": "forest,income"}
    data, files = settings_from_flags(areas=areas, tables=[table], id="id", **columns)
    return submit(server, Settings(title="Grid", data=data, model={"bootstrap": 0}), files)


def test_a_hump_is_fitted_as_a_curve(server, page, tmp_path):
    study = grid_study()
    hump = np.exp(-(((study.covariates["forest"] - 50) / 20) ** 2))
    cases = np.random.default_rng(0).poisson(study.areas["population"] * hump / 100)
    run = run_of(server, tmp_path, with_cases(study, cases))
    open_run(page, server, run)
    open_tab(page, "Can I trust it?")
    expect(page.get_by_text("A straight line does not describe the effect of forest")).to_be_visible()

    page.get_by_role("button", name="Run with forest as a curve").filter(visible=True).click()
    page.wait_for_url(lambda url: "run=" in url and run.id not in url)
    open_tab(page, "Can I trust it?")
    expect(page.get_by_text("No covariate fits clearly better as a curve")).to_be_visible()


def test_an_area_with_a_typing_error_is_left_out(server, page, tmp_path):
    study = grid_study()
    study.covariates.loc[20, "forest"] = 5000
    run = run_of(server, tmp_path, study)
    open_run(page, server, run)
    expect(page.get_by_text("Areas: Cell 1-8 (00020)").first).to_be_visible()

    page.get_by_role("button", name="Leave out this area").filter(visible=True).click()
    page.wait_for_url("**/data?*")
    assert server.store().studies.get(run.study_id).settings.data.leave_out == ("00020",)
