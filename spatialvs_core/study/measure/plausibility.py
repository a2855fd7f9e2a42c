"""Warnings of what looks wrong in a study's numbers."""

from dataclasses import replace

from ...notices import Notices
from ..data_settings import DataSettings
from ..errors import quoted
from ..study import Study
from .covariates.checks import covariate_warnings
from .periods.reporting_breaks import BREAK, reporting_breaks

CODES = (
    *("more-cases-than-people", "expected-far-off", BREAK),
    *("near-duplicates", "alike-lags", "id-as-covariate", "outcome-as-covariate", "likely-missing-code"),
)


def with_plausibility_warnings(study: Study, data: DataSettings) -> Study:
    """Check a study's numbers, and put the warnings in place of any such that it had.

    They come from its own counts, masked or not.
    """
    areas, found = study.analysed, Notices(notice for notice in study.notices if notice.code not in CODES)
    if (areas["cases"] > areas["population"]).any():
        found.warn(
            "more-cases-than-people",
            "Some areas have more cases than people.",
            "Check the columns of cases and population.",
        )
    if data.expected and not 0.2 < areas["cases"].sum() / areas["expected"].sum() < 5:
        found.warn(
            "expected-far-off",
            f"The expected counts in {quoted(data.expected)} are far from the cases in total.",
            "If that column is a population, choose it as the population.",
        )
    found += covariate_warnings(
        study.covariates.loc[areas.index], areas, study.period_covariates, data.lagged
    )
    return replace(study, notices=(*found, *reporting_breaks(study)))
