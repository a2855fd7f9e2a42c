"""Categories, and the warnings that come before a fit."""

import numpy as np
import pytest

from spatialvs_core.study.measure.covariates import checks as covariate_checks
from tests.support.small_study import TABLE, changed, said


def test_text_is_categories_and_codes_are_on_request(folder):
    table = TABLE.assign(setting=["Urban", "rural", "RURAL", "None"] * 3, rucc=[1, 2, 2.0] * 4)
    study = folder.load(table, covariates=("setting", "rucc"), categorical="rucc")
    assert list(study.covariates["setting"].cat.categories) == ["None", "Urban", "rural"]
    assert list(study.covariates["rucc"].cat.categories) == ["1", "2"]


@pytest.mark.parametrize(
    ("name", "values", "warning"),
    [
        ("wooded", TABLE["forest"] * 2 + np.arange(12) % 2, "near-duplicates"),
        ("OBJECTID", [5, 90, 7, 41, 3, 12, 66, 8, 21, 1, 30, 2], "looks like an id"),
        ("order", range(12), "looks like an id"),
        ("rate", TABLE["cases"] / TABLE["population"], "follows the cases"),
        (
            "Age Adjusted Rate",
            TABLE["cases"] / TABLE["population"] * np.tile([0.6, 1.4], 6),
            "follows the cases",
        ),
        ("income", [-99, 5, 90, 7, 41, 3, 12, 66, 8, 21, 1, 30], "has the value -99"),
    ],
)
def test_a_doubtful_covariate_is_warned_of(folder, name, values, warning):
    assert said(folder.load(TABLE.assign(**{name: values}), covariates=("forest", name)).warnings, warning)


def test_a_clean_study_has_no_warnings(folder):
    assert folder.load().warnings == []


def test_summaries_are_of_the_analysed_areas(folder):
    summary = covariate_checks.summaries(folder.load(changed("forest", {9: -999}))).loc["forest"]
    assert (summary["Highest"], summary["Missing in"]) == (77.1, 1)
    assert summary["Mean"] == pytest.approx(TABLE["forest"].drop(9).mean())


def test_a_covariate_with_no_values_is_named(folder):
    assert '"forest" of t.csv has no values' in str(folder.refusal(TABLE.assign(forest="(X)")))


def test_numbers_with_a_unit_are_not_taken_for_categories(folder):
    assert "too many for categories" in str(
        folder.refusal(TABLE.assign(forest=TABLE["forest"].map("{} ha".format)))
    )
