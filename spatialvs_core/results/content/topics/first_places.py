"""Which places come first, and is it higher near the sources?"""

from dataclasses import replace

from ....settings import QUESTIONS
from ...privacy.release import Release
from ..places import sentences
from ..places.table import AREA
from ..places.words import leading_level
from .base import Block, Topic, TopicWriter


def plain(release: Release) -> list[Topic]:
    """Which places come first and, if there are sources, whether it is higher near them."""
    tellers = (sentences.excess_sentence, sentences.risk_sentence, sentences.count_sentence)
    said = [tell(release, leading_level(release)) for tell in tellers]
    found = [Topic("places", QUESTIONS["places"], list(filter(None, said)))]
    if near := sentences.near_sentences(release):
        found.append(Topic("near", "Is it higher near the sources?", near))
    return found


def detailed(release: Release) -> list[Block]:
    """The sentences, followed by tables of the places."""
    return [*plain(release), *sentences.report_tables(release)]


def printed(release: Release) -> list[Topic]:
    """The sentences. If those are about larger units, one more names the areas that come first."""
    first, *others = plain(release)
    of_areas = [sentences.excess_sentence(release, AREA), sentences.risk_sentence(release, AREA)]
    if leading_level(release) != AREA and any(of_areas):
        added = " ".join([f"Among the {release.data_summary.kind_of_area}:", *of_areas])
        first = replace(first, sentences=[*first.sentences, added])
    return [first, *others]


WRITER = TopicWriter("places", plain, detailed, printed)
