"""Tying each table to the areas, in the way that the Reading says."""

from collections.abc import Collection
from dataclasses import replace

import geopandas as gpd
import pandas as pd

from ...notices import Notices
from ..data_settings import DataSettings, TableSettings
from ..errors import InputError, asking_about_table, listed, quoted
from ..read import limits
from ..read.geometry import merge_parts
from ..read.layers import Layer
from ..reading import Join, Joins
from .inputs import Inputs, InputTable, stack_tables
from .keys import NO_KEY, fold_keys
from .points import containing_area, point_layer, points_among, read_coordinates
from .respelling import apply_respellings
from .sources import Source, Sources
from .table_keys import TableKey, other_paddings


def join_tables(inputs: Inputs, joins: Joins, data: DataSettings) -> Sources:
    """Make the list of areas, and find the area of each row of each table."""
    parts = {join.tables[0]: stack_tables([inputs.parts[at] for at in join.tables]) for join in joins.tables}
    notices = Notices(inputs.layer.table.notices if inputs.layer else ())
    notices.extend(notice for part in parts.values() for notice in part.table.notices)
    points = None
    if (layer := inputs.layer) is None:
        points = next(it for it in joins.tables if it.coordinates and not parts[it.tables[0]].spec.case_list)
        layer = as_layer(parts[points.tables[0]], points.coordinates, data, notices)
        ids, shapes = _point_ids_and_shapes(layer, joins.areas_id, notices)
    else:
        ids = _boundary_ids(layer, joins.areas_id, notices)
        shapes = merge_parts(layer.shapes, ids)
    areas = gpd.GeoDataFrame({"id": ids[shapes.index]}, geometry=shapes).reset_index(drop=True)

    sources = []
    for join in joins.tables:
        part = parts[join.tables[0]]
        source = Source(
            part.table,
            part.spec,
            part.position,
            ids,
            areas["id"],
            filtered=part.filtered,
            replaced=part.replaced,
        )
        with asking_about_table(part.position):
            if join is points:
                source = replace(source, key=joins.areas_id, areas_key=joins.areas_id)
            elif join.coordinates:
                source = replace(source, row_keys=_geocode(part, join.coordinates, areas, layer, notices))
            else:
                source = _join_by_key(source, join, layer, shapes.index, notices)
        sources.append(source)
    if inputs.layer:
        spec = TableSettings(
            file=layer.table.name, duplicates=data.areas_duplicates, repeated_population="once"
        )
        table = replace(layer.table, decimal=data.areas_decimal, usual_decimal=".")
        sources.append(Source(table, spec, None, ids, areas["id"], joins.areas_id))
    return Sources(areas, layer.kilometres, sources, notices)


def as_layer(
    part: InputTable, columns: tuple[str, str] | None, data: DataSettings, notices: Notices
) -> Layer:
    """A table's rows as points, for a study that has no boundaries."""
    assert columns is not None
    with asking_about_table(part.position):
        layer = point_layer(part.table, columns, data.crs or data.coordinates_crs, notices)
    notices.note("points", f"There are no boundaries, so areas are shown as points at {listed(columns)}.")
    return layer


def _boundary_ids(layer: Layer, key: tuple[str, ...], notices: Notices) -> pd.Series:
    """The id of each row of the boundaries. Rows with the same id are parts of one area."""
    rows = layer.table.origin["row"].astype("str")
    if not key:
        return rows
    id_key = TableKey.of_areas(layer.table, key)
    ids = id_key.values.mask(id_key.values == "", "(row " + rows + ")")
    if (merged := ids[ids.duplicated()].unique()).size:
        # Two rows with one code are one area. Two with one name may not be.
        tell = notices.note if id_key.codes else notices.warn
        tell(
            "repeated-ids",
            f"{layer.table.name} has several rows with the same {id_key}, which were merged into one area each: "
            f"{listed(merged)}.",
        )
    return ids


