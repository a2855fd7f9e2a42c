"""The paper's eleven measures of land cover. Each area is a landscape of its own, as in FRAGSTATS."""

import re
from collections.abc import Iterable
from itertools import islice

import geopandas as gpd
import numpy as np
import shapely

from ..errors import InputError
from ..read.described import Described
from . import scans
from .columns import Column, Derived, ratio
from .grid import Grid, OnProgress, Strip
from .legends import GROUPS, LEGENDS, Group, Legend, LegendName, recognise
from .rasters import Raster
from .recipe import Recipe
from .scans import CELLS, GROUND, KINDS, OUTSIDE, Front

COUNTED: tuple[Group, ...] = ("developed", "forest", "herbaceous")
KIND = {group: kind for kind, group in enumerate(GROUPS)}
HIDDEN = 2**16 - 1  # Stands for any cell without data in a raster whose codes had to be converted.
HECTARE = 10_000
SHOWN_CODES = 40
CORINE_GRID = re.compile(r"(?i)clc|corine|LAEA.Europe|ETRS.?(19)?89.*LAEA")


class Tally:
    """Each area's cells, edges and small fragments of forest, as `scans.scan_cover` sums them."""

    def __init__(self, grid: Grid, legend: Legend, strips: Iterable[Strip]) -> None:
        count = len(grid.outlines)
        self.cover, self.edges = np.zeros((count, KINDS, 2)), np.zeros((count, KINDS, KINDS))
        self.fragments = np.zeros((count, 3))
        self._grid, self._seen = grid, np.zeros(HIDDEN + 1, bool)
        self._no_data = _no_data_code(grid.raster)
        self._kind_of = np.full(HIDDEN + 1, scans.OTHER, np.uint8)
        self._kind_of[list(legend.groups)] = [KIND[group] for group in legend.groups.values()]
        self._kind_of[[self._no_data, HIDDEN]] = OUTSIDE
        self._fronts: dict[int, Front] = {}
        self._scan_all(strips)

    @property
    def codes(self) -> list[int]:
        """The classes that lie in any area."""
        return [code for code in np.flatnonzero(self._seen).tolist() if code not in (self._no_data, HIDDEN)]

    def _scan_all(self, strips: Iterable[Strip]) -> None:
        extents, strip = self._grid.extents, None
        for strip in strips:
            cells = _as_codes(self._grid.raster, strip)
            for area, spans in strip.spans:
                if area not in self._fronts:
                    self._fronts[area] = Front.of(spans[0, 0], *extents[area, :2])
                self._scan(area, cells, strip, spans, spans[-1, 0] + 1)
            for area in [area for area in self._fronts if extents[area, 2] <= strip.top + len(cells)]:
                self._close(area, cells, strip)
        for area in list(self._fronts):
            assert strip is not None
            self._close(area, cells, strip)

    def _close(self, area: int, cells: np.ndarray, strip: Strip) -> None:
        self._scan(area, cells, strip, np.empty((0, 3), np.int64), self._fronts[area].state[0] + 1)
        del self._fronts[area]

    def _scan(self, area: int, cells: np.ndarray, strip: Strip, spans: np.ndarray, stop: int) -> None:
        window = (cells, strip.top, strip.left, spans, stop)
        sizes = (self._grid.row_sizes, self._grid.area_scales[area])
        sums = (self.cover[area], self.edges[area], self.fragments[area])
        scans.scan_cover(*window, self._kind_of, self._seen, *sizes, self._fronts[area], *sums)


def _no_data_code(raster: Raster) -> int:
    value = raster.file.nodata
    if raster.file.dtypes[0] in ("uint8", "int8") and value is not None and value in range(-128, 256):
        return int(value) % 256
    return int(value) if value is not None and value in range(HIDDEN) else HIDDEN


