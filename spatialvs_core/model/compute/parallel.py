"""Run numbered tasks: in this process, on local cores through joblib, or on a Dask cluster."""

import logging
import pickle
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from ..errors import ModelError

T = TypeVar("T")
Listener = Callable[[str | None], None]

WAIT_SECONDS = 120  # For a worker to join a cluster that has lost its last.
_CONNECT_SECONDS = 10
_LOOK_SECONDS = 2
_CHUNKS_PER_WORKER = 4
_AHEAD_PER_WORKER = 3


def _log_wait(message: str | None) -> None:
    logging.getLogger("spatialvs").warning(message or "A Dask worker has joined. The run goes on.")


_listener: ContextVar[Listener] = ContextVar("listener", default=_log_wait)


@contextmanager
def telling_of_waits(listener: Listener) -> Iterator[None]:
    """Give `listener`, and not the log, a message when a cluster has no worker, and None when it has one again."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def run_tasks(
    task: Callable[[int], T], indices: Sequence[int], jobs: int, scheduler: str | None, chunk: int
) -> Generator[tuple[int, T], None, None]:
    """Yield (index, task(index)). Workers get up to `chunk` indices at a time, as the task must be sent too."""
    if jobs == 0:
        raise ModelError("jobs must be at least 1, or -1 for every core.")
    if not len(indices):
        return
    if scheduler:
        with _connected(scheduler) as client:
            yield from _on_cluster(client, scheduler, task, indices, chunk)
    else:
        yield from _on_cores(task, indices, jobs, chunk)


def _on_cores(
    task: Callable[[int], T], indices: Sequence[int], jobs: int, chunk: int
) -> Iterator[tuple[int, T]]:
    from joblib import Parallel, delayed, effective_n_jobs, parallel_config  # Slow, and most fits need none.

    if (workers := effective_n_jobs(jobs)) == 1:
        yield from ((index, task(index)) for index in indices)
        return
    with parallel_config("loky", n_jobs=workers, inner_max_num_threads=1):
        parallel = Parallel(batch_size=1, max_nbytes=None, return_as="generator")
        for results in parallel(delayed(_run_chunk)(task, part) for part in _cut(indices, chunk, workers)):
            yield from results


def _cut(indices: Sequence[int], chunk: int, workers: int) -> list[Sequence[int]]:
    size = max(1, min(chunk, len(indices) // (_CHUNKS_PER_WORKER * workers)))
    return [indices[at : at + size] for at in range(0, len(indices), size)]


def _run_chunk(task: Callable[[int], T], indices: Sequence[int]) -> list[tuple[int, T]]:
    return [(index, task(index)) for index in indices]


def _run_packed(task: bytes, indices: Sequence[int]) -> list[tuple[int, Any]]:
    """Each chunk unpacks a task of its own, so that a worker's threads share nothing."""
    return _run_chunk(pickle.loads(task), indices)


def _on_cluster(
    client: Any, scheduler: str, task: Callable[[int], T], indices: Sequence[int], chunk: int
) -> Iterator[tuple[int, T]]:
    """Not through joblib, whose Dask backend waits for ever and takes one thread to mean this process."""
    import cloudpickle
    import dask

    # Submitted and not scattered: the scheduler then keeps it, whichever workers leave.
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        packed = client.submit(bytes, cloudpickle.dumps(task), pure=False)
    parts, sent = deque(_cut(indices, chunk, max(1, _threads(client)))), deque[Any]()
    while parts or sent:
        ahead = _AHEAD_PER_WORKER * max(1, _threads(client))
        while parts and len(sent) < ahead:
            sent.append(client.submit(_run_packed, packed, parts.popleft(), pure=False))
        yield from _result(client, scheduler, sent.popleft())


def _result(client: Any, scheduler: str, future: Any) -> Any:
    while True:
        try:
            return future.result(timeout=_LOOK_SECONDS)
        except TimeoutError:
            if future.status == "error":  # The task's own.
                return future.result()
        if not _threads(client):
            _wait_for_a_worker(client, scheduler)


def _wait_for_a_worker(client: Any, scheduler: str) -> None:
    tell, deadline = _listener.get(), time.monotonic() + WAIT_SECONDS
    tell(
        f"Waiting for a Dask worker: the last one left. The run stops if none joins in {WAIT_SECONDS} seconds"
    )
    while not _threads(client):
        if time.monotonic() > deadline:
            raise ModelError(
                f"The Dask cluster at {scheduler} had no worker for {WAIT_SECONDS} seconds. Start one, then "
                "resume or repeat the run. A resumed run goes on from its finished replicates."
            )
        time.sleep(_LOOK_SECONDS / 4)
    tell(None)


def _threads(client: Any) -> int:
    if client.status != "running":
        raise ConnectionError("The scheduler is gone.")
    return sum(client.nthreads().values())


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
