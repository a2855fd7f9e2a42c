"""Run numbered tasks through joblib: in this process, on local cores, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from .errors import ModelError

T = TypeVar("T")

_CONNECT_SECONDS = 10
_CHUNKS_PER_WORKER = 4


def run_tasks(
    task: Callable[[int], T], indices: Sequence[int], jobs: int, scheduler: str | None, chunk: int
) -> Iterator[tuple[int, T]]:
    """Yield (index, task(index)). Workers get up to `chunk` indices at a time, as the task must be sent too."""
    if jobs == 0:
        raise ModelError("jobs must be at least 1, or -1 for every core.")
    if not len(indices):
        return
    if scheduler is None and effective_n_jobs(jobs) == 1:
        yield from ((index, task(index)) for index in indices)
        return
    with _cluster(scheduler) if scheduler else _local_cores(jobs) as workers:
        size = max(1, min(chunk, len(indices) // (_CHUNKS_PER_WORKER * workers)))
        calls = (delayed(_run_chunk)(task, indices[at : at + size]) for at in range(0, len(indices), size))
        for results in Parallel(batch_size=1, max_nbytes=None, return_as="generator")(calls):
            yield from results


def _run_chunk(task: Callable[[int], T], indices: Sequence[int]) -> list[tuple[int, T]]:
    return [(index, task(index)) for index in indices]


@contextmanager
def _local_cores(jobs: int) -> Iterator[int]:
    with parallel_config(backend="loky", n_jobs=jobs, inner_max_num_threads=1):
        yield effective_n_jobs(jobs)


@contextmanager
def _cluster(scheduler: str) -> Iterator[int]:
    try:
        from distributed import Client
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
        # joblib would run in this process if it counted a single thread, so ask for two at least.
        threads = max(sum(client.nthreads().values()), 2)
        with parallel_config(backend="dask", n_jobs=threads, client=client):
            yield threads
