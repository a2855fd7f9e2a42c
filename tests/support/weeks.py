"""A synthetic weekly study on the areas of `layouts`, in which the cases follow the rain of two weeks before."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tests.support.layouts import CODES

FIRST_MONDAY = date(2020, 11, 2)  # The ninth week from here is a week 53.
RAIN_EFFECT = 0.4


def monday(step):
    return str(FIRST_MONDAY + timedelta(weeks=int(step)))


def weekly_table(weeks=12, seed=0, mean=12.0):
    """`code`, `step` (from 0), `date`, `year`, `week`, `cases`, `population` and `rain`, by week and then area."""
    rng = np.random.default_rng(seed)
    rain = rng.normal(size=(weeks + 2, len(CODES))).round(2)
    people = rng.integers(5_000, 15_000, len(CODES))
    cases = rng.poisson(mean * people / 10_000 * np.exp(RAIN_EFFECT * rain[:-2]))
    table = pd.MultiIndex.from_product([range(weeks), CODES], names=["step", "code"]).to_frame(index=False)
    table["date"] = table["step"].map(monday)
    calendar = pd.to_datetime(table["date"]).dt.isocalendar()
    return table.assign(
        year=calendar["year"],
        week=calendar["week"],
        cases=cases.ravel(),
        population=np.tile(people, weeks),
        rain=rain[2:].ravel(),
    )


def by_week(study, column):
    """A figure or a covariate of the fitted rows, by period and code."""
    rows = study.periods.join(study.period_covariates)
    return (
        rows.assign(code=study.areas["id"].array[rows["area"]])
        .set_index(["period", "code"])[column]
        .sort_index()
    )


def seasonal_table(weeks=130, seed=0, mean=6.0):
    """As `weekly_table`, with a winter peak, good and bad spells that all areas share, and a `district`."""
    table, rng = weekly_table(weeks, seed), np.random.default_rng(seed)
    spells = lfilter([1], [1, -0.7], rng.normal(0, 0.1, weeks))[table["step"]]
    season = np.cos(2 * np.pi * (pd.to_datetime(table["date"]).dt.day_of_year - 30) / 365)
    rain = table.groupby("code")["rain"].shift(2, fill_value=0)
    means = mean * table["population"] / 10_000 * np.exp(season + spells + RAIN_EFFECT * rain)
    district = "D" + (pd.Series(pd.factorize(table["code"])[0]) // 6).astype(str)
    return table.assign(cases=rng.poisson(means), district=district).drop(columns=["year", "week"])
