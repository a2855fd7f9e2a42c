"""Draws maps and charts into PNG and SVG files with Matplotlib, which needs no browser and no screen."""

import io
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.textpath import TextToPath
from matplotlib.ticker import NullLocator

from .. import style
from ..content.charts import Axis, Chart
from ..content.maps import Layer
from ..shapes import Box, Shapes

_HATCH = "/////"
_MAP_INCHES = 9.0
_DPI = 240
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # A name with two dollar signs is not a formula.
    "svg.fonttype": "none",
    "svg.hashsalt": "spatialvs",
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "text.color": style.INK,
    "axes.labelcolor": style.MUTED,
    "xtick.color": style.INK,
    "ytick.color": style.INK,
    "legend.frameon": False,
    "legend.borderaxespad": 0,
    "legend.columnspacing": 1.1,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.45,
    "hatch.linewidth": 0.4,
}
_LOCK = threading.Lock()  # Matplotlib's settings are global, and each visitor has a thread.
_LOOKS: dict[str, dict[str, Any]] = {
    "points": {"linestyle": "", "marker": "o", "markersize": 6},
    "dots": {"linestyle": "", "marker": "o", "markersize": 3, "alpha": 0.4, "markeredgewidth": 0},
    "rings": {"linestyle": "", "marker": "o", "markersize": 4.5, "markerfacecolor": "white"},
    "line": {"linewidth": 1.5},
    "dashes": {"linewidth": 1, "linestyle": "--"},
}


def chart_image(chart: Chart, kind: str, inches: float = 6.5, prefix: str = "") -> bytes:
    """As "png" or "svg", with `prefix` before its title."""
    with _figure() as figure:
        axes = figure.add_subplot(xscale="log" if chart.x.log else "linear", axisbelow=True, frame_on=False)
        handles = []
        for mark in chart.marks:
            x, y = np.asarray(mark.x, dtype=float), np.asarray(mark.y, dtype=float)
            if mark.kind == "shapes":
                drawn: Any = axes.fill(x, y, facecolor=mark.colour, edgecolor="white", linewidth=0.4)
            else:
                drawn = axes.plot(x, y, color=mark.colour, **_LOOKS[mark.kind])
            if mark.name:
                handles.append((drawn[0], mark.name))
        _label(axes.xaxis, chart.x)
        _label(axes.yaxis, chart.y)
        if chart.y.rows:
            axes.set_ylim(len(chart.y.rows) - 0.5, -0.5)
        left = max(map(_width, chart.y.rows)) + 0.15 if chart.y.rows else 0.75
        below = 0.5 + _legend(figure, handles, inches)
        _arrange(figure, prefix + chart.title, (inches, chart.height / 96 - 0.9), (left, below, 0.2, 0.35))
        return _saved(figure, kind, _DPI)


def map_image(
    shapes: Shapes,
    layers: Sequence[Layer],
    kind: str,
    *,
    title: str,
    region: str | None = None,
    dpi: int = _DPI,
) -> bytes:
    """Layers that share a legend, side by side, of all areas or of one region's extent."""
    box = _padded(shapes.boxes.get(region or "", shapes.box))
    height = min(max(_MAP_INCHES / len(layers) * (box[3] - box[1]) / (box[2] - box[0]), 1.2), 4.8)
    several = len(layers) > 1
    with _figure() as figure:
        for axes, layer in zip(figure.subplots(1, len(layers), squeeze=False)[0], layers, strict=True):
            _paint(axes, shapes, layer)
            axes.set(xlim=box[::2], ylim=box[1::2], aspect="equal")
            axes.set_title(layer.title if several else "", y=1, size=9.5, color=style.MUTED)
            axes.set_axis_off()
        if shapes.in_km:
            _scale_bar(figure.axes[0], box)
        handles = [
            (Patch(fc=colour, ec=style.GREY, lw=0.4), label) for label, colour in layers[0].legend[:40]
        ]
        for label in {layer.hatch_label for layer in layers} - {""}:
            handles.append((Patch(fc="white", ec=style.MUTED, lw=0.4, hatch=_HATCH), label))
        below = 0.08 + _legend(figure, handles, _MAP_INCHES, layers[0].unit)
        _arrange(figure, title, (_MAP_INCHES, height), (0.05, below, 0.05, 0.6 if several else 0.35))
        return _saved(figure, kind, dpi)


@contextmanager
def _figure() -> Iterator[Figure]:
    with _LOCK, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure()


