"""Areas laid on a raster: which cells each holds, how large they are, and reading only those.

A cell belongs to the area that holds its centre. An area's cells are kept as spans: a row, and the columns from
and up to. They come from the outline alone, so they are the same however the raster is cut into windows.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
from rasterio.enums import MaskFlags
from rasterio.transform import Affine
from rasterio.windows import Window

from ..errors import InputError
from ..join.places import geodesy
from ..read.geometry import LONLAT
from .rasters import MAX_BLOCK_BYTES, Raster

WINDOW_BYTES = 16 * 2**20
MAX_WINDOW_ROWS = 1024
# A projection's own metres are used, as other programs use them, while they are this near the truth.
SIZE_TOLERANCE, LENGTH_TOLERANCE = 0.005, 0.02
# Outlines are rounded to this part of a cell, so that a border along the cells' centres falls on one side.
OUTLINE_PRECISION = 2.0**-20

OnProgress = Callable[[float], None]


def apply_affine(place: Affine, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Apply an affine transform to arrays of coordinates. Affine's own operator differs between its versions."""
    return place.a * x + place.b * y + place.c, place.d * x + place.e * y + place.f


@dataclass(frozen=True)
class RasterWindow:
    """One window: whole rows of the raster, in which only the blocks under `spans` were read.

    Attributes
    ----------
    cells : (rows, columns)
    no_data_mask : (rows, columns) or None
        The cells that the file's own mask hides.
    top, left
        Where `cells` starts in the raster.
    spans : list of (area, (n, 3) array)
        Each area's spans in this window, in order.
    """

    cells: np.ndarray
    no_data_mask: np.ndarray | None
    top: int
    left: int
    spans: list[tuple[int, np.ndarray]]


