"""The answer for a reader with no statistics: the first screen of the results, the brief and the atlas."""

import math
from dataclasses import dataclass

import pandas as pd

from ...forecasts.cautions import INCOMPLETE
from ...settings import QUESTIONS, Question
from ...study.errors import counted
from .. import style
from ..caching import cached_per_release
from ..privacy import suppression
from ..privacy.cautions import EXACT_EFFECTS
from ..privacy.release import Region, Release
from . import narrative, reading
from .clusters import cluster_lead
from .effects import LIMITS, REAL_LIMITS, effects
from .firmness import Verdict
from .forecasts.alerts import alert_sentences, shown_alerts
from .forecasts.coming import first_forecasts, forecast_sentences
from .forecasts.layers import alert_layers
from .maps import Layer
from .narrative.findings import Finding
from .narrative.methods import adjusted_for
from .narrative.trends import time_sentences
from .places import sentences
from .places.layers import place_layer
from .places.table import AREA, places_of
from .places.words import expected_text, leading_level, level_names, titles
from .regions import contrasts, standardised_by_region

MOST_IN_BRIEF = 5
_MOST_REGIONS, _FEW_LINKS, _MOST_LINKS_IN_BRIEF = 4, 3, 5
_FIRMNESS = "A link is “firm” if it held in every check, and “tentative” if something else could explain it."
_HIGH_AND_LOW = "“High” and “low” are the values that a quarter of the areas lie above, and below."
# By a notice's code, the gravest first.
_PLAIN_WARNINGS = {
    EXACT_EFFECTS.code: "These figures are for internal use: withheld counts might be worked out from them.",
    INCOMPLETE: "The latest counts may be incomplete, which would lower the forecast and could hide an outbreak.",
    "outcome-as-covariate": "A factor may have been worked out from the cases, which would spoil the results.",
    "reporting-break": "The counts change abruptly at times, which may come from how cases are reported.",
    "group": "Rates change sharply at some borders, which may come from how cases are reported.",
}
_LINKS_CAUTION = (
    "These are patterns among places. They do not show what causes the disease, and need not hold for individual "
    "people. Places also differ in how fully cases are found and reported."
)
_OUTLOOK_CAUTION = (
    "An alert is a reason to look, not proof of an outbreak, and a forecast cannot foresee a new one."
)
_PLACES_CAUTION = (
    "These figures describe places, not individual people, and do not show why rates differ. Places also differ in "
    "how fully cases are found and reported."
)


@dataclass(frozen=True)
class Link:
    """One factor's link with the disease. `direction` is as in `narrative.findings.Finding`."""

    region: str
    label: str
    direction: str
    text: str
    verdict: Verdict
    by_quartiles: bool


@dataclass(frozen=True)
class Topic:
    """The answer to one question. `key` is one of `QUESTIONS`, or "near"."""

    key: str
    heading: str
    sentences: list[str]
    links: tuple[Link, ...] = ()
    closing: str = ""


@cached_per_release
def topics(release: Release) -> list[Topic]:
    """Each question that the run answers, with the user's own first."""
    asked = release.settings.leading_question
    about: Question = "exposure" if release.settings.model.exposure else "factors"
    found = [
        *outlook_topics(release).values(),
        *place_topics(release),
        Topic("trend", QUESTIONS["trend"], _trends(release)),
        _factors(release, about),
        Topic("clusters", QUESTIONS["clusters"], cluster_lead(release)),
    ]
    first = about if asked == "factors" else asked
    return sorted((it for it in found if it.sentences or it.links), key=lambda topic: topic.key != first)


@cached_per_release
def outlook_topics(release: Release) -> dict[str, Topic]:
    """Whether the latest period is unusual, and what comes next; neither without a forecast."""
    if release.outlook is None:
        return {}
    return {
        "unusual": Topic("unusual", QUESTIONS["unusual"], alert_sentences(release)),
        "next": Topic("next", QUESTIONS["next"], forecast_sentences(release)),
    }


def place_topics(release: Release) -> list[Topic]:
    """Which places come first and, if there are sources, whether it is higher near them."""
    tellers = (sentences.excess_sentence, sentences.risk_sentence, sentences.count_sentence)
    said = [tell(release, leading_level(release)) for tell in tellers]
    found = [Topic("places", QUESTIONS["places"], list(filter(None, said)))]
    if near := sentences.near_sentences(release):
        found.append(Topic("near", "Is it higher near the sources?", near))
    return found


def leading_layer(release: Release) -> Layer:
    """The map beside the answer: of alerts if those were asked about, and otherwise of risk."""
    if release.settings.leading_question == "unusual":
        return alert_layers(release)[0]
    return place_layer(release, leading_level(release))


def leading_table(release: Release) -> tuple[str, pd.DataFrame]:
    """The few places that matter most to the user's question, and their caption."""
    asked, level, kinds = release.settings.leading_question, leading_level(release), level_names(release)
    if asked == "unusual":
        return f"The {kinds[AREA]} that are furthest above their forecast", shown_alerts(release, brief=True)
    if asked == "next":
        return f"The {kinds[level]} that are to have the most cases", first_forecasts(release)
    return f"The {kinds[level]} with the most extra cases", sentences.first_places(release, level)


