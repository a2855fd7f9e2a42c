"""Finds the places where areas are too small to see, such as cities."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from .plane import Box, centres

ASPECT = 1.25  # Width over height.
_MOST = 3
_SPECK = 1 / 35  # Of the map's extent: at most this wide, and a third as wide as the areas that fill the map.
_FEWEST, _LEAST_SHARE = 8, 0.04  # Specks in an inset.
_NARROW, _WIDE = 1 / 13, 1 / 6  # An inset's share of the map's extent. Wide is for maps with few areas.
_AREAS_FOR_NARROW = 400
_SAMPLE = 3_000


def dense_places(geometry: np.ndarray, extent: float) -> list[Box]:
    """The bounds of each inset, from north to south."""
    rows = np.flatnonzero(np.isfinite(centres(geometry)).all(axis=1))
    if len(rows) < 4 * _FEWEST:
        return []
    xy, size = centres(geometry[rows]), np.sqrt(shapely.area(geometry[rows]))
    if not size.any():  # A point has the room up to its neighbours.
        size = KDTree(xy).query(xy, k=[4])[0][:, 0]
    ordered = np.sort(size)
    typical = ordered[np.searchsorted(np.cumsum(ordered**2), (ordered**2).sum() / 2)]
    small = np.flatnonzero(size < min(_SPECK * extent, typical / 3))
    step = 1 + len(small) // _SAMPLE
    small, fewest = small[::step], max(_FEWEST, _LEAST_SHARE * len(rows)) / step
    stretched = xy * (1, ASPECT)  # Here an inset is a square.
    half = extent * (_WIDE if len(rows) < _AREAS_FOR_NARROW else _NARROW) / 2
    found: list[Box] = []
    while len(found) < _MOST and len(small) >= fewest:
        points = stretched[small]
        counts = KDTree(points).query_ball_point(points, half, p=np.inf, return_length=True)
        if counts.max() < fewest:
            break
        inside = np.abs(points - points[counts.argmax()]).max(axis=1) <= half
        low, high = np.quantile(points[inside], [0.02, 0.98], axis=0)
        middle = (low + high) / 2
        reach = max((high - low).max() / 2 + size[small[inside]].max() / 2, half / 4)
        (left, bottom), (right, top) = (middle - reach) / (1, ASPECT), (middle + reach) / (1, ASPECT)
        found.append((float(left), float(bottom), float(right), float(top)))
        small = small[np.abs(points - middle).max(axis=1) > reach + half]  # So that insets do not overlap.
    return sorted(found, key=lambda box: -box[3])
