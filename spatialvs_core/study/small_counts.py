"""Which counts are small. The cluster scan and the release must agree on it, so it stands below both.

`below` is always the smallest count that is shown: 5 withholds 1 to 4. None turns protection off.
"""

import numpy as np
from numpy.typing import ArrayLike


def smallest_withheld(below: int) -> int:
    """The lowest count that is withheld.

    It is 1, except at a threshold of 2: withholding nothing but ones would name them, so zeros go too.
    """
    return 0 if below == 2 else 1


def is_small(cases: ArrayLike, below: int | None) -> np.ndarray:
    """Which counts must be withheld, with every value that is worked out from them."""
    counts = np.asarray(cases, dtype=float)
    if not below or below < 2:
        return np.zeros(counts.shape, dtype=bool)
    return (counts < below) & ((counts > 0) | (smallest_withheld(below) == 0))


def published_range(
    cases: ArrayLike, upper: ArrayLike, below: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The range that may be published for each count, and whether the count is withheld.

    The counts are known to lie from `cases` to `upper`. A range that the publisher left is withheld if it lies
    among the small counts, and is otherwise widened to take them all in, or none.
    """
    low, high = np.asarray(cases, dtype=float), np.asarray(upper, dtype=float)
    withheld = is_small(low, below) & is_small(high, below)
    if not below:
        return low, high, withheld
    least, widened = smallest_withheld(below), (low < high) & (low < below)
    return (
        np.where(withheld, least, np.where(widened, np.minimum(low, least), low)),
        np.where(withheld, below - 1, np.where(widened, np.maximum(high, below - 1), high)),
        withheld,
    )
