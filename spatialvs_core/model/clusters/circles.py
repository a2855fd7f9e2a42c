"""The windows of the scan: around each area, every circle that holds no more than a share of the people."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

_SAME_DISTANCE = 1e-9  # Relative, on squares. Rounding must not split areas that lie on one circle.
_SAMPLED_CENTRES = 40


@dataclass(frozen=True, eq=False)
class Circles:
    """Around area `centres[i]` lie `nearest[starts[i]:starts[i + 1]]`, nearest first.

    An area that is no nearer than the next is written `~area`, because no circle ends between the two.
    """

    centres: np.ndarray
    starts: np.ndarray
    nearest: np.ndarray

    @classmethod
    def around(cls, points: np.ndarray, people: np.ndarray, share: float) -> "Circles":
        """The circles around every point that hold no more than `share` of the `people`."""
        centres = KDTree(points).indices  # Nearby centres in turn read the same counts, which stay in cache.
        by_centre = [_nearest(points, centre, people, share) for centre in centres]
        return cls(centres, np.cumsum([0, *map(len, by_centre)]), np.concatenate(by_centre))

    def members(self, position: int, size: int) -> np.ndarray:
        """The first `size` areas around the centre at `position`."""
        areas = self.nearest[self.starts[position] :][:size]
        return np.where(areas < 0, ~areas, areas)


def count_circles(points: np.ndarray, people: np.ndarray, share: float) -> float:
    """Estimate how many circles `Circles.around` would give, from a sample of the centres."""
    centres = np.linspace(0, len(points) - 1, _SAMPLED_CENTRES).astype(int)
    return len(points) * float(np.mean([len(_nearest(points, centre, people, share)) for centre in centres]))


def _nearest(points: np.ndarray, centre: int, people: np.ndarray, share: float) -> np.ndarray:
    """The areas of the largest allowed circle around `centre`, nearest first and written as in `Circles`."""
    squared = np.asarray(sum((axis - axis[centre]) ** 2 for axis in points.T))
    order = np.argsort(squared).astype(np.int32)
    within_share = np.searchsorted(np.cumsum(people[order]), share * people.sum() * (1 + 1e-12), side="right")
    sorted_squares = np.append(squared[order], np.inf)[: within_share + 1]
    ends_circle = sorted_squares[1:] > sorted_squares[:-1] * (1 + _SAME_DISTANCE)
    size = np.flatnonzero(ends_circle)[-1] + 1 if ends_circle.any() else 0
    return np.where(ends_circle, order[:within_share], ~order[:within_share])[:size]
