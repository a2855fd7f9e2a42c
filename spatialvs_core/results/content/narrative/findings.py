"""The fit in plain sentences: the answer of each region, and the methods paragraph."""

import math
from dataclasses import dataclass

import pandas as pd

from ....model import Fit, Options
from ... import style
from ...privacy import suppression
from ...privacy.release import Region, Release
from ..effects import effects, interval_text, level_text, near_copies

CAUTION = (
    "These are associations between areas. They do not show that a covariate causes disease, and they may "
    "not hold for individual people."
)
EFFECT_MAPS = (
    "What the covariate alone multiplies each area's rate by, with its coefficient at the estimate and at each "
    "end of its interval."
)
CITATION = (
    "Xie Y, Xu L, Li J, Deng X, Hong Y, Kolivras K, Gaines DN. Spatial Variable Selection and An Application "
    "to Virginia Lyme Disease Emergence. arXiv:1809.06418."
)
CORRELATIONS = {
    "exponential": "exponential",
    "matern32": "Matérn 3/2",
    "matern52": "Matérn 5/2",
    "gaussian": "Gaussian",
    "powered-exponential": "powered exponential",
    "neighbours": "neighbours",
}
_METHODS = {
    "apl-refit": "A two-stage adaptive elastic net proposed sets of covariates; each was judged by {criterion} "
    "on its unpenalised likelihood, and the best was refitted without penalty.",
    "apl": "Covariates were selected and shrunk by a two-stage adaptive elastic net on the approximate "
    "penalised likelihood (APL), tuned by {criterion}.",
    "pql": "Covariates were selected and shrunk by a two-stage adaptive elastic net in penalised "
    "quasi-likelihood (PQL), tuned by {criterion}.",
    "full": "All were estimated by maximum likelihood, without selection.",
    "pvalue": "Those significant at 5% in the model with all covariates were selected.",
    "backward": "The least significant was dropped in turn until all were significant at 5%.",
    "lasso": "Covariates were selected by the lasso, tuned by {criterion}.",
}
_CRITERIA = {"aic": "AIC", "bic": "BIC", "ebic": "an extended BIC"}
_STABLE, _FAIRLY_STABLE, _CONTENDER = 0.9, 0.7, 0.5
_NAMED_AT_MOST = 6


@dataclass(frozen=True)
class Finding:
    """What there is to say of one term; `text` follows its name."""

    term: str
    label: str
    higher: bool
    text: str
    support: str


@dataclass(frozen=True)
class Answer:
    heading: str
    size: str
    lead: str
    findings: list[Finding]
    closing: list[str]


def region_title(release: Release, region: Region) -> str:
    """A region called "0" or "B" needs the word; "Piedmont" does not."""
    bare = len(release.regions) > 1 and (len(region.name) <= 2 or region.name.isdigit())
    return f"Region {region.name}" if bare else region.name


def answer(release: Release, region: Region) -> Answer:
    fit, table = region.fit, effects(region.fit)
    told = table[table["selected"]]
    closing = []
    if fit.options.method == "full" and told["lower"].notna().any():
        unclear = (told["lower"] <= 1) & (told["upper"] >= 1)
        if unclear.any():
            closing.append(f"The interval includes 1 (no association) for {_names(told.index[unclear])}.")
        told = told[~unclear]
    contenders = table[~table["selected"] & (table["frequency"] >= _CONTENDER)]
    if len(contenders):
        closing.append(
            f"Not selected, but chosen in half of the replicates or more: {_names(contenders.index)}."
        )
    if flagged := [check.name.lower() for check in region.checks if check.flagged]:
        closing.append(f"The checklist asks for a look at: {style.listed(flagged)}.")
    return Answer(
        heading=region_title(release, region),
        size=f"{len(region.design):,} areas, {region.cases} cases",
        lead=_lead(fit, table),
        findings=[_finding(release, region, term, row) for term, row in told.iterrows()],
        closing=closing,
    )


