"""The worker compiles before any run is asked for, and says so only while it does."""

import threading
from contextlib import contextmanager
from pathlib import Path

from spatialvs_core.service.database import writing
from spatialvs_core.service.store import queue
from spatialvs_core.service.worker import processes
from spatialvs_core.service.worker.worker import Worker
from tests.support.serving import wait_until

SCRIPT = Path(__file__).parents[2] / "support" / "stand_in_warm_up.py"


@contextmanager
def warming_up(store, until):
    worker = Worker(store.deployment, warm_up_command=processes.python(str(SCRIPT), str(until)))
    thread = threading.Thread(target=worker.run)
    thread.start()
    try:
        wait_until(lambda: Path(f"{until}.ready").exists() and store.worker_is_alive(), "the warm-up")
        yield
    finally:
        worker.stopping.set()
        thread.join()


def test_a_cold_cache_is_told_of_until_it_is_filled_and_a_warm_one_never(ana, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    with warming_up(ana, tmp_path / "cold"):
        assert ana.worker_is_compiling()
        (tmp_path / "cold").touch()
        wait_until(lambda: not ana.worker_is_compiling(), "the note to go")

    with writing(ana.deployment.home) as database:  # As a killed worker leaves it.
        queue.set_compiling(database, True)
    with warming_up(ana, tmp_path / "warm"):
        assert not ana.worker_is_compiling()


def test_a_worker_that_is_gone_is_not_compiling(ana):
    with writing(ana.deployment.home) as database:
        queue.set_compiling(database, True)
    assert not ana.worker_is_compiling()
