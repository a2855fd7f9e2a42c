"""Works a fit's estimates for areas out again: from masked counts, or for a run that an earlier version stored."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ... import model
from ...analysis import region_problem
from ...model import Fit, ModelError
from ...study import Study

_BY_ROW = ("fitted", "area_effect", "log_mean", "log_mean_sd", "covariate_effect", "residuals")


def resmoothed(public: Study, region: str, rows: pd.DataFrame, fit: Fit) -> Fit:
    """`fit` with its slopes and variances, and all else worked out afresh from the masked `rows`."""
    # Emptied first: a figure that is not renewed must be missing, not left as the true counts gave it.
    blank = replace(
        fit,
        **unknown_rows(len(rows)),
        trends=fit.trends * np.nan,
        group_effects=fit.group_effects.iloc[:0],
        period_effects=fit.period_effects.iloc[:0],
        seasons=fit.seasons.iloc[:0],
        season_p_value=np.nan,
        overall_trend=None,
        recent_trend=None,
        total_errors=np.empty((0, 0)),
    )
    # pql cannot estimate from ranges, but its model is that of apl, which can be evaluated for them.
    options = fit.options.model_copy(update={"method": "apl"}) if fit.options.method == "pql" else fit.options
    try:
        problem = region_problem(public, region, options)
    except ModelError:  # So much is withheld that the rest says nothing about any area.
        return blank
    return model.smooth(problem, blank)


def with_newer_figures(fit: Fit, renewed: Fit) -> Fit:
    """A fit that an earlier version stored, with the sums of places and directions of the `renewed` one.

    Its files keep the figures that they had, so `rising_as_stored` is the chance that ignores the scatter.
    """
    fit = replace(fit, total_errors=renewed.total_errors)
    if fit.trends.empty or "p_value" in fit.trends:
        return fit
    old = fit.trends.drop(columns="rising")
    error = (old["upper"] - old["estimate"]) / ndtri(0.5 + fit.options.level / 2)
    trends = old.join(renewed.trends.drop(columns=old.columns))
    trends["rising_as_stored"] = ndtr(old["estimate"] / error)
    return replace(fit, trends=trends, recent_trend=renewed.recent_trend)


def unknown_rows(count: int) -> dict[str, Any]:
    """The arrays that a `Fit` has for its rows, with nothing known of any."""
    return dict.fromkeys(_BY_ROW, np.full(count, np.nan))
