"""Is this period unusual?"""

from ....settings import QUESTIONS
from ...privacy.release import Release
from ..forecasts.alerts import alert_sentences
from .base import Topic, TopicWriter


def plain(release: Release) -> list[Topic]:
    if release.outlook is None:
        return []
    return [Topic("unusual", QUESTIONS["unusual"], alert_sentences(release))]


WRITER = TopicWriter("unusual", plain)
