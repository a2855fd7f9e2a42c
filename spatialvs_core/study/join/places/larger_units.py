"""The larger units that areas' keys imply, such as the states of counties."""

from functools import lru_cache

import pandas as pd

from ...read.table import among
from ...study import Study
from .us_names import county_names, state_names

_FEWEST_UNITS, _FEWEST_AREAS_A_UNIT = 2, 3
# Lengths of the Census Bureau's codes: county, county subdivision, tract, block group and block.
_CENSUS_LENGTHS = (5, 10, 11, 12, 15)
_KNOWN_SHARE, _RUNS_ON_SHARE = 0.9, 0.1


def larger_units(study: Study) -> pd.Series | None:
    """The name of each area's larger unit, indexed as `study.areas`; None if the keys imply none."""
    return units_of_keys(study.areas["id"])


def units_of_keys(ids: pd.Series) -> pd.Series | None:
    """The largest units that the keys imply, for each area; None if they imply none.

    They are US states or counties, what follows a comma, or the start of a code.
    """
    units = _units(tuple(ids.astype(str).tolist()))
    return None if units is None else units.set_axis(ids.index)


@lru_cache(maxsize=2)  # Loading, each region's fit and the maps all ask about the same keys.
def _units(keys: tuple[str, ...]) -> pd.Series | None:
    ids = pd.Series(keys, dtype=str)
    if ids.empty:
        return None
    if (codes := census_codes(ids)) is not None:
        states, counties = codes.str[:2], codes.str[:5]
        candidates = [states.map(state_names()).fillna(states), counties.map(county_names()).fillna(counties)]
    elif ids.str.contains(", ", regex=False).all():
        candidates = [ids.str.replace("^.*, ", "", regex=True)]
    else:
        candidates = _nested_codes(ids)
    for units in candidates:
        if _FEWEST_UNITS <= units.nunique() <= len(ids) / _FEWEST_AREAS_A_UNIT:
            return units
    return None


def kind_of_area(ids: pd.Series) -> str:
    """What to call some areas: "counties" or "tracts" if their keys are the US Census Bureau's, or else "areas"."""
    codes = census_codes(ids)
    return "areas" if codes is None else {5: "counties", 11: "tracts"}.get(len(codes.iloc[0]), "areas")


def census_codes(ids: pd.Series) -> pd.Series | None:
    """Keys as US Census codes with their leading zero, if nearly all begin with a real county's code."""
    codes = ids.str.replace(r"^\w+US", "", regex=True)
    length = min((size for size in _CENSUS_LENGTHS if size >= codes.str.len().max()), default=None)
    if length is None or not codes.str.isdigit().all():
        return None
    codes = codes.str.zfill(length)
    return codes if among(codes.str[:5], pd.Index(county_names())).mean() >= _KNOWN_SHARE else None


def _nested_codes(ids: pd.Series) -> list[pd.Series]:
    """Starts of codes under which the numbering begins afresh, unlike the leading digits of a serial number."""
    if not ids.str.fullmatch(r"[A-Za-z]{0,4}[-\d. ]*\d[A-Za-z]?").all():
        return []
    digits = ids.str.replace(r"\D", "", regex=True)
    if digits.str.len().max() > max(_CENSUS_LENGTHS):
        return []
    numbers = digits.astype("int64")
    width = int(ids.str.len().max())
    padded = ids.str.zfill(width) if ids.str.isdigit().all() else ids
    found = []
    for length in range(2, width):
        starts, ends = padded.str[:length], padded.str[length:]
        firsts = ends.groupby(starts).min()
        runs_on = (numbers.groupby(starts).min() - 1).isin(numbers).mean()
        if firsts.value_counts().iloc[0] > len(firsts) / 2 and runs_on < _RUNS_ON_SHARE:
            found.append("the areas coded " + starts + "…")
    return found
