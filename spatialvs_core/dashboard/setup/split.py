"""Dividing the study into regions that are fitted separately."""

from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from ...results.content.choropleth import category_layer
from ...results.privacy.withholding import total
from ...settings import Settings
from ...study import InputError, SplitSettings, Study, virginia
from ...study.errors import counted
from ...study.interpret import proposals
from ...study.join.regions import region_layer
from ...study.ledger import NO_REGION
from ...study.read.layers import layer_names
from .. import text
from ..controls import current_value
from ..map_view import shapes_of, show_links, show_map
from .draft import Draft
from .file_options import CRS_HELP
from .uploads import receive

NONE, COLUMN, LAYER = "No split", "By a column", "By an ecoregion layer"

Groups = dict[str, tuple[str, ...]]


def choose_split(draft: Draft) -> bool:
    """The controls of the split. Returns False while a kind of split is chosen but has nothing to go by."""
    split, key = draft.data.split, f"split-kind-{draft.record.id}"
    kind = (LAYER if split.file else COLUMN) if split else current_value(key, NONE)
    draft.widget(
        st.radio,
        "Split the areas into regions",
        key,
        kind,
        partial(_with_kind, draft),
        options=[NONE, COLUMN, LAYER],
        horizontal=True,
        help="Each region gets its own model, so a covariate can matter in one and not in another.",
    )
    if kind == COLUMN:
        _by_column(draft)
    elif kind == LAYER:
        _by_layer(draft)
    return kind == NONE or split is not None


def _with_split(settings: Settings, split: SplitSettings | None) -> Settings:
    """The settings with another split, and without the tuning values that were set for the old regions."""
    return settings.but(data=settings.data.but(split=split), region_tuning={})


def _with_kind(draft: Draft, settings: Settings, kind: str) -> Settings:
    if kind == COLUMN and (columns := proposals.split_columns(draft.data, draft.sources())):
        return _with_split(settings, SplitSettings(column=columns[0]))
    if kind == LAYER and (layers := layer_files(draft)):
        return _with_file(settings, layers[0])
    return _with_split(settings, None)


def _with_file(settings: Settings, name: str) -> Settings:
    """The settings split by a layer. Its column is chosen later, once the layer can be read."""
    return _with_split(settings, SplitSettings(file=name, column=""))


def layer_files(draft: Draft) -> list[str]:
    """The study's files that hold a layer other than its boundaries."""
    files, areas = draft.files, draft.data.areas
    others = [
        name for name in proposals.main_files(files) if name != areas and proposals.holds_shapes(name, files)
    ]
    return others + ([areas] if areas and len(layer_names(areas, files)) > 1 else [])


def _by_column(draft: Draft) -> None:
    split, sources = draft.data.split, draft.sources()
    columns = proposals.split_columns(draft.data, sources)
    if split is None:
        st.info("No column has few enough different values to name regions. Add a table that has one.")
        return
    _column_box(draft, split, "Column", columns)
    source, column = sources.find(split.column)
    if not draft.below or split.column in columns:
        values = sorted(set(source.table.text(column)[source.matched]) - {""})
        _groups(draft, split, {value: value for value in values})


def _column_box(draft: Draft, split: SplitSettings, label: str, columns: list[str]) -> None:
    draft.widget(
        st.selectbox,
        label,
        "split-column",
        split.column,
        lambda settings, column: _with_split(settings, split.but(column=column, groups={})),
        options=columns,
    )


def _by_layer(draft: Draft) -> None:
    split, layers = draft.data.split, layer_files(draft)
    if split is None or split.file is None:
        _upload_layer(draft)
        return
    file = split.file
    left, right = st.columns(2)
    with left:
        draft.widget(st.selectbox, "Layer of regions", "split-file", file, _with_file, options=layers)
    with suppress(InputError):  # The page shows what is wrong, or asks.
        layer = region_layer(split, draft.files)
        if split.column not in layer.table.columns:
            split = split.but(column=proposals.region_column(layer), groups={})
            draft.save(_with_split(draft.settings, split))
        with right:
            _column_box(draft, split, "Column that names them", layer.table.columns)
        if (codes := proposals.virginia_code_column(layer)) and split.groups != virginia.SUBREGIONS:
            draft.button(
                "Use the paper's two Virginia subregions",
                "virginia-subregions",
                partial(_with_split, split=split.but(column=codes, groups=virginia.SUBREGIONS)),
                icon=":material/auto_awesome:",
                help="Northern Piedmont, Blue Ridge, Ridge and Valley and Central Appalachians in one; "
                "Piedmont and the two coastal plains in the other.",
            )
        _groups(draft, split, proposals.describe_values(layer, split.column))
    with st.expander("Another layer, or another way to read this one", key="other-layer"):
        _upload_layer(draft)
        if len(names := layer_names(file, draft.files)) > 1:
            draft.field(
                st.selectbox, "Layer in the file", "data.split.layer", options=names, placeholder="Ask"
            )
        draft.field(
            st.text_input, "Coordinate system", "data.split.crs", placeholder="From the file", help=CRS_HELP
        )


