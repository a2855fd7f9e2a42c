"""The three ways to draw a scene: vector SVG, the report's SVG with bitmaps, and PNG."""

import base64
import io
import re
import subprocess
import sys
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pytest
import shapely
from PIL import Image

from spatialvs_core.results.content.charts import Chart, ChartAxis, Mark
from spatialvs_core.results.content.choropleth import Shapes, category_layer, numeric_layer
from spatialvs_core.results.render import drawing
from spatialvs_core.results.render.figures.chart_layout import chart_scene
from spatialvs_core.results.render.figures.map_panel import MapPanel
from spatialvs_core.results.render.figures.scene import Scene
from spatialvs_core.results.render.figures.svg import Document, svg

SVG = "{http://www.w3.org/2000/svg}"
SIDE = 300


@pytest.fixture(scope="module")
def mosaic():
    """Irregular areas, one of them inside another's hole, in random classes."""
    rng = np.random.default_rng(1)
    frame = shapely.box(0, 0, SIDE, SIDE)
    parts = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(rng.uniform(0, SIDE, (25, 2)))))
    parts = list(shapely.intersection(parts, frame))
    largest = int(np.argmax(shapely.area(parts)))
    enclave = parts[largest].centroid.buffer(12)
    parts[largest] = parts[largest].difference(enclave)
    geometry = [enclave, *parts]
    shapes = Shapes.of(gpd.GeoDataFrame(geometry=geometry), range(len(geometry)))
    values = rng.permutation(len(geometry))
    values[[0, largest + 1]] = 0, 99
    inside = shapely.get_coordinates(shapely.get_point(shapely.maximum_inscribed_circle(geometry), 0))
    layer = numeric_layer("", values)
    return shapes, layer, inside * (1, -1) + (0, SIDE), [layer.legend[code][1] for code in layer.codes]


def scene_of(shapes, layer, compact):
    return Scene(SIDE, SIDE, "", MapPanel(shapes, shapes.box, SIDE, SIDE, compact).draw(layer, named=True))


def colours_at(content, places):
    image = Image.open(io.BytesIO(content)).convert("RGB")
    return [f"#{bytes(image.getpixel(tuple(place * image.width / SIDE))).hex()}" for place in places]


def rings_of(path):
    """Path data read by the rules of SVG: each pair is a step from the last."""
    rings, at = [], np.zeros(2)
    for part in path.get("d").split("m")[1:]:
        rings.append(at + np.cumsum(np.array(re.findall(r"-?\d+", part), dtype=float).reshape(-1, 2), axis=0))
        at = rings[-1][-1]
    return [ring / 10 for ring in rings]


def test_each_area_has_its_own_colour_in_png(mosaic):
    shapes, layer, places, wanted = mosaic
    assert colours_at(drawing.image(scene_of(shapes, layer, False), "png", 96), places) == wanted


def test_each_area_has_its_own_colour_in_the_report(mosaic):
    shapes, layer, places, wanted = mosaic
    source = re.search('base64,([^"]+)', svg(scene_of(shapes, layer, True)))[1]
    assert colours_at(base64.b64decode(source), places) == wanted


def test_each_area_has_its_own_colour_in_svg(mosaic):
    shapes, layer, places, wanted = mosaic
    paths = ElementTree.fromstring(svg(scene_of(shapes, layer, False))).findall(f"{SVG}path")
    winding = {
        path.get("fill"): sum(
            shapely.contains_xy(shapely.Polygon(ring), *places.T)
            * (1 if shapely.LinearRing(ring).is_ccw else -1)
            for ring in rings_of(path)
        )
        for path in paths
    }
    assert [[fill for fill in winding if winding[fill][row]] for row in range(len(places))] == [
        [c] for c in wanted
    ]


def test_the_maps_of_a_document_share_their_lines(mosaic):
    shapes, layer, *_ = mosaic
    sheet, document = MapPanel(shapes, shapes.box, SIDE, SIDE, True), Document()
    figures = [document.figure(Scene(SIDE, SIDE, "", sheet.draw(layer, named=True))) for _ in range(3)]
    assert all("<path" not in figure and '<use href="#shared-0"/>' in figure for figure in figures)
    assert document.definitions().count('id="shared-') == 1


@pytest.mark.parametrize("log", [False, True])
def test_a_point_stands_at_the_ticks_of_its_values(log):
    ticks = {1: "one", 10: "ten", 100: "hundred"}
    mark = Mark("points", [1, 10, 100], [0, 40, 100], hover=["a", "b", "c"])
    scene = chart_scene(Chart("", "", ChartAxis(log=log, ticks=ticks), ChartAxis(), [mark]), 600)
    texts = {item.text: item for item in scene.items if hasattr(item, "text")}
    assert scene.tips[1][:2] == pytest.approx((texts["ten"].x, texts["40"].y), abs=0.1)
    share = (texts["ten"].x - texts["one"].x) / (scene.tips[2][0] - texts["one"].x)
    assert share == pytest.approx(0.5 if log else 9 / 99, abs=0.002)


@pytest.mark.parametrize("kind", ["svg", "png"])
@pytest.mark.parametrize("values", [[], [np.nan], [3, 3], [0, np.inf], [-1e300, 1e300], [1e-12, 2e-12]])
def test_odd_values_still_make_a_chart(kind, values):
    marks = [Mark(look, values, values, name=look) for look in ("line", "dots", "band")]
    content = drawing.chart_image(Chart("Odd", "", ChartAxis("x"), ChartAxis("y"), marks), kind, inches=3)
    assert (
        not re.search(b"nan|inf", content) if kind == "svg" else Image.open(io.BytesIO(content)).width == 720
    )


def test_users_text_is_only_text(mosaic):
    name = '</text><script>a&b "$x$"\x07'
    content = drawing.map_image(mosaic[0], [category_layer(name, [name] * 26)], "svg", title=name)
    tree = ElementTree.fromstring(content)
    assert not tree.findall(f".//{SVG}script")
    assert name[:-1] in "".join(tree.itertext())


def test_svg_needs_no_matplotlib():
    check = "import sys, spatialvs_core.results.render.map_figures; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
