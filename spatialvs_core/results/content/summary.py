"""What goes around the plain answer's topics: what was studied, the leading map and table, notes and cautions."""

import pandas as pd

from ...forecasts.cautions import INCOMPLETE
from ...study.errors import counted
from ..privacy import withholding
from ..privacy.release import Release
from ..privacy.run_notices import EXACT_EFFECTS
from . import reading_text
from .choropleth import MapLayer
from .forecasts.alerts import shown_alerts
from .forecasts.layers import alert_layers
from .forecasts.predictions import first_forecasts
from .places import sentences
from .places.layers import place_layer
from .places.table import AREA
from .places.words import expected_text, leading_level, level_names
from .topics import Topic, plain_answer

MOST_IN_BRIEF = 5
_FEW_LINKS, _MOST_LINKS_IN_BRIEF = 3, 5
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


def leading_layer(release: Release) -> MapLayer:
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
    """The topics of the brief: from three to five, each cut so that the brief stays on one page."""
    every = plain_answer(release)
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
    """What was studied, such as "5,296 cases among 7.9 million people, in 1,858 tracts, over 2006 to 2011"."""
    data_summary = release.data_summary
    parts = {part.key: part for part in reading_text.sentence_parts(data_summary)}
    text = f"{data_summary.cases} cases"
    text += f" among {parts['people'].text}," if data_summary.population else ""
    text += f" in {parts['areas'].text}"
    if release.time.span:
        text += f", over {release.time.span}"
    return text + (f": {parts['rate'].text}." if data_summary.person_years else ".")


def notes(release: Release) -> list[str]:
    """What the words of the answer mean."""
    links = [link for topic in plain_answer(release) for link in topic.links]
    said = place_notes(release)
    if any(link.verdict.word for link in links):
        said.append(_FIRMNESS)
    if any(link.by_quartiles for link in links):
        said.append(_HIGH_AND_LOW)
    return said


def place_notes(release: Release) -> list[str]:
    """What the words about places mean."""
    said = [expected_text(release), "Estimates discount chance, and brackets give their likely range."]
    if release.below:
        said.append(f"To protect privacy, counts of {withholding.describe(release.below)} are withheld.")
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
    """What the answer does not show, in a sentence or two."""
    if not all(region.fit.converged for region in release.regions):
        return "The calculation did not settle on an answer, so do not rely on these figures."
    linked = release.gradient is not None or any(region.fit.selected for region in release.regions)
    caution = _LINKS_CAUTION if linked else _PLACES_CAUTION
    return f"{_OUTLOOK_CAUTION} {caution}" if release.outlook else caution
