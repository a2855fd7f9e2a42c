"""Writing to the store's folders so that a crash or a full disk leaves no half-written file."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...study.errors import InputError
from ..deployment import Deployment
from ..errors import DISK_FULL, StorageError, is_disk_full

MAX_NAME_BYTES = 200
WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def new_id() -> str:
    return secrets.token_hex(8)


def safe_name(name: str) -> str:
    """An uploaded file's name, made a plain file name on every operating system."""
    base = re.split(r"[/\\]", name)[-1]
    base = "".join(c if c.isprintable() and c not in '<>:"|?*' else "_" for c in base).strip(". ")
    if not base or len(base.encode()) > MAX_NAME_BYTES:
        raise InputError(
            f"A file's name must have 1 to {MAX_NAME_BYTES} characters. Rename it and upload it again."
        )
    return f"_{base}" if WINDOWS_DEVICE.match(base) else base


def has_room(deployment: Deployment, size: int = 0) -> bool:
    """Whether `size` bytes can be written without using the space that is kept free for the database."""
    return shutil.disk_usage(deployment.home).free - size >= deployment.min_free_mb * 2**20


def require_room(deployment: Deployment, size: int = 0) -> None:
    if not has_room(deployment, size):
        raise StorageError(DISK_FULL)


@contextmanager
def staged(deployment: Deployment, target: Path) -> Iterator[Path]:
    """A scratch path for a file or a new folder, which becomes `target` only once it is whole and on disk."""
    scratch = deployment.home / "scratch" / new_id()
    try:
        scratch.parent.mkdir(exist_ok=True)
        yield scratch
        flush(scratch)
        target.parent.mkdir(exist_ok=True)
        scratch.replace(target)
    except Exception as error:
        if is_disk_full(error):
            raise StorageError(DISK_FULL) from error
        raise
    finally:
        remove(scratch)


def flush(path: Path) -> None:
    """Wait until a file, or every file in a folder, is on disk."""
    for file in (path, *path.rglob("*")):
        if file.is_file():
            with file.open("r+b") as stream:
                os.fsync(stream.fileno())


def link_or_copy(source: Path, target: Path) -> None:
    """Hard-link a file, or copy it if that fails. Stored files are never changed in place, so both are safe."""
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)


def remove(path: Path) -> None:
    """Delete a file or folder. What Windows holds open is left for the worker's next tidy-up."""
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
