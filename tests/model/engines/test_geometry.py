import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod
from scipy.spatial.distance import cdist

from spatialvs_core.model.engines.geometry import Geometry


def test_great_circles_agree_with_proj_across_the_antimeridian():
    coords = np.array([[179.5, 52.0], [-179.5, 52.2], [-78.6, 38.2], [-78.6001, 38.2]])
    left, right = np.triu_indices(4, 1)
    expected = Geod(a=6371, f=0).inv(*coords[left].T, *coords[right].T)[2]
    assert Geometry(coords, True).distances(left, right) == pytest.approx(expected, rel=1e-7)


@given(st.integers(0, 10**6), st.integers(5, 200), st.sampled_from([1, 8]))
@settings(max_examples=25)
def test_order_and_neighbours_match_brute_force_even_with_ties(seed, areas, decimals):
    coords = np.random.default_rng(seed).normal(size=(areas, 2)).round(decimals)
    geometry, distances = Geometry(coords, False), cdist(coords, coords)
    order, neighbours = geometry.maxmin_order, geometry.earlier_neighbours(4)

    assert sorted(order) == list(range(areas))
    assert geometry.diameter == pytest.approx(distances.max(), rel=0.01)
    for place in range(1, areas):
        gaps = distances[np.ix_(order[place:], order[:place])]
        found = neighbours[place][neighbours[place] >= 0]
        assert gaps[0].min() == pytest.approx(gaps.min(axis=1).max(), abs=1e-9)
        assert len(set(found) & set(order[:place])) == min(place, 4)
        assert distances[order[place], found] == pytest.approx(np.sort(gaps[0])[:4], abs=1e-9)