def _point_ids_and_shapes(
    layer: Layer, key: tuple[str, ...], notices: Notices
) -> tuple[pd.Series, gpd.GeoSeries]:
    """The id of each row of a table of points, or "", and the first location that each id has."""
    table = layer.table
    ids = TableKey.of_areas(table, key).values if key else (table.cells.index.to_series() + 1).astype("str")
    if (layer.shapes.to_wkb().groupby(ids).nunique().drop("", errors="ignore") > 1).any():
        notices.warn(
            "several-locations", f"Some keys of {table.name} have several locations; the first is used."
        )
    located = layer.shapes[ids != ""].notna().sort_values(ascending=False, kind="stable").index
    shapes = layer.shapes[ids[located].drop_duplicates().index.sort_values()]
    limits.check_areas(table.name, len(shapes))
    return ids, shapes


def _join_by_key(source: Source, join: Join, layer: Layer, first_rows: pd.Index, notices: Notices) -> Source:
    """Match a source's rows to the areas by key. `first_rows` has the row of the boundaries for each area."""
    table, areas = source.table, TableKey.of_areas(layer.table, join.areas_key)
    table_key = keys_of(source, join, areas.real)
    found = apply_respellings(
        table_key.distinct,
        areas.distinct,
        table_key.matched_to(areas),
        join.respellings,
        source.spec.case_list,
    )
    found = table_key.distinct.map(join.spellings).astype("str").fillna(found) if join.spellings else found
    notices.note("joined", f"{table.name} was joined by {table_key} to {areas} of {layer.table.name}.")
    _note_spellings(source, table_key.distinct[found.notna()], found.dropna(), notices)
    matched = found.dropna()
    several = (
        matched.duplicated().any()
        and fold_keys(table_key.distinct[matched.index]).nunique() > matched.nunique()
    )
    return replace(
        source,
        row_keys=table_key.spelt_as(found),
        area_keys=areas.values[first_rows].reset_index(drop=True),
        key=join.key,
        areas_key=join.areas_key,
        parts=table_key.values if several else None,
    )


def keys_of(source: Source, join: Join, real: Collection[str]) -> TableKey:
    """The table's keys, padded as the Reading says."""
    if join.key_variant is None:
        return TableKey.of_table(source.table, join.key, real)
    return TableKey(
        source.table, join.key, values=list(other_paddings(source.table, join.key))[join.key_variant]
    )


def _note_spellings(source: Source, keys: pd.Series, areas: pd.Series, notices: Notices) -> None:
    """Note the keys that were matched although they are spelt otherwise, or look like a missing value."""
    if len(odd := keys[keys.str.fullmatch(NO_KEY)]):
        notices.note(
            "spellings", f"In {source.name}, {listed(odd)} is the key of an area, and not a missing value."
        )
    keys = keys[keys != areas]
    if len(keys):
        keys = keys[fold_keys(keys) != fold_keys(areas[keys.index])]
    if len(keys):
        example = ""
        if not source.spec.case_list:  # A patient's full postal code must not be reported.
            example = f", such as {quoted(keys.iloc[0])} for {quoted(areas[keys.index[0]])}"
        notices.note(
            "spellings",
            f"Keys that {source.name} writes otherwise than the boundaries were matched{example}.",
        )


def _geocode(
    part: InputTable, columns: tuple[str, str], areas: gpd.GeoDataFrame, layer: Layer, notices: Notices
) -> pd.Series:
    """The id of the area that holds each case of a list."""
    name = part.table.name
    if not areas.geom_type.str.contains("Polygon").any():
        raise InputError(f"The cases in {name} cannot be placed without polygons. Add boundaries.")
    x, y = read_coordinates(part.table, columns)
    points = points_among(name, x, y, part.spec.crs, "tables.crs", areas.geometry, layer.kilometres)
    notices.note("geocoded", f"Each case of {name} was put in the area that holds its {listed(columns)}.")
    position = containing_area(points, areas.geometry)
    ids = areas["id"].reindex(position).set_axis(position.index)
    return ids.fillna("(outside every area)").mask(points.isna(), "")
