"""Tables that set runs side by side. Each run is named by a letter."""

import math
from collections.abc import Mapping

import pandas as pd

from ...model import Fit
from ..diagnostics import PARAMETERS
from ..privacy.release import Release
from .effects import effects, ratio_text
from .narrative import model_summary, region_title


def overview(releases: Mapping[str, Release], titles: Mapping[str, str], same_counts: bool) -> pd.DataFrame:
    """One row a run. Likelihoods are given only if they are of the `same_counts`."""
    rows = []
    for letter, release in releases.items():
        fits = [region.fit for region in release.regions]
        flagged = sum(check.flagged for region in release.regions for check in region.checks)
        row = {
            "Run": letter,
            "Title": titles[letter],
            "Model": model_summary(release.settings.model),
            "Areas": f"{len(release.analysed):,}",
            "Regions": str(len(fits)),
            "Selected": " + ".join(str(len(fit.selected)) for fit in fits),
            "Checks flagged": str(flagged),
            "Warnings": str(len(release.warnings)),
        }
        if same_counts:
            likelihood = sum(fit.log_likelihood for fit in fits)
            row["Log-likelihood"] = f"{likelihood:,.1f}"
            row["AIC"] = f"{2 * sum(map(_parameter_count, fits)) - 2 * likelihood:,.1f}"
        rows.append(row)
    return pd.DataFrame(rows)


def groups(releases: Mapping[str, Release]) -> dict[str, dict[str, Fit]]:
    """The fits to draw together: region by region if the runs share their split, and otherwise all at once."""
    splits = [sorted(zip(r.analysed["id"], r.analysed["region"], strict=True)) for r in releases.values()]
    first = next(iter(releases.values()))
    if all(split == splits[0] for split in splits):
        names = _names(releases)
        return {
            region_title(first, region): {
                names[letter]: r.regions[index].fit for letter, r in releases.items()
            }
            for index, region in enumerate(first.regions)
        }
    everything = {
        f"{letter}: {region_title(release, region)}": region.fit
        for letter, release in releases.items()
        for region in release.regions
    }
    return {"All regions": everything}


def selections(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """One row for each term that any fit selected."""
    tables = {name: effects(fit) for name, fit in fits.items()}
    terms = list(dict.fromkeys(term for table in tables.values() for term in table.index[table["selected"]]))

    def cell(table: pd.DataFrame, term: str) -> str:
        if term not in table.index:
            return "not offered"
        row = table.loc[term]
        return ratio_text(row["estimate"], row["lower"], row["upper"]) if row["selected"] else "not selected"

    return pd.DataFrame(
        {"Covariate": terms} | {name: [cell(t, term) for term in terms] for name, t in tables.items()}
    )


def _names(releases: Mapping[str, Release]) -> dict[str, str]:
    """Each run's letter, with what sets its model apart from the others."""
    parts = {
        letter: model_summary(release.settings.model).split(", ") for letter, release in releases.items()
    }
    own = {
        letter: ", ".join(part for part in mine if not all(part in other for other in parts.values()))
        for letter, mine in parts.items()
    }
    return {letter: f"{letter}: {text}" if text else letter for letter, text in own.items()}


def _parameter_count(fit: Fit) -> int:
    variances = sum(not math.isnan(getattr(fit, name)) for name in PARAMETERS)
    return fit.options.intercept + len(fit.selected) + variances
