"""Small-count protection in the dashboard: what pages send, and a run from before a threshold was enforced."""

import re
import shutil

from playwright.sync_api import expect
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from spatialvs_core.settings import Settings
from spatialvs_core.study import settings_from_flags
from tests.support import stored
from tests.support.results_page import PLOTS, open_figures, open_run, open_tab, record_frames, submit
from tests.support.serving import settle
from tests.support.twins import BELOW, write_twins

# What tells any two runs apart: their ids, those of their controls and downloads, and the time.
OF_THE_RUN = re.compile(r"[0-9a-f]{32,}|/download/[\w./-]+|\d\d:\d\d(:\d\d)?")


def elements(frames, run):
    """The text of every element in the frames."""
    deltas = (ForwardMsg.FromString(frame).delta for frame in frames)
    texts = (str(delta.new_element).replace(run.id, "").replace(run.study_id, "") for delta in deltas)
    return {OF_THE_RUN.sub("", text) for text in texts}


def sent_of(page, server, folder):
    data, files = settings_from_flags(
        areas=folder / "areas.geojson",
        tables=[folder / "cases.csv", folder / "people.csv"],
        cases="cases",
        population="people",
        covariates="forest,income",
        split="side",
        group="district",
        over_time=True,
        sources=folder / "sites.csv",
        bands=[8, 20],
    )
    asked = {"clusters": True, "cluster_replicates": 99, "places": {"Pair": ["A001", "A002"]}}
    settings = Settings(title="Twin", data=data, model={"bootstrap": 2}, **asked)
    run, frames = server.finished(submit(server, settings, files)), record_frames(page)
    open_run(page, server, run)
    open_figures(page)
    for tab in ("Places", "Maps", "Clusters", "Factors", "Download", "Can I trust it?"):
        open_tab(page, tab)
    for group in PLOTS:
        page.get_by_role("radio", name=group, exact=True).click()
        settle(page)
    for name, mark in (("data", "How the files were read"), ("model", "Run")):
        page.goto(f"{server.url}/{name}?study={run.study_id}")
        page.get_by_text(mark).first.wait_for()
        settle(page)
    server.store().studies.delete(run.study_id)
    return elements(frames, run)


def test_the_pages_send_the_same_for_twins(new_page, start_server, tmp_path):
    server = start_server(suppress_below=BELOW)
    first, second = (sent_of(new_page(), server, it) for it in write_twins(tmp_path, 3, "ages years"))
    assert len(first) > 100 and sum(map(len, first)) > 100_000
    assert first == second


def test_a_run_from_before_the_threshold_shows_its_counts_masked_and_runs_again(page, start_server, tmp_path):
    fixture = stored.FIXTURES / "release-2"
    shutil.copytree(fixture / "home", tmp_path / "home")
    server, old = (
        start_server(home=tmp_path / "home", suppress_below=BELOW),
        (fixture / "protected/run.txt").read_text().strip(),
    )
    page.goto(server.url)
    stored.sign_in(page, "ana")
    page.goto(f"{server.url}/results?run={old}")
    expect(page.get_by_text("which this server withholds")).to_be_visible()
    expect(page.locator(".map[data-drawn]")).to_be_visible()
    assert page.get_by_role("tab", name="Factors").count() == 0
    page.get_by_role("button", name="Run it again").click()
    expect(page.get_by_role("tab", name="Factors")).to_be_visible()
    new, kept = server.store(stored.OWNER).runs.list()[0], server.store(stored.OWNER).runs.get(old)
    assert (new.id in page.url, new.settings.exact_effects, kept.status) == (True, False, "done")
