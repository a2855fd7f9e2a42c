"""Draws a `Chart` with Plotly, for the page. Only SVG traces are used, so WebGL is not needed."""

from html import escape
from typing import Any

import numpy as np

from .. import style
from ..content.charts import Axis, Chart, Mark


def plotly_figure(chart: Chart) -> dict[str, Any]:
    layout = {
        "template": {},
        "height": chart.height,
        "margin": {"l": 8, "r": 22, "t": 28, "b": 8},
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": style.INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": {"size": 12}},
        "showlegend": any(mark.name for mark in chart.marks),
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": style.INK}},
        "dragmode": "zoom" if chart.interactive else False,
        "xaxis": _axis(chart.x),
        "yaxis": _axis(chart.y),
    }
    return {"data": [_trace(mark) for mark in chart.marks], "layout": layout}


def _literal(text: str) -> str:
    """Plotly reads some HTML in every label."""
    return escape(text, quote=False)


def _axis(axis: Axis) -> dict[str, Any]:
    ticks = dict(enumerate(axis.rows)) if axis.rows else axis.ticks
    settings: dict[str, Any] = {
        "title": {"text": _literal(axis.title), "font": {"color": style.MUTED, "size": 13}, "standoff": 8},
        "type": "log" if axis.log else "linear",
        "gridcolor": style.GRID,
        "zeroline": False,
        "automargin": True,
        "ticklabeloverflow": "allow",
        "ticklabelstandoff": 4,
    }
    if ticks:
        settings |= {"tickvals": list(ticks), "ticktext": [_literal(label) for label in ticks.values()]}
    if axis.rows:
        settings |= {"range": [len(axis.rows) - 0.5, -0.5], "showgrid": False}
    return settings


def _trace(mark: Mark) -> dict[str, Any]:
    colour = mark.colour
    looks: dict[str, dict[str, Any]] = {
        "points": {"mode": "markers", "marker": {"size": 10, "color": colour}},
        "dots": {"mode": "markers", "marker": {"size": 5, "color": colour, "opacity": 0.4}},
        "rings": {
            "mode": "markers",
            "marker": {"size": 7, "color": "white", "line": {"color": colour, "width": 1.5}},
        },
        "line": {"mode": "lines", "line": {"color": colour, "width": 2}},
        "dashes": {"mode": "lines", "line": {"color": colour, "width": 1.3, "dash": "4px,3px"}},
        "shapes": {
            "mode": "lines",
            "line": {"color": "white", "width": 0.5},
            "fill": "toself",
            "fillcolor": colour,
        },
    }
    return {
        "type": "scatter",
        "x": np.asarray(mark.x, dtype=float),
        "y": np.asarray(mark.y, dtype=float),
        "name": _literal(mark.name),
        "showlegend": bool(mark.name),
        "hovertext": [_literal(text) for text in mark.hover],
        "hoverinfo": "text" if mark.hover else "skip",
        **looks[mark.kind],
    }
