"""One view of the shapes at one size, which any number of layers can then colour."""

from functools import cached_property

import numpy as np
import shapely

from ... import style
from ...cartography import labels
from ...cartography.plane import Box
from ...content.choropleth import MapLayer, Outline
from ...shapes import Lines, Shapes
from .scene import Bitmap, Dots, Item, Text, Trace, Window, line, rectangle

_FINE, _COARSE = 0.1, 0.3  # Pixels by which a line may stray: in a file, and in the report.
_OVERSAMPLING = 2  # About 250 dots an inch on paper.
_BORDERED = 7  # Pixels. Borders would grey out a town of smaller areas.
_CORNERS = 12  # Of a point's circle.
_STRIPE = 12  # The period of the hatching, in dots.
_BADGE = 9


class MapPanel:
    """The part `box` of a map, centred in `width` by `height` pixels.

    A `compact` panel fills its areas with a bitmap, under lines that all its layers share. That makes a report of
    dozens of maps small and quick, however many areas they have. A `marked` one shows where the insets are.
    A `small` one has thinner lines, and fewer.
    """

    def __init__(
        self,
        shapes: Shapes,
        box: Box,
        width: float,
        height: float,
        compact: bool,
        marked: bool = False,
        small: bool = False,
    ) -> None:
        self.shapes, self.width, self.height = shapes, width, height
        self.compact = compact
        self._marked_insets = shapes.insets if marked else []
        self.scale = min(width / ((box[2] - box[0]) or 1), height / ((box[3] - box[1]) or 1))
        self._tolerance = _COARSE if compact else _FINE
        self._middle = np.array([box[0] + box[2], box[1] + box[3]]) / 2
        self._weight = 0.55 if small else 1.0

    def draw(self, layer: MapLayer, named: bool) -> list[Item]:
        """The items that show one layer in this panel, with the names of places if it is `named`."""
        fills = [self._bitmap(layer)] if self.compact else self._fills(layer)
        items: list[Item] = [*fills, Window(0, 0, self.width, self.height, self._lines, shared=self.compact)]
        if layer.links is not None:
            items.append(Trace(*self._visible(self.shapes.links(layer.links)), style.LINK, 0.6))
        places: list[list[float]] = []
        badges: list[Item] = []
        # Dashed ones go first, so that a solid line shows where the two meet.
        for outline in sorted(layer.outlines, key=lambda outline: not outline.dashed):
            lines, top = outline.around(self.shapes)
            points, ring = self._line(lines)
            bold = self._weight * (2.0 if outline.label else 1.4)
            items.append(Trace(points, ring, "#ffffff", bold + 1.4))
            items.append(Trace(points, ring, style.OUTLINE, bold, dashed=outline.dashed))
            if not outline.label:
                continue
            for x, y in self._pixels(top).tolist():
                if 0 <= x <= self.width and 0 <= y <= self.height:
                    x, y = min(max(x, _BADGE), self.width - _BADGE), max(y - _BADGE + 2, _BADGE)
                    while any(np.hypot(x - a, y - b) < 2 * _BADGE for a, b in places):
                        x += _BADGE
                    places.append([x, y])
                    badges += _badge(x, y, outline)
        return items + (self._names(places) if named else []) + badges

    def scale_bar(self, x: float, y: float) -> list[Item]:
        if not self.shapes.in_km:
            return []
        km = style.round_below(min(self.width / 4, 130) / self.scale)
        end = x + km * self.scale
        bar = [line(x - 1, y, end + 1, y, "#ffffff", 4.5), line(x, y, end, y, style.INK, 2)]
        return [*bar, Text(end + 5, y, f"{style.short_number(km)} km", 10.5, halo=True)]

    def _pixels(self, coordinates: np.ndarray) -> np.ndarray:
        return (coordinates - self._middle) * (self.scale, -self.scale) + (self.width / 2, self.height / 2)

    def _line(self, lines: Lines) -> Lines:
        return _simplified(self._visible(lines), self._tolerance)

    def _visible(self, lines: Lines) -> Lines:
        """Lines in pixels, without those that are out of sight and vertices too close to tell apart."""
        coordinates, ring = lines
        if not len(ring):
            return lines
        reach = (np.array([self.width, self.height]) / 2 + _BADGE) / self.scale
        first = np.flatnonzero(np.r_[True, ring[1:] != ring[:-1]])
        seen = np.ones(len(first), dtype=bool)
        for values, middle, half in zip(coordinates.T, self._middle, reach, strict=True):
            seen &= np.maximum.reduceat(values, first) >= middle - half
            seen &= np.minimum.reduceat(values, first) <= middle + half
        if not seen.all():
            rows = np.flatnonzero(np.repeat(seen, np.diff(np.r_[first, len(ring)])))
            coordinates, ring = coordinates.take(rows, axis=0), ring[rows]
        x, y = (np.floor(values * (self.scale / 2 / self._tolerance)) for values in coordinates.T)
        ends = ring[1:] != ring[:-1]
        kept = np.ones(len(ring), dtype=bool)
        kept[1:-1] = (ends | (x[1:] != x[:-1]) | (y[1:] != y[:-1]))[:-1] | ends[1:]
        return self._pixels(coordinates.compress(kept, axis=0)), ring[kept]

    @cached_property
    def _areas(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The points and rings that are in sight, and the area of each point. A point is a small circle."""
        coordinates, ring, owner = self.shapes.rings
        if self.shapes.is_point.any():
            point = self.shapes.is_point[owner[ring]]
            inside = np.abs(self._pixels(coordinates[point]) - (self.width / 2, self.height / 2))
            crowd = max((inside <= (self.width / 2, self.height / 2)).all(axis=1).sum(), 1)
            radius = np.clip(0.2 * np.sqrt(self.width * self.height / crowd), 1.2, 4.5) / self.scale
            angles = np.linspace(0, 2 * np.pi, _CORNERS + 1)
            circles = coordinates[point, None] + radius * np.c_[np.cos(angles), np.sin(angles)]
            coordinates = np.r_[coordinates[~point], circles.reshape(-1, 2)]
            ring = np.r_[ring[~point], np.repeat(ring[point], _CORNERS + 1)]
        points, ring = self._visible((coordinates, ring))
        return points, ring, owner[ring]

    def _fills(self, layer: MapLayer) -> list[Item]:
        points, ring, area = self._areas
        point, items = self.shapes.is_point[area], list[Item]()
        for code, (_, colour) in enumerate(layer.legend):
            rows = layer.codes[area] == code
            items.append(Trace(points[rows & ~point], ring[rows & ~point], colour, 0.3, colour))
            items.append(Trace(points[rows & point], ring[rows & point], style.MUTED, 0.3, colour))
        rows = layer.hatched[area]
        if rows.any():
            items.append(Trace(points[rows], ring[rows], hatched=True))
        return items

    @cached_property
    def _owners(self) -> np.ndarray:
        """For each dot of the bitmap: 0 for paper, 1 for the rim of a point, or else 2 more than its area."""
        from PIL import Image, ImageDraw

        points, ring, area = self._areas
        image = Image.new("I", (round(self.width * _OVERSAMPLING), round(self.height * _OVERSAMPLING)))
        if not len(ring):
            return np.asarray(image, dtype=np.intp)
        first = np.flatnonzero(np.diff(ring, prepend=-1))
        cross = points[:-1, 0] * points[1:, 1] - points[1:, 0] * points[:-1, 1]
        outer = -np.add.reduceat(np.r_[cross * (np.diff(ring) == 0), 0], first)  # Negative for a hole.
        # From large to small, so that a hole is cut before what lies in it is painted, and no speck is lost.
        hole, point = outer < -4, self.shapes.is_point[area[first]]
        order = np.argsort(-np.where(hole, -1.05 * outer, outer * ~point), kind="stable")
        pen, flat, ends = (
            ImageDraw.Draw(image),
            (points * _OVERSAMPLING).ravel().tolist(),
            np.r_[first, len(ring)] * 2,
        )
        values = np.where(hole, 0, area[first] + 2)
        for start, end, value, rim in zip(
            ends[order].tolist(),
            ends[order + 1].tolist(),
            values[order].tolist(),
            point[order].tolist(),
            strict=True,
        ):
            if end - start >= 4:
                pen.polygon(flat[start:end], fill=value, outline=1 if rim and self._weight == 1 else None)
        return np.asarray(image, dtype=np.intp)  # The type that indexes without a copy.

    def _bitmap(self, layer: MapLayer) -> Bitmap:
        colours, index = np.unique([colour for _, colour in layer.legend] or ["#ffffff"], return_inverse=True)
        palette = ["#ffffff", style.GREY, *colours.tolist()]
        pixels = np.r_[0, 1, index[layer.codes] + 2].astype(np.uint8).take(self._owners)
        if layer.hatched.any():
            count, hatched = len(palette), np.r_[False, False, layer.hatched].take(self._owners)
            stripes = np.array([1, 1, 2, 2] + [0] * (_STRIPE - 4), dtype=np.uint8) * np.uint8(count)
            diagonals = np.resize(stripes, sum(pixels.shape) - 1)
            pixels += hatched * np.lib.stride_tricks.sliding_window_view(diagonals, pixels.shape[1])
            palette += [
                style.blend((one, ink), 3)[1] for ink in ("#323f4b", "#ffffff") for one in palette[:count]
            ]
        return Bitmap(pixels, palette, self.width, self.height)

    @cached_property
    def _lines(self) -> list[Item]:
        """The borders and frames, which are the same whatever the layer."""
        shapes, (points, ring, area) = self.shapes, self._areas
        items: list[Item] = []
        if len(ring) and (self._weight == 1 or not len(shapes.borders[1])):
            first = np.flatnonzero(np.diff(ring, prepend=-1))
            spans = np.maximum.reduceat(points, first) - np.minimum.reduceat(points, first)
            large = (spans.max(axis=1) > _BORDERED) & ~shapes.is_point[area[first]]
            rows = np.repeat(large, np.diff(np.r_[first, len(ring)]))
            edges = _simplified((points[rows], ring[rows]), self._tolerance)
            items.append(
                Trace(
                    *edges, style.MUTED, 0.5 * self._weight, opacity=0.4 if len(shapes.borders[1]) else 0.75
                )
            )
        borders = self._line(shapes.borders)  # Pale under dark, so that they show on any colour.
        items.append(Trace(*borders, "#ffffff", 1.9 * self._weight, opacity=0.6))
        items.append(Trace(*borders, style.BORDER, 0.7 * self._weight))
        items.append(Trace(*self._line(shapes.outlines), style.INK, 1.4 * self._weight))
        for frame in shapes.far:
            items.append(rectangle(*self._rectangle(frame.box), style.GREY))
        for frame in self._marked_insets:
            box = rectangle(*self._rectangle(frame.box))
            items += [Trace(box.points, box.ring, "#ffffff", 2.6), Trace(box.points, box.ring, style.INK, 1)]
        return items

    def _rectangle(self, box: Box) -> Box:
        """A box of the plane as left, top, width and height in pixels."""
        (left, bottom), (right, top) = self._pixels(np.reshape(box, (2, 2))).tolist()
        return left, top, right - left, bottom - top

    def _names(self, badges: list[list[float]]) -> list[Item]:
        """The titles and place names that the `badges`, at these positions, leave room for."""
        titles, places = self._titles
        return [*titles, *(name for name, half in self._labels if _clear(name, half, [*badges, *places]))]

    @cached_property
    def _titles(self) -> tuple[list[Text], list[list[float]]]:
        """The titles of the far parts and the letters of the insets, and the positions of those letters."""
        titles, places = [], []
        for frame in self.shapes.far:
            left, top, width, _ = self._rectangle(frame.box)
            if 0 <= left < self.width and 0 <= top < self.height:
                size = min(10.5, 10.5 * (width - 6) / style.text_width(frame.name, 10.5))
                titles.append(Text(left + 3, top + 8, frame.name, max(round(size, 1), 8), halo=True))
        for frame in self._marked_insets:
            left, top, width, _ = self._rectangle(frame.box)
            places.append([left + width + 7, top + 4])
            titles.append(
                Text(left + width + 7, top + 4, frame.name[0], anchor="middle", bold=True, halo=True)
            )
        return titles, places

    @cached_property
    def _labels(self) -> list[tuple[Text, float]]:
        """The names that fit at this scale, each with half its width."""
        found = []
        shown = [label for label in self.shapes.labels if label.least_scale <= self.scale]
        places = self._pixels(np.reshape([(label.x, label.y) for label in shown], (-1, 2))).tolist()
        for label, (home, y) in zip(shown, places, strict=True):
            if 0 < home < self.width and labels.SIZE < y < self.height - 2 * labels.SIZE:
                half = style.text_width(label.text, labels.SIZE) / 2
                x = min(max(home, half + 3), self.width - half - 3)
                if abs(x - home) < labels.CLEAR[0]:
                    found.append((Text(x, y, label.text, labels.SIZE, anchor="middle", halo=True), half))
        return found


def _clear(name: Text, half: float, places: list[list[float]]) -> bool:
    return all(abs(name.x - x) > half + _BADGE or abs(name.y - y) > 1.6 * _BADGE for x, y in places)


def _simplified(lines: Lines, tolerance: float) -> Lines:
    """Lines without the vertices that lie within `tolerance` of a straight line."""
    points, ring = lines
    if not len(ring):
        return lines
    whole = shapely.linestrings(points, indices=np.cumsum(np.diff(ring, prepend=ring[0]) != 0))
    return shapely.get_coordinates(
        shapely.simplify(whole, tolerance, preserve_topology=False), return_index=True
    )


def _badge(x: float, y: float, outline: Outline) -> list[Item]:
    """An outline's number on a disc, which is hollow if the outline is dashed."""
    centre = np.array([[x, y]])
    items: list[Item] = [Dots(centre, _BADGE, style.OUTLINE)]
    if outline.dashed:
        items.append(Dots(centre, _BADGE - 1.2, "#ffffff"))
    colour = style.OUTLINE if outline.dashed else "#ffffff"
    return [*items, Text(x, y, outline.label, 11, colour, "middle", bold=True)]
