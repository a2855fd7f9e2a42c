"""The study as it now stands: a map, the join report, the covariates, and what was assumed."""

import html
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from ...results import style
from ...results.content import reading_text
from ...results.content.choropleth import numeric_layer
from ...results.privacy.data_summary import DataSummary, left_out, loss_totals, reconciliation
from ...results.privacy.withholding import WITHHELD, total, withheld
from ...results.render.csv_files import csv_bytes
from ...results.render.markup import part
from ...study import InputError, Study
from ...study.ledger import SUPPRESSED
from ...study.measure.covariates import checks as covariate_checks
from ...study.read.readers import read_table
from .. import text
from ..downloads import download
from ..map_view import shapes_of, show_map
from .crosswalk import show_merged
from .draft import Draft

PER_PEOPLE = 100_000
MAX_HEAT_MAP = 60
SHOWN_ROWS = 1_000
FIRST_ROWS = 8


def show_preview(draft: Draft, study: Study, data_summary: DataSummary) -> None:
    """Draw the study's totals and the tabs that check it. `study` must be masked if counts are withheld."""
    analysed = study.analysed
    figures = {
        "Areas analysed": f"{len(analysed):,}",
        "Cases": str(data_summary.cases),
        "Covariates": f"{study.covariates.shape[1]:,}",
        "Areas left out": f"{len(study.areas) - len(analysed):,}",
    }
    if study.time.over_time:
        figures[f"{study.time.unit.capitalize()}s"] = f"{len(study.time.labels):,}"
    more = " or more" if study.losses["reason"].eq(SUPPRESSED).any() else ""
    figures["Cases left out"] = f"{total(study.losses)}{more}"
    with st.container(horizontal=True, gap="medium", key="figures"):
        for label, figure in figures.items():
            st.metric(label, figure, width="content")
    if agreement := reconciliation(study):
        st.markdown(text.literal(agreement))
    names = [
        "Map",
        "Join report",
        "Covariates",
        f"Warnings ({len(data_summary.warnings)})",
        "How the files were read",
        "Balance",
    ]
    if study.merged is not None:
        names.append("Merged areas")
    tabs = st.tabs(names)
    with tabs[0]:
        show_counts(study)
        for sentence in data_summary.warnings[:2]:
            text.warning(sentence)
    with tabs[1]:
        _join_report(draft, study)
    with tabs[2]:
        _covariates(study)
    with tabs[3]:
        for sentence in data_summary.warnings:
            text.warning(sentence)
        if not data_summary.warnings:
            text.success("Nothing in these data calls for a warning.")
    with tabs[4]:
        st.html(part("table", reading_text.decisions(data_summary)))
        st.markdown("\n".join(f"- {text.literal(note)}" for note in data_summary.notes))
        show_first_rows(draft)
    with tabs[5]:
        st.caption("Where each file's cases and people went. The lines under a file add up to what it has.")
        st.html(part("table", reading_text.shown_balance(data_summary)))
    if study.merged is not None:
        with tabs[6]:
            show_merged(draft, study)


def show_counts(study: Study) -> None:
    """A map of the counts as rates, with no model."""
    areas = study.areas
    cases, is_withheld = areas["cases"], withheld(areas).to_numpy()
    counts = cases.map(lambda count: style.short_number(count, 6))
    ranged = cases < areas["cases_upper"]
    counts = counts.mask(
        ranged, counts + " to " + areas["cases_upper"].map(lambda count: style.short_number(count, 6))
    )
    blanks: dict[str, Any] = {"withheld": is_withheld, "censored": np.where(ranged, "Suppressed", "")}
    if study.analysed["population"].notna().all():
        unit = f"cases per {PER_PEOPLE:,}"
        if study.time.span:
            unit += f", {study.time.span}"
        layer = numeric_layer("Incidence", PER_PEOPLE * cases / areas["population"], unit=unit, **blanks)
    else:
        layer = numeric_layer("Cases against expected", cases / areas["expected"], scale="ratio", **blanks)
    details = {"Cases": counts.mask(is_withheld, WITHHELD).tolist()}
    if (areas["excluded"] != "").any():
        details["Left out"] = areas["excluded"].replace("", "No").tolist()
    show_map(shapes_of(study), layer, key="preview", details=details, height=420)


