"""A few smooth patterns over the map, through which neighbours rise and fall together."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import eigsh
from scipy.spatial import KDTree

_FEWEST_PATTERNS, _MOST_PATTERNS, _AREAS_A_PATTERN = 16, 32, 8
_MOST_DENSE_AREAS = 600
# A pattern's variance is 1 / (its roughness + this), as in a Leroux field whose rho is 0.9.
_INDEPENDENCE = 0.1


def smooth_patterns(neighbours: sparse.csr_array, points: np.ndarray) -> np.ndarray:
    """Columns B, shape (areas, patterns), such that B B' is a correlation that fades from neighbour to neighbour.

    They are the smoothest eigenvectors of the neighbours' Laplacian, without the flat one.
    """
    areas = len(points)
    count = min(areas - 1, int(np.clip(areas // _AREAS_A_PATTERN, _FEWEST_PATTERNS, _MOST_PATTERNS)))
    matrix = laplacian(_with_bridges(neighbours, points))
    if areas <= _MOST_DENSE_AREAS:
        roughness, vectors = linalg.eigh(matrix.toarray(), subset_by_index=(0, count))
    else:
        start = np.random.default_rng(0).standard_normal(areas)
        roughness, vectors = eigsh(sparse.csc_array(matrix), count + 1, sigma=-1e-3, v0=start)
    kept = np.argsort(roughness)[1:]
    patterns = vectors[:, kept] / np.sqrt(roughness[kept] + _INDEPENDENCE)
    return patterns / np.maximum(np.linalg.norm(patterns, axis=1, keepdims=True), 1e-12)


def _with_bridges(neighbours: sparse.csr_array, points: np.ndarray) -> sparse.csr_array:
    """The neighbours, with each island linked to the nearest area of the largest connected group.

    An island would otherwise take a pattern all to itself.
    """
    count, component = connected_components(neighbours, directed=False)
    if count == 1:
        return neighbours
    on_mainland = component == np.bincount(component).argmax()
    mainland, apart = np.flatnonzero(on_mainland), np.flatnonzero(~on_mainland)
    distance, nearest = KDTree(points[mainland]).query(points[apart])
    order = np.argsort(distance, kind="stable")
    closest = order[np.unique(component[apart][order], return_index=True)[1]]
    ends = apart[closest], mainland[nearest[closest]]
    bridges = sparse.csr_array((np.ones(len(closest)), ends), neighbours.shape)
    return neighbours + bridges + bridges.T
