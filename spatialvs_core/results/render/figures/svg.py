"""Writes a `Scene` as SVG, with no script and nothing to fetch."""

import base64
import io
import re

import numpy as np
from markupsafe import Markup, escape

from ... import style
from .scene import Bitmap, Dots, Item, Scene, Text, Trace, Window

_FONT = "Arial, Helvetica, 'Liberation Sans', sans-serif"
_STEPS_A_PIXEL = 10
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
# A dark and a light stripe, so that one of them shows on any colour.
_HATCH = (
    '<pattern id="hatch" width="45" height="45" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    '<path d="M5 0v45" stroke="#323f4b" opacity=".6" stroke-width="7"/>'
    '<path d="M13 0v45" stroke="#fff" opacity=".6" stroke-width="7"/></pattern>'
)


class Document:
    """The figures of one file or page. What they share is written once, in `definitions`."""

    def __init__(self) -> None:
        self._names: dict[int, tuple[str, list[Item]]] = {}
        self._shared: dict[str, str] = {}

    def figure(self, scene: Scene, alone: bool = False) -> Markup:
        """One `<svg>`. A figure that stands `alone` carries the definitions itself, on white."""
        body = self._items(scene.items)
        if alone:
            body = f'<rect width="100%" height="100%" fill="#fff"/>{self._defs()}{body}'
        width, height = round(scene.width), round(scene.height)
        return Markup(
            f'<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="{_literal(scene.description)}" '
            f'width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="{_FONT}" '
            f'stroke-linejoin="round" style="max-width:100%;height:auto">{body}</svg>'
        )

    def definitions(self) -> Markup:
        """The SVG that the figures share. Put it into their page once, after all of them have been made."""
        hidden = 'width="0" height="0" aria-hidden="true" style="position:absolute"'
        return Markup(f"<svg {hidden}>{self._defs()}</svg>")

    def _defs(self) -> str:
        return f"<defs>{''.join(self._shared.values())}</defs>" if self._shared else ""

    def _items(self, items: list[Item]) -> str:
        return "".join(map(self._item, items))

    def _item(self, item: Item) -> str:
        match item:
            case Trace():
                if item.hatched:
                    self._shared["hatch"] = _HATCH
                return _trace(item)
            case Dots():
                return _dots(item)
            case Text():
                return _text(item)
            case Bitmap():
                return _bitmap(item)
            case Window():
                place = (
                    f'x="{item.x:.1f}" y="{item.y:.1f}" width="{item.width:.1f}" height="{item.height:.1f}"'
                )
                return (
                    f"<svg {place}>{self._use(item.items) if item.shared else self._items(item.items)}</svg>"
                )

    def _use(self, items: list[Item]) -> str:
        # The list is kept with its name, so that no other can take its id.
        name, _ = self._names.setdefault(id(items), (f"shared-{len(self._names)}", items))
        if name not in self._shared:
            self._shared[name] = f'<g id="{name}">{self._items(items)}</g>'
        return f'<use href="#{name}"/>'


def svg(scene: Scene) -> Markup:
    """A scene as SVG that stands on its own."""
    return Document().figure(scene, alone=True)


def _literal(text: str) -> str:
    return str(escape(_NOT_IN_XML.sub(" ", text)))


def _steps(points: np.ndarray, starts: np.ndarray, after: str = "") -> str:
    """Path data in whole tenths of a pixel, each point a step from the last, which is about half as long."""
    steps = np.diff(np.rint(points * _STEPS_A_PIXEL).astype(np.int64), axis=0, prepend=[[0, 0]])
    kept = starts | steps.any(axis=1)
    pattern = "".join(np.where(starts[kept], f"m%d %d{after}", " %d %d").tolist())
    return (pattern % tuple(steps[kept].ravel().tolist())).replace(" -", "-")


def _path(data: str, opacity: float, **looks: object) -> str:
    attributes = "".join(f' {name.replace("_", "-")}="{value}"' for name, value in looks.items() if value)
    faded = f' opacity="{opacity:g}"' if opacity < 1 else ""
    return f'<path transform="scale({1 / _STEPS_A_PIXEL})"{attributes}{faded} d="{data}"/>' if data else ""


def _trace(trace: Trace) -> str:
    return _path(
        _steps(trace.points, np.diff(trace.ring, prepend=-1) != 0),
        trace.opacity,
        fill="url(#hatch)" if trace.hatched else trace.fill or "none",
        stroke=trace.stroke,
        stroke_width=trace.stroke and round(trace.width * _STEPS_A_PIXEL),
        stroke_dasharray=trace.dashed and "45 35",
    )


def _dots(dots: Dots) -> str:
    """Dots as lines of no length with round ends. Faint ones are drawn in turns, so that a crowd is darker."""
    turns = 1 if dots.opacity == 1 else min(len(dots.points), 12)
    width = round(2 * dots.radius * _STEPS_A_PIXEL)
    return "".join(
        _path(
            _steps(points, np.ones(len(points), dtype=bool), "h0"),
            dots.opacity,
            stroke=dots.colour,
            stroke_width=width,
            stroke_linecap="round",
        )
        for points in (dots.points[turn::turns] for turn in range(turns))
    )


def _text(text: Text) -> str:
    looks = f'font-size="{text.size:g}" fill="{text.colour}"'
    if text.anchor != "start":
        looks += f' text-anchor="{text.anchor}"'
    if text.bold:
        looks += ' font-weight="bold"'
    if not text.upright:
        looks += f' transform="rotate(-90 {text.x:.1f} {text.y:.1f})"'
    start = f'<text x="{text.x:.1f}" y="{text.y + style.TEXT_DROP * text.size:.1f}" {looks}'
    halo = ' stroke="#fff" stroke-width="3" paint-order="stroke"' if text.halo else ""
    return f"{start}{halo}>{_literal(text.text)}</text>"


def _bitmap(bitmap: Bitmap) -> str:
    from PIL import Image

    image, buffer = Image.fromarray(bitmap.pixels), io.BytesIO()
    image.putpalette(bytes.fromhex("".join(colour[1:] for colour in bitmap.palette)))
    image.save(buffer, "png", compress_level=3)
    source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    size = f'width="{bitmap.width:.1f}" height="{bitmap.height:.1f}"'
    return f'<image {size} preserveAspectRatio="none" href="{source}"/>'
