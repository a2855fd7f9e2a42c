"""The maps of periods, trends, clusters and links, on releases whose figures are set by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from spatialvs_core.results.content import map_catalogue, tables
from spatialvs_core.results.content.choropleth import links_layer
from spatialvs_core.results.content.layers.periods import area_curve
from spatialvs_core.results.render import map_figures
from spatialvs_core.study.time_axis import TimeAxis

YEARS = ("2019", "2020", "2021", "2022")
WITHHELD_AREA, CENSORED_AREA, ABSENT_AREA = 5, 6, 7


def label(layer, area):
    return layer.legend[layer.codes[area]][0]


def layers_of(release, name):
    return map_catalogue.layers(release, map_catalogue.maps(release)[name])


@pytest.fixture(scope="module")
def yearly(shown):
    """Risk doubles each year, and nothing is known of 2021."""
    area, time = (grid.ravel() for grid in np.meshgrid(shown.analysed.index, [0, 1, 3]))
    risk = 0.4 * 2.0**time
    periods = pd.DataFrame(
        {"area": area, "time": time, "population": 1000.0, "expected": 50.0, "withheld": False}
    )
    figures = {"cases": 50 * risk, "cases_upper": 50 * risk, "fitted": 50 * risk, "exceedance": 0.5}
    figures |= {"relative_risk": risk, "relative_risk_lower": risk / 2, "relative_risk_upper": risk * 2}
    periods = periods.assign(**figures)
    periods.loc[(area == WITHHELD_AREA) & (time == 1), [*figures, "withheld"]] = [
        *[np.nan] * len(figures),
        True,
    ]
    periods.loc[(area == CENSORED_AREA) & (time == 1), ["cases", "cases_upper"]] = [1, 9]
    trend = pd.Series(np.linspace(0.8, 1.3, len(shown.areas))).where(shown.areas["excluded"] == "")
    direction = np.select([trend > 1.2, trend < 0.85], ["rising", "falling"], "unclear")
    return replace(
        shown,
        areas=shown.areas.assign(
            trend=trend,
            trend_lower=trend - 0.1,
            trend_upper=trend + 0.1,
            rising=trend - 0.3,
            direction=direction,
        ),
        periods=periods[(area != ABSENT_AREA) | (time != 1)],
        time=TimeAxis(YEARS, "year", years=(1, 1, 0, 1), span="2019 to 2022"),
    )


def test_only_the_maps_that_apply_are_offered(shown, yearly):
    assert not {"trend", "clusters", "neighbours", "group-effect", "cases-by-period"} & set(
        map_catalogue.maps(shown)
    )
    assert {"trend", "rising", "cases-by-period"} <= set(map_catalogue.maps(yearly))
    nobody = replace(shown, areas=shown.areas.assign(population=np.nan))
    assert not [name for name in map_catalogue.maps(nobody) if "incidence" in name]


def test_a_rate_states_its_time_span(shown, yearly):
    assert map_catalogue.maps(shown)["incidence"].unit == "Cases per 100,000 over the whole period"
    assert map_catalogue.maps(yearly)["incidence"].unit == "Cases per 100,000, 2019 to 2022 in all"
    assert map_catalogue.maps(yearly)["incidence-by-period"].unit == "Cases per 100,000 a year"


def test_periods_share_one_scale_and_a_missing_one_is_not_zero(yearly):
    layers = layers_of(yearly, "relative-risk-by-period")
    assert tuple(layer.title for layer in layers) == YEARS
    assert all(layer.legend == layers[0].legend for layer in layers)
    assert [layer.texts[1] for layer in layers] == ["0.40", "0.80", "–", "3.20"]
    assert layers[0].codes[1] < layers[1].codes[1] < layers[3].codes[1]
    assert label(layers[2], 1) == label(layers[1], ABSENT_AREA) == "No data that year"
    assert label(layers[1], 0) == "Not analysed"


@pytest.mark.parametrize("name", ["cases-by-period", "incidence-by-period"])
def test_withheld_and_censored_counts_are_shown_as_such(yearly, name):
    before, layer, *_ = layers_of(yearly, name)
    assert (label(layer, WITHHELD_AREA), layer.texts[WITHHELD_AREA]) == ("Withheld", "withheld")
    assert (label(layer, CENSORED_AREA), layer.texts[CENSORED_AREA]) == (
        "Count known only as a range",
        "1 to 9 cases",
    )
    assert (
        before.texts[WITHHELD_AREA] == before.texts[CENSORED_AREA] == ("20" if "cases" in name else "2,000")
    )


def test_the_trend_is_a_percentage_and_outlines_go_by_direction(yearly):
    (layer,) = layers_of(yearly, "trend")
    assert layer.texts[-1] == "+30% (+20% to +40%), rising"
    rising, falling = (outline.rows.tolist() for outline in layer.outlines)
    assert rising == np.flatnonzero(yearly.areas["trend"] > 1.2).tolist()
    assert falling == np.flatnonzero(yearly.areas["trend"] < 0.85).tolist()
    assert layer.outline_legend == [("Clearly rising", False), ("Clearly falling", True)]


def test_no_probability_is_shown_as_certain(shown):
    certain = replace(shown, areas=shown.areas.assign(exceedance=shown.areas.index % 2 * 1.0))
    assert set(layers_of(certain, "exceedance")[0].texts) == {"<1%", ">99%"}
    chances = [dict(tables.shown_area(certain, row))["Chance above 1"] for row in (1, 2)]
    assert chances == [">99%", "<1%"]


def test_a_curve_has_gaps_where_nothing_may_be_shown(shown, yearly):
    marks = {mark.name: mark for mark in area_curve(yearly, WITHHELD_AREA).marks}
    np.testing.assert_array_equal(marks["Cases"].y, [20, np.nan, np.nan, 160])
    assert set(np.unique(marks["95% band"].y)[:-1]) == {10, 40, 80, 320}
    marks = {mark.name: mark for mark in area_curve(yearly, CENSORED_AREA).marks}
    assert np.isnan(marks["Cases"].y[1])
    assert marks["Range of cases"].y[:2].tolist() == [1, 9]
    assert area_curve(shown, 1) is area_curve(yearly, 0) is None


def test_clear_clusters_get_a_solid_outline_and_possible_ones_a_dashed_one(shown):
    verdicts = ["clear", "possible", "none"]
    clusters = pd.DataFrame({"baseline": "expected", "cluster": [1, 2, 3], "verdict": verdicts})
    members = pd.DataFrame({"baseline": "expected", "cluster": [1, 1, 2, 3], "area": [20, 21, 60, 90]})
    clusters_against = replace(shown, clusters=clusters, cluster_members=members)
    (layer,) = layers_of(clusters_against, "clusters")
    drawn = [(outline.label, outline.rows.tolist(), outline.dashed) for outline in layer.outlines]
    assert drawn == [("1", [20, 21], False), ("2", [60], True)]
    assert "clusters-covariates" not in map_catalogue.maps(clusters_against)
    figure = map_figures.report_maps(clusters_against).clusters[0].svg
    assert "Clear cluster" in figure and "Possible cluster" in figure
    assert figure.count("stroke-dasharray") == 2  # On the map and in the legend.
    (layer,) = layers_of(replace(clusters_against, clusters=clusters.assign(verdict="none")), "clusters")
    assert "none was found" in layer.title and not layer.outline_legend


def test_links_stay_inside_a_region_and_leave_out_what_is_not_analysed(shown):
    layer = links_layer(shown.analysed, len(shown.areas))
    regions = shown.areas["region"].to_numpy()[layer.links]
    assert (regions[:, 0] == regions[:, 1]).all()
    # Two grids of 6 by 12 with corners touching, less the three links of the corner that is left out.
    assert len(layer.links) == 2 * (5 * 12 + 6 * 11 + 2 * 5 * 11) - 3


def test_a_curve_is_mapped_by_each_areas_value(shown):
    values = np.array([0.0, 50, 100])
    curves = pd.DataFrame(
        {"covariate": "forest", "value": values, "estimate": [-1.0, 0, 0.2], "selected": True}
    )
    curves = curves.assign(lower=curves["estimate"] - 0.1, upper=curves["estimate"] + 0.1)
    east, west = shown.regions
    regions = [
        replace(east, fit=replace(east.fit, selected=[])),
        replace(west, fit=replace(west.fit, curves=curves)),
    ]
    _, middle, _ = map_catalogue.effect_layers(replace(shown, regions=regions), "forest")
    row = shown.covariates["forest"][west.design.index].idxmin()
    assert float(middle.texts[row]) == pytest.approx(
        np.exp(shown.covariates["forest"][row] / 50 - 1), abs=0.006
    )
    assert label(middle, east.design.index[0]) == "Not selected in this region"


def test_the_report_has_small_maps_of_the_periods_and_files_have_every_map(yearly):
    maps = map_figures.report_maps(yearly)
    assert [picture.title for picture in maps.periods] == ["Relative risk by year", "Trend"]
    assert all(f">{year}</text>" in maps.periods[0].svg for year in YEARS)
    files = dict(map_figures.map_files(yearly, "svg"))
    assert {"maps/trend.svg", "maps/cases-by-period.svg", "maps/effect-1.svg"} <= set(files)
