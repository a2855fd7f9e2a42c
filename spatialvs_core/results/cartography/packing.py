"""Geometry packed small for the browser: whole numbers on a grid whose y runs down, each a step from the last."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .plane import Box


@dataclass(frozen=True)
class PackingGrid:
    """The grid to which coordinates are rounded for the browser. map_shapes.js undoes it."""

    left: float
    top: float
    step: float

    def snap(self, coordinates: ArrayLike) -> np.ndarray:
        """Coordinates as whole steps from the top left corner, (n, 2)."""
        shifted = np.reshape(coordinates, (-1, 2)) - (self.left, self.top)
        return np.rint(shifted / (self.step, -self.step)).astype(np.int64)

    def corners(self, box: Box) -> list[int]:
        """A box as left, top, right and bottom on the grid."""
        return self.snap([box[0], box[3], box[2], box[1]]).ravel().tolist()

    def rings(self, coordinates: np.ndarray, ring: np.ndarray) -> dict[str, str]:
        """Lines as text: the number of points in each, and the step from each point to the next."""
        steps = np.diff(self.snap(coordinates), axis=0, prepend=np.zeros((1, 2), dtype=np.int64))
        return {"sizes": encode(np.bincount(ring)), "steps": encode(steps.ravel())}


def encode(numbers: np.ndarray) -> str:
    """Signed whole numbers as text: zigzag, then five bits a character, lowest first, 32 marking "more"."""
    zigzag = (numbers << 1) ^ (numbers >> 63)
    longest = max(-(-int(zigzag.max(initial=0)).bit_length() // 5), 1)
    groups = zigzag.astype(np.uint32)[:, None] >> np.arange(0, 5 * longest, 5, dtype=np.uint32)
    used = groups > 0
    more = np.c_[used[:, 1:], np.zeros(len(numbers), dtype=bool)]
    used[:, 0] = True
    return ((groups[used] & 31) + 32 * more[used] + 63).astype(np.uint8).tobytes().decode("ascii")