def _names(terms: pd.Index) -> str:
    more = len(terms) - _NAMED_AT_MOST
    return style.listed([*terms[:_NAMED_AT_MOST], f"{more} more"] if more > 1 else list(terms))


def _lead(fit: Fit, table: pd.DataFrame) -> str:
    kept = int(table["kept"].sum())
    offered, chosen = len(table) - kept, len(fit.selected) - kept
    allowing = "spatial correlation" if fit.options.spatial else "extra variation between areas"
    if not len(table):
        lead = "The model has no covariates: it only smooths the rates."
    elif fit.options.method == "full" or not offered:
        lead = "Every covariate is in the model; none was up for selection."
    elif not chosen:
        lead = (
            f"Allowing for {allowing}, no covariate was selected from the {offered} on offer. "
            "A weak association could have been missed."
        )
    else:
        verb = "was" if chosen == 1 else "were"
        lead = (
            f"Allowing for {allowing}, {chosen} of {offered} covariate{'s' * (offered > 1)} {verb} selected."
        )
    return lead if fit.converged else f"The fit did not converge, so do not rely on what follows. {lead}"


def _finding(release: Release, region: Region, term: str, row: pd.Series) -> Finding:
    fit, ratio = region.fit, row["real_estimate"]
    if ratio >= 2:
        change = f"a rate {style.brief(ratio, 2)} times as high"
    else:
        size = f"{style.brief(abs(ratio - 1) * 100, 2)}%"
        change = f"a rate {size} {'higher' if ratio > 1 else 'lower'}"
    text = f"is associated with {change} {row['contrast']}: rate ratio {style.ratio(ratio)}"
    if not math.isnan(row["lower"]):
        text += f" ({level_text(fit)} interval {interval_text(row['real_lower'], row['real_upper'])})"
    support = _certainty(fit, row)
    copies = [f"{name} (r = {r:.2f})" for name, r in near_copies(region, term).items()]
    if copies:
        verb = "is a near-copy" if len(copies) == 1 else "are near-copies"
        support.append(f"{_names(pd.Index(copies))} {verb}, not selected, and could be what matters.")
    label = release.labels.get(fit.terms.at[term, "covariate"], "")
    return Finding(term, "" if label == term else label, ratio > 1, f"{text}.", " ".join(support))


def _certainty(fit: Fit, row: pd.Series) -> list[str]:
    share, sentences = row["frequency"], []
    if row["kept"]:
        sentences.append("Always kept in the model, by choice.")
    elif fit.options.method != "full" and not math.isnan(share):
        word = "Stable" if share >= _STABLE else "Fairly stable" if share >= _FAIRLY_STABLE else "Unstable"
        # A replicate that drops the covariate gives it a rate ratio of exactly 1.
        rest = "; the others stretch the interval to 1 (no association)" * (1 in (row["lower"], row["upper"]))
        sentences.append(f"{word}: selected in {style.percent(share)} of replicates{rest}.")
    if row["lower"] < 1 < row["upper"]:
        sentences.append("The interval includes 1, so there may be no association.")
    return sentences


def ratios_text(release: Release) -> str:
    """How to read the table of rate ratios."""
    text = "A rate ratio of 1.20 is a 20% higher rate, with the other selected covariates held equal."
    if not any(len(region.fit.replicates) for region in release.regions):
        return f"{text} Intervals need a finished bootstrap."
    if release.settings.model.method == "full":
        return text
    return (
        f"{text} Each replicate selects again, so an interval can be lopsided or end at exactly 1, and a "
        "covariate that was not selected has one too."
    )


def held_out_text(region: Region) -> str:
    result = region.held_out
    if result is None or not result.blocks:
        return "No block could be predicted." if result else ""
    clear = abs(result.gain) > 2 * result.standard_error
    verdict = ("better than" if result.gain > 0 else "worse than") if clear else "about as well as"
    return (
        f"With selection repeated and each of {result.blocks} spatial blocks held out in turn, the model predicts "
        f"{verdict} one with no covariates: the log score changes by {result.gain:+,.1f} (standard error "
        f"{result.standard_error:,.1f}), and improves in {result.better} of the blocks."
    )