class AreasOnRaster:
    """Areas laid over a raster, which is read one window at a time.

    `outlines` are the areas with a cell as their unit: x counts columns and y rows.
    """

    def __init__(self, raster: Raster, outlines: np.ndarray) -> None:
        self.raster, self.outlines = raster, outlines
        self.height, self.width = raster.file.shape
        self._centres = np.zeros(len(outlines), np.int64)  # How many each area holds; `windows` counts them.
        place = raster.file.transform
        self._in_degrees = raster.crs.is_geographic and place.b == place.d == 0
        # A raster in degrees may run from 0 to 360, and an area may straddle the antimeridian.
        self._turns = (0, 360 / place.a, -360 / place.a) if self._in_degrees else (0,)

    @classmethod
    def of(cls, raster: Raster, shapes: gpd.GeoSeries) -> "AreasOnRaster":
        """Lay shapes in any coordinate system over a raster."""
        if shapes.crs is None:
            raise InputError(
                f"{raster.name} cannot be laid over areas that are on a plain flat map. Give the code of the "
                "boundaries' coordinate system, such as EPSG:27700."
            )
        to_cells = ~raster.file.transform

        def in_cells(xy: np.ndarray) -> np.ndarray:
            return (
                np.round(np.column_stack(apply_affine(to_cells, *xy.T)) / OUTLINE_PRECISION)
                * OUTLINE_PRECISION
            )

        return cls(raster, shapely.transform(geodesy.reprojected(shapes, raster.crs), in_cells))

    def under(self, areas: np.ndarray) -> "AreasOnRaster":
        """An overlay in which each of some areas is the one cell beneath it, for areas smaller than a cell."""
        outlines = np.full(len(self.outlines), None)
        areas = areas[~shapely.is_missing(self.outlines[areas])]
        x, y = np.floor(shapely.get_coordinates(shapely.point_on_surface(self.outlines[areas]))).T
        outlines[areas] = shapely.box(x, y, x + 1, y + 1)
        return AreasOnRaster(self.raster, outlines)

    @property
    def holds_no_centre(self) -> np.ndarray:
        """Which areas are too small to hold a cell's centre, apart from those that lie off the raster.

        It is known only once `windows` has been run through.
        """
        return (self._centres == 0) & (self._cells_outside < 1)

    def share(self, cells: np.ndarray) -> np.ndarray:
        """A number of each area's cells as a share of the whole area, on the raster or off it.

        It is known only once `windows` has been run through.
        """
        return cells / np.maximum(self._centres + self._cells_outside, 1)

    def no_data_error(self) -> InputError:
        return InputError(
            f"{self.raster.name} has no data in any of the areas. Check that it covers the same place, and that "
            "the boundaries are read in the right coordinate system."
        )

    @cached_property
    def _cells_outside(self) -> np.ndarray:
        """How much of each area lies off the raster, in cells."""
        west, top, east, bottom = shapely.bounds(self.outlines).T
        partly = (west < 0) | (top < 0) | (east > self.width) | (bottom > self.height)
        shapes = shapely.make_valid(self.outlines[partly])
        sheet = shapely.union_all(
            [shapely.box(-turn, 0, self.width - turn, self.height) for turn in self._turns]
        )
        outside = np.zeros(len(self.outlines))
        outside[partly] = shapely.area(shapely.difference(shapes, sheet))
        return outside

    @cached_property
    def row_sizes(self) -> np.ndarray:
        """(rows + 2, 3): the width of a cell's top edge, its height and its size, before `area_scales`."""
        place = self.raster.file.transform
        if not self._in_degrees:
            unit = geodesy.unit_metres(self.raster.crs)
            sides = np.hypot([place.a, place.b], [place.d, place.e]) * unit
            return np.tile([*sides, abs(place.determinant) * unit**2], (self.height + 2, 1))
        radians = self.raster.crs.axis_info[0].unit_conversion_factor
        edges = np.clip((place.f + place.e * np.arange(self.height + 3)) * radians, -np.pi / 2, np.pi / 2)
        # The ellipsoid's radii of curvature, along the parallel and the meridian.
        e2, middles = geodesy.GLOBE.es, (edges[1:] + edges[:-1]) / 2
        across = (
            geodesy.GLOBE.a * np.cos(edges) / np.sqrt(1 - e2 * np.sin(edges) ** 2) * abs(place.a) * radians
        )
        along = geodesy.GLOBE.a * (1 - e2) / (1 - e2 * np.sin(middles) ** 2) ** 1.5 * np.abs(np.diff(edges))
        return np.column_stack([across[:-1], along, along * (across[1:] + across[:-1]) / 2])

    @cached_property
    def area_scales(self) -> np.ndarray:
        """(areas, 3): what `row_sizes` is multiplied by where a projection, such as Mercator's, distorts."""
        scales = np.ones((len(self.outlines), 3))
        if self._in_degrees:
            return scales
        bounds = shapely.bounds(self.outlines)
        x, y = np.clip((bounds[:, :2] + bounds[:, 2:]) / 2, 0, [self.width, self.height]).T
        to_degrees = geodesy.transformer(self.raster.crs, LONLAT).transform
        here, right, below = (
            to_degrees(*apply_affine(self.raster.file.transform, x + dx, y + dy))
            for dx, dy in ((0, 0), (1, 0), (0, 1))
        )
        (first, _, width), (second, _, height) = (
            geodesy.GLOBE.inv(*here, *there) for there in (right, below)
        )
        size = width * height * np.abs(np.sin(np.radians(first - second)))
        true = np.column_stack([width, height, size]) / self.row_sizes[0]
        distorted = (np.abs(true - 1) > [LENGTH_TOLERANCE, LENGTH_TOLERANCE, SIZE_TOLERANCE]).any(axis=1)
        # All areas or none, so that no seam runs through the map.
        return np.where(np.isfinite(true), true, 1) if distorted[self.extents[:, 2] > 0].any() else scales

    @property
    def cell_words(self) -> str:
        """The size of the cells in words, such as "whose cells are 30 m"."""
        place = self.raster.file.transform
        sides = (abs(place.a), abs(place.e)) if self._in_degrees else self.row_sizes[0, :2]
        size = " by ".join(dict.fromkeys(f"{side:.4g}" for side in sides))
        return f"whose cells are {size} {'degrees' if self._in_degrees else 'm'}"

    @cached_property
    def extents(self) -> np.ndarray:
        """(areas, 3): each area's first column, the column after its last, and the row after its last."""
        area, first, stop, x, slope = self._edges
        extents = np.tile([self.width, 0, 0], (len(self.outlines), 1))
        for end in (x, x + slope * (stop - 1 - first)):
            np.minimum.at(extents[:, 0], area, np.clip(end - 2, 0, self.width).astype(np.int64))
            np.maximum.at(extents[:, 1], area, np.clip(end + 2, 0, self.width).astype(np.int64))
        np.maximum.at(extents[:, 2], area, stop)
        return extents

    def windows(self, band: int, on_progress: OnProgress, rows: int | None = None) -> Iterator[RasterWindow]:
        """Read the windows that hold any area's cells, from the top. `rows` fixes their height."""
        area, first, stop, x, slope = self._edges
        self._centres[:] = 0
        if not len(area):
            return
        file = self.raster.file
        rows = rows or self._window_rows(band)
        tops = range(first.min() // rows * rows, stop.max(), rows)
        for done, top in enumerate(tops):
            on_progress(done / len(tops))
            here = np.flatnonzero((first < top + rows) & (stop > top))
            start = np.maximum(first[here], top)
            counts = np.minimum(stop[here], top + rows) - start
            edge = np.repeat(here, counts)
            row = np.arange(len(edge)) + np.repeat(start - np.cumsum(counts) + counts, counts)
            crossing = x[edge] + slope[edge] * (row - first[edge])
            column = np.clip(np.ceil(crossing - 0.5), 0, file.width).astype(np.int64)
            # Sorted by area, row and column, the crossings pair up into spans.
            line, column = np.divmod(
                np.sort((area[edge] * rows + row - top) * (file.width + 1) + column), file.width + 1
            )
            filled = column[1::2] > column[::2]
            if filled.any():
                owner, row = np.divmod(line[::2][filled], rows)
                spans = np.column_stack([row + top, column[::2][filled], column[1::2][filled]])
                owners, starts = np.unique(owner, return_index=True)
                self._centres[owners] += np.add.reduceat(spans[:, 2] - spans[:, 1], starts)
                by_area = list(zip(owners.tolist(), np.split(spans, starts[1:]), strict=True))
                yield RasterWindow(*self._read(band, spans), by_area)

    @cached_property
    def _edges(self) -> tuple[np.ndarray, ...]:
        """Each edge's area, the rows whose centres it crosses (from, up to), its x in the first, and its slope."""
        west, _, east, _ = shapely.bounds(self.outlines).T
        found = []
        for turn in self._turns:
            areas = np.flatnonzero((east + turn > 0) & (west + turn < self.width))
            parts, owner = shapely.get_parts(self.outlines[areas], return_index=True)
            rings, part = shapely.get_rings(parts, return_index=True)
            xy, ring = shapely.get_coordinates(rings, return_index=True)
            row = np.clip(np.ceil(xy[:, 1] - 0.5), 0, self.height).astype(np.int64)
            edge = np.flatnonzero((ring[1:] == ring[:-1]) & (row[1:] != row[:-1]))
            # From the top down, so that two areas compute the border between them alike.
            down = row[edge] < row[edge + 1]
            upper, lower = edge + ~down, edge + down
            slope = np.divide(*(xy[lower] - xy[upper]).T)
            x = xy[upper, 0] + slope * (row[upper] + 0.5 - xy[upper, 1]) + turn
            found.append((areas[owner[part[ring[edge]]]], row[upper], row[lower], x, slope))
        return tuple(map(np.concatenate, zip(*found, strict=True)))

    def _window_rows(self, band: int) -> int:
        """The height of a window: whole blocks of the file where they fit, so that none is unpacked twice."""
        file, columns = self.raster.file, self.extents[:, 1].max() - self.extents[:, 0].min()
        row_bytes = max(columns, 1) * np.dtype(file.dtypes[band - 1]).itemsize
        block = file.block_shapes[band - 1][0]
        rows = max(1, int(min(WINDOW_BYTES / row_bytes, MAX_WINDOW_ROWS) // block)) * block
        return max(1, min(rows, int(MAX_BLOCK_BYTES // row_bytes)))

    def _read(self, band: int, spans: np.ndarray) -> tuple[np.ndarray, np.ndarray | None, int, int]:
        """Read the blocks under some spans. Returns the cells, the file's mask, and their top row and left column."""
        file = self.raster.file
        top, left = spans[:, :2].min(axis=0).tolist()
        height, right = int(spans[:, 0].max()) + 1 - top, int(spans[:, 2].max())
        cells = np.zeros((height, right - left), file.dtypes[band - 1])
        masked = MaskFlags.per_dataset in file.mask_flag_enums[band - 1]
        no_data_mask = np.zeros(cells.shape, bool) if masked else None
        block = file.block_shapes[band - 1][1]
        opened, closed = (
            np.bincount(ends, minlength=right // block + 2)
            for ends in (spans[:, 1] // block, (spans[:, 2] - 1) // block + 1)
        )
        needed = np.cumsum(opened - closed) > 0
        for start, stop in np.clip(
            np.flatnonzero(np.diff(needed, prepend=False)) * block, left, right
        ).reshape(-1, 2):
            window, part = Window(start, top, stop - start, height), np.s_[:, start - left : stop - left]
            file.read(band, window=window, out=cells[part])
            if no_data_mask is not None:
                no_data_mask[part] = file.read_masks(band, window=window) == 0
        return cells, no_data_mask, top, left