def _arrange(figure: Figure, title: str, size: tuple[float, float], margins: Box) -> None:
    """`size` is the width of the figure and the height of its axes; `margins` are left, bottom, right and top.

    All are inches. An automatic layout would draw every figure twice.
    """
    left, bottom, right, top = margins
    width, height = size[0], size[1] + bottom + top
    figure.set_size_inches(width, height)
    figure.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - top / height, wspace=0.03)
    figure.text(0.05 / width, 1 - 0.08 / height, title, va="top", weight="bold", size=10.5)


def _width(text: str) -> float:
    return TextToPath().get_text_width_height_descent(text, FontProperties(), ismath=False)[0] / 72


def _saved(figure: Figure, kind: str, dpi: int) -> bytes:
    buffer = io.BytesIO()
    metadata = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=metadata)
    return buffer.getvalue()


def _label(drawn: DrawnAxis, axis: Axis) -> None:
    drawn.set_label_text(axis.title)
    drawn.set_minor_locator(NullLocator())
    drawn.set_tick_params(length=0)
    if ticks := dict(enumerate(axis.rows)) if axis.rows else axis.ticks:
        drawn.set_ticks(list(ticks), list(ticks.values()))
    if not axis.rows:
        drawn.grid(color=style.GRID)


def _legend(figure: Figure, handles: list[tuple[Any, str]], inches: float, title: str = "") -> float:
    """At the foot, in as many columns as fit, to be read along the rows. Returns its height in inches."""
    if not handles:
        return 0
    widths = [_width(label) + 0.38 for _, label in handles]
    fitting = (n for n in range(len(handles), 1, -1) if sum(max(widths[i::n]) for i in range(n)) < inches)
    columns = next(fitting, 1)
    artists, labels = zip(*(entry for i in range(columns) for entry in handles[i::columns]), strict=True)
    figure.legend(artists, labels, loc="lower center", ncols=columns, title=title)
    return 0.19 * (math.ceil(len(handles) / columns) + bool(title)) + 0.05


def _path(coordinates: np.ndarray, ring: np.ndarray) -> Path:
    return Path(coordinates, np.where(np.diff(ring, prepend=-1) != 0, Path.MOVETO, Path.LINETO))


def _paint(axes: Axes, shapes: Shapes, layer: Layer) -> None:
    coordinates, ring, owner = shapes.rings
    area = owner[ring]
    point = shapes.is_point[area]
    crowded = len(shapes.names) > 5_000

    def fill(members: np.ndarray, colour: str, **looks: Any) -> None:
        # add_artist, because add_patch would walk every vertex to find limits that are known.
        if (rows := members[area] & ~point).any():
            axes.add_artist(PathPatch(_path(coordinates[rows], ring[rows]), facecolor=colour, **looks))
        if (rows := members[area] & point).any():
            dots: dict[str, Any] = looks | {"edgecolor": style.MUTED, "linewidth": 0 if crowded else 0.3}
            axes.scatter(
                coordinates[rows, 0], coordinates[rows, 1], s=3 if crowded else 22, facecolor=colour, **dots
            )

    for code, (_, colour) in enumerate(layer.legend):
        fill(layer.codes == code, colour, edgecolor=colour if crowded else "#52606d55", linewidth=0.15)
        stripes = style.MUTED if sum(to_rgb(colour)) > 1.5 else "white"
        fill((layer.codes == code) & layer.hatched, "none", hatchcolor=stripes, linewidth=0, hatch=_HATCH)
    if len(shapes.outlines):
        outline = _path(*shapely.get_coordinates(shapes.outlines, return_index=True))
        axes.add_artist(PathPatch(outline, fill=False, edgecolor=style.INK, linewidth=0.6, joinstyle="round"))


def _padded(box: Box) -> Box:
    """With a margin, and room underneath for the scale bar."""
    margin = max(box[2] - box[0], box[3] - box[1], 1e-6) * 0.015
    return box[0] - margin, box[1] - 4 * margin, box[2] + margin, box[3] + margin


def _scale_bar(axes: Axes, box: Box) -> None:
    longest = (box[2] - box[0]) / 5
    power = 10.0 ** math.floor(math.log10(longest))
    km = max(power * multiple for multiple in (1, 2, 5) if power * multiple <= longest)
    left, level = box[0] + longest / 12, box[1] + (box[3] - box[1]) * 0.025
    axes.plot([left, left + km], [level] * 2, color=style.INK, linewidth=2, solid_capstyle="butt")
    axes.annotate(
        f"{style.brief(km)} km", (left + km, level), (4, 0), textcoords="offset points", va="center", size=8
    )
