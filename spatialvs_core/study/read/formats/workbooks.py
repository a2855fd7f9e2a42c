"""Excel workbooks."""

import re
import struct
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...data_settings import TableSettings
from ...errors import InputError, quoted
from .. import limits
from ..cache import cached
from ..file_format import FileFormat
from ..files import checksum, open_zip
from ..table import Table, cell_text
from ..text.table_finding import table_from_rows
from ..unpacked_size import LARGE_BYTES

MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
CHUNK_BYTES = 2**22
NOT_DATA = re.compile(r"(?i)\W*(notes?|read ?me|about|info\w*|metadata|(data )?dictionary|contents|cover)\W*")
# Only cells with content count: formatting often runs on to the last row or column.
CELL = re.compile(rb"<(?:\w+:)?c [^>]*?\br=[\"']([A-Za-z]+)(\d+)[\"'][^>/]*>")
ERROR = "#N/A"
ERROR_TAG = re.compile(rb'<(?:\w+:)?c [^<>]*?\bt="e"[^<>]*>')
WORKBOOK_PARTS = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
SHEET_LINK = re.compile(rb'<(?:\w+:)?sheet [^<>]*?:id="([^"]+)"')
# The records of an .xls file that open a sheet, and those of an error: typed in, or from a formula.
OLD_SHEET = re.compile(rb"\x09\x08\x10\x00\x00\x06[\x10\x40]\x00")
OLD_ERROR = re.compile(
    rb"(?s)\x05\x02\x08\x00(.{4}).{3}\x01|\x06\x00.[\x00-\x1f](.{4})..\x02\x00.\x00{3}\xff\xff"
)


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
    """Read the sheet that `spec` names."""
    with _open(name, path) as book:
        cells = book.get_sheet_by_name(str(spec.sheet))
        limits.check_shape(name, cells.height - 1, cells.width, loose=True)
        errors = _error_cells(name, path, _position(book, str(spec.sheet), path))
        table = table_from_rows(name, _rows(cells, errors), spec.header_row, _merged(cells))
        if len(book.sheet_names) > 1:
            table.notices.note("sheet", f"Sheet {quoted(spec.sheet)} of {name} was read.")
        return table


def _position(book: CalamineWorkbook, sheet: str, path: Path) -> int:
    """Where a sheet stands. In an .xls file charts do not count, since one inside a sheet opens as they do."""
    charts = zipfile.is_zipfile(path)
    return [it.name for it in book.sheets_metadata if charts or it.typ != SheetTypeEnum.ChartSheet].index(
        sheet
    )


def _rows(cells: CalamineSheet, errors: dict[int, list[int]]) -> Iterator[list[str]]:
    """Rows from the sheet's first, and columns from the first that is used."""
    if cells.start is None or not cells.height:
        return
    for number, row in enumerate(cells.iter_rows()):
        texts = [cell_text(value) for value in row]
        for column in errors.get(number, ()):
            if 0 <= (position := column - cells.start[1]) < len(texts):
                texts[position] = texts[position] or ERROR
        yield texts


def _merged(cells: CalamineSheet) -> list[tuple[int, int, int]]:
    """The column, first row and last row of each run of cells that is merged downwards."""
    ranges = cells.merged_cell_ranges or []
    offset = cells.start[1] if cells.start else 0
    return [
        (left - offset, top, bottom) for (top, left), (bottom, right) in ranges if left == right >= offset
    ]


def _error_cells(name: str, path: Path, sheet: int) -> dict[int, list[int]]:
    """Row -> the columns that hold an error. The reader gives them as empty, which could pass for zero."""
    found = defaultdict(list)
    if zipfile.is_zipfile(path):
        with open_zip(name, path) as members:
            for chunk in _chunks(_sheet_member(members, sheet)):
                if b't="e"' not in chunk:
                    continue
                for tag in ERROR_TAG.findall(chunk):
                    for letters, number in CELL.findall(tag):
                        found[int(number[:12]) - 1].append(_column_number(letters) - 1)
    else:
        sheets = OLD_SHEET.split(path.read_bytes())[1:]
        for record in OLD_ERROR.finditer(sheets[sheet] if sheet < len(sheets) else b""):
            row, column = struct.unpack("<HH", record[1] or record[2])
            found[row].append(column)
    return found


def _sheet_member(members: dict[str, zipfile.Path], sheet: int) -> zipfile.Path | None:
    book, links = (b"".join(islice(_chunks(members.get(part)), 1)) for part in WORKBOOK_PARTS)
    for link in SHEET_LINK.findall(book)[sheet : sheet + 1]:
        for tag in re.findall(rb"<[^<>]+>", links):
            if b'Id="' + link + b'"' in tag and (target := re.search(rb'Target="(?:/xl/)?([^"]+)"', tag)):
                return members.get("xl/" + target[1].decode(errors="replace"))
    return None


def _chunks(member: zipfile.Path | None) -> Iterator[bytes]:
    """Pieces that overlap by enough for no tag to be lost between two."""
    if member is not None:
        with member.open("rb") as stream:
            tail = b""
            while chunk := stream.read(CHUNK_BYTES):
                yield tail + chunk
                tail = chunk[-512:]


@contextmanager
def _open(name: str, path: Path) -> Iterator[CalamineWorkbook]:
    if zipfile.is_zipfile(path):
        cached(("extent", checksum(path)), lambda: _check_extent(name, path))
    try:
        with path.open("rb") as stream:
            yield CalamineWorkbook.from_filelike(stream)
    except CalamineError as error:
        raise InputError(
            f"{name} cannot be read as a workbook: it is damaged or protected by a password. Save it again."
        ) from error


def _check_extent(name: str, path: Path) -> None:
    """Refuse a workbook whose cells span too large a rectangle.

    The reader allocates all of it, so one far-off cell in a small file could fill the memory.
    """
    with open_zip(name, path) as members:
        for member in members.values():
            rows, columns = 0, 0
            size = member.root.getinfo(member.at).file_size
            limits.check_markup_size(name, size)
            for at, chunk in enumerate(_chunks(member)):
                # Rows come in order. Of a large sheet, which `isolation` watches, the ends of the pieces will do.
                if found := CELL.findall(chunk if at * CHUNK_BYTES < LARGE_BYTES else chunk[-(2**16) :]):
                    letters, numbers = map(set, zip(*found, strict=True))
                    rows = max(rows, *(int(number[:12]) for number in numbers))
                    columns = max(columns, *map(_column_number, letters))
                    limits.check_shape(name, rows - 1, columns, loose=True)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters[:6].upper())))


def _sniff(name: str, start: bytes) -> bool:
    return start.startswith(MAGIC)


FORMATS = [FileFormat("Excel", (".xlsx", ".xlsm", ".xls"), _sniff, read_sheet, sheet_names, "sheet")]
