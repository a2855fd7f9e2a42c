"""A study's files, read and tied to one list of areas, before any column has a role."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import pandas as pd

from ...notices import Notices
from ..errors import InputError, Question, listed, quoted
from ..read import limits
from ..read.files import Files, suffix
from ..read.formats import TABLE_FORMATS
from ..read.formats.satscan import aligned
from ..read.geometry import merge_parts
from ..read.layers import Layer, layer_names, read_layer
from ..read.readers import ARCHIVES, read_table
from ..read.table import Table, among, missing_column, plain
from ..spec import DataSettings, TableSettings
from .keys import Key, candidates, fold, is_census_code, rounded
from .links import Keys, Link
from .matching import link, rounding_error
from .points import containing_area, coordinate_columns, point_layer, points_among, read_coordinates
from .stacking import Part, stack_alike


@dataclass(frozen=True, eq=False)
class Source:
    """A table, or the attributes of the boundaries, tied to the areas.

    Attributes
    ----------
    position : int or None
        In `DataSettings.tables`; None for the boundaries.
    row_keys, area_keys : Series
        The key of each row and of each area, spelt alike where they match; "" where there is none.
    parts : Series or None
        Each row's own code, where several lie within one area: longer postal codes, or those of a crosswalk.
    """

    table: Table
    spec: TableSettings
    position: int | None
    row_keys: pd.Series
    area_keys: pd.Series
    key: Key = ()
    areas_key: Key = ()
    parts: pd.Series | None = None

    @property
    def name(self) -> str:
        return self.table.name

    @cached_property
    def matched(self) -> pd.Series:
        """Which rows belong to an area."""
        return among(self.row_keys, self.area_keys) & (self.row_keys != "")

    def to_areas(self, by_key: pd.Series) -> pd.Series:
        """Values by key as values by area."""
        return by_key.reindex(self.area_keys).set_axis(self.area_keys.index)


@dataclass(frozen=True, eq=False)
class Sources:
    """The areas (`id` and `geometry`), and the sources of their values: the tables, then the boundaries."""

    areas: gpd.GeoDataFrame
    kilometres: float
    sources: list[Source]
    notices: Notices
    merging: Any = None

    def catalogue(self) -> dict[str, tuple[Source, str]]:
        """Every column, under the name that settings use for it."""
        tables = [source for source in self.sources if source.position is not None]
        shared = pd.Series([plain(c) for source in tables for c in source.table.columns]).value_counts()
        columns = {}
        for source in self.sources:
            for column in source.table.columns:
                alone = shared.get(plain(column), 0) == (source.position is not None)
                columns[column if alone else f"{source.name}:{column}"] = (source, column)
        return columns

    def find(self, name: str) -> tuple[Source, str]:
        """The column that a setting names. A table's column is preferred to one of the boundaries."""
        found = [(source, column) for source in self.sources if (column := source.table.find(name))]
        for source in self.sources:
            if not found and name.startswith(f"{source.name}:"):
                return source, source.table.column(name.removeprefix(f"{source.name}:"))
        if not found:
            where = " or ".join(source.name for source in self.sources)
            raise missing_column(name, where, list(self.catalogue()))
        in_tables = [pair for pair in found if pair[0].position is not None]
        if len(in_tables) > 1 and not _agree(in_tables):
            names = " or ".join(quoted(f"{source.name}:{column}") for source, column in in_tables)
            raise InputError(f"Several tables have a column {quoted(name)}, and they differ. Write {names}.")
        return found[0]


def _agree(columns: list[tuple[Source, str]]) -> bool:
    """Whether columns of one name, in tables with a row an area, say the same of every area."""
    if any(source.row_keys[source.matched].duplicated().any() for source, _ in columns):
        return False
    values = [
        source.to_areas(source.table.text(column).set_axis(source.row_keys)[source.matched.to_numpy()])
        for source, column in columns
    ]
    return all(values[0].equals(other) for other in values[1:])


@contextmanager
def concerning(position: int | None) -> Iterator[None]:
    """Tell any question that is raised which table it is about."""
    try:
        yield
    except Question as question:
        if question.table is None:
            question.table = position
        if position is None and question.setting == "tables.duplicates":
            question.setting = "areas_duplicates"
        elif position is None and question.setting == "tables.decimal":
            question.setting = "areas_decimal"
        raise


def is_table(name: str, files: Files) -> bool:
    """Whether a file is a table rather than a layer of shapes."""
    return suffix(name) in (*TABLE_FORMATS, *ARCHIVES) and not layer_names(name, files)


def with_points(data: DataSettings, files: Files, **reading: Any) -> DataSettings:
    """Settings in which a table given as the boundaries is the first table instead."""
    if not data.areas or not is_table(data.areas, files):
        return data
    others = [table for table in data.tables if table.file != data.areas]
    own = [table for table in data.tables if table.file == data.areas]
    first = own or [TableSettings(file=data.areas, key=data.areas_id, encoding=data.encoding, **reading)]
    return data.but(areas=None, areas_id=(), tables=(*first, *others))


