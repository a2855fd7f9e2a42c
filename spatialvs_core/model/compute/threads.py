"""One BLAS thread a process: the blocks are too small to gain from more, and results do not depend on cores."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

# The limit is process-wide, so with several threads fitting, the first sets it and the last lifts it.
_lock, _limit, _holders = threading.Lock(), ExitStack(), 0
_controller = cache(ThreadpoolController)


@contextmanager
def fitting() -> Iterator[None]:
    """Hold BLAS to one thread, and let a wild trial step overflow quietly: the result is checked instead."""
    global _holders
    with _lock:
        if _holders == 0:
            _limit.enter_context(_controller().limit(limits=1))
        _holders += 1
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.close()
