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
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import NullLocator

from . import style
from .charts import Axis, Chart
from .maps import Layer
from .shapes import Box, Shapes

_HATCH = "//////"
_MAP_INCHES = 9.0
_DPI = 300
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # A name with two dollar signs is not a formula.
    "svg.fonttype": "none",
    "svg.hashsalt": "spatialvs",
    "font.size": 9,
    "text.color": style.INK,
    "axes.labelcolor": style.MUTED,
    "axes.titleweight": "bold",
    "axes.titlesize": 10,
    "xtick.color": style.INK,
    "ytick.color": style.INK,
    "legend.frameon": False,
    "hatch.linewidth": 0.3,
}
_LOCK = threading.Lock()  # Matplotlib's settings are global, and each visitor has a thread.


def chart_image(chart: Chart, kind: str, inches: float = 6.5, prefix: str = "") -> bytes:
    with _figure(inches, chart.height / 96 + 0.2) as figure:
        axes = figure.add_subplot()
        handles = []
        for mark in chart.marks:
            x, y = np.asarray(mark.x, dtype=float), np.asarray(mark.y, dtype=float)
            if mark.kind == "shapes":
                drawn: Any = axes.fill(x, y, facecolor=mark.colour, edgecolor="white", linewidth=0.4)
            else:
                drawn = axes.plot(x, y, color=mark.colour, **_LOOKS[mark.kind])
            if mark.name:
                handles.append((drawn[0], mark.name))
        axes.set(xscale="log" if chart.x.log else "linear", axisbelow=True)
        _label(axes.xaxis, chart.x)
        _label(axes.yaxis, chart.y)
        if chart.y.rows:
            axes.set_ylim(len(chart.y.rows) - 0.5, -0.5)
        axes.spines[:].set_visible(False)
        figure.suptitle(prefix + chart.title, x=0.01, ha="left", weight="bold", size=10)
        if handles:
            _legend(figure, handles, inches)
        return _saved(figure, kind, _DPI)


def map_image(
    shapes: Shapes,
    layers: Sequence[Layer],
    kind: str,
    *,
    title: str = "",
    region: str | None = None,
    dpi: int = _DPI,
) -> bytes:
    """Layers that share a legend, side by side, of all areas or of one region's extent."""
    box = _padded(shapes.boxes.get(region or "", shapes.box))
    panel = _MAP_INCHES / len(layers)
    title = "" if title == layers[0].title else title
    height = min(max(panel * (box[3] - box[1]) / (box[2] - box[0]), 1.4), 5.2)
    with _figure(_MAP_INCHES, height + 1.0 + 0.3 * bool(title)) as figure:
        for axes, layer in zip(figure.subplots(1, len(layers), squeeze=False)[0], layers, strict=True):
            _paint(axes, shapes, layer)
            axes.set(xlim=box[::2], ylim=box[1::2], aspect="equal")
            axes.set_title(layer.title, loc="left")
            axes.set_axis_off()
        if shapes.in_km:
            _scale_bar(figure.axes[0], box)
        if title:
            figure.suptitle(title, x=0.01, ha="left", weight="bold", size=11)
        handles = [
            (Patch(fc=colour, ec=style.GREY, lw=0.4), label) for label, colour in layers[0].legend[:40]
        ]
        for label in {layer.hatch_label for layer in layers} - {""}:
            handles.append((Patch(fc="white", ec=style.MUTED, lw=0.4, hatch=_HATCH), label))
        _legend(figure, handles, _MAP_INCHES, layers[0].unit)
        return _saved(figure, kind, dpi)


_LOOKS: dict[str, dict[str, Any]] = {
    "points": {"linestyle": "", "marker": "o", "markersize": 6},
    "dots": {"linestyle": "", "marker": "o", "markersize": 3, "alpha": 0.4, "markeredgewidth": 0},
    "rings": {"linestyle": "", "marker": "o", "markersize": 4.5, "markerfacecolor": "white"},
    "line": {"linewidth": 1.5},
    "dashes": {"linewidth": 1, "linestyle": "--"},
}


@contextmanager
def _figure(width: float, height: float) -> Iterator[Figure]:
    with _LOCK, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure((width, height), layout="constrained")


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


def _legend(figure: Figure, handles: list[tuple[Any, str]], inches: float, title: str = "") -> None:
    """Below the figure, in as many columns as fit, to be read along the rows."""
    widths = [len(label) * 0.062 + 0.45 for _, label in handles]
    columns = next(
        (n for n in range(len(handles), 1, -1) if sum(max(widths[i::n]) for i in range(n)) < inches - 0.2), 1
    )
    artists, labels = zip(
        *(entry for column in range(columns) for entry in handles[column::columns]), strict=True
    )
    spacing: dict[str, Any] = {"columnspacing": 1.1, "handlelength": 1.5, "handletextpad": 0.45}
    figure.legend(
        artists, labels, loc="outside lower center", ncols=columns, title=title, fontsize=8.5, **spacing
    )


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
            dots = looks | {"edgecolor": style.MUTED, "linewidth": 0 if crowded else 0.3}
            axes.scatter(*coordinates[rows].T, s=3 if crowded else 22, facecolor=colour, **dots)

    for code, (_, colour) in enumerate(layer.legend):
        fill(layer.codes == code, colour, edgecolor=colour if crowded else "#52606d55", linewidth=0.15)
    fill(layer.hatched, "none", edgecolor=style.MUTED, linewidth=0, hatch=_HATCH)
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
