"""Compiles hot loops with Numba, and keeps them on disk for as long as their source is unchanged."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.core.dispatcher import Dispatcher

F = TypeVar("F", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[F], F]:
    """`numba.njit`, cached. It may use the constants of its own folder, and compiled functions imported by name.

    Numba checks only the file that a function stands in, though it builds in whatever the function calls. It
    names its cache after the function, so a fingerprint of the whole folder goes into that name, and so do the
    names of the compiled functions from other files, which hold their own folders' fingerprints.
    """

    def compile_(function: F) -> F:
        imported = sorted(
            value.py_func.__qualname__
            for value in function.__globals__.values()
            if isinstance(value, Dispatcher) and value.py_func.__module__ != function.__module__
        )
        folder = _fingerprint(Path(function.__code__.co_filename).parent)
        function.__qualname__ += "_" + hashlib.sha256(" ".join([folder, *imported]).encode()).hexdigest()[:10]
        return njit(cache=True, **options)(function)

    return compile_


@cache
def _fingerprint(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"@compiled" in text)).hexdigest()
