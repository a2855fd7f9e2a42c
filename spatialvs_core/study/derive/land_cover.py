"""The paper's eleven measures of land cover. Each area is a landscape of its own, as in FRAGSTATS."""

import re
from collections.abc import Iterable
from itertools import islice

import geopandas as gpd
import numpy as np
import shapely

from ..errors import InputError
from ..read.descriptions import Described
from . import scans
from .columns import Derived, DerivedColumn, ratio
from .legends import GROUPS, LEGENDS, Group, Legend, LegendName, recognise
from .raster_overlay import AreasOnRaster, OnProgress, RasterWindow
from .rasters import Raster
from .recipe import Recipe
from .scans import CELLS, KINDS, OUTSIDE, SURFACE, ScanFront

MEASURED_GROUPS: tuple[Group, ...] = ("developed", "forest", "herbaceous")
KIND = {group: kind for kind, group in enumerate(GROUPS)}
NO_DATA = 2**16 - 1  # Stands for any cell without data in a raster whose codes had to be converted.
HECTARE = 10_000
SHOWN_CODES = 40
CORINE_GRID = re.compile(r"(?i)clc|corine|LAEA.Europe|ETRS.?(19)?89.*LAEA")


class CoverTotals:
    """Each area's cells, edges and small fragments of forest, as `scans.scan_cover` sums them."""

    def __init__(self, overlay: AreasOnRaster, legend: Legend, windows: Iterable[RasterWindow]) -> None:
        count = len(overlay.outlines)
        self.cover, self.edges = np.zeros((count, KINDS, 2)), np.zeros((count, KINDS, KINDS))
        self.fragments = np.zeros((count, 3))
        self._overlay, self._seen = overlay, np.zeros(NO_DATA + 1, bool)
        self._no_data = _no_data_code(overlay.raster)
        self._kind_of = np.full(NO_DATA + 1, scans.OTHER, np.uint8)
        self._kind_of[list(legend.groups)] = [KIND[group] for group in legend.groups.values()]
        self._kind_of[[self._no_data, NO_DATA]] = OUTSIDE
        self._fronts: dict[int, ScanFront] = {}
        self._scan_all(windows)

    @property
    def codes(self) -> list[int]:
        """The classes that lie in any area."""
        return [code for code in np.flatnonzero(self._seen).tolist() if code not in (self._no_data, NO_DATA)]

    def _scan_all(self, windows: Iterable[RasterWindow]) -> None:
        extents, window = self._overlay.extents, None
        for window in windows:
            cells = _as_codes(self._overlay.raster, window)
            for area, spans in window.spans:
                if area not in self._fronts:
                    self._fronts[area] = ScanFront.of(spans[0, 0], *extents[area, :2])
                self._scan(area, cells, window, spans, spans[-1, 0] + 1)
            for area in [area for area in self._fronts if extents[area, 2] <= window.top + len(cells)]:
                self._close(area, cells, window)
        for area in list(self._fronts):
            assert window is not None
            self._close(area, cells, window)

    def _close(self, area: int, cells: np.ndarray, window: RasterWindow) -> None:
        self._scan(area, cells, window, np.empty((0, 3), np.int64), self._fronts[area].state[0] + 1)
        del self._fronts[area]

    def _scan(self, area: int, cells: np.ndarray, window: RasterWindow, spans: np.ndarray, stop: int) -> None:
        cells_and_spans = (cells, window.top, window.left, spans, stop)
        sizes = (self._overlay.row_sizes, self._overlay.area_scales[area])
        sums = (self.cover[area], self.edges[area], self.fragments[area])
        scans.scan_cover(*cells_and_spans, self._kind_of, self._seen, *sizes, self._fronts[area], *sums)


def _no_data_code(raster: Raster) -> int:
    value = raster.file.nodata
    if raster.file.dtypes[0] in ("uint8", "int8") and value is not None and value in range(-128, 256):
        return int(value) % 256
    return int(value) if value is not None and value in range(NO_DATA) else NO_DATA


def _as_codes(raster: Raster, window: RasterWindow) -> np.ndarray:
    """A window as unsigned codes of one byte or two."""
    cells = window.cells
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
        codes[blank] = NO_DATA
    return codes if window.no_data_mask is None else np.where(window.no_data_mask, np.uint16(NO_DATA), codes)


