"""Choropleth layers: values in, colour classes and a legend out. They suit any `Shapes`.

The dashboard draws a layer with `dashboard.map_view.show_map`, and files get it from `drawing.map_image`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import cycle, pairwise
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...study.join.places.neighbours import adjacency
from .. import style
from ..privacy.withholding import WITHHELD
from ..shapes import Lines, Shapes

__all__ = ["Shapes"]  # So that one import draws a map.

Scale = Literal["sequential", "ratio", "change", "residual", "probability"]
Method = Literal["fixed", "round", "quantiles", "natural", "equal"]
CLASS_METHODS: dict[Method, str] = {
    "fixed": "Same in every study",
    "round": "Round numbers",
    "quantiles": "Quantiles",
    "natural": "Natural breaks",
    "equal": "Equal intervals",
}

EXCLUDED_COLOUR = "#c9ced4"
WITHHELD_COLOUR = "#ddd0e6"
CENSORED_COLOUR = "#b596c4"
BLANK_COLOUR = "#ffffff"
# These values mean the same in every study, so their classes are fixed.
FIXED_BREAKS = {"probability": [0.05, 0.2, 0.8, 0.95], "residual": [-3.0, -2.0, -1.0, 1.0, 2.0, 3.0]}
# Ratios have these by default, and their inverses, so that a colour means the same in every study too.
_FIXED_RATIOS = [0.25, 0.5, 0.67, 0.91, 1.1, 1.5, 2.0, 4.0]
_ROUND_RATIOS = (
    (1.01, 1.02, 1.05, 1.1),
    (1.02, 1.05, 1.1, 1.2),
    (1.05, 1.1, 1.25, 1.5),
    (1.1, 1.25, 1.5, 2),
    (1.1, 1.5, 2, 3),
    (1.25, 2, 4, 8),
)
_FORMATS = {"ratio": style.ratio, "change": style.change, "probability": style.probability}
MOST_ENTRIES = 40  # Of a legend.


@dataclass(frozen=True)
class Classes:
    """How values are cut into colours: by which method, and into how many classes.

    A diverging scale has an odd count, so that one class is neutral.

    "fixed" is for ratios. The other methods stretch to the data, and other scales take it for "round".
    """

    method: Method = "fixed"
    count: int = 7


@dataclass(frozen=True, eq=False)
class Outline:
    """Areas to draw a line around, and a number or letter to put on it."""

    rows: np.ndarray
    label: str = ""
    dashed: bool = False
    _found: dict[Shapes, tuple[Lines, np.ndarray]] = field(default_factory=dict, repr=False)

    def around(self, shapes: Shapes) -> tuple[Lines, np.ndarray]:
        """`Shapes.outline`, worked out once for the map and all its insets."""
        if shapes not in self._found:
            self._found[shapes] = shapes.outline(self.rows, hull=bool(self.label))
        return self._found[shapes]


@dataclass(frozen=True, eq=False)
class MapLayer:
    """One colouring of the areas. It holds nothing about a withheld area but that it is withheld.

    Attributes
    ----------
    codes : ndarray of int, shape (n,)
        Each area's row of `legend`, which holds (label, colour).
    spell : callable
        Gives `texts`, each area's value for the hover. Files need none, and spelling them out is slow.
    hatched : ndarray of bool, shape (n,)
        Areas to mark, for the reason in `hatch_label`.
    outlines : tuple of Outline
        Groups of areas to mark, for the reason in `outline_label` or, if dashed, in `dashed_label`.
    links : ndarray of int, shape (k, 2), or None
        Pairs of areas to join.
    opening : bool
        Whether a slider over layers starts at this one, and not at the last.
    """

    title: str
    unit: str
    codes: np.ndarray
    legend: list[tuple[str, str]]
    make_texts: Callable[[], list[str]] = field(repr=False)
    hatched: np.ndarray
    hatch_label: str = ""
    outlines: tuple[Outline, ...] = ()
    outline_label: str = ""
    links: np.ndarray | None = None
    dashed_label: str = ""
    opening: bool = False

    @cached_property
    def texts(self) -> list[str]:
        return self.make_texts()

    @property
    def outline_legend(self) -> list[tuple[str, bool]]:
        """The label of each kind of outline that is drawn, and whether it is dashed."""
        kinds = sorted({outline.dashed for outline in self.outlines})
        return [(self.dashed_label if dashed else self.outline_label, dashed) for dashed in kinds]

    @property
    def description(self) -> str:
        """How many areas each class has, for those who cannot see the map."""
        counts = np.bincount(self.codes, minlength=len(self.legend))
        classes = [f"{label}: {n:,}" for (label, _), n in zip(self.legend, counts, strict=True) if n]
        return f"{self.title}, number of areas in each class. {'; '.join(classes[:MOST_ENTRIES])}."


def numeric_layer(
    title: str, values: ArrayLike, *, hatched: ArrayLike | None = None, hatch_label: str = "", **options: Any
) -> MapLayer:
    """One of `numeric_layers`, in which those of the `hatched` areas that have a value are marked."""
    values = np.asarray(values, dtype=float)
    (layer,) = numeric_layers([title], [values], **options)
    marks = _flags(hatched, len(values)) & ~np.isnan(values) & ~_flags(options.get("withheld"), len(values))
    return replace(layer, hatched=marks, hatch_label=hatch_label if marks.any() else "")


def numeric_layers(
    titles: Sequence[str],
    values: ArrayLike,
    *,
    unit: str = "",
    scale: Scale = "sequential",
    classes: Classes | None = None,
    withheld: ArrayLike | None = None,
    censored: ArrayLike | None = None,
    unknown: tuple[ArrayLike, str] = (False, ""),
) -> list[MapLayer]:
    """Colour areas by each row of `values`, (layers, n), with one legend. NaN is grey, as not analysed.

    The scales "ratio" and "change" diverge from 1. `withheld` areas are blanked before anything else, so they do
    not move the class limits. So are those whose count is known only as a range, which `censored` gives
    in words ("" for the others). `unknown` marks the NaNs that have another reason, and gives it.
    """
    shown = np.array(values, dtype=float)
    is_withheld = _flags(withheld, shown.shape)
    shown[is_withheld] = np.nan
    ranges = np.broadcast_to(np.asarray("" if censored is None else censored, dtype=object), shown.shape)
    is_censored = (ranges != "") & ~is_withheld
    shown[is_censored] = np.nan
    breaks, legend = _classify(np.sort(shown[np.isfinite(shown)]), scale, classes or Classes())
    codes = np.searchsorted(breaks, shown, side="right")

    def make_texts(row: int) -> list[str]:
        distinct, index = np.unique(shown[row], return_inverse=True)
        texts = np.array(list(map(_FORMATS.get(scale, style.short_number), distinct.tolist())), dtype=object)[
            index
        ]
        return np.where(is_withheld[row], WITHHELD, np.where(is_censored[row], ranges[row], texts)).tolist()

    missing, explained = np.isnan(shown) & ~is_withheld & ~is_censored, _flags(unknown[0], shown.shape)
    _add_class(codes, legend, is_censored, "Count known only as a range", CENSORED_COLOUR)
    _add_class(codes, legend, is_withheld, "Withheld", WITHHELD_COLOUR)
    _add_class(codes, legend, missing & explained, unknown[1], BLANK_COLOUR)
    _add_class(codes, legend, missing & ~explained, "Not analysed", EXCLUDED_COLOUR)
    return [
        MapLayer(title, unit, codes[row], legend, partial(make_texts, row), _flags(None, shown.shape[1]))
        for row, title in enumerate(titles)
    ]


def category_layer(title: str, values: ArrayLike, *, missing: str = "Not analysed") -> MapLayer:
    """Colour areas by a label, such as their region; those with none are grey."""
    labels = pd.Series(np.asarray(values, dtype=object)).replace("", None)
    codes, levels = pd.factorize(labels.map(str, na_action="ignore"), sort=True)
    legend = list(zip(levels, cycle(style.CATEGORIES), strict=False))
    _add_class(codes, legend, codes < 0, missing, EXCLUDED_COLOUR)
    return MapLayer(
        title, "", codes, legend, lambda: [legend[code][0] for code in codes], _flags(None, len(codes))
    )


def links_layer(analysed: gpd.GeoDataFrame, count: int) -> MapLayer:
    """The neighbours of the `analysed` among `count` areas. Each region is fitted, and so linked, by itself."""
    degree, pairs = np.full(count, np.nan), []
    for _, areas in analysed.groupby("region"):
        rows, linked = areas.index.to_numpy(), np.column_stack(adjacency(areas).nonzero())
        degree[rows] = np.bincount(linked[:, 0], minlength=len(rows))
        pairs.append(rows[linked[linked[:, 0] < linked[:, 1]]])
    codes, legend = np.zeros(count, dtype=int), [("Area with neighbours", "#e2eeef")]
    _add_class(codes, legend, degree == 0, "Area with none", style.CATEGORIES[1])
    _add_class(codes, legend, np.isnan(degree), "Not analysed", EXCLUDED_COLOUR)

    def make_texts() -> list[str]:
        return [style.short_number(neighbours) for neighbours in degree.tolist()]

    return MapLayer(
        "Neighbours", "", codes, legend, make_texts, _flags(None, count), links=np.concatenate(pairs)
    )


def _flags(flags: ArrayLike | None, shape: int | tuple[int, ...]) -> np.ndarray:
    return np.broadcast_to(np.asarray(False if flags is None else flags, dtype=bool), shape)


def _add_class(codes: np.ndarray, legend: list, members: np.ndarray, label: str, colour: str) -> None:
    """Give `members` a class of their own, if there are any. Changes `codes` and `legend` in place."""
    if members.any():
        codes[members] = len(legend)
        legend.append((label, colour))


def _classify(pool: np.ndarray, scale: Scale, classes: Classes) -> tuple[list[float], list[tuple[str, str]]]:
    """Lower limits of every class but the first, and the legend."""
    if not pool.size:
        return [], []
    fixed = _FIXED_RATIOS if (scale, classes.method) == ("ratio", "fixed") else FIXED_BREAKS.get(scale)
    if classes.method == "fixed":
        classes = replace(classes, method="round")
    if scale == "sequential":
        breaks, labels = _sequential(pool, classes)
        return breaks, list(zip(labels, style.blend(style.SEQUENTIAL, len(labels)), strict=True))
    breaks = fixed or _around_one(pool, classes)
    labels = _labels(breaks, _FORMATS.get(scale, style.short_number))
    return breaks, list(zip(labels, style.blend(style.DIVERGING, len(labels)), strict=True))


def _sequential(pool: np.ndarray, classes: Classes) -> tuple[list[float], list[str]]:
    """The class limits and labels for a sorted `pool` of values that run from low to high."""
    if pool[0] == pool[-1]:
        return [], [style.short_number(pool[0])]
    # Many areas have no case at all, and they would swallow several quantiles.
    zeros = bool(pool[0] == 0 and np.mean(pool == 0) > 0.02)
    rest = pool[pool > 0] if zeros else pool
    cuts = _cuts(rest, classes.method, classes.count - 1 if zeros else classes.count, rest[0])
    if (pool == np.round(pool)).all() and pool[-1] - pool[0] < 1_000:
        starts = sorted({*np.ceil(cuts).tolist(), pool[0], rest[0]})
        ends = [
            0 if zeros and start == 0 else after - 1 for start, after in pairwise([*starts, pool[-1] + 1])
        ]
        spans = zip(starts, ends, strict=True)
        return starts[1:], [f"{a:,.0f}" if a == b else f"{a:,.0f} to {b:,.0f}" for a, b in spans]
    breaks = [
        limit
        for limit in _rounded(cuts, 1 if classes.method == "round" else 2)
        if rest[0] < limit <= rest[-1]
    ]
    labels = _labels(breaks, lambda limit: style.short_number(limit, 8)) if breaks else [_span(rest)]
    return ([rest[0], *breaks], ["0", *labels]) if zeros else (breaks, labels)


def _around_one(pool: np.ndarray, classes: Classes) -> list[float]:
    """Class limits for ratios. They mirror each other, so that half and double are equally strong colours."""
    distance = np.sort(np.abs(np.log(np.r_[pool[pool > 0], 1.01])))
    # Ratios that are next to 1 would otherwise get colours of their own.
    distance = distance[distance >= max(np.quantile(distance, 0.95) / 25, 0.005)]
    if classes.method == "round":
        reach = np.exp(np.quantile(distance, 0.8))
        ladder = min(_ROUND_RATIOS, key=lambda limits: abs(np.log(limits[2] / reach)))
        above = list(ladder[: classes.count // 2])
    else:  # The neutral class takes one share of the areas, and each mirrored pair two.
        cuts = _cuts(distance, classes.method, classes.count | 1, 0.0)[::2]
        above = [1 + excess for excess in _rounded(np.expm1(np.minimum(cuts, 25)), 2)]
    mirrored = [*above, *(1 / limit for limit in above)]
    return sorted({float(style.ratio(limit).replace(",", "")) for limit in mirrored})


def _cuts(values: np.ndarray, method: Method, count: int, start: float) -> np.ndarray:
    """`count` - 1 limits for sorted values."""
    if method == "equal":
        return np.linspace(start, values[-1], count + 1)[1:-1]
    cuts = np.quantile(values, np.arange(1, count) / count)
    if method == "natural":  # Jenks's criterion is k-means in one dimension; this is Lloyd's iteration.
        sums = np.r_[0, np.cumsum(values)]
        for _ in range(500):
            edges = np.unique(np.r_[0, np.searchsorted(values, cuts), len(values)])
            means = np.diff(sums[edges]) / np.diff(edges)
            previous, cuts = cuts, (means[1:] + means[:-1]) / 2
            if not cuts.size or np.array_equal(previous, cuts):
                return cuts if cuts.size else previous
    return cuts


def _rounded(cuts: np.ndarray, fewest: int) -> list[float]:
    """The limits to as few digits as keep them apart, so that the legend states them exactly."""
    for digits in range(fewest, 9):
        limits = sorted({float(f"{cut:.{digits}g}") for cut in cuts})
        if len(limits) == len(set(cuts)):
            break
    return limits


def _labels(breaks: list[float], show: Callable[[float], str]) -> list[str]:
    inner = [f"{show(low)} to {show(high)}" for low, high in pairwise(breaks)]
    return [f"under {show(breaks[0])}", *inner, f"{show(breaks[-1])} or more"]


def _span(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys([style.short_number(values[0]), style.short_number(values[-1])]))
