"""What the checks hand back."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ....notices import Notice


class Outcome(NamedTuple):
    """One check's result. `p_value` allows for every covariate, area or scale that the check looked at."""

    check: str
    p_value: float
    flagged: bool


class Advice(NamedTuple):
    """Something to change. `text` has {0} for the covariate and names no area.

    `kind` is "curve", "log", "values" (a covariate's, in `rows`), "counts" (those in `rows`), "nugget" or "group".
    """

    kind: str
    covariate: str
    rows: list[int]
    p_value: float
    text: str


class Examination(NamedTuple):
    """`checks` has the columns of `Outcome`, `advice` those of `Advice`; `residuals` are leave-one-out."""

    checks: pd.DataFrame
    advice: pd.DataFrame
    residuals: np.ndarray
    notices: list[Notice]
