"""Warnings, in which no area is named for a count that is withheld."""

import math

from ...analysis import in_region
from ...model import Fit
from ...notices import Notice, warning
from ...study import Study
from ...study.measure.breaks import BREAK, reporting_breaks

_GUESSABLE_BITS = 32
_FEW_WITHHELD = warning(
    "few-withheld",
    "Few counts are withheld. Someone who also has the covariates could fit the model with each possible value "
    "and see which gives these estimates.",
    "If that matters, round the estimates before you publish them and leave out the checksums.",
)


def public_notices(fit: Fit, advice: list[Notice], withheld: int, below: int | None) -> list[Notice]:
    """The fit's notices, with `advice` in place of its own."""
    notices = [notice for notice in fit.notices if notice.severity != "advice"] + advice
    # Each estimate that is published is one equation for the withheld counts.
    solvable = withheld <= len(fit.coefficients) + len(fit.parameters)
    if below and withheld and (solvable or withheld * math.log2(max(below - 1, 2)) < _GUESSABLE_BITS):
        notices.append(_FEW_WITHHELD)
    return notices


def _study_notices(public: Study) -> list[Notice]:
    """Breaks in reporting name a place and a period for its counts, so they are sought again among the public ones."""
    if not public.periods["withheld"].any():
        return list(public.notices)
    return [*(notice for notice in public.notices if notice.code != BREAK), *reporting_breaks(public)]


def merged_notices(public: Study, by_region: dict[str, list[Notice]]) -> list[Notice]:
    """The regions' notices and the masked study's; one that holds in every region is said once."""
    first = next(iter(by_region.values()))
    everywhere = [notice for notice in first if all(notice in own for own in by_region.values())]
    particular = [
        in_region(public, name, notice)
        for name, own in by_region.items()
        for notice in own
        if notice not in everywhere
    ]
    return list(dict.fromkeys([*everywhere, *particular, *_study_notices(public)]))
