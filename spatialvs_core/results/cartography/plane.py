"""Shapes on one plane, with far parts such as Alaska and Hawaii brought in beside the rest."""

from dataclasses import dataclass
from itertools import product

import geopandas as gpd
import numpy as np
import shapely
from pyproj import Proj

Box = tuple[float, float, float, float]

# Lengths are shares of the main part's extent.
_GAP = 0.16  # What is further than about this from everything else is a far part.
_LARGEST_FAR, _SMALLEST_FAR = 0.2, 0.04
_NARROWEST_FRAME = 0.08
_FRAME_MARGIN, _TITLE_ROOM = 0.008, 0.022
_LEAST_MAIN_SHARE = 0.75
_LEAST_GAIN = 1.4  # In paper. Less is not worth a map on which things are not where they are.
_MOST_FAR = 6
_REACH = 1.6 * np.array([-1, -1, 1, 1])  # In cells, of which a gap has four.
_PLACES = 40  # Tried for a frame, each way.


@dataclass(frozen=True)
class Frame:
    """A part of the plane with a title. `scale` is its own against the plane's."""

    name: str
    box: Box
    scale: float = 1.0


def bounds(geometry: np.ndarray) -> Box:
    """Left, bottom, right and top of all the shapes together."""
    corners = np.reshape(shapely.bounds(geometry), (-1, 4))
    left, bottom = np.fmin.reduce(corners[:, :2], initial=np.nan)
    right, top = np.fmax.reduce(corners[:, 2:], initial=np.nan)
    return float(left), float(bottom), float(right), float(top)


def extent(box: Box) -> float:
    """The longer side of a box; 1 if it is a point."""
    return max(box[2] - box[0], box[3] - box[1]) or 1.0


def centres(geometry: np.ndarray) -> np.ndarray:
    """The middle of each shape's bounds, (n, 2)."""
    corners = shapely.bounds(geometry)
    return (corners[:, :2] + corners[:, 2:]) / 2


def on_plane(shapes: gpd.GeoSeries, focus: np.ndarray) -> tuple[np.ndarray, list[Frame]]:
    """The shapes, in km if they have a place on the Earth, and a nameless frame for each far part.

    The view is equal-area and centred on the shapes marked in `focus`, so north is up, scale is true and the
    date line is no seam. A far part is projected about its own centre, and scaled to fit.
    """
    on_earth = shapes.crs is not None and shapes.crs.geodetic_crs is not None
    if on_earth and shapes.crs.axis_info[0].unit_name != "degree":
        shapes = shapes.to_crs(4326)
    source = shapely.force_2d(shapes.to_numpy())
    parts, owner = shapely.get_parts(source, return_index=True)
    original, part = shapely.get_coordinates(parts, return_index=True)
    if not len(original):
        return source, []
    first = np.flatnonzero(np.diff(part, prepend=-1))  # Of each part that is not empty.
    owner, part = owner[part[first]], np.cumsum(np.diff(part, prepend=-1) != 0) - 1
    wanted = focus[owner] if focus[owner].any() else np.ones(len(owner), dtype=bool)

    def project(rows: np.ndarray, about: np.ndarray) -> np.ndarray:
        return _equal_area(original[rows], original[first[about]]) if on_earth else original[rows]

    xy = project(np.arange(len(original)), wanted)
    boxes = np.c_[np.minimum.reduceat(xy, first), np.maximum.reduceat(xy, first)]
    main, far = _far_parts(boxes, owner, wanted)
    if not far:
        return shapely.set_coordinates(source, xy), []
    frames: list[Frame] = []
    whole = _around(boxes[main])
    size = extent(whole)
    # The bounds of a state would block the bay beside it, and its areas are in the way already.
    in_the_way = ~np.any(far, axis=0) & (
        wanted | ((boxes[:, 2:] - boxes[:, :2]).max(axis=1) < _SMALLEST_FAR * size)
    )
    taken = list(shapely.box(*boxes[in_the_way].T))
    for members in far:
        rows = np.flatnonzero(members[part])
        local = project(rows, members)
        low, span = local.min(axis=0), np.ptp(local, axis=0)
        reach = span.max() / size
        largest = _LARGEST_FAR / (2.4 if frames else 1)  # The first takes what large space there is.
        scale = float(np.clip(reach, _SMALLEST_FAR, largest) / reach) if reach else 1.0
        inner = np.maximum(span * scale, (_NARROWEST_FRAME * size, 0))
        outer = inner + size * np.array([2 * _FRAME_MARGIN, 2 * _FRAME_MARGIN + _TITLE_ROOM])
        box = _free_place(outer, whole, shapely.STRtree(taken), xy[rows].mean(axis=0))
        xy[rows] = (local - low) * scale + (inner - span * scale) / 2 + size * _FRAME_MARGIN + box[:2]
        frames.append(Frame("", box, scale))
        taken.append(shapely.box(*box))
        whole = _around(np.array([whole, box]))
    return shapely.set_coordinates(source, xy), frames


