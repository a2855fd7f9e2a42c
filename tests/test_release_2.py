"""What the release with version 2 of the formats stored and promised. Its own code wrote the fixtures."""

import inspect
import io
import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest
import typer.main

import spatialvs_core
from spatialvs_core import cli, settings, study
from spatialvs_core.analysis import analyse
from spatialvs_core.model import Options
from spatialvs_core.results import open_results
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.privacy.run_notices import EXACT_EFFECTS
from spatialvs_core.results.render import exports
from spatialvs_core.service import Deployment, Store
from tests.support import stored
from tests.support.released import with_exact_effects

FOLDER = stored.FIXTURES / "release-2"
SURFACE = json.loads((FOLDER / "surface.json").read_text())
RUNS = ("over-time", "protected")


@pytest.fixture
def store(tmp_path):
    shutil.copytree(FOLDER / "home", tmp_path / "home")
    return Store(Deployment(home=tmp_path / "home"), stored.OWNER)


def run_of(store, name):
    return store.runs.get((FOLDER / name / "run.txt").read_text().strip())


def table_of(shown, file):
    return pd.read_csv(io.BytesIO(exports.EXPORTS[file].build(shown)))


@pytest.mark.parametrize("words", SURFACE["commands"])
def test_commands_keep_their_flags(words):
    command = typer.main.get_command(cli.app)
    for word in words.split():
        command = command.commands[word]
    flags = {flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)}
    assert flags >= set(SURFACE["commands"][words])


@pytest.mark.parametrize("name", SURFACE["settings"])
def test_settings_keep_their_names(name):
    elsewhere = {"Options": Options, "Deployment": Deployment}
    section = elsewhere.get(name) or getattr(settings, name, None) or getattr(study, name)
    assert set(section.model_fields) >= set(SURFACE["settings"][name])


def test_fit_keeps_its_arguments():
    assert set(inspect.signature(spatialvs_core.fit).parameters) >= set(SURFACE["fit"])


def compare_with_what_it_gave(store, name, leave_out=()):
    """Check a stored run's files against those that the release wrote. Returns the run, and both summaries."""
    shown = release(open_results(run_of(store, name).results_folder))
    assert set(exports.exports_of(shown)) >= set((FOLDER / name / "files.txt").read_text().split())
    for path in (FOLDER / name).glob("*.csv"):
        before = pd.read_csv(path).drop(columns=list(leave_out) if path.name == "areas.csv" else [])
        pd.testing.assert_frame_equal(table_of(shown, path.name)[before.columns], before, rtol=1e-6)
    before = json.loads((FOLDER / name / "summary.json").read_text())
    summary = json.loads(exports.EXPORTS["summary.json"].build(shown))
    assert set(summary) >= set(before) and set(summary["regions"][0]) >= set(before["regions"][0])
    assert all(summary[part] == before[part] for part in ("notes", "span"))
    return shown, before, summary


def test_a_stored_run_gives_the_files_and_figures_that_it_gave(store):
    _, before, summary = compare_with_what_it_gave(store, "over-time")
    assert summary["warnings"] == before["warnings"]


def test_a_stored_protected_run_keeps_its_estimates_but_not_the_expected_counts_that_leaked(store):
    ratios = ["expected", "fitted", "fitted_incidence", "standardized_ratio", "spatial_effect"]
    ratios += ["relative_risk", "relative_risk_lower", "relative_risk_upper"]
    others = ["exceedance", "residual", "predictive_residual"]
    shown, before, summary = compare_with_what_it_gave(store, "protected", ratios + others)
    then, now = pd.read_csv(FOLDER / "protected/areas.csv"), table_of(shown, "areas.csv")
    assert (now["expected"] != then["expected"]).all()
    pd.testing.assert_frame_equal(now[ratios], then[ratios], rtol=0.04)
    pd.testing.assert_frame_equal(now[others], then[others], atol=0.02)
    assert summary["warnings"] == [EXACT_EFFECTS.sentence, before["warnings"][0]]


def test_a_stored_run_over_time_gets_directions_from_its_stored_parameters(store):
    results = open_results(run_of(store, "over-time").results_folder)
    stored_run, again = release(results), release(analyse(results.study, results.settings))
    columns = ["direction", "recent_trend", "recent_trend_lower", "recent_trend_upper", "recent_direction"]
    first, second = (table_of(shown, "areas.csv")[columns] for shown in (stored_run, again))
    pd.testing.assert_frame_equal(first, second, rtol=0.01)
    assert stored_run.regions[0].fit.recent_trend == pytest.approx(
        again.regions[0].fit.recent_trend, abs=0.01
    )
    assert set(table_of(with_exact_effects(results, 5), "areas.csv")) >= set(columns)
    assert set(table_of(stored_run, "clusters.csv")["verdict"]) <= {"clear", "possible", "none"}


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_run_gets_the_places_of_a_new_one(store, name):
    results = open_results(run_of(store, name).results_folder)
    whole = results.settings.but(places={"Half": results.study.analysed["id"][::2].tolist()})
    first, second = (
        table_of(release(it), "places.csv").query("level == 'chosen'").filter(like="relative_risk")
        for it in (replace(results, settings=whole), analyse(results.study, whole))
    )
    assert first.notna().all().all() and first.to_numpy() == pytest.approx(second.to_numpy(), rel=0.02)
    assert b"What was found" in exports.EXPORTS["brief.html"].build(release(results))


@pytest.mark.parametrize("name", RUNS)
def test_its_analysis_toml_gives_the_same_study_and_every_column(store, name):
    run = run_of(store, name)
    folder, before = run.results_folder.parent, open_results(run.results_folder).study
    chosen = settings.Settings.from_toml((folder / "analysis.toml").read_text())
    again = study.load_study(chosen.data, folder / "inputs")
    figures = ["id", "cases", "population", "expected", "offset"]
    pd.testing.assert_frame_equal(again.areas[figures], before.areas[figures])
    shown = release(analyse(again, chosen))
    for path in (FOLDER / name).glob("*.csv"):
        assert set(table_of(shown, path.name)) >= set(pd.read_csv(path)), path.name
