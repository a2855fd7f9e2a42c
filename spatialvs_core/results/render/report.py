"""The report: one HTML file with no script and nothing to fetch."""

from typing import Any

from ..content import charts, clusters, narrative, reading_text, tables
from ..content.charts import Chart
from ..content.forecasts import alerts, predictions, track_record
from ..content.forecasts.charts import forecast_charts
from ..content.topics import detailed_answer
from ..privacy.release import Region, Release
from .drawing import chart_svg
from .map_figures import Picture, report_maps
from .markup import TEMPLATES, block_html

# Beyond these the report would be too long to read; the figures download has everything.
_MOST_REGIONS_WITH_PLOTS = 6
_MOST_DISTRIBUTIONS = 6
_MOST_PLACES = 15
_WIDE, _HALF = 760, 430


def report_html(release: Release) -> str:
    """report.html."""
    sections = {
        "answer": "Answer",
        "outlook": "Alerts and forecast" if release.outlook is not None else "",
        "time": "Over time" if release.time.over_time else "",
        "clusters": "Clusters" if release.clusters is not None else "",
        "ratios": "Rate ratios" if release.has_ratios else "",
        "maps": "Maps",
        "trust": "Can it be trusted?",
        "data": "Data",
        "methods": "Methods",
        "record": "Record",
    }
    return TEMPLATES.get_template("report.html").render(
        release=release,
        narrative=narrative,
        reading=reading_text,
        tables=tables,
        clusters=clusters,
        sections={anchor: title for anchor, title in sections.items() if title},
        facts=[*narrative.facts(release), release.created[:10]],
        regions=[_region(release, region) for region in release.regions],
        answer=[block_html(block) for block in detailed_answer(release)],
        maps=report_maps(release),
        outlook=release.outlook and _outlook(release),
    )


def _outlook(release: Release) -> dict[str, Any]:
    return {
        "alerts": alerts.shown_alerts(release, _MOST_PLACES),
        "about_alerts": alerts.about_alerts(release),
        "charts": {name: _picture(chart, _WIDE) for name, chart in forecast_charts(release).items()},
        "forecasts": predictions.first_forecasts(release, _MOST_PLACES),
        "basis": predictions.basis_text(release),
        "record": track_record.shown_record(release),
        "about_record": track_record.about_record(release),
    }


def _region(release: Release, region: Region) -> dict[str, Any]:
    fit, plots = region.fit, {}
    if len(release.regions) <= _MOST_REGIONS_WITH_PLOTS:
        plots = charts.diagnostic_charts(release, region)
        plots |= charts.distributions(fit, fit.selected[:_MOST_DISTRIBUTIONS])
    ratios = {name: _picture(chart, _WIDE) for name, chart in charts.ratio_charts(release, region).items()}
    return {
        "answer": narrative.answer(release, region),
        "periods": ratios.pop("periods", None),
        "seasons": ratios.pop("seasons", None),
        "groups": ratios.pop("groups", None),
        "ratios": list(ratios.values()),
        "effects": tables.shown_effects(region),
        "per_sd": tables.shown_effects(region, per_sd=True),
        "parameters": tables.shown_parameters(region),
        "checks": region.checks,
        "held_out": narrative.held_out_text(region),
        "charts": [_picture(chart, _HALF) for chart in plots.values()],
    }


def _picture(chart: Chart, width: int) -> Picture:
    return Picture(chart.title, chart.about, chart_svg(chart, width, titled=True))
