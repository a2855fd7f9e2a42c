"""Where is it rising?"""

from ....settings import QUESTIONS
from ...privacy.release import Release
from ..narrative.trends import time_sentences
from .base import Block, Topic, TopicWriter
from .region_titles import MOST_REGIONS, plain_title


def plain(release: Release) -> list[Topic]:
    sentences = _sentences(release)
    return [Topic("trend", QUESTIONS["trend"], sentences)] if sentences else []


def detailed(release: Release) -> list[Block]:
    """Nothing: each region's own answer, among the factors, opens with its trend."""
    return []


def _sentences(release: Release) -> list[str]:
    if len(release.regions) == 1:
        return time_sentences(release, release.regions[0])
    told = [(plain_title(release, it), time_sentences(release, it)) for it in release.regions]
    said = [
        f"{title}: {' '.join(own[: 2 if len(told) == 2 else 1])}" for title, own in told[:MOST_REGIONS] if own
    ]
    return said + (["The other regions are in the full answer."] if said and len(told) > MOST_REGIONS else [])


WRITER = TopicWriter("trend", plain, detailed)
