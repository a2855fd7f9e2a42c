"""Which encoding a file's text is in."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from charset_normalizer import from_bytes

from ...errors import InputError, quoted

STRAY_BYTES = "spatialvs-cp1252"
MIXED = "utf-8+cp1252"  # UTF-8 but for a few letters.
ALPHABETS = ["cp1251", "cp1253"]
CHUNK_BYTES = 2**20
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def checked_encoding(encoding: str) -> str:
    """Return the name of an encoding, or raise InputError if Python does not know it."""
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
    """Guess the code page of text that is not UTF-8.

    Western text has its accents one at a time, too few for a detector; other scripts come in runs.
    """
    runs = re.findall(rb"[\x80-\xff]+", chunk)
    foreign = b" ".join(runs[:2000])
    mean_run = sum(map(len, runs)) / max(len(runs), 1)
    # Shift JIS opens most characters with a byte that other code pages keep for punctuation.
    if len(re.findall(rb"[\x81-\x9f]", foreign)) > max(3, len(foreign) / 4):
        with suppress(UnicodeError):
            text = codecs.getincrementaldecoder("cp932")().decode(chunk[chunk.find(b"\n") + 1 :])
            words = re.findall("[^\x00-\x7f]+", text)
            if sum(map(len, words)) >= 2 * len(words) > 0:
                return "cp932"
    if mean_run > 2.5:
        # An alphabet's words come in any length and begin with a capital. Characters of two bytes do neither.
        capitalised = sum(bool(re.fullmatch(rb"[\xc0-\xdf][\xe0-\xff]{2,}", run)) for run in runs)
        alphabets = ALPHABETS if capitalised > len(runs) / 2 else None
        if best := from_bytes(foreign, cp_isolation=alphabets).best():
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", chunk) else "cp1252"


def mostly_utf8(path: Path) -> bool:
    """Whether a file is UTF-8 but for a few letters, as when a row was pasted in from an older program."""
    with path.open("rb") as stream:
        text = stream.read(CHUNK_BYTES).decode(errors="replace")
    stray = text.count("\ufffd")
    return len(re.findall("[^\x00-\x7f]", text)) - stray > 2 * stray


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_cp1252)
