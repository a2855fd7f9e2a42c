"""Clusters of a whole study: SaTScan's reference, the baselines, splits, periods and protection."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import spatialvs_core
from spatialvs_core import analysis, clusters
from spatialvs_core.clusters import find_clusters
from spatialvs_core.results.content import clusters as said
from spatialvs_core.results.privacy.release import UnsafeRunError, release
from spatialvs_core.settings import Settings
from spatialvs_core.study import InputError, load_study, settings_from_flags
from spatialvs_core.study.protection.masking import mask
from spatialvs_core.study.time_axis import TimeAxis
from tests.support.studies import changed, grid_study, with_cases

QUICK = Settings(clusters=True, cluster_replicates=199)
NOTHING_SELECTED = {"All areas": SimpleNamespace(periods_a_year=None, selected=[])}


def near(study, x, y, radius):
    return (
        np.hypot((study.areas["x"] - x) * np.cos(np.radians(y)), study.areas["y"] - y) < radius
    ).to_numpy()


def members_of(members, baseline, cluster):
    return set(members.query("baseline == @baseline and cluster == @cluster")["area"])


def test_satscans_three_clusters_come_back(shared_data):
    """SaTScan 9.6: Poisson, circles, high rates, 10% of the population, planar coordinates, 999 replicates."""
    coords, cases, people = (
        shared_data / "clusters" / f"satscan_ny_{part}.txt" for part in ("coords", "cases", "pop")
    )
    study = load_study(
        *settings_from_flags(
            areas=coords, tables=[cases, people], cases="cases", population="population", crs="planar-km"
        )
    )
    found, _ = find_clusters(study, Settings(cluster_share=0.1), NOTHING_SELECTED)
    top = found.head(3)
    assert set(found["baseline"]) == {"expected"}
    assert top[["areas", "cases"]].to_numpy().tolist() == [[26, 85], [8, 38], [33, 64]]
    assert top["expected"].round(2).tolist() == [49.71, 17.79, 40.85]
    assert top["relative_risk"].round(2).tolist() == [1.84, 2.22, 1.64]
    assert top["log_likelihood_ratio"].round(6).tolist() == [11.577255, 9.019716, 6.114140]
    # Both sets of p-values are simulated: these are three standard errors of their difference.
    assert (abs(top["p_value"] - [0.001, 0.013, 0.216]) < [0.005, 0.015, 0.055]).all()


@pytest.fixture(scope="module")
def two_excesses():
    """Forest explains the excess in the south-west. Nothing explains the one across the regions' border."""
    study, rng = grid_study(), np.random.default_rng(0)
    wooded, unexplained = near(study, -79.75, 37.25, 0.15), near(study, -79.35, 37.95, 0.15)
    forest = rng.normal(0, 1, len(wooded)) + 3 * wooded
    study = changed(study, covariates=study.covariates.assign(forest=forest)[["forest", "income"]])
    means = study.areas["population"] * 0.002 * np.exp(0.5 * forest) * np.where(unexplained, 3, 1)
    study = with_cases(study, rng.poisson(means).astype(float))
    return analysis.analyse(study, QUICK), set(np.flatnonzero(wooded)), set(np.flatnonzero(unexplained))


def test_the_second_baseline_keeps_only_what_covariates_do_not_explain(two_excesses):
    results, wooded, unexplained = two_excesses
    shown = release(results)
    assert members_of(shown.cluster_members, "expected", 1) == wooded
    assert members_of(shown.cluster_members, "covariates", 1) == unexplained
    assert shown.clusters.query("baseline == 'covariates' and unusual")["cluster"].tolist() == [1]
    assert results.study.areas.loc[list(unexplained), "region"].nunique() == 2

    first, second = said.cluster_sections(shown)
    cases = results.study.areas.loc[list(unexplained), "cases"].sum()
    assert "9 areas within 14 km of Cell 6-9 (00081)" in second.findings[0][1]
    assert f": {cases:.0f} cases where" in second.findings[0][1]
    assert "overdispersion" in first.notes[0] and "as Poisson counts do" in second.notes[0]
    assert said.cluster_table(shown).query("baseline == 'covariates'")["centre"].iloc[0] == "00081"
    assert len(said.cluster_member_table(shown)) == shown.clusters["areas"].sum()


@pytest.mark.parametrize(
    ("poisson", "overdispersed", "dispersion", "verdict", "headline"),
    [
        (0.01, 0.05, 0.001, "clear", "One cluster of cases is clear: 9 areas"),
        (0.01, 0.5, 0.5, "clear", "One cluster of cases is clear: 9 areas"),
        (0.05, 0.06, 0.001, "possible", "No cluster of cases is clear, but one is possible: 9 areas"),
        (0.06, 0.5, 0.001, "none", "The scan found no cluster of cases. A small or weak one could have been"),
    ],
)
def test_each_verdict_has_its_own_words(two_excesses, poisson, overdispersed, dispersion, verdict, headline):
    results = two_excesses[0]
    first = results.clusters.head(1).assign(
        p_value=poisson, p_value_overdispersed=overdispersed, dispersion_p_value=dispersion
    )
    shown = release(replace(results, clusters=first))
    assert said.cluster_table(shown)[["verdict", "unusual"]].to_numpy().tolist() == [
        [verdict, verdict == "clear"]
    ]
    assert said.cluster_headline(shown).startswith(headline)
    section = said.cluster_sections(shown)[0]
    assert (len(section.findings), len(section.possible)) == (verdict == "clear", verdict == "possible")
    assert ("“Possible” means" in section.lead) == (verdict == "possible")
    assert section.table["Verdict"].tolist() == [verdict.capitalize()]


