"""`spatialvs covariates`, and its table's way into a study."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from rasterio.transform import Affine

from spatialvs_core import cli
from spatialvs_core.settings import Settings
from tests.support.rasters import write_raster
from tests.support.small_study import IDS, TABLE, Folder, said, tracts

DEGREES = Affine(0.001, 0, -87, 0, -0.001, 32.3)
ELEVEN = [
    "developed_pct",
    "forest_pct",
    "herbaceous_pct",
    "small_forest_pct",
    "small_forest_edge_m_per_ha",
] + [
    f"{pair}_edge_{ending}"
    for pair in ("developed_forest", "forest_herbaceous", "herbaceous_developed")
    for ending in ("m_per_ha", "pct")
]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    cells = np.random.default_rng(1).choice(np.array([22, 41, 81], "uint8"), (300, 400))
    cells[200:, :100] = 41  # The first tract.
    write_raster(tmp_path / "cover.tif", cells, DEGREES, "EPSG:4326")
    write_raster(
        tmp_path / "height.tif", np.tile(np.arange(400.0) // 100 + 1.125, (300, 1)), DEGREES, "EPSG:4326"
    )
    monkeypatch.chdir(tmp_path)
    return Folder(tmp_path)


@pytest.fixture
def run(folder, monkeypatch, capsys):
    def command(flags):
        monkeypatch.setattr(sys, "argv", ["spatialvs", "covariates", "--out", "maps.csv", *flags.split()])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return ended.value.code, capsys.readouterr().err

    return command


def test_the_table_is_plain_and_reaches_a_study_with_its_words(folder, run):
    folder.write("wells.gpkg", tracts().set_geometry(tracts().representative_point())[:3])
    maps = "--land-cover cover.tif --raster height.tif --layer-file wells.gpkg"
    assert run(f"--areas areas.geojson --id GEOID {maps} --table t.csv --population population") == (0, "")
    table = pd.read_csv("maps.csv", dtype={"GEOID": str})
    assert table.columns[:12].tolist() == ["GEOID", *ELEVEN] and table["GEOID"].tolist() == IDS
    assert table["forest_pct"][0] == 100 and table["wells_count"].sum() == 3
    assert table["population_per_km2"][0] == pytest.approx(1234 / (9.445 * 11.089), rel=1e-3)

    study = folder.load(tables=["t.csv", "maps.csv"], covariates=["forest", "forest_pct", "height_mean"])
    assert study.covariates["height_mean"].tolist() == [1.125, 2.125, 3.125, 4.125] * 3
    assert (study.labels["forest_pct"], study.units["forest_pct"]) == ("Forest land", "%")
    assert said(study.derivations, "cover.tif") and said(study.derivations, "height.tif")
    assert not said(study.derivations, "wells")


def test_a_study_with_a_crosswalk_gets_values_for_its_merged_areas(folder, run):
    folder.write("x.csv", pd.DataFrame({"old": IDS[0], "new": IDS[:2]}))
    folder.write("t.csv", TABLE.drop(1))
    Path("analysis.toml").write_text(Settings(data=folder.settings(crosswalk="x.csv")).to_toml())
    assert run("--config analysis.toml --raster height.tif") == (0, "")
    settings = {"tables": ["t.csv", "maps.csv"], "covariates": ["height_mean"], "crosswalk": "x.csv"}
    assert folder.load(**settings).covariates["height_mean"][:2].tolist() == pytest.approx([1.625, 3.125])
    # A table made for the unmerged areas is combined by size, and comes to the same.
    assert run("--areas areas.geojson --raster height.tif") == (0, "")
    assert folder.load(**settings).covariates["height_mean"][:2].tolist() == pytest.approx([1.625, 3.125])


def test_classes_are_regrouped(run):
    status, warned = run("--areas areas.geojson --land-cover cover.tif --classes developed=41,81")
    assert status == 0 and 'of no use as covariates: "developed_pct"' in warned
    assert (pd.read_csv("maps.csv")["developed_pct"] == 100).all()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--areas areas.geojson", "Nothing was chosen"),
        ("--raster height.tif", "either --areas"),
        ("--areas areas.geojson --raster absent.tif", "absent.tif was not found"),
        ("--areas areas.geojson --raster t.csv", "not a GeoTIFF"),
        ("--areas areas.geojson --layer-file t.csv", "no columns of longitude and latitude"),
        ("--areas areas.geojson --land-cover height.tif", "not codes of land-cover classes"),
        ("--areas areas.geojson --land-cover cover.tif --legend usgs", "nlcd"),
        ("--areas areas.geojson --land-cover cover.tif --classes trees=41", "forest=41,42"),
        ("--areas areas.geojson --land-cover cover.tif --classes forest=41 --classes other=41", "two groups"),
        ("--areas areas.geojson --table t.csv --population population --out t.csv", "would overwrite"),
    ],
)
def test_bad_input_ends_with_one_message(run, flags, message):
    status, said_ = run(flags)
    assert status == 2 and message in said_ and not Path("maps.csv").exists()
