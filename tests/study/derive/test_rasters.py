"""Means of rasters, and what opening a raster does and does not read."""

import numpy as np
import pytest
import rasterio
import shapely
from rasterio.transform import Affine

from spatialvs_core.notices import warnings_among
from spatialvs_core.study import InputError
from spatialvs_core.study.derive.raster_means import raster_means
from spatialvs_core.study.derive.rasters import open_raster
from tests.support.rasters import areas_on, values_of, write_raster

RAMP = np.arange(64 * 64, dtype="float32").reshape(64, 64)
CORNER = shapely.box(0, 0, 10, 10)
WORLD = Affine(1, 0, -180, 0, -1, 90)


def measured(path, areas, rows=None):
    with open_raster(path.name, path) as raster:
        return raster_means(raster, areas, lambda fraction: None, rows)


@pytest.mark.parametrize("rows", [1, 9, None])
def test_means_leave_out_what_is_no_data(tmp_path, rows):
    cells, circle = RAMP.copy(), shapely.Point(30.3, 28.9).buffer(21)
    cells[20], cells[21], cells[22] = -3.3, np.nan, -9999
    derived = measured(write_raster(tmp_path / "Height m.tif", cells, nodata=-3.3), areas_on([circle]), rows)
    inside = shapely.contains_xy(circle, *(np.indices(cells.shape)[::-1] + 0.5))
    known = inside & (cells >= 0)
    assert values_of(derived) == {
        "height_m_mean": pytest.approx([cells[known].mean(dtype=float)]),
        "height_m_coverage_pct": pytest.approx([100 * known.sum() / inside.sum()]),
    }
    assert any("does not declare" in warning for warning in warnings_among(derived.notices))


def test_bands_scales_units_and_the_files_own_mask(tmp_path):
    path = write_raster(tmp_path / "t.tif", np.stack([RAMP, 2 * RAMP]).astype("int16"))
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(path, "r+") as raster:
        raster.scales, raster.offsets, raster.units = (0.1, 1), (-5, 0), ("°C", "mm")
        raster.write_mask(RAMP >= 64)
    derived = measured(path, areas_on([CORNER]))
    mean = RAMP[1:10, :10].mean()
    assert [column.values[0] for column in derived.columns] == pytest.approx(
        [0.1 * mean - 5, 90, 2 * mean, 90]
    )
    assert [column.about.unit for column in derived.columns[::2]] == ["°C", "mm"]


def test_points_and_specks_take_the_cell_beneath(tmp_path):
    path = write_raster(tmp_path / "t.tif", RAMP)
    specks = [shapely.box(3.6, 2.6, 3.9, 2.9), shapely.box(99.6, 2.6, 99.9, 2.9)]
    for outlines in (specks, shapely.centroid(specks)):
        found = values_of(measured(path, areas_on(outlines)))
        assert found["t_mean"] == pytest.approx([RAMP[2, 3], np.nan], nan_ok=True)
        assert found["t_coverage_pct"] == pytest.approx([100, 0])


def test_cells_in_degrees_weigh_by_their_size(tmp_path):
    cells = np.zeros((180, 360), "uint8")
    cells[:60] = 1  # North of 30 degrees lies half of the hemisphere.
    areas = areas_on([shapely.box(10, 0, 20, 90)], WORLD, "EPSG:4326")
    found = values_of(measured(write_raster(tmp_path / "t.tif", cells, WORLD, "EPSG:4326"), areas))
    assert found["t_mean"] == pytest.approx([0.5], abs=0.003)


@pytest.mark.parametrize("west", [-180, 0])
def test_the_antimeridian_and_longitudes_to_360(tmp_path, west):
    longitude = (np.arange(360) + west + 0.5) % 360
    cells, transform = np.tile(longitude, (180, 1)), Affine(1, 0, west, 0, -1, 90)
    boxes = shapely.box([175, -185, -80, -3], 0, [185, -175, -70, 3], 5)
    areas = areas_on(boxes, Affine.identity(), "EPSG:4269")
    found = values_of(measured(write_raster(tmp_path / "t.tif", cells, transform, "EPSG:4326"), areas))
    assert found == {
        "t_mean": pytest.approx([180, 180, 285, 180]),
        "t_coverage_pct": pytest.approx([100] * 4),
    }