def protection_text(release: Release) -> str:
    if not release.below:
        return ""
    return (
        f"Counts of {suppression.describe(release.below)} are withheld ({release.areas['withheld'].sum():,} of "
        f"{len(release.analysed):,} areas), with every figure that would reveal them. Totals are ranges, and "
        "other areas are smoothed without the exact withheld counts. Rate ratios use all counts."
    )


def model_summary(options: Options) -> str:
    """Such as "apl-refit, exponential correlation, Poisson"."""
    correlation = (
        f"{CORRELATIONS[options.correlation]} correlation" if options.spatial else "no spatial correlation"
    )
    family = "Poisson" if options.family == "poisson" else "negative binomial"
    return ", ".join([options.method, correlation + " with a nugget" * options.has_nugget, family])


def methods_paragraph(release: Release) -> str:
    """A paragraph to adapt for a manuscript."""
    options, fits = release.settings.model, [region.fit for region in release.regions]
    family = "Poisson" if options.family == "poisson" else "negative binomial"
    effect = "an independent Gaussian effect for each area"
    if options.spatial:
        power = f" (exponent {options.power:g})" * (options.correlation == "powered-exponential")
        effect = (
            f"a Gaussian area effect with {CORRELATIONS[options.correlation]}{power} correlation over distance"
            + " and a nugget" * options.has_nugget
        )
    split = f", separately in each of {len(fits)} regions" * (len(fits) > 1)
    criterion = options.criterion
    if criterion == "auto":
        criterion = "ebic" if options.method == "apl-refit" else "bic"
    sentences = [
        f"Case counts in {len(release.analysed):,} areas were analysed with a {family} log-linear model{split}, "
        f"with an offset for the population at risk or the expected count, and {effect}.",
        "The likelihood was approximated by Laplace's method"
        + ", with a nearest-neighbour (Vecchia) approximation of the covariance"
        * any("sparse" in fit.engine for fit in fits)
        + " in the search and the bootstrap" * all(fit.engine == "sparse+dense" for fit in fits)
        + ".",
        f"The {release.covariates.shape[1]} candidate covariates were standardised"
        + " within each region" * (len(fits) > 1)
        + (f", after taking the logarithm of {style.listed(list(options.log))}." if options.log else "."),
        _METHODS[options.method].format(criterion=_CRITERIA[criterion]),
    ]
    if options.tuning or release.settings.region_tuning:
        sentences.append("Penalties given in the settings were held fixed instead of being searched.")
    if options.keep:
        sentences.append(f"The model always kept {style.listed(list(options.keep))}.")
    if options.bootstrap:
        source = (
            "the selected model; limits are bias-corrected percentiles"
            if options.bootstrap_kind == "published"
            else "the model with every covariate; limits span the percentiles of each coefficient both as "
            "selected and when forced into the model"
        )
        sentences.append(
            f"{level_text(fits[0])} intervals come from {options.bootstrap:,} parametric bootstrap replicates "
            f"(seed {options.seed}), each repeating the whole fit and simulated from {source}."
        )
    if release.below:
        sentences.append(f"Counts of {suppression.describe(release.below)} are withheld from all outputs.")
    sentences.append(f"The software was SpatialVS {release.versions.get('spatialvs', '')}, after Xie et al.")
    return " ".join(sentences)


def facts(release: Release) -> list[str]:
    """The run in a line."""
    options = release.settings.model
    return [
        f"{len(release.analysed):,} areas",
        f"{release.cases} cases",
        model_summary(options),
        f"{options.bootstrap:,} replicates" if options.bootstrap else "no bootstrap, so no intervals",
    ]


def record_text(release: Release) -> str:
    versions = ", ".join(f"{name} {version}" for name, version in release.versions.items())
    return f"Fitted on {release.created[:10]} with seed {release.settings.model.seed}, using {versions}."
