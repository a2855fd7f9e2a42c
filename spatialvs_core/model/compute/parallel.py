"""Run numbered tasks through joblib: in this process, on local cores, or on a Dask cluster."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from ..errors import ModelError

T = TypeVar("T")

_CONNECT_SECONDS = 10
_CHUNKS_PER_WORKER = 4


def run_tasks(
    task: Callable[[int], T], indices: Sequence[int], jobs: int, scheduler: str | None, chunk: int
) -> Generator[tuple[int, T], None, None]:
    """Yield (index, task(index)). Workers get up to `chunk` indices at a time, as the task must be sent too."""
    if jobs == 0:
        raise ModelError("jobs must be at least 1, or -1 for every core.")
    if not len(indices):
        return
    if scheduler is None and effective_n_jobs(jobs) == 1:
        yield from ((index, task(index)) for index in indices)
        return
    with _connected(scheduler) if scheduler else nullcontext() as client:
        workers = sum(client.nthreads().values()) if client else effective_n_jobs(jobs)
        size = max(1, min(chunk, len(indices) // (_CHUNKS_PER_WORKER * max(workers, 1))))
        chunks = [indices[at : at + size] for at in range(0, len(indices), size)]
        if client and workers <= 1:  # joblib would take one thread to mean this process.
            for part in chunks:
                yield from client.submit(_run_chunk, task, part, pure=False).result()
            return
        backend = (
            {"backend": "dask", "client": client}
            if client
            else {"backend": "loky", "inner_max_num_threads": 1}
        )
        with parallel_config(n_jobs=workers, **backend):
            parallel = Parallel(batch_size=1, max_nbytes=None, return_as="generator")
            for results in parallel(delayed(_run_chunk)(task, part) for part in chunks):
                yield from results


def _run_chunk(task: Callable[[int], T], indices: Sequence[int]) -> list[tuple[int, T]]:
    return [(index, task(index)) for index in indices]


@contextmanager
def _connected(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise ModelError("A scheduler needs Dask. Install SpatialVS with its 'dask' extra.") from error
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ModelError(
            f"The Dask scheduler at {scheduler} cannot be reached. Check the address and that it is running, "
            "or leave the scheduler out to use this computer."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError as error:
            raise ModelError(
                f"The Dask scheduler at {scheduler} has no workers. Start at least one."
            ) from error
        try:
            yield client
        except (CancelledError, KilledWorker, OSError) as error:
            raise ModelError(
                f"The Dask cluster at {scheduler} was lost, or its workers kept dying. Start it again, then "
                "resume or repeat the run."
            ) from error
