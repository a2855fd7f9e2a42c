"""Shapefiles and dBase tables, read from copies under names of our own so that GDAL sees nothing else."""

import codecs
import mmap
import shutil
import struct
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ....notices import Notices
from ...data_settings import TableSettings
from ...errors import InputError
from .. import limits
from ..file_format import Features, FileFormat
from ..table import Table
from ..text.encodings import checked_encoding, detect_encoding

SHP_MAGIC = b"\x00\x00\x27\x0a"
DBF_VERSIONS = (0x02, 0x03, 0x04, 0x30, 0x31, 0x32, 0x83, 0x8B, 0xF5)
DBF_FIELD_BYTES = 32
DBF_UNSTATED_LANGUAGES = (0x00, 0x57)  # GDAL writes 0x57 whatever the text is.
HEADER_BYTES = 100


def read_with_gdal(name: str, source: str | Path, **options: Any) -> Any:
    """Read one layer, within the limits. The caller has made sure of the format."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            facts = pyogrio.read_info(source, layer=options.get("layer"), encoding=options.get("encoding"))
            limits.check_shape(name, facts["features"], len(facts["fields"]))
            if facts["geometry_type"]:
                limits.check_areas(name, facts["features"])
            return pyogrio.read_dataframe(source, force_2d=True, on_invalid="fix", **options)
    except UnicodeError as error:
        raise InputError(f"The text in {name} is not in the expected encoding. Name its encoding.") from error
    except (DataSourceError, DataLayerError) as error:
        raise InputError(f"{name} is damaged and cannot be read. Download or export it again.") from error


def read_dbf(name: str, path: Path, spec: TableSettings) -> Table:
    """Read a dBase table that came without shapes."""
    with TemporaryDirectory() as folder:
        copy = Path(shutil.copyfile(path, Path(folder, "layer.dbf")))
        return Table.from_frame(
            name, read_with_gdal(name, copy, encoding=_dbf_encoding(name, copy, spec.encoding))
        )


def read_shapefile(name: str, shp: Path, _: str, encoding: str | None, notices: Notices) -> Features:
    """Read a shapefile whose parts lie, with lower-case extensions, in a scratch folder."""
    with shp.open("rb") as stream:
        header = stream.read(HEADER_BYTES)
    if (
        header[:4] != SHP_MAGIC
        or len(header) < HEADER_BYTES
        or shp.stat().st_size < 2 * int.from_bytes(header[24:28])
    ):
        raise InputError(f"The .shp file of {name} is damaged or cut short. Download or export it again.")
    dbf = shp.with_suffix(".dbf")
    if not dbf.exists():
        raise InputError(
            f"{name} came without its .dbf file, which holds the ids of the areas. "
            "Add the .dbf of the same name, or a zip of all the parts."
        )
    encoding = _dbf_encoding(name, dbf, encoding)
    with dbf.open("rb") as stream:
        records = int.from_bytes(stream.read(8)[4:], "little")
    limits.check_areas(name, records)
    shx = shp.with_suffix(".shx")
    with shp.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if not _index_fits(shx, content, records):
            state = "with a damaged" if shx.exists() else "without its"
            index = _rebuilt_index(name, content, records)
            shx.write_bytes(
                header[:24] + ((HEADER_BYTES + len(index)) // 2).to_bytes(4) + header[28:] + index
            )
            notices.note("rebuilt-index", f"{name} came {state} .shx index, which was rebuilt.")
    return read_with_gdal(name, shp, encoding=encoding), None


def _index_fits(shx: Path, shapes: mmap.mmap, records: int) -> bool:
    """Whether each entry points to a record of the length that it states. The index then decides their order."""
    if not shx.exists() or shx.stat().st_size != HEADER_BYTES + 8 * records:
        return False
    index = shx.read_bytes()
    starts, lengths = 2 * np.frombuffer(index, ">u4", offset=HEADER_BYTES).reshape(-1, 2).T.astype(np.int64)
    inside = (starts >= HEADER_BYTES) & (starts + 8 + lengths <= len(shapes))
    if index[:4] != SHP_MAGIC or 2 * int.from_bytes(index[24:28]) != len(index) or not inside.all():
        return False
    stated = np.frombuffer(shapes, np.uint8)[starts[:, None] + np.arange(4, 8)].view(">u4").ravel()
    return len(np.unique(starts)) == records and bool((stated == lengths // 2).all())


def _rebuilt_index(name: str, shapes: mmap.mmap, records: int) -> bytes:
    """Rebuild the entries of a lost or damaged .shx file, in the order of the records' own numbers.

    An edit in place leaves a record at the end of the file under its old number.
    """
    entries: list[bytes] = []
    numbers: list[int] = []
    start, end = HEADER_BYTES, 2 * int.from_bytes(shapes[24:28])
    while start + 8 <= end and len(entries) <= 2 * records:
        number, words = struct.unpack_from(">II", shapes, start)
        entries.append(struct.pack(">II", start // 2, words))
        numbers.append(number)
        start += 8 + 2 * words
    latest = dict(zip(numbers, entries, strict=True))
    if start == end and len(latest) == records and max(latest, default=0) <= records:
        return b"".join(latest[number] for number in sorted(latest))
    if start == end and len(entries) == records and numbers == sorted(numbers):
        return b"".join(entries)
    raise InputError(
        f"The shapes of {name} cannot be paired with the rows of its .dbf: the parts do not belong together, or "
        "its .shx index is lost. Add all the parts from one export."
    )


def _dbf_encoding(name: str, dbf: Path, stated: str | None) -> str | None:
    """The encoding of a dBase file, or None to go by the language code in its header."""
    with dbf.open("rb") as stream:
        header = stream.read(DBF_FIELD_BYTES).ljust(DBF_FIELD_BYTES, b"\0")
    records, start, record_bytes = struct.unpack_from("<IHH", header, 4)
    if (
        header[0] not in DBF_VERSIONS
        or b"\0" not in header[:16]
        or dbf.stat().st_size < start + records * record_bytes
    ):
        raise InputError(f"The dBase table of {name} is damaged or cut short. Download or export it again.")
    limits.check_shape(name, records, start // DBF_FIELD_BYTES - 1)
    if stated:
        return checked_encoding(stated)
    # Text that is valid UTF-8 is UTF-8, whatever the .cpg says; otherwise the .cpg is the best witness.
    detected = detect_encoding(dbf, start)
    if detected == "utf-8":
        return detected
    cpg = dbf.with_suffix(".cpg")
    if cpg.exists():
        declared = cpg.read_bytes()[:40].decode("ascii", "ignore").upper().removeprefix("ANSI").strip()
        try:
            if (known := codecs.lookup(declared).name) != "utf-8":
                return checked_encoding(known)
        except (LookupError, ValueError):
            pass
        cpg.unlink()
    return detected.replace("latin-1", "ISO-8859-1") if header[29] in DBF_UNSTATED_LANGUAGES else None


FORMATS = [
    FileFormat("shapefile", (".shp",), read_layer=read_shapefile),
    FileFormat("DBF", (".dbf",), read_table=read_dbf),
]
