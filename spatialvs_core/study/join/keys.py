"""The many spellings of an area's key, and how they are matched."""

import re
from collections.abc import Collection

import pandas as pd

from ..read.cell_patterns import ordinary_characters
from ..read.table import among

SCIENTIFIC = r"\d(?:[.,]\d+)?[eE]\+?\d{1,2}"
NO_KEY = r"(?:NA|N/A|#N/A|NULL|[Nn]a[Nn]|\.)"
MAX_LETTER_CODE = 4
SUFFIXES = r"\b(city and borough|census area|county|parish|borough|municipio|municipality|city|co)\b\.?"


def tidy_keys(text: pd.Series, real: Collection[str] = ()) -> pd.Series:
    """Remove from keys what software adds: 1400000US, a closing .0, thousands separators, a spreadsheet's guard.

    A key that is spelt like a missing value is emptied, unless it is among the `real` ones.
    """
    if (foreign := ~text.str.isascii()).any():
        text = text.mask(foreign, text[foreign].map(ordinary_characters))
    if text.str.isdigit().all():
        return text
    text = text.str.replace(r"""^(?:="(.*)"|'(\d+)'?)$""", r"\1\2", regex=True)
    text = text.str.replace(r"^\d{3}[0-9A-Za-z]{2,4}[Uu][Ss](\d+)$", r"\1", regex=True)
    grouped = text.str.fullmatch(r"(?:[1-9]\d{0,2}(?:(?:,\d{3})+|(?:[. ]\d{3}){2,}))")
    text = text.mask(grouped, text.str.replace("[,. ]", "", regex=True))
    text = text.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
    scientific = text.str.fullmatch(SCIENTIFIC) & text.str.contains("[.,+]")
    if scientific.any():
        text = text.mask(scientific, text[scientific].map(lambda key: f"{float(key.replace(',', '.')):.0f}"))
    return text.mask(text.str.fullmatch(NO_KEY) & ~text.isin(real), "")


def keys_spelt_like_missing(text: pd.Series) -> set[str]:
    """Which of the areas' own keys only look like a missing value, as Namibia's NA and the province Nan do."""
    alike = text.isin(("NA", "NULL", "Nan", "nan", "NaN"))
    if not alike.any() or (others := text[~alike & (text != "")]).empty or are_numbers(others):
        return set()
    short = others.str.len().median() <= MAX_LETTER_CODE
    return {str(key) for key, times in text[alike].value_counts().items() if times == 1 or short}


def rounded_keys(text: pd.Series) -> pd.Series:
    """Which keys are in scientific notation with fewer digits than the number has."""
    found = text[text.str.fullmatch(SCIENTIFIC) & text.str.contains("[.,+]")]
    parts = [re.split("[eE]", key) for key in found]
    short = [len(re.sub(r"\D", "", digits)) <= int(power) for digits, power in parts]
    return pd.Series(short, index=found.index, dtype=bool).reindex(text.index, fill_value=False)


def fold_keys(keys: pd.Series) -> pd.Series:
    """Reduce keys to the form in which they are compared.

    That has no leading zeros, letter case, accents, spaces or punctuation. A number keeps its sign.
    """
    numeric = keys.str.fullmatch(r"-?\d+(?:\.\d+)?")
    folded = keys.str.replace(r"^0+(\d)", r"\1", regex=True).str.replace(
        r"(\.\d*[1-9])0+$", r"\1", regex=True
    )
    if not numeric.all():
        names = (
            keys[~numeric]
            .str.normalize("NFKD")
            .str.casefold()
            .str.replace("&", "and")
            .str.replace("臺", "台")
        )
        names = names.str.replace(r"\bsaint(e?)\b", r"st\1", regex=True)
        # Punctuation between digits stays, since 1-23 and 12-3 are different codes.
        names = names.str.replace(r"(\d)[-_./ ]+(\d)", r"\1:\2", regex=True)
        folded = folded.mask(~numeric, names.str.replace("[\u0300-\u036f\\s\u00a0.,'’`_()-]", "", regex=True))
    return folded


def match_keys(keys: pd.Series, areas: pd.Series) -> pd.Series:
    """Find the area that each key names, or NaN. Both are distinct, and the result is indexed as `keys`.

    Each looser comparison applies only to what is left, and only where it leaves no doubt.
    """
    found = keys.where(among(keys, areas))
    if found.notna().all():
        return found
    left = keys[found.isna()]
    found = found.fillna(look_up(fold_keys(left), fold_keys(areas), areas))
    for shorten_keys, shorten_areas in (
        (_without_suffix, None),
        (_without_state, None),
        (None, _without_suffix),
    ):
        left, free = keys[found.isna()], areas[~among(areas, found)]
        left = left[left.str.contains("[A-Za-z]{2}")]
        if left.empty or free.empty:
            break
        short = fold_keys(shorten_keys(left) if shorten_keys else left)
        rivals = fold_keys(left).groupby(short).transform("nunique") > 1
        found = found.fillna(
            look_up(short[~rivals], fold_keys(shorten_areas(free) if shorten_areas else free), free)
        )
    return found


def look_up(keys: pd.Series, spellings: pd.Series, areas: pd.Series) -> pd.Series:
    """The area whose entry in `spellings` equals each key, or NaN. A spelling that two areas share matches neither."""
    sure = ~spellings.duplicated(keep=False) & (spellings != "")
    return keys.map(pd.Series(areas[sure].array, index=spellings[sure])).astype("str")


def _without_suffix(names: pd.Series) -> pd.Series:
    return names.str.replace(f"(?i) {SUFFIXES}(,|$)", r"\2", regex=True)


def _without_state(names: pd.Series) -> pd.Series:
    return _without_suffix(names.str.replace(",[^,]*$", "", regex=True))


def are_numbers(part: pd.Series) -> bool:
    """Whether most of the cells that are filled in are plain numbers."""
    filled = int((part != "").sum())
    return filled > 0 and part.str.fullmatch(r"[0-9]+(?:\.[0-9]+)?").sum() > 0.8 * filled
