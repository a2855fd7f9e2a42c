"""Text tables: their encoding, their separator and their rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from charset_normalizer import from_bytes

from ...errors import InputError, quoted
from ...spec import TableSettings
from .. import limits
from ..cells import is_number, is_value
from ..format import Format
from ..layout import table_from_rows
from ..table import Table

DELIMITERS = "\t;|,"  # In order of preference: a comma is the likeliest to be there for another reason.
SAMPLE_CHARACTERS = 2**20
SAMPLE_ROWS = 200
MAX_LINE_CHARACTERS = 2**22
CHUNK_BYTES = 2**20
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_delimited(name: str, path: Path, spec: TableSettings) -> Table:
    """Read a CSV or TSV file, or one with semicolons, bars or spaces."""
    encoding = checked_encoding(spec.encoding) if spec.encoding else detect_encoding(path)
    try:
        with path.open(encoding=encoding, newline="") as stream:
            sample = stream.read(SAMPLE_CHARACTERS).removeprefix("\ufeff")
            if "\0" in sample.rstrip("\0") or re.match(r"\s*(<[!?a-zA-Z]|%PDF|[{\[]\s*[\"{\[])", sample):
                raise InputError(
                    f"{name} is not a table of plain text. Save it again from a spreadsheet, as CSV."
                )
            delimiter = spec.delimiter or _delimiter(sample)
            stream.seek(0)
            table = table_from_rows(name, _rows(name, stream, delimiter), spec.header_row)
    except UnicodeError as error:
        raise InputError(
            f"{name} is not text in the encoding {encoding}. Save it as UTF-8, or name its encoding."
        ) from error
    if not spec.encoding and not encoding.startswith("utf"):
        table.remarks.notes.append(f"{name} is not UTF-8, and was read as {encoding}.")
    return replace(table, usual_decimal="." if delimiter == "," else None)


def checked_encoding(encoding: str) -> str:
    try:
        "".encode(encoding)
    except (LookupError, ValueError) as error:
        raise InputError(f"{quoted(encoding)} is not an encoding. Try utf-8, utf-16 or cp1252.") from error
    return encoding


def detect_encoding(path: Path, start: int = 0) -> str:
    """The encoding of the text from byte `start` on: as marked, else UTF-8 if it is valid, else a code page."""
    with path.open("rb") as stream:
        stream.seek(start)
        chunk = stream.read(CHUNK_BYTES)
        if not start:
            for mark, encoding in MARKS:
                if chunk.startswith(mark):
                    return encoding
            for encoding, high_bytes in (("utf-16-le", chunk[1::2]), ("utf-16-be", chunk[::2])):
                if high_bytes.count(0) > len(high_bytes) / 2:
                    return encoding
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while chunk:
                decoder.decode(chunk)
                chunk = stream.read(CHUNK_BYTES)
        except UnicodeDecodeError:
            return _code_page(chunk)
    return "utf-8"


def _code_page(chunk: bytes) -> str:
    """Western text has its accents one at a time, too few for a detector; other scripts come in runs."""
    runs = re.findall(rb"[\x80-\xff]+", chunk)
    if sum(map(len, runs)) > 2.5 * len(runs) and (best := from_bytes(b" ".join(runs[:2000])).best()):
        return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", chunk) else "cp1252"


def _delimiter(sample: str) -> str:
    """The separator that sets the most numbers free, in rows of one length."""
    if declared := re.match(r'"?sep=(.)"?\s*[\r\n]', sample):
        return declared[1]

    def score(delimiter: str) -> tuple[int, int]:
        try:
            reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
            rows = [row for row in islice(reader, SAMPLE_ROWS) if len(row) > 1]
        except csv.Error:
            return 0, 0
        if len(rows) < 2:
            return 0, 0
        width, times = Counter(map(len, rows)).most_common(1)[0]
        return sum(is_value(cell) for row in rows if len(row) == width for cell in row[:50]), times

    best = max(DELIMITERS, key=score)
    if score(best)[1]:
        return best
    lines = [line.split() for line in sample.splitlines()[:SAMPLE_ROWS] if line.strip()]
    return " " if len(set(map(len, lines))) == 1 and score(" ")[0] else ","


def _lines(name: str, stream: io.TextIOBase, delimiter: str) -> Iterator[str]:
    opening = "\ufeff"
    while line := stream.readline(MAX_LINE_CHARACTERS):
        if len(line) == MAX_LINE_CHARACTERS:
            limits.check_shape(name, 1, line.count(delimiter))
            raise InputError(f"{name} has a line of millions of characters. Save it again as CSV.")
        line, opening = line.removeprefix(opening).rstrip("\0\x1a"), ""
        yield line.strip() if delimiter == " " else line


def _rows(name: str, stream: io.TextIOBase, delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(_lines(name, stream, delimiter), delimiter=delimiter, skipinitialspace=True)
    line, width = 0, 0
    try:
        for row in reader:
            # A stray quotation mark swallows the lines after it, and their separators with them.
            if reader.line_num > line + 1 and width > 1:
                later_lines = (part for cell in row for part in cell.splitlines()[1:])
                if any(_is_a_row(part.split(delimiter), width) for part in later_lines):
                    raise csv.Error
            if len(row) > limits.MAX_COLUMNS and not any(row[limits.MAX_COLUMNS :]):
                del row[limits.MAX_COLUMNS :]  # Spreadsheets can pad every row to their last column.
            limits.check_shape(name, 1, len(row))
            line, width = reader.line_num, max(width, len(row))
            yield row
    except csv.Error as error:
        raise InputError(
            f"Line {line + 1} of {name} opens a quotation mark that is not closed, or has an enormous cell. "
            "The file is damaged: download or export it again."
        ) from error


def _is_a_row(cells: list[str], width: int) -> bool:
    return len(cells) >= width and any(is_number(cell.strip()) for cell in cells)


def _named_as_excel(name: str, start: bytes) -> bool:
    return name.lower().endswith((".xls", ".xlsx", ".xlsm"))


FORMATS = [
    Format("CSV and other text", (".csv", ".tsv", ".txt", ".tab", ".dat"), _named_as_excel, read_delimited)
]
