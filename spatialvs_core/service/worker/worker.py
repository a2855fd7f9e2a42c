"""The worker: huey threads that each start one process for a run and watch over it."""

import json
import logging
import signal
import sqlite3
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from filelock import FileLock, Timeout
from huey import SqliteHuey
from huey.registry import Message
from huey.serializer import Serializer

from .. import records
from ..database import reading, writing
from ..deployment import Deployment
from ..errors import DISK_FULL, OUT_OF_MEMORY, StorageError
from ..store import files, queue
from ..store.housekeeping import tidy_up
from . import processes
from .execute import EXIT_CHILD_DIED, EXIT_DISK_FULL

RUN_COMMAND = processes.python("-m", "spatialvs_core.service.worker.execute")
WARM_UP_COMMAND = processes.python("-m", "spatialvs_core.service.worker.warm_up")
POLL_SECONDS = 0.25
TIDY_SECONDS = 60.0
EXIT_SECONDS = 10.0
QUEUE_FILE = "queue.db"
# Pausing or cancelling ends a run's processes outright, and counts on joblib's tracker to free their semaphores.
TRACKER_IS_QUIET = "ignore:resource_tracker:UserWarning"

StoreChange = Callable[[sqlite3.Connection], object]

log = logging.getLogger("spatialvs.worker")


class JsonSerializer(Serializer):
    """Writes huey's tasks as JSON, to keep pickles out of the data folder."""

    def _serialize(self, data: Any) -> bytes:
        return json.dumps(data).encode()

    def _deserialize(self, data: bytes) -> Message:
        message = Message(*json.loads(data))
        return message._replace(args=tuple(message.args))


