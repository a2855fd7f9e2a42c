"""What each covariate of a study over time is learnt from: its areas, its periods or its rows."""

import numpy as np

from .effects import Layout

AREAS, PERIODS, ROWS = range(3)
# A column that has this share of its variance between areas, or between periods, says little besides.
_NEARLY_ALL = 0.9


def learnt_from(design: np.ndarray, layout: Layout) -> np.ndarray:
    """Whether each column varies mainly between `AREAS`, between `PERIODS`, or from row to row (`ROWS`).

    That is what its coefficient is learnt from. The intercept is learnt from the areas.
    """
    assert layout.time is not None
    found = []
    for column in design.T:
        negligible = (1 - _NEARLY_ALL) * column.var()
        if _variance_within(column, layout.area) <= negligible:
            found.append(AREAS)
        else:
            found.append(PERIODS if _variance_within(column, layout.time) <= negligible else ROWS)
    return np.array(found, int)


def _variance_within(column: np.ndarray, codes: np.ndarray) -> float:
    """The variance of a column about the means of the groups that `codes` number."""
    means = np.bincount(codes, column)[codes] / np.bincount(codes)[codes]
    return float(np.mean((column - means) ** 2))
