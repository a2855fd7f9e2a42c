"""Boundaries made ready to draw: projected, thinned, and packed small for the browser."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS

Box = tuple[float, float, float, float]

_GRID = 2**16  # Steps across the map: 12 m on Virginia.
_VERTEX_BUDGET = 120_000
_VERTICES_AN_AREA = 12
_EXACT_UNION_LIMIT = 5_000


@dataclass(frozen=True, eq=False)
class Shapes:
    """The areas of a map. Making them takes a moment, so keep them while the layers change.

    Attributes
    ----------
    geometry : ndarray of shapely geometries
        Multipolygons (outer rings anticlockwise) or points, on a plane; in km if `in_km`.
    outlines : ndarray of shapely rings
        The borders of the regions.
    box, boxes
        The bounds that the map opens on, and each region's.
    """

    geometry: np.ndarray
    names: list[str]
    outlines: np.ndarray
    box: Box
    boxes: dict[str, Box]
    in_km: bool

    @classmethod
    def of(
        cls,
        areas: gpd.GeoDataFrame,
        names: ArrayLike,
        regions: ArrayLike | None = None,
        focus: ArrayLike | None = None,
    ) -> "Shapes":
        """From any polygons or points, a name for each, and optionally its region ("" for none).

        The map opens on the areas marked in `focus`, so that far-off ones that do not matter do not shrink it.
        """
        geometry = _project(areas.geometry)
        labels = pd.Series([""] * len(areas) if regions is None else np.asarray(regions)).fillna("")
        members = {str(name): geometry[rows] for name, rows in labels.groupby(labels).indices.items() if name}
        drawn = {name: part for name, part in members.items() if np.isfinite(_bounds(part)).all()}
        tolerance = _extent(_bounds(geometry)) / 8_000
        rings = [_outline(part, tolerance) for part in drawn.values()]
        return cls(
            geometry=_thin(geometry),
            names=[str(name) for name in np.asarray(names)],
            outlines=np.concatenate(rings) if rings else np.array([], dtype=object),
            box=_bounds(geometry[np.asarray(focus)] if focus is not None and np.any(focus) else geometry),
            boxes={name: _bounds(part) for name, part in drawn.items()},
            in_km=areas.crs is not None and areas.crs.geodetic_crs is not None,
        )

    @cached_property
    def is_point(self) -> np.ndarray:
        return shapely.get_dimensions(self.geometry) == 0

    @cached_property
    def rings(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """All coordinates (m, 2), the ring of each (m,), and the area of each ring. A point is a ring."""
        parts, owner = shapely.get_parts(self.geometry, return_index=True)
        points = shapely.get_dimensions(parts) == 0
        rings, part = shapely.get_rings(parts, return_index=True)
        rings, owner = np.r_[rings, parts[points]], np.r_[owner[part], owner[points]]
        order = np.argsort(owner, kind="stable")
        coordinates, ring = shapely.get_coordinates(rings[order], return_index=True)
        return coordinates, ring, owner[order]

    @cached_property
    def packed(self) -> dict[str, Any]:
        """What map_view.js unpacks: whole numbers on a grid whose y runs down, each a step from the last."""
        left, _, _, top = self.box
        step = max(_extent(self.box) / _GRID, _extent(_bounds(self.geometry)) / 2**28)

        def snap(coordinates: ArrayLike) -> np.ndarray:
            return np.rint((np.reshape(coordinates, (-1, 2)) - (left, top)) / (step, -step)).astype(np.int64)

        def pack(coordinates: np.ndarray, ring: np.ndarray, count: int) -> dict[str, str]:
            steps = np.diff(snap(coordinates), axis=0, prepend=np.zeros((1, 2), dtype=np.int64))
            return {"sizes": _encode(np.bincount(ring, minlength=count)), "steps": _encode(steps.ravel())}

        def corners(box: Box) -> list[int]:
            return snap([box[0], box[3], box[2], box[1]]).ravel().tolist()

        coordinates, ring, owner = self.rings
        borders, border = shapely.get_coordinates(self.outlines, return_index=True)
        return {
            "areas": pack(coordinates, ring, len(owner)),
            "ringCounts": _encode(np.bincount(owner, minlength=len(self.geometry))),
            "outlines": pack(borders, border, len(self.outlines)),
            "box": corners(self.box),
            "regions": [[name, corners(box)] for name, box in self.boxes.items()],
            "kmPerStep": step if self.in_km else None,
        }


def _project(geometry: gpd.GeoSeries) -> np.ndarray:
    """An equal-area view centred on the areas, so north is up, scale is true and the date line is no seam."""
    if geometry.crs is None or geometry.crs.geodetic_crs is None:
        return shapely.force_2d(geometry.to_numpy())
    some = geometry.iloc[:: max(len(geometry) // 2_000, 1)]
    sample = shapely.get_coordinates(some.to_crs(geometry.crs.geodetic_crs).to_numpy())
    if not len(sample):
        return geometry.to_numpy()
    longitude = np.angle(np.exp(1j * np.radians(sample[:, 0])).mean(), deg=True)
    plane = CRS(proj="laea", lon_0=round(longitude, 1), lat_0=round(np.median(sample[:, 1]), 1), units="km")
    return shapely.force_2d(geometry.to_crs(plane).to_numpy())


def _bounds(geometry: np.ndarray) -> Box:
    corners = shapely.bounds(geometry)
    (left, bottom), (right, top) = np.fmin.reduce(corners[:, :2]), np.fmax.reduce(corners[:, 2:])
    return float(left), float(bottom), float(right), float(top)


def _extent(box: Box) -> float:
    return max(box[2] - box[0], box[3] - box[1]) or 1.0


def _thin(geometry: np.ndarray) -> np.ndarray:
    """Drop vertices until the map is light, in step with each area's size, so small ones keep their shape."""
    budget = max(_VERTEX_BUDGET, _VERTICES_AN_AREA * len(geometry))
    size = np.sqrt(np.nan_to_num(shapely.area(geometry)))
    for share in (1 / 400, 1 / 100, 1 / 40, 1 / 15):
        if shapely.get_num_coordinates(geometry).sum() <= budget:
            break
        thinned = shapely.simplify(geometry, size * share, preserve_topology=False)
        geometry = np.where(shapely.is_empty(thinned), geometry, thinned)
    return shapely.orient_polygons(geometry)


