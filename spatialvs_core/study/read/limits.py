"""The sizes past which input is refused. Each is checked before the memory is spent."""

from ..errors import InputError

MAX_AREAS = 200_000
MAX_COLUMNS = 2_000
MAX_ROWS = 5_000_000
MAX_CELLS = 100_000_000
MAX_FILE_BYTES = 200 * 2**20
MAX_UNZIPPED_BYTES = 2 * 2**30
MAX_ZIP_MEMBERS = 20_000
MAX_NESTING = 50


def check_shape(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is too wide or too long."""
    for size, limit, unit in (
        (columns, MAX_COLUMNS, "columns"),
        (rows, MAX_ROWS, "rows"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if size > limit:
            raise InputError(
                f"{name} has more than {limit:,} {unit}, which is the limit. "
                "Save a copy with only the rows and columns that the study needs."
            )


def check_areas(name: str, areas: int) -> None:
    """Refuse a layer with too many areas."""
    if areas > MAX_AREAS:
        raise InputError(
            f"{name} has more than {MAX_AREAS:,} areas, which is the limit. "
            "Use larger areas, or a file that covers only the study's region."
        )


def too_deep(name: str) -> InputError:
    return InputError(
        f"{name} is nested too deeply to be read, as no table or layer is. Check that it is the right file."
    )