def _upload_layer(draft: Draft) -> None:
    if draft.visit.deployment.demo:
        st.info("This server takes no uploads. The synthetic demo comes with an ecoregion layer.")
    elif received := receive(draft.visit, draft, "Upload a layer of ecoregions, or of any other regions"):
        layers = layer_files(draft)
        if new := [name for name in layers if name in received[1]] or layers:
            draft.save(_with_file(draft.settings, new[0]))
            st.rerun()
        text.error("That is not a layer of regions. Upload a zipped shapefile, a GeoPackage or GeoJSON.")


def _groups(draft: Draft, split: SplitSettings, values: dict[str, str]) -> None:
    """Draw a row for each region, with its name and the values that belong to it."""

    def regrouped(settings: Settings, groups: Groups) -> Settings:
        return _with_split(settings, split.but(groups=groups))

    def renamed(old: str, settings: Settings, new: str) -> Settings:
        if new.strip() != old and new.strip() in split.groups:
            raise InputError("Another region has that name.")
        return regrouped(
            settings, {new.strip() if name == old else name: group for name, group in split.groups.items()}
        )

    def filled(region: str, settings: Settings, chosen: list[str]) -> Settings:
        others = {
            name: tuple(value for value in group if value not in chosen)
            for name, group in split.groups.items()
        }
        return regrouped(settings, others | {region: tuple(chosen)})

    for number, (region, members) in enumerate(split.groups.items()):
        hidden: dict[str, Any] = {"label_visibility": "collapsed"}
        with st.container(horizontal=True, gap="xsmall", wrap=False):
            with st.container(width=150):
                draft.widget(
                    st.text_input,
                    f"Name of region {number + 1}",
                    f"region-name-{number}",
                    region,
                    partial(renamed, region),
                    max_chars=60,
                    **hidden,
                )
            draft.widget(
                st.multiselect,
                f"Values in region {number + 1}",
                f"region-values-{number}",
                list(members),
                partial(filled, region),
                options=values,
                format_func=lambda value: values.get(value, value),
                placeholder="Choose its values",
                **hidden,
            )
            rest = {name: group for name, group in split.groups.items() if name != region}
            draft.button(
                ":material/delete:",
                f"region-remove-{number}",
                partial(regrouped, groups=rest),
                type="tertiary",
                help="Remove this region",
            )
    names = (f"Region {number}" for number in range(1, len(split.groups) + 3))
    free = [name for name in names if name not in split.groups][: 1 if split.groups else 2]
    draft.button(
        "Add a region" if split.groups else "Group the values into named regions",
        "region-add",
        partial(regrouped, groups=split.groups | dict.fromkeys(free, ())),
        type="tertiary",
        icon=":material/add:",
        help="Without groups, each value is a region. With them, areas in no group are left out.",
    )


def show_regions(study: Study, settings: Settings) -> None:
    """The map of the regions, and how much data each has; and the neighbours, if the model goes by them."""
    model = settings.model
    if not model.spatial or (model.by_distance and not study.time.over_time):
        _regions(study)
        return
    regions, neighbours = st.tabs(["Regions", "Neighbours"], key="model-map", on_change="rerun")
    if neighbours.open:
        with neighbours:
            show_links(shapes_of(study), study.analysed, key="links")
    else:
        with regions:
            _regions(study)


def _regions(study: Study) -> None:
    areas = study.areas
    layer = category_layer("Regions", areas["region"].where(areas["excluded"] == "", ""))
    show_map(shapes_of(study), layer, key="regions", height=320)
    rows = [
        {"Region": name, "Areas": f"{len(part):,}", "Cases": str(total(part))}
        for name, part in study.analysed.groupby("region")
    ]
    st.table(pd.DataFrame(rows).map(text.literal), border="horizontal", hide_index=True)
    if unplaced := int((areas["excluded"] == NO_REGION).sum()):
        text.warning(f"In no region, and so left out: {counted(unplaced, 'area')}.")