def _outline(geometry: np.ndarray, tolerance: float) -> np.ndarray:
    """The rings around a group of areas, without the slivers that imperfect boundaries leave between them."""
    polygons = geometry[shapely.get_dimensions(geometry) == 2]
    merged = None
    if len(polygons) > _EXACT_UNION_LIMIT:
        try:
            merged = shapely.coverage_union_all(polygons)
        except shapely.errors.GEOSException:
            merged = None  # The areas overlap or do not share their vertices.
    if merged is None:
        invalid = ~shapely.is_valid(polygons)
        polygons[invalid] = shapely.make_valid(polygons[invalid], method="structure", keep_collapsed=False)
        merged = shapely.union_all(polygons)
    rings = shapely.get_rings(shapely.get_parts(merged))
    wide = shapely.area(shapely.polygons(rings)) > shapely.length(rings) * tolerance / 2
    return shapely.simplify(rings[wide], tolerance / 2)


def _encode(numbers: np.ndarray) -> str:
    """Signed whole numbers as text: zigzag, then five bits a character, lowest first, 32 marking "more"."""
    zigzag = (numbers << 1) ^ (numbers >> 63)
    groups = zigzag[:, None] >> (5 * np.arange(7))
    used = groups > 0
    more = np.c_[used[:, 1:], np.zeros(len(numbers), dtype=bool)]
    used[:, 0] = True
    return ((groups & 31) + 32 * more + 63)[used].astype(np.uint8).tobytes().decode("ascii")
