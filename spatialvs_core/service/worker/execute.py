"""The process of one run: `python -m spatialvs_core.service.worker.execute RUN_ID`. Its output is the run's log."""

import sys
import traceback
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor

from filelock import FileLock

from ...garbage import collect_seldom
from ...model.errors import ModelError
from ...study.errors import InputError
from ..database import reading, writing
from ..deployment import Deployment
from ..errors import DISK_FULL, OUT_OF_MEMORY, is_disk_full
from ..records import LOCK
from ..store import queue
from .job import Job

# The worker records these two, since it can wait for room in the database and can see how a process died.
EXIT_DISK_FULL = 28
EXIT_CHILD_DIED = 29


def execute(deployment: Deployment, run_id: str, kinds: Mapping[str, Callable[[Job], None]]) -> int:
    """Carry a run out, record how it ended, and return the exit status."""
    with reading(deployment.home) as database:
        (kind,) = database.execute("SELECT kind FROM runs WHERE id = ?", (run_id,)).fetchone()
    try:
        if kind not in kinds:
            raise InputError(
                "This worker does not know this kind of run. Upgrade it to the dashboard's version."
            )
        # A killed worker's process may not be quite gone.
        with FileLock(deployment.run_folder(run_id) / LOCK):
            _work(kinds[kind], Job(deployment, run_id))
        failure = ""
    except BrokenExecutor:
        traceback.print_exc()
        return EXIT_CHILD_DIED
    except Exception as error:
        if is_disk_full(error) or str(error) == DISK_FULL:
            return EXIT_DISK_FULL
        traceback.print_exc()
        failure = _explain(error, run_id)
    with writing(deployment.home) as database:
        queue.end(database, run_id, "failed" if failure else "done", failure)
    return 0


def _work(kind: Callable[[Job], None], job: Job) -> None:
    if not job.scheduler:
        return kind(job)
    from ...model.compute.parallel import telling_of_waits  # Here, to keep the model out of the worker.

    def show_wait(message: str | None) -> None:
        with writing(job.deployment.home) as database:
            queue.set_waiting(database, job.id, message or "Going on with a new Dask worker")

    with telling_of_waits(show_wait):
        kind(job)


def _explain(error: Exception, run_id: str) -> str:
    if isinstance(error, InputError | ModelError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"The run ran out of memory. {OUT_OF_MEMORY}"
    # The error's own text may quote the data, so it stays in the log.
    return (
        f"The run met an unexpected error ({type(error).__name__}). "
        f"The administrator will find the details in runs/{run_id}/log.txt in the data folder."
    )


if __name__ == "__main__":
    collect_seldom()
    from .run_kinds import KINDS

    sys.exit(execute(Deployment.from_environment(), sys.argv[1], KINDS))
