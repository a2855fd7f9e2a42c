"""Ends a process and all its descendants as soon as whoever started them is gone, however that came about.

Run as a script, with the process id as the one line of its standard input. The input's end is the signal:
the operating system closes the pipe even when its writer is killed outright.
"""

import contextlib
import os
import signal
import sys
import threading
import time

import psutil

POLL_SECONDS = 0.5
GRACE_SECONDS = 3.0


def living(processes: set[psutil.Process]) -> set[psutil.Process]:
    """Those of `processes` that still run, with their descendants."""
    found = set()
    for process in processes:
        with contextlib.suppress(psutil.Error):
            if process not in found and process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found |= {process, *process.children(recursive=True)}
    return found


def end(family: set[psutil.Process]) -> None:
    """End processes and their descendants. They are asked first, so that joblib can free its shared memory."""
    for stop in (psutil.Process.terminate, psutil.Process.kill):
        family = living(family)
        for process in family:
            with contextlib.suppress(psutil.Error):
                stop(process)
        deadline = time.monotonic() + GRACE_SECONDS
        while (family := living(family)) and time.monotonic() < deadline:
            time.sleep(0.05)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    family = set()
    with contextlib.suppress(ValueError, psutil.Error):
        family.add(psutil.Process(int(sys.stdin.readline())))
    listener = threading.Thread(target=sys.stdin.read)
    listener.start()
    while listener.is_alive():
        # Remembered, because the children of a killed process cannot be traced to it.
        family = living(family)
        listener.join(POLL_SECONDS)
    end(family)
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)  # This group also holds any child born since the last look.


if __name__ == "__main__":
    main()
