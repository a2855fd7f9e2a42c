"""What each area is called, where it lies, and which region and group it is in."""

import pandas as pd

from ...notices import Notices
from .. import ledger as reasons
from ..data_settings import DataSettings
from ..errors import InputError, asking_about_table, listed
from ..join import regions
from ..join.columns import group_column
from ..join.keys import fold_keys
from ..join.places.larger_units import census_codes, units_of_keys
from ..join.places.us_names import county_names
from ..join.points import points_among
from ..join.sources import Source, Sources
from ..ledger import Ledger
from ..read.files import Files
from ..read.geometry import locations
from ..read.table import among
from ..reading import NameColumn
from .covariates.values import area_means, read_values, text_values
from .used_rows import RowsBySource


def leave_out(data: DataSettings, ids: pd.Series, ledger: Ledger) -> None:
    """Exclude the areas that the user listed."""
    if not data.leave_out:
        return
    wanted, known = fold_keys(pd.Series(data.leave_out, dtype="str")), fold_keys(ids)
    if unknown := [
        name for name, there in zip(data.leave_out, among(wanted, known), strict=True) if not there
    ]:
        raise InputError(
            f"No area has the id {listed(unknown)}, so it cannot be left out. Ids are such as {listed(ids[:3])}."
        )
    ledger.exclude(among(known, wanted), reasons.BY_USER, "", "")


def area_locations(
    data: DataSettings, sources: Sources, rows: RowsBySource, ledger: Ledger, notices: Notices
) -> pd.DataFrame:
    """Each area's `x` and `y`: from the chosen columns of coordinates, or else its centroid."""
    shapes, xy = sources.areas.geometry, []
    if not data.coordinates or sources.sources[-1].position is not None:
        return locations(shapes)
    for source, column in map(sources.find, data.coordinates):
        with asking_about_table(source.position):
            values = read_values(rows[source], column, data.missing_codes, notices)
        xy.append(area_means(rows[source], column, values, None, notices))
        rows[source].require(column, xy[-1].isna(), ledger)
    crs = data.coordinates_crs
    points = points_among(source.name, xy[0], xy[1], crs, "coordinates_crs", shapes, sources.kilometres)
    ledger.exclude(points.isna(), reasons.NO_SHAPE, source.name, "Its coordinates are 0, 0")
    notices.note("located", f"Areas are located at {listed(data.coordinates)}, not at their centroids.")
    return locations(points)


def area_regions(
    data: DataSettings, sources: Sources, rows: RowsBySource, files: Files, ledger: Ledger, notices: Notices
) -> pd.Series:
    """Each area's region. Areas that are in none are left out."""
    if (split := data.split) is None:
        return pd.Series(regions.ONLY_REGION, index=sources.areas.index)
    if split.file:
        name, found = split.file, regions.regions_by_overlap(sources.areas.geometry, split, files, notices)
    else:
        source, column = sources.find(split.column)
        values = text_values(rows[source], column, data.missing_codes)
        rows[source].require(column, values.isna(), ledger)
        name, found = source.name, regions.regions_of_values(values, split)
    ledger.exclude(found.isna(), reasons.NO_REGION, name, "")
    regions.refuse_too_many(found[ledger.kept], split)
    return found


def area_groups(data: DataSettings, sources: Sources, rows: RowsBySource, ledger: Ledger) -> pd.Series:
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


def area_names(entry: NameColumn | None, sources: Sources) -> pd.Series:
    """What people call each area: its value in the Reading's column, else a US county's own name, else its id."""
    ids = sources.areas["id"]
    if entry:
        names = names_in(sources.at(entry.table), entry.column)
        names = names.mask(names == "").fillna(ids)
    else:
        codes = census_codes(ids)
        names = ids if codes is None else codes.map(county_names()).fillna(ids).astype("str")
    return sources.merging.named(ids, names) if sources.merging else names


def names_in(source: Source, column: str) -> pd.Series:
    """Each area's text in a column, from its first row; NaN if it has none."""
    first = ~source.row_keys.duplicated() & (source.row_keys != "")
    return source.to_areas(source.table.text(column)[first].set_axis(source.row_keys[first]))
