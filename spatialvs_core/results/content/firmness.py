"""Whether each finding is firm or tentative: the word, its reason, and the tests behind it."""

import math
from typing import NamedTuple

import pandas as pd

from ...model import Fit
from ..privacy.release import Release
from .effects import LIMITS, REAL_LIMITS, p_text, ratio_text, ratios

# How each test looks at a covariate, to follow "It is not clear" and to head a row.
_TEST_PHRASES = {
    "adjusted": "once related factors are allowed for",
    "local_variation": "from differences between nearby areas alone",
    "larger_units": "once each larger unit has its own level",
    "influential_areas": "without its most influential areas",
}
ABOUT = (
    "A finding is firm if it keeps its direction and stays clear of no association in each of these tests. "
    "A tentative one may be real, but something else could explain it. No test can rule out an unmeasured cause."
)


class FirmnessVerdict(NamedTuple):
    """Whether a finding is "Firm" or "Tentative", or "" if untested. `reason` names the test failed worst."""

    word: str = ""
    reason: str = ""

    def __str__(self) -> str:
        if not self.word:
            return ""
        return f"{self.word}: {self.reason}." if self.reason else f"{self.word}."


def verdict(fit: Fit, term: str) -> FirmnessVerdict:
    """The verdict on one term: firm if it passed every test."""
    tests = fit.firmness[fit.firmness["term"] == term]
    if tests.empty:
        return FirmnessVerdict()
    if tests["passed"].all():
        return FirmnessVerdict("Firm")
    worst = tests[~tests["passed"]].sort_values("p_value")["test"].iloc[-1]
    return FirmnessVerdict("Tentative", f"not clear {_TEST_PHRASES[worst]}")


def shown_tests(fit: Fit, terms: list[str]) -> pd.DataFrame:
    """A row for each test of these terms, with the rate ratio there for the step that the answer uses."""
    rows = []
    for term in terms:
        tests = fit.firmness[fit.firmness["term"] == term]
        if tests.empty:
            continue
        limits = ratios(fit, tests.set_index("term")[LIMITS])[REAL_LIMITS].to_numpy()
        for place, (test, ratio) in enumerate(zip(tests.itertuples(), limits, strict=True)):
            figure = p_text(test.p_value) if math.isnan(ratio[0]) else ratio_text(*ratio)
            label = "" if place else fit.terms.at[term, "label"]
            rows.append(
                (
                    label,
                    _TEST_PHRASES[test.test].capitalize(),
                    figure,
                    "holds" if test.passed else "not clear",
                )
            )
    return pd.DataFrame(rows, columns=["Covariate", "Test", "Rate ratio", "Result"])


def findings_table(release: Release) -> pd.DataFrame:
    """findings.csv: the verdict on each covariate of each region's model."""
    tables = {region.name: region.fit.findings for region in release.regions}
    return pd.concat(tables, names=["region", None]).reset_index("region").reset_index(drop=True)


def was_tested(release: Release) -> bool:
    """Whether the run's findings have verdicts. A run from before the tests existed has none."""
    return all(len(region.fit.firmness) or not region.fit.selected for region in release.regions)