class Worker:
    """Carries out the runs of one data folder.

    Huey forgets a task once it has handed it out, so a task here only means "start the run whose turn it is",
    and the tasks are made again from the runs' own rows whenever one is missing.
    """

    def __init__(
        self,
        deployment: Deployment,
        run_command: Sequence[str] = RUN_COMMAND,
        warm_up_command: Sequence[str] | None = WARM_UP_COMMAND,
    ) -> None:
        self.deployment = deployment
        self.home = deployment.home
        self.stopping = threading.Event()
        self._run_command = run_command
        self._warm_up_command = warm_up_command
        self._watched: set[str] = set()
        self._claiming = threading.Lock()
        self._memory_limit = deployment.run_memory

    def run(self) -> None:
        """Work until SIGTERM, Ctrl+C or `stopping` is set. Unfinished runs are then queued again."""
        with reading(self.home):
            lock = FileLock(self.home / "worker.lock")
        if threading.current_thread() is threading.main_thread():
            self._stop_on_signals()
        standing_by = False
        while not self.stopping.is_set():
            try:
                with lock.acquire(timeout=1):
                    return self._consume()
            except Timeout:
                if not standing_by:
                    log.info("Another worker has this data folder. Standing by to take over.")
                standing_by = True

    def _consume(self) -> None:
        """Start the threads that take runs, and keep them supplied until the worker stops."""
        for stale in self.home.glob(f"{QUEUE_FILE}*"):
            stale.unlink()
        with reading(self.home):  # Which explains a full disk, or a folder that cannot be written.
            huey = SqliteHuey(
                "runs",
                filename=str(self.home / QUEUE_FILE),
                serializer=JsonSerializer(),
                results=False,
                fsync=False,
            )
        take_turn = huey.task(name="take_turn")(lambda: self._take_turn())
        consumer = huey.create_consumer(
            workers=self.deployment.runs_at_once, periodic=False, initial_delay=0.1, max_delay=0.1
        )
        threads = [thread for _, thread in consumer.worker_threads]
        log.info("The worker is ready.")
        with self._warming_up():
            for thread in threads:
                thread.start()
            last_heartbeat = last_tidy_up = -TIDY_SECONDS
            while not self.stopping.is_set():
                try:
                    now = time.monotonic()
                    if now - last_heartbeat >= queue.HEARTBEAT_SECONDS:
                        last_heartbeat = now
                        self._recover()
                    with reading(self.home) as database:
                        due = queue.waiting(database) and files.has_room(self.deployment)
                    if due and not huey.pending_count():
                        take_turn()
                    if now - last_tidy_up >= TIDY_SECONDS:
                        last_tidy_up = now
                        tidy_up(self.deployment)
                except (StorageError, sqlite3.Error, OSError) as error:
                    log.error("%s", error)
                    self.stopping.wait(queue.HEARTBEAT_SECONDS)
                self.stopping.wait(POLL_SECONDS)
            consumer.stop_flag.set()
            for thread in threads:
                thread.join()

    @contextmanager
    def _warming_up(self) -> Iterator[None]:
        """Compile the model in the background, until that is done or the worker stops."""
        thread = threading.Thread(target=self._warm_up, daemon=True)
        thread.start()
        try:
            yield
        finally:
            self.stopping.set()
            thread.join()

    def _warm_up(self) -> None:
        not_compiling = partial(queue.set_compiling, compiling=False)
        self._record(not_compiling)  # A worker that was killed may have left its note.
        if not self._warm_up_command:
            return
        try:
            with processes.supervised(
                self._warm_up_command, processes.environment(self.deployment)
            ) as compiler:
                processes.lower_priority(compiler.pid)
                while compiler.poll() is None and not self.stopping.wait(POLL_SECONDS):
                    pass
        finally:
            self._record(not_compiling)

    def _recover(self) -> None:
        """Deal with runs that are marked as running but that nobody watches."""
        with self._claiming, writing(self.home) as database:
            queue.worker_heartbeat(database)
            for (run_id,) in database.execute("SELECT id FROM runs WHERE status = 'running'").fetchall():
                if run_id not in self._watched:
                    self._death(run_id, "The last time, the worker was killed with it.")(database)

    def _take_turn(self) -> None:
        with self._claiming, writing(self.home) as database:
            run_id = None if self.stopping.is_set() else queue.claim(database, self._watched)
            if run_id is None:
                return
            self._watched.add(run_id)
        try:
            log.info("Run %s starts.", run_id)
            self._record(self._attempt(run_id))
        finally:
            self._watched.discard(run_id)

    def _attempt(self, run_id: str) -> StoreChange:
        """Give the run one process, and return what to record about it."""
        folder = self.deployment.run_folder(run_id)
        scratch = folder / records.SCRATCH
        # Temporary files hold case data, so they stay in the run's folder and go with it.
        env = processes.environment(self.deployment, JOBLIB_TEMP_FOLDER=str(scratch), PYTHONUNBUFFERED="1")
        env["PYTHONWARNINGS"] = f"{TRACKER_IS_QUIET},{env.get('PYTHONWARNINGS', '')}".rstrip(",")
        try:
            scratch.mkdir(exist_ok=True)
            with (
                (folder / records.LOG).open("ab") as output,
                processes.supervised([*self._run_command, run_id], env, output) as child,
            ):
                if self.deployment.low_priority:
                    processes.lower_priority(child.pid)
                return self._watch(run_id, child)
        except StorageError as error:
            return _failure(run_id, str(error))
        except FileNotFoundError:
            return _failure(run_id, "The files of this run are missing. Start a new run from the study.")
        except OSError as error:
            return self._death(run_id, f"The last time, its process could not be started: {error.strerror}.")
        finally:
            files.remove(scratch)

    def _watch(self, run_id: str, child: subprocess.Popen[bytes]) -> StoreChange:
        """Follow a run's process until it ends or must be stopped, and return what to record about it."""
        last_heartbeat = time.monotonic()
        try:
            while child.poll() is None:
                if self.stopping.wait(POLL_SECONDS):
                    break
                with reading(self.home) as database:
                    row = database.execute("SELECT status FROM runs WHERE id = ?", (run_id,)).fetchone()
                    give_way = queue.should_give_way(database, run_id, self.deployment.runs_at_once)
                if row is None or row["status"] != "running":
                    if row and row["status"] in ("done", "failed"):  # It said so itself, and is tidying up.
                        with suppress(subprocess.TimeoutExpired):
                            child.wait(EXIT_SECONDS)
                    return lambda database: None
                if give_way:
                    return lambda database: queue.put_back(database, run_id, queue.PAUSED)
                if processes.memory_of(child.pid) > self._memory_limit:
                    limit = f"{self._memory_limit / 2**30:.3g} GB"
                    return _failure(
                        run_id, f"The run needed more than the {limit} of memory allowed. {OUT_OF_MEMORY}"
                    )
                if (now := time.monotonic()) - last_heartbeat >= queue.HEARTBEAT_SECONDS:
                    with writing(self.home) as database:
                        queue.run_heartbeat(database, run_id, now - last_heartbeat)
                    last_heartbeat = now
        finally:
            with writing(self.home) as database:
                queue.run_heartbeat(database, run_id, time.monotonic() - last_heartbeat)
        if self.stopping.is_set():
            return lambda database: queue.put_back(database, run_id, queue.INTERRUPTED)
        if child.returncode == EXIT_DISK_FULL:
            return _failure(run_id, DISK_FULL)
        if child.returncode in (-9, EXIT_CHILD_DIED):
            cause = "the system killed one of its processes, which usually means too little memory"
            return self._death(run_id, f"The last time, {cause}. {OUT_OF_MEMORY}")
        return self._death(
            run_id,
            f"The last time, its process ended with status {child.returncode}. "
            f"The administrator will find the details in runs/{run_id}/log.txt in the data folder.",
        )

    def _record(self, outcome: StoreChange) -> None:
        """Make a change in the store, trying until it works. On a full disk the first try frees the reserve."""
        while True:
            try:
                with writing(self.home) as database:
                    outcome(database)
                return
            except StorageError as error:
                log.error("%s", error)
                if self.stopping.wait(1):
                    return

    def _death(self, run_id: str, reason: str) -> StoreChange:
        """The change that records a process's unexplained end. It does nothing if the run recorded its own."""
        return lambda database: queue.note_death(database, run_id, reason, self.deployment.run_folder(run_id))

    def _stop_on_signals(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            # From a new thread, since the interrupted one may hold the event's lock.
            signal.signal(number, lambda *_: threading.Thread(target=self.stopping.set).start())


def _failure(run_id: str, message: str) -> StoreChange:
    return lambda database: queue.end(database, run_id, "failed", message)
