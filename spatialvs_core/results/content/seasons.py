"""The seasonal curve as a table, and its peak in words."""

import calendar
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ...study.time_axis import DAYS_A_YEAR, TimeAxis
from .. import style
from ..privacy.release import Region, Release
from .effects import LIMITS

_MONTHS, _QUARTERS = 12, 4
_NEW_YEAR = date(2001, 1, 1)  # Of any year that is not a leap year.


def names_in_year(time: TimeAxis) -> list[str]:
    """What to call each time of year, such as "March" or "19 March"; without dates, its first period's label."""
    count = time.periods_a_year or 0
    if not time.starts:
        return list(time.labels[:count])
    if count == _MONTHS:
        return list(calendar.month_name[1:])
    if count == _QUARTERS:
        return [
            f"{calendar.month_name[first]} to {calendar.month_name[first + 2]}" for first in (1, 4, 7, 10)
        ]
    middles = (_NEW_YEAR + timedelta((place + 0.5) * DAYS_A_YEAR / count) for place in range(count))
    return [f"{day.day} {calendar.month_name[day.month]}" for day in middles]


def season_table(release: Release, region: Region) -> pd.DataFrame:
    """The `name` of each time of year that has data, and its rate ratio with limits, by its place from 0."""
    ratios, names = np.exp(region.fit.seasons[LIMITS].astype(float)), names_in_year(release.time)
    return ratios.assign(name=[names[place] for place in ratios.index])


def average_text(release: Release, region: Region) -> str:
    """What the curve is measured against."""
    if len(region.fit.seasons) == region.fit.periods_a_year:
        return "the yearly average"
    return f"the average of the {release.time.unit}s that have data"


def season_sentences(release: Release, region: Region) -> list[str]:
    """When the peak is and how high; no peak is named in a curve that may be level."""
    fit, time = region.fit, release.time
    if fit.seasons.empty:
        return []
    if not fit.season_p_value < 1 - fit.options.level:
        return ["The rate shows no clear season."]
    table = season_table(release, region)
    peak = table.iloc[table["estimate"].argmax()]
    if not time.starts:
        when = f"at the time of year of {peak['name']}"
    else:
        when = f"{'in' if fit.periods_a_year in (_MONTHS, _QUARTERS) else 'around'} {peak['name']}"
    size, lower, upper = (
        style.short_number(peak[limit], 2 if peak["estimate"] >= 2 else 3) for limit in LIMITS
    )
    return [
        f"In a typical year the rate peaks {when}, at {size} times {average_text(release, region)} "
        f"({lower} to {upper})."
    ]
