"""Shapefiles and dBase tables, read from copies under names of our own so that GDAL sees nothing else."""

import codecs
import shutil
import struct
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ...errors import InputError
from ...spec import TableSettings
from .. import limits
from ..format import Features, Format
from ..table import Remarks, Table
from .delimited import checked_encoding, detect_encoding

SHP_MAGIC = b"\x00\x00\x27\x0a"
DBF_VERSIONS = (0x02, 0x03, 0x04, 0x30, 0x31, 0x32, 0x83, 0x8B, 0xF5)
DBF_FIELD_BYTES = 32
DBF_UNSTATED_LANGUAGES = (0x00, 0x57)  # GDAL writes 0x57 whatever the text is.

_gdal_options = threading.Lock()


@contextmanager
def _rebuilding_index() -> Iterator[None]:
    """Opening a shapefile writes its .shx afresh. The option is process-wide and breaks reading from a zip."""
    with _gdal_options:
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": True})
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": None})


def read_with_gdal(name: str, source: str | Path, **options: Any) -> Any:
    """Read one layer, within the limits. The caller has made sure of the format."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with _rebuilding_index():
                facts = pyogrio.read_info(
                    source, layer=options.get("layer"), encoding=options.get("encoding")
                )
            limits.check_shape(name, facts["features"], len(facts["fields"]))
            if facts["geometry_type"]:
                limits.check_areas(name, facts["features"])
            return pyogrio.read_dataframe(source, force_2d=True, on_invalid="fix", **options)
    except UnicodeError as error:
        raise InputError(f"The text in {name} is not in the expected encoding. Name its encoding.") from error
    except (DataSourceError, DataLayerError) as error:
        raise InputError(f"{name} is damaged and cannot be read. Download or export it again.") from error


def read_dbf(name: str, path: Path, spec: TableSettings) -> Table:
    with TemporaryDirectory() as folder:
        copy = Path(shutil.copyfile(path, Path(folder, "layer.dbf")))
        return Table.from_frame(
            name, read_with_gdal(name, copy, encoding=_dbf_encoding(name, copy, spec.encoding))
        )


def read_shapefile(name: str, shp: Path, _: str, encoding: str | None, remarks: Remarks) -> Features:
    """Read a shapefile whose parts lie, with lower-case extensions, in a scratch folder."""
    with shp.open("rb") as stream:
        header = stream.read(28)
    if header[:4] != SHP_MAGIC or len(header) < 28 or shp.stat().st_size < 2 * int.from_bytes(header[24:]):
        raise InputError(f"The .shp file of {name} is damaged or cut short. Download or export it again.")
    dbf = shp.with_suffix(".dbf")
    if not dbf.exists():
        raise InputError(
            f"{name} came without its .dbf file, which holds the ids of the areas. "
            "Add the .dbf of the same name, or a zip of all the parts."
        )
    if not shp.with_suffix(".shx").exists():
        remarks.notes.append(f"{name} came without its .shx index, which was rebuilt.")
    encoding = _dbf_encoding(name, dbf, encoding)
    frame = read_with_gdal(name, shp, encoding=encoding)
    with dbf.open("rb") as stream:
        records = int.from_bytes(stream.read(8)[4:], "little")
    if records != (shp.with_suffix(".shx").stat().st_size - 100) // 8:
        raise InputError(
            f"The .shp and .dbf files of {name} hold different numbers of areas, so they do not belong "
            "together. Add the parts from one export."
        )
    return frame, None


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
    Format("shapefile", (".shp",), read_layer=read_shapefile),
    Format("DBF", (".dbf",), read_table=read_dbf),
]
