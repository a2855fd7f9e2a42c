"""Whether the regions differ in their rate ratios: a sentence, its table, and region_differences.csv."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...model.result import PER_REGIONAL_DEVIATION
from .. import style
from ..privacy.release import Release
from .effects import LIMITS, p_text, ratio_text
from .narrative import region_title

_NAMED_AT_MOST, _MOST_ROWS = 6, 30
_NOT_TESTED = (
    "This run did not test whether the regions differ, and a covariate that is selected in only one is no sign that "
    "they do. Start a new run from these settings to test it."
)
_ABOUT = (
    "Each region is given the covariates that any of them selected. A figure is the first region's rate ratio over "
    "the second's, so 1 is no difference. A verdict allows for the number of covariates that were tried."
)


@dataclass(frozen=True)
class RegionComparison:
    """Whether the regions differ. `text` is empty if there is nothing to compare; `about` explains `table`."""

    text: str
    table: pd.DataFrame
    about: str = _ABOUT


def comparison(release: Release) -> RegionComparison:
    """Put the test of whether the regions differ into a sentence and a table."""
    table = contrasts(release)
    if len(release.regions) < 2 or not any(region.fit.selected for region in release.regions):
        return RegionComparison("", pd.DataFrame())
    if table is None:
        return RegionComparison(_NOT_TESTED, pd.DataFrame())
    if table.empty:
        return RegionComparison(
            "The regions share too few values of their covariates to be compared.", pd.DataFrame()
        )
    return RegionComparison(_sentence(release, table), _shown(release, table))


def contrasts(release: Release) -> pd.DataFrame | None:
    """The contrasts that the answer speaks of: with exposures, only theirs. None if the run made no test."""
    table, exposures = release.region_differences, release.settings.model.exposure
    return table[table["covariate"].isin(exposures)] if table is not None and exposures else table


def standardised_by_region(table: pd.DataFrame) -> pd.Series:
    """Which contrasts are of a covariate that the file has on each region's own scale."""
    return table["per"].str.startswith(PER_REGIONAL_DEVIATION)


def difference_table(release: Release) -> pd.DataFrame:
    """region_differences.csv: the first region's rate ratio over the other's, per original unit."""
    table = release.region_differences
    assert table is not None
    with np.errstate(over="ignore"):
        table = table.assign(**np.exp(table[LIMITS].astype(float))).rename(columns={"estimate": "ratio"})
    return table[["term", "region", "other_region", "ratio", "lower", "upper", "p_value", "differs", "per"]]


def _sentence(release: Release, table: pd.DataFrame) -> str:
    differs = table.groupby("covariate", sort=False)["differs"].any()
    different, unclear = (_names(release, list(differs.index[chosen])) for chosen in (differs, ~differs))
    if not different:
        sentence = f"No clear difference between the regions in the rate ratio of {unclear}."
    elif not unclear:
        sentence = f"The regions differ in the rate ratio of {different}."
    else:
        sentence = (
            f"The regions differ in the rate ratio of {different}, but not clearly in that of {unclear}."
        )
    rescaled = standardised_by_region(table)
    if not rescaled.any():
        return sentence
    which = "them" if rescaled.all() else _names(release, list(table.loc[rescaled, "covariate"].unique()))
    return f"{sentence} The file has {which} already standardised within each region, so the units may differ too."


def _names(release: Release, covariates: list[str]) -> str:
    return style.first_listed([release.words(name).label for name in covariates], _NAMED_AT_MOST)


def _shown(release: Release, table: pd.DataFrame) -> pd.DataFrame:
    """The clearest contrasts first, for the step that the answer uses."""
    titles, rows = {region.name: region_title(release, region) for region in release.regions}, []
    for row in table.sort_values("p_value").head(_MOST_ROWS).itertuples():
        words = release.words(row.covariate)
        step, per = (words.step, words.per_step) if row.per == "unit" else (1.0, row.per)
        with np.errstate(over="ignore"):
            figure = ratio_text(*np.exp(step * np.array([row.estimate, row.lower, row.upper])))
        per = per if per.startswith(("per ", "against ")) else f"per {per}"
        label = words.label + row.term.removeprefix(row.covariate)
        verdict = f"{'differs' if row.differs else 'not clear'} ({p_text(row.p_value)})"
        rows.append(
            (f"{label}, {per}", f"{titles[row.region]} over {titles[row.other_region]}", figure, verdict)
        )
    return pd.DataFrame(rows, columns=["Covariate", "Regions", "Ratio", "Verdict"])
