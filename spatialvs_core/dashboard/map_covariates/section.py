"""The step that computes covariates from maps: start the run, look at its result, and add that to the study."""

import geopandas as gpd
import pandas as pd
import streamlit as st

from ...results.content.choropleth import Shapes, numeric_layer
from ...results.render.csv_files import csv_bytes
from ...service import Run, covariate_runs
from ...service.covariate_runs import TABLE, ComputedCovariates
from ...settings import Settings
from ...study import InputError, TableSettings
from ...study.join.sources import Sources
from ...study.read.cache import cached
from ...study.read.descriptions import description_of
from .. import text
from ..controls import control, current_value
from ..downloads import download
from ..map_view import show_map
from ..progress import run_progress
from ..setup.columns import with_covariates
from ..setup.draft import Draft
from ..shell import guard
from .recipe_editor import RecipeEditor

TITLE = "Covariates from maps: land cover, rasters and other layers"


def show_map_covariates(draft: Draft) -> None:
    """Draw the step. It is folded away, unless there is a run that waits for the user."""
    try:
        sources = draft.sources()
    except InputError:
        return
    last = next(iter(draft.visit.store.runs.list(kind=covariate_runs.KIND, study_id=draft.record.id)), None)
    outcome = ComputedCovariates.of(last.results_folder) if last and last.results_folder else None
    waiting = last is not None and last.status != "cancelled" and not (outcome and _is_added(draft, outcome))
    # Once open it stays so, or it would shut under the click that adds the covariates.
    opened = f"map covariates open {draft.record.id}"
    st.session_state[opened] = st.session_state.get(opened, False) or waiting
    with st.expander(TITLE, expanded=st.session_state[opened]):
        left, right = st.columns([5, 7], gap="large")
        with left, guard():
            editor, population = RecipeEditor(draft, last), _population(draft, sources)
            editor.show(density_possible=population is not None)
            if st.button(
                "Compute covariates", disabled=bool(last and last.active), icon=":material/calculate:"
            ):
                _start(draft, sources, editor, population)
                st.rerun()
        with right, guard():
            if last is None:
                st.write(
                    "Choose maps on the left. They are measured in each of your areas, and you see the result here "
                    "before it joins the study."
                )
            elif outcome is None:
                run_progress(draft.visit, last)
            else:
                _show_outcome(draft, last, outcome)


def _population(draft: Draft, sources: Sources) -> pd.Series | None:
    """The population of each area of `sources`; None until the study can be read, or without polygons."""
    try:
        areas = draft.study(split=False).areas
    except InputError:
        return None
    if areas["population"].isna().all() or not areas.geom_type.str.contains("Polygon").any():
        return None
    return sources.areas["id"].map(areas.set_index("id")["population"])


def _start(draft: Draft, sources: Sources, editor: RecipeEditor, population: pd.Series | None) -> None:
    # Here, so that the Data page does not wait for the raster libraries to load.
    from ...study.derive.table import key_column

    areas = sources.areas[["id", "geometry"]].assign(population=population)[sources.areas.geometry.notna()]
    key = key_column(sources)
    taken = [
        column for source in sources.sources if source.spec.file != TABLE for column in source.table.columns
    ]
    covariate_runs.submit(draft.visit.store, draft.record, editor.recipe, areas, key, taken)


def _is_added(draft: Draft, outcome: ComputedCovariates) -> bool:
    """Whether the study already has this very table among its files."""
    files = draft.files
    return TABLE in draft.data.file_names and all(
        name in files and files[name].read_bytes() == path.read_bytes()
        for name, path in outcome.files.items()
    )


def _show_outcome(draft: Draft, run: Run, outcome: ComputedCovariates) -> None:
    def read() -> tuple[pd.DataFrame, Shapes]:
        areas = gpd.read_parquet(run.folder / covariate_runs.AREAS)
        return pd.read_csv(outcome.files[TABLE], converters={0: str}), Shapes.of(areas, areas["id"])

    table, shapes = cached(("derived", outcome.folder), read)
    about, key = description_of(TABLE, outcome.files), f"derived-{run.id}"
    name = current_value(key, next(iter(about)))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        control(
            st.selectbox, "Show", key, name, options=list(about), format_func=lambda one: about[one].label
        )
        if not _is_added(draft, outcome):
            verb = "Replace the study's with these" if TABLE in draft.files else "Add to the study"
            draft.button(verb, "add-derived", lambda settings: _add(draft, outcome, settings), type="primary")
    if _is_added(draft, outcome):
        text.success("These are now among the study's covariates, above. Take out any that you do not want.")
    show_map(
        shapes,
        numeric_layer(about[name].label, table[name], unit=about[name].unit),
        key="derived",
        height=320,
    )
    for warning in outcome.warnings:
        text.warning(warning)
    if about[name].method:
        st.caption(text.literal(about[name].method))
    download(
        draft.visit,
        "Download the table, with each area's coverage",
        TABLE,
        lambda: csv_bytes(table),
        of=run,
        type="tertiary",
    )


def _add(draft: Draft, outcome: ComputedCovariates, settings: Settings) -> Settings:
    """Put the table among the study's files, in place of an earlier one, and choose its covariates."""
    data, own = settings.data, draft.sources().sources[-1]
    earlier = set(description_of(TABLE, draft.files))
    for name, path in outcome.files.items():
        draft.visit.store.studies.add_computed(draft.record.id, name, path.read_bytes())
    key = pd.read_csv(outcome.files[TABLE], nrows=0).columns[0]
    areas_key = own.key if own.position is None and not data.crosswalk else ()
    spec = TableSettings(file=TABLE, key=(key,), areas_key=areas_key, decimal=".", header_row=1)
    tables = (*(table for table in data.tables if table.file != TABLE), spec)
    names = [*(name for name in data.covariates if name not in earlier), *outcome.covariates]
    return with_covariates(settings.but(data=data.but(tables=tables)), names)
