"""Finds folders for compiled code and fonts when the usual ones are read-only, as in a container."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path


def find_writable_homes() -> None:
    """Point the caches of Numba and Matplotlib at a writable folder, if the user's home is not one.

    Call it before either is imported. Child processes inherit the choice.

    Numba caches beside the package or else in the user's home, and matplotlib in the user's home.
    """
    if _writable(Path(os.path.expanduser("~"))):  # noqa: PTH111 - Path.home() raises when there is none.
        return
    cache = Path(os.environ.get("SPATIALVS_HOME", "")) / "cache"
    if not (os.environ.get("SPATIALVS_HOME") and _writable(cache, create=True)):
        cache = Path(tempfile.mkdtemp(prefix="spatialvs-"))
        atexit.register(shutil.rmtree, cache, ignore_errors=True)
    os.environ.setdefault("NUMBA_CACHE_DIR", str(cache / "numba"))
    os.environ.setdefault("MPLCONFIGDIR", str(cache / "matplotlib"))


def _writable(folder: Path, create: bool = False) -> bool:
    try:
        if create:
            folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder.mkdir(exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False
