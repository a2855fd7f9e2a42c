"""Charts and maps as SVG and PNG. Matplotlib is imported only for a PNG; `figures` says why."""

from collections.abc import Sequence

from markupsafe import Markup

from ..cartography.plane import Box
from ..content.charts import Chart
from ..content.choropleth import MapLayer
from ..shapes import Shapes
from .figures.chart_layout import chart_scene
from .figures.map_layout import MapMaker
from .figures.scene import Scene
from .figures.svg import svg

CHART_WIDTH = 620
_PIXELS_AN_INCH = 96
_DPI = 240


def chart_svg(chart: Chart, width: float = CHART_WIDTH, titled: bool = False) -> Markup:
    """A chart as SVG for an HTML page. `width` is in pixels; in less room the chart shrinks."""
    return svg(chart_scene(chart, width, chart.title if titled else ""))


def chart_image(chart: Chart, kind: str, inches: float = 6.5, prefix: str = "") -> bytes:
    """A chart as a file of the `kind` "png" or "svg", with `prefix` before its title."""
    return image(chart_scene(chart, inches * _PIXELS_AN_INCH, prefix + chart.title), kind)


def map_image(
    shapes: Shapes,
    layers: Sequence[MapLayer],
    kind: str,
    *,
    title: str,
    box: Box | None = None,
    dpi: int = _DPI,
) -> bytes:
    """A map as a "png" or "svg" file: layers that share a legend, side by side, whole or cut to `box`."""
    return image(MapMaker(shapes).scene(layers, title, box), kind, dpi)


def image(scene: Scene, kind: str, dpi: int = _DPI) -> bytes:
    """A scene as a file of the `kind` "png" or "svg"."""
    if kind == "svg":
        return svg(scene).encode()
    from .figures.png import png

    return png(scene, dpi)
