"""The process that `isolation` starts. It answers each pickled call on its input with a pickled outcome."""

import os
import pickle
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from . import layers  # noqa: F401  Imported before the first request, which then need not wait for it.


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(OSError):  # If the machine runs out of memory, Linux is to stop this process first.
        Path("/proc/self/oom_score_adj").write_bytes(b"1000")
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What a library prints must not get among the replies.
    with suppress(EOFError, BrokenPipeError):
        while True:
            read, arguments = pickle.load(sys.stdin.buffer)
            pickle.dump(_outcome(read, arguments), replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()


def _outcome(read: Callable[..., object], arguments: tuple[object, ...]) -> tuple[bool, object]:
    try:
        return True, read(*arguments)
    except InputError as error:
        return False, MemoryError() if isinstance(error.__cause__, MemoryError) else error
    except MemoryError:
        return False, MemoryError()
    except Exception:  # A fault of ours, for the log. Not every library's error can be pickled.
        return False, RuntimeError(traceback.format_exc())


if __name__ == "__main__":
    main()
