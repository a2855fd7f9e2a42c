"""Reading a file in another process, which is stopped if it takes too much memory or time.

Each format refuses what it can foresee. This catches the rest, a library's crash included, so that one user's file
cannot stop the server for the others. The command pays for a process only when a file could be large.
"""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from ..errors import InputError
from .cache import cached
from .unpacked_size import could_be_large

Value = TypeVar("Value")

MB = 2**20
# A file is allowed more the larger it is as it came, so a small one that expands without end is stopped early.
BASE_BYTES, BYTES_A_BYTE, MOST_BYTES = 700 * MB, 30, 4096 * MB
BASE_SECONDS, SECONDS_A_MB, MOST_SECONDS = 30, 4, 300
READERS_AT_ONCE = 3
_WATCH_SECONDS = 0.02
_SLOWEST_MACHINE = 10  # Seconds on the clock for each of the processor's.
_REUSED_BELOW_BYTES = 400 * MB


@dataclass
class Policy:
    """When and how files are read in another process.

    With `always` every file is, as on a server. `allowance` is a factor on the memory and time that one may take.
    """

    always: bool = False
    allowance: float = 1.0


policy = Policy()
_turns = threading.BoundedSemaphore(READERS_AT_ONCE)
_idle: "queue.LifoQueue[_Reader]" = queue.LifoQueue(maxsize=1)


def allowed_bytes(size: int) -> float:
    """The memory that reading a file of `size` bytes may take."""
    return policy.allowance * min(BASE_BYTES + BYTES_A_BYTE * size, MOST_BYTES)


def read_guarded(name: str, path: Path, read: Callable[..., Value], *arguments: Any) -> Value:
    """Call `read(*arguments)`, in another process if the file `name` at `path` could be large.

    `read` must be a function at the top level of its module, so that it can be pickled.
    """
    if not policy.always and not could_be_large(name, path):
        return read(*arguments)
    status = path.stat()
    # A page reads its files at every click, and must not wait each time to be refused again.
    stopped: list[str] = cached(("stopped", read, repr(arguments), status.st_size, status.st_mtime_ns), list)
    if not stopped:
        with _turns:
            try:
                return _read_in_process(read, arguments, status.st_size)
            except _StoppedError as error:
                stopped.append(str(error))
    raise InputError(
        f"Reading {name} {stopped[0]}. Check that it is the right file, and save a copy with only what the study "
        "needs, if possible as CSV or as a GeoPackage. SPATIALVS_READ_ALLOWANCE raises the limit."
    )


@atexit.register
def _close_idle() -> None:
    with suppress(queue.Empty):
        _idle.get_nowait().close()


def keep_one_ready() -> None:
    """Start a reader in place of any idle one, which may hold parts of a study that was deleted."""
    _close_idle()
    if policy.always:
        _keep_or_close(_Reader())


def _read_in_process(read: Callable[..., Value], arguments: tuple[Any, ...], size: int) -> Value:
    try:
        reader = _idle.get_nowait()
    except queue.Empty:
        reader = _Reader()
    if reader.process.poll() is not None:
        reader.close()
        reader = _Reader()
    seconds = policy.allowance * min(BASE_SECONDS + SECONDS_A_MB * size / MB, MOST_SECONDS)
    try:
        succeeded, outcome = reader.ask((read, arguments), allowed_bytes(size), seconds)
    except BaseException:
        reader.close()
        raise
    _keep_or_close(reader)
    if not succeeded:
        raise outcome
    value: Value = outcome
    return value


def _keep_or_close(reader: "_Reader") -> None:
    """Keep a reader for the next file, unless it has grown large or one is idle already."""
    if reader.peak < _REUSED_BELOW_BYTES:
        with suppress(queue.Full):
            return _idle.put_nowait(reader)
    return reader.close()


class _StoppedError(Exception):
    """A reader was stopped. Its text finishes the sentence "Reading the file ..."."""


class _Reader:
    """One process, which answers one request at a time and ends when its parent does."""

    def __init__(self) -> None:
        self.peak = 0
        self._scratch = TemporaryDirectory(prefix="spatialvs-reader-", ignore_cleanup_errors=True)
        # What it unpacks goes into a folder of ours, so that nothing is left if it is killed.
        environment = {name: it for name, it in os.environ.items() if not name.startswith("SPATIALVS_")}
        environment |= {"TMPDIR": self._scratch.name, "PYTHONPATH": os.pathsep.join(sys.path)}
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.reader_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
        )

    def ask(self, request: object, most_bytes: float, most_seconds: float) -> tuple[bool, Any]:
        """Make one call within limits of memory and time. Returns whether it succeeded, and its value or its error."""
        import psutil

        replies: queue.SimpleQueue[tuple[bool, Any]] = queue.SimpleQueue()
        too_large = _StoppedError(
            f"takes more than {most_bytes / MB:,.0f} MB of memory, which is the limit for its size"
        )
        with suppress(psutil.Error):
            watched, began = psutil.Process(self.process.pid), time.monotonic()
            before = sum(watched.cpu_times()[:2])
            exchange = threading.Thread(target=self._exchange, args=(request, replies), daemon=True)
            exchange.start()
            while exchange.is_alive():
                exchange.join(_WATCH_SECONDS)
                self.peak = max(self.peak, watched.memory_info().rss)
                if self.peak > most_bytes:
                    raise too_large
                used = max(
                    sum(watched.cpu_times()[:2]) - before, (time.monotonic() - began) / _SLOWEST_MACHINE
                )
                if used > most_seconds:
                    raise _StoppedError(
                        f"takes more than {most_seconds:,.0f} seconds, which is the limit for its size"
                    )
        if replies.empty():
            raise _StoppedError("stopped the program that reads it, so it is damaged or far too large")
        succeeded, outcome = replies.get()
        if isinstance(outcome, MemoryError):
            raise too_large
        return succeeded, outcome

    def _exchange(self, request: object, replies: "queue.SimpleQueue[tuple[bool, Any]]") -> None:
        assert self.process.stdin and self.process.stdout
        with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):  # The process has ended.
            self.process.stdin.write(pickle.dumps(request))
            self.process.stdin.flush()
            replies.put(pickle.load(self.process.stdout))

    def close(self) -> None:
        self.process.kill()
        with suppress(OSError), self.process:  # Which closes its pipes and waits for it.
            pass
        self._scratch.cleanup()
