"""What is said and written of long and recent trends."""

import re
from dataclasses import replace

import numpy as np
import pytest

import spatialvs_core
from spatialvs_core.analysis import analyse
from spatialvs_core.results.content import map_catalogue, tables
from spatialvs_core.results.content.narrative.trends import trend_sentences
from spatialvs_core.results.privacy.release import release
from tests.support.studies import settings_with, with_period_cases, yearly_study


@pytest.fixture(scope="module")
def turned():
    """Synthetic rates that rise by 35% a year for ten years, then fall by 18% a year."""
    study = yearly_study(side=5, years=14)
    time = study.periods["time"]
    mean = study.periods["population"] * 0.003 * np.exp(np.minimum(0.3 * time, 2.7 - 0.2 * (time - 9)))
    study = with_period_cases(study, np.random.default_rng(0).poisson(mean).astype(float))
    return release(analyse(study, settings_with(recent=5)))


def test_the_recent_trend_leads_when_it_disagrees(turned):
    overall, counts, *_ = trend_sentences(turned, turned.regions[0])
    assert re.match(r"Overall the rate fell by 1[789]% a year in the last 5 years .*; it rose by", overall)
    assert counts.startswith(
        "In the last 5 years it is clearly rising in none of 24 areas and falling in 24;"
    )


def test_files_maps_and_the_panel_have_the_recent_trend(turned):
    areas, (region,) = tables.areas(turned), tables.summary(turned)["regions"]
    assert set(areas["recent_direction"]) == {"falling"}
    assert (areas["recent_trend_lower"] < areas["recent_trend"]).all() and (
        areas["recent_trend_upper"] < 1
    ).all()
    assert (region["recent_periods"], region["recent_directions"]["falling"]) == (5, 24)
    assert region["recent_trend"][0] == pytest.approx(np.exp(-0.2), abs=0.01)
    map_ = map_catalogue.maps(turned)["recent-trend"]
    assert map_.unit.endswith(", 2024 to 2028")
    assert map_catalogue.layers(turned, map_)[0].outline_legend == [("Clearly falling", True)]
    assert dict(tables.shown_area(turned, 1))["Direction, last 5 years"] == "falling"


@pytest.mark.parametrize(
    ("long", "recent", "unit", "told"),
    [
        (
            (0.1, 0.05, 0.15),
            (0.1, 0.01, 0.2),
            "year",
            r"rose by 11% a year over .*\), and by 11% in the last 5",
        ),
        ((0.1, 0.05, 0.15), (0.1, -0.1, 0.3), "year", r"rose by 11% .*; in the last 5 years it is unclear"),
        (
            (0.1, 0.05, 0.15),
            (0.0, -0.1, 0.1),
            "year",
            r"shows no clear trend in the last 5 years .*; it rose",
        ),
        ((0.1, -0.01, 0.2), (0.1, -0.1, 0.3), "year", r"rose by 11% .*, too unevenly to be clear;"),
        ((0.1, 0.05, 0.15), (-0.1, -0.2, -0.05), "week", r"fell by 9.5% a week .* this may be the season\)"),
    ],
)
def test_the_overall_sentence(turned, long, recent, unit, told):
    (region,) = turned.regions
    region = replace(region, fit=replace(region.fit, overall_trend=long, recent_trend=recent))
    shown = replace(turned, regions=[region], time=replace(turned.time, unit=unit))
    assert re.match(f"Overall the rate {told}", trend_sentences(shown, region)[0])


def test_two_periods_give_no_area_a_direction():
    shown = release(analyse(yearly_study(side=5, years=2), settings_with()))
    assert trend_sentences(shown, shown.regions[0])[1].startswith("Two years are too few")
    assert set(tables.areas(shown)["direction"]) == {"unclear"}
    maps = map_catalogue.maps(shown)
    assert "recent-trend" not in maps and all(map_catalogue.layers(shown, map_) for map_ in maps.values())


def test_south_west_virginia_is_rising_and_fairfax_is_not(shared_data):
    folder = shared_data / "years"
    results = spatialvs_core.analyse(
        folder / "virginia_counties.gpkg",
        [folder / "virginia_county_lyme.csv"],
        cases="cases",
        population="population",
        period="year",
        over_time=True,
        jobs=1,
    )
    areas = results.areas.set_index("name")
    south_west = [
        f"{name} County" for name in ("Floyd", "Carroll", "Pulaski", "Wythe", "Montgomery", "Giles")
    ]
    assert set(areas.loc[south_west, "direction"]) == {"rising"}
    fairfax = areas.loc["Fairfax County"]
    assert fairfax["direction"] != "rising" and fairfax["recent_trend_upper"] < 1
    assert not re.search("surely|100%", results.answer)
