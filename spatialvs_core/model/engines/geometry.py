"""Distances between areas, and the order and neighbours of the sparse approximation."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..compute.compiled import compiled
from . import packed

EARTH_RADIUS_KM = 6371.0
_EXTREME_DIRECTIONS = 64


class Geometry:
    """Locations as points in space. Longitude and latitude go on a sphere, so the antimeridian is no edge."""

    def __init__(self, coords: np.ndarray, lonlat: bool) -> None:
        self.coords, self.lonlat = coords, lonlat
        if lonlat:
            lon, lat = np.radians(coords).T
            unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
            self.points = EARTH_RADIUS_KM * unit
        else:
            self.points = np.column_stack([coords - coords.mean(axis=0), np.zeros(len(coords))])

    def __len__(self) -> int:
        return len(self.points)

    def distances(self, left: np.ndarray, right: np.ndarray, *, chordal: bool = False) -> np.ndarray:
        """The distances between areas `left` and `right`, which broadcast. On a sphere they curve, unless `chordal`."""
        chord = np.sqrt(sum((axis[left] - axis[right]) ** 2 for axis in self.points.T))
        return chord if chordal else self._along(chord)

    def all_distances(self, *, chordal: bool = False) -> np.ndarray:
        """The distances between every two areas, as `packed` holds a matrix."""
        chords = packed.straight_distances(np.ascontiguousarray(self.points.T))
        return chords if chordal else self._along(chords)

    def _along(self, chord: np.ndarray) -> np.ndarray:
        """The distances along the surface, written over the straight ones."""
        if self.lonlat:
            chord /= 2 * EARTH_RADIUS_KM
            np.arcsin(np.minimum(chord, 1.0, out=chord), out=chord)
            chord *= 2 * EARTH_RADIUS_KM
        return chord

    @cached_property
    def diameter(self) -> float:
        """The greatest distance between the areas that are outermost in some direction."""
        centred = self.points - self.points.mean(axis=0)
        plane = centred @ np.linalg.eigh(centred.T @ centred)[1][:, 1:]
        angles = np.linspace(0, 2 * np.pi, _EXTREME_DIRECTIONS, endpoint=False)
        outermost = np.unique([np.argmax(plane @ [np.cos(angle), np.sin(angle)]) for angle in angles])
        return float(self.distances(outermost[:, None], outermost).max())

    @cached_property
    def spacing(self) -> float:
        """The median distance from a location to the nearest other one."""
        distinct = np.unique(self.points, axis=0)
        return float(np.median(KDTree(distinct).query(distinct, k=2)[0][:, 1]))

    def clusters(self, count: int, size: int) -> np.ndarray:
        """`count` evenly spread runs of `size` nearby areas: a sample with pairs at every distance."""
        starts = np.linspace(0, len(self) - size, count).astype(int)
        return KDTree(self.points, leafsize=size).indices[(starts[:, None] + np.arange(size)).ravel()]

    @cached_property
    def maxmin_order(self) -> np.ndarray:
        """The areas in max-min order: the most central one first, then always the farthest from all before."""
        compact = KDTree(self.points).indices
        points = np.ascontiguousarray(self.points[compact])
        central = np.argmin(((points - points.mean(axis=0)) ** 2).sum(axis=1))
        starts = np.arange(0, len(points), int(np.sqrt(len(points))) + 1)
        low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
        return compact[_maxmin(points, int(central), np.append(starts, len(points)), low, high)]

    def earlier_neighbours(self, count: int) -> np.ndarray:
        """Row i: the `count` nearest areas before the i-th in max-min order, then -1 where there are fewer."""
        order = self.maxmin_order
        points = self.points[order]
        found = np.full((len(points), count), -1)
        start = 1
        while start < len(points):
            stop = min(max(start * 3 // 2, 2 * count), len(points))
            tree, pending, reach = KDTree(points[:stop]), np.arange(start, stop), count * 3 // 2 + 2
            while len(pending):
                near = tree.query(points[pending], k=min(reach, stop))[1]
                earlier = near < pending[:, None]
                rank = np.cumsum(earlier, axis=1)
                row, column = np.nonzero(earlier & (rank <= count))
                found[pending[row], rank[row, column] - 1] = order[near[row, column]]
                pending, reach = pending[rank[:, -1] < np.minimum(pending, count)], 2 * reach
            start = stop
        return found


@compiled()
def _maxmin(
    points: np.ndarray, first: int, starts: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Points come in compact blocks; a block whose box is farther than its worst gap needs no update."""
    gap = np.full(len(points), np.inf)
    worst, worst_point = np.full(len(low), np.inf), np.zeros(len(low), np.int64)
    order = np.empty(len(points), np.int64)
    chosen = first
    for position in range(len(points)):
        order[position], gap[chosen] = chosen, -1.0
        best = 0
        for block in range(len(low)):
            to_box = 0.0
            for axis in range(3):
                at = points[chosen, axis]
                to_box += max(low[block, axis] - at, at - high[block, axis], 0.0) ** 2
            if to_box <= worst[block]:
                worst[block] = -1.0
                for point in range(starts[block], starts[block + 1]):
                    squared = 0.0
                    for axis in range(3):
                        squared += (points[point, axis] - points[chosen, axis]) ** 2
                    gap[point] = min(gap[point], squared)
                    if gap[point] > worst[block]:
                        worst[block], worst_point[block] = gap[point], point
            if worst[block] > worst[best]:
                best = block
        chosen = worst_point[best]
    return order
