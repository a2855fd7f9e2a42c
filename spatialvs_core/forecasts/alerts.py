"""Which areas' latest counts are above what was predicted for them."""

import numpy as np
import pandas as pd

from ..model.forecast.baselines import USUAL, Baseline
from ..model.forecast.predictive import Predictive
from ..model.forecast.series import Series
from ..model.inference.over_time.directions import discoveries


def above_prediction(predicted: Predictive, cases: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """The chance of so many `cases` or more in each area, and which are alerts.

    With no outbreak anywhere, the chance of any alert is at most 1 - `level`, however many areas there are.
    """
    p_values = predicted.at_least(cases)
    return p_values, discoveries(p_values, 1 - level)


def latest_table(series: Series, areas: pd.Index, predicted: Predictive, level: float) -> pd.DataFrame:
    """`Outlook.latest`. A count that is known only as a range is tested at its lowest."""
    time = series.periods - 1
    counted = np.flatnonzero(np.isfinite(series.cases[time]))
    cases, predicted = series.cases[time, counted], predicted.of(counted)
    p_values, alerts = above_prediction(predicted, cases, level)
    table = pd.DataFrame(
        {
            "area": areas[counted],
            "cases": cases,
            "cases_upper": series.cases_upper[time, counted],
            "expected": predicted.mean,
            "upper": predicted.quantiles([0.5 + level / 2])[:, 0],
            "p_value": p_values,
            "alert": alerts,
            "usual": np.nan,
            "above_usual": False,
        }
    )
    # A forecast follows a slow rise, and so is never surprised by it. Earlier years do not.
    if (usual := Baseline(series, USUAL, 1, time)).ready:
        table["usual"] = usual.guesses[time, counted]
        above = above_prediction(usual.predict(time, counted), cases, level)[1]
        table["above_usual"] = above & table["usual"].notna()
    return table
