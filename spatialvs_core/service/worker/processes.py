"""Child processes that can neither outlive their parent nor leave children of their own behind."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, Any

import psutil

from ..deployment import PREFIX, Deployment
from . import watchdog

NICENESS = 10


def python(*arguments: str) -> list[str]:
    """The command for this interpreter. -P keeps the current folder's files from being imported."""
    return [sys.executable, "-P", *arguments]


def environment(deployment: Deployment, **extra: str) -> dict[str, str]:
    """The environment for a child process: this one's, with the deployment's settings and `extra`."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(PREFIX)}
    return inherited | deployment.to_environment() | extra


@contextlib.contextmanager
def supervised(
    command: Sequence[str], env: Mapping[str, str], output: IO[bytes] | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    """Start `command`. It and its descendants end with the `with` block, or with this process."""
    # Without an `env` of its own, the start fails if another thread sets a variable at that moment.
    watcher = subprocess.Popen(
        python(watchdog.__file__), env=env, stdin=subprocess.PIPE, bufsize=0, **_in_group(0)
    )
    assert watcher.stdin is not None
    child = None
    try:
        child = subprocess.Popen(
            command, env=env, stdin=subprocess.DEVNULL, stdout=output, stderr=output, **_in_group(watcher.pid)
        )
        watcher.stdin.write(b"%d\n" % child.pid)
        yield child
    finally:
        watcher.stdin.close()
        watcher.wait()
        if sys.platform != "win32":  # In case the watchdog itself was killed.
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(watcher.pid, signal.SIGKILL)
        if child is not None:
            child.kill()
            child.wait()


def lower_priority(pid: int) -> None:
    """Let the dashboard have the cores, and the memory, before this process and the children it will have."""
    with contextlib.suppress(psutil.Error, OSError):
        process = psutil.Process(pid)
        if sys.platform == "win32":
            process.nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
        else:
            process.nice(min(19, process.nice() + NICENESS))
        if sys.platform == "linux":
            with open(f"/proc/{pid}/oom_score_adj", "w") as score:  # noqa: PTH123
                score.write("1000")


def memory_of(pid: int) -> int:
    """Resident bytes of a process and its descendants."""
    total = 0
    with contextlib.suppress(psutil.Error):
        for process in watchdog.living({psutil.Process(pid)}):
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
    return total


def _in_group(leader: int) -> dict[str, Any]:
    """Arguments of `Popen` that put a child in the process group `leader`, or with 0 in a new one.

    That keeps Ctrl+C away from the child, so that its parent decides how it ends.
    """
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"process_group": leader}
