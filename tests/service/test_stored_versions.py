import json

import numpy as np
import pandas as pd
import pytest

from spatialvs_core.results import open_results
from spatialvs_core.results.content import simulation_outcome
from spatialvs_core.results.privacy.release import release
from spatialvs_core.service import Deployment, Store, covariate_runs, database
from spatialvs_core.service.people import accounts
from spatialvs_core.simulation import Plan
from spatialvs_core.study import load_study
from tests.support import stored


@pytest.mark.parametrize("version", range(1, database.VERSION + 1))
def test_what_a_release_stored_opens_in_this_one(tmp_path, version):
    run = stored.copy_store(tmp_path / "home", version)
    deployment = Deployment(home=tmp_path / "home")
    assert accounts.sign_in(deployment, stored.OWNER.name, stored.PASSWORD, "127.0.0.1")
    assert stored.numbers(run) == json.loads(
        (stored.FIXTURES / f"store-{version}" / "numbers.json").read_text()
    )

    store = Store(deployment, stored.OWNER)
    record = store.studies.get(run.study_id)
    assert record.settings == run.settings.but(reading=None)
    read_again = load_study(record.settings.data, record.folder)
    np.testing.assert_array_equal(
        read_again.areas["cases"], open_results(run.results_folder).study.areas["cases"]
    )
    assert store.runs.repeat(run.id, run.settings).status == "queued"


@pytest.mark.parametrize("version", range(1, database.VERSION + 1))
def test_a_stored_simulation_opens(version):
    folder = stored.FIXTURES / f"store-{version}" / "simulation"
    plan, table = (
        Plan.model_validate_json((folder / "plan.json").read_text()),
        simulation_outcome.open_simulation(folder),
    )
    assert tuple(table["table"].unique()) == plan.tables
    assert "The paper's apl has 0.04" in simulation_outcome.sentences(table)[0]


@pytest.mark.parametrize("version", range(2, database.VERSION + 1))
def test_a_stored_study_over_time_its_clusters_and_derived_covariates_open(tmp_path, version):
    stored.copy_store(tmp_path / "home", version)
    runs = Store(Deployment(home=tmp_path / "home"), stored.OWNER).runs
    derived, over_time, _ = runs.list()
    expected = json.loads((stored.FIXTURES / f"store-{version}" / "tables.json").read_text())
    assert {run_id: stored.tables(runs.get(run_id)) for run_id in expected} == expected
    shown = release(open_results(over_time.results_folder))
    assert (len(shown.time.labels), shown.words("deer_per_km2").label) == (8, "Deer")
    assert len(shown.clusters)
    assert runs.repeat(over_time.id, over_time.settings).status == "queued"
    outcome = covariate_runs.ComputedCovariates.of(derived.results_folder)
    assert outcome.covariates[0] in pd.read_csv(outcome.files[covariate_runs.TABLE])


@pytest.mark.parametrize("version", range(3, database.VERSION + 1))
def test_stored_seasons_forecasts_and_alerts_open(version):
    folder = stored.FIXTURES / f"store-{version}"
    assert stored.weekly_tables(folder / "weekly") == json.loads((folder / "weekly.json").read_text())
    results = open_results(folder / "weekly")
    assert results.study.lags["rainfall_mm_lag2"] == 2 and results.settings.reading.additions.files


def test_the_data_folder_holds_no_pickle():
    files = [path for path in stored.FIXTURES.glob("store-*/**/*") if path.is_file()]
    assert {path.suffix for path in files} <= {
        ".db",
        ".json",
        ".geojson",
        ".toml",
        ".txt",
        ".csv",
        ".zip",
        ".parquet",
        ".npy",
    }
    for path in files:
        if path.suffix == ".npy":
            np.load(path, allow_pickle=False)
