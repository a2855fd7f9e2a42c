import io
import re

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageColor

from spatialvs_core.results import style
from spatialvs_core.results.content import map_catalogue
from spatialvs_core.results.content.choropleth import (
    CLASS_METHODS,
    Classes,
    Shapes,
    category_layer,
    numeric_layer,
)
from spatialvs_core.results.render import drawing

CLASSES = st.builds(Classes, st.sampled_from(list(CLASS_METHODS)), st.sampled_from([3, 5, 7, 9]))
WHOLE = st.lists(st.integers(0, 3000), min_size=1, max_size=60)
FRACTIONS = st.lists(st.integers(0, 10**6).map(lambda n: n / 997), min_size=1, max_size=60)


def holds(label, value):
    numbers = [float(text.replace(",", "")) for text in re.findall(r"-?\d[\d,.]*(?:e-?\d+)?", label)]
    if label.startswith("under"):
        return value < numbers[0]
    if label.endswith("or more"):
        return value >= numbers[0]
    return numbers[0] - abs(numbers[0]) * 0.005 <= value <= numbers[-1] + abs(numbers[-1]) * 0.005


@given(
    WHOLE | FRACTIONS, st.sampled_from(["sequential", "ratio", "residual"]), CLASSES, st.sampled_from([1, -1])
)
def test_every_area_lies_in_the_class_that_the_legend_states(values, scale, classes, sign):
    values = np.array(values) * (1 if scale == "ratio" else sign)
    layer = numeric_layer("", values, scale=scale, classes=classes)
    assert all(holds(layer.legend[code][0], value) for code, value in zip(layer.codes, values, strict=True))
    assert len({label for label, _ in layer.legend}) == len(layer.legend)


@given(FRACTIONS, CLASSES)
def test_a_ratio_of_one_is_neutral(values, classes):
    layer = numeric_layer("", [1.0, *values], scale="ratio", classes=classes)
    assert layer.legend[layer.codes[0]][1] == style.DIVERGING[3]


def test_natural_breaks_fall_in_the_gaps():
    values = np.r_[np.linspace(1, 2, 50), np.linspace(10.5, 11, 30), np.linspace(30.5, 31, 20)]
    assert np.bincount(numeric_layer("", values, classes=Classes("natural", 3)).codes).tolist() == [
        50,
        30,
        20,
    ]


def test_withheld_and_missing_areas_have_their_own_classes():
    layer = numeric_layer("", [3, np.nan, 10, 20, 30], withheld=[True, False, False, False, False])
    assert [layer.legend[code][0] for code in layer.codes[:2]] == ["Withheld", "Not analysed"]
    assert layer.texts[0] == "withheld"
    assert layer.legend[0][0].startswith("10")
    assert category_layer("", ["b", "", "a", None]).texts == ["b", "Not analysed", "a", "Not analysed"]


def test_side_by_side_layers_share_one_legend_and_raw_rates_are_marked(shown):
    observed, fitted = map_catalogue.layers(shown, map_catalogue.maps(shown)["observed-and-fitted-incidence"])
    assert observed.legend == fitted.legend
    assert (observed.hatched == (shown.areas["cases"] < 12)).all()
    assert not fitted.hatched.any()


def test_effect_maps_are_the_coefficient_and_its_limits_times_the_covariate(results, shown):
    fit, forest = results.fits["West"], results.study.covariates["forest"]
    west = forest[shown.regions[1].design.index]
    row = west.idxmax()
    slopes = (
        fit.intervals.at["forest", "lower"],
        fit.coefficients["forest"],
        fit.intervals.at["forest", "upper"],
    )
    wanted = np.exp(np.array(slopes) * (west[row] - west.mean()) / west.std())
    assert [
        float(layer.texts[row]) for layer in map_catalogue.effect_layers(shown, "forest")
    ] == pytest.approx(wanted, abs=0.006)


def shapes_of(geometry, crs=4326, regions=None):
    return Shapes.of(gpd.GeoDataFrame(geometry=geometry, crs=crs), range(len(geometry)), regions)


@pytest.mark.parametrize("crs", [4326, 3857, 2284])
def test_the_scale_is_true_kilometres_in_any_system(crs):
    cell = gpd.GeoSeries([shapely.box(-79, 37, -78, 38)], crs=4326).to_crs(crs)
    left, bottom, right, top = shapes_of(cell.tolist(), crs).box
    assert (right - left, top - bottom) == pytest.approx((89.0, 111.0), rel=0.01)


def test_the_date_line_is_no_seam():
    left, _, right, _ = shapes_of([shapely.box(178, 51, 180, 52), shapely.box(-180, 51, -178, 52)]).box
    assert right - left < 300


def test_the_map_opens_on_the_areas_that_matter():
    areas = gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 1, 1), shapely.box(90, 0, 91, 1)])
    assert Shapes.of(areas, ["near", "far"], focus=[True, False]).box == (0, 0, 1, 1)


def test_a_region_has_one_outline(shown):
    assert len(set(shown.shapes.outlines[1])) == len(shown.shapes.boxes) == 2


def test_a_hole_shows_the_area_inside_it_whatever_the_winding():
    inner = shapely.box(2, 2, 8, 8)
    ring = shapely.Polygon(shapely.box(0, 0, 10, 10).exterior, [inner.exterior])
    layer = category_layer("", ["a", "b"])
    image = Image.open(
        io.BytesIO(drawing.map_image(shapes_of([inner, ring], None), [layer], "png", title="", dpi=40))
    )
    centre = image.getpixel((image.width // 2, image.height // 2))
    assert f"#{bytes(centre[:3]).hex()}" == layer.legend[0][1]


def test_points_and_missing_shapes_can_be_drawn():
    shapes = shapes_of([shapely.Point(-79, 37), None, shapely.Point(-78, 38)], regions=["a", "", "b"])
    layer = numeric_layer("", [1, np.nan, 2], hatched=[True] * 3, hatch_label="Unstable")
    assert drawing.map_image(shapes, [layer], "svg", title="Points").count(b">Points<") == 1
    assert shapes.rings[2].tolist() == [0, 2]


def test_small_differences_in_risk_look_small_unless_the_scale_is_stretched():
    def darkest(values, classes):
        layer = numeric_layer("", values, scale="ratio", classes=classes)
        return min(sum(ImageColor.getrgb(layer.legend[code][1])) for code in layer.codes)

    narrow, wide = np.linspace(0.84, 1.14, 60), np.geomspace(0.1, 10, 60)
    assert numeric_layer("", narrow, scale="ratio").legend == numeric_layer("", wide, scale="ratio").legend
    assert darkest(narrow, Classes()) > darkest(wide, Classes()) + 250
    assert darkest(narrow, Classes("round")) < darkest(narrow, Classes()) - 100


def test_the_map_of_risk_hatches_the_areas_that_are_not_clearly_different(shown):
    (layer,) = map_catalogue.layers(shown, map_catalogue.maps(shown)["relative-risk"])
    unclear = (shown.areas["relative_risk_lower"] <= 1) & (shown.areas["relative_risk_upper"] >= 1)
    assert 0 < unclear.sum() < len(shown.analysed) and layer.hatched.tolist() == unclear.tolist()
