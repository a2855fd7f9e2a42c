"""Boundaries that changed: how a crosswalk is read, and what it merged."""

import numpy as np
import streamlit as st

from ...results.content.choropleth import category_layer
from ...results.render.csv_files import csv_bytes
from ...study import Study
from ...study.join.recoding.crosswalk import crosswalk_table
from ...study.read.readers import table_parts
from .. import text
from ..downloads import download
from ..map_view import shapes_of, show_map
from .draft import Draft

MERGED, RECODED, UNCHANGED = "Merged", "New code only", "Unchanged"
HEADINGS = {
    "in_boundaries": "Codes in the boundaries",
    "in_other_vintage": "Codes in the other vintage",
}


def crosswalk_options(draft: Draft) -> None:
    """Draw the widgets that choose a crosswalk's sheet and its columns of old and new codes."""
    settings = draft.data.crosswalk
    assert settings is not None
    st.write("A table that pairs the codes of two vintages, such as a Census relationship file.")
    if len(sheets := table_parts(settings.file, draft.files)) > 1:
        draft.field(st.selectbox, "Sheet", "data.crosswalk.sheet", options=sheets, placeholder="Ask")
    columns = crosswalk_table(settings, draft.files).columns
    for side in ("old", "new"):
        label, path = f"The {side} codes", f"data.crosswalk.{side}"
        draft.field(
            st.multiselect, label, path, guess=True, options=columns, placeholder="Found from the files"
        )


def show_merged(draft: Draft, study: Study) -> None:
    """Map and list the areas that were merged or given new codes."""
    merged = study.merged
    assert merged is not None
    several = merged["in_boundaries"].str.contains(",") | merged["in_other_vintage"].str.contains(",")
    ids = study.areas["id"]
    kinds = np.select([ids.isin(merged["id"][several]), ids.isin(merged["id"])], [MERGED, RECODED], "")
    show_map(
        shapes_of(study),
        category_layer("Changes of boundary", kinds, missing=UNCHANGED),
        key="merged",
        height=340,
    )
    for notice in study.notices:
        if notice.code == "merged":
            st.write(text.literal(notice.sentence))
    st.dataframe(merged[list(HEADINGS)].rename(columns=HEADINGS), hide_index=True, height=220)
    download(
        draft.visit, "Download this list", "merged-areas.csv", lambda: csv_bytes(merged), of=draft.record
    )
