"""Larger units, such as counties or states, whose outlines and names say where one is on a map."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....notices import Notices
from ...data_settings import DataSettings, LandmarkSettings
from ...errors import InputError, quoted
from ...read.files import Files
from ...read.layers import Layer, read_layer
from ...read.table import among, plain, words
from ..sources import Source, Sources
from .members import distinct_codes
from .us_names import county_names, state_names

MAX_UNITS = 5_000
_MOST_COUNTIES = 300  # Texas has 254. With more, states say better where one is.
_FEWEST_AREAS_A_UNIT = 3
_TRACT_LENGTHS = (11, 12, 15)  # Tracts, block groups and blocks.
_KNOWN_SHARE = 0.9
_UNIT_COLUMN = re.compile(
    r"(county|cnty|state|province|prefecture|region|(health )?district|health (board|region)|borough|"
    r"local authority|municipality|department|canton)( ?name)?|namelsadco|stname|ctyname"
)
_NAME_COLUMN = re.compile(r".*(name|nm|nom|label).*")
_CODE_COLUMN = re.compile(r"(geo ?id|fips|code|cd|^id|gss)\b")
_WORD = r"[^\W\d_]{2}"


def find_landmarks(
    sources: Sources, data: DataSettings, files: Files, notices: Notices
) -> gpd.GeoDataFrame | None:
    """Find the larger units to outline: from a layer, a column, or the areas' keys. None if there are none.

    Each has a `code`, a `name`, which may be "", and a shape in the areas' coordinate system.
    """
    chosen = data.landmarks or LandmarkSettings()
    if not chosen.shown:
        return None
    if chosen.file:
        return _from_layer(sources, chosen, files, notices)
    if chosen.column:
        units = _from_column(sources, chosen.column, data)
        return _dissolved(sources.areas, units, units)
    if found := _from_keys(sources):
        return _dissolved(sources.areas, *found)
    for units in sorted(_named_units(sources), key=pd.Series.nunique, reverse=True):
        if 1 < units.nunique() <= min(len(units) / _FEWEST_AREAS_A_UNIT, _MOST_COUNTIES):
            return _dissolved(sources.areas, units, units)
    return None


def dissolve(shapes: np.ndarray) -> shapely.Geometry:
    """One shape for several: polygons without the borders between them, or else the points together."""
    polygons = shapes[shapely.get_dimensions(shapes) == 2]
    if not len(polygons):
        return shapely.multipoints(shapely.get_parts(shapes))
    with suppress(shapely.errors.GEOSException):
        # Ten times as fast, but right only if neighbours share their vertices and do not overlap.
        if (merged := shapely.coverage_union_all(polygons)).is_valid:
            return merged
    invalid = ~shapely.is_valid(polygons)
    polygons[invalid] = shapely.make_valid(polygons[invalid], method="structure", keep_collapsed=False)
    return shapely.union_all(polygons)


def landmark_layer(chosen: LandmarkSettings, files: Files) -> Layer:
    """Read the layer that the larger units come from."""
    assert chosen.file is not None
    return read_layer(chosen.file, files, chosen.layer, chosen.crs, section="landmarks.")


def name_column(layer: Layer) -> str | None:
    """The column that most likely names a layer's shapes."""
    table = layer.table
    worded = [column for column in table.columns if table.text(column).str.contains(_WORD).mean() > 0.5]
    return max(
        worded,
        key=lambda column: (bool(_NAME_COLUMN.fullmatch(words(column))), table.text(column).nunique()),
        default=None,
    )


def _from_layer(
    sources: Sources, chosen: LandmarkSettings, files: Files, notices: Notices
) -> gpd.GeoDataFrame | None:
    layer, crs = landmark_layer(chosen, files), sources.areas.crs
    file = layer.table.name
    notices.extend(replace(it, severity="note") for it in layer.table.notices)  # It cannot bias the fit.
    if (layer.shapes.crs is None) != (crs is None):
        raise InputError(
            f"{file} can be drawn over the boundaries only if both have a coordinate system. Give both."
        )
    shapes = layer.shapes.to_crs(crs) if crs else layer.shapes
    near = shapes.intersects(shapely.box(*sources.areas.total_bounds)) & np.isfinite(shapes.bounds).all(
        axis=1
    )
    if not near.any():
        raise InputError(
            f"{file} does not overlap the boundaries, so it cannot be drawn over them. Check its place and "
            "its coordinate system."
        )
    column = layer.table.column(chosen.column) if chosen.column else name_column(layer)
    if column and not chosen.column:
        notices.note(
            "landmark-names", f"On maps, the shapes of {file} are named by its column {quoted(column)}."
        )
    names = layer.table.text(column) if column else pd.Series("", shapes.index)
    # Two counties of one name are two units, so the rows of a layer are never merged.
    keys = (layer.table.text(it)[near] for it in layer.table.columns if _CODE_COLUMN.search(words(it)))
    codes = max((it for it in keys if it.is_unique), key=lambda it: it.str.len().min(), default=names[near])
    units = {"code": distinct_codes(codes).array, "name": names[near].array}
    return _checked(gpd.GeoDataFrame(units, geometry=shapes[near].array), file)


