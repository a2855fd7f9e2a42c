"""Keeps Python's garbage collector from scanning the imported libraries again and again."""

import atexit
import gc

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def collect_seldom() -> None:
    """For a short process, such as a command or a run, in which collections would take a tenth of the time.

    The last one, at the exit, is spared too. The server and the worker, which live long, keep the usual pace.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
