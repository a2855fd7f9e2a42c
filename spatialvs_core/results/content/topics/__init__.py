"""The topics of the answer, one a file.

To add one, write a file with a `TopicWriter` (`unusual_period.py` is the smallest) and name it in `WRITERS`. It then
appears in the dashboard's Answer, the brief, the atlas, the report, the workbook, a notebook and the console. The
brief keeps to one page, so it has only the first few topics of a run that answers many.
"""

from collections.abc import Sequence

from ...caching import cached_per_release
from ...privacy.release import Release
from . import any_cluster, coming_periods, factors, first_places, trend, unusual_period
from .base import Block, Headline, Topic, TopicWriter

__all__ = [
    "WRITERS",
    "Block",
    "Headline",
    "Topic",
    "TopicWriter",
    "detailed_answer",
    "notebook_answer",
    "plain_answer",
    "printed_answer",
    "topic_of",
]

WRITERS = [
    unusual_period.WRITER,
    coming_periods.WRITER,
    first_places.WRITER,
    trend.WRITER,
    factors.WRITER,
    any_cluster.WRITER,
]
# A script may read the first lines of the console, so these stay ahead there whatever is added to the list.
_PRINTED_FIRST = ("unusual", "next", "factors")


@cached_per_release
def plain_answer(release: Release) -> list[Topic]:
    """Each question that the run answers, in plain words, with the user's own first."""
    asked = release.settings.leading_question
    if asked == "factors" and release.settings.model.exposure:
        asked = "exposure"
    found = [topic for writer in WRITERS for topic in writer.plain(release) if topic.sentences or topic.links]
    return sorted(found, key=lambda topic: topic.key != asked)


def topic_of(release: Release, key: str) -> Topic:
    """One topic of the plain answer, which the run must have."""
    return next(topic for topic in plain_answer(release) if topic.key == key)


def detailed_answer(release: Release) -> list[Block]:
    """The answer as the report gives it."""
    return [block for writer in WRITERS for block in _detailed(writer, release)]


def notebook_answer(release: Release) -> list[Block]:
    """The report's answer, in the console's usual order."""
    return [block for writer in _in_console_order() for block in _detailed(writer, release)]


def printed_answer(release: Release) -> list[Block]:
    """The answer as the console gives it. A question that was asked for leads, unless it is about the factors."""
    writers, asked = _in_console_order(), release.settings.question
    if asked != "factors":
        writers.sort(key=lambda writer: writer.key != asked)
    blocks: list[Block] = []
    for writer in writers:
        blocks += writer.printed(release) if writer.printed else _detailed(writer, release)
    return blocks


def _detailed(writer: TopicWriter, release: Release) -> Sequence[Block]:
    return (writer.detailed or writer.plain)(release)


def _in_console_order() -> list[TopicWriter]:
    return sorted(WRITERS, key=lambda writer: writer.key not in _PRINTED_FIRST)
