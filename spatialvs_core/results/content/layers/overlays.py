"""Maps with lines on them: the clusters, and the links between neighbours."""

from dataclasses import replace

import pandas as pd

from ...privacy.cluster_verdicts import NONE, POSSIBLE
from ...privacy.release import Release
from ..choropleth import Classes, MapLayer, Outline, links_layer
from .base import Map, column_layers


def clusters_against(release: Release, baseline: str) -> pd.DataFrame:
    """The clusters that the scan lists against a baseline."""
    clusters = release.clusters
    return (
        pd.DataFrame() if clusters is None or clusters.empty else clusters[clusters["baseline"] == baseline]
    )


def cluster_layers(baseline: str, release: Release, map_: Map, classes: Classes | None) -> list[MapLayer]:
    """A map with each clear or possible cluster outlined and numbered."""
    (layer,) = column_layers(release, map_, classes)
    clusters, members = clusters_against(release, baseline), release.cluster_members
    assert members is not None
    members = members[members["baseline"] == baseline]
    outlines = tuple(
        Outline(
            members.loc[members["cluster"] == number, "area"].to_numpy(int), str(number), verdict == POSSIBLE
        )
        for number, verdict in zip(clusters["cluster"], clusters["verdict"], strict=True)
        if verdict != NONE
    )
    return [
        replace(
            layer,
            title=map_.title if outlines else f"{map_.title}: none was found",
            outlines=outlines,
            outline_label="Clear cluster, with its number",
            dashed_label="Possible cluster, with its number",
        )
    ]


def neighbour_layers(release: Release, map_: Map, classes: Classes | None) -> list[MapLayer]:
    return [links_layer(release.analysed, len(release.areas))]
