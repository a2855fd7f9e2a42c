"""The sizes past which input is refused. Each is checked before the memory is spent."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from zipfile import Path as Member

from ..errors import InputError

MAX_AREAS = 200_000
MAX_COLUMNS = 2_000
MAX_ROWS = 5_000_000
MAX_CELLS = 100_000_000
MAX_LOOSE_CELLS = 20_000_000  # Of formats whose every cell, empty or not, is an object while it is read.
MAX_JSON_VALUES = 10_000_000
MAX_FILE_BYTES = 200 * 2**20
MAX_MARKUP_BYTES = 400 * 2**20
MAX_UNZIPPED_BYTES = 2**30
MAX_ZIP_MEMBERS = 20_000
MAX_NESTING = 50
CHUNK_BYTES = 2**22


def check_shape(name: str, rows: int, columns: int, *, loose: bool = False) -> None:
    """Refuse a table that is too wide or too long. A `loose` one has the lower limit on cells."""
    check_count(name, columns, MAX_COLUMNS, "columns")
    check_count(name, rows, MAX_ROWS, "rows")
    check_count(name, rows * columns, MAX_LOOSE_CELLS if loose else MAX_CELLS, "cells")


def check_count(name: str, count: int, limit: int, unit: str) -> None:
    """Refuse a file that has more than `limit` of something."""
    if count > limit:
        raise InputError(
            f"{name} has more than {limit:,} {unit}, which is the limit. Save a copy with only what the study needs."
        )


def running_counts(path: Path | Member, marks: Sequence[bytes]) -> Iterator[Counter[bytes]]:
    """How often each of `marks` has occurred, after each piece of a file. It is far quicker than parsing.

    The mark b"" counts the bytes.
    """
    counts: Counter[bytes] = Counter()
    with path.open("rb") as stream:
        while chunk := stream.read(CHUNK_BYTES):
            counts.update({mark: chunk.count(mark) if mark else len(chunk) for mark in marks})
            yield counts


def check_lines(name: str, path: Path, delimiter: str = "") -> None:
    """Refuse a text table by its numbers of lines and separators. It may have a few rows of titles and notes."""
    separator = delimiter.strip(" ").encode()
    if path.stat().st_size > CHUNK_BYTES:
        for counts in running_counts(path, [b"\n", b"\r", *filter(None, [separator])]):
            check_count(name, max(counts[b"\n"], counts[b"\r"]) - 1_000, MAX_ROWS, "rows")
            check_count(name, counts[separator], MAX_CELLS, "cells")


def check_markup_size(name: str, size: int, limit: int = 0) -> None:
    """Refuse JSON or XML that is too long to parse."""
    check_count(name, -(-size // 2**20), (limit or MAX_MARKUP_BYTES) >> 20, "MB of text")


def check_areas(name: str, areas: int) -> None:
    """Refuse a layer with too many areas."""
    if areas > MAX_AREAS:
        raise InputError(
            f"{name} has more than {MAX_AREAS:,} areas, which is the limit. "
            "Use larger areas, or a file that covers only the study's region."
        )


def too_deep(name: str) -> InputError:
    """The error for a file that is nested beyond reason."""
    return InputError(
        f"{name} is nested too deeply to be read, as no table or layer is. Check that it is the right file."
    )