def land_cover(
    raster: Raster, areas: gpd.GeoDataFrame, recipe: Recipe, on_progress: OnProgress, rows: int | None = None
) -> Derived:
    """Measure each area's shares of land cover, its small fragments of forest and its edges.

    `rows` fixes the height of a window, and changes no value.
    """
    if raster.file.count > 1:
        raise InputError(
            f"{raster.name} has {raster.file.count} bands, so it is a picture or a stack of maps. "
            "Use a raster with one band of land-cover classes."
        )
    if not (shapely.get_dimensions(areas.geometry.to_numpy()) == 2).any():
        raise InputError(
            "Land cover is measured within boundaries, and these areas are points. Add boundaries."
        )
    overlay = AreasOnRaster.of(raster, areas.geometry)
    # The first window nearly always tells the legend. If the rest says otherwise, all is scanned again.
    first = CoverTotals(overlay, LEGENDS["own"], islice(overlay.windows(1, on_progress, rows), 1))
    name: LegendName = next(iter(_possible_legends(raster, recipe, first.codes)), "own")
    while True:
        legend = LEGENDS[name].regrouped(recipe.classes)
        totals = CoverTotals(overlay, legend, overlay.windows(1, on_progress, rows))
        tiny = overlay.holds_no_centre
        under = overlay.under(np.flatnonzero(tiny))
        beneath = CoverTotals(under, legend, under.windows(1, lambda fraction: None, rows))
        codes = sorted({*totals.codes, *beneath.codes})
        guessed, name = name, _choose_legend(raster, recipe, codes)
        if name == guessed:
            break
    if not (totals.cover[:, 1:].any() or beneath.cover[:, 1:].any()):
        raise overlay.no_data_error()

    derived, ids = Derived(), areas["id"]
    cells = totals.cover[:, 1:, CELLS].sum(axis=1)
    cover = np.where(tiny[:, None], beneath.cover[:, :, SURFACE], totals.cover[:, :, SURFACE])
    filled = cover[:, 1:].any(axis=1)
    method = _method_text(overlay, legend, codes)
    method += derived.report_coverage(
        raster.name, "land_cover", ids, np.where(tiny, filled, overlay.share(cells)), cells
    )
    method += derived.warn(
        ids,
        tiny & filled,
        f"For {{areas}} smaller than a cell of {raster.name}, the shares are those of the cell beneath, and "
        "edges and fragments are blank.",
    )
    fragments = totals.fragments
    if (
        np.nanmin(ratio(totals.cover[:, 1:, SURFACE].sum(axis=1), cells), initial=np.inf)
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
        DerivedColumn(name, values, Described(label, unit, method), covariate=not np.isnan(values).all())
        for name, label, unit, values in _measures(cover, totals, fragments)
    ]
    return derived


def _measures(
    cover: np.ndarray, totals: CoverTotals, fragments: np.ndarray
) -> list[tuple[str, str, str, np.ndarray]]:
    """The name, label, unit and values of each of the eleven measures."""
    hectares = totals.cover[:, 1:, SURFACE].sum(axis=1) / HECTARE
    edges = totals.edges + totals.edges.transpose(0, 2, 1)
    # This includes the area's boundary, which is its edge with the outside.
    all_edge = np.triu(edges, 1).sum(axis=(1, 2))
    shares = 100 * ratio(cover, cover[:, 1:].sum(axis=1, keepdims=True))
    found = [
        (f"{group}_pct", f"{GROUPS[group]} land", "%", shares[:, KIND[group]]) for group in MEASURED_GROUPS
    ]
    found += [
        ("small_forest_pct", "Small forest fragments", "%", 100 * ratio(fragments[:, 1] / HECTARE, hectares)),
        (
            "small_forest_edge_m_per_ha",
            "Edge of small forest fragments",
            "m/ha",
            ratio(fragments[:, 2], hectares),
        ),
    ]
    for one, other in zip(MEASURED_GROUPS, (*MEASURED_GROUPS[1:], MEASURED_GROUPS[0]), strict=True):
        metres, name, label = (
            edges[:, KIND[one], KIND[other]],
            f"{one}_{other}_edge",
            f"{GROUPS[one]}-{other} edge",
        )
        found.append((f"{name}_m_per_ha", f"{label} density", "m/ha", ratio(metres, hectares)))
        found.append((f"{name}_pct", f"{label} contrast", "%", 100 * ratio(metres, all_edge)))
    return found


def _possible_legends(raster: Raster, recipe: Recipe, codes: list[int]) -> list[LegendName]:
    european = bool(CORINE_GRID.search(f"{raster.name} {raster.crs.name}"))
    return [recipe.legend] if recipe.legend else recognise(codes, recipe.classes, european)


def _choose_legend(raster: Raster, recipe: Recipe, codes: list[int]) -> LegendName:
    """The one legend that explains every class, or an error that says how to give it."""
    names = _possible_legends(raster, recipe, codes)
    readings = {tuple(map(LEGENDS[name].regrouped(recipe.classes).groups.get, codes)) for name in names}
    if len(readings) > 1:
        raise InputError(
            f"The classes in {raster.name} ({_codes_text(codes)}) fit "
            f"{' and '.join(LEGENDS[name].title for name in names)}. Choose the legend (--legend "
            f"{' or '.join(names)})."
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
        problem = (
            f"The classes in {raster.name} ({_codes_text(codes)}) are not recognised as NLCD, "
            "ESA WorldCover or CORINE."
        )
    else:
        problem = (
            f"{raster.name} has classes that are not in the legend ({LEGENDS[nearest].title}): "
            f"{_codes_text(unknown)}."
        )
    raise InputError(
        f"{problem} Choose the legend (--legend), or say whether each class is developed, forest, herbaceous, other "
        f"or no_data (under Classes on the page, or as in --classes forest={unknown[0]})."
    )


def _codes_text(codes: list[int]) -> str:
    return ", ".join(map(str, codes[:SHOWN_CODES])) + (" and more" if len(codes) > SHOWN_CODES else "")


def _method_text(overlay: AreasOnRaster, legend: Legend, codes: list[int]) -> str:
    """How land cover was measured, for the report's methods."""
    groups = (
        f"{GROUPS[group].lower()}: {_codes_text([code for code in legend.codes(group) if code in codes]) or 'none'}"
        for group in (*MEASURED_GROUPS, "other")
    )
    return (
        f"Land cover was measured in {overlay.raster.name}, {overlay.cell_words}, with the legend of {legend.title} "
        f"({'; '.join(groups)}). A cell belongs to the area that holds its centre, and each area is measured alone. "
        "A small fragment is forest under 2 ha within the area, joined by edges or corners. Edge density is the length "
        "of edge between two groups for each hectare, and edge contrast its share of all edge, the area's boundary "
        "included (FRAGSTATS's CWED and TECI)."
    )
