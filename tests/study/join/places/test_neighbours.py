"""Neighbours from boundaries and from points."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import connected_components

from spatialvs_core.study.join.places.neighbours import adjacency

SIDE = 6
COLUMN, ROW = (axis.ravel() for axis in np.meshgrid(range(SIDE), range(SIDE)))
STEPS = np.abs(np.c_[COLUMN, ROW][:, None] - np.c_[COLUMN, ROW])
SQUARES = shapely.box(COLUMN, ROW, COLUMN + 1, ROW + 1)


def links_of(shapes, crs=None):
    return adjacency(gpd.GeoDataFrame(geometry=list(shapes), crs=crs)).toarray()


@pytest.mark.parametrize("grown", [0, 0.01, -0.001, -0.01])
def test_squares_touch_by_edge_or_corner_despite_slivers_and_gaps(grown):
    shapes = shapely.buffer(SQUARES, grown, join_style="mitre")
    assert (links_of(shapes) == (STEPS.max(axis=2) == 1)).all()


def test_an_edge_counts_without_a_shared_vertex_and_an_enclave_has_one_neighbour():
    enclave = shapely.box(1, 1, 2, 2)
    shapes = [shapely.box(0, 0, 4, 4).difference(enclave), enclave, shapely.box(4, 1, 5, 2)]
    assert links_of(shapes).tolist() == [[0, 1, 1], [1, 0, 0], [1, 0, 0]]


def test_a_river_and_the_sea_keep_areas_apart():
    shapes = shapely.box(COLUMN, ROW + 0.02 * (ROW > 2), COLUMN + 1, ROW + 1 + 0.02 * (ROW > 2))
    links = links_of([*shapes, shapely.box(20, 20, 21, 21)])
    assert connected_components(links)[0] == 3 and not links[-1].any()


def test_few_areas():
    assert links_of(SQUARES[:1]).shape == (1, 1)
    assert not links_of(SQUARES[[0, 5]]).any()
    assert links_of(shapely.points([0, 9], [0, 9])).tolist() == [[0, 1], [1, 0]]


def test_points_are_linked_to_their_nearest_whatever_their_order():
    points = shapely.points(COLUMN, ROW)
    links, order = links_of(points), np.random.default_rng(1).permutation(SIDE**2)
    assert (links == links.T).all() and links[STEPS.sum(axis=2) == 1].all()
    assert links[2 * SIDE + 2].sum() == 4
    assert (links_of(points[order]) == links[np.ix_(order, order)]).all()


def test_points_are_near_across_the_antimeridian():
    east = [179.9, -179.9, *range(160, 166), *range(-165, -159)]
    assert links_of(shapely.points(east, [0] * len(east)), "EPSG:4326")[0, 1] == 1


def test_glasgow_has_its_published_links_and_two_banks(shared_data):
    links = adjacency(gpd.read_file(shared_data / "years/glasgow_zones.gpkg"))
    assert links.nnz == 2 * 712 and connected_components(links)[0] == 2