def _as_codes(raster: Raster, strip: Strip) -> np.ndarray:
    """A window as unsigned codes of one byte or two."""
    cells = strip.cells
    if cells.itemsize == 1 or cells.dtype == np.uint16:
        codes = cells.view(f"u{cells.itemsize}")
    else:
        # Classes are never negative, and -9999 is often not declared as the value for no data.
        blank = ~(cells >= 0) | (cells == raster.file.nodata)
        with np.errstate(invalid="ignore"):
            codes = cells.astype(np.uint16)
        if (wrong := (codes != cells) & ~blank).any():
            raise InputError(
                f"{raster.name} holds values such as {cells[wrong][0]:g}, which are not codes of land-cover classes. "
                "If it holds measurements, take each area's mean of it instead."
            )
        codes[blank] = HIDDEN
    return codes if strip.hidden is None else np.where(strip.hidden, np.uint16(HIDDEN), codes)


def land_cover(
    raster: Raster, areas: gpd.GeoDataFrame, recipe: Recipe, on_progress: OnProgress, rows: int | None = None
) -> Derived:
    """Shares, small fragments of forest and edges. `rows` fixes the height of a window, and changes no value."""
    if raster.file.count > 1:
        raise InputError(
            f"{raster.name} has {raster.file.count} bands, so it is a picture or a stack of maps. "
            "Use a raster with one band of land-cover classes."
        )
    if not (shapely.get_dimensions(areas.geometry.to_numpy()) == 2).any():
        raise InputError(
            "Land cover is measured within boundaries, and these areas are points. Add boundaries."
        )
    grid = Grid.of(raster, areas.geometry)
    # The first window nearly always tells the legend. If the rest says otherwise, all is scanned again.
    first = Tally(grid, LEGENDS["own"], islice(grid.strips(1, on_progress, rows), 1))
    name: LegendName = next(iter(_legends(raster, recipe, first.codes)), "own")
    while True:
        legend = LEGENDS[name].regrouped(recipe.classes)
        tally = Tally(grid, legend, grid.strips(1, on_progress, rows))
        tiny = grid.holds_no_centre
        under = grid.under(np.flatnonzero(tiny))
        beneath = Tally(under, legend, under.strips(1, lambda fraction: None, rows))
        codes = sorted({*tally.codes, *beneath.codes})
        guessed, name = name, _the_legend(raster, recipe, codes)
        if name == guessed:
            break
    if not (tally.cover[:, 1:].any() or beneath.cover[:, 1:].any()):
        raise grid.nothing_there()

    derived, ids = Derived(), areas["id"]
    cells = tally.cover[:, 1:, CELLS].sum(axis=1)
    cover = np.where(tiny[:, None], beneath.cover[:, :, GROUND], tally.cover[:, :, GROUND])
    filled = cover[:, 1:].any(axis=1)
    method = _method(grid, legend, codes)
    method += derived.cover(raster.name, "land_cover", ids, np.where(tiny, filled, grid.share(cells)), cells)
    method += derived.warn(
        ids,
        tiny & filled,
        f"For {{areas}} smaller than a cell of {raster.name}, the shares are those of the cell beneath, and "
        "edges and fragments are blank.",
    )
    fragments = tally.fragments
    if (
        np.nanmin(ratio(tally.cover[:, 1:, GROUND].sum(axis=1), cells), initial=np.inf)
        >= scans.SMALL_SQUARE_METRES
    ):
        derived.notices.warn(
            "coarse-cells",
            f"The cells of {raster.name} are 2 ha or larger, so it cannot show small fragments of forest. Those "
            "two columns are blank; a finer raster would fill them.",
        )
        fragments = np.full_like(fragments, np.nan)
    if recipe.legend is None and name == "nlcd" and set(codes) <= set(LEGENDS["corine-grid"].groups):
        derived.notices.warn(
            "guessed-legend",
            f"The classes of {raster.name} were read as NLCD's. CORINE has the same codes: if it is CORINE, say so.",
        )
    derived.columns[:0] = [
        Column(name, values, Described(label, unit, method), covariate=not np.isnan(values).all())
        for name, label, unit, values in _measures(cover, tally, fragments)
    ]
    return derived


