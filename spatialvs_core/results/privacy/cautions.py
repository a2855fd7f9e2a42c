"""Warnings, in which no area is named for a count that is withheld."""

import math

from ...analysis import in_region
from ...model import Fit
from ...study import Study
from ...study.measure.breaks import reporting_breaks
from ..diagnostics import Suggestion

_GUESSABLE_BITS = 32
_FEW_WITHHELD = (
    "Few counts are withheld. Someone who also has the covariates could fit the model with each possible value "
    "and see which gives these estimates. If that matters, round the estimates before you publish them and "
    "leave out the checksums."
)


def public_warnings(fit: Fit, advice: list[Suggestion], withheld: int, below: int | None) -> list[str]:
    """The fit's warnings, with `advice` in place of the sentences that it came from."""
    replaced = set(fit.advice.get("warning", ()))
    warnings = [text for text in fit.warnings if text not in replaced] + [each.sentence for each in advice]
    # Each estimate that is published is one equation for the withheld counts.
    solvable = withheld <= len(fit.coefficients) + len(fit.parameters)
    if below and withheld and (solvable or withheld * math.log2(max(below - 1, 2)) < _GUESSABLE_BITS):
        warnings.append(_FEW_WITHHELD)
    return warnings


def _study_warnings(study: Study, public: Study) -> list[str]:
    """Breaks in reporting name a place and a period for its counts, so they are sought again among the public ones."""
    if public.periods is None or not public.periods["withheld"].any():
        return list(study.warnings)
    from_all_counts = reporting_breaks(study)
    return [*(text for text in study.warnings if text not in from_all_counts), *reporting_breaks(public)]


def merged_warnings(study: Study, public: Study, by_region: dict[str, list[str]]) -> list[str]:
    """The study's and the regions' warnings; one that holds in every region is said once."""
    first = next(iter(by_region.values()))
    everywhere = [text for text in first if all(text in own for own in by_region.values())]
    particular = [
        in_region(study, name, text)
        for name, own in by_region.items()
        for text in own
        if text not in everywhere
    ]
    return list(dict.fromkeys([*everywhere, *particular, *_study_warnings(study, public)]))
