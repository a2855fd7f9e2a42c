"""What each covariate of a study over time is learnt from: its areas, its periods or its rows."""

import numpy as np

from .effects import Layout

AREAS, PERIODS, ROWS = range(3)
# A column that has this share of its variance between areas, or between periods, says little besides.
_NEARLY_ALL = 0.9


def learnt_from(design: np.ndarray, layout: Layout) -> np.ndarray:
    """`AREAS`, `PERIODS` or `ROWS` for each column. The intercept is learnt from the areas."""
    assert layout.time is not None
    found = []
    for column in design.T:
        little = (1 - _NEARLY_ALL) * column.var()
        if _variance_within(column, layout.area) <= little:
            found.append(AREAS)
        else:
            found.append(PERIODS if _variance_within(column, layout.time) <= little else ROWS)
    return np.array(found, int)


def _variance_within(column: np.ndarray, codes: np.ndarray) -> float:
    means = np.bincount(codes, column)[codes] / np.bincount(codes)[codes]
    return float(np.mean((column - means) ** 2))
