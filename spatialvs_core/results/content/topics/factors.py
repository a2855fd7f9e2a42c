"""Which factors go with the disease, or what does the exposure do?"""

import math

from ....settings import QUESTIONS, Question
from ... import style
from ...privacy.release import Region, Release
from .. import narrative
from ..effects import LIMITS, REAL_LIMITS, effects
from ..narrative.findings import Finding
from ..narrative.methods import adjusted_for
from ..region_comparison import comparison, contrasts, standardised_by_region
from .base import Block, FactorLink, Topic, TopicWriter
from .region_titles import MOST_REGIONS, plain_title


def plain(release: Release) -> list[Topic]:
    if not release.covariates.shape[1]:
        return []
    return [_topic(release, "exposure" if release.settings.model.exposure else "factors")]


def detailed(release: Release) -> list[Block]:
    """Each region's whole answer, with its rate ratios, and whether the regions differ."""
    return [*(narrative.answer(release, region) for region in release.regions), comparison(release)]


def _topic(release: Release, question: Question) -> Topic:
    offered = release.covariates.shape[1]
    links, empty = [], []
    for region in release.regions:
        title, findings = plain_title(release, region), narrative.answer(release, region).findings
        links += [_link(release, region, title, finding) for finding in findings]
        empty += [] if findings else [title]
    tried = "the one factor that was tried" if offered == 1 else f"the {offered} factors that were tried"
    if not links:
        return Topic(
            question,
            QUESTIONS[question],
            [f"No link is clear with {tried}. That does not show that there is none."],
        )
    opening = f"Links were found among {tried}:" if offered > 1 else f"With {tried}:"
    if question == "exposure":
        others = dict.fromkeys(name for it in release.regions for name in adjusted_for(release, it.fit))
        opening = f"Allowing for {style.listed([*others, 'how rates vary across the map anyway'])}:"
    closing = [f"None is clear in {style.listed(empty)}."] if 0 < len(empty) <= MOST_REGIONS else []
    return Topic(
        question, QUESTIONS[question], [opening], tuple(links), " ".join([*closing, *_differences(release)])
    )


def _differences(release: Release) -> list[str]:
    """Sentences on whether the regions differ in these links."""
    table = contrasts(release)
    if table is None or table.empty:
        return []
    differing = table[table["differs"]]
    if differing.empty:
        return ["The regions do not clearly differ in these links."]
    labels = [release.words(name).label for name in differing["covariate"].unique()]
    said = [f"The regions differ in the link with {style.listed(labels)}."]
    if standardised_by_region(differing).any():
        said.append("That may be because the file measures it on another scale in each.")
    if len(labels) < table["covariate"].nunique():
        said.append("In the other links no difference is clear.")
    return said


def _link(release: Release, region: Region, title: str, finding: Finding) -> FactorLink:
    """One finding in plain words."""
    row, term = effects(region.fit).loc[finding.term], region.fit.terms.loc[finding.term]
    low, high = region.design[finding.term].quantile([0.25, 0.75])
    chosen = release.settings.words.get(term["covariate"])
    # A step of unknown units tells a reader nothing.
    by_quartiles = (
        term["kind"] == "numeric" and not term["unit"] and not (chosen and chosen.step) and high > low
    )
    ratio, lower, upper = row[LIMITS] ** (high - low) if by_quartiles else row[REAL_LIMITS]
    spread = "" if math.isnan(lower) else f" ({style.change(lower)} to {style.change(upper)})"
    change = f"the rate is {style.change(ratio).lstrip('+−')} {finding.direction}"
    if finding.direction == "curve":
        text = "the rate changes with it, but not in a straight line."
    elif finding.direction == "unclear":
        text = f"no clear link{spread}."
    elif by_quartiles:
        text = f"where this is high, {change} than where it is low{spread}."
    else:
        text = f"{change} {row['contrast'].replace('against', 'than in', 1)}{spread}."
    return FactorLink(
        title,
        finding.label,
        finding.direction,
        text,
        finding.verdict,
        bool(by_quartiles),
    )


WRITER = TopicWriter("factors", plain, detailed)
