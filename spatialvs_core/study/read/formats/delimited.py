"""Text tables: their encoding, their separator and their rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from ...data_settings import TableSettings
from ...errors import InputError
from .. import limits
from ..cell_patterns import is_number, is_value
from ..file_format import FileFormat
from ..table import Table
from ..text.encodings import MIXED, STRAY_BYTES, checked_encoding, detect_encoding, mostly_utf8
from ..text.table_finding import table_from_rows

DELIMITERS = "\t;|,"  # In order of preference: a comma is the likeliest to be there for another reason.
SAMPLE_CHARACTERS = 2**20
SAMPLE_ROWS = 200
MAX_LINE_CHARACTERS = 2**22
MAX_REGULAR_BYTES = limits.MAX_FILE_BYTES  # What a zip unpacks beyond that is streamed, to spare memory.


def read_delimited(name: str, path: Path, spec: TableSettings) -> Table:
    """Read a CSV or TSV file, or one with semicolons, bars or spaces."""
    named = spec.encoding or detect_encoding(path)
    if not spec.encoding and not named.startswith("utf") and mostly_utf8(path):
        named = MIXED
    mixed = named == MIXED
    encoding = "utf-8" if mixed else checked_encoding(named)
    try:
        with path.open(encoding=encoding, errors=STRAY_BYTES if mixed else "strict", newline="") as stream:
            sample = stream.read(SAMPLE_CHARACTERS).removeprefix("\ufeff")
            if _is_binary(sample) or re.match(r"\s*(<[!?a-zA-Z]|%PDF|[{\[]\s*[\"{\[])", sample):
                raise InputError(
                    f"{name} is not a table of plain text. A download that failed can leave a web page under the "
                    "table's name: download it again."
                )
            delimiter = spec.delimiter or _delimiter(sample)
            limits.check_lines(name, path, delimiter)
            stream.seek(0)
            regular = _regular(path, delimiter) if encoding.startswith("utf-8") and not mixed else None
            rows = _rows(name, stream, delimiter) if regular is None else regular
            table = table_from_rows(name, rows, spec.header_row)
    except UnicodeError as error:
        raise InputError(
            f"{name} is not text in the encoding {encoding}. Name its encoding (encoding)."
        ) from error
    found = table.found | {"encoding": named, "delimiter": delimiter}
    return replace(table, usual_decimal="." if delimiter == "," else None, found=found)


def _is_binary(sample: str) -> bool:
    """Whether a file is not text. Fixed-width exports pad with NUL, but hold no other control characters."""
    return "\0" in sample and bool(re.search("[\x01-\x08\x0e-\x19]", sample) or not sample.strip("\0"))


def _delimiter(sample: str) -> str:
    """Guess the separator: the one that gives the most cells of numbers, in rows of one length."""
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


def _regular(path: Path, delimiter: str) -> pa.Table | None:
    """Read a file quickly if it has one line a row, all of one width. Returns its trimmed cells, or else None."""
    if delimiter not in DELIMITERS or path.stat().st_size > MAX_REGULAR_BYTES:
        return None
    with path.open("rb") as stream:
        width = stream.readline(MAX_LINE_CHARACTERS).count(delimiter.encode()) + 1
    if not 1 < width <= limits.MAX_COLUMNS:
        return None
    content = path.read_bytes()
    lines = content.count(b"\n") + (not content.endswith(b"\n"))
    odd = content.count(b'"') % 2 or any(mark in content for mark in (b"\0", b"\x1a", b' "'))
    if odd or lines > min(limits.MAX_ROWS, limits.MAX_CELLS // width):
        return None
    names = list(map(str, range(width)))
    try:
        batches = arrow_csv.open_csv(
            pa.BufferReader(content),
            arrow_csv.ReadOptions(use_threads=False, block_size=MAX_LINE_CHARACTERS, column_names=names),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
        table = pa.Table.from_batches(
            pa.record_batch(list(map(pc.utf8_trim_whitespace, batch.columns)), names) for batch in batches
        )
    except pa.ArrowInvalid:
        return None
    return table if table.num_rows == lines else None


def _lines(name: str, stream: io.TextIOBase, delimiter: str) -> Iterator[str]:
    opening = "\ufeff"
    while line := stream.readline(MAX_LINE_CHARACTERS):
        if len(line) == MAX_LINE_CHARACTERS:
            limits.check_shape(name, 1, line.count(delimiter))
            raise InputError(f"{name} has a line of millions of characters, so it is not a table of text.")
        line, opening = line.removeprefix(opening).replace("\0", "").rstrip("\x1a"), ""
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
    FileFormat(
        "CSV and other text", (".csv", ".tsv", ".txt", ".tab", ".dat"), _named_as_excel, read_delimited
    )
]
