"""The answer of each region."""

import math
from dataclasses import dataclass

import pandas as pd

from ....model import Fit
from ... import style
from ...caching import cached_per_release
from ...privacy.release import RATE_PER, Region, Release
from ..effects import REAL_LIMITS, effects, near_copies, ratio_text
from ..firmness import ABOUT, FirmnessVerdict, shown_tests, verdict
from . import group_effects
from .curves import curve_text
from .methods import adjusted_for
from .notes import region_title
from .trends import time_sentences

_OFTEN_CHOSEN = 0.5
_NAMED_AT_MOST = 6
# A stand-in is named if the term was missed this often, and the stand-in took its place this often when it was.
_MISSED, _FEWEST_MISSES, _STOOD_IN = 0.05, 3, 0.2


@dataclass(frozen=True)
class Finding:
    """What there is to say of one term. `text` follows its `label`; `name` is its column, if the label is a file's.

    `direction` is "higher", "lower", "unclear" or "curve".
    """

    term: str
    label: str
    name: str
    direction: str
    text: str
    verdict: FirmnessVerdict
    support: str


@dataclass(frozen=True)
class Answer:
    """One region's answer for an analyst, with its rate ratios.

    `opening` comes before the covariates, and says how the rate changes over time.

    `tests` has the figures behind the findings' verdicts.
    """

    heading: str
    size: str
    opening: list[str]
    lead: str
    findings: list[Finding]
    closing: list[str]
    tests: pd.DataFrame
    about_tests: str = ABOUT


@cached_per_release
def answer(release: Release, region: Region) -> Answer:
    """Put one region's fit into words."""
    fit, table = region.fit, effects(region.fit)
    told, closing = table[table["selected"]], []
    if fit.options.exposure:
        # The other rate ratios were not adjusted as they would need, so they are no findings.
        table = told = table[fit.terms.loc[table.index, "covariate"].isin(fit.options.exposure)]
    elif fit.options.method == "full":
        unclear = (told["lower"] <= 1) & (told["upper"] >= 1)
        if unclear.any():
            closing.append(
                f"The interval includes 1 (no association) for {_names(told.loc[unclear, 'label'])}."
            )
        told = told[~unclear]
    contenders = table[~table["selected"] & (table["frequency"] >= _OFTEN_CHOSEN)]
    if len(contenders):
        closing.append(
            f"Not selected, but chosen in half of the replicates or more: {_names(contenders['label'])}."
        )
    closing += group_effects.group_sentences(region)
    if flagged := [check.name.lower() for check in region.checks if check.flagged]:
        closing.append(f"The checklist asks for a look at: {style.listed(flagged)}.")
    opening = time_sentences(release, region)
    if not fit.converged:
        opening.insert(0, "The fit did not converge, so do not rely on what follows.")
    return Answer(
        heading=region_title(release, region),
        size=_size(release, region),
        opening=opening,
        lead=_lead(release, fit, with_ratios=not told["curve"].all()),
        findings=[_finding(release, region, term, row) for term, row in told.iterrows()],
        closing=closing,
        tests=shown_tests(fit, list(told.index)),
    )


def _size(release: Release, region: Region) -> str:
    areas = release.areas.loc[region.design.index]
    text = f"{len(areas):,} areas, {region.cases} cases"
    if region.censored:
        text += f" ({region.censored:,} count{'s are ranges' if region.censored > 1 else ' is a range'})"
    if "person_years" in areas and areas["person_years"].notna().all():
        ends = (region.cases.low, region.cases.high)
        low, high = (style.number(cases / areas["person_years"].sum() * RATE_PER) for cases in ends)
        rate = low if low == high else f"{low} or more" if math.isinf(ends[1]) else f"{low} to {high}"
        text += f", {rate} per {RATE_PER:,} a year"
    return text


def _names(labels: pd.Series | list[str]) -> str:
    return style.first_listed(list(labels), _NAMED_AT_MOST)


def _lead(release: Release, fit: Fit, with_ratios: bool) -> str:
    """The sentence that comes before the findings: how many covariates were selected, or what was adjusted for."""
    if fit.terms.empty:
        return ""
    free = fit.terms.loc[~fit.terms["kept"], "covariate"]
    offered, chosen = free.nunique(), free[free.index.isin(fit.selected)].nunique()
    allowing = "spatial correlation" if fit.options.spatial else "extra variation between areas"
    if fit.options.exposure:
        lead = _adjustment(release, fit)
    elif fit.options.method == "full" or not offered:
        lead = "Every covariate is in the model; none was up for selection."
    elif not chosen:
        lead = (
            f"Allowing for {allowing}, no covariate was selected from the {offered} on offer. "
            "That does not show that none matters."
        )
    else:
        verb = "was" if chosen == 1 else "were"
        noun = "covariates" if offered > 1 else "covariate"
        lead = f"Allowing for {allowing}, {chosen} of {offered} {noun} {verb} selected."
    return f"{lead} The figures are rate ratios." if with_ratios else lead


