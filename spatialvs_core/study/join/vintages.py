"""Codes left over on both sides of a join: areas that were renumbered or redrawn, and the file that mends it."""

from dataclasses import dataclass

import pandas as pd

from ..errors import counted, listed
from ..labels.levels import TOTAL
from ..read.cell_patterns import is_missing_mark
from ..read.table import among
from .sources import Source

STATE_DIGITS = 2
COUNTY_DIGITS = 5
TRACT_DIGITS = 11
GROUP_DIGITS = 12
CENSUS_UNITS = {TRACT_DIGITS: "tract", GROUP_DIGITS: "blkgrp"}
CONNECTICUT_REGION = r"091[1-9]0\d*"  # Planning regions took the place of its counties in 2022.
# Codes for a whole larger unit, or for "place unknown", never stood for an area.
NO_AREA = r"\d*000|\d*999|\d*9998|9+|0+"
FEW_CASES = 2
RARELY = 0.1
MATERIAL_SHARE = 0.05
HOW_TO_GIVE = "give it as the crosswalk (--crosswalk, or its role on the Data page)"


@dataclass(frozen=True, eq=False)
class Recoding:
    """Which areas may have their rows under other codes, those `keys`, and the evidence in words."""

    areas: pd.Series
    keys: pd.Series
    sentence: str


def suspected_recoding(source: Source) -> Recoding | None:
    """Look for areas that were given new codes; None if there is no sign of any.

    The sign is areas with no row, while the table has rows under keys that are like theirs but name no area.
    """
    keys, areas = source.row_keys, source.area_keys
    empty = ~among(areas, keys) & (areas != "")
    unmatched = keys[~source.matched & (keys != "")]
    if not source.key or not empty.any() or unmatched.empty:
        return None
    rows = keys[source.matched].value_counts()
    left, without_rows = _comparable(unmatched.drop_duplicates(), areas[empty], rows.index.to_series())
    coded = without_rows.str.contains(r"\d").all()
    place = STATE_DIGITS if without_rows.str.len().max() >= COUNTY_DIGITS and coded else 0
    near = among(left.str[:place], without_rows.str[:place]) & coded
    # A national table has many rows beyond one state's map. A few codes could come from anywhere.
    suspect = near | (len(left) <= len(without_rows))
    if source.spec.case_list:
        cases = unmatched[left.index].map(unmatched.value_counts())
        if (rows <= FEW_CASES).mean() < RARELY:  # Hardly any area has few cases, so none should have none.
            suspect = (near | (len(left) < len(rows))) & (cases >= rows.quantile(RARELY) / 2)
        else:  # Empty areas are to be expected, and so are a few codes that are on no map.
            suspect = near & (cases[near].sum() >= MATERIAL_SHARE * len(keys))
    if not suspect.any():
        return None
    if near[suspect].all():
        without_rows = without_rows[among(without_rows.str[:place], left[suspect].str[:place])]
    sentence = (
        f"{source.name} has no row for {counted(len(without_rows), 'area')}, such as "
        f"{listed(areas[without_rows.index][:3])}, but has rows under codes that are not in the boundaries, such as "
        f"{listed(left[suspect][:3])}. Those areas may have been given new codes. If so, "
        f"{_advice(left[suspect], without_rows)}."
    )
    return Recoding(
        pd.Series(areas.index.isin(without_rows.index), index=areas.index),
        unmatched[left[suspect].index],
        sentence,
    )


def _comparable(left: pd.Series, without_rows: pd.Series, matched: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Spell unmatched keys and the keys of areas without rows alike, and drop keys that are not of the areas' form."""
    known = pd.concat([without_rows, matched])
    if known.str.isdigit().mean() > 0.9:
        digits = int(known[known.str.isdigit()].str.len().max())
        if digits in (COUNTY_DIGITS - 1, TRACT_DIGITS - 1) and known.str.len().nunique() > 1:
            digits += 1  # The codes have lost their leading zero.
        shortest = min(int(known.str.lstrip("0").str.len().min()), digits)
        left = left[left.str.isdigit() & (left.str.lstrip("0").str.len() >= shortest)].str.zfill(digits)
        whole = left.str.endswith("000000") if digits >= TRACT_DIGITS else left.str.fullmatch(NO_AREA)
        return left[(left.str.len() == digits) & ~whole], without_rows.str.zfill(digits)
    if known.str.contains(r"\d").mean() > 0.9:
        return left[among(_form(left), _form(known))], without_rows
    return left[
        ~left.map(is_missing_mark).astype(bool) & ~left.str.lower().str.fullmatch(TOTAL)
    ], without_rows


def _form(codes: pd.Series) -> pd.Series:
    return codes.str.replace(r"\d", "0", regex=True).str.replace("[A-Za-z]", "A", regex=True)


def vintage_warning(
    name: str, unmatched: pd.Series, without_rows: pd.Series, matched: pd.Series
) -> str | None:
    """A warning that a table and the boundaries are of different census vintages; None if nothing suggests it.

    Census codes left over on both sides, in the same places, mean that areas were renumbered or redrawn.
    """
    known = matched if len(matched) else without_rows
    if known.empty or not known.str.isdigit().all():
        return None
    digits = int(known.str.len().max())
    if digits in (COUNTY_DIGITS - 1, TRACT_DIGITS - 1):
        digits += 1  # The codes have lost their leading zero.
    if digits not in (COUNTY_DIGITS, *CENSUS_UNITS):
        return None
    rows, areas = (
        keys[keys.str.isdigit()].str.lstrip("0").str.zfill(digits) for keys in (unmatched, without_rows)
    )
    whole = ("000", "999") if digits == COUNTY_DIGITS else "000000"
    rows = rows[(rows.str.len() == digits) & ~rows.str.endswith(whole)]
    near = among(rows.str[:STATE_DIGITS], areas.str[:STATE_DIGITS])
    if digits > COUNTY_DIGITS:
        same_county = among(rows.str[:COUNTY_DIGITS], areas.str[:COUNTY_DIGITS])
        near &= same_county | among(rows.str[COUNTY_DIGITS:], areas.str[COUNTY_DIGITS:])
    if not near.any():
        return None
    return (
        f"{name} and the boundaries may be of different census vintages: codes such as "
        f"{listed(rows[near][:3])} are only in the table, while areas near them have no row. Areas are split "
        f"and renumbered between censuses. Use boundaries of the year that the table was made for, or "
        f"{_advice(rows[near], areas)}."
    )


def _advice(rows: pd.Series, areas: pd.Series) -> str:
    """Words on which file pairs the old codes with the new, and how to give it."""
    digits = int(rows.str.len().max())
    states = sorted(set(rows.str[:STATE_DIGITS]))
    if digits not in CENSUS_UNITS or not rows.str.isdigit().all():
        return f"get a table of the old and new codes and {HOW_TO_GIVE}"
    regions = [keys.str.fullmatch(CONNECTICUT_REGION).any() for keys in (rows, areas)]
    if states == ["09"] and regions[0] != regions[1] and digits == TRACT_DIGITS:
        file = "the Connecticut Data Collaborative's 2022tractcrosswalk.csv"
    else:
        unit, scope = CENSUS_UNITS[digits], f"st{states[0]}"
        if len(states) > 1:
            scope = "natl" if digits == TRACT_DIGITS else "stSS"
        file = f"the Census Bureau's 2020-to-2010 relationship file tab20_{unit}20_{unit}10_{scope}.txt"
        if scope == "stSS":
            file += " (SS is each state's code)"
    return f"get {file} and {HOW_TO_GIVE}"
