"""Shows a chart as SVG that the server has drawn, so the browser has no plotting library to load."""

from ..results.content.charts import Chart
from ..results.render.drawing import CHART_WIDTH
from ..results.render.figures.chart_layout import chart_scene
from ..results.render.figures.svg import svg
from .components import mount


def show_svg_chart(chart: Chart, *, key: str, width: float = CHART_WIDTH) -> None:
    """Draw a chart. `width` is about the room that it has, in pixels; it is stretched or shrunk to fit."""
    scene = chart_scene(chart, width)
    mount("chart", key=key, data={"svg": str(svg(scene)), "tips": scene.tips})