def _adjustment(release: Release, fit: Fit) -> str:
    """What the exposures were adjusted for, in full: a reader must be able to look for a confounder by name."""
    options, others = fit.options, adjusted_for(release, fit)
    parts = ["each other"] if len(options.exposure) > 1 else []
    parts += others
    if len(fit.group_effects):
        parts.append("groups")
    if fit.periods_a_year:
        parts.append("the season")
        if options.period_effects:
            parts.append("changes that all areas share")
    elif len(fit.period_effects) and options.period_effects:
        parts.append(f"each {release.time.unit}'s level")
    parts.append("extra variation between areas" if options.correlation == "none" else "spatial correlation")
    sentence = f"Adjusted for {style.listed(parts)}."
    if not others and not fit.terms["covariate"].isin(options.exposure).all():
        sentence += " No other covariate went clearly with it or with the disease."
    return sentence


def _finding(release: Release, region: Region, term: str, row: pd.Series) -> Finding:
    fit = region.fit
    covariate = fit.terms.at[term, "covariate"]
    if row["curve"]:
        direction, text = "curve", curve_text(release, region, covariate)
    else:
        ratio = row["real_estimate"]
        direction = "higher" if ratio > 1 else "lower"
        change = (
            f"{style.short_number(ratio, 2)} times as high"
            if ratio >= 2
            else f"{style.short_number(abs(ratio - 1) * 100, 2)}% {direction}"
        )
        meaning = f"a rate {change}"
        if row["lower"] < 1 < row["upper"]:
            direction, meaning = "unclear", "no clear association: the interval includes 1"
        text = f"{ratio_text(*row[REAL_LIMITS])} {row['contrast']}, {meaning}."
    judged = FirmnessVerdict() if direction == "unclear" and row["kept"] else verdict(fit, term)
    support = [] if covariate in fit.options.exposure else _certainty(region, term, row)
    chosen = covariate in release.settings.words and release.settings.words[covariate].label
    name = "" if chosen or row["label"] == term or f"({covariate})" in row["label"] else covariate
    return Finding(term, row["label"], name, direction, text, judged, " ".join(support))


def _certainty(region: Region, term: str, row: pd.Series) -> list[str]:
    """How sure the choice is, which is another matter than how large the association is."""
    fit, share, labels = region.fit, row["frequency"], region.fit.terms["label"]
    sentences, stand_ins = [], fit.stand_ins.iloc[:0]
    if row["kept"]:
        sentences.append("Always kept in the model, by choice.")
    elif fit.options.method != "full" and not math.isnan(share):
        chosen = round(share * len(fit.replicates))
        text = f"Chosen in {chosen:,} of {len(fit.replicates):,} replicates"
        if (missed := len(fit.replicates) - chosen) >= _FEWEST_MISSES and missed >= _MISSED * len(
            fit.replicates
        ):
            stand_ins = fit.stand_ins[(fit.stand_ins["term"] == term) & (fit.stand_ins["share"] >= _STOOD_IN)]
        if len(stand_ins):
            best = stand_ins["share"].iloc[0]
            stand_ins = stand_ins.head(1 if best > 0.5 else 2)
            how_many = "the rest" if best == 1 else "most of the rest" if best > 0.5 else "some of the rest"
            text += f"; in {how_many}, {' or '.join(labels[stand_ins['stand_in']])} took its place"
        elif 1 in (row["lower"], row["upper"]):  # Such a replicate gives it a rate ratio of exactly 1.
            text += "; the others stretch the interval to 1 (no association)"
        sentences.append(f"{text}.")
    return sentences + (_rivals(region, term) if stand_ins.empty else [])


def _rivals(region: Region, term: str) -> list[str]:
    """A sentence on the covariates that would explain the data as well as `term`, if there are any."""
    fit, labels = region.fit, region.fit.terms["label"]
    if rivals := fit.rivals.loc[fit.rivals["term"] == term, "rival"].tolist():
        names = _names(labels[rivals])
        would = "would each" if len(rivals) > 1 else "would"
        return [f"{names} {would} explain the data about as well, and could be what matters."]
    if fit.interval_kind == "adjusted":
        return []
    # A run from before rivals were tested has only the correlations to go by.
    copies = [f"{labels[name]} (r = {r:.2f})" for name, r in near_copies(region, term).items()]
    verb = "is a near-copy" if len(copies) == 1 else "are near-copies"
    return [f"{_names(copies)} {verb}, not selected, and could be what matters."] if copies else []
