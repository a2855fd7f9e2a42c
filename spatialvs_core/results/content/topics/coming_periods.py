"""What comes next?"""

from ....settings import QUESTIONS
from ...privacy.release import Release
from ..forecasts.predictions import forecast_sentences
from .base import Topic, TopicWriter


def plain(release: Release) -> list[Topic]:
    if release.outlook is None:
        return []
    return [Topic("next", QUESTIONS["next"], forecast_sentences(release))]


WRITER = TopicWriter("next", plain)
