"""What the notes around a table say of the counts that its publisher suppresses."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

# CDC WONDER leaves these rows out unless asked, and says so only in its list of query parameters.
WONDER_OMITS = {"Show Suppressed: False": "suppressed", "Show Zero Values: False": "zero"}
WONDER_MARK = "Query Parameters:"
WONDER_LARGEST_SUPPRESSED = 9
WONDER_CANCER_LARGEST_SUPPRESSED = 15
ABOUT_SUPPRESSION = re.compile(r"(?i)suppress|withheld|masked|confidential|redacted")
# Not a footnote's own number, a year, a date or part of a longer figure.
SMALL_NUMBER = re.compile(r"(?<![\d.,/])(?<!^)(?<!^[(\[])\d{1,2}(?![\d%/]|[.,]\d)")


def omitted_rows(notes: Sequence[str]) -> frozenset[str]:
    """Which rows the notes say are left out: "suppressed", "zero", both or neither."""
    return frozenset(kind for line, kind in WONDER_OMITS.items() if any(line in note for note in notes))


def publishers_range(notes: Sequence[str]) -> tuple[float, float] | None:
    """The counts that the file's publisher is known to suppress. Some of WONDER's databases suppress zeros too."""
    if not any(WONDER_MARK in note for note in notes):
        return None
    cancer = any(note.startswith("Dataset") and "Cancer Statistics" in note for note in notes)
    return 0, WONDER_CANCER_LARGEST_SUPPRESSED if cancer else WONDER_LARGEST_SUPPRESSED


def stated_range(notes: Sequence[str], marks: Iterable[str], smallest: float) -> tuple[float, float]:
    """The bounds in a note such as "* fewer than 5 cases", in any language; NaN for one that is not stated.

    The note must open with one of the column's `marks`, or speak of suppression. `smallest`, the least count
    above zero that is shown, must agree with it, and tells "below 5" from "5 or fewer" where it can.
    """
    openings = tuple(re.escape(mark) for mark in marks)
    explains = re.compile(rf"(?i)(?:^|[:;.] )\W?(?:{'|'.join(openings)})(?!\w)")
    found = set()
    for note in notes:
        numbers = [int(number) for number in SMALL_NUMBER.findall(note)]
        if not (explains.search(note) or ABOUT_SUPPRESSION.search(note)) or not 0 < len(numbers) <= 2:
            continue
        if len(numbers) == 2 and numbers[0] <= 1 < numbers[1] < smallest:
            found.add((float(numbers[0]), float(numbers[1])))
        elif len(numbers) == 1 and 1 < numbers[0] <= smallest:
            below = re.search(rf"(?i)(<|than|below|under) ?{numbers[0]}", note)
            found.add((np.nan, min(numbers[0] - bool(below), smallest - 1)))
    return found.pop() if len(found) == 1 else (np.nan, np.nan)
