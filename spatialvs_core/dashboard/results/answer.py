"""The first tab: the answer in plain words, beside the map that shows it. The figures behind it are a click away."""

from functools import partial

import pandas as pd
import streamlit as st

from ...results.content import charts, narrative, summary
from ...results.content.forecasts.charts import fan_chart
from ...results.content.places import sentences
from ...results.content.places.table import BAND
from ...results.content.topics import Topic, detailed_answer, plain_answer
from ...results.render import exports
from ...results.render.markup import block_html
from ..html_parts import show, show_html
from ..map_view import show_map
from .maps import show_release_map
from .remedies import remedy_button
from .run_view import RunView, download, show_chart

_MOST_PERIOD_CHARTS = 3
_MAP_HEIGHT = 300


def answer_tab(view: RunView) -> None:
    """Draw the Answer tab."""
    release = view.release
    if warning := summary.warning(release, "under this answer"):
        show("advice", warning)
    text, picture = st.columns([7, 6], gap="medium")
    with text:
        for topic in plain_answer(release):
            show("topic", topic)
        show(
            "warnings",
            [notice.sentence for notice in release.notices if notice.severity == "warning"],
            "Warnings",
        )
        for number, region in enumerate(release.regions):
            for place, advice in enumerate(region.advice):
                show("advice", advice.sentence)
                remedy_button(view, advice, f"answer-{number}-{place}")
        show("note", " ".join([summary.caveat(release), *summary.notes(release)]))
        if release.complete:
            build = partial(exports.EXPORTS["brief.html"].build, release)
            download(view, "A brief to print, on one page", "brief.html", build, key="answer-brief")
    with picture:
        _picture(view)
    details = st.expander("The figures behind this answer", key="answer-details", on_change="rerun")
    if details.open:
        with details:
            _details(view)


def _picture(view: RunView) -> None:
    """Draw the map or chart that suits the user's question, and the table of the first places."""
    release, asked = view.release, view.release.settings.leading_question
    if asked == "next":
        show_chart(view, fan_chart(release), "forecast", width=560)
    elif asked == "trend":
        show_release_map(view, "trend", key="answer-map", height=_MAP_HEIGHT)
    elif asked == "clusters" and release.clusters is not None and len(release.clusters):
        show_release_map(view, "clusters", key="answer-map", height=_MAP_HEIGHT, plain=True)
    else:
        show_map(release.shapes, summary.leading_layer(release), key="answer-map", height=_MAP_HEIGHT)
    caption, first = summary.leading_table(release)
    if len(first):
        show("caption", caption, "")
        show("table", first, unbroken=True)
    if release.gradient is not None:
        show("caption", "By distance from the nearest source", "")
        show("table", sentences.level_table(release, BAND), unbroken=True)
    for number, region in enumerate(release.regions[:_MOST_PERIOD_CHARTS]):
        if chart := charts.seasons(release, region):
            subject = narrative.region_title(release, region) if len(release.regions) > 1 else ""
            show_chart(view, chart, f"seasons-{number + 1}", subject, width=560, name_subject=True)


def _details(view: RunView) -> None:
    """Draw the answer as the report gives it, with its rate ratios."""
    release = view.release
    show("note", " · ".join(narrative.facts(release)))
    for block in detailed_answer(release):
        if not isinstance(block, Topic | pd.DataFrame):  # Those are in sight already.
            show_html(block_html(block))
    show("note", " ".join([*narrative.reading_notes(release), narrative.protection_text(release)]))
    for number, region in enumerate(release.regions[:_MOST_PERIOD_CHARTS]):
        if chart := charts.period_effects(release, region):
            subject = narrative.region_title(release, region) if len(release.regions) > 1 else ""
            show_chart(view, chart, f"periods-{number + 1}", subject, width=720, name_subject=True)
