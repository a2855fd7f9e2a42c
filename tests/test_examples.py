"""The examples that ship with the product."""

import json
import runpy

import pandas as pd
import pytest
import rasterio

from spatialvs_core import analysis
from spatialvs_core.examples import DEMO_FOLDER, EXAMPLES
from spatialvs_core.model.options import Options
from spatialvs_core.notices import warnings_among
from spatialvs_core.study import DataSettings, load_study
from spatialvs_core.study.derive.recipe import Recipe
from spatialvs_core.study.derive.table import derive
from spatialvs_core.study.interpret.proposals import guess_columns, guess_files
from spatialvs_core.study.load import joined_sources

DEMO = EXAMPLES["demo"]
RASTER = "synthetic_land_cover.tif"


def fits_of(example):
    study = load_study(example.settings.data, example.files)
    assert study.losses.empty and not study.warnings
    return analysis.analyse(study, example.settings.but(model=Options())).fits


def test_the_default_method_recovers_the_demos_truth():
    truth = json.loads((DEMO_FOLDER / "synthetic_truth.json").read_text())["log_rate_ratio_per_sd"]
    fits = fits_of(DEMO)
    assert set(fits) == set(truth)
    for region, fit in fits.items():
        assert fit.coefficients[fit.selected].to_dict() == pytest.approx(truth[region], abs=0.1)


def test_the_script_writes_the_demo_that_is_shipped(tmp_path):
    runpy.run_path(str(DEMO_FOLDER / "make_demo.py"))["write_demo"](tmp_path)
    written, shipped = load_study(DEMO.settings.data, tmp_path), load_study(DEMO.settings.data, DEMO.files)
    pd.testing.assert_frame_equal(written.covariates, shipped.covariates)
    pd.testing.assert_frame_equal(
        written.areas.drop(columns="geometry"), shipped.areas.drop(columns="geometry")
    )


def test_the_templates_need_no_choices_when_uploaded():
    data = guess_files(DataSettings(), DEMO.files, DEMO.files)
    assert guess_columns(data, joined_sources(data, DEMO.files)) == DEMO.settings.data.but(
        split=None, unconfirmed=("cases", "population")
    )


def test_the_script_writes_the_years_and_the_raster_that_are_shipped(tmp_path):
    script = runpy.run_path(str(DEMO_FOLDER / "make_extras.py"))
    for write in ("write_years", "write_land_cover"):
        script[write](tmp_path, script["read_tracts"]())
    for path in tmp_path.glob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(DEMO_FOLDER / path.name))
    with rasterio.open(tmp_path / RASTER) as written, rasterio.open(DEMO_FOLDER / RASTER) as shipped:
        assert (written.read() == shipped.read()).mean() > 0.999


def test_the_demos_raster_has_the_shares_of_its_table():
    study = load_study(DEMO.settings.data, DEMO.files)
    derived = derive(study.areas, Recipe(land_cover=RASTER), DEMO.files)
    # A fragment is one cell here, so its edge is a multiple of its size, and a model could not take both.
    assert [column.name for column in derived.columns[:11] if not column.covariate] == [
        "small_forest_edge_m_per_ha"
    ]
    assert len(warnings_among(derived.notices)) == 1
    for column in derived.columns[:2]:
        assert column.values == pytest.approx(study.covariates[column.name].to_numpy(), abs=1)


def test_the_demo_over_time_rises_in_its_corner_and_nowhere_else():
    truth, example = json.loads((DEMO_FOLDER / "synthetic_yearly_truth.json").read_text()), EXAMPLES["years"]
    study = load_study(example.settings.data, example.files)
    assert study.losses.empty and not study.warnings and study.areas["group"].nunique() == 8
    (fit,) = analysis.analyse(study, example.settings).fits.values()
    assert fit.coefficients[fit.selected].to_dict() == pytest.approx(truth["log_rate_ratio_per_sd"], abs=0.06)
    rising = fit.trends["lower"] > 0
    assert rising[truth["rising"]].mean() > 0.8 and rising.drop(truth["not_steady"]).mean() < 0.05


def test_tokyo_has_lower_mortality_where_more_are_professionals():
    (fit,) = fits_of(EXAMPLES["tokyo"]).values()
    assert len(fit.fitted) == 262 and fit.coefficients["OCC_TEC"] < 0


def test_the_script_writes_the_weeks_that_are_shipped(tmp_path):
    script = runpy.run_path(str(DEMO_FOLDER / "make_weekly.py"))
    script["write"](tmp_path, script["read_counties"]())
    for name in ("synthetic_weekly_cases.csv", "synthetic_next_week.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / name), pd.read_csv(DEMO_FOLDER / name))


def test_the_weekly_demo_finds_its_outbreak_and_its_lag():
    truth, example = json.loads((DEMO_FOLDER / "synthetic_weekly_truth.json").read_text()), EXAMPLES["weeks"]
    study = load_study(example.settings.data, example.files)
    results = analysis.analyse(study, example.settings)
    (fit,), latest = results.fits.values(), results.outlook.latest
    assert not study.warnings and not fit.warnings and not results.outlook.notices
    assert fit.coefficients[fit.selected].idxmax() == f"rainfall_mm_lag{truth['rain_lag']}"
    assert study.areas["id"][latest.loc[latest["alert"], "area"]].tolist() == [truth["outbreak"]]
    assert fit.overall_trend[1] < 0 < fit.overall_trend[2]