def _equal_area(lonlat: np.ndarray, about: np.ndarray) -> np.ndarray:
    longitude = np.angle(np.exp(1j * np.radians(about[:, 0])).mean(), deg=True)
    latitude = np.median(about[:, 1])
    plane = Proj(proj="laea", lon_0=round(longitude, 1), lat_0=round(latitude, 1), ellps="WGS84", units="km")
    return np.nan_to_num(np.column_stack(plane(*lonlat.T)), posinf=0.0)  # The antipode has no place.


def _around(boxes: np.ndarray) -> Box:
    (left, bottom), (right, top) = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    return float(left), float(bottom), float(right), float(top)


def _page_area(box: Box) -> float:
    """The room that a map of this box takes. However thin it is, it is given some height and width."""
    return extent(box) * max(min(box[2] - box[0], box[3] - box[1]), extent(box) / 3)


def _far_parts(
    boxes: np.ndarray, owner: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Which parts make the main map, and which make each far one, largest first."""
    low, high = np.quantile(boxes[wanted], [0.05, 0.95], axis=0)
    for widening in (1, 2, 4, 8):  # Until the stragglers of scattered points have joined the rest.
        cell = widening * _GAP * extent((low[0], low[1], high[2], high[3])) / 4
        cells = np.unique(np.floor(boxes[wanted] / cell), axis=0)
        islands = shapely.get_parts(shapely.union_all(shapely.box(*(cells + _REACH).T)))
        if len(islands) <= _MOST_FAR + 1:
            break
    if not 1 < len(islands) <= _MOST_FAR + 1:
        return wanted, []
    # Parts that are not wanted, such as the outline of a state, go with the island that they lie on.
    middles = shapely.points(np.floor((boxes[:, :2] + boxes[:, 2:]) / 2 / cell))
    members = [shapely.intersects(island, middles) for island in islands]
    counts = [len(np.unique(owner[rows & wanted])) for rows in members]
    main = members.pop(int(np.argmax(counts))) & wanted
    gain = _page_area(_around(boxes[wanted])) / _page_area(_around(boxes[main]))
    if max(counts) < _LEAST_MAIN_SHARE * len(np.unique(owner[wanted])) or gain < _LEAST_GAIN:
        return wanted, []
    return main, sorted(members, key=lambda rows: -extent(_around(boxes[rows])))


def _free_place(size: np.ndarray, whole: Box, taken: shapely.STRtree, home: np.ndarray) -> Box:
    """The place for a frame that covers nothing, enlarges the map least, and is on the side of its `home`."""
    gap = extent(whole) * _FRAME_MARGIN
    low, high = np.array(whole[:2]), np.array(whole[2:])
    places = np.r_[[low, high - size], np.linspace(low - size - 2 * gap, high + 2 * gap, _PLACES)]
    corners = np.array(list(product(*places.T)))
    covering = taken.query(shapely.box(*(corners - gap).T, *(corners + size + gap).T))[0]
    sides = (np.maximum(corners + size, high) - np.minimum(corners, low)) / extent(whole)
    home = np.clip(home, low, high)
    if high[0] - low[0] > high[1] - low[1]:  # By custom, a wide map has its frames along the foot.
        home[1] = low[1]
    distance = np.hypot(*(corners + size / 2 - home).T) / extent(whole)
    cost = sides.prod(axis=1) + sides.max(axis=1) + 0.3 * distance**2
    cost[covering] = np.inf
    (left, bottom), (width, height) = corners[np.argmin(cost)].tolist(), size.tolist()
    return left, bottom, left + width, bottom + height
