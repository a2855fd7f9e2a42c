"""Compiles hot loops with Numba, and keeps them on disk for as long as their source is unchanged."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def compiled(uses: str = "", **options: Any) -> Callable[[F], F]:
    """`numba.njit`, cached. A compiled function may use compiled functions and constants of its own folder only,
    and of the folder beside it that it names as `uses`.

    Numba checks only the file that a function stands in, though it builds in whatever the function calls. It
    names its cache after the function, so a fingerprint of the whole folder goes into that name.
    """

    def compile_(function: F) -> F:
        folder = Path(function.__code__.co_filename).parent
        function.__qualname__ += f"_{_fingerprint(folder)}"
        if uses:
            function.__qualname__ += f"_{_fingerprint(folder.parent / uses)}"
        return njit(cache=True, **options)(function)

    return compile_


@cache
def _fingerprint(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"@compiled" in text)).hexdigest()[:10]
