"""What each area is called, where it lies, and which region and group it is in."""

import re

import pandas as pd

from ...notices import Notices
from .. import ledger as reasons
from ..errors import InputError, listed
from ..join import regions
from ..join.keys import fold
from ..join.places.larger_units import census_codes, units_of_keys
from ..join.places.us_names import county_names
from ..join.points import points_among
from ..join.sources import Source, Sources, concerning
from ..ledger import Ledger
from ..read.files import Files
from ..read.geometry import locations
from ..read.table import among, words
from ..spec import DataSettings
from .layout.rows import Rows
from .roles import group_column
from .values import area_means, read_values, text_values

NAME_COLUMNS = re.compile(
    r"namelsad(co| \d+)?|location|geo display label|(area|county|cty|tract|district) ?name|name( \d+)?"
)
Arranged = dict[Source, Rows]


def leave_out(data: DataSettings, ids: pd.Series, ledger: Ledger) -> None:
    if not data.leave_out:
        return
    wanted, known = fold(pd.Series(data.leave_out, dtype="str")), fold(ids)
    if unknown := [
        name for name, there in zip(data.leave_out, among(wanted, known), strict=True) if not there
    ]:
        raise InputError(
            f"No area has the id {listed(unknown)}, so it cannot be left out. Ids are such as {listed(ids[:3])}."
        )
    ledger.exclude(among(known, wanted), reasons.BY_USER, "", "")


def area_locations(
    data: DataSettings, sources: Sources, rows: Arranged, ledger: Ledger, notices: Notices
) -> pd.DataFrame:
    shapes, xy = sources.areas.geometry, []
    if not data.coordinates or sources.sources[-1].position is not None:
        return locations(shapes)
    for source, column in map(sources.find, data.coordinates):
        with concerning(source.position):
            values = read_values(rows[source], column, data.missing_codes, notices)
        xy.append(area_means(rows[source], column, values, None, notices))
        rows[source].require(column, xy[-1].isna(), ledger)
    crs = data.coordinates_crs
    points = points_among(source.name, xy[0], xy[1], crs, "coordinates_crs", shapes, sources.kilometres)
    ledger.exclude(points.isna(), reasons.NO_SHAPE, source.name, "Its coordinates are 0, 0")
    notices.note("located", f"Areas are located at {listed(data.coordinates)}, not at their centroids.")
    return locations(points)


def area_regions(
    data: DataSettings, sources: Sources, rows: Arranged, files: Files, ledger: Ledger, notices: Notices
) -> pd.Series:
    if (split := data.split) is None:
        return pd.Series(regions.WHOLE, index=sources.areas.index)
    if split.file:
        name, found = split.file, regions.overlay(sources.areas.geometry, split, files, notices)
    else:
        source, column = sources.find(split.column)
        values = text_values(rows[source], column, data.missing_codes)
        rows[source].require(column, values.isna(), ledger)
        name, found = source.name, regions.group(values, split)
    ledger.exclude(found.isna(), reasons.NO_REGION, name, "")
    regions.refuse_too_many(found[ledger.kept], split)
    return found


def area_groups(data: DataSettings, sources: Sources, rows: Arranged, ledger: Ledger) -> pd.Series:
    """Each area's group; "" without one."""
    ids = sources.areas["id"]
    if not data.group:
        return pd.Series("", index=ids.index, dtype="str")
    if found := group_column(data, sources):
        source, column = found
        groups = text_values(rows[source], column, data.missing_codes)
        rows[source].require(column, groups.isna(), ledger)
    elif (groups := units_of_keys(sources.merging.codes if sources.merging else ids)) is None:
        raise InputError(f"Keys such as {listed(ids[:3])} imply no larger units. Choose a column of groups.")
    else:
        ledger.exclude(groups.fillna("") == "", reasons.MISSING, data.areas or "", "Its key implies no group")
    return groups.fillna("").astype("str")


def area_names(data: DataSettings, sources: Sources) -> pd.Series:
    """What people call each area: the chosen column, else one that looks like a name, else a US county's own."""
    ids = sources.areas["id"]
    named = [sources.find(data.name)] if data.name else []
    for source in reversed(sources.sources):
        if not source.spec.case_list:  # A name there would be a patient's.
            named += [
                (source, column) for column in source.table.columns if NAME_COLUMNS.fullmatch(words(column))
            ]
    for source, column in named:
        names = source.to_areas(
            source.table.text(column).groupby(source.row_keys).first().drop("", errors="ignore")
        )
        share = 0.9 if words(column) == "namelsadco" else 1 / 3  # That is the name of a tract's county.
        if data.name or (names.str.contains("[A-Za-z]").any() and names.nunique() > share * names.count()):
            return names.mask(names == "").fillna(ids)
    codes = census_codes(ids)
    return ids if codes is None else codes.map(county_names()).fillna(ids).astype("str")
