"""What a user is told of an error, on a page or in place of a download."""

import logging

from ...model.errors import ModelError
from ...service.errors import DISK_FULL, is_disk_full
from ...service.store.files import new_id
from ...study.errors import InputError

log = logging.getLogger("spatialvs")


def explain(error: Exception) -> str:
    """The message to show for an error. An unexpected one is logged, and the user gets only its reference."""
    if isinstance(error, InputError | ModelError):
        return str(error)
    if is_disk_full(error):
        return DISK_FULL
    if isinstance(error, MemoryError):
        return "The server ran out of memory. Try again with smaller files, or tell the administrator."
    reference = new_id()[:8]
    log.error("Unexpected error %s", reference, exc_info=error)
    return (
        "Something went wrong on this page. Your studies and runs are safe. Reload the page; "
        f"if it happens again, give the administrator the reference {reference}."
    )
