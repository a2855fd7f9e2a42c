"""Ages in two tables, standardised rates, and counts that are known only by their range."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from spatialvs_core import analysis
from spatialvs_core.settings import Settings
from spatialvs_core.study import InputError, Question, load_study, settings_from_flags, small_counts
from spatialvs_core.study.labels.column_names import CENSUS_AGES
from spatialvs_core.study.measure.rates.direct import STANDARDS
from spatialvs_core.study.measure.rates.suppressed_cells import moments_within
from spatialvs_core.study.measure.rates.withheld_means import means_of_withheld
from tests.support.layouts import AREAS, CODES, load, true_table, write_areas
from tests.support.small_study import said

LABELS = {0: "0-14", 1: "15-44", 2: "45-64", 3: "65+"}
TRUTH = true_table(np.random.default_rng(5), 0.002).query("year == 2017").drop(columns="year")
TABLE = TRUTH.replace({"age": LABELS, "sex": {0: "Male", 1: "Female"}}).reset_index(drop=True)
PEOPLE = TABLE.drop(columns="cases")
LIST = {"table": {"case_list": True}, "cases": ()}


@pytest.fixture
def folder(tmp_path):
    write_areas(tmp_path)
    return tmp_path


def expected(*strata, table=TABLE):
    groups = table.groupby(list(strata))
    each = table["population"] * groups["cases"].transform("sum") / groups["population"].transform("sum")
    return each.groupby(table["code"]).sum()


def listing():
    rows = TRUTH.loc[TRUTH.index.repeat(TRUTH["cases"])]
    cuts = np.array([0, 15, 45, 65, 101])
    ages = np.random.default_rng(6).integers(cuts[rows["age"]], cuts[rows["age"] + 1])
    return pd.DataFrame({"code": rows["code"], "vecums": ages, "dzimums": np.array(["M", "F"])[rows["sex"]]})


def test_ages_in_years_go_into_bands_whatever_the_columns_are_called(folder):
    np.testing.assert_allclose(
        load(folder, listing(), PEOPLE, **LIST).areas["expected"], expected("sex", "age")
    )


def test_a_population_in_a_column_for_each_sex_and_age(folder):
    wide = PEOPLE.pivot(index="code", columns=["sex", "age"], values="population")
    wide.columns = [f"pop_{age.replace('-', '_').replace('+', 'plus')}_{sex}" for sex, age in wide]
    study = load(folder, listing(), wide.reset_index(), population="pop_*", **LIST)
    np.testing.assert_allclose(study.areas["expected"], expected("sex", "age"))


def test_two_sets_of_bands_are_merged(folder):
    cases = TABLE.drop(columns="population").replace({"age": {"0-14": "<20", "15-44": "20 to 44"}})
    study = load(folder, cases, PEOPLE)
    np.testing.assert_allclose(
        study.areas["expected"], expected("sex", "age", table=TABLE.replace({"age": {"0-14": "15-44"}}))
    )
    assert said(study.notes, "0-44, 45-64, 65+")


@pytest.mark.parametrize("name", ["B01001", "B01001_*", "B01001_001E"])
def test_the_census_table_of_sex_by_age_as_downloaded(shared_data, tmp_path, name):
    path = shared_data / "tables/ACSDT5Y2023.B01001-Data.csv"
    census = pd.read_csv(path, skiprows=[1], encoding="utf-8-sig").query("B01001_001E > 0")[:200]
    ids = census["GEO_ID"].str[-11:]
    pd.DataFrame({"GEOID": ids, "lon": np.linspace(-113, -110, 200), "lat": 39.5}).to_csv(
        tmp_path / "a.csv", index=False
    )
    pd.DataFrame({"GEOID": ids[:150], "age": [3, 30, 70, 16, 90] * 30}).to_csv(
        tmp_path / "list.csv", index=False
    )
    study = load_study(
        *settings_from_flags(
            areas=tmp_path / "a.csv", tables=[path], case_list=tmp_path / "list.csv", population=name
        )
    )
    assert study.areas["population"].tolist() == census["B01001_001E"].tolist()
    lines = [3 + CENSUS_AGES.index(age) for age in (0, 30, 70, 15, 85)]
    assert lines == [3, 12, 22, 6, 25]
    people = [census[f"B01001_{line:03d}E"] + census[f"B01001_{line + 24:03d}E"] for line in lines]
    np.testing.assert_allclose(study.areas["expected"], sum(30 * it / it.sum() for it in people))


@pytest.mark.parametrize(
    ("standard", "weights"),
    [("european2013", [16000, 38000, 26500, 19500]), ("us2000", [214700, 436833, 222081, 126386])],
)
def test_standardised_rates_and_their_gamma_intervals(folder, standard, weights):
    table = TABLE.assign(cases=TABLE["cases"].mask(TABLE["code"] == CODES[0], 0))
    found = load(folder, table, standard_population=standard).areas.filter(like="standardized_rate")
    sums = table.groupby(["code", "age"])[["cases", "population"]].sum()
    for area, code in enumerate(CODES):
        cases, each = (
            sums.loc[code, "cases"],
            1e5 * np.array(weights) / sum(weights) / sums.loc[code, "population"],
        )
        rate, variance, most = (each * cases).sum(), (each**2 * cases).sum(), each.max()
        lower = variance / (2 * rate) * stats.chi2.ppf(0.025, 2 * rate**2 / variance) if rate else 0
        upper = (
            (variance + most**2)
            / (2 * (rate + most))
            * stats.chi2.ppf(0.975, 2 * (rate + most) ** 2 / (variance + most**2))
        )
        np.testing.assert_allclose(found.loc[area], [rate, lower, upper], rtol=1e-4)


def test_with_the_standards_own_ages_the_interval_is_the_exact_poisson_one(folder):
    rows = TABLE[TABLE["sex"] == "Male"].assign(population=[16000, 38000, 26500, 19500] * AREAS)
    areas = load(folder, rows, standard_population="european2013").areas
    np.testing.assert_allclose(areas["standardized_rate"], areas["cases"])
    np.testing.assert_allclose(stats.poisson.cdf(areas["cases"], areas["standardized_rate_upper"]), 0.025)
    np.testing.assert_allclose(stats.poisson.sf(areas["cases"] - 1, areas["standardized_rate_lower"]), 0.025)


@pytest.mark.parametrize(("name", "title"), [("us2000", "2000 US Std Million"), ("who", "WHO")])
def test_the_standards_are_seers(shared_data, name, title):
    table = pd.read_csv(shared_data / "tables/reference_pop_19_age_groups.csv")
    rows = table[table["standard"].str.replace(".", "").str.contains(title)].sort_values("age_start")
    assert tuple(rows["pop"]) == STANDARDS[name][1]


def test_standardised_rates_need_ages(folder):
    with pytest.raises(InputError, match="by age"):
        load(folder, TABLE[TABLE["age"] == "65+"].drop(columns="age"), standard_population="who")


def test_the_moments_of_a_count_in_a_range():
    mean, lower, upper = np.array([[0.01, 1, 9], [3, 0, 4], [40, 1, 9], [2, 30, 60], [500, 480, 700]]).T
    for *case, got, spread in zip(mean, lower, upper, *moments_within(mean, lower, upper), strict=True):
        counts = np.arange(case[1], case[2] + 1)
        chances = stats.poisson.pmf(counts, case[0])
        want = np.average(counts, weights=chances)
        assert (got, spread) == pytest.approx(
            (want, np.average((counts - want) ** 2, weights=chances)), rel=1e-6
        )


def test_bounds_come_from_the_cells_or_the_user_and_are_summed(folder):
    small = TABLE["cases"].between(1, 2)
    known, hidden = (it.groupby(TABLE["code"]).sum() for it in (TABLE["cases"].mask(small, 0), small))

    def marked(mark):
        return TABLE.assign(cases=TABLE["cases"].astype(str).mask(small, mark))

    with pytest.raises(Question, match=r'"censored" \(.*recommended'):
        load(folder, marked("<3"))
    with pytest.raises(Question, match=r'--suppressed-range .*"1-2"'):
        load(folder, marked("*"), suppressed="censored")
    for mark, bounds in (("<3", None), ("*", "1-2")):
        areas = load(folder, marked(mark), suppressed="censored", suppressed_range=bounds).areas
        assert (areas["cases"].tolist(), areas["cases_upper"].tolist()) == (
            (known + hidden).tolist(),
            (known + 2 * hidden).tolist(),
        )
        np.testing.assert_allclose(areas["expected"], expected("sex", "age"), rtol=0.06)


def test_rows_that_an_export_left_out_are_suppressed_counts(folder):
    totals = TABLE.groupby("code", as_index=False)[["cases", "population"]].sum()
    rows = totals[totals["cases"] > 9][["code", "cases"]].assign(Notes="")[["Notes", "code", "cases"]]
    footer = '"---"\n"Query Parameters:"\n"Show Zero Values: True"\n"Show Suppressed: False"\n"---"\n'
    (folder / "w.txt").write_text(rows.to_csv(sep="\t", index=False) + footer)
    totals[["code", "population"]].to_csv(folder / "p.csv", index=False)
    flags = {
        "areas": folder / "areas.geojson",
        "tables": [folder / "w.txt", folder / "p.csv"],
        "cases": "cases",
        "population": "population",
    }
    with pytest.raises(Question, match="leaves out the rows"):
        load_study(*settings_from_flags(**flags))
    areas = load_study(*settings_from_flags(**flags, suppressed="censored", suppressed_range="1-9")).areas
    assert len(rows) < AREAS and areas["cases_upper"].tolist() == totals["cases"].clip(lower=9).tolist()


def test_a_sum_of_many_suppressed_cells_does_not_bias_the_fit(shared_data, tmp_path):
    """Four in five of Michigan's counts at ages 35 to 44 are below 10. Midpoints give 60% too many."""
    table = pd.read_csv(shared_data / "years/michigan_heart_deaths.csv").query("group == '35-44'")
    table.assign(deaths=table["deaths"].astype(str).mask(table["deaths"].between(1, 9), "<10")).to_csv(
        tmp_path / "t.csv", index=False
    )
    flags = {"layer": "counties", "cases": "deaths", "population": "population", "suppressed": "censored"}
    study = load_study(
        *settings_from_flags(
            areas=shared_data / "studies/counties-10m.json", tables=[tmp_path / "t.csv"], **flags
        )
    )
    (fit,) = analysis.analyse(study, Settings()).fits.values()
    assert study.analysed["expected"].sum() == pytest.approx(table["deaths"].sum(), rel=0.03)
    assert fit.fitted.sum() == pytest.approx(table["deaths"].sum(), rel=0.03)


@pytest.mark.parametrize("below", [5, 11])
def test_withheld_counts_are_put_at_their_true_mean_where_risk_is_uneven(below):
    """The risks are gamma, which the method does not assume."""
    rng = np.random.default_rng(0)
    mean = 3 * rng.lognormal(0, 0.6, 4000)
    cases = rng.poisson(mean * rng.gamma(2, 1 / 2, len(mean)))
    lower, upper, withheld = small_counts.published_range(cases, cases, below)
    found, even = (
        means_of_withheld(mean, lower, upper, withheld),
        moments_within(mean, lower, upper)[0][withheld],
    )
    errors = [abs(it.sum() / cases[withheld].sum() - 1) for it in (found, even)]
    assert errors[0] < 0.04
    assert below == 11 or errors[1] > 0.04  # A wide range takes in so much of each count that either does.
