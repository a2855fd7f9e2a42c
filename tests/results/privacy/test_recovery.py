"""Attempts to recover withheld counts from periods, clusters, standardised rates and stated totals."""

import io
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from spatialvs_core import model
from spatialvs_core.analysis import analyse, region_problem
from spatialvs_core.clusters import find_clusters
from spatialvs_core.results.privacy import data_summary, withholding
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render.exports import EXPORTS
from spatialvs_core.study.measure.periods.reporting_breaks import reporting_breaks
from spatialvs_core.study.protection.masking import mask
from spatialvs_core.study.small_counts import published_range
from spatialvs_core.study.time_axis import TimeAxis
from tests.support.released import differences, with_exact_effects
from tests.support.studies import grid_study, settings_with, with_cases, with_period_cases

BELOW = 5


def read(name, shown):
    return pd.read_csv(io.BytesIO(EXPORTS[name].build(shown)), dtype={"id": str})


def recounted(results, study):
    """The results of other counts with the same slopes and variances, which are published as they are."""
    fits = {
        name: model.smooth(region_problem(study, name, fit.options), fit)
        for name, fit in results.fits.items()
    }
    settings = results.settings.but(
        suppress_below=BELOW, exact_effects=True, clusters=True, cluster_replicates=99
    )
    clusters, members = find_clusters(mask(study, settings.data, BELOW), settings, fits)
    return replace(
        results, study=study, fits=fits, settings=settings, clusters=clusters, cluster_members=members
    )


@pytest.fixture(scope="module")
def small(yearly):
    return yearly.study.periods["cases"].between(1, BELOW - 1)


def test_nothing_over_time_changes_with_the_withheld_counts(yearly, small):
    """Areas' sums, periods' sums, clusters' sums and the stated total all change; no byte that is sent may."""
    cases = yearly.study.periods["cases"]
    other = cases.copy()
    other[small] = np.random.default_rng(0).permutation(cases[small])
    other[other[small & other.between(2, 3)].index[:5]] += 1
    studies = [with_period_cases(yearly.study, counts) for counts in (cases, other)]
    first, second = (
        recounted(yearly, replace(s, stated_total=s.periods["cases"].sum() + 3)) for s in studies
    )
    assert (first.fits["All"].trends != second.fits["All"].trends)["estimate"].all()
    assert (first.fits["All"].period_effects != second.fits["All"].period_effects).all().all()
    assert len(first.clusters)
    assert differences(release(first), release(second)) == []


def test_an_areas_sum_less_its_other_periods_is_not_the_withheld_one(yearly, small):
    shown = with_exact_effects(yearly, BELOW)
    periods, areas = read("area_periods.csv", shown), read("areas.csv", shown).set_index("id")
    assert periods["cases"].isna().tolist() == small.tolist()
    assert periods.loc[small, ["fitted", "relative_risk", "exceedance"]].isna().all().all()
    hidden = small.groupby(periods["id"]).sum()
    assert (hidden == 1).any()
    from_the_sum = ["cases", "incidence", "incidence_per_year", "standardized_ratio", "residual", "unstable"]
    assert areas.loc[hidden > 0, from_the_sum].isna().all().all()
    assert areas.loc[hidden == 0].notna().all().all()
    # The trend is the point of the analysis, and stays wherever the sum is surely not a small count itself.
    shown = with_exact_effects(yearly, 12)
    least = read("area_periods.csv", shown).fillna({"cases": 1}).groupby("id")["cases"].sum()
    assert read("areas.csv", shown)["trend"].notna().tolist() == (least >= 12).tolist()
    assert 0 < (least >= 12).mean() < 1


def test_a_periods_fitted_total_does_not_solve_for_its_one_withheld_count(yearly):
    """With an effect for each period, its fitted counts add up to its cases."""
    found = {"open": [], "protected": []}
    for count in (1, 4):
        cases = yearly.study.periods["cases"] + BELOW
        cases[100] = count
        results = analyse(with_period_cases(yearly.study, cases), settings_with())
        area, period = yearly.study.periods.loc[100, ["area", "period"]]
        for name, below in (("open", None), ("protected", BELOW)):
            shown = with_exact_effects(results, below)
            rows = shown.periods.drop(index=100)
            own = shown.areas.at[area, "fitted"] - rows.loc[rows["area"] == area, "fitted"].sum()
            then = rows[rows["period"] == period]
            found[name].append(own + (then["fitted"] - then["cases"]).sum())
    assert np.diff(found["open"])[0] == pytest.approx(3, abs=0.3)
    assert abs(np.diff(found["protected"])[0]) < 0.3


