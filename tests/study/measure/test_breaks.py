"""Breaks in reporting are named, and the ordinary ups and downs of disease are not."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from spatialvs_core.notices import warnings_among
from spatialvs_core.study import Study
from spatialvs_core.study.measure.periods.reporting_breaks import reporting_breaks
from spatialvs_core.study.time_axis import TimeAxis

STATES = {"24": "Maryland", "39": "Ohio", "42": "Pennsylvania", "51": "Virginia", "54": "West Virginia"}
IDS = [f"{state}{county:03d}" for state in STATES for county in (1, 3, 5, 9, 11, 13)]
OHIO = slice(6, 12)


def means(periods=10):
    return np.outer(np.random.default_rng(0).lognormal(3, 0.5, len(IDS)), 1.1 ** np.arange(periods))


def warnings(cases, ids=IDS, expected=1.0, unit="year", first=2001, **columns):
    """`cases` has a row an area and a column a period, with NaN where there is no row."""
    area, time = np.indices(cases.shape).reshape(2, -1)
    rows = pd.DataFrame({"area": area, "time": time, "cases": cases.ravel(), "cases_upper": cases.ravel()})
    rows["expected"] = np.broadcast_to(expected, cases.shape).ravel()
    areas, nothing = gpd.GeoDataFrame({"id": ids, "group": "", **columns}), pd.DataFrame()
    labels = tuple(str(first + step) for step in range(cases.shape[1]))
    study = Study(areas, nothing, False, {}, nothing, (), (), rows.dropna(), nothing, TimeAxis(labels, unit))
    return warnings_among(reporting_breaks(study))


def drawn(mean):
    return np.random.default_rng(1).poisson(mean).astype(float)


@pytest.mark.parametrize("share", [0, 0.1])
def test_a_state_that_falls_is_named_without_a_group_column(share):
    mean = means()
    mean[OHIO, 6:] *= share
    (warning,) = warnings(drawn(mean))
    assert "carry on: Ohio in 2007. " in warning


def test_groups_come_before_the_keys():
    mean = means()
    mean[::3, 4] = 0
    (warning,) = warnings(drawn(mean), group=["Lab A", "Lab B", "Lab C"] * 10)
    assert "Lab A in 2005" in warning


def test_every_area_jumps_at_once():
    mean = means()
    mean[:, 5:] *= 1.9
    (warning,) = warnings(drawn(mean))
    assert "at once: up in 2006. " in warning


def test_steady_growth_an_outbreak_and_one_citys_rise_are_no_breaks():
    outbreak, city = means(), means()
    outbreak[OHIO, 4] *= 4
    city[0, 5:] *= 25
    assert [warnings(drawn(mean)) for mean in (means(), means() * 2 ** np.arange(10), outbreak, city)] == [
        []
    ] * 4


def test_missing_periods_and_changed_populations_are_no_breaks():
    absent, people = drawn(means()), np.ones((len(IDS), 10))
    absent[OHIO, 6:], absent[:, 2] = np.nan, np.nan
    people[OHIO, 6:] = 0.1
    assert warnings(absent) == warnings(drawn(means() * people), expected=people) == []


@pytest.mark.parametrize("months", [18, 48])
def test_seasons_are_no_breaks(months):
    summer = np.where(np.isin(np.arange(months) % 12, (5, 6, 7)), 6.0, 1.0)
    assert warnings(drawn(means(1) * summer), unit="month") == []


def test_the_breaks_in_the_national_lyme_file(shared_data):
    table = pd.read_csv(shared_data / "years" / "ld-case-counts-cty-2001-2023.csv", encoding="latin-1")
    table = table.rename(columns=str.lower).query("ctycode != 999")
    ids = (1000 * table["stcode"] + table["ctycode"]).astype(str).tolist()
    said = " ".join(warnings(table.filter(like="cases").to_numpy(float), ids))
    for named in ("Massachusetts in 2016", "Minnesota in 2020", "up in 2022", "Connecticut in 2023"):
        assert named in said


def test_a_break_among_seasons_is_named_but_an_epidemics_years_are_not():
    season = np.exp(np.cos(np.arange(96) * np.pi / 6))
    stepped = means(1) * season * np.where(np.arange(96) < 40, 1, 3)
    assert "up in 2041" in warnings(drawn(stepped), unit="month")[0]
    epidemic = means(1) * season * np.repeat([1, 3, 1, 3, 20, 1, 3, 1], 12)
    assert warnings(drawn(epidemic), unit="month") == []
