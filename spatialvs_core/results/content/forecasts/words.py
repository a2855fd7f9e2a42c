"""What periods, counts and chances are called when forecasts and alerts are told."""

import calendar
import re

import pandas as pd

from ... import style
from ...privacy.release import Release
from ...privacy.withholding import WITHHELD
from ..places.table import AREA, places_of
from ..places.words import titles

# Beyond this the model's tails are a guess.
_LONGEST_ODDS = 10_000


def period_name(release: Release, label: str) -> str:
    """Such as "2024", "March 2024" or "the week of 2024-03-04"."""
    unit = release.time.unit
    if label.lstrip("+").isdigit() and unit != "year":
        return f"{unit} {label}"
    if unit == "month" and (month := re.fullmatch(r"(\d{4})-(0[1-9]|1[0-2])", label)):
        return f"{calendar.month_name[int(month[2])]} {month[1]}"
    return f"the {unit} of {label}" if unit in ("week", "day") and release.time.starts else label


def area_titles(release: Release) -> pd.Series:
    """Each analysed area's name, on its row of `Release.areas`."""
    return titles(release)[places_of(release).at(AREA).index].set_axis(release.analysed.index)


def count_text(release: Release, low: float, high: float) -> str:
    """A count, its range, or that it is withheld."""
    return WITHHELD if low < high and high < (release.below or 0) else style.between(low, high)


def cases_text(amount: str) -> str:
    """Such as "1 case" or "3 to 6 cases"."""
    return "1 case" if amount == "1" else f"{amount} cases"


def odds(chance: float) -> str:
    """Such as "1 in 350"."""
    if chance * _LONGEST_ODDS < 1:
        return f"under 1 in {_LONGEST_ODDS:,}"
    return "common" if chance > 0.2 else f"1 in {float(f'{1 / chance:.2g}'):,.0f}"