def test_expected_counts_given_for_each_period_do_not_state_its_total(yearly):
    found = set()
    for count in range(1, BELOW):
        cases = yearly.study.periods["cases"] + BELOW
        cases[100] = count
        study = with_period_cases(yearly.study, cases)
        sums = study.periods.groupby("time")[["cases", "population"]].transform("sum")
        periods = study.periods.assign(
            expected=study.periods["population"] * sums["cases"] / sums["population"]
        )
        settings = yearly.settings.but(data={"expected": "E"})
        shown = with_exact_effects(
            replace(yearly, study=replace(study, periods=periods), settings=settings), BELOW
        )
        found.add((*shown.periods["expected"], *shown.analysed["expected"]))
    assert len(found) == 1


def test_a_standardised_rate_does_not_solve_for_the_count_in_each_age_band(results):
    weights = np.array([0.31 / 1_217, 0.42 / 1_733, 0.27 / 911]) * 1e5
    rate = weights @ [2, 9, 14]
    columns = {
        "standardized_rate": rate,
        "standardized_rate_lower": 0.6 * rate,
        "standardized_rate_upper": 1.5 * rate,
    }
    study = replace(results.study, areas=results.study.areas.assign(**columns), time=TimeAxis(years=(4,)))
    results = replace(results, study=study)
    splits = np.array([(a, b, 25 - a - b) for a, b in product(range(26), repeat=2) if a + b <= 25])
    plain, protected = (read("areas.csv", with_exact_effects(results, below)) for below in (None, BELOW))
    assert np.isclose(splits @ weights, plain["standardized_rate"].max(), rtol=1e-9).sum() == 1
    assert protected.loc[protected["withheld"], list(columns)].isna().all().all()
    assert protected["standardized_rate"].max() == round(rate, -2)
    assert protected["standardized_rate_per_year"].max() == pytest.approx(round(rate, -2) / 4)


@pytest.mark.parametrize(
    ("more", "below", "sentence"),
    [
        (3, None, "{held} of the file's {stated} cases are in the study. 3 are in rows that were left out."),
        (43, None, "3 are in rows that were left out. 40 of its cases are in no row that could be read"),
        (
            -20,
            None,
            "though the file states {stated}. 3 are in rows that were left out. 23 cases are more than",
        ),
        (3, BELOW, "total is withheld, since it would reveal small counts."),
        (43, BELOW, "total is withheld, since it would reveal small counts."),
    ],
)
def test_the_stated_total_is_reconciled_and_gives_nothing_away(more, below, sentence):
    study = grid_study()
    held = study.analysed["cases"].sum()
    text = data_summary.reconciliation(
        mask(replace(study, stated_total=held + more), settings_with().data, below)
    )
    assert sentence.format(held=f"{held:,.0f}", stated=f"{held + more:,.0f}") in text
    assert not below or not any(map(str.isdigit, text))


def test_a_publishers_range_is_never_narrower_than_the_withheld_one():
    low, high, withheld = published_range([1, 0, 3, 1, 6, 0], [2, 2, 11, 9, 9, 0], BELOW)
    assert list(zip(low, high, strict=True)) == [(1, 4), (0, 4), (1, 11), (1, 9), (6, 9), (0, 0)]
    assert withheld.tolist() == [True, *[False] * 5]
    assert (
        str(withholding.total(pd.DataFrame({"cases": [1, 20, 7], "cases_upper": [4, np.inf, 7]})))
        == "28 or more"
    )


def test_no_warning_names_an_area_for_a_withheld_count():
    study = grid_study(regions=("All",), rate=0.02)
    cases = study.areas["cases"].copy()
    odd = study.analysed["cases"].idxmax()
    cases[odd] = 1
    results = analyse(with_cases(study, cases), settings_with())
    name = study.areas.at[odd, "name"]
    assert name in " ".join(release(results).warnings)
    shown = with_exact_effects(results, BELOW)
    assert shown.regions[0].advice
    assert name not in repr(
        [shown.warnings, shown.regions[0].advice, shown.regions[0].fit, shown.regions[0].checks]
    )


def test_a_break_in_reporting_is_not_named_on_the_strength_of_withheld_counts(yearly):
    """A district falls from 8 cases an area to 1, which is a break, or to 4, which is not."""
    periods, said = yearly.study.periods, []
    district = (yearly.study.areas["group"] == "District 1").to_numpy()[periods["area"]]
    for count in (1, 4):
        study = with_period_cases(yearly.study, np.where(district & (periods["time"] == 4), count, 8.0))
        results = replace(yearly, study=replace(study, notices=tuple(reporting_breaks(study))))
        said.append(
            [
                "District 1 in 2019" in " ".join(with_exact_effects(results, below).warnings)
                for below in (None, BELOW)
            ]
        )
    (open_1, protected_1), (open_4, protected_4) = said
    assert open_1 and not open_4
    assert protected_1 == protected_4
