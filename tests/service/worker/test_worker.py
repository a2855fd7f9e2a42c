"""A real worker and real processes, on stand-in kinds of run."""

import json
import shutil
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from spatialvs_core.model.compute import parallel
from spatialvs_core.service.database import reading
from spatialvs_core.service.store import files, queue
from spatialvs_core.service.worker import processes
from spatialvs_core.service.worker.execute import execute
from spatialvs_core.service.worker.worker import Worker
from tests.support.serving import is_alive, wait_until

COMMAND = processes.python(str(Path(__file__).parents[2] / "support" / "stand_in_run.py"))


@pytest.fixture
def start_worker(deployment):
    started = []

    def start(**settings):
        worker = Worker(deployment.model_copy(update=settings), COMMAND, warm_up_command=None)
        started.append((worker, threading.Thread(target=worker.run)))
        started[-1][1].start()
        return worker

    yield start
    for worker, thread in started:
        worker.stopping.set()
        thread.join()


@pytest.fixture
def signal_file(tmp_path):
    return tmp_path / "go on"


def submit(store, kind="count", **parameters):
    return store.runs.submit_job(kind, "", json.loads(json.dumps(parameters, default=str)))


def ended(store, run):
    wait_until(lambda: not store.runs.get(run.id).active, "the run to end")
    return store.runs.get(run.id)


def counting(store, run):
    """Wait until the run is under way, and return its process."""
    wait_until(lambda: store.runs.get(run.id).stage == "Counting", "the run to start")
    return next(
        child for child in psutil.Process().children() if is_alive(child) and run.id in child.cmdline()
    )


def rows(run):
    return json.loads((run.results_folder / "rows.json").read_text())


def test_a_cancelled_run_leaves_no_process_and_can_be_resumed(ana, start_worker, signal_file):
    start_worker(low_priority=True)
    run = submit(ana, "with_children", until=signal_file)
    process = counting(ana, run)
    family = [process, *process.children(recursive=True)]
    assert len(family) >= 3
    assert all(member.nice() > psutil.Process().nice() for member in family)

    ana.runs.cancel(run.id)
    wait_until(lambda: not any(map(is_alive, family)), "its processes to end")
    assert ana.runs.get(run.id).status == "cancelled"
    signal_file.touch()
    ana.runs.resume(run.id)
    assert rows(ended(ana, run)) == [[index / 7, process.pid] for index in range(3)]


def test_a_run_that_keeps_dying_fails_with_its_reason_and_harms_no_other(ana, start_worker, monkeypatch):
    monkeypatch.setattr(queue, "MAX_DEATHS_WITHOUT_PROGRESS", 2)
    start_worker()
    hopeless, halting = submit(ana, die_every=0), submit(ana, steps=3, die_every=1)
    assert ended(ana, hopeless).status == "failed"
    assert "stopped 2 times" in ended(ana, hopeless).message
    assert "too little memory" in ended(ana, hopeless).message
    assert len({pid for _, pid in rows(ended(ana, halting))}) == 3


def test_each_failure_gets_its_own_message_and_harms_no_other_run(store_of, start_worker):
    ana = store_of("ana", runs_per_user=10)
    damaged, missing = submit(ana), submit(ana)
    (damaged.folder / "parameters.json").write_text("{")
    shutil.rmtree(missing.folder)
    start_worker(run_memory_gb=0.45)
    expected = {
        "damaged or missing": damaged,
        "files of this run are missing": missing,
        "more than the 0.45 GB": submit(ana, "hoard"),
        "ran out of memory": submit(ana, "fail", **{"with": "memory"}),
        "disk is full": submit(ana, "fail", **{"with": "disk"}),
        "unexpected error (KeyError)": submit(ana, "fail", **{"with": "bug"}),
    }
    sound = submit(ana)
    for message, run in expected.items():
        assert ended(ana, run).status == "failed"
        assert message in ended(ana, run).message
        assert "51003" not in ended(ana, run).message
    assert ended(ana, sound).status == "done"


def test_a_long_run_pauses_for_another_users_quick_one(ana, ben, start_worker, signal_file, monkeypatch):
    monkeypatch.setattr(queue, "TURN_SECONDS", 1)
    start_worker()
    oldest, newer = submit(ana, until=signal_file), submit(ana, until=signal_file)
    kept, paused = counting(ana, oldest), counting(ana, newer)
    assert ended(ben, submit(ben)).status == "done"
    assert (is_alive(kept), is_alive(paused)) == (True, False)
    signal_file.touch()
    assert ended(ana, oldest).status == "done"
    assert rows(ended(ana, newer))[0] == [0, paused.pid]


def test_a_run_that_reports_nothing_for_long_is_still_alive_and_its_time_runs_down(
    ana, start_worker, signal_file, monkeypatch
):
    monkeypatch.setattr(queue, "HEARTBEAT_SECONDS", 0.1)
    start_worker()
    run = ana.runs.submit_job("count", "", {"until": str(signal_file)}, expected_seconds=1000)
    process, silent_since = counting(ana, run), time.time()

    def heartbeat():
        with reading(ana.deployment.home) as database:
            return database.execute("SELECT heartbeat FROM runs").fetchone()[0]

    wait_until(lambda: heartbeat() > silent_since + 1, "a heartbeat in the silence")
    run = ana.runs.get(run.id)
    assert (run.status, run.seconds_left) == ("running", pytest.approx(1000 - run.seconds))
    signal_file.touch()
    assert rows(ended(ana, run))[0] == [0, process.pid]


def test_a_wait_for_the_cluster_is_shown_in_place_of_the_time_left(store_of):
    ana, seen = store_of("ana", scheduler="tcp://127.0.0.1:8786"), []

    def stranded(job):
        workers = iter([{}, {"one": 1}])
        client = SimpleNamespace(
            status="running", nthreads=lambda: seen.append(ana.runs.get(job.id)) or next(workers)
        )
        parallel._wait_for_a_worker(client, job.scheduler)

    run = ana.runs.submit_job("stranded", "", {}, expected_seconds=30)
    execute(ana.deployment, run.id, {"stranded": stranded})
    assert (seen[0].stage.split(":")[0], seen[0].seconds_left) == ("Waiting for a Dask worker", None)
    assert "Waiting" not in ana.runs.get(run.id).stage


def test_a_queued_run_waits_for_room_on_the_disk(ana, start_worker, monkeypatch):
    run, asked = submit(ana), []
    with monkeypatch.context() as patch:
        patch.setattr(files, "has_room", lambda *_: asked.append(1))
        start_worker()
        wait_until(lambda: len(asked) > 3, "the worker to look for room")
        assert (ana.runs.get(run.id).status, ana.runs.get(run.id).message) == ("queued", queue.NO_ROOM)
    assert ended(ana, run).status == "done"


def test_a_second_worker_stands_by_and_takes_over(ana, start_worker, signal_file):
    first = start_worker()
    run = submit(ana, until=signal_file)
    process = counting(ana, run)
    start_worker()
    first.stopping.set()
    wait_until(lambda: not is_alive(process), "the run's process to end")
    signal_file.touch()
    assert rows(ended(ana, run))[0] == [0, process.pid]


def test_deleting_a_running_run_ends_its_process_and_removes_its_files(ana, start_worker, signal_file):
    start_worker()
    run = submit(ana, until=signal_file)
    process = counting(ana, run)
    ana.runs.delete(run.id)
    wait_until(lambda: not is_alive(process), "the run's process to end")
    assert not run.folder.exists()
