"""Boundaries made ready to draw: projected and thinned, with their landmarks, insets and names."""

from dataclasses import dataclass, replace
from functools import cached_property
from string import ascii_uppercase
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from ..study.join.places.landmarks import dissolve
from .cartography.insets import dense_places
from .cartography.labels import Label, place_labels, short_names
from .cartography.packing import PackingGrid, encode
from .cartography.plane import Box, Frame, bounds, centres, extent, on_plane

Lines = tuple[np.ndarray, np.ndarray]  # Coordinates (m, 2), and the line of each (m,).

_GRID = 2**16  # Steps across the map: 12 m on Virginia.
_VERTEX_BUDGET = 120_000
_VERTICES_AN_AREA = 12
_SLIVER = 1 / 16_000  # Of the map's extent.
_NARROWEST_UNIT = 1 / 70
_AROUND_POINTS = 1 / 120
_WORDS = r"[^\W\d_]{3}[^\d]*"


@dataclass(frozen=True, eq=False)
class Shapes:
    """The areas of a map. Making them takes a moment, so keep them while the layers change.

    Attributes
    ----------
    geometry, landmarks : ndarray of shapely geometries
        The areas and the larger units: polygons or points on a plane, in km if `in_km`.
    names, short_names, landmark_names : list of str
        Each area in full and as a map would name it ("" if it has only a code), and each larger unit.
    regions : dict
        The rows of each region.
    focus : ndarray of bool
        The areas that the map opens on, so that far-off ones that do not matter do not shrink it.
    weights : ndarray
        How much each area matters when there is no room for every name.
    moved : list of Frame
        Where far parts were put.
    """

    geometry: np.ndarray
    names: list[str]
    short_names: list[str]
    regions: dict[str, np.ndarray]
    focus: np.ndarray
    weights: np.ndarray
    landmarks: np.ndarray
    landmark_names: list[str]
    moved: list[Frame]
    in_km: bool

    @classmethod
    def of(
        cls,
        areas: gpd.GeoDataFrame,
        names: ArrayLike,
        regions: ArrayLike | None = None,
        focus: ArrayLike | None = None,
        landmarks: gpd.GeoDataFrame | None = None,
    ) -> "Shapes":
        """Prepare any polygons or points, given a name for each and optionally its region ("" for none)."""
        count, crs = len(areas), areas.crs
        wanted = (
            np.asarray(focus, dtype=bool) if focus is not None and np.any(focus) else np.ones(count, bool)
        )
        larger = np.array([], dtype=object) if landmarks is None else landmarks.geometry.to_numpy()
        together = gpd.GeoSeries(np.r_[areas.geometry.to_numpy(), larger], crs=crs)
        geometry, moved = on_plane(together, np.r_[wanted, np.zeros(len(larger), dtype=bool)])
        labels = pd.Series([""] * count if regions is None else np.asarray(regions)).fillna("")
        return cls(
            geometry=geometry[:count],
            names=[str(name) for name in np.asarray(names)],
            short_names=[""] * count,
            regions={str(name): rows for name, rows in labels.groupby(labels).indices.items() if name},
            focus=wanted,
            weights=wanted.astype(float),
            landmarks=geometry[count:],
            landmark_names=[] if landmarks is None else landmarks["name"].tolist(),
            moved=moved,
            in_km=crs is not None and crs.geodetic_crs is not None,
        )

    @classmethod
    def of_study(
        cls, areas: gpd.GeoDataFrame, landmarks: gpd.GeoDataFrame | None = None, regions: bool = False
    ) -> "Shapes":
        """Prepare the `areas` of a study or a release. With `regions`, those are outlined."""
        ids, names = areas["id"], areas["name"].fillna("")
        names = names.mask(names == ids, "")
        titles = ids.where(names == "", names + " (" + ids + ")")
        shapes = cls.of(
            areas, titles, areas["region"] if regions else None, areas["excluded"] == "", landmarks
        )
        places = names.str.split(",").str[0]
        return replace(
            shapes,
            short_names=places.where(places.str.fullmatch(_WORDS), "").tolist(),
            weights=shapes.weights * np.nan_to_num(areas["expected"].to_numpy(float), nan=1e-9),
        )

    @cached_property
    def box(self) -> Box:
        """The bounds that the map opens on."""
        frames = [shapely.box(*frame.box) for frame in self.moved]
        box = bounds(np.array([*self.geometry[self.focus], *frames], dtype=object))
        return box if np.isfinite(box).all() else (0.0, 0.0, 1.0, 1.0)

    @cached_property
    def boxes(self) -> dict[str, Box]:
        """The bounds of each region."""
        found = {name: bounds(self.geometry[rows]) for name, rows in self.regions.items()}
        return {name: box for name, box in found.items() if np.isfinite(box).all()}

    @cached_property
    def is_point(self) -> np.ndarray:
        return shapely.get_dimensions(self.geometry) == 0

    @cached_property
    def centres(self) -> np.ndarray:
        """The centre of each area, (n, 2); NaN without a shape."""
        return centres(shapely.centroid(self.geometry))

    @cached_property
    def landmark_of(self) -> np.ndarray:
        """The larger unit that each area is in, or -1."""
        inside = np.array(shapely.point_on_surface(self.geometry))
        unit, area = shapely.STRtree(inside).query(self.landmarks, predicate="intersects")
        found = np.full(len(self.geometry), -1)
        found[area] = unit
        return found

    @cached_property
    def rings(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """All coordinates (m, 2), the ring of each (m,), and the area of each ring.

        Outer rings run anticlockwise and holes clockwise. A point is a ring.
        """
        parts, owner = shapely.get_parts(_thin(self.geometry), return_index=True)
        points = shapely.get_dimensions(parts) == 0
        rings, part = shapely.get_rings(parts, return_index=True)
        rings, owner = np.r_[rings, parts[points]], np.r_[owner[part], owner[points]]
        order = np.argsort(owner, kind="stable")
        coordinates, ring = shapely.get_coordinates(rings[order], return_index=True)
        return coordinates, ring, owner[order]

    @cached_property
    def outlines(self) -> Lines:
        """The borders of the regions."""
        return self._edges([dissolve(self.geometry[rows]) for rows in self.regions.values()])

    @cached_property
    def borders(self) -> Lines:
        """The borders of the larger units."""
        return self._edges(list(self.landmarks))

    def outline(self, rows: np.ndarray, hull: bool = False) -> tuple[Lines, np.ndarray]:
        """The lines around some areas, and the highest point on them. Points are ringed, or with `hull` fenced."""
        parts = [dissolve(self.geometry[rows])]
        if shapely.get_dimensions(parts[0]) < 2:
            points = [parts[0].convex_hull] if hull else shapely.get_parts(parts[0])
            parts = list(shapely.buffer(points, _AROUND_POINTS * extent(self.box), quad_segs=3))
        lines = self._edges(parts)
        return lines, lines[0][np.argsort(lines[0][:, 1])[-1:]]

    def links(self, pairs: np.ndarray) -> Lines:
        """A line between the areas of each pair of rows, (k, 2)."""
        pairs = pairs[np.isfinite(self.centres[pairs]).all(axis=(1, 2))]
        return self.centres[pairs.ravel()], np.arange(pairs.size) // 2

    @cached_property
    def far(self) -> list[Frame]:
        """The frames of the far parts, named."""
        frames = []
        for frame in self.moved:
            name = self._place(frame.box) or "Moved here"
            scale = f" (× {frame.scale:.2g})" if abs(frame.scale - 1) > 0.05 else ""
            frames.append(replace(frame, name=name + scale))
        return frames

    @cached_property
    def insets(self) -> list[Frame]:
        """Enlargements of the places where areas are specks."""
        boxes = dense_places(self.geometry[self.focus], extent(self.box))
        return [
            Frame(f"{letter}  {name} area" if name else letter, box)
            for letter, name, box in zip(ascii_uppercase, map(self._place, boxes), boxes, strict=False)
        ]

    @cached_property
    def labels(self) -> list[Label]:
        """The names of the larger units or, if those have none, of the areas. Frames have their own."""
        if any(self.landmark_names):
            labels = place_labels(self.landmarks, self.landmark_names, self._prominence)
        else:
            labels = place_labels(self.geometry, self.short_names, self.weights)
        return [
            label
            for label in labels
            if not any(
                frame.name.startswith(label.text)
                and shapely.contains_xy(shapely.box(*frame.box), label.x, label.y)
                for frame in self.far
            )
        ]

    @cached_property
    def grid(self) -> PackingGrid:
        """The grid to which coordinates are rounded for the browser."""
        everything = extent(bounds(np.r_[self.geometry, self.landmarks, [shapely.box(*self.box)]]))
        return PackingGrid(self.box[0], self.box[3], max(extent(self.box) / _GRID, everything / 2**28))

    @cached_property
    def packed(self) -> dict[str, Any]:
        """The shapes as the browser's scripts take them."""
        grid, (coordinates, ring, owner) = self.grid, self.rings
        return {
            "areas": grid.rings(coordinates, ring),
            "ringCounts": encode(np.bincount(owner, minlength=len(self.geometry))),
            "outlines": grid.rings(*self.outlines),
            "borders": grid.rings(*self.borders),
            "box": grid.corners(self.box),
            "insets": [[frame.name, grid.corners(frame.box)] for frame in self.insets],
            "far": [[frame.name, grid.corners(frame.box), frame.scale] for frame in self.far],
            "labels": [
                [
                    one.text,
                    *grid.snap([one.x, one.y])[0].tolist(),
                    float(f"{one.least_scale * grid.step:.4g}"),
                ]
                for one in self.labels
            ],
            "landmarkNames": self.landmark_names,
            "landmarkOf": encode(self.landmark_of),
            "kmPerStep": grid.step if self.in_km else None,
        }

    def within(self, row: int) -> str:
        """What to put after an area's name to say which larger unit it is in."""
        unit = self.landmark_of[row]
        return f", {self.landmark_names[unit]}" if unit >= 0 and self.landmark_names[unit] else ""

    @cached_property
    def _prominence(self) -> np.ndarray:
        """How much each larger unit's name helps to say where one is: more for a city than for a county as populous."""
        weights = np.bincount(self.landmark_of + 1, self.weights, len(self.landmarks) + 1)[1:]
        width = np.sqrt(shapely.area(shapely.convex_hull(self.landmarks)))
        return weights / np.maximum(width, _NARROWEST_UNIT * extent(self.box))

    def _place(self, box: Box) -> str:
        """A name for a box: its most prominent larger unit, or else its weightiest area."""
        rows = np.flatnonzero(((self.centres >= box[:2]) & (self.centres <= box[2:])).all(axis=1))
        units = self.landmark_of[rows]
        if (units >= 0).any() and any(self.landmark_names):
            counts = np.bincount(units[units >= 0], minlength=len(self.landmarks))
            many = counts >= counts.max() / 2
            name = short_names(self.landmark_names)[np.where(many, self._prominence, -1).argmax()]
            return name if any(map(str.isalpha, name)) else ""  # "3 area" would read as a count.
        return short_names(self.short_names)[rows[self.weights[rows].argmax()]] if len(rows) else ""

    def _edges(self, geometry: list[shapely.Geometry]) -> Lines:
        """The rings of polygons, without the slivers that imperfect boundaries leave between areas."""
        tolerance = _SLIVER * extent(self.box)
        rings = shapely.get_rings(shapely.get_parts(np.array(geometry, dtype=object)))
        wide = shapely.area(shapely.polygons(rings)) > shapely.length(rings) * tolerance
        lines = shapely.simplify(rings[wide], tolerance, preserve_topology=False)
        return shapely.get_coordinates(lines, return_index=True)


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
