import numpy as np
import pandas as pd
import pytest

from spatialvs_core import analysis
from spatialvs_core.study import InputError
from tests.support.studies import changed, grid_study, settings_with, with_cases

STUDY = grid_study(side=10)
SETTINGS = settings_with(bootstrap=6)


class Notebook:
    def __init__(self):
        self.rows, self.writes = {}, 0

    def finished(self, region):
        return self.rows.get(region, {})

    def record(self, region, index, row):
        self.rows.setdefault(region, {})[index] = row
        self.writes += 1


def test_estimates_come_once_before_any_replicate_and_progress_ends_at_one():
    journal, early, fractions = Notebook(), [], []
    results = analysis.analyse(
        STUDY,
        SETTINGS,
        journal=journal,
        on_estimates=lambda estimates: early.append((estimates, journal.writes)),
        on_progress=lambda progress: fractions.append(progress.fraction),
    )
    [(estimates, written)] = early
    assert (written, estimates.complete, results.complete) == (0, False, True)
    for region, fit in results.fits.items():
        pd.testing.assert_series_equal(fit.coefficients, estimates.fits[region].coefficients)
        assert estimates.fits[region].intervals.notna().all().all()
        assert estimates.fits[region].selection_frequency.isna().all()
        assert fit.selection_frequency.notna().all()
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)


@pytest.mark.parametrize("stop_after", [2, 6, 9])
def test_an_interrupted_run_goes_on_with_the_same_numbers(stop_after):
    journal = Notebook()

    def interrupt(_):
        if journal.writes == stop_after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        analysis.analyse(STUDY, SETTINGS, journal=journal, on_progress=interrupt)
    resumed = analysis.analyse(STUDY, SETTINGS, journal=journal)
    assert journal.writes == 12
    for region, fit in analysis.analyse(STUDY, SETTINGS).fits.items():
        pd.testing.assert_frame_equal(fit.replicates, resumed.fits[region].replicates, check_exact=True)


def test_each_region_and_each_seed_has_its_own_random_numbers():
    seeds = {
        analysis.region_options(settings_with(seed=seed), region).seed
        for seed in (0, 1, 2, 2**63 - 1)
        for region in ("0", "1", "East", "Ünter")
    }
    assert len(seeds) == 16
    assert max(seeds) < 2**63
    # A stored run and its bundle must give the same numbers in every release.
    assert analysis.region_options(settings_with(seed=1), "East").seed == 5328145764701683589


def test_a_refusal_names_the_region():
    east = STUDY.areas["region"] == "East"
    with pytest.raises(InputError, match=r"Region East: .*case"):
        analysis.check(with_cases(STUDY, STUDY.areas["cases"].mask(east, 0)), SETTINGS)
    constant = changed(STUDY, covariates=STUDY.covariates.assign(flat=np.where(east, STUDY.areas["x"], 1.0)))
    with pytest.raises(InputError, match=r"Region West: .*flat"):
        analysis.check(constant, SETTINGS)


def test_tuning_for_a_region_that_does_not_exist_is_refused():
    with pytest.raises(InputError, match=r"region North.*East, West"):
        analysis.check(STUDY, SETTINGS.but(region_tuning={"North": (1, 0.5, 1, 0.5)}))


def test_more_work_is_expected_to_take_longer():
    settings = (settings_with(), settings_with(held_out=True), settings_with(held_out=True, bootstrap=500))
    quick, checked, long = (analysis.expected_seconds(STUDY, each, 1) for each in settings)
    assert 0 < quick < checked < long
