"""The errors that the store raises. Users are shown their messages as they are."""

import errno
import sqlite3

from ..study.errors import InputError

DISK_FULL = (
    "The server's disk is full. Delete studies or runs that are no longer needed, or ask the administrator "
    "for more space, and then try again. Everything saved earlier is unharmed."
)
OUT_OF_MEMORY = (
    "Choose the sparse engine in the advanced settings or split the study into regions, or ask the "
    "administrator for more memory or fewer processes a run."
)


class NotFoundError(InputError):
    """No such study or run for this user. Whether it exists for someone else is never told."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"This {what} does not exist, or is not shared with you. "
            "Check the link, or ask its owner to share it."
        )


class StorageError(InputError):
    """The disk is full, or something stored cannot be read."""


def is_disk_full(error: BaseException) -> bool:
    """Whether `error`, or one that led to it, came from a lack of space."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return True
    if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL:
        return True
    cause = error.__cause__ or error.__context__
    return cause is not None and is_disk_full(cause)
