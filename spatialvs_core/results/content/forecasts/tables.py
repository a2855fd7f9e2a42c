"""The tables of forecasts and alerts that are written as files."""

from typing import Any

import numpy as np
import pandas as pd

from ....forecasts.backtest import MODEL
from ...privacy.release import Release
from ..places.table import AREA, places_of
from .by_place import QUANTILES, outlook_of, place_forecasts
from .track_record import record_of

WHOLE_STUDY = {"level": "whole", "id": "whole", "name": "Whole study"}


def has_forecast(release: Release) -> bool:
    return release.outlook is not None


def has_backtest(release: Release) -> bool:
    return release.outlook is not None and not release.outlook.backtest.empty


def place_table(release: Release) -> pd.DataFrame:
    """forecast_places.csv: the distribution of each place's count, and of the whole study's, in each coming period."""
    found, places = place_forecasts(release), places_of(release).table[list(WHOLE_STUDY)]
    places = pd.concat([places, pd.DataFrame([WHOLE_STUDY])], ignore_index=True)
    count, horizons = found.mean.shape
    figures = {"median": found.median, "lower": found.lower, "upper": found.upper}
    figures |= {f"q{level:g}": found.at(level) for level in QUANTILES}
    return (
        places.loc[places.index.repeat(horizons)]
        .reset_index(drop=True)
        .assign(
            period=np.tile(found.periods, count),
            horizon=np.tile(np.arange(horizons) + 1, count),
            mean=found.mean.ravel(),
            **{name: values.ravel().astype("int64") for name, values in figures.items()},
        )
    )


def forecast_table(release: Release) -> pd.DataFrame:
    """forecast.csv: each area in each coming period."""
    table = place_table(release)
    return table.loc[table["level"] == AREA, ["id", "period", "horizon", "mean", "median", "lower", "upper"]]


def backtest_table(release: Release) -> pd.DataFrame:
    """backtest.csv: each past forecast of an area with its outcome and scores, oldest first."""
    scores = outlook_of(release).backtest
    table = _named(release, scores[scores["rule"] == MODEL]).astype({"lower": "int64", "upper": "int64"})
    return table[["id", "period", "horizon", "cases", "mean", "lower", "upper", "log_score", "rps"]]


def record_table(release: Release) -> pd.DataFrame:
    """backtest_summary.csv: the mean scores of the model and of the simple rules."""
    return record_of(release).rename(columns={"miss": "mean_miss", "held": "coverage"})


def alert_table(release: Release) -> pd.DataFrame:
    """alerts.csv: every area with a count in the latest period."""
    table = _named(release, outlook_of(release).latest.assign(time=len(release.time) - 1))
    return table[["id", "period", "cases", "expected", "upper", "p_value", "alert"]].astype(
        {"upper": "int64"}
    )


def _named(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    """With each row's `id` and `period`, and with `cases` empty where a count is known only as a range."""
    return rows.assign(
        id=release.areas["id"].to_numpy()[rows["area"]],
        period=np.array(release.time.labels)[rows["time"]],
        cases=rows["cases"].where(rows["cases"] == rows["cases_upper"]),
    ).reset_index(drop=True)


def forecast_summary(release: Release) -> dict[str, Any] | None:
    """The part of summary.json that a scheduler can act on; None without a forecast."""
    if (outlook := release.outlook) is None:
        return None
    latest, used = outlook.latest, outlook.covariates[outlook.covariates["selected"]]
    return {
        "latest_period": release.time.labels[-1],
        **{
            key: release.areas.loc[latest.loc[latest[column], "area"], "id"].tolist()
            for key, column in (("alerts", "alert"), ("above_usual", "above_usual"))
        },
        "incomplete": outlook.may_be_incomplete,
        "covariates": [
            used.loc[used["horizon"] == horizon, "covariate"].tolist()
            for horizon in range(1, outlook.horizons + 1)
        ],
        "parameters": outlook.parameters["estimate"].to_dict(),
    }
