"""A sample of a large study's map, on which theta is estimated first for a fraction of the work."""

import numpy as np

from ..engines.geometry import Geometry
from ..problem import Problem

# With correlation by distance: from this many areas, so many clusters of so many areas.
_SAMPLED_AREAS, _SAMPLE_CLUSTERS, _CLUSTER_AREAS = 5_000, 125, 12
# Over time: from this many areas, so many patches of so many areas. With seasons, one patch with a share of them.
_SAMPLED_AREAS_OVER_TIME, _SAMPLE_PATCHES = 1_500, (8, 64)
_SAMPLED_AREAS_WITH_SEASONS, _SEASONAL_SAMPLE_SHARE = 60, 0.25
_AREAS_WITH_CASES_PER_TERM = 10


def sample_of(problem: Problem, terms: int) -> Problem | None:
    """The sample; None if the study is too small to gain, or the sample too poor for a model with this many terms."""
    if (rows := _sample_rows(problem)) is None:
        return None
    sample = problem.subset(rows)
    if np.count_nonzero(sample.cases) < _AREAS_WITH_CASES_PER_TERM * (terms + 2):
        return None
    if not sample.layout.seasons and len(np.unique(sample.geometry.points, axis=0)) < _SAMPLE_CLUSTERS:
        return None
    return sample


def _sample_rows(problem: Problem) -> np.ndarray | None:
    """The rows of some clusters of nearby areas, so that there are pairs at every distance."""
    layout, geometry = problem.layout, problem.geometry
    if problem.options.by_distance:
        return geometry.clusters(_SAMPLE_CLUSTERS, _CLUSTER_AREAS) if layout.areas >= _SAMPLED_AREAS else None
    if layout.time is None or len(layout.area) < 2 * _SAMPLED_AREAS:
        return None
    if layout.areas >= _SAMPLED_AREAS_OVER_TIME:
        count, size = _SAMPLE_PATCHES
    elif layout.seasons and layout.areas >= _SAMPLED_AREAS_WITH_SEASONS:
        count, size = 1, round(_SEASONAL_SAMPLE_SHARE * layout.areas)
    else:
        return None
    patches = Geometry(geometry.coords[layout.first_rows], geometry.lonlat).clusters(count, size)
    return np.flatnonzero(np.isin(layout.area, patches))
