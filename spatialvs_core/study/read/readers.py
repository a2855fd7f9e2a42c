"""Reading a table from any supported kind of file."""

import gzip
import re
import shutil
import zlib
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from ..data_settings import TableSettings
from ..errors import InputError, Question, quoted
from . import limits
from .cache import cached
from .file_format import FileFormat
from .files import Files, input_file, open_zip, suffix
from .formats import FORMATS, TABLE_FORMATS, format_names
from .isolation import read_guarded
from .table import Table, plain

SNIFFED_BYTES = 4096
ARCHIVES = (".zip", ".gz")
WITHIN = "::"
NOTES = re.compile("(?i)metadata|notes|readme|license|codebook")


def read_table(spec: TableSettings, files: Files) -> Table:
    """Read the table that `spec` names. Its `where` is not applied."""
    file = input_file(spec.file, files)

    def key(it: TableSettings) -> Hashable:
        return "table", file, it.sheet, it.encoding, it.delimiter, it.header_row

    path = files[spec.file]
    table = cached(key(spec), lambda: read_guarded(spec.file, path, _read, spec.file, path, spec))
    cached(key(spec.but(**table.found)), lambda: table)  # A Reading asks again, with what was found.
    return replace(table, decimal=spec.decimal or table.decimal)


def table_parts(name: str, files: Files) -> list[str]:
    """The sheets of a workbook, the tables in a zip or the objects in an R file; otherwise nothing."""
    return cached(
        ("parts", input_file(name, files)), lambda: read_guarded(name, files[name], _parts, name, files[name])
    )


def choose_part(name: str, noun: str, setting: str, wanted: str | None, parts: Sequence[str]) -> str:
    """Pick the `wanted` one of a file's sheets, layers or other `parts`, or its only one; otherwise ask."""
    if not parts:
        raise InputError(f"{name} holds no {noun} that can be read. Check that it is the right file.")
    if wanted is None and len(parts) == 1:
        return parts[0]
    for shorten in (str, plain, lambda part: plain(PurePosixPath(part).name)):
        if wanted and len(found := [part for part in parts if shorten(part) == shorten(wanted)]) == 1:
            return found[0]
    problem = f"has no {noun} {quoted(wanted)}" if wanted else f"holds more than one {noun}"
    raise Question(f"{name} {problem}. Which is to be used?", setting, {part: part for part in parts})


def _format(name: str, path: Path) -> FileFormat:
    """What a file is, by its content where that tells: agencies publish text as .xls."""
    with path.open("rb") as stream:
        start = stream.read(SNIFFED_BYTES)
    sniffed = next((kind for kind in FORMATS if kind.sniff(name, start)), None)
    if not (kind := sniffed or TABLE_FORMATS.get(suffix(name) or ".txt")):
        raise InputError(
            f"{name} is not a kind of table that can be read. These are: {format_names(TABLE_FORMATS)}."
        )
    return kind


def _parts(name: str, path: Path) -> list[str]:
    if suffix(name) == ".gz":
        with _decompressed(name, path) as copy:
            return _parts(name[:-3], copy)
    if suffix(name) != ".zip":
        return kind.tables(name, path) if (kind := _format(name, path)).tables else []
    with open_zip(name, path) as members:
        tables = [member for member in members if suffix(member) in TABLE_FORMATS]
    tables = [member for member in tables if not NOTES.search(member)] or tables
    return [member for member in tables if not TABLE_FORMATS[suffix(member)].rare] or tables


def _read(name: str, path: Path, spec: TableSettings) -> Table:
    if suffix(name) == ".gz":
        with _decompressed(name, path) as copy:
            return _renamed(_read(name[:-3], copy, spec), name)
    if suffix(name) == ".zip":
        return _renamed(_read_member(name, path, spec), name)
    kind = _format(name, path)
    parts = kind.tables(name, path) if kind.tables else []
    if parts or (kind.tables and not kind.mostly_whole):
        spec = spec.but(sheet=choose_part(name, kind.part, "tables.sheet", spec.sheet, parts))
    assert kind.read_table is not None
    return kind.read_table(name, path, spec)


def _renamed(table: Table, name: str) -> Table:
    return replace(table, name=name, origin=table.origin.assign(file=name))


def _read_member(name: str, path: Path, spec: TableSettings) -> Table:
    """Read one table of a zip. A sheet of a workbook in there is written "book.xlsx::sheet"."""
    wanted, _, sheet = (spec.sheet or "").partition(WITHIN)
    member = choose_part(name, "table", "tables.sheet", wanted or None, _parts(name, path))
    with open_zip(name, path) as members, TemporaryDirectory() as folder:
        copy = Path(folder, "table" + suffix(member))
        with members[member].open("rb") as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target)
        try:
            return _read(PurePosixPath(member).name, copy, spec.but(sheet=sheet or None))
        except Question as question:
            if question.setting == "tables.sheet":
                question.choices = {member + WITHIN + part: part for part in question.choices}
            raise


@contextmanager
def _decompressed(name: str, path: Path) -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        copy = Path(folder, "table")
        try:
            if suffix(name[:-3]) in ARCHIVES:
                raise EOFError
            with gzip.open(path) as source, copy.open("wb") as target:
                while chunk := source.read(2**22):
                    if target.tell() + len(chunk) > limits.MAX_UNZIPPED_BYTES:
                        raise InputError(
                            f"{name} unzips to more than {limits.MAX_UNZIPPED_BYTES >> 30} GB, which is the limit. "
                            "Download only what the study needs."
                        )
                    target.write(chunk)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(
                f"{name} is damaged, or is not one compressed table. Download it again."
            ) from error
        yield copy