def _measures(
    cover: np.ndarray, tally: Tally, fragments: np.ndarray
) -> list[tuple[str, str, str, np.ndarray]]:
    """The name, label, unit and values of each of the eleven."""
    hectares = tally.cover[:, 1:, GROUND].sum(axis=1) / HECTARE
    edges = tally.edges + tally.edges.transpose(0, 2, 1)
    all_edge = np.triu(edges, 1).sum(
        axis=(1, 2)
    )  # With the area's boundary, which is its edge with the outside.
    shares = 100 * ratio(cover, cover[:, 1:].sum(axis=1, keepdims=True))
    found = [(f"{group}_pct", f"{GROUPS[group]} land", "%", shares[:, KIND[group]]) for group in COUNTED]
    found += [
        ("small_forest_pct", "Small forest fragments", "%", 100 * ratio(fragments[:, 1] / HECTARE, hectares)),
        (
            "small_forest_edge_m_per_ha",
            "Edge of small forest fragments",
            "m/ha",
            ratio(fragments[:, 2], hectares),
        ),
    ]
    for one, other in zip(COUNTED, (*COUNTED[1:], COUNTED[0]), strict=True):
        metres, name, label = (
            edges[:, KIND[one], KIND[other]],
            f"{one}_{other}_edge",
            f"{GROUPS[one]}-{other} edge",
        )
        found.append((f"{name}_m_per_ha", f"{label} density", "m/ha", ratio(metres, hectares)))
        found.append((f"{name}_pct", f"{label} contrast", "%", 100 * ratio(metres, all_edge)))
    return found


def _legends(raster: Raster, recipe: Recipe, codes: list[int]) -> list[LegendName]:
    european = bool(CORINE_GRID.search(f"{raster.name} {raster.crs.name}"))
    return [recipe.legend] if recipe.legend else recognise(codes, recipe.classes, european)


def _the_legend(raster: Raster, recipe: Recipe, codes: list[int]) -> LegendName:
    """The one legend that explains every class, or an error that says how to give it."""
    names = _legends(raster, recipe, codes)
    readings = {tuple(map(LEGENDS[name].regrouped(recipe.classes).groups.get, codes)) for name in names}
    if len(readings) > 1:
        raise InputError(
            f"The classes in {raster.name} ({_few(codes)}) fit {' and '.join(LEGENDS[name].title for name in names)}. "
            f"Choose the legend (--legend {' or '.join(names)})."
        )
    if readings and None not in readings.pop():
        return names[0]
    nearest = recipe.legend or max(
        (name for name in LEGENDS if name != "corine-grid"),
        key=lambda name: len({*codes} & {*LEGENDS[name].groups}),
    )
    known = LEGENDS[nearest].regrouped(recipe.classes).groups
    unknown = [code for code in codes if code not in known]
    if not recipe.legend and len(unknown) > len(codes) / 2:
        problem = f"The classes in {raster.name} ({_few(codes)}) are not recognised as NLCD, ESA WorldCover or CORINE."
    else:
        problem = f"{raster.name} has classes that are not in the legend ({LEGENDS[nearest].title}): {_few(unknown)}."
    raise InputError(
        f"{problem} Choose the legend (--legend), or say whether each class is developed, forest, herbaceous, other "
        f"or no_data (under Classes on the page, or as in --classes forest={unknown[0]})."
    )


def _few(codes: list[int]) -> str:
    return ", ".join(map(str, codes[:SHOWN_CODES])) + (" and more" if len(codes) > SHOWN_CODES else "")


def _method(grid: Grid, legend: Legend, codes: list[int]) -> str:
    groups = (
        f"{GROUPS[group].lower()}: {_few([code for code in legend.codes(group) if code in codes]) or 'none'}"
        for group in (*COUNTED, "other")
    )
    return (
        f"Land cover was measured in {grid.raster.name}, {grid.cell_words}, with the legend of {legend.title} "
        f"({'; '.join(groups)}). A cell belongs to the area that holds its centre, and each area is measured alone. "
        "A small fragment is forest under 2 ha within the area, joined by edges or corners. Edge density is the length "
        "of edge between two groups for each hectare, and edge contrast its share of all edge, the area's boundary "
        "included (FRAGSTATS's CWED and TECI)."
    )
