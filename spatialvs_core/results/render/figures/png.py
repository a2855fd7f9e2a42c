"""Writes a `Scene` as PNG with Matplotlib's rasteriser, which needs no browser and no screen.

This is the only use of Matplotlib, for its smooth edges and its fonts. It is imported (0.4 s of CPU) only when a
PNG is asked for, and then takes about 0.05 s a chart.
"""

import io
import threading
import warnings

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox, TransformedPath
from PIL import Image

from ... import style
from .scene import Dots, Item, Scene, Text, Trace, Window

_CSS_DPI = 96
_POINTS_A_PIXEL = 72 / _CSS_DPI
_HATCH_SPACING = 4.5 * np.sqrt(2)
_LOCK = threading.Lock()  # Matplotlib shares its fonts, and each visitor has a thread.
_INSTALLED = {font.name for font in fontManager.ttflist}
# The last comes with Matplotlib, and has the signs that the others lack.
_FONTS = [*(name for name in ("Arial", "Liberation Sans") if name in _INSTALLED), "DejaVu Sans"]


def png(scene: Scene, dpi: int) -> bytes:
    zoom = dpi / _CSS_DPI
    width, height = round(scene.width * zoom), round(scene.height * zoom)
    canvas = RendererAgg(width, height, dpi)
    with _LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        place = Affine2D().scale(zoom, -zoom).translate(0, height)
        _Painter(canvas, place, Bbox.from_bounds(0, 0, width, height)).paint(scene.items)
    drawn, buffer = Image.fromarray(np.asarray(canvas.buffer_rgba())), io.BytesIO()
    paper = Image.new("RGB", drawn.size, "white")
    paper.paste(drawn, mask=drawn)
    paper.save(buffer, "png", dpi=(dpi, dpi))
    return buffer.getvalue()


class _Painter:
    """Paints inside one window."""

    def __init__(self, canvas: RendererAgg, place: Affine2D, clip: Bbox) -> None:
        self.canvas, self.place, self.clip = canvas, place, clip

    def paint(self, items: list[Item]) -> None:
        for item in items:
            match item:
                case Window():
                    place = Affine2D((Affine2D().translate(item.x, item.y) + self.place).get_matrix())
                    corners = np.sort(place.transform(np.array([[0, 0], [item.width, item.height]])), axis=0)
                    _Painter(self.canvas, place, Bbox(corners)).paint(item.items)
                case Trace() if len(item.points):
                    self._trace(item)
                case Dots() if len(item.points):
                    self._dots(item)
                case Text() if item.text.strip():
                    self._text(item)

    def _draw(self, path: Path, look: Trace, inside: Path | None = None) -> None:
        pen = self.canvas.new_gc()
        pen.set_clip_rectangle(self.clip)
        pen.set_linewidth(look.width * _POINTS_A_PIXEL if look.stroke else 0)
        pen.set_foreground(to_rgba(look.stroke or "none", look.opacity))
        pen.set_joinstyle("round")
        pen.set_snap(False)
        if look.dashed:
            pen.set_dashes(0, [3.4, 2.6])
        if inside is not None:
            pen.set_clip_path(TransformedPath(inside, self.place))
        self.canvas.draw_path(pen, path, self.place, to_rgba(look.fill, look.opacity) if look.fill else None)

    def _trace(self, trace: Trace) -> None:
        path = _path(trace.points, trace.ring)
        self._draw(path, trace)
        if trace.hatched:
            (left, top), (right, bottom) = trace.points.min(axis=0), trace.points.max(axis=0)
            for colour, shift in (("#323f4b", 0.0), ("#ffffff", 1.1)):
                starts = np.arange(left, right + bottom - top, _HATCH_SPACING) + shift
                ends = np.c_[starts, 0 * starts + top, starts - (bottom - top), 0 * starts + bottom]
                stripes = Trace(ends.reshape(-1, 2), np.arange(ends.size // 2) // 2, colour, 0.7, opacity=0.6)
                self._draw(_path(stripes.points, stripes.ring), stripes, inside=path)

    def _dots(self, dots: Dots) -> None:
        pen = self.canvas.new_gc()
        pen.set_clip_rectangle(self.clip)
        pen.set_linewidth(0)
        pen.set_snap(False)
        size = Affine2D().scale(dots.radius * self.canvas.dpi / _CSS_DPI)
        colour = to_rgba(dots.colour, dots.opacity)
        self.canvas.draw_markers(pen, Path.unit_circle(), size, Path(dots.points), self.place, colour)

    def _text(self, text: Text) -> None:
        font = FontProperties(family=_FONTS, weight="bold" if text.bold else "normal")
        points, codes = text_to_path.get_text_path(font, " ".join(text.text.split()), ismath=False)
        points = np.array(points) * text.size / text_to_path.FONT_SCALE
        # A wider font than the one that the layout allowed for is squeezed into the room that it was given.
        natural = points[np.array(codes) != Path.CLOSEPOLY, 0].max(initial=1e-9)
        width = min(natural, style.text_width(text.text, text.size, text.bold))
        start = {"start": 0.0, "middle": 0.5, "end": 1.0}[text.anchor] * width
        place = Affine2D().scale(width / natural, -1).translate(-start, style.TEXT_DROP * text.size)
        place.rotate_deg(0 if text.upright else -90).translate(text.x, text.y)
        path = Path(place.transform(points), codes)
        if text.halo:
            self._draw(path, Trace(points, points, "#ffffff", 3))
        self._draw(path, Trace(points, points, fill=text.colour))


def _path(points: np.ndarray, ring: np.ndarray) -> Path:
    return Path(points, np.where(np.diff(ring, prepend=-1) != 0, Path.MOVETO, Path.LINETO))