def _join_report(draft: Draft, study: Study) -> None:
    if study.losses.empty:
        text.success("Every area has its data, and every row of the tables has its area.")
        return
    totals = loss_totals(study.losses)
    st.dataframe(totals.set_axis(["Reason", "Areas or rows", "Cases lost"], axis=1), hide_index=True)
    for notice in (notice for notice in study.notices if notice.code == "vintage"):
        text.warning(notice.sentence)
    losses = left_out(study.losses)
    losses = losses if draft.below else losses.drop(columns="withheld")

    download(
        draft.visit, "Download the full list", "join-report.csv", partial(csv_bytes, losses), of=draft.record
    )
    largest = losses.sort_values("cases", ascending=False, kind="stable").head(SHOWN_ROWS)
    st.dataframe(largest.rename(columns=str.capitalize), hide_index=True, height=250, placeholder="")


def _covariates(study: Study) -> None:
    if study.covariates.columns.empty:
        st.write(
            "There are no covariates, so the analysis gives a smoothed map. You can choose some on the left."
        )
        return
    matrix = covariate_checks.correlations(study.covariates.loc[study.analysed.index])
    summary = covariate_checks.summaries(study)
    summary["Mean"] = summary["Mean"].mask(summary["Mean"].abs() < 1e-6 * summary["SD"], 0)
    for column in ("Mean", "SD", "Lowest", "Median", "Highest"):
        summary[column] = summary[column].map(style.short_number)
    st.dataframe(summary.rename_axis("Covariate"), height=min(250, 38 + 35 * len(summary)))
    if len(matrix) > MAX_HEAT_MAP:
        closest = matrix.abs().where(matrix.abs() < 1).max().nlargest(MAX_HEAT_MAP).index
        matrix = matrix.loc[closest, closest]
        st.caption(f"The heat map shows the {MAX_HEAT_MAP} covariates that are most correlated with another.")
    if len(matrix) > 1:
        st.plotly_chart(_heat_map(matrix), theme=None, config={"displayModeBar": False}, key="correlations")


def _heat_map(matrix: pd.DataFrame) -> go.Figure:
    """The covariates' correlations, as the product's only Plotly figure.

    A `Chart` has no grid of cells with a colour bar, and there are up to 3,600 of them to hover over. Plotly costs
    a browser 4.7 MB of script and 1.4 s of CPU, so the pages of results do without it.
    """
    names = [html.escape(name, quote=False) for name in matrix.columns]
    cells = go.Heatmap(
        z=matrix.round(2).to_numpy(),
        x=names,
        y=names,
        zmin=-1,
        zmax=1,
        colorscale=list(style.DIVERGING),
        texttemplate="%{z:.2f}" if len(names) <= 15 else None,
        hovertemplate="%{x} and %{y}: %{z}<extra></extra>",
        colorbar={"title": "Correlation", "thickness": 12},
        xgap=1,
        ygap=1,
    )
    axis = {"type": "category", "automargin": True, "fixedrange": True, "showgrid": False}
    return go.Figure(cells).update_layout(
        template="none",
        height=min(760, 200 + 22 * len(names)),
        margin={"t": 10, "r": 10},
        font={"color": style.INK, "size": 11},
        xaxis=axis | {"tickangle": -40},
        yaxis=axis | {"autorange": "reversed"},
    )


def show_first_rows(draft: Draft) -> None:
    """Show the top of each table as it was read, unless counts are withheld: these are raw."""
    if draft.below:
        return
    for spec in draft.data.tables:
        try:
            table = read_table(spec, draft.files)
        except InputError:
            continue
        st.caption(text.literal(f"{spec.file}: {len(table.cells):,} rows and {len(table.columns):,} columns"))
        if spec.case_list:  # Its rows are people.
            st.text(", ".join(table.columns))
        else:
            st.dataframe(table.cells.iloc[:FIRST_ROWS, :100], hide_index=True)