@dataclass(frozen=True, eq=False)
class Inputs:
    """The boundaries, if there are any, and the tables, as read."""

    layer: Layer | None
    parts: list[Part]


def read_inputs(data: DataSettings, files: Files, layer: Layer | None = None) -> Inputs:
    """Read every file that `with_points` has given its role. A given `layer` stands for the boundaries."""
    if not data.areas and not data.tables:
        raise InputError("There are no files yet. Add the boundaries, or a table with coordinates.")
    if data.areas and layer is None:
        layer = read_layer(data.areas, files, data.layer, data.crs, data.encoding)
    parts = [_read_part(position, data, files) for position in range(len(data.tables))]
    for position, table in enumerate(aligned([part.table for part in parts])):
        spec = parts[position].spec
        implied = {
            setting: columns for setting, columns in table.implied.items() if not getattr(spec, setting)
        }
        parts[position] = Part(table, spec.but(**implied), position)
    return Inputs(layer, parts)


def open_sources(data: DataSettings, files: Files, layer: Layer | None = None) -> Sources:
    """Read every file and join the tables to the boundaries."""
    data = with_points(data, files)
    return join_inputs(read_inputs(data, files, layer), data)


def join_inputs(inputs: Inputs, data: DataSettings) -> Sources:
    notices = Notices()
    layer, parts = inputs.layer, stack_alike(inputs.parts, notices)
    for table in (*([layer.table] if layer else []), *(part.table for part in parts)):
        notices.extend(table.notices)
    roles = {plain(name) for name in (*data.cases, *data.population_columns, data.expected) if name}
    anchor = None
    own: Keys | None
    if layer is None:
        anchor, layer, own = _points(parts, data, roles, notices)
        options = [
            own,
            *(Keys.of_areas(layer.table, key) for key in candidates(layer.table) if len(parts) > 1),
        ]
    else:
        own = (
            Keys.of_areas(layer.table, tuple(map(layer.table.column, data.areas_id)))
            if data.areas_id
            else None
        )
        keys = candidates(layer.table) if not own or len(parts) > 1 else []
        options = [*([own] if own else []), *(Keys.of_areas(layer.table, key) for key in keys)]
        options = [keys for keys in options if keys is own or not roles & set(map(plain, keys.columns))]

    links: dict[int, Link] = {}
    for part in parts:
        if part is not anchor and not _by_coordinates(part):
            if not options:
                raise InputError(
                    f"{layer.table.name} has no column that identifies its areas. Use one that has."
                )
            with concerning(part.position):
                links[part.position] = link(part.table, part.spec, layer.table, options, roles, notices)
    own = own or _likeliest_id(options, list(links.values()))
    ids = _ids(layer, own, bool(anchor), notices)
    if anchor:
        ids = ids[(own.values != "") if own else ids.notna()]
        located = layer.shapes[ids.index].notna().sort_values(ascending=False, kind="stable").index
        shapes = layer.shapes[ids[located].drop_duplicates().index.sort_values()]
        limits.check_areas(anchor.table.name, len(shapes))
    else:
        shapes = merge_parts(layer.shapes, ids)
    first = shapes.index
    areas = gpd.GeoDataFrame({"id": ids[first]}, geometry=shapes).reset_index(drop=True)

    sources = []
    for part in parts:
        if part is anchor and own:
            tied = (own.values, areas["id"], own.columns, own.columns)
        elif found := links.get(part.position):
            area_keys = found.areas.values[first].reset_index(drop=True)
            tied = (found.row_keys, area_keys, found.own.columns, found.areas.columns)
        else:
            tied = (_geocode(part, areas, layer.kilometres, notices), areas["id"], (), ())
        finer = links[part.position].parts if part.position in links else None
        sources.append(Source(part.table, part.spec, part.position, *tied, parts=finer))
    if data.areas:
        spec = TableSettings(file=data.areas, duplicates=data.areas_duplicates, repeated_population="once")
        table = replace(layer.table, decimal=data.areas_decimal, usual_decimal=".")
        sources.append(Source(table, spec, None, ids, areas["id"], own.columns if own else ()))
    return Sources(areas, layer.kilometres, sources, notices)


def _read_part(position: int, data: DataSettings, files: Files) -> Part:
    spec = data.tables[position]
    with concerning(position):
        table = read_table(spec, files)
    if sum(other.file == spec.file for other in data.tables) > 1:
        table = replace(table, name=f"{spec.file} ({spec.sheet or position + 1})")
    notices = Notices()
    notices.extend(table.notices)
    for name, values in spec.where.items():
        text = table.text(table.column(name))
        present, wanted = fold(text), fold(pd.Series(values, dtype="str"))
        if unknown := [
            value for value, there in zip(values, among(wanted, present), strict=True) if not there
        ]:
            raise InputError(
                f"No row of {table.name} has {listed(unknown)} in column {quoted(name)}. "
                f"Choose from {listed(text.unique(), 15)}."
            )
        if values:
            table = table.rows(present.isin(wanted))
            notices.note(
                "filtered",
                f"Only rows of {table.name} whose {quoted(name)} is {listed(values, 12)} are used.",
            )
    return Part(replace(table, notices=notices), spec, position)


