"""Opening a GeoTIFF so that GDAL sees that one file, and nothing that it refers to or that lies beside it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from ..errors import InputError
from ..read.geometry import usable_system

TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MAX_BLOCK_BYTES = 256 * 2**20
MAX_SIDE = 2**22  # The whole Earth at 10 m.
GDAL_OPTIONS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",  # No .aux.xml, .ovr, .msk or world file is ever found.
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_GEOREF_SOURCES": "INTERNAL",
    "GDAL_CACHEMAX": 64 * 2**20,  # Each block is read once.
}


@dataclass(frozen=True)
class Raster:
    """An open GeoTIFF with its coordinate system."""

    name: str
    file: rasterio.DatasetReader
    crs: pyproj.CRS


@contextmanager
def open_raster(name: str, path: Path) -> Iterator[Raster]:
    """Open and check a GeoTIFF. Damage, whether found now or while reading, is raised as an InputError."""
    try:
        with path.open("rb") as stream:
            start = stream.read(4)
    except OSError as error:
        raise InputError(
            f"{name} cannot be opened ({error.strerror}). Check its name and its folder."
        ) from error
    if start not in TIFF_STARTS:
        raise InputError(
            f"{name} is not a GeoTIFF, which is the one kind of raster that is read. Unzip it if it is zipped, "
            "or export it as a GeoTIFF."
        )
    try:
        with rasterio.Env(**GDAL_OPTIONS), _open(path) as file:
            yield _checked(name, file)
    except (RasterioError, CRSError, UnicodeError) as error:
        raise InputError(f"{name} is damaged or cut short. Download or export it again.") from error


def _open(path: Path) -> rasterio.DatasetReader:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        # Overviews are the one thing that a GeoTIFF can ask to be read from elsewhere.
        return rasterio.open(path.resolve(), driver="GTiff", OVERVIEW_LEVEL="NONE")


def _checked(name: str, file: rasterio.DatasetReader) -> Raster:
    crs = usable_system(file.crs.to_wkt(version="WKT2_2019")) if file.crs else None
    place = file.transform
    if crs is None or place.is_identity or place.is_degenerate or not np.isfinite(place).all():
        raise InputError(
            f"{name} does not say where on the Earth it lies, and files beside it, such as .tfw or .aux.xml, are "
            "not read. Export it as a GeoTIFF with its coordinate system."
        )
    if "complex" in file.dtypes[0]:
        raise InputError(f"{name} holds complex numbers. Use a raster of plain values.")
    rows, columns = file.block_shapes[0]
    block = rows * columns * file.count * np.dtype(file.dtypes[0]).itemsize
    if block > MAX_BLOCK_BYTES or max(file.shape) > MAX_SIDE:
        raise InputError(
            f"{name} cannot be read a part at a time: it is stored in one very large piece, or has more than "
            f"{MAX_SIDE:,} cells a side. Export the part that the study needs as a tiled GeoTIFF."
        )
    return Raster(name, file, crs)
