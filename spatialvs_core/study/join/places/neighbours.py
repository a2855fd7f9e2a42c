"""Which areas are neighbours: those that touch, or the nearest where areas are only points."""

import geopandas as gpd
import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.spatial import KDTree

# The widest gap that is a flaw of drawing, as a share of the smaller area's width (the root of its size).
# Real gaps, such as a river between two city zones, start at about 1%.
HAIRLINE = 0.005
# The same where most areas share no vertex: each outline was drawn or simplified by itself.
LOOSE_GAP = 0.05
# With the links that others make to it, a point then has about five, as polygons do.
NEAREST = 4
MOST_TIES = 8

Pairs = tuple[np.ndarray, np.ndarray]


def adjacency(areas: gpd.GeoDataFrame) -> csr_array:
    """The symmetric 0/1 matrix of neighbours, in row order, with an empty diagonal.

    Polygons are neighbours when they share an edge or a corner, overlap, or are parted by a mere flaw of
    drawing. An island has an empty row. A point is linked to its four nearest, and to any that are as near.
    """
    shapes, count = areas.geometry.to_numpy(), len(areas)
    if count < 2:
        return csr_array((count, count))
    if (shapely.get_dimensions(shapes) == 2).any():
        first, second = _touching(shapes)
    else:
        first, second = _nearest(shapes, areas.crs is not None and areas.crs.is_geographic)
    apart = first != second
    first, second = first[apart], second[apart]
    links = csr_array(
        (np.ones(2 * len(first)), (np.r_[first, second], np.r_[second, first])), shape=(count, count)
    )
    links.data[:] = 1.0
    return links


def _touching(shapes: np.ndarray) -> Pairs:
    sharing = _sharing_a_vertex(shapes)
    well_drawn = (np.diff(sharing.indptr) > 1).mean() >= 0.5
    reach = np.sqrt(shapely.area(shapes)) * (HAIRLINE if well_drawn else LOOSE_GAP)
    boxes = shapely.box(*(shapely.bounds(shapes) + reach[:, None] * [-1, -1, 1, 1]).T)
    small, large = shapely.STRtree(shapes).query(boxes)
    # Each pair once, from the side of the smaller, whose reach counts.
    once = (reach[small] < reach[large]) | ((reach[small] == reach[large]) & (small < large))
    small, large = small[once], large[once]
    if not len(small):
        return small, large
    linked = sharing[small, large] > 0
    # Measuring a gap is the slow part, so only pairs with no vertex in common are measured.
    doubtful = np.flatnonzero(~linked)
    # Preparing changes a shape, and the study's own may be in use by another thread.
    outlines = shapely.transform(shapes, lambda xy: xy)
    shapely.prepare(outlines)
    linked[doubtful] = shapely.dwithin(
        outlines[large[doubtful]], outlines[small[doubtful]], reach[small[doubtful]]
    )
    return small[linked], large[linked]


def _sharing_a_vertex(shapes: np.ndarray) -> csr_array:
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    distinct, vertex = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    holds = csr_array((np.ones(len(owner)), (owner, vertex)), shape=(len(shapes), len(distinct)))
    return holds @ holds.T


def _nearest(shapes: np.ndarray, in_degrees: bool) -> Pairs:
    places, rows = shapely.get_coordinates(shapely.centroid(shapes), return_index=True)
    if in_degrees:
        east, north = np.radians(places).T
        places = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    # The first found is the point itself.
    distances, found = KDTree(places).query(places, k=range(1, min(MOST_TIES + 1, len(places)) + 1))
    limit = distances[:, min(NEAREST, len(places) - 1)]
    point, rank = np.nonzero(distances <= limit[:, None] * (1 + 1e-9))
    return rows[point], rows[found[point, rank]]
