"""Is there a cluster?"""

from ....settings import QUESTIONS
from ...privacy.release import Release
from ..clusters import cluster_headline, cluster_lead
from .base import Block, Headline, Topic, TopicWriter


def plain(release: Release) -> list[Topic]:
    if release.clusters is None:
        return []
    return [Topic("clusters", QUESTIONS["clusters"], cluster_lead(release))]


def detailed(release: Release) -> list[Block]:
    """The same, and what is left of the clusters once the covariates are allowed for."""
    if release.clusters is None:
        return []
    return [Headline("Clusters", cluster_headline(release))]


WRITER = TopicWriter("clusters", plain, detailed)
