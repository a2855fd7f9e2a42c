"""The report: one HTML file with no script and nothing to fetch."""

import base64
from dataclasses import dataclass
from typing import Any

from ..content import atlas, charts, narrative, tables
from ..content.charts import Chart
from ..content.maps import Layer
from ..privacy.release import Region, Release
from . import drawing
from .markup import TEMPLATES

_MAPS = (
    *("relative-risk", "relative-risk-limits", "exceedance", "observed-and-fitted-cases"),
    *("observed-and-fitted-incidence", "standardized-ratio", "spatial-effect", "residual"),
)
_MAP_DPI = 150
# Beyond these the report would be too long to read; the figures download has everything.
_MOST_EFFECT_MAPS = 10
_MOST_REGIONS_WITH_PLOTS = 6
_MOST_DISTRIBUTIONS = 6


@dataclass(frozen=True)
class _Picture:
    title: str
    about: str
    source: str


def report_html(release: Release) -> str:
    maps = atlas.maps(release)
    shown = [maps[name] for name in _MAPS if name in maps]
    return TEMPLATES.get_template("report.html").render(
        release=release,
        narrative=narrative,
        tables=tables,
        facts=[*narrative.facts(release), release.created[:10]],
        regions=[_region(release, region) for region in release.regions],
        maps=[_map(release, atlas.layers(release, map_), map_.title, map_.about) for map_ in shown],
        effect_maps=[
            _map(release, atlas.effect_layers(release, term), f"Effect of {term}", "")
            for term in atlas.selected_terms(release)[:_MOST_EFFECT_MAPS]
        ],
    )


def _region(release: Release, region: Region) -> dict[str, Any]:
    fit, plots = region.fit, {}
    if len(release.regions) <= _MOST_REGIONS_WITH_PLOTS:
        plots = charts.diagnostic_charts(release, region)
        plots |= charts.distributions(fit, fit.selected[:_MOST_DISTRIBUTIONS])
    return {
        "answer": narrative.answer(release, region),
        "forest": _chart(charts.forest({region.name: fit}), 7.0) if len(fit.terms) else None,
        "effects": tables.shown_effects(region),
        "parameters": tables.shown_parameters(region),
        "checks": region.checks,
        "held_out": narrative.held_out_text(region),
        "charts": [_chart(chart, 4.4) for chart in plots.values()],
    }


def _chart(chart: Chart, inches: float) -> _Picture:
    return _Picture(chart.title, chart.about, _address("svg+xml", drawing.chart_image(chart, "svg", inches)))


def _map(release: Release, layers: list[Layer], title: str, about: str) -> _Picture:
    drawn = drawing.map_image(release.shapes, layers, "png", title=title, dpi=_MAP_DPI)
    return _Picture(title, about, _address("png", drawn))


def _address(kind: str, image: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"
