"""An upgrade in the middle of work.

Release 0.1.0 wrote fixtures/interrupted-1 from the synthetic demo. Its worker was killed part of the way through an
analysis and a simulation, with a third run waiting: home.zip is the data folder as that left it, backup.zip was made
just before, and coefficients.json is what that release went on to find.
"""

import json
import sqlite3
import threading
import zipfile
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from spatialvs_core import __version__
from spatialvs_core.results import open_results
from spatialvs_core.results.content.simulation_outcome import open_simulation
from spatialvs_core.service import Deployment, Store
from spatialvs_core.service.people import accounts
from spatialvs_core.service.store import backup
from spatialvs_core.service.worker.worker import QUEUE_FILE, Worker
from tests.support import stored
from tests.support.serving import wait_until

OLD = stored.FIXTURES / "interrupted-1"


@pytest.fixture(scope="module")
def restored(tmp_path_factory):
    deployment = Deployment(home=tmp_path_factory.mktemp("restored"), jobs=1)
    assert backup.restore(deployment, OLD / "backup.zip") == "1 study and 3 runs"
    return Store(deployment, stored.OWNER)


def releases(run):
    lines = (run.folder / "journal.txt").read_text().splitlines()[1:]
    return pd.Series([json.loads(line.partition(" ")[2])[0] for line in lines]).value_counts()


def test_the_runs_of_an_old_backup_finish_with_their_own_selection_and_estimates(restored):
    assert accounts.sign_in(restored.deployment, "ana", stored.PASSWORD, "127.0.0.1")
    for run_id, regions in json.loads((OLD / "coefficients.json").read_text()).items():
        run = restored.runs.get(run_id)
        assert run.status == "queued"
        fits = open_results(stored.run_here(restored, run).results_folder).fits
        for region, coefficients in regions.items():
            assert fits[region].coefficients.to_dict() == pytest.approx(coefficients, rel=1e-6, abs=0)


def test_a_worker_finishes_what_the_old_one_left_and_mixes_in_none_of_its_replicates(tmp_path):
    with zipfile.ZipFile(OLD / "home.zip") as archive:
        archive.extractall(tmp_path)
    with closing(sqlite3.connect(tmp_path / QUEUE_FILE)) as queue:
        assert b"spatialvs_core.runs.worker." in queue.execute("SELECT data FROM task").fetchone()[0]
    store = Store(Deployment(home=tmp_path, jobs=1, low_priority=False), stored.OWNER)
    _, simulation, analysis = store.runs.list()
    assert open_results(analysis.results_folder).fits, "its estimates can be read while it waits"
    assert releases(analysis)["0.1.0"] >= 10

    worker = Worker(store.deployment, warm_up_command=None)
    thread = threading.Thread(target=worker.run)
    thread.start()
    try:
        wait_until(lambda: not any(run.active for run in store.runs.list()), "the runs", seconds=600)
    finally:
        worker.stopping.set()
        thread.join()

    assert [(run.status, run.message) for run in store.runs.list()] == [("done", "")] * 3
    analysis, simulation = store.runs.get(analysis.id), store.runs.get(simulation.id)
    fits = open_results(analysis.results_folder).fits
    assert releases(analysis)[__version__] == 40 * len(fits)
    assert all(
        len(fit.replicates) == 40 and np.isfinite(fit.replicates).all(axis=None) for fit in fits.values()
    )
    assert not open_simulation(simulation.results_folder).empty