@pytest.mark.parametrize(
    ("file", "cases", "population"), [("ny8/NY8_utm18.shp", "Cases", "POP8"), ("sids2.zip", "SID74", "BIR74")]
)
def test_the_textbook_clusters_are_at_least_possible(shared_data, file, cases, population):
    results = spatialvs_core.analyse(
        shared_data / "studies" / file,
        [],
        cases=cases,
        population=population,
        covariates=[],
        clusters=True,
        jobs=1,
    )
    assert results.tables["clusters"]["verdict"][0] in ("clear", "possible")


def test_nothing_about_a_cluster_depends_on_a_withheld_count(two_excesses):
    results, _, _ = two_excesses
    study, settings = results.study, QUICK.but(suppress_below=20)
    cases = study.areas["cases"]
    other = with_cases(study, cases.mask(cases.between(1, 19), 19))
    (found, members), (again, same_members) = (
        find_clusters(mask(one, settings.data, 20), settings, results.fits) for one in (study, other)
    )
    pd.testing.assert_frame_equal(found, again, check_exact=True)
    pd.testing.assert_frame_equal(members, same_members)

    shown = release(replace(results, settings=settings, clusters=found, cluster_members=members))
    banded = shown.clusters.query("cases_lower < cases_upper")
    assert len(banded) and banded["cases"].isna().all()


def test_a_scan_that_saw_counts_which_are_now_withheld_is_not_shown(two_excesses):
    with pytest.raises(UnsafeRunError):
        release(two_excesses[0], enforced=5)


def over_time(study, years, risk):
    rng, areas = np.random.default_rng(0), study.analysed
    rows = pd.DataFrame({"area": np.repeat(areas.index, years), "time": np.tile(range(years), len(areas))})
    rows = rows.drop(index=[3, 50]).reset_index(drop=True)
    population = rows["area"].map(areas["population"])
    cases = rng.poisson(0.001 * population * risk(rows)).astype(float)
    periods = rows.assign(
        cases=cases,
        cases_upper=cases,
        expected=population * cases.sum() / population.sum(),
        offset=np.log(population),
    )
    return replace(study, periods=periods, time=TimeAxis(tuple(str(2001 + year) for year in range(years))))


def test_an_outbreak_is_found_in_its_years_whatever_the_common_trend():
    study = grid_study(regions=("All areas",))
    outbreak = np.flatnonzero(near(study, -79.35, 37.95, 0.15))
    study = over_time(
        study,
        6,
        lambda rows: (
            1.3 ** rows["time"] * np.where(rows["area"].isin(outbreak) & rows["time"].isin([1, 2]), 2.5, 1)
        ),
    )
    fits = {
        "All areas": SimpleNamespace(
            periods_a_year=None, selected=[], covariate_effect=np.zeros(len(study.periods))
        )
    }
    found, members = find_clusters(study, QUICK, fits)
    plain, adjusted = (found[found["baseline"] == name].iloc[0] for name in ("expected", "covariates"))
    assert plain["last_period"] == "2006" and plain["p_value"] < 0.01 and plain["dispersion_p_value"] < 0.01
    assert adjusted[["first_period", "last_period", "p_value"]].tolist() == ["2002", "2003", 0.005]
    assert members_of(members, "covariates", 1) == set(outbreak)


def test_a_rise_everywhere_is_no_cluster_by_the_p_value_that_applies():
    study = over_time(grid_study(regions=("All areas",)), 6, lambda rows: 1.3 ** rows["time"])
    fits = {
        "All areas": SimpleNamespace(
            periods_a_year=None, selected=[], covariate_effect=np.zeros(len(study.periods))
        )
    }
    first = find_clusters(study, QUICK, fits)[0].iloc[0]
    assert (
        first["p_value"] < 0.01 and first["dispersion_p_value"] < 0.01 < 0.05 < first["p_value_overdispersed"]
    )


def test_a_scan_that_cannot_be_done_is_refused_with_what_would_fit(monkeypatch):
    study = grid_study()
    with pytest.raises(InputError, match="Every area holds more than"):
        clusters.check_clusters(study, QUICK.but(cluster_share=0.0001))
    monkeypatch.setattr(clusters, "MOST_CIRCLES", 1500)
    with pytest.raises(InputError, match=r"143 areas.*--cluster-share 0\.05"):
        analysis.check(study, QUICK)
    clusters.check_clusters(study, QUICK.but(cluster_share=0.05))
