"""Reading a table from any supported kind of file."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import InputError, Question, quoted
from ..spec import TableSettings
from . import limits
from .cache import remembered
from .files import R_SUFFIXES, TABLE_SUFFIXES, Files, describe, open_zip, suffix
from .formats import rfiles, shapefiles, workbooks
from .formats.delimited import read_delimited
from .table import Table, plain

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
ZIP = b"PK\x03\x04"
PARQUET = b"PAR1"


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


def read_parquet(name: str, path: Path) -> pa.Table:
    """Read a Parquet file, after checking the sizes that it declares."""
    try:
        facts = pq.read_metadata(path)
        limits.check_shape(name, facts.num_rows, facts.num_columns)
        size = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
        batches, expanded = [], 0
        with pq.ParquetFile(path) as file:
            for batch in file.iter_batches(batch_size=4096) if size <= limits.MAX_UNZIPPED_BYTES else ():
                batches.append(batch)
                if (expanded := expanded + batch.nbytes) > limits.MAX_UNZIPPED_BYTES:
                    break
            schema = file.schema_arrow
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is damaged, or is not a Parquet file. Export it again.") from error
    if max(size, expanded) > limits.MAX_UNZIPPED_BYTES:
        raise InputError(
            f"{name} unpacks to more than {limits.MAX_UNZIPPED_BYTES >> 30} GB. Save a smaller one."
        )
    return pa.Table.from_batches(batches, schema)


def plain_columns(table: pa.Table) -> pd.DataFrame:
    """The columns that hold single values; a stored index becomes a column."""
    kept = [
        position
        for position, field in enumerate(table.schema)
        if not (pa.types.is_nested(field.type) or "binary" in str(field.type))
    ]
    return table.select(kept).to_pandas(ignore_metadata=True)


def _kind(name: str, path: Path) -> str:
    """What a file is, by its content where that tells: agencies publish text as .xls."""
    with path.open("rb") as stream:
        start = stream.read(4)
    if suffix(name) in R_SUFFIXES:
        return "r"
    if start == ZIP:
        return "zip" if suffix(name) == ".zip" else "workbook"
    if suffix(name) not in (*TABLE_SUFFIXES, ".geoparquet", ""):
        raise InputError(f"{name} is not a kind of table that can be read. Use CSV, Excel, DBF or Parquet.")
    return {OLD_EXCEL: "workbook", PARQUET: "parquet"}.get(start, "dbf" if suffix(name) == ".dbf" else "text")


def _parts(name: str, path: Path) -> list[str]:
    kind = _kind(name, path)
    if kind == "zip":
        with open_zip(name, path) as members:
            tables = [member for member in members if suffix(member) in TABLE_SUFFIXES]
        notes = ("metadata", "notes", "readme", "license")
        return [member for member in tables if not any(word in member.lower() for word in notes)] or tables
    if kind == "r":
        return list(rfiles.read_objects(name, path))
    return workbooks.sheet_names(name, path) if kind == "workbook" else []


def _read(name: str, path: Path, spec: TableSettings) -> Table:
    kind = _kind(name, path)
    if kind == "workbook":
        sheet = choose(name, "sheet", "tables.sheet", spec.sheet, _parts(name, path))
        return workbooks.read_sheet(name, path, sheet, spec.header_row)
    if kind == "r":
        objects = rfiles.read_objects(name, path)
        return objects[choose(name, "table", "tables.sheet", spec.sheet, list(objects))]
    if kind == "zip":
        return _read_member(name, path, spec)
    if kind == "parquet":
        return Table.from_frame(name, plain_columns(read_parquet(name, path)))
    if kind == "dbf":
        return Table.from_frame(name, shapefiles.read_dbf(name, path, spec.encoding))
    return read_delimited(name, path, spec)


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
