"""Recognising a column that was worked out from the cases, although it does not order the areas as they do."""

import numpy as np
import pandas as pd
from scipy.special import chdtr

MOST_ROWS, MOST_BINS, ROWS_A_BIN = 5_000, 10, 10
LEAST_MEAN = 0.5  # Pearson's statistic is erratic where fewer cases are expected.
MOST_SCATTER, CHANCE = 0.5, 1e-6


def predicts_too_well(values: pd.Series, cases: pd.Series, size: pd.Series) -> bool:
    """Whether areas with similar `values` have counts that agree far better than Poisson chance allows.

    No cause can do that, however strong. `size` is the population or the expected count.
    """
    rows = pd.DataFrame({"value": values, "cases": cases, "size": size}).dropna().query("size > 0")
    rows = rows.iloc[:: len(rows) // MOST_ROWS + 1]
    if (count := min(len(rows) // ROWS_A_BIN, MOST_BINS)) < 2 or not rows["cases"].any():
        return False

    def scatter(bins: pd.Series) -> tuple[float, int]:
        sums = rows.groupby(bins)[["cases", "size"]].transform("sum")
        means = rows["size"] * sums["cases"] / sums["size"]
        judged = means >= LEAST_MEAN
        freedom = max(int(judged.sum()) - bins[judged].nunique(), 1)
        return float(((rows["cases"] - means) ** 2 / means)[judged].sum()) / freedom, freedom

    within, freedom = scatter(np.ceil(rows["value"].rank(pct=True) * count))
    overall, _ = scatter(pd.Series(0, rows.index))
    small = within < MOST_SCATTER * min(overall, 1)
    return bool(freedom >= ROWS_A_BIN and small and chdtr(freedom, within * freedom) < CHANCE)