def _points(
    parts: list[Part], data: DataSettings, roles: set[str], notices: Notices
) -> tuple[Part, Layer, Keys]:
    """The first table with coordinates, as the layer of a study that has no boundaries."""
    for part in parts:
        columns = data.coordinates or coordinate_columns(part.table.columns)
        if part.spec.case_list or not columns or not all(map(part.table.find, columns)):
            continue
        with concerning(part.position):
            layer = point_layer(part.table, columns, data.crs or data.coordinates_crs, notices)
        notices.note("points", f"There are no boundaries, so areas are shown as points at {listed(columns)}.")
        taken = roles | set(map(plain, columns))
        guesses = [key for key in candidates(part.table) if not taken & set(map(plain, key))]
        places = layer.shapes.to_wkb().nunique()
        keys = [
            Keys.of_areas(part.table, key)
            for key in ([tuple(map(part.table.column, part.spec.key))] if part.spec.key else guesses)
        ]
        own = next((key for key in keys if part.spec.key or len(key.distinct) >= 0.95 * places), None)
        if own is None:
            numbered = replace(
                part.table, cells=part.table.origin[["row"]].assign(row=part.table.cells.index + 1)
            )
            own = Keys(numbered, ("row",))
        elif (
            own.values.duplicated().any()
            and (damaged := rounded(part.table.text(own.columns[0]))).mean() > 0.5
        ):
            raise rounding_error(part.table, own.columns[0], damaged)
        if (layer.shapes.to_wkb().groupby(own.values).nunique().drop("", errors="ignore") > 1).any():
            notices.warn(
                "several-locations",
                f"Some keys of {part.table.name} have several locations; the first is used.",
            )
        return part, layer, own
    if data.coordinates:
        for column in data.coordinates:
            parts[0].table.column(column)
    raise InputError(
        "There are no boundaries, and no table has columns of coordinates. Add a boundary file, "
        "or choose the columns that hold longitude and latitude."
    )


def _by_coordinates(part: Part) -> bool:
    """Whether a case list is placed by coordinates: when told to, or when it has them and no key is named."""
    spec = part.spec
    return spec.case_list and bool(
        spec.coordinates or (not spec.key and coordinate_columns(part.table.columns))
    )


def _geocode(part: Part, areas: gpd.GeoDataFrame, kilometres: float, notices: Notices) -> pd.Series:
    if not areas.geom_type.str.contains("Polygon").any():
        raise InputError(f"The cases in {part.table.name} cannot be placed without polygons. Add boundaries.")
    columns = part.spec.coordinates or coordinate_columns(part.table.columns)
    assert columns is not None
    with concerning(part.position):
        x, y = read_coordinates(part.table, columns)
        points = points_among(part.table.name, x, y, part.spec.crs, "tables.crs", areas.geometry, kilometres)
    notices.note(
        "geocoded", f"Each case of {part.table.name} was put in the area that holds its {listed(columns)}."
    )
    position = containing_area(points, areas.geometry)
    ids = areas["id"].reindex(position).set_axis(position.index)
    return ids.fillna("(outside every area)").mask(points.isna(), "")


def _likeliest_id(options: list[Keys], links: list[Link]) -> Keys | None:
    """The key that the tables were joined by, else a census code, else any unique key."""
    codes = [keys for keys in options if is_census_code(keys.columns) and not keys.serial]
    finest = max(codes, key=lambda keys: len(keys.distinct), default=None)
    unique = next((keys for keys in options if keys.named and len(keys.distinct) == len(keys.values)), None)
    joined = max((found.areas for found in links), key=lambda keys: len(keys.distinct), default=None)
    if joined is None:
        return finest if finest and len(finest.distinct) > len(finest.values) / 2 else unique
    # Counties of one name in two states are two areas, not one area in two rows.
    if finest and joined.values.duplicated().any() and len(finest.distinct) > len(joined.distinct):
        return finest
    return joined


def _ids(layer: Layer, own: Keys | None, points: bool, notices: Notices) -> pd.Series:
    """The id of each row of the layer. Rows with the same id are parts of one area."""
    rows = layer.table.origin["row"].astype("str")
    if own is None:
        return rows
    ids = own.values.mask(own.values == "", "(row " + rows + ")")
    if (merged := ids[ids.duplicated()].unique()).size and not points:
        # Two rows with one code are one area. Two with one name may not be.
        (notices.note if own.codes else notices.warn)(
            "repeated-ids",
            f"{layer.table.name} has several rows with the same {own}, which were merged into one area each: "
            f"{listed(merged)}.",
        )
    return ids