def _from_column(sources: Sources, name: str, data: DataSettings) -> pd.Series:
    source, column = sources.find(name)
    # A setting may name columns of cases by their start, as "Cases" does for Cases2019.
    if any(fnmatchcase(plain(column), f"{plain(cases.rpartition(':')[2])}*") for cases in data.cases):
        raise InputError(
            f"{quoted(name)} holds the cases, so it cannot name larger units. Choose another column."
        )
    units = _by_area(source, column)
    if units is None:
        raise InputError(
            f"{quoted(column)} of {source.name} differs between the rows of one area, so it cannot say which "
            "larger unit the area is in. Choose another column."
        )
    if units.isna().all():
        raise InputError(f"{quoted(column)} of {source.name} is empty, so it names no larger unit.")
    return units


def _by_area(source: Source, column: str) -> pd.Series | None:
    """Each area's value of a column, or None if some area has two."""
    pairs = pd.DataFrame({"key": source.row_keys.array, "value": source.table.text(column).array})
    pairs = pairs[source.matched.to_numpy() & (pairs["value"] != "")].drop_duplicates()
    return None if pairs["key"].duplicated().any() else source.to_areas(pairs.set_index("key")["value"])


def _named_units(sources: Sources) -> Iterator[pd.Series]:
    """Columns of words, under a heading such as County, that nearly all areas have."""
    for source in reversed(sources.sources):
        for column in source.table.columns:
            if not source.spec.case_list and _UNIT_COLUMN.fullmatch(words(column)):
                units = _by_area(source, column)
                if units is not None and units.str.contains(_WORD, na=False).mean() > _KNOWN_SHARE:
                    yield units


def _from_keys(sources: Sources) -> tuple[pd.Series, pd.Series] | None:
    """Each area's county or state and its name, if the keys are the US Census Bureau's."""
    ids = sources.merging.codes if sources.merging else sources.areas["id"]
    digits = ids.where(ids.str.fullmatch(r"\d+"))
    if digits.notna().mean() < _KNOWN_SHARE:
        return None
    length = int(digits.str.len().max())
    lost_zero = length in (4, 10)  # As the codes of the first states do.
    digits = digits.str.zfill(length + 1 if lost_zero else length)
    counties, states = digits.str[:5], digits.str[:2]
    # Postcodes and other countries' codes have five digits too, but few of them are also a county's.
    known = among(counties.drop_duplicates(), pd.Index(county_names())).mean() >= _KNOWN_SHARE
    few = 1 < counties.nunique() <= min(len(ids) / _FEWEST_AREAS_A_UNIT, _MOST_COUNTIES)
    if few and (length in _TRACT_LENGTHS or (known and length > 5)):
        if known:
            return counties, counties.map(county_names())
        named_counties = (units for units in _named_units(sources) if _same_groups(units, counties))
        return counties, next(named_counties, pd.Series("", ids.index))
    if known and length >= 4 and states.nunique() > 1:
        return states, states.map(state_names())
    return None


def _same_groups(one: pd.Series, other: pd.Series) -> bool:
    return len(pd.concat([one, other], axis=1).dropna().drop_duplicates()) == one.nunique() == other.nunique()


def _dissolved(areas: gpd.GeoDataFrame, units: pd.Series, names: pd.Series) -> gpd.GeoDataFrame | None:
    """Merge the areas of each larger unit into one outline."""
    members, geometry, ids = units.groupby(units).indices, areas.geometry.to_numpy(), areas["id"].to_numpy()
    frame = gpd.GeoDataFrame(
        {
            "code": pd.array(list(members), dtype="str"),
            "name": names.fillna("").iloc[[rows[0] for rows in members.values()]].astype("str").array,
            "members": [ids[rows].tolist() for rows in members.values()],
        },
        geometry=[dissolve(geometry[rows]) for rows in members.values()],
        crs=areas.crs,
    )
    return _checked(frame, "The column")


def _checked(units: gpd.GeoDataFrame, origin: str) -> gpd.GeoDataFrame | None:
    if len(units) > MAX_UNITS:
        raise InputError(
            f"{origin} would put {len(units):,} outlines on the maps, and the limit is {MAX_UNITS:,}. "
            "Choose larger units."
        )
    units = units[~units.is_empty].reset_index(drop=True)
    return units if len(units) else None
