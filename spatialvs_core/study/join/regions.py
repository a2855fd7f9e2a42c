"""Dividing areas into regions, by a column or by their overlap with a layer."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...notices import Notices
from ..data_settings import SplitSettings
from ..errors import InputError, counted, listed, quoted
from ..read.files import Files
from ..read.geometry import unwrap
from ..read.layers import Layer, read_layer
from .keys import fold_keys, tidy_keys

ONLY_REGION = "All areas"
MAX_REGIONS = 100
# Coasts are drawn differently in different layers, so an island may lie just outside every region.
NEAR_KILOMETRES = 10
KILOMETRES_PER_DEGREE = 111.2


def regions_of_values(values: pd.Series, split: SplitSettings) -> pd.Series:
    """The region of each value, or NaN."""
    if not any(split.groups.values()):
        return values
    names = pd.Series([name for name, members in split.groups.items() for _ in members], dtype="str")
    members = pd.Series([value for members in split.groups.values() for value in members], dtype="str")
    existing = values.dropna()
    if (unknown := ~fold_keys(tidy_keys(members)).isin(fold_keys(existing))).all():
        raise InputError(
            f"The regions are made of {listed(members[unknown])}, but {quoted(split.column)} has "
            f"{listed(existing.unique(), 10)}. Group the values that it has."
        )
    return (
        fold_keys(values.fillna(""))
        .map(dict(zip(fold_keys(tidy_keys(members)), names, strict=True)))
        .astype("str")
    )


def region_layer(split: SplitSettings, files: Files) -> Layer:
    """Read the layer that the regions come from."""
    assert split.file is not None
    return read_layer(split.file, files, split.layer, split.crs, section="split.")


def regions_by_overlap(
    shapes: gpd.GeoSeries, split: SplitSettings, files: Files, notices: Notices
) -> pd.Series:
    """The region that covers most of each area, or NaN."""
    layer = region_layer(split, files)
    name = layer.table.name
    if (layer.shapes.crs is None) != (shapes.crs is None):
        raise InputError(
            f"{name} and the boundaries can be overlaid only if both have a coordinate system. Give both."
        )
    if not layer.shapes.geom_type.str.contains("Polygon").any():
        raise InputError(f"{name} holds points, not regions. Use a layer of polygons.")
    values = tidy_keys(layer.table.text(layer.table.column(split.column)))
    # Values in no group compete too, so that an area mostly in one of them is not given to its neighbour.
    regions = regions_of_values(values.mask(values == ""), split).fillna("").to_numpy()
    zones, areas = (
        (layer.shapes.to_crs(shapes.crs) if shapes.crs else layer.shapes).to_numpy(),
        shapes.to_numpy(),
    )
    unit = 1.0
    if shapes.crs and shapes.crs.is_geographic:
        zones, unit = unwrap(zones, float(np.nanmedian(shapely.bounds(areas)[:, 0]))), KILOMETRES_PER_DEGREE
    elif shapes.crs:
        unit = shapes.crs.axis_info[0].unit_conversion_factor / 1000
    zones[~np.isfinite(shapely.bounds(zones)).all(axis=1)] = None
    zones, owner = shapely.get_parts(shapely.make_valid(zones, method="structure"), return_index=True)
    regions = regions[owner]

    zone, area = shapely.STRtree(areas).query(zones, predicate="intersects")
    if not len(area):
        raise InputError(
            f"{name} does not overlap the boundaries. Check its place and its coordinate system."
        )
    pairs = pd.DataFrame({"area": area, "region": regions[zone], "overlap": 1.0})
    contested = (pairs.groupby("area")["region"].transform("nunique") > 1).to_numpy()
    pairs.loc[contested, "overlap"] = shapely.area(
        shapely.intersection(areas[area[contested]], zones[zone[contested]])
    )
    overlap = pairs.groupby(["area", "region"], as_index=False)["overlap"].sum()
    found = overlap.loc[overlap.groupby("area")["overlap"].idxmax()].set_index("area")["region"]
    found = found.reindex(range(len(areas)))

    outside = np.flatnonzero(found.isna())
    near, nearest = shapely.STRtree(zones).query_nearest(
        areas[outside], max_distance=NEAR_KILOMETRES / unit, all_matches=False
    )
    found.iloc[outside[near]] = regions[nearest]
    notices.note("regions-by-overlap", f"Each area was put in the region of {name} that covers most of it.")
    if len(near):
        notices.note(
            "regions-by-distance",
            f"Outside every region, but within {NEAR_KILOMETRES} km of one and put in the nearest: "
            f"{counted(len(near), 'area')}.",
        )
    return found.mask(found == "").astype("str").set_axis(shapes.index)


def refuse_too_many(regions: pd.Series, split: SplitSettings) -> None:
    """Refuse a split into more than `MAX_REGIONS`."""
    if regions.nunique() > MAX_REGIONS:
        raise InputError(
            f"{quoted(split.column)} would make {regions.nunique():,} regions, and the limit is {MAX_REGIONS}. "
            "Choose another column, or group its values."
        )
