"""What a release shows. Even with exact effects, all but the estimates come from the masked study."""

import io
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from spatialvs_core import model
from spatialvs_core.analysis import analyse, region_problem
from spatialvs_core.results.content import tables
from spatialvs_core.results.privacy.release import UnsafeRunError, at_threshold, counts_fingerprint, release
from spatialvs_core.results.render import exports
from tests.support.released import differences, with_exact_effects
from tests.support.studies import changed, grid_study, settings_with, with_cases

BELOW = 5
PUBLIC = {"id", "region", "name", "population", "expected", "withheld"}


@pytest.fixture(scope="module")
def protected(results):
    return with_exact_effects(results, BELOW)


@pytest.fixture(scope="module")
def small(results):
    return results.study.areas["cases"].between(1, BELOW - 1)


def test_area_figures_follow_their_definitions(results, shown):
    areas = shown.analysed
    rate = areas["cases"].sum() / areas["population"].sum()
    np.testing.assert_allclose(areas["standardized_ratio"], areas["cases"] / (areas["population"] * rate))
    np.testing.assert_allclose(areas["incidence"], 1e5 * areas["cases"] / areas["population"])
    np.testing.assert_allclose(areas["residual"], (areas["cases"] - areas["fitted"]) / areas["fitted"] ** 0.5)
    np.testing.assert_allclose(areas["relative_risk"], areas["fitted"] / areas["expected"], rtol=0.1)
    for region, fit in results.fits.items():
        np.testing.assert_array_equal(areas.loc[areas["region"] == region, "fitted"], fit.fitted)
    assert shown.areas.loc[0, ["cases", "fitted", "relative_risk"]].isna().all()


def test_another_threshold_gives_the_models_own_exceedance(results, shown):
    rows = shown.regions[0].design.index
    wanted = results.fits["East"].relative_risk(shown.areas.loc[rows, "expected"], 1.5)["exceedance"]
    np.testing.assert_allclose(at_threshold(shown, 1.5).areas.loc[rows, "exceedance"], wanted, atol=1e-9)


def test_a_small_count_takes_every_figure_of_its_area_with_it(results, protected, shown, small):
    table = tables.areas(protected)
    hidden = small[table.index]
    assert 10 < hidden.sum() < len(table) / 2
    assert (table["withheld"] == hidden).all()
    assert table.loc[hidden, sorted(set(table) - PUBLIC)].isna().all().all()
    assert table[~hidden].notna().all().all()
    assert (table.loc[~hidden, "cases"] == results.study.analysed.loc[~hidden, "cases"]).all()
    assert {0, BELOW} <= set(table["cases"].dropna())
    np.testing.assert_allclose(table.loc[~hidden, "fitted"], shown.analysed.loc[~hidden, "fitted"], rtol=0.2)
    assert tables.coefficients(protected).equals(tables.coefficients(shown))


def test_nothing_that_is_sent_changes_with_the_withheld_counts(results, protected, small):
    """With the regions' estimates and checks held fixed, every byte must be the same for other small counts."""
    study, cases = results.study, results.study.areas["cases"].copy()
    for region in study.regions:
        rows = cases.index[small & (study.areas["region"] == region) & (study.areas["excluded"] == "")]
        cases[rows] = np.roll(cases[rows], 1)
    cases[rows] = BELOW - 1  # The total changes too, and with it every expected count.
    cases[0] = 1
    other = replace(with_cases(study, cases), losses=study.losses.assign(cases=1.0))
    fits = {
        name: model.smooth(region_problem(other, name, fit.options), fit)
        for name, fit in results.fits.items()
    }
    changed = replace(results, study=other, fits=fits)
    assert not tables.areas(release(changed)).equals(tables.areas(release(results)))

    assert differences(protected, with_exact_effects(changed, BELOW)) == []


