"""What a run keeps of its forecasts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..model.forecast.predictive import Predictive
from ..notices import Notice
from .cautions import INCOMPLETE


@dataclass(frozen=True, eq=False)
class Outlook:
    """All of it comes from the study as it may be shown, so it holds no withheld count.

    In each table `area` is a row of `Study.areas`, and `time` a place on its time axis.

    Attributes
    ----------
    predictions : DataFrame
        From `as_table`: a row for each analysed `area` and `horizon`. Horizon 0 is the latest period, as it was
        predicted from those before it.
    latest : DataFrame
        For each `area` with a count in the latest period: `cases` and `cases_upper`; `expected`, the mean of its
        prediction, and `upper`, the upper limit; `p_value`, the chance of so many cases or more; and `alert`. `usual`
        is its count at the rate of earlier years, and `above_usual` whether it is clearly above that.
    backtest : DataFrame
        For each `rule` (`MODEL`, or a baseline), `time`, `horizon` and `area`: `cases` and `cases_upper`; the
        forecast's `mean`, `median`, `lower` and `upper`; `log_score` and `rps`; and, for the model one period
        ahead, `p_value` and `alert`.
    past_totals : DataFrame
        For each tested `time`, the sum over the areas with a count: `cases` and `cases_upper`, and the `median`,
        `lower` and `upper` of its forecast from the period before.
    covariates : DataFrame
        Each `covariate` that is known a `horizon` ahead, and whether it is `selected` there.
    parameters : DataFrame
        The `estimate` and `label` of each parameter of the model for the next period, by name.
    """

    predictions: pd.DataFrame
    latest: pd.DataFrame
    backtest: pd.DataFrame
    past_totals: pd.DataFrame
    covariates: pd.DataFrame
    parameters: pd.DataFrame
    notices: list[Notice]

    @property
    def horizons(self) -> int:
        return int(self.predictions["horizon"].max())

    @property
    def may_be_incomplete(self) -> bool:
        """Whether reports for the latest period seem to be missing."""
        return any(notice.code == INCOMPLETE for notice in self.notices)

    def predictive(self, horizon: int) -> Predictive:
        """The joint distribution of the analysed areas' counts, in their order."""
        rows = self.predictions[self.predictions["horizon"] == horizon]
        return Predictive(
            log_mean=rows["log_mean"].to_numpy(float, copy=True),
            own_variance=rows["own_variance"].to_numpy(float, copy=True),
            shared=np.nan_to_num(rows.filter(like="shared_").to_numpy(float)),
            jolt_chance=float(rows["jolt_chance"].iloc[0]),
            jolt=float(rows["jolt"].iloc[0]),
        )


def as_table(by_horizon: list[Predictive], areas: pd.Index) -> pd.DataFrame:
    """`Outlook.predictions`, from the distributions for the horizons from 0 on."""
    tables = []
    for horizon, it in enumerate(by_horizon):
        own = {"log_mean": it.log_mean, "own_variance": it.own_variance}
        table = pd.DataFrame(
            {"area": areas, "horizon": horizon, **own, "jolt_chance": it.jolt_chance, "jolt": it.jolt}
        )
        tables.append(table.join(pd.DataFrame(it.shared).add_prefix("shared_")))
    return pd.concat(tables, ignore_index=True)
