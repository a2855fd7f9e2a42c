"""What a figure is made of, in pixels from its top left corner."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ... import style


@dataclass(frozen=True, eq=False)
class Trace:
    """Lines, or with a `fill` shapes, through `points` (m, 2). The pen lifts where `ring` (m,) changes."""

    points: np.ndarray
    ring: np.ndarray
    stroke: str = ""
    width: float = 1.0
    fill: str = ""
    opacity: float = 1.0
    dashed: bool = False
    hatched: bool = False


@dataclass(frozen=True, eq=False)
class Dots:
    points: np.ndarray
    radius: float
    colour: str
    opacity: float = 1.0


@dataclass(frozen=True)
class Text:
    """One line, centred on the height `y`. `upright` False turns it to read upwards."""

    x: float
    y: float
    text: str
    size: float = 12
    colour: str = style.INK
    anchor: Literal["start", "middle", "end"] = "start"
    bold: bool = False
    halo: bool = False
    upright: bool = True


@dataclass(frozen=True, eq=False)
class Bitmap:
    """Rows of `palette`, stretched over a rectangle at the origin. Only SVG takes it."""

    pixels: np.ndarray
    palette: list[str]
    width: float
    height: float


@dataclass(frozen=True, eq=False)
class Window:
    """Items with an origin of their own, cut off at its edges. A document holds a `shared` one only once."""

    x: float
    y: float
    width: float
    height: float
    items: "list[Item]"
    shared: bool = False


Item = Trace | Dots | Text | Bitmap | Window


@dataclass(eq=False)
class Scene:
    """`description` is for those who cannot see it. `tips` are (x, y, text), for a pointer that comes near."""

    width: float
    height: float
    description: str
    items: list[Item] = field(default_factory=list)
    tips: list[tuple[float, float, str]] = field(default_factory=list)


def line(x0: float, y0: float, x1: float, y1: float, colour: str, width: float = 1.0) -> Trace:
    return Trace(np.array([[x0, y0], [x1, y1]]), np.zeros(2), colour, width)


def rectangle(x: float, y: float, width: float, height: float, stroke: str = "", fill: str = "") -> Trace:
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * (width, height) + (x, y)
    return Trace(corners, np.zeros(5), stroke, 0.8, fill)


def flow(widths: list[float], room: float) -> list[tuple[float, int]]:
    """The left edge and the row of things that are set one after another, as words are."""
    places, x, row = [], 0.0, 0
    for width in widths:
        if x and x + width > room:
            x, row = 0.0, row + 1
        places.append((x, row))
        x += width
    return places


def paragraph(text: str, y: float, room: float, size: float, bold: bool = False) -> tuple[list[Item], float]:
    """Text broken into lines from the height `y`, and the height under it."""
    words, rows = text.split(), dict[int, list[str]]()
    widths = [style.text_width(f"{word} ", size, bold) for word in words]
    for word, (_, row) in zip(words, flow(widths, room), strict=True):
        rows.setdefault(row, []).append(word)
    step, colour = 1.35 * size, style.INK if bold else style.MUTED
    lines = (Text(4, y + (row + 0.5) * step, " ".join(rows[row]), size, colour, bold=bold) for row in rows)
    return list(lines), y + len(rows) * step
