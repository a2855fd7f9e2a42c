"""Keys that one file writes with more or less than the other: separators, a check digit, a name, a suffix.

No rule knows any country's codes. Readings name these rules and their attempts, so neither may be renamed or reordered.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from ..read.table import among
from .keys import fold_keys, look_up
from .vintages import CENSUS_UNITS, COUNTY_DIGITS, STATE_DIGITS

MOST = 0.5
NEARLY_ALL = 0.8
MIN_CODE_LENGTH = 3
MIN_AFFIX_SHARE = 0.2
MAX_AFFIX_WORDS = 4
POSTAL_DIGITS, LONGER_POSTAL_DIGITS = 5, 9
SEPARATOR = r"[-_./:, ]"
BETWEEN_DIGITS = rf"\d{SEPARATOR}+\d"
LETTERS = r"[^\x00-\x40\x5b-\x60\x7b-\x7f]"
# 39001-5190, 1234AB and SW1A1AA lie within the areas that they begin with.
LONGER_CODES = (
    r"^(\w*\d\w*) ?[-+/ ] ?(?:\w*\d\w*|\w\w)$",
    r"^(\d+)[A-Za-z]{2}$",
    r"^([A-Za-z]\w+)\d[A-Za-z]\w$",
)
# Where a code stands beside a name: at either end, or in brackets.
CODE_PLACES = (r"^([^\s:;|,(]+)[\s:;|,(]", r"[\s:;|,(\[]([^\s:;|,()\[\]]+)[)\]]?$", r"^\D*(\d+)\D*$")


@dataclass(frozen=True, eq=False)
class Attempt:
    """One try at matching: some keys and some areas, each respelt as the other side may have it.

    Attributes
    ----------
    several : bool
        Whether several keys may name one area, as the longer postal codes within a shorter one do.
    share : float
        If not 0, the rule must explain this share of all keys, and not only most of those that it touches.
    """

    keys: pd.Series
    areas: pd.Series
    several: bool = False
    share: float = 0


# From the keys that are left, all keys, the areas, and whether the table is a case list.
Rule = Callable[[pd.Series, pd.Series, pd.Series, bool], Iterator[Attempt]]


def apply_respellings(
    keys: pd.Series, areas: pd.Series, found: pd.Series, respellings: Sequence[str], case_list: bool
) -> pd.Series:
    """Match more of the distinct `keys` than `found` has, by the respellings that a Reading names.

    A respelling is a rule's name and the number of one of its attempts.
    """
    for respelling in respellings:
        name, _, number = respelling.rpartition(" ")
        attempts = list(RULES[name](keys[found.isna()], keys, areas, case_list))
        found = found.fillna(matches_of(attempts[int(number) - 1], areas, found, case_list))
    return found


def matches_of(attempt: Attempt, areas: pd.Series, found: pd.Series, case_list: bool) -> pd.Series:
    """The area of each key that an attempt matches without doubt."""
    keys, spellings = attempt.keys.dropna(), attempt.areas.dropna()
    if keys.empty or spellings.empty:
        return keys[:0]
    hits = look_up(fold_keys(keys), fold_keys(spellings), areas[spellings.index]).dropna()
    if not attempt.several:
        hits = hits[~hits.duplicated(keep=False)]
    # An area's own row may be the total of those under longer keys.
    return hits if case_list else hits[~among(hits, found.dropna())]


def _separators(left: pd.Series, keys: pd.Series, areas: pd.Series, case_list: bool) -> Iterator[Attempt]:
    """Match 39.001 to 39001, by dropping the separators of whichever side alone has them."""
    ours, theirs = (side[side.str.contains(BETWEEN_DIGITS)] for side in (left, areas))
    if len(ours) and theirs.empty:
        yield from (Attempt(joined, areas) for joined in _joined(ours))
    elif len(theirs) and ours.empty:
        yield from (Attempt(left, joined) for joined in _joined(theirs))


def _joined(codes: pd.Series) -> Iterator[pd.Series]:
    """Each way to write codes without their separators."""
    yield codes.str.replace(SEPARATOR, "", regex=True)
    pairs = codes.str.extract(rf"^(\d+)({SEPARATOR})(\d+)$").dropna()
    if pairs.empty:
        return
    if pairs[1].isin([".", ","]).all():  # Taken for a number, 39.010 has become 39.01.
        decimals = pairs[2].str.rstrip("0")
        yield pairs[0] + decimals.str.ljust(int(decimals.str.len().max()), "0")
    else:  # Written in parts, 39-001 has become 39-1.
        longest = int(pairs[2].str.len().max())
        yield from (pairs[0] + pairs[2].str.zfill(longest + more) for more in range(3))


def _longer(
    pattern: str, left: pd.Series, keys: pd.Series, areas: pd.Series, case_list: bool
) -> Iterator[Attempt]:
    """Match a longer postal code to the area that it begins with, which `pattern` picks out."""
    first = left.str.extract(pattern)[0].dropna()
    first = first[(first.str.len() >= MIN_CODE_LENGTH) | ~first.str.isdigit()]
    if len(first):
        # A key such as 39001-39003 names two areas, and lies within neither.
        two_areas = among(left[first.index].str.replace(r"^.*\W", "", regex=True), areas)
        yield Attempt(first[~two_areas], areas, several=True)


def _more_digits(left: pd.Series, keys: pd.Series, areas: pd.Series, case_list: bool) -> Iterator[Attempt]:
    """Match 390015190 to 39001, the area that it begins with."""
    digits = left[left.str.isdigit()]
    width = int(areas.str.len().max())
    longer = digits[digits.str.len() > width + 1]
    if longer.empty or width < MIN_CODE_LENGTH or not areas.str.isdigit().all():
        return
    for lost_zeros in (0, 1):
        length = int(longer.str.len().max()) + lost_zeros
        # A table may hold smaller units beside the areas that they make up, but a case is listed only once.
        if case_list or (width, length) == (POSTAL_DIGITS, LONGER_POSTAL_DIGITS):
            whole = longer[longer.str.len() >= length - 1]
            yield Attempt(whole.str.zfill(length).str[:width], areas, several=True)


def _beside_a_name(left: pd.Series, keys: pd.Series, areas: pd.Series, case_list: bool) -> Iterator[Attempt]:
    """Match "39001 Alder" or "Alder (39001)" to the area 39001, or to the area Alder."""
    for part in _parts(left[left.str.contains(LETTERS)], _are_codes(areas)):
        yield Attempt(part, areas)
    for part in _parts(areas[areas.str.contains(LETTERS)], _are_codes(keys)):
        yield Attempt(left, part, share=MOST)


def _are_codes(keys: pd.Series) -> bool:
    return bool(keys.str.fullmatch(r"\S*\d\S*|[A-Z-]{1,6}").mean() > NEARLY_ALL)


def _parts(cells: pd.Series, code: bool) -> Iterator[pd.Series]:
    """The code, or else the name, in cells that have both: once for each place where it may stand."""
    if len(cells) and code:
        yield from (cells.str.extract(place)[0] for place in CODE_PLACES)
    elif len(cells):
        name = cells.str.replace(
            r"^[A-Z]*\d[\w.]*[-–\s:;|,]+|[-–\s:;|,(\[]+[A-Z]*\d[\w.]*[)\]]?$", "", regex=True
        )
        yield name[name != cells]


def _affixes(left: pd.Series, keys: pd.Series, areas: pd.Series, case_list: bool) -> Iterator[Attempt]:
    """Match names without the words that many on one side begin or end with, such as "County" in any language."""
    if not _are_codes(keys) and not _are_codes(areas):
        yield Attempt(_without_affixes(keys).reindex(left.index), areas)
        yield Attempt(left, _without_affixes(areas), share=MOST)


def _without_affixes(names: pd.Series) -> pd.Series:
    """The names without their common first and last words; NaN for those that have none."""
    written = [
        name.replace(",", " ").replace("_", " ").replace("(", " (").split() for name in names.str.casefold()
    ]
    split = [list(words) for words in written]
    for end in (0, -1):
        for _ in range(MAX_AFFIX_WORDS):
            uses = Counter(words[end] for words in split if len(words) > 1)
            common = {word for word, times in uses.items() if times >= max(3, MIN_AFFIX_SHARE * len(names))}
            for words in split:
                if len(words) > 1 and words[end] in common:
                    del words[end]
    changed = [
        " ".join(words) if words != before else None for words, before in zip(split, written, strict=True)
    ]
    return pd.Series(changed, index=names.index, dtype="str")


def _check_digit(left: pd.Series, keys: pd.Series, areas: pd.Series, case_list: bool) -> Iterator[Attempt]:
    """Match codes where one side has a further last character that tells no two areas apart."""

    def shortened(codes: pd.Series) -> pd.Series:
        bare = codes.str.replace(SEPARATOR, "", regex=True)
        return bare[bare.str.fullmatch(r"[A-Za-z]*\d{4,}[\dA-Za-z]")].str[:-1]

    ours, theirs = shortened(left), shortened(areas)
    if ours.is_unique:
        yield Attempt(ours, areas, share=MOST)
    if theirs.is_unique:
        yield Attempt(left, theirs, share=MOST)


def _short_code_beside_a_name(
    left: pd.Series, keys: pd.Series, areas: pd.Series, case_list: bool
) -> Iterator[Attempt]:
    """Match "330010 Angra" to the area 3300100, whose code has a check digit."""
    if not _are_codes(areas):
        return
    for part in _parts(left[left.str.contains(LETTERS)], True):
        yield from _check_digit(part.dropna(), keys, areas, case_list)


def _ending(left: pd.Series, keys: pd.Series, areas: pd.Series, case_list: bool) -> Iterator[Attempt]:
    """Match codes that lack the beginning which all the areas share, such as that of their one state."""
    width = int(areas.str.len().max())
    if len(left) < len(keys) or not areas.str.isdigit().all():
        return
    if width + 1 in (COUNTY_DIGITS, *CENSUS_UNITS) and width not in CENSUS_UNITS:
        width += 1  # The codes have lost their leading zero.
    codes = areas.str.zfill(width)
    census = width in (COUNTY_DIGITS, *CENSUS_UNITS)
    for length in (STATE_DIGITS, COUNTY_DIGITS) if census else range(1, width):
        if length < width and codes.min()[:length] == codes.max()[:length]:
            yield Attempt(left, codes.str[length:], share=NEARLY_ALL)


ENDING = "ending"
RULES: dict[str, Rule] = {
    "separators": _separators,
    **{f"longer-{number}": partial(_longer, pattern) for number, pattern in enumerate(LONGER_CODES, 1)},
    "more-digits": _more_digits,
    "beside-a-name": _beside_a_name,
    "affixes": _affixes,
    "check-digit": _check_digit,
    "short-code-beside-a-name": _short_code_beside_a_name,
    ENDING: _ending,
}