def brief_findings(release: Release) -> list[Topic]:
    """From three to five, each short enough that the brief stays on one page."""
    every = topics(release)
    places = next(topic for topic in every if topic.key == "places")
    # The places that come first are always told, and how many there are if there is room.
    kept = [topic for topic in every if topic is not places][: MOST_IN_BRIEF - (1 if release.outlook else 2)]
    crowded = any(len(topic.links) > _FEW_LINKS for topic in kept)
    told = places.sentences[: min(2 if crowded else MOST_IN_BRIEF, MOST_IN_BRIEF - len(kept))]
    findings = []
    for topic in every:
        if topic is places:
            findings += [Topic("places", "", [sentence]) for sentence in told]
        elif topic in kept:
            links = sorted(topic.links, key=lambda link: link.verdict.word != "Firm")[:_MOST_LINKS_IN_BRIEF]
            more = len(topic.links) - len(links)
            closing = f"The full report has {more} more. " if more else ""
            shown = tuple(link for link in topic.links if link in links)
            findings.append(Topic(topic.key, "", topic.sentences[:3], shown, closing + topic.closing))
    return findings


def studied(release: Release) -> str:
    """Such as "5,296 cases among 7.9 million people, in 1,858 tracts over 6 years: 11.2 per 100,000 a year."."""
    account = release.account
    parts = {part.key: part for part in reading.sentence_parts(account)}
    text = f"{account.cases} cases"
    text += f" among {parts['people'].text}," if account.population else ""
    text += f" in {parts['areas'].text}"
    if release.time.span:
        text += f", over {release.time.span}"
    return text + (f": {parts['rate'].text}." if account.person_years else ".")


def notes(release: Release) -> list[str]:
    """What the words of the answer mean."""
    links = [link for topic in topics(release) for link in topic.links]
    said = place_notes(release)
    said += [_FIRMNESS] if any(link.verdict.word for link in links) else []
    said += [_HIGH_AND_LOW] if any(link.by_quartiles for link in links) else []
    return said


def place_notes(release: Release) -> list[str]:
    said = [expected_text(release), "Estimates discount chance, and brackets give their likely range."]
    if release.below:
        said.append(f"To protect privacy, counts of {suppression.describe(release.below)} are withheld.")
    return said


def warning(release: Release, where: str) -> str:
    """The gravest warning in plain words, and that there are others to read, and `where`; "" if there are none."""
    codes = {notice.code for notice in release.notices if notice.severity != "note"}
    if not (count := len(release.warnings)):
        return ""
    gravest = next((text for code, text in _PLAIN_WARNINGS.items() if code in codes), "")
    return (
        f"{gravest} Before you act, read the {counted(count, 'warning').removeprefix('1 ')} {where}.".strip()
    )


def caveat(release: Release) -> str:
    if not all(region.fit.converged for region in release.regions):
        return "The calculation did not settle on an answer, so do not rely on these figures."
    linked = release.gradient is not None or any(region.fit.selected for region in release.regions)
    caution = _LINKS_CAUTION if linked else _PLACES_CAUTION
    return f"{_OUTLOOK_CAUTION} {caution}" if release.outlook else caution


def _in_region(release: Release, region: Region) -> str:
    """A region's title, with its largest place if it has only a number; "" if there are no other regions."""
    if len(release.regions) == 1:
        return ""
    title = narrative.region_title(release, region)
    if title == region.name:
        return title
    places = places_of(release)
    table = places.at(leading_level(release))
    areas_outside = places.members @ (release.areas["region"] != region.name).to_numpy(float)
    inside = table[areas_outside[table.index] == 0]
    if inside.empty:
        return title
    return f"{title}, which has {titles(release)[inside['expected'].idxmax()]}"


def _trends(release: Release) -> list[str]:
    if len(release.regions) == 1:
        return time_sentences(release, release.regions[0])
    told = [(_in_region(release, it), time_sentences(release, it)) for it in release.regions]
    said = [
        f"{title}: {' '.join(own[: 2 if len(told) == 2 else 1])}"
        for title, own in told[:_MOST_REGIONS]
        if own
    ]
    return said + (
        ["The other regions are in the full answer."] if said and len(told) > _MOST_REGIONS else []
    )


def _factors(release: Release, question: Question) -> Topic:
    if not (offered := release.covariates.shape[1]):
        return Topic(question, "", [])
    links, empty = [], []
    for region in release.regions:
        title, findings = _in_region(release, region), narrative.answer(release, region).findings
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
    closing = [f"None is clear in {style.listed(empty)}."] if 0 < len(empty) <= _MOST_REGIONS else []
    return Topic(
        question, QUESTIONS[question], [opening], tuple(links), " ".join([*closing, *_differences(release)])
    )


def _differences(release: Release) -> list[str]:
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


def _link(release: Release, region: Region, title: str, finding: Finding) -> Link:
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
    return Link(
        title,
        finding.label,
        finding.direction,
        text,
        finding.verdict,
        bool(by_quartiles),
    )