def test_only_the_blocks_under_the_areas_are_read(tmp_path):
    blocks = {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "deflate"}
    path = write_raster(tmp_path / "t.tif", RAMP, **blocks)
    with rasterio.open(path) as raster:
        start = int(raster.get_tag_item("BLOCK_OFFSET_1_0", "TIFF", 1))
    with path.open("r+b") as stream:
        stream.seek(start)
        stream.write(b"damage" * 5)
    found = values_of(measured(path, areas_on([CORNER, shapely.box(50, 0, 60, 10)])))
    assert found["t_mean"] == pytest.approx([RAMP[:10, :10].mean(), RAMP[:10, 50:60].mean()])
    with pytest.raises(InputError, match=r"t\.tif is damaged"):
        measured(path, areas_on([shapely.box(0, 0, 60, 10)]))


def test_files_beside_a_raster_are_not_read(tmp_path):
    path = write_raster(tmp_path / "t.tif", RAMP)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open(path, "r+") as raster:
        raster.write_mask(RAMP > 5)
    (tmp_path / "t.tif.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><Scale>7</Scale></PAMRasterBand></PAMDataset>'
    )
    with rasterio.open(path) as trusting:
        assert trusting.scales == (7,) and not trusting.read_masks(1).all()
    assert values_of(measured(path, areas_on([CORNER])))["t_mean"] == pytest.approx([RAMP[:10, :10].mean()])


def test_a_raster_that_refers_to_another_file_is_refused(tmp_path):
    other = write_raster(tmp_path / "other.tif", RAMP)
    (tmp_path / "t.tif").write_text(
        '<VRTDataset rasterXSize="64" rasterYSize="64"><VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
        f"<SourceFilename>{other}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    with pytest.raises(InputError, match="not a GeoTIFF"):
        measured(tmp_path / "t.tif", areas_on([CORNER]))


@pytest.mark.parametrize("name", ["a!b.tif", "50% #1.tif", "höhe.TIFF"])
def test_an_odd_name_is_only_a_name(tmp_path, name):
    path = write_raster(tmp_path / "t.tif", RAMP).rename(tmp_path / name)
    assert measured(path, areas_on([CORNER])).columns[0].values == pytest.approx([RAMP[:10, :10].mean()])


def test_a_raster_with_no_place_or_in_another_place_is_refused(tmp_path):
    with pytest.raises(InputError, match="does not say where"):
        measured(write_raster(tmp_path / "t.tif", RAMP, crs=None), areas_on([CORNER]))
    with pytest.raises(InputError, match="no data in any of the areas"):
        measured(write_raster(tmp_path / "t.tif", RAMP, crs="EPSG:3035"), areas_on([CORNER]))
    with pytest.raises(InputError, match="plain flat map"):
        measured(write_raster(tmp_path / "t.tif", RAMP), areas_on([CORNER], crs=None))


def test_damaged_files_give_values_or_a_clear_error(tmp_path):
    rng, path = np.random.default_rng(1), write_raster(tmp_path / "t.tif", RAMP, compress="lzw")
    whole, refused = np.frombuffer(path.read_bytes(), "uint8"), 0
    for _ in range(60):
        content = whole[: rng.choice([len(whole), rng.integers(4, len(whole))])].copy()
        content[rng.integers(0, min(500, len(content)), 3)] = rng.integers(0, 256, 3)
        path.write_bytes(content.tobytes())
        try:
            measured(path, areas_on([shapely.box(0, 0, 64, 64)]))
        except InputError:
            refused += 1
    assert 0 < refused < 60
