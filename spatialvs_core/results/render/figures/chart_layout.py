"""Lays a `Chart` out as a `Scene`: its axes, legend and marks."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ... import style
from ...content.charts import Chart, ChartAxis, Mark
from .scene import Dots, Item, Scene, Text, Trace, Window, flow, line, paragraph

_FONT_SIZE = 12
_ROW = 19
_MARGIN = 0.04  # Of an axis's span, at each end.
_BELOW, _RIGHT = 44, 18
_SAMPLE = 20  # The width of a mark in the legend.


@dataclass(frozen=True)
class _Scale:
    """An axis's range and ticks."""

    log: bool
    low: float
    high: float
    ticks: dict[float, str]

    def share(self, values: ArrayLike) -> np.ndarray:
        """How far along the axis each value lies, from 0 to 1."""
        return (_on_axis(values, self.log) - self.low) / (self.high - self.low)


def chart_scene(chart: Chart, width: float, title: str = "") -> Scene:
    """Lay a chart out, `width` pixels wide, under `title` if there is one."""
    items, top = paragraph(title, 4, width - 8, 14, bold=True) if title else ([], 0.0)
    across = _scale(chart.x, [mark.x for mark in chart.marks])
    up = _scale(chart.y, [mark.y for mark in chart.marks])
    labels = max((style.text_width(label, _FONT_SIZE) for label in up.ticks.values()), default=0)
    title_room = 20 if chart.y.title else 0
    left = min(labels + 12 + title_room, 0.6 * width)
    legend, top = _legend([mark for mark in chart.marks if mark.name], top + 4, width)
    wide, high = width - left - _RIGHT, max(chart.height - _BELOW - 28, 40)
    top += 6

    items += legend
    end = -math.inf
    for value, label in across.ticks.items():
        x, half = left + wide * float(across.share(value)), style.text_width(label, _FONT_SIZE) / 2
        items.append(line(x, top, x, top + high, style.GRID))
        if (centre := min(x, width - half - 1)) - half > end + 5:
            items.append(Text(centre, top + high + 12, label, _FONT_SIZE, anchor="middle"))
            end = centre + half
    end = math.inf
    for value, label in up.ticks.items():
        y = top + high * (1 - float(up.share(value)))
        if not chart.y.rows:
            items.append(line(left, y, left + wide, y, style.GRID))
        if abs(y - end) >= _FONT_SIZE or chart.y.rows:
            items.append(Text(left - 6, y, label, _FONT_SIZE, anchor="end"))
            end = y
    half = style.text_width(chart.x.title, _FONT_SIZE) / 2
    centre = max(min(left + wide / 2, width - half - 2), half)
    items.append(Text(centre, top + high + 32, chart.x.title, _FONT_SIZE, style.MUTED, "middle"))
    items.append(Text(10, top + high / 2, chart.y.title, _FONT_SIZE, style.MUTED, "middle", upright=False))

    scene = Scene(width, top + high + _BELOW, f"Chart: {chart.title}. {chart.about}", items)
    drawn: list[Item] = []
    for mark in chart.marks:
        points = np.c_[wide * across.share(mark.x), high * (1 - up.share(mark.y))]
        # An endless interval runs off the edge.
        points = np.clip(points, -_SAMPLE, (wide + _SAMPLE, high + _SAMPLE))
        drawn += _drawn(mark, points)
        placed = zip((points + np.array([left, top])).round(1).tolist(), mark.hover, strict=False)
        scene.tips += [(x, y, text) for (x, y), text in placed if not math.isnan(x + y)]
    items.append(Window(left, top, wide, high, drawn))
    return scene


def _on_axis(values: ArrayLike, log: bool) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(np.asarray(values, dtype=float)) if log else np.asarray(values, dtype=float)


def _scale(axis: ChartAxis, columns: list[ArrayLike]) -> _Scale:
    if axis.rows:
        return _Scale(False, len(axis.rows) - 0.5, -0.5, dict(enumerate(axis.rows)))
    values = np.concatenate([[], *(_on_axis(column, axis.log).ravel() for column in columns)])
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
    margin = _MARGIN * (high - low) if high - low > 1e-9 * abs(high) else max(0.05 * abs(high), 0.1)
    low, high = low - margin, high + margin
    ticks = axis.ticks or _round_ticks(low, high, axis.log)
    inside = {at: ticks[at] for at in sorted(ticks) if low <= _on_axis(at, axis.log) <= high}
    return _Scale(axis.log, low, high, inside)


def _round_ticks(low: float, high: float, log: bool) -> dict[float, str]:
    if log and high - low > math.log(8):
        decades = range(math.floor(low / math.log(10)), math.ceil(high / math.log(10)) + 1)
        values = [multiple * 10.0**decade for decade in decades for multiple in (1, 2, 5)]
        return {value: style.short_number(value) for value in values[:: 1 if len(decades) < 6 else 3]}
    low, high = (math.exp(low), math.exp(high)) if log else (low, high)
    step = style.round_below((high - low) / 3.2)
    return {
        n * step: style.short_number(n * step, 8)
        for n in range(math.ceil(low / step), math.floor(high / step) + 1)
    }


def _drawn(mark: Mark, points: np.ndarray) -> list[Item]:
    lifted = np.isnan(points).any(axis=1)
    points, ring, colour = points[~lifted], np.cumsum(lifted)[~lifted], mark.colour
    looks: dict[str, list[Item]] = {
        "points": [Dots(points, 4.5, colour)],
        "dots": [Dots(points, 2.2, colour, 0.4)],
        "rings": [Dots(points, 4, colour), Dots(points, 2.5, "#ffffff")],
        "line": [Trace(points, ring, colour, 2)],
        "dashes": [Trace(points, ring, colour, 1.3, dashed=True)],
        "shapes": [Trace(points, ring, "#ffffff", 0.5, colour)],
        "band": [Trace(points, ring, fill=colour, opacity=0.22)],
    }
    return looks[mark.kind]


def _legend(marks: list[Mark], top: float, width: float) -> tuple[list[Item], float]:
    """The legend that stands above the plot, and the height at which it ends."""
    samples = {
        "line": [[0, 0], [15, 0]],
        "dashes": [[0, 0], [15, 0]],
        "shapes": [[0, -5], [15, -5], [15, 5], [0, 5]],
        "band": [[0, -5], [15, -5], [15, 5], [0, 5]],
    }
    places = flow([_SAMPLE + style.text_width(mark.name, _FONT_SIZE) + 14 for mark in marks], width)
    items: list[Item] = []
    for mark, (x, row) in zip(marks, places, strict=True):
        y = top + (row + 0.5) * _ROW
        items += _drawn(mark, np.array(samples.get(mark.kind, [[9, 0]])) + np.array([x + 4, y]))
        items.append(Text(x + 4 + _SAMPLE, y, mark.name, _FONT_SIZE))
    return items, top + _ROW * (places[-1][1] + 1 if places else 0)
