"""Names on a map. Each has the scale from which it is shown, so none collide at any zoom, on any renderer."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from .. import style

SIZE = 11  # Pixels.
_MOST = 600
_LONGEST = 24
CLEAR = (16, 17)  # Pixels kept free beside and above a name, so that the map shows between them.
_LEAST_SPAN = 0.5  # A shape is named once it is as wide as this share of its name.
_ALWAYS = 0.2  # But this share of them, those that weigh most, are named however small.
_KINDS = re.compile(r" (County|Parish|city|Borough|Census Area|City and Borough|Municipality|Municipio)$")


@dataclass(frozen=True)
class Label:
    """A name and its position. It is shown from `least_scale`, in pixels to a unit of the plane."""

    text: str
    x: float
    y: float
    least_scale: float


def short_names(names: Sequence[str]) -> list[str]:
    """Names as a map prints them: "Henrico County" is "Henrico", unless another would then be the same."""
    bare = {name: _KINDS.sub("", name) for name in names}
    uses = Counter(bare.values())
    short = (bare[name] if uses[bare[name]] == 1 else re.sub(" County$", " Co.", name) for name in names)
    return [name if len(name) <= _LONGEST else f"{name[: _LONGEST - 1].rstrip()}…" for name in short]


def place_labels(geometry: np.ndarray, names: Sequence[str], weights: np.ndarray) -> list[Label]:
    """A label for each named shape. Where two would collide, the greater weight wins, then the larger shape."""
    named = np.array([bool(name) for name in names], dtype=bool) & (shapely.get_num_coordinates(geometry) > 0)
    order = np.lexsort((-shapely.area(geometry), -weights))
    order = order[named[order]][:_MOST]
    if not len(order):
        return []
    texts = short_names([names[row] for row in order])
    xy = shapely.get_coordinates([_middle(shape) for shape in geometry[order]])
    widths = np.array([style.text_width(text, SIZE) for text in texts])
    size = np.sqrt(shapely.area(shapely.envelope(geometry[order])))
    least = np.divide(_LEAST_SPAN * widths, size, out=np.zeros(len(order)), where=size > 0)
    least[weights[order] > np.quantile(weights[order], 1 - _ALWAYS)] = 0
    with np.errstate(divide="ignore"):
        for this in range(1, len(order)):
            across, up = np.abs(xy[:this] - xy[this]).T
            apart = np.minimum(
                ((widths[:this] + widths[this]) / 2 + CLEAR[0]) / across, (SIZE + CLEAR[1]) / up
            )
            least[this] = apart[least[:this] < apart].max(initial=least[this])
    rows = zip(texts, xy.tolist(), least.tolist(), strict=True)
    return [Label(text, x, y, scale) for text, (x, y), scale in rows if np.isfinite(scale)]


def _middle(shape: shapely.Geometry) -> shapely.Point:
    """Well inside the largest part; or, among points, the one nearest to their middle."""
    parts = shapely.get_parts(shape)
    if shapely.get_dimensions(shape) < 2:
        return parts[shapely.distance(parts, shape.centroid).argmin()].centroid
    largest = parts[shapely.area(parts).argmax()]
    centre = largest.centroid
    width = np.sqrt(largest.area)
    if largest.contains(centre) and largest.boundary.distance(centre) > width / 5:
        return centre
    return shapely.get_point(shapely.maximum_inscribed_circle(largest, width / 20), 0) if width else centre
