"""A short-lived cache of what was read, because the dashboard loads a study again at every click."""

import threading
import time
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

MAX_ENTRIES = 64
MAX_IDLE_SECONDS = 600

Value = TypeVar("Value")
_entries: dict[Hashable, tuple[float, Any]] = {}
_lock = threading.Lock()


def cached(key: Hashable, compute: Callable[[], Value]) -> Value:
    """The cached value for `key`, which is computed if need be. Callers must not change it.

    The key must include the checksum of each file that is read.
    """
    with _lock:
        entry = _entries.pop(key, None)
    value = entry[1] if entry else compute()
    with _lock:
        now = time.monotonic()
        _entries[key] = (now, value)
        for old, (used, _) in list(_entries.items()):
            if len(_entries) > MAX_ENTRIES or now - used > MAX_IDLE_SECONDS:
                del _entries[old]
    return value


def forget() -> None:
    """Drop everything, so that a deleted study does not live on in memory."""
    with _lock:
        _entries.clear()
