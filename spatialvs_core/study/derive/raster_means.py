"""Each area's mean of a raster of measurements."""

import geopandas as gpd
import numpy as np
from rasterio.enums import ColorInterp

from ..errors import InputError
from ..read.descriptions import Described
from . import scans
from .columns import Derived, DerivedColumn, ratio, stem_of
from .raster_overlay import AreasOnRaster, OnProgress
from .rasters import Raster
from .scans import CELLS, CODED, SURFACE, TOTAL

MAX_BANDS = 24
# What stands for no data in files that do not say so.
USUAL_CODES = (-999.0, -9999.0, -32767.0, -32768.0, -99999.0, -(2.0**31))


def raster_means(
    raster: Raster, areas: gpd.GeoDataFrame, on_progress: OnProgress, rows: int | None = None
) -> Derived:
    """Each area's mean of each band of a raster. `rows` fixes the height of a window, and changes no value."""
    file, ids, derived = raster.file, areas["id"], Derived()
    bands = [band for band, use in enumerate(file.colorinterp, 1) if use != ColorInterp.alpha]
    if len(bands) > MAX_BANDS:
        raise InputError(f"{raster.name} has more than {MAX_BANDS} bands. Export those that the study needs.")
    if {ColorInterp.palette, ColorInterp.red} & set(file.colorinterp):
        derived.notices.warn(
            "mean-of-classes",
            f"{raster.name} holds colours or classes. A mean of those measures nothing: check what it is.",
        )
    overlay = AreasOnRaster.of(raster, areas.geometry)
    for done, band in enumerate(bands):
        sums = _sums(overlay, band, lambda part, done=done: on_progress((done + part) / len(bands)), rows)  # type: ignore[misc]
        tiny, cells = overlay.holds_no_centre, sums[:, CELLS].copy()
        sums += _sums(overlay.under(np.flatnonzero(tiny)), band, lambda part: None, rows)
        if not sums[:, CELLS].any():
            raise overlay.no_data_error()
        stem, name, title = stem_of(raster.name), raster.name, file.descriptions[band - 1]
        if len(bands) > 1:
            stem, name = f"{stem}_{band}", f"band {band} of {name}"
        method = (
            f"The mean of {name}, {overlay.cell_words}, is over the cells whose centres lie in an area, "
            "weighted by their size."
        )
        method += derived.report_coverage(
            name, stem, ids, np.where(tiny, sums[:, CELLS], overlay.share(cells)), cells
        )
        method += derived.warn(
            ids,
            tiny & (sums[:, CELLS] > 0),
            f"For {{areas}} smaller than a cell of {name}, the value is that of the cell beneath.",
        )
        derived.warn(
            ids,
            sums[:, CODED] > 0,
            f"In {{areas}}, {name} has values such as -9999 that it does not declare as no data. They were left out.",
        )
        values = ratio(sums[:, TOTAL], sums[:, SURFACE]) * file.scales[band - 1] + file.offsets[band - 1]
        about = Described(f"Mean {title or stem.replace('_', ' ')}", file.units[band - 1] or "", method)
        derived.columns.insert(-1, DerivedColumn(f"{stem}_mean", values, about))
    return derived


def _sums(overlay: AreasOnRaster, band: int, on_progress: OnProgress, rows: int | None) -> np.ndarray:
    """(areas, 4): what `scans.scan_values` adds up for one band."""
    file = overlay.raster.file
    no_data = np.nan if file.nodata is None else file.nodata
    if file.dtypes[band - 1] == "float32":
        with np.errstate(over="ignore"):
            no_data = float(np.float32(no_data))  # The file states it in decimals, which may not be exact.
    sums = np.zeros((len(overlay.outlines), 4))
    for window in overlay.windows(band, on_progress, rows):
        cells = (
            window.cells
            if window.no_data_mask is None
            else np.where(window.no_data_mask, np.nan, window.cells)
        )
        for area, spans in window.spans:
            scans.scan_values(
                cells, window.top, window.left, spans, no_data, USUAL_CODES, overlay.row_sizes, sums[area]
            )
    return sums
