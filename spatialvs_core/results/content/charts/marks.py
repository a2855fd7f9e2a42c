"""What a chart is made of. `render` draws it, on the page and in files."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ... import style

MOST_ROWS, MOST_MARKED_PERIODS = 40, 60
_LONGEST_LABEL = 34
# The ticks in each decade of a log axis, for spans up to each key.
_TICK_MULTIPLES: dict[float, tuple[float, ...]] = {
    4: (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6.5, 8),
    12: (1, 1.5, 2, 3, 5, 7),
    300: (1, 2, 5),
    math.inf: (1,),
}


@dataclass(frozen=True)
class Mark:
    """Points, or lines and filled shapes in which NaN lifts the pen. A `name` puts it in the legend."""

    kind: Literal["points", "dots", "rings", "line", "dashes", "shapes", "band"]
    x: ArrayLike
    y: ArrayLike
    colour: str = style.TEAL
    name: str = ""
    hover: Sequence[str] = ()


@dataclass(frozen=True)
class ChartAxis:
    """An axis. `ticks` labels chosen values; or `rows` names the positions 0, 1, 2 and so on, from the top down."""

    title: str = ""
    log: bool = False
    ticks: Mapping[float, str] | None = None
    rows: Sequence[str] = ()


@dataclass(frozen=True)
class Chart:
    """A chart as plain data: a title, a sentence `about` how to read it, two axes and the marks."""

    title: str
    about: str
    x: ChartAxis
    y: ChartAxis
    marks: list[Mark]
    height: int = 300


def log_axis(title: str, values: np.ndarray) -> ChartAxis:
    """A logarithmic axis with round ticks in plain numbers, however narrow or wide the span of `values`."""
    values = values[np.isfinite(values) & (values > 0)]
    low, high = values.min() / 1.01, values.max() * 1.01
    if high / low < 2:
        rough = (high - low) / 6
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= rough)
        ticks = (step * np.arange(math.ceil(low / step), high / step)).tolist()
    else:
        decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        multiples = next(each for span, each in _TICK_MULTIPLES.items() if high / low < span)
        ticks = [multiple * 10.0**decade for decade in decades for multiple in multiples]
        ticks = [tick for tick in ticks if low <= tick <= high][:: 1 + len(decades) // 9]
    return ChartAxis(title, log=True, ticks={tick: style.short_number(tick, 4) for tick in ticks})


def strokes(*corners: ArrayLike) -> np.ndarray:
    """One coordinate of many separate lines: each line's corners in turn, with NaN between lines."""
    columns = [np.asarray(corner, dtype=float) for corner in corners]
    return np.column_stack([*columns, np.full(len(columns[0]), np.nan)]).ravel()


def boxes(
    left: ArrayLike, right: ArrayLike, bottom: ArrayLike, top: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of rectangles, for a mark of the kind "shapes"."""
    return strokes(left, right, right, left, left), strokes(bottom, bottom, top, top, bottom)


def shortened(names: Sequence[str]) -> list[str]:
    """Names cut to fit an axis. They lose their middle, since agencies' names differ at the end."""
    half = _LONGEST_LABEL // 2
    return [name if len(name) <= _LONGEST_LABEL else f"{name[: half - 1]}…{name[-half:]}" for name in names]


def band(x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: str = style.TEAL, name: str = "") -> Mark:
    """The shape between two lines."""
    along, top = np.asarray(x, dtype=float), np.asarray(upper, dtype=float)
    return Mark("band", np.r_[along, along[::-1]], np.r_[np.asarray(lower), top[::-1]], colour, name)
