"""SIGKILL at seeded moments of a real run under a real server: same numbers, no lost replicate, no orphan."""

import contextlib
import random
import time
from pathlib import Path

import psutil
import pytest

from spatialvs_core.service import SOLE_USER, Deployment, Store
from tests.support import stored
from tests.support.serving import Server, is_alive, wait_until

REPLICATES, AREAS = 80, 120
VICTIMS = ("run", "worker", "server", "replicate", "everything")
STAGES = ("bootstrap", "start", "selection", "end")


def moment(seed):
    """Twenty seeds give each victim at each stage."""
    return VICTIMS[seed % len(VICTIMS)], STAGES[seed // len(VICTIMS)], random.Random(seed).random()


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    store = Store(Deployment(home=tmp_path_factory.mktemp("undisturbed"), jobs=1), SOLE_USER)
    return stored.numbers(stored.run_here(store, stored.small_demo(store, REPLICATES, AREAS)))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), jobs=2) as running:
        yield running


def journal(run):
    path = run.folder / "journal.txt"
    return path.read_text().splitlines()[1:] if path.exists() else []


def find(server, word):
    for process in psutil.Process(server.process.pid).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if word in process.cmdline():
                return process
    return None


def reach(server, run, stage, chance):
    """Wait for the moment, and return the run's process."""
    process = wait_until(lambda: find(server, run.id), "the run's process", every=0.02)
    if stage == "start":
        time.sleep(chance)
    elif stage == "selection":
        wait_until(lambda: server.store().runs.get(run.id).stage != "Starting", every=0.01)
        time.sleep(chance / 10)
    else:
        lines = 2 * REPLICATES if stage == "end" else 1 + int(chance * REPLICATES)
        wait_until(lambda: len(journal(run)) >= lines, "the replicates", every=0.005)
    return process


def test_runs_that_finish_or_are_cancelled_leave_nothing_in_the_logs(server):
    store, start = server.store(), len(server.log)
    finished = server.finished(stored.small_demo(store, REPLICATES, AREAS))
    assert finished.status == "done"
    cancelled = stored.small_demo(store, 50_000, AREAS)
    process = reach(server, cancelled, "bootstrap", 0)
    family = [process, *process.children(recursive=True)]
    semaphores = f"sem.loky-{process.pid}-*"
    assert list(Path("/dev/shm").glob(semaphores))
    store.runs.cancel(cancelled.id)
    wait_until(lambda: not any(map(is_alive, family)), "the run's processes to end")

    assert not list(Path("/dev/shm").glob(semaphores))
    assert [(run.folder / "log.txt").read_text() for run in (finished, cancelled)] == ["", ""]
    assert [
        line for line in server.log[start:].splitlines() if not line.endswith(("starts.", "ready."))
    ] == []


@pytest.mark.parametrize(
    "seed", [seed if seed < 3 else pytest.param(seed, marks=pytest.mark.slow) for seed in range(20)]
)
def test_a_killed_run_goes_on_to_the_same_numbers(server, undisturbed, seed):
    victim, stage, chance = moment(seed)
    run = stored.small_demo(server.store(), REPLICATES, AREAS)
    top, worker = psutil.Process(server.process.pid), wait_until(lambda: find(server, "worker"))
    process = reach(server, run, stage, chance)

    helpers = process.children()
    targets = {
        "run": [process],
        "replicate": helpers[-1:] or [process],
        "worker": [worker],
        "server": [top],
        "everything": [top, worker, process],
    }[victim]
    doomed = [
        member for target in (process, *targets) for member in (target, *target.children(recursive=True))
    ]
    finished_before = journal(run)[:-1]  # The last line may be half written.
    assert stage == "end" or server.store().runs.get(run.id).status == "running"
    for target in targets:
        with contextlib.suppress(psutil.NoSuchProcess):
            target.kill()

    wait_until(lambda: not any(map(is_alive, doomed)), "the orphans to end")
    if top in targets:
        server.process.wait()
        server.start()
    run = server.finished(run)
    assert run.status == "done", run.message
    assert stored.numbers(run) == undisturbed
    assert journal(run)[: len(finished_before)] == finished_before
    assert all(journal(run).count(line) == 1 for line in finished_before)
