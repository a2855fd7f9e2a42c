"""Whether a file could unpack to much, judged without unpacking more than a little of it."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from pathlib import Path
from typing import Any

from .files import suffix

LARGE_BYTES = 16 * 2**20
OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}
# Formats with a compression of their own, and how many times its size that can unpack to.
COMPRESSED = (".xlsx", ".xlsm", ".kmz", ".gz", ".zsav", ".parquet", ".geoparquet", ".rds", ".rda", ".rdata")
MOST_EXPANSION = 1000


def could_be_large(name: str, path: Path) -> bool:
    """Whether a file could unpack to more than `LARGE_BYTES`.

    False for a damaged file, of which its reader has more to say.
    """
    size = path.stat().st_size
    if size > LARGE_BYTES:
        return True
    with path.open("rb") as stream:
        start = stream.read(4)
    try:
        if start.startswith(b"PK"):
            with zipfile.ZipFile(path) as archive:
                size = sum(_at_most(it.filename, it.file_size) for it in archive.infolist())
        elif start[:2] in OPENERS:
            with OPENERS[start[:2]](path) as stream:
                size = _at_most(name[:-3] if suffix(name) == ".gz" else "", len(stream.read(LARGE_BYTES + 1)))
        elif start == b"PAR1":
            size = _parquet_bytes(path)
        elif start == b"$FL3":  # SPSS, compressed.
            size *= MOST_EXPANSION
    except (
        OSError,
        EOFError,
        ValueError,
        NotImplementedError,
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
    ):
        return False
    return size > LARGE_BYTES


def _at_most(name: str, size: int) -> int:
    return size * MOST_EXPANSION if suffix(name) in COMPRESSED else size


def _parquet_bytes(path: Path) -> int:
    import pyarrow.parquet as pq

    facts = pq.read_metadata(path)
    unpacked = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
    return int(max(unpacked, 8 * facts.num_rows * facts.num_columns))
