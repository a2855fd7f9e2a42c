"""Quick versions of docs/validation.md. Each allows its target 2.5 Monte Carlo standard errors."""

import numpy as np
import pytest

from benchmarks import validation
from benchmarks.data import virginia_study
from spatialvs_core.simulation.trials import mean_and_error

ALLOWANCE = 2.5


def test_the_default_makes_few_mistakes_and_its_area_intervals_cover():
    cells = validation.Runner().table(6)
    assert (len(cells), cells["failed"].sum()) == (25, 0)
    assert cells["mistakes"].sum() < 8.5 + ALLOWANCE * np.linalg.norm(cells["mistakes_se"])
    assert 0.92 < cells["area_coverage"].mean() < 0.98


@pytest.mark.parametrize("table", [3, 5])
def test_the_intervals_cover_the_true_effects(table):
    summary = validation.coverage(validation.Runner(scale=0.05), table, replicates=40)
    mean, error = mean_and_error(summary.covered[:, summary.true].mean(axis=1))
    assert summary.converged.all()
    assert mean > 0.91 - ALLOWANCE * error


def test_with_no_true_effect_the_default_seldom_selects(shared_data):
    summary = validation.no_effect(validation.Runner(scale=0.03), virginia_study(shared_data))
    assert summary.converged.all()
    assert summary.selected.any(axis=1).mean() < 0.1 + ALLOWANCE * np.sqrt(0.1 * 0.9 / len(summary.converged))
