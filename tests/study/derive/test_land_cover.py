"""The eleven measures of land cover, against reference values and a plain computation."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from rasterio.transform import Affine
from scipy import ndimage

from spatialvs_core.notices import warnings_among
from spatialvs_core.study import InputError
from spatialvs_core.study.derive.land_cover import CoverTotals, land_cover
from spatialvs_core.study.derive.legends import LEGENDS, Legend
from spatialvs_core.study.derive.raster_overlay import AreasOnRaster, apply_affine
from spatialvs_core.study.derive.rasters import open_raster
from spatialvs_core.study.derive.recipe import Recipe
from tests.support.rasters import NORTH, WEST, areas_on, values_of, write_raster

DEVELOPED, FOREST, HERBACEOUS, WATER, NOTHING = CODES = (22, 41, 81, 11, 250)
GROUPS = {"developed": DEVELOPED, "forest": FOREST, "herbaceous": HERBACEOUS}
WHOLE = shapely.box(0, 0, 40, 40)


def measured(path, areas, rows=None, **recipe):
    with open_raster(path.name, path) as raster:
        return land_cover(raster, areas, Recipe(**recipe), lambda fraction: None, rows)


def landscape(rng, shape=(40, 40)):
    smooth = ndimage.gaussian_filter(rng.standard_normal((len(CODES), *shape)), (0, 1.2, 1.2))
    return np.array(CODES, "uint8")[
        (smooth + np.array([0, 0.1, 0, -0.1, -0.2])[:, None, None]).argmax(axis=0)
    ]


def plainly(cells, outline, width, height):
    """The definitions, one area at a time and with the whole raster in memory."""
    rows, columns = np.indices(cells.shape) + 0.5
    own = np.pad(np.where(shapely.contains_xy(outline, columns, rows) & (cells != NOTHING), cells, 0), 1)
    hectares = (own > 0).sum() * width * height / 1e4

    def edge(one, other):
        across = (one[:, 1:] & other[:, :-1]).sum() + (other[:, 1:] & one[:, :-1]).sum()
        return across * height + ((one[1:] & other[:-1]).sum() + (other[1:] & one[:-1]).sum()) * width

    patches = ndimage.label(own == FOREST, np.ones((3, 3)))[0]
    small = (patches > 0) & (np.bincount(patches.ravel()) * width * height < 20_000)[patches]
    found = {f"{name}_pct": 100 * (own == code).sum() / (own > 0).sum() for name, code in GROUPS.items()}
    found["small_forest_pct"] = 100 * small.sum() / (own > 0).sum()
    found["small_forest_edge_m_per_ha"] = edge(small, ~small) / hectares
    all_edge = sum(edge(own == code, own < code) for code in CODES)
    for one, other in (("developed", "forest"), ("forest", "herbaceous"), ("herbaceous", "developed")):
        metres = edge(own == GROUPS[one], own == GROUPS[other])
        found |= {
            f"{one}_{other}_edge_m_per_ha": metres / hectares,
            f"{one}_{other}_edge_pct": 100 * metres / all_edge,
        }
    return found


@pytest.mark.parametrize("seed", range(6))
def test_any_window_gives_the_plain_values_on_odd_shapes_and_oblong_cells(tmp_path, seed):
    rng = np.random.default_rng(seed)
    cells, (width, height) = landscape(rng, (70, 90)), rng.choice([20, 30, 50], 2)
    cos, sin = (0.8, 0.6) if seed % 2 else (1, 0)
    transform = Affine(width * cos, height * sin, WEST, width * sin, -height * cos, NORTH)
    sheet = shapely.box(-5, -5, 95, 75)
    seats = shapely.multipoints(rng.uniform(0, [90, 70], (6, 2)))
    outlines = list(
        shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seats, extend_to=sheet)), sheet)
    )
    outlines += [  # These overlap the others: one with a hole, and one in two parts.
        shapely.Point(40.2, 30.1).buffer(25).difference(shapely.Point(42, 31).buffer(9.3)),
        shapely.MultiPolygon([shapely.box(3, 2, 20, 12), shapely.box(60, 50, 88, 70)]),
    ]
    blocks = {"tiled": True, "blockxsize": 16, "blockysize": 16} if seed < 3 else {}
    path = write_raster(tmp_path / "cover.tif", cells, transform, nodata=NOTHING, **blocks)
    expected = [plainly(cells, outline, width, height) for outline in outlines]
    assert any(area["small_forest_pct"] for area in expected)
    for rows in (1, 7, None):
        found = values_of(measured(path, areas_on(outlines, transform), rows))
        for name in expected[0]:
            assert found[name] == pytest.approx([area[name] for area in expected], rel=1e-9), name


@pytest.fixture
def augusta(shared_data):
    path = shared_data / "land-cover/augusta_nlcd.tif"
    with rasterio.open(path) as raster:
        return path, gpd.GeoDataFrame({"id": ["all"]}, geometry=[shapely.box(*raster.bounds)], crs=raster.crs)


@pytest.mark.parametrize("rows", [None, 5])
def test_augusta_has_the_reference_values(augusta, rows):
    found = [values[0] for values in values_of(measured(*augusta, rows)).values()]
    shares, fragments = [6.7267, 68.3524, 23.7225], [0.5558, 4.3957]
    edges = [9.6675, 9.9865, 58.0316, 59.9467, 21.0657, 21.7609]
    assert found == pytest.approx([*shares, *fragments, *edges, 100], abs=6e-5)


def test_augusta_has_the_sizes_edges_and_patches_of_fragstats(augusta):
    path, areas = augusta
    with open_raster(path.name, path) as raster:
        grid = AreasOnRaster.of(raster, areas.geometry)
        grouped = CoverTotals(grid, LEGENDS["nlcd"], grid.windows(1, lambda fraction: None))
        alone = {
            code: CoverTotals(grid, Legend.of("", {"forest": [code]}), grid.windows(1, lambda fraction: None))
            for code in grouped.codes
        }
    edge = {code: tally.edges[0, 2, 4] + tally.edges[0, 4, 2] for code, tally in alone.items()}
    hectares = grouped.cover[0, 1:, 1].sum() / 1e4
    assert (hectares, grouped.fragments[0, 0]) == (pytest.approx(26_848.8), 438)
    assert (edge[42], sum(edge.values()) / 2) == pytest.approx((2_555_730, 5_485_470))
    assert alone[42].cover[0, 2, 1] / 100 / hectares == pytest.approx(37.2131, abs=6e-5)


def test_a_patch_of_exactly_two_hectares_is_not_small(tmp_path):
    cells, transform = np.full((40, 40), HERBACEOUS, "uint8"), Affine(10, 0, WEST, 0, -10, NORTH)
    cells[:10, :20] = cells[20:30, :20] = FOREST
    cells[20, 0] = HERBACEOUS
    found = measured(write_raster(tmp_path / "c.tif", cells, transform), areas_on([WHOLE], transform))
    assert values_of(found)["small_forest_pct"] == pytest.approx([100 * 199 / 1600])


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:4326", Affine(0.0005, 0, 10, 0, -0.0003, 60)),
        ("EPSG:3857", Affine(60, 0, 1_000_000, 0, -60, 8_400_000)),
        ("EPSG:2284", Affine(100, 0, 11_500_000, 0, -100, 3_600_000)),
    ],
    ids=["degrees", "mercator", "feet"],
)
def test_lengths_and_sizes_are_those_on_the_ground(tmp_path, crs, transform):
    cells, globe = landscape(np.random.default_rng(1)), pyproj.Geod(ellps="WGS84")
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
    middle, right, below = (
        to_degrees(*apply_affine(transform, *place)) for place in ((20, 20), (21, 20), (20, 21))
    )
    expected = plainly(cells, WHOLE, globe.inv(*middle, *right)[2], globe.inv(*middle, *below)[2])
    areas = areas_on([WHOLE], transform, crs).to_crs("EPSG:6933" if crs != "EPSG:2284" else "EPSG:4269")
    found = values_of(measured(write_raster(tmp_path / "c.tif", cells, transform, crs), areas))
    assert {name: found[name][0] for name in expected} == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("codes", "dtype", "name", "recipe"),
    [
        ((50, 10, 30, 80, 0), "uint8", "c.tif", {}),
        ((112, 311, 231, 512, 999), "int16", "c.tif", {}),
        ((2, 23, 18, 41, -128), "int8", "U2018_CLC2018.tif", {}),
        ((2, 23, 18, 41, 48), "uint8", "c.tif", {"legend": "corine-grid"}),
        ((22, 41, 81, 11, np.nan), "float32", "c.tif", {}),
        ((22, 41, 81, 11, -9999), "int32", "c.tif", {}),
        ((21, 41, 81, 11, 0), "uint8", "c.tif", {"classes": {"developed": [21]}}),
        (
            (1, 2, 3, 4, 5),
            "uint16",
            "c.tif",
            {"classes": {"developed": [1], "forest": [2], "herbaceous": [3], "other": [4], "no_data": [5]}},
        ),
    ],
)
def test_every_legend_and_type_of_cell_gives_the_same_values(tmp_path, codes, dtype, name, recipe):
    cells = landscape(np.random.default_rng(2))
    recoded = np.select([cells == code for code in CODES], codes).astype(dtype)
    found = values_of(measured(write_raster(tmp_path / name, recoded), areas_on([WHOLE]), **recipe))
    expected = plainly(cells, WHOLE, 30, 30)
    assert {name: found[name][0] for name in expected} == pytest.approx(expected)
    assert found["land_cover_coverage_pct"] == pytest.approx([100 * (cells != NOTHING).mean()])


def test_the_legend_comes_from_all_windows(tmp_path):
    cells = np.full((40, 40), 90, "uint8")  # Wooded wetland in NLCD, marsh in WorldCover.
    path = write_raster(tmp_path / "c.tif", cells)
    with pytest.raises(InputError, match="fit NLCD and ESA WorldCover"):
        measured(path, areas_on([WHOLE]))
    cells[30:] = 10
    assert values_of(measured(write_raster(path, cells), areas_on([WHOLE]), rows=4))["forest_pct"] == [25]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (np.array([[22, 41, 81, 77]], "uint8"), r"not in the legend \(NLCD\): 77\..*--classes"),
        (np.array([[1, 2, 3, 4]], "uint8"), r"\(1, 2, 3, 4\) are not recognised"),
        (np.array([[41, 41.5]], "float32"), "41.5, which are not codes"),
        (np.full((3, 2, 2), 41, "uint8"), "3 bands"),
        (np.array([[250, 250]], "uint8"), "no data in any of the areas"),
    ],
)
def test_what_is_not_known_land_cover_is_refused(tmp_path, cells, message):
    with pytest.raises(InputError, match=message):
        measured(write_raster(tmp_path / "c.tif", cells), areas_on([WHOLE]))


def test_areas_off_the_raster_or_smaller_than_a_cell_are_reported(tmp_path):
    cells = np.full((40, 40), FOREST, "uint8")
    cells[5, 5] = HERBACEOUS
    outlines = [
        WHOLE,
        shapely.box(30, 0, 70, 10),
        shapely.box(50, 50, 60, 60),
        shapely.box(5.1, 5.1, 5.4, 5.4),
    ]
    derived = measured(write_raster(tmp_path / "c.tif", cells), areas_on(outlines))
    found, said = values_of(derived), " ".join(warnings_among(derived.notices))
    assert found["land_cover_coverage_pct"] == pytest.approx([100, 25, 0, 100])
    assert found["forest_pct"][1:] == pytest.approx([100, np.nan, 0], nan_ok=True)
    assert np.isnan(found["forest_herbaceous_edge_pct"][2:]).all()
    for cause, area in (("less than 95%", "a1"), ("has no data", "a2"), ("smaller than a cell", "a3")):
        assert any(cause in warning and area in warning for warning in warnings_among(derived.notices)), said
        assert cause in derived.columns[0].about.method


def test_cells_too_coarse_for_fragments_leave_them_blank(tmp_path):
    transform = Affine(300, 0, WEST, 0, -300, NORTH)
    path = write_raster(tmp_path / "c.tif", landscape(np.random.default_rng(3)), transform)
    derived = measured(path, areas_on([WHOLE], transform))
    assert [column.name for column in derived.columns[:11] if not column.covariate] == [
        "small_forest_pct",
        "small_forest_edge_m_per_ha",
    ]
    assert any("2 ha or larger" in warning for warning in warnings_among(derived.notices))


def test_a_border_through_the_centres_gives_each_cell_to_one_area(tmp_path):
    path = write_raster(tmp_path / "c.tif", np.full((40, 40), FOREST, "uint8"))
    corners = [(0, 0), (40, 40)]
    halves = [shapely.Polygon([*corners, (0, 40)]), shapely.Polygon([*corners, (40, 0)])]
    pieces = [half & shapely.box(0, top, 40, top + 20.5) for half in halves for top in (0, 20.5)]
    with open_raster("c.tif", path) as raster:
        grid = AreasOnRaster.of(raster, areas_on(pieces).geometry)
        assert (
            CoverTotals(grid, LEGENDS["nlcd"], grid.windows(1, lambda fraction: None)).cover[:, 2, 0].sum()
            == 1600
        )
