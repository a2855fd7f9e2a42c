"""Lays maps out: one or several panels, their insets, and the legend."""

import math
from collections.abc import Sequence

import numpy as np

from ... import style
from ...cartography.insets import ASPECT
from ...cartography.plane import Box, extent
from ...content.choropleth import MOST_ENTRIES, MapLayer
from ...shapes import Shapes
from .map_panel import MapPanel
from .scene import Item, Scene, Text, Trace, Window, flow, line, paragraph, rectangle

WIDTH = 880
_GAP = 10
_TALLEST, _TALLEST_OF_SEVERAL = 620, 380
_SIDE_BY_SIDE = 3  # More layers than this are small maps, without insets.
_MOST_PANELS = 60
_WIDE = 1.15  # A map of this width over height has its insets under it, and a taller one beside it.
_CAPTION, _ROW, _FONT_SIZE = 18, 19, 12


def evenly_spaced(layers: Sequence[MapLayer], count: int) -> list[MapLayer]:
    """That many of the layers, from the first to the last."""
    return [layers[round(number * ((len(layers) - 1) / (count - 1)))] for number in range(count)]


class MapMaker:
    """Makes the scenes of one set of shapes, and works each view of them out only once."""

    def __init__(self, shapes: Shapes, compact: bool = False) -> None:
        self.shapes, self.compact = shapes, compact
        self._views: dict[tuple, MapPanel] = {}

    def scene(self, layers: Sequence[MapLayer], title: str, box: Box | None = None) -> Scene:
        """Lay out layers that share a legend, side by side: the whole map, or `box`."""
        if len(layers) > _MOST_PANELS:
            title += f": {_MOST_PANELS} of the {len(layers)}, evenly spaced"
            layers = evenly_spaced(layers, _MOST_PANELS)
        insets = box is None and len(layers) <= _SIDE_BY_SIDE
        box = _padded(box or self.shapes.box)
        aspect = (box[2] - box[0]) / (box[3] - box[1])
        columns = len(layers)
        if columns > _SIDE_BY_SIDE:
            columns = min(max(math.ceil(math.sqrt(len(layers) / aspect)), 2), 6)
        width = (WIDTH - _GAP * (columns - 1)) / columns
        items, top = paragraph(title, 4, WIDTH - 8, 15, bold=True)
        for start in range(0, len(layers), columns):
            top += 4 + _CAPTION if len(layers) > 1 else 4
            for column, layer in enumerate(layers[start : start + columns]):
                left = column * (width + _GAP)
                if len(layers) > 1:
                    items.append(Text(left + width / 2, top - 9, layer.title, 12.5, anchor="middle"))
                panel, height = self._panel(layer, box, width, insets, first=start + column == 0)
                items.append(Window(left, top, width, height, panel))
            top += height
        legend, bottom = _legend(layers, top + 8, regions=len(self.shapes.outlines[1]) > 0)
        return Scene(WIDTH, bottom + 4, f"Map: {title}. {layers[0].description}", items + legend)

    def plain_scene(self, layer: MapLayer, width: float, tallest: float) -> Scene:
        """The whole map with no title, inset or legend."""
        box = _padded(self.shapes.box)
        height = min(max(width * (box[3] - box[1]) / (box[2] - box[0]), 90), tallest)
        view = self._view(box, width, height, small=False)
        items = [Window(0, 0, width, height, view.draw(layer, named=True)), *view.scale_bar(6, 14)]
        return Scene(width, height, f"Map: {layer.description}", items)

    def _view(self, box: Box, width: float, height: float, small: bool, marked: bool = False) -> MapPanel:
        key = (box, width, height, small, marked)
        if key not in self._views:
            self._views[key] = MapPanel(self.shapes, box, width, height, self.compact, marked, small)
        return self._views[key]

    def _panel(
        self, layer: MapLayer, box: Box, width: float, insets: bool, first: bool
    ) -> tuple[list[Item], float]:
        """One layer's map with its insets, and the height that they take."""
        frames = self.shapes.insets if insets else []
        alone = width == WIDTH
        aspect = (box[2] - box[0]) / (box[3] - box[1])
        beside = alone and aspect < _WIDE
        if alone:
            across = (width - 2 * _GAP) / max(len(frames), 3)
        else:
            across = min((width - 8) / max(len(frames), 2), (width - 4 * len(frames)) / max(len(frames), 1))
        room = width - (across + _GAP) if beside and frames else width
        height = min(max(room / aspect, 90), _TALLEST if alone else _TALLEST_OF_SEVERAL)
        main = self._view(box, room, height, not alone, marked=bool(frames))
        items: list[Item] = [Window(0, 0, room, height, main.draw(layer, named=alone))]
        if first or alone:
            items += main.scale_bar(6, height + 6)
        bottom = height + 16
        gap, caption = (_GAP, _CAPTION) if alone else (4, 0)
        left, top = (
            (room + gap - 1, 0.0) if beside else ((width - len(frames) * (across + gap) + gap) / 2, bottom)
        )
        for frame in frames:
            view = self._view(frame.box, across, across / ASPECT, not alone)
            if alone:
                items.append(Text(left, top + caption / 2, frame.name, _FONT_SIZE, bold=True))
            drawn = view.draw(layer, named=alone)
            if alone:
                drawn += view.scale_bar(8, view.height - 10)
            drawn.append(rectangle(0.5, 0.5, view.width - 1, view.height - 1, style.MUTED))
            items.append(Window(left, top + caption, view.width, view.height, drawn))
            bottom = max(bottom, top + caption + view.height)
            left, top = (left, top + caption + view.height + 4) if beside else (left + across + gap, top)
        return items, bottom


def _padded(box: Box) -> Box:
    margin = extent(box) * 0.02
    return box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin


def _legend(layers: Sequence[MapLayer], top: float, regions: bool) -> tuple[list[Item], float]:
    """The legend under a map, headed by its unit, and the height at which it ends."""
    first = layers[0]
    entries: list[tuple[str, list[Item]]] = [
        (label, [rectangle(1, 3, 18, 13, style.GREY, colour)])
        for label, colour in first.legend[:MOST_ENTRIES]
    ]
    if len(first.legend) > MOST_ENTRIES:
        entries.append((f"and {len(first.legend) - MOST_ENTRIES:,} more", []))
    swatch = rectangle(1, 3, 18, 13, style.GREY, "#ffffff")
    for label in {layer.hatch_label for layer in layers} - {""}:
        entries.append((label, [swatch, Trace(swatch.points, swatch.ring, hatched=True)]))
    for label, dashed in first.outline_legend:
        entries.append((label, [Trace(swatch.points, swatch.ring, style.OUTLINE, 2, dashed=dashed)]))
    if first.links is not None:
        entries.append(("Link between neighbours", [line(1, 14, 19, 5, style.LINK)]))
    if regions:
        entries.append(("Edge of a region", [line(1, 9.5, 19, 9.5, style.INK, 1.4)]))
    items, top = paragraph(first.unit, top, WIDTH - 8, _FONT_SIZE, bold=True)
    widths = np.array([style.text_width(label, _FONT_SIZE) + 38 for label, _ in entries])
    row = 0
    for (label, sample), (x, row) in zip(entries, flow(widths.tolist(), WIDTH), strict=True):
        y = top + row * _ROW
        items += [Window(x + 3, y, 21, _ROW, sample), Text(x + 27, y + _ROW / 2, label, _FONT_SIZE)]
    return items, top + (row + 1) * _ROW
