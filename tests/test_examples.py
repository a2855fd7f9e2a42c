"""The examples that ship with the product."""

import json
import runpy

import pandas as pd
import pytest

from spatialvs_core import analysis
from spatialvs_core.examples import DEMO_FOLDER, EXAMPLES
from spatialvs_core.model.options import Options
from spatialvs_core.study import DataSettings, load_study
from spatialvs_core.study.guesses import guess_columns, guess_files
from spatialvs_core.study.load import sources_of

DEMO = EXAMPLES["demo"]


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
    assert guess_columns(data, sources_of(data, DEMO.files)) == DEMO.settings.data.but(split=None)


def test_tokyo_has_lower_mortality_where_more_are_professionals():
    (fit,) = fits_of(EXAMPLES["tokyo"]).values()
    assert len(fit.fitted) == 262 and fit.coefficients["OCC_TEC"] < 0
