"""What the Data page proposes."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from spatialvs_core.study import DataSettings, Question, load_study
from spatialvs_core.study.interpret.proposals import (
    guess_columns,
    guess_files,
    periods_offered,
    without_stale_answers,
)
from spatialvs_core.study.load import joined_sources
from tests.support.small_study import IDS, TABLE, assert_clean, tracts


def guessed(folder, data=None, new=None):
    files = {path.name: path for path in folder.path.iterdir()}
    data = guess_files(data or DataSettings(), files, files if new is None else new)
    return guess_columns(data, joined_sources(data, files), new or ())


def test_ids_rates_margins_and_coordinates_are_not_covariates(folder):
    noise = np.linspace(1, 2, 12) ** 2
    extra = {
        "OBJECTID": range(12),
        "case_rate": noise,
        "Age Adjusted Rate": noise,
        "forest_moe": noise,
        "lon": noise,
        "pop_density": noise,
    }
    folder.write("t.csv", TABLE.assign(**extra))
    data = guessed(folder)
    assert (data.areas, data.cases, data.population) == ("areas.geojson", ("cases",), "population")
    assert data.covariates == ("forest", "pop_density")


def test_a_column_for_each_year_is_summed(folder):
    folder.write(
        "t.csv", TABLE.rename(columns={"cases": "Cases2019", "population": "Pop_2020"}).assign(Cases2020=1)
    )
    data = guessed(folder)
    assert (data.cases, data.population, data.covariates) == (
        ("Cases2019", "Cases2020"),
        "Pop_2020",
        ("forest",),
    )


def test_years_are_noticed_and_offered_but_not_imposed(folder):
    def offered():
        files = {path.name: path for path in folder.path.iterdir()}
        return periods_offered(guessed(folder), joined_sources(guessed(folder), files))

    assert offered() == ""
    folder.write(
        "t.csv", TABLE.drop(columns="population").rename(columns={"cases": "Cases2019"}).assign(cases2020=2)
    )
    people = {f"POPESTIMATE{year}": TABLE["population"] + year - 2019 for year in (2018, 2019, 2020)}
    folder.write("u.csv", TABLE[["GEOID"]].assign(SUMLEV=[40, 50] * 6, **people))
    data = guessed(folder)
    assert (data.cases, data.population, data.covariates) == (
        ("Cases2019", "cases2020"),
        "POPESTIMATE",
        ("forest",),
    )
    assert (offered(), data.over_time) == ("2 years, 2019 to 2020", False)
    assert guessed(folder, data, new=[]) == data


def test_shapefile_parts_and_a_layer_of_regions_are_not_tables(folder):
    (folder.path / "areas.geojson").unlink()
    folder.write("tracts.shp", tracts())
    folder.write("a_regions.gpkg", tracts()[:2])
    data = guessed(folder)
    assert (data.areas, [table.file for table in data.tables]) == ("tracts.shp", ["t.csv"])


def test_a_case_list_is_recognised(folder):
    folder.write("t.csv", TABLE.drop(columns="cases"))
    folder.write("list.csv", pd.DataFrame({"Case ID": range(84), "Tract": np.repeat(IDS, TABLE["cases"])}))
    assert_clean(load_study(guessed(folder), folder.path))


def test_choices_survive_the_coming_and_going_of_another_table(folder):
    first = guessed(folder)
    folder.write("u.csv", TABLE[["GEOID"]].assign(population=5, rain=TABLE["forest"] ** 2))
    second = guessed(folder, first, new=["u.csv"])
    assert (second.population, second.covariates) == ("t.csv:population", ("forest", "rain"))
    (folder.path / "u.csv").unlink()
    assert guessed(folder, second, new=[]) == first


def test_the_deaths_in_a_table_of_population_estimates_are_not_the_cases(folder):
    folder.write("t.csv", TABLE[["GEOID"]].assign(Lyme=TABLE["cases"]))
    change = {f"{name}2020": TABLE["cases"] + 5 for name in ("BIRTHS", "DEATHS", "NETMIG")}
    folder.write("u.csv", TABLE[["GEOID"]].assign(POPESTIMATE2020=TABLE["population"], **change))
    data = guessed(folder)
    assert (data.cases, data.population) == ((), "POPESTIMATE2020") and "DEATHS2020" not in data.covariates


def test_where_the_cases_are_not_clear_none_is_chosen_and_the_user_is_asked(folder):
    folder.write("t.csv", TABLE.assign(deaths=1))
    with pytest.raises(Question) as asked:
        load_study(guessed(folder), folder.path)
    assert (asked.value.setting, list(asked.value.choices)) == ("cases", [("cases",), ("deaths",)])


def test_a_proposed_column_is_a_guess_in_the_reading(folder):
    data = guessed(folder)
    assert load_study(data, folder.path).reading.layouts[0].cases.origin == "guess"
    assert load_study(data.but(unconfirmed=()), folder.path).reading.layouts[0].cases.origin == "user"


def test_a_span_does_not_outlive_the_cases_that_it_was_given_for(folder):
    data = folder.settings(span="2018-2022")
    assert without_stale_answers(data, data.but(covariates=())).span == "2018-2022"
    assert without_stale_answers(data, data.with_table(0, where={"year": "2020"})).span is None


def test_copies_of_the_cases_and_of_the_coordinates_are_not_covariates(shared_data):
    data = guessed(SimpleNamespace(path=shared_data / "studies/ny8"))
    assert (data.cases, data.population) == (("Cases",), "POP8")
    assert data.covariates == ("PCTOWNHOME", "PCTAGE65P", "AVGIDIST", "PEXPOSURE")
