"""Excel workbooks."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...errors import InputError, quoted
from ...spec import TableSettings
from .. import limits
from ..files import open_zip
from ..format import Format
from ..layout import table_from_rows
from ..table import Table, cell_text

MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
CHUNK_BYTES = 2**22
NOT_DATA = re.compile(r"(?i)\W*(notes?|read ?me|about|info\w*|metadata|(data )?dictionary|contents|cover)\W*")
# Only cells with content count: formatting often runs on to the last row or column.
CELL = re.compile(rb"<(?:\w+:)?c [^>]*?\br=[\"']([A-Za-z]+)(\d+)[\"'][^>/]*>")


def sheet_names(name: str, path: Path) -> list[str]:
    """The sheets that may hold data: visible, not empty and, where there are others, not named as notes."""
    with _open(name, path) as book:
        sheets = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
        if len(sheets) > 1:
            sheets = [sheet for sheet in sheets if book.get_sheet_by_name(sheet).height > 1]
    return [sheet for sheet in sheets if not NOT_DATA.fullmatch(sheet)] or sheets


def read_sheet(name: str, path: Path, spec: TableSettings) -> Table:
    with _open(name, path) as book:
        cells = book.get_sheet_by_name(str(spec.sheet))
        limits.check_shape(name, cells.height - 1, cells.width)
        rows = ([cell_text(value) for value in row] for row in cells.iter_rows()) if cells.height else ()
        table = table_from_rows(name, rows, spec.header_row)
        if len(book.sheet_names) > 1:
            table.remarks.notes.append(f"Sheet {quoted(spec.sheet)} of {name} was read.")
        return table


@contextmanager
def _open(name: str, path: Path) -> Iterator[CalamineWorkbook]:
    if zipfile.is_zipfile(path):
        _check_extent(name, path)
    try:
        with path.open("rb") as stream:
            yield CalamineWorkbook.from_filelike(stream)
    except CalamineError as error:
        raise InputError(
            f"{name} cannot be read as a workbook: it is damaged or protected by a password. Save it again."
        ) from error


def _check_extent(name: str, path: Path) -> None:
    """The reader allocates the whole rectangle of cells, so one far-off cell in a small file could fill memory."""
    with open_zip(name, path) as members:
        for member in members.values():
            rows, columns, tail = 0, 0, b""
            with member.open("rb") as stream:
                while chunk := stream.read(CHUNK_BYTES):
                    if found := CELL.findall(tail + chunk):
                        letters, numbers = map(set, zip(*found, strict=True))
                        rows = max(rows, *(int(number[:12]) for number in numbers))
                        columns = max(columns, *map(_column_number, letters))
                        limits.check_shape(name, rows - 1, columns)
                    tail = chunk[-512:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters[:6].upper())))


def _sniff(name: str, start: bytes) -> bool:
    return start.startswith(MAGIC)


FORMATS = [Format("Excel", (".xlsx", ".xlsm", ".xls"), _sniff, read_sheet, sheet_names, "sheet")]
