"""Reading a table from any supported kind of file."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from ..errors import InputError, Question, quoted
from ..spec import TableSettings
from .cache import remembered
from .files import Files, describe, open_zip, suffix
from .format import Format
from .formats import FORMATS, TABLE_FORMATS, labels
from .table import Table, plain

SNIFFED_BYTES = 4096


def read_table(spec: TableSettings, files: Files) -> Table:
    """Read the table that `spec` names. Its `where` is not applied."""
    reading = (spec.file, spec.sheet, spec.encoding, spec.delimiter, spec.header_row)
    table = remembered(
        ("table", describe(spec.file, files), reading), lambda: _read(spec.file, files[spec.file], spec)
    )
    return replace(table, decimal=spec.decimal)


def table_parts(name: str, files: Files) -> list[str]:
    """The sheets of a workbook, the tables in a zip or the objects in an R file; otherwise nothing."""
    return remembered(("parts", describe(name, files)), lambda: _parts(name, files[name]))


def choose(name: str, noun: str, setting: str, wanted: str | None, parts: Sequence[str]) -> str:
    """The one of a file's parts that is meant, or a question."""
    if not parts:
        raise InputError(f"{name} holds no {noun} that can be read. Check that it is the right file.")
    if wanted is None and len(parts) == 1:
        return parts[0]
    for shorten in (str, plain, lambda part: plain(PurePosixPath(part).name)):
        if wanted and len(found := [part for part in parts if shorten(part) == shorten(wanted)]) == 1:
            return found[0]
    problem = f"has no {noun} {quoted(wanted)}" if wanted else f"holds more than one {noun}"
    raise Question(f"{name} {problem}. Which is to be used?", setting, {part: part for part in parts})


def _format(name: str, path: Path) -> Format:
    """What a file is, by its content where that tells: agencies publish text as .xls."""
    with path.open("rb") as stream:
        start = stream.read(SNIFFED_BYTES)
    sniffed = next((kind for kind in FORMATS if kind.sniff(name, start)), None)
    if not (kind := sniffed or TABLE_FORMATS.get(suffix(name) or ".txt")):
        raise InputError(
            f"{name} is not a kind of table that can be read. These are: {labels(TABLE_FORMATS)}."
        )
    return kind


def _parts(name: str, path: Path) -> list[str]:
    if suffix(name) != ".zip":
        return kind.tables(name, path) if (kind := _format(name, path)).tables else []
    with open_zip(name, path) as members:
        tables = [member for member in members if suffix(member) in TABLE_FORMATS]
    notes = ("metadata", "notes", "readme", "license")
    return [member for member in tables if not any(word in member.lower() for word in notes)] or tables


def _read(name: str, path: Path, spec: TableSettings) -> Table:
    if suffix(name) == ".zip":
        return _read_member(name, path, spec)
    kind = _format(name, path)
    if kind.tables:
        spec = spec.but(sheet=choose(name, kind.part, "tables.sheet", spec.sheet, kind.tables(name, path)))
    assert kind.read_table is not None
    return kind.read_table(name, path, spec)


def _read_member(name: str, path: Path, spec: TableSettings) -> Table:
    member = choose(name, "table", "tables.sheet", spec.sheet, _parts(name, path))
    with open_zip(name, path) as members, TemporaryDirectory() as folder:
        copy = Path(folder, "table" + suffix(member))
        with members[member].open("rb") as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target)
        inner = PurePosixPath(member).name
        try:
            table = _read(inner, copy, spec.but(sheet=None))
        except Question as question:
            raise InputError(
                f"{inner} in {name} holds several tables. Unzip it and add it alone."
            ) from question
    return replace(table, name=name, origin=table.origin.assign(file=name))
