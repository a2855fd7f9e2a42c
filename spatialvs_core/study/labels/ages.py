"""Age bands as agencies write them, and the finest bands that several sets of them allow."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from math import inf

Band = tuple[float, float]  # From the first age up to, but not including, the second.

OLDEST = 125
INFANT = re.compile(
    r"day|week|month|(?<![a-z])(d[ií]as?|jours?|tagen?|giorni|mes(es|i)?|mois|monate?n?|semanas?)\b|[日月]"
)
# A band's place among the others says what it is. These help only where it lies in the middle of them.
UNDER = {"<", "≤", "under", "below", "less", "lt", "younger"}
OVER = {"+", ">", "≥", "over", "above", "older", "more", "plus", "ge"}


def age_bands(labels: Iterable[str]) -> dict[str, Band]:
    """The band of each label that is one. Bare numbers are single years."""
    texts = {label: unicodedata.normalize("NFKC", label).casefold() for label in labels}
    texts = {
        label: text for label, text in texts.items() if re.search(r"\d", text) and not INFANT.search(text)
    }
    if all(re.fullmatch(r"\d+([.,]\d+)?", text) for text in texts.values()):
        years = {label: int(re.split("[.,]", text)[0]) for label, text in texts.items()}
        return {label: (age, age + 1) for label, age in years.items() if age <= OLDEST}
    numbers = {label: [int(digits) for digits in re.findall(r"\d+", text)] for label, text in texts.items()}
    numbers = {label: found for label, found in numbers.items() if found[0] <= OLDEST}
    outside = {label: re.sub(r"\d.*\d", " ", texts[label]) for label in numbers}
    marks = {label: set(re.findall(r"[^\W\d_]+|[<>≤≥+]", text)) for label, text in outside.items()}
    ranges = {label: found for label, found in numbers.items() if len(found) == 2 and found[0] <= found[1]}
    singles = {label: found[0] for label, found in numbers.items() if len(found) == 1}
    starts = {found[0] for found in numbers.values()}
    # "0-5, 5-10" and "15 to under 25" leave out their last age.
    closed = sum((high + 1 in starts) - (high in starts and low < high) for low, high in ranges.values()) >= 0
    bands: dict[str, Band] = {
        label: (low, inf if high > OLDEST else max(high + closed, low + 1))
        for label, (low, high) in ranges.items()
    }
    bands = {label: band for label, band in bands.items() if not _in_another_unit(label, bands, texts)}
    unit = set.intersection(*(marks[label] for label in bands)) if bands else set()
    return bands | _open_bands(
        singles, {label: marks[label] - unit for label in singles}, list(bands.values())
    )


def _in_another_unit(label: str, bands: dict[str, Band], texts: dict[str, str]) -> bool:
    """Whether a band overlaps others only because it counts days or months, in a word that most bands lack."""
    units = {it: re.findall(r"[^\W\d_]+", re.sub(r".*\d", "", texts[it]))[:1] for it in bands}
    usual = max(units.values(), key=list(units.values()).count)
    low, high = bands[label]
    others = (band for it, band in bands.items() if units[it] == usual)
    return bool(units[label] and usual and units[label] != usual) and any(
        a < high and low < b for a, b in others
    )


def _open_bands(ages: dict[str, int], marks: dict[str, set[str]], ranges: list[Band]) -> dict[str, Band]:
    """The bands of labels with one number: "under 5", "85 and over", or a single year."""
    starts, ends = {low for low, _ in ranges}, {high for _, high in ranges}
    first, last = min(starts, default=-inf), max(ends, default=inf)
    under = [marks[label] for label, age in ages.items() if 0 < age <= first and marks[label]]
    over = [marks[label] for label, age in ages.items() if age >= last - 1 and marks[label]]
    bands: dict[str, Band] = {}
    for label, age in ages.items():
        if marks[label] & UNDER or (marks[label] in under and not marks[label] & OVER):
            includes_age = age not in starts and (age + 1 in starts or "≤" in marks[label])
            bands[label] = (0, age + 1 if includes_age else age)
        elif marks[label] & OVER or marks[label] in over:
            excludes_age = age not in ends and age + 1 in ends
            bands[label] = (age + 1 if excludes_age else age, inf)
        else:
            bands[label] = (age, age + 1)
    alike = Counter(bands.values())
    return {label: band for label, band in bands.items() if alike[band] == 1 or band[1] - band[0] > 1}


def are_bands(bands: dict[str, Band]) -> bool:
    """Whether some are wider than a year, unlike the codes 1, 2, 3."""
    return any(high - low > 1 for low, high in bands.values())


def look_like_ages(labels: list[str], partial: bool = False) -> bool:
    """Whether a column of any name holds ages: its bands meet and, unless `partial`, start at birth or have no end."""
    bands = age_bands(labels)
    if len(bands) < max(2, len(labels) - 3) or not are_bands(bands):
        return False
    starts, ends = {low for low, _ in bands.values()}, {high for _, high in bands.values()}
    coded = any(re.search(r"[A-Z]\d+\W+[A-Z]\d", label) for label in bands)  # Such as the diagnoses C00-C14.
    return not coded and (partial or 0 in starts or inf in ends) and len(starts & ends) >= len(ends) / 2


def common_cuts(*sets: Iterable[Band]) -> list[float]:
    """The ages at which no band of any set would be cut in two."""
    bands = {band for found in sets for band in found}
    ends = {age for band in bands for age in band}
    return sorted(age for age in ends if not any(low < age < high for low, high in bands))


def band_text(band: Band) -> str:
    """A band as people write it: 5, 5-9 or 85+."""
    low, high = band
    if high == inf:
        return f"{low:.0f}+"
    return f"{low:.0f}" if high == low + 1 else f"{low:.0f}-{high - 1:.0f}"
