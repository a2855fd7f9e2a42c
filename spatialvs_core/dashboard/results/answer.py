"""The first tab: the findings in sentences, with any advice, beside the map that shows them."""

import streamlit as st

from ...results.content import charts, narrative
from ...results.content.clusters import cluster_headline
from ...results.content.regions import comparison
from .maps import show_release_map
from .parts import View, show, show_chart
from .remedies import remedy_button

_MOST_PERIOD_CHARTS = 3


def answer_tab(view: View) -> None:
    release = view.release
    show("warnings", [notice.sentence for notice in release.notices if notice.severity == "warning"])
    words, picture = st.columns([7, 5], gap="medium")
    with words:
        for number, region in enumerate(release.regions):
            show("answer", narrative.answer(release, region))
            for place, advice in enumerate(region.advice):
                show("advice", advice.sentence)
                remedy_button(view, advice, f"answer-{number}-{place}")
        show("regions", comparison(release))
        show("headline", "Clusters", cluster_headline(release))
        show("note", " ".join(narrative.reading_notes(release)))
        for number, region in enumerate(release.regions[:_MOST_PERIOD_CHARTS]):
            if chart := charts.period_effects(release, region):
                subject = narrative.region_title(release, region) * (len(release.regions) > 1)
                show_chart(view, chart, f"periods-{number + 1}", subject, width=720, name_subject=True)
    with picture:
        show_release_map(
            view, "trend" if release.time.over_time else "relative-risk", key="answer-map", height=410
        )
        if release.below:
            show("note", narrative.protection_text(release))
