"""Tables that set runs side by side. Each run is named by a letter."""

from collections import Counter
from collections.abc import Mapping

import pandas as pd

from ...model import Fit
from .. import style
from ..privacy.release import Release
from .effects import effects, ratio_text
from .narrative import model_summary, region_title

# Gaps in AIC from which a preference is worth stating, and from which it is strong (Burnham and Anderson).
_SOME, _STRONG = 2, 10


def comparable(fingerprints: Mapping[str, str]) -> list[str]:
    """The largest set of runs that are of the same counts; none if no two are."""
    [(commonest, runs)] = Counter(fingerprints.values()).most_common(1)
    return [letter for letter, own in fingerprints.items() if own == commonest and runs > 1]


def preference(releases: Mapping[str, Release], same_counts: list[str]) -> str:
    """A few sentences on which model the data prefer, among the runs of the `same_counts`."""
    if not same_counts:
        return (
            "These runs are not of the same counts in the same areas and periods, so none can be preferred."
        )
    names = _names({letter: releases[letter] for letter in same_counts})
    scores = pd.Series({letter: _criterion(releases[letter]) for letter in same_counts}).sort_values()
    best, gaps = scores.index[0], (scores - scores.iloc[0]).iloc[1:]
    if len(close := gaps.index[gaps < _SOME]):
        tied = style.listed(sorted([best, *close]))
        text = f"The data do not choose between runs {tied}: their AIC is within {_SOME}."
        if len(worse := gaps.index.drop(close)):
            text += f" They prefer them to {style.listed(list(worse))}."
    else:
        name = names[best]
        if name != best:  # "A: what sets it apart" becomes "A (what sets it apart)".
            name = name.replace(": ", " (", 1) + ")"
        prefer = "strongly prefer" if gaps.iloc[0] >= _STRONG else "prefer"
        text = f"The data {prefer} run {name}: its AIC is {gaps.iloc[0]:,.1f} lower than that of run {gaps.index[0]}"
        text += ", the next best." if len(gaps) > 1 else "."
    if unsettled := [
        letter for letter in same_counts if not all(r.fit.converged for r in releases[letter].regions)
    ]:
        text += f" Do not rely on this: {style.listed(unsettled)} did not converge."
    if others := [letter for letter in releases if letter not in same_counts]:
        text += f" Not compared, being of other counts: {style.listed(others)}."
    return text


def overview(
    releases: Mapping[str, Release], titles: Mapping[str, str], same_counts: list[str]
) -> pd.DataFrame:
    """One row a run. Likelihoods are given only for the runs of the `same_counts`."""
    rows = []
    for letter, release in releases.items():
        fits = [region.fit for region in release.regions]
        flagged = sum(check.flagged for region in release.regions for check in region.checks)
        row = {
            "Run": letter,
            "Title": titles[letter],
            "Model": ", ".join(_traits(release)),
            "Areas": f"{len(release.analysed):,}",
            "Regions": str(len(fits)),
            "Selected": " + ".join(str(effects(fit)["selected"].sum()) for fit in fits),
            "Checks flagged": str(flagged),
            "Warnings": str(len(release.warnings)),
        }
        if letter in same_counts:
            row["Log-likelihood"] = f"{sum(fit.log_likelihood for fit in fits):,.1f}"
            row["AIC"] = f"{_criterion(release):,.1f}"
        rows.append(row)
    return pd.DataFrame(rows).fillna(style.NOT_AVAILABLE)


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
    labels = {term: label for t in tables.values() for term, label in t.loc[t["selected"], "label"].items()}

    def cell(table: pd.DataFrame, term: str) -> str:
        if term not in table.index:
            return "not offered"
        row = table.loc[term]
        if not row["selected"]:
            return "not selected"
        return "a curve" if row["curve"] else ratio_text(row["estimate"], row["lower"], row["upper"])

    cells = {name: [cell(table, term) for term in labels] for name, table in tables.items()}
    return pd.DataFrame({"Covariate": list(labels.values())} | cells)


def _criterion(release: Release) -> float:
    return sum(region.fit.information_criterion for region in release.regions)


def _traits(release: Release) -> list[str]:
    options = release.settings.model
    return [
        *model_summary(release).split(", "),
        *(f"logarithm of {release.words(name).label}" for name in options.log),
        *(f"curve for {release.words(name).label}" for name in options.curves),
    ]


def _names(releases: Mapping[str, Release]) -> dict[str, str]:
    """Each run's letter, with what sets its model apart from the others."""
    parts = {letter: _traits(release) for letter, release in releases.items()}
    own = {
        letter: ", ".join(part for part in mine if not all(part in other for other in parts.values()))
        for letter, mine in parts.items()
    }
    return {letter: f"{letter}: {text}" if text else letter for letter, text in own.items()}
