"""How the plain answer names regions."""

from ...privacy.release import Region, Release
from .. import narrative
from ..places.table import places_of
from ..places.words import leading_level, titles

MOST_REGIONS = 4  # That one topic names.


def plain_title(release: Release, region: Region) -> str:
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