def test_the_neighbours_fitted_counts_do_not_solve_for_the_withheld_ones():
    """At the mode b = Sigma (y - mu): one linear equation for each area that is shown."""
    study = grid_study(regions=("All",), rate=0.004)
    study = replace(study, lonlat=False)
    results = analyse(study, settings_with(engine="dense", nugget=False))
    fit, areas = results.fits["All"], study.analysed
    cases, xy = areas["cases"].to_numpy(), areas[["x", "y"]].to_numpy()
    hidden = (cases > 0) & (cases < BELOW)
    sigma = fit.sigma2 * np.exp(-np.linalg.norm(xy[:, None] - xy, axis=2) / fit.range)
    fixed = np.log(fit.fitted) - fit.area_effect  # Public: the offset, the covariates and the coefficients.

    def solved(fitted):
        residual = np.where(hidden, 0, cases - fitted)
        unexplained = (np.log(fitted) - fixed - sigma @ residual)[~hidden]
        residual[hidden] = np.linalg.lstsq(sigma[~hidden][:, hidden], unexplained)[0]
        return (np.exp(fixed + sigma @ residual) + residual)[hidden]

    np.testing.assert_allclose(solved(fit.fitted), cases[hidden], atol=0.05)
    guesses = solved(with_exact_effects(results, BELOW).analysed["fitted"].to_numpy())
    assert np.mean(guesses.round() == cases[hidden]) < 0.6


@pytest.mark.parametrize("given", [False, True])
def test_one_withheld_count_is_not_a_total_or_the_expected_counts_less_the_rest(given):
    study = grid_study(side=8, regions=("All",))
    found = set()
    for count in range(1, BELOW):
        cases = study.areas["cases"].to_numpy() + BELOW
        cases[20] = count
        settings = settings_with(BELOW, correlation="none").but(data={"expected": "E"} if given else {})
        shown = release(analyse(with_cases(study, cases), settings))
        found.add((str(shown.cases), tuple(shown.analysed["expected"])))
    assert len(found) == 1


def test_a_covariate_that_is_the_rate_is_withheld_too(results, small):
    study = results.study
    rate = study.areas["cases"] / study.areas["population"]
    leaky = replace(results, study=changed(study, covariates=study.covariates.assign(income=rate)))
    shown = with_exact_effects(leaky, BELOW)
    assert shown.covariates.loc[small, "income"].isna().all()
    assert shown.covariates["forest"].notna().all()
    assert (
        pd.concat([region.design for region in shown.regions])
        .loc[small[small].index[1:], "income"]
        .isna()
        .all()
    )


def test_a_run_is_shown_only_if_it_saw_no_count_that_the_server_now_withholds(results):
    masked = analyse(results.study, settings_with(3, correlation="none"))
    assert [release(masked, enforced).below for enforced in (None, 2, 3)] == [3, 3, 3]
    exact = replace(results, settings=results.settings.but(suppress_below=11, exact_effects=True))
    for run in (results, masked, exact):
        with pytest.raises(UnsafeRunError, match=r"counts of 1 to 10.*Run it again") as refusal:
            release(run, 11)
        assert refusal.value.public.analysed["withheld"].equals(
            results.study.analysed["cases"].between(1, 10)
        )
    large = analyse(
        with_cases(results.study, results.study.areas["cases"] + 11), settings_with(correlation="none")
    )
    assert tables.coefficients(release(large, 11)).equals(tables.coefficients(release(large)))


def test_a_protected_bundle_holds_no_input(protected, tmp_path):
    (tmp_path / "table.csv").write_text("id,cases\n00001,2\n")
    with zipfile.ZipFile(io.BytesIO(exports.bundle(protected, tmp_path))) as bundle:
        assert {name for name in bundle.namelist() if "/" not in name} == {"analysis.toml", "README.txt"}
        assert b"suppress_below = 5" in bundle.read("analysis.toml")


def test_the_fingerprint_follows_the_counts_and_not_the_split(results):
    study = results.study
    unsplit = changed(study, areas=study.areas.assign(region="All"))
    recounted = with_cases(study, study.areas["cases"].to_numpy()[::-1])
    same, other = (counts_fingerprint(replace(results, study=each)) for each in (unsplit, recounted))
    assert counts_fingerprint(results) == same != other
