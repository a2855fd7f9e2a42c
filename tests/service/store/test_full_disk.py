"""A disk that really is full: a small file system in a private mount namespace, which only Linux has."""

import contextlib
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from spatialvs_core.service import SOLE_USER, Deployment, StorageError, Store
from spatialvs_core.service.worker.worker import Worker
from tests.support import stored
from tests.support.serving import wait_until


def fill_up_during_a_run(disk):
    store = Store(Deployment(home=disk / "home", jobs=1, min_free_mb=0, low_priority=False), SOLE_USER)
    earlier = stored.run_here(store, stored.small_demo(store, 5, 100))
    numbers, run = stored.numbers(earlier), stored.small_demo(store, 600, 100)
    worker = Worker(store.deployment, warm_up_command=None)
    thread = threading.Thread(target=worker.run)
    thread.start()
    try:
        wait_until((run.folder / "journal.txt").exists, "the bootstrap")
        with contextlib.suppress(OSError):
            (disk / "filler").write_bytes(bytes(2**25))
        wait_until(lambda: not store.runs.get(run.id).active, "the run to fail")
        assert "disk is full" in store.runs.get(run.id).message, store.runs.get(run.id)
        with pytest.raises(StorageError, match="disk is full"):
            store.studies.add_file(run.study_id, "more.csv", bytes(2**23))
        assert stored.numbers(store.runs.get(earlier.id)) == numbers

        (disk / "filler").unlink()
        store.runs.resume(run.id)
        wait_until(lambda: not store.runs.get(run.id).active, "the run to end")
        assert store.runs.get(run.id).status == "done"
    finally:
        worker.stopping.set()
        thread.join()


@pytest.mark.slow
def test_a_disk_that_fills_up_fails_one_run_clearly_and_loses_nothing(tmp_path):
    if not shutil.which("unshare"):
        pytest.skip("needs Linux's unshare")
    script = 'mount -t tmpfs -o size=16m tmpfs "$1" && exec "$0" -m tests.service.store.test_full_disk "$1"'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, sys.executable, tmp_path]
    subprocess.run(command, cwd=Path(__file__).parents[3], check=True)


if __name__ == "__main__":
    fill_up_during_a_run(Path(sys.argv[1]))
