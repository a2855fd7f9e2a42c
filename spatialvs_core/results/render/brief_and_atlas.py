"""The two files to hand on: a brief of one page, and an atlas that works offline."""

import base64
import hashlib
import json
import math
from typing import Any

from markupsafe import Markup

from .. import style
from ..content import map_catalogue, summary
from ..content.forecasts.charts import fan_chart
from ..content.topics import Topic, plain_answer
from ..privacy.release import Release
from . import browser_data
from .figures.chart_layout import chart_scene
from .figures.map_layout import MapMaker
from .figures.svg import Document
from .markup import TEMPLATES

_ATLAS_MAPS = (
    *("alerts", "forecast-incidence", "forecast"),
    *("relative-risk", "trend", "recent-trend", "relative-risk-by-period", "clusters", "cases"),
    *("incidence-per-year", "incidence", "standardized-rate", "spatial-effect"),
)
_BRIEF_MAP = (690, 330)  # Pixels across, and at most down.
_CHART_HEADING, _LOWEST_CHART = 30, 180
# The brief has room for this many lines of findings and names in its usual type; more shrink it and the map.
_POINTS, _EMS_A_LINE, _ROOMY_LINES = 10.0, 48, 20
_MOST_CELLS_BY_PERIOD = 200_000


def brief_html(release: Release) -> str:
    """brief.html: the findings, one picture and the first places, sized to fit one page."""
    document, findings = Document(), summary.brief_findings(release)
    caption, places = summary.leading_table(release)
    parts = _shared(release) | {"places": places, "warning": summary.warning(release, "in the full report")}
    room = _share_that_fits(findings, [parts["title"], parts["warning"]], list(places["Place"]))
    across, down = _BRIEF_MAP
    layer, down = None, round(down * max(room, 0.5))
    if release.settings.leading_question == "next":
        chart = fan_chart(release, height=max(down - _CHART_HEADING, _LOWEST_CHART))
        scene = chart_scene(chart, across, chart.title)
    else:
        layer = summary.leading_layer(release)
        scene = MapMaker(release.shapes, compact=True).plain_scene(layer, across, down)
    picture = document.figure(scene)
    return TEMPLATES.get_template("brief.html").render(
        **parts,
        findings=findings,
        caption=caption,
        layer=layer,
        definitions=document.definitions(),
        picture=picture,
        points=round(_POINTS * room**0.45, 1),
    )


def _share_that_fits(findings: list[Topic], others: list[str], place_names: list[str]) -> float:
    """The share of the brief's text that fits in its usual type: 1 if all does."""
    links = [link for topic in findings for link in topic.links]
    texts = [*others, *(text for topic in findings for text in (*topic.sentences, topic.closing))]
    texts += [f"{link.label} {link.text} {link.verdict.word}" for link in links]
    texts += {link.region for link in links}
    texts += [2 * name for name in place_names]  # A name has about half of the table's width.
    lines = sum(math.ceil(style.text_width(text, 1) / _EMS_A_LINE) for text in texts)
    return min(_ROOMY_LINES / lines, 1)


def atlas_html(release: Release) -> str:
    """atlas.html: the findings, the places and the maps, with the scripts and data that draw them."""
    shapes, offered = release.shapes, map_catalogue.maps(release)
    small = len(release.areas) * len(release.time) <= _MOST_CELLS_BY_PERIOD
    selected = {name for it in release.regions for name in it.fit.terms.loc[it.fit.selected, "covariate"]}
    names = [
        *_ATLAS_MAPS,
        *(f"covariate-{at}" for at, it in enumerate(release.covariates, 1) if it in selected),
    ]
    maps = [
        {
            "title": map_.title,
            "about": map_.about,
            "slider": map_.by_period,
            "layers": [
                browser_data.packed_layer(shapes, layer) for layer in map_catalogue.layers(release, map_)
            ],
        }
        for map_ in (offered[name] for name in names if name in offered)
        if (small or not map_.by_period)
        and (map_.columns != ("incidence",) or "incidence-per-year" not in offered)
    ]
    data = {
        "places": browser_data.packed_places(release),
        "maps": maps,
        "details": browser_data.packed_details(map_catalogue.hover_details(release)),
    }
    script = browser_data.source(*browser_data.PLACE_SCRIPTS, "atlas.js")
    return TEMPLATES.get_template("atlas.html").render(
        **_shared(release),
        topics=plain_answer(release),
        warning=summary.warning(release, "under these findings"),
        # With no "<" in it, nothing that a user wrote can end the element that holds it.
        data=Markup(json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")),
        script=Markup(script),
        checksum=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        styles=Markup(browser_data.source(*browser_data.PLACE_STYLES)),
    )


def _shared(release: Release) -> dict[str, Any]:
    brief = release.settings.brief
    return {
        "title": brief.title or release.settings.title,
        "brief": brief,
        "studied": summary.studied(release),
        "notes": summary.notes(release),
        "caveat": summary.caveat(release),
        "warnings": release.warnings,
        "date": release.created[:10],
    }
