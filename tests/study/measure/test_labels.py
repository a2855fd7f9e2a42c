"""Ages and periods as agencies write them."""

from math import inf

import pytest

from spatialvs_core.study.interpret.period_styles import guess_periods
from spatialvs_core.study.labels.ages import age_bands, common_cuts, look_like_ages
from spatialvs_core.study.labels.calendar import period_text
from tests.support.layouts import BAND_STYLES, band

BANDS = [(0, 15), (15, 45), (45, 65), (65, inf)]


@pytest.mark.parametrize(
    "labels",
    [
        *([band(style, low, None if high == inf else high) for low, high in BANDS] for style in BAND_STYLES),
        ["Under.15", "15.44", "45.64", "65+"],
        ["≤14", "15–44", "45–64", ">64"],
        ["alle 15 v", "15-44 v", "45-64 v", "yli 64 v"],
        ["00_14", "15_44", "45_64", "65_999"],
    ],
)
def test_bands(labels):
    found = age_bands([*labels, "Unknown"])
    assert [found.get(label) for label in labels] == BANDS and look_like_ages(labels)


def test_codes_and_diagnoses_are_not_ages():
    assert not look_like_ages(["1", "2", "3", "99"]) and not look_like_ages(["C00-C14", "C15-C26", "C27-C39"])


def test_the_finest_bands_that_two_sets_allow():
    assert common_cuts(BANDS, [(0, 5), (5, 20), (20, 45), (45, 55), (55, 65), (65, 85), (85, inf)]) == [
        0,
        45,
        65,
        inf,
    ]


@pytest.mark.parametrize(
    ("labels", "texts"),
    [
        (["Cases2019", "FY 2020"], ["2019", "2020"]),
        (["2020Q4", "Q1 2021", "2T2021"], ["2020-Q4", "2021-Q1", "2021-Q2"]),
        (
            ["2011-11", "2011-12", "2012M01", "Feb 2012", "03/2012"],
            ["2011-11", "2011-12", "2012-01", "2012-02", "2012-03"],
        ),
        (["2010-11", "2011-12"], ["2010-2011", "2011-2012"]),
        (["2015-19", "2020 to 2024"], ["2015-2019", "2020-2024"]),
        (["2019-07-01", "2021-07-01"], ["2019", "2021"]),
        (["31.03.2020", "30.06.2020"], ["2020-Q1", "2020-Q2"]),
        (["3/21/21", "3/28/21"], ["2021-03-21", "2021-03-28"]),
        (["2020-W01", "2020-W02"], ["2019-12-30", "2020-01-06"]),
        (["janvier 2020", "février 2020", "9999"], ["2020-01", "2020-02"]),
        (["styczeń 2020", "luty 2020"], []),
        (["2020年1月", "2020年2月"], ["2020-01", "2020-02"]),
        (["202052", "202053", "202101"], ["2020-12-21", "2020-12-28", "2021-01-04"]),
    ],
)
def test_periods(labels, texts):
    assert list(map(period_text, guess_periods(labels).values())) == texts


def test_bands_in_days_or_months_are_not_years_in_any_language():
    years = ["2-24 vuotta", "25-44 vuotta", "45-64 vuotta"]
    assert list(age_bands(["1-11 kuukautta", "13 a 24 meses", *years])) == years
