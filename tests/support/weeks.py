"""A synthetic weekly study on the areas of `layouts`, in which the cases follow the rain of two weeks before."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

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
