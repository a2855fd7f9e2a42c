"""What the codes of a land-cover raster mean: the group that each class counts as."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

Group = Literal["no_data", "developed", "forest", "herbaceous", "other"]
LegendName = Literal["nlcd", "worldcover", "corine", "corine-grid", "own"]
Classes = Mapping[Group, Sequence[int]]

GROUPS: dict[Group, str] = {
    "no_data": "No data",
    "developed": "Developed",
    "forest": "Forest",
    "herbaceous": "Herbaceous",
    "other": "Water and other",
}


@dataclass(frozen=True)
class Legend:
    """The group that each code of a land-cover raster counts as."""

    title: str
    groups: Mapping[int, Group]

    @classmethod
    def of(cls, title: str, classes: Classes) -> "Legend":
        """Make a legend from each group's codes."""
        return cls(title, {code: group for group, codes in classes.items() for code in codes})

    def regrouped(self, classes: Classes) -> "Legend":
        """A copy in which the user's `classes` take the place of the legend's own groups for those codes."""
        return Legend(self.title, {**self.groups, **Legend.of("", classes).groups})

    def codes(self, group: Group) -> list[int]:
        return sorted(code for code, its_group in self.groups.items() if its_group == group)


# The groups follow the paper's words on NLCD, in every legend: bare ground counts as developed; lawns, scrub, crops
# and marsh as herbaceous; wooded wetland as forest.
_CORINE: Classes = {
    "developed": (111, 112, 121, 122, 123, 124, 131, 132, 133, 331, 332, 333),
    "forest": (311, 312, 313),
    "herbaceous": (
        *(141, 142, 211, 212, 213, 221, 222, 223, 231, 241, 242, 243, 244),
        *(321, 322, 323, 324, 334, 411, 412, 421),
    ),
    "other": (335, 422, 423, 511, 512, 521, 522, 523),
}
# CORINE's own rasters number the 44 classes in order.
_GRID_CODE = {code: n for n, code in enumerate(sorted(Legend.of("", _CORINE).groups), 1)}

LEGENDS: dict[LegendName, Legend] = {
    "nlcd": Legend.of(
        "NLCD",
        {
            "developed": (22, 23, 24, 31),
            "forest": (41, 42, 43, 90),
            "herbaceous": (21, 51, 52, 71, 72, 73, 74, 81, 82, 95),
            "other": (11, 12),
            "no_data": (0, 250, 255),
        },
    ),
    "worldcover": Legend.of(
        "ESA WorldCover",
        {
            "developed": (50, 60),
            "forest": (10, 95),
            "herbaceous": (20, 30, 40, 90, 100),
            "other": (70, 80),
            "no_data": (0,),
        },
    ),
    "corine": Legend.of("CORINE, codes 111 to 523", {**_CORINE, "no_data": (0, 990, 995, 999)}),
    "corine-grid": Legend.of(
        "CORINE, codes 1 to 44",
        {
            **{group: [_GRID_CODE[code] for code in codes] for group, codes in _CORINE.items()},
            "no_data": (0, 48, 49, 50, 128, 255),
        },
    ),
    "own": Legend("the user's own classes", {}),
}
# Many legends number their classes from 1, and few go past this.
HIGHEST_COMMON_CODE = 20


def recognise(codes: Collection[int], classes: Classes, european: bool) -> list[LegendName]:
    """The legends that may be meant, given the codes found and those that the user has grouped.

    `european` says that the raster's grid or name is CORINE's, whose codes 1 to 44 include most of NLCD's.
    """
    rest = set(codes) - set(Legend.of("", classes).groups)
    if classes and not rest:
        return ["own"]
    fitting = [name for name, legend in LEGENDS.items() if legend.groups and rest <= set(legend.groups)]
    if european and "corine-grid" in fitting and max(rest, default=0) > HIGHEST_COMMON_CODE:
        return [name for name in fitting if name != "nlcd"]
    return [name for name in fitting if name != "corine-grid"]
