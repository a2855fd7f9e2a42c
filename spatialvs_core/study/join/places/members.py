"""Which areas make up a larger unit, or a place that a user put together."""

from collections.abc import Mapping, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...errors import InputError, listed, quoted
from ...read.table import among


def units_with_members(areas: gpd.GeoDataFrame, landmarks: gpd.GeoDataFrame | None) -> pd.DataFrame:
    """A table of the larger units: each one's `code`, its `name`, and the `rows` of `areas` that it holds.

    Units that came as a layer, or from an earlier release, hold the areas whose inner point they cover.
    """
    if landmarks is None:
        return pd.DataFrame(columns=["code", "name", "rows"])
    if "members" in landmarks:
        place = pd.Series(range(len(areas)), areas["id"])
        unit_of = np.full(len(areas), -1)
        listed_ids = landmarks["members"].explode()
        known = among(listed_ids, place.index)
        unit_of[place[listed_ids[known]]] = listed_ids.index[known]
    else:
        inner = shapely.STRtree(shapely.point_on_surface(areas.geometry.to_numpy()))
        unit, area = inner.query(landmarks.geometry.to_numpy(), predicate="intersects")
        unit_of = np.full(len(areas), -1)
        unit_of[area] = unit
    rows = pd.Series(unit_of).groupby(unit_of).indices
    codes = landmarks["code"] if "code" in landmarks else distinct_codes(landmarks["name"])
    units = pd.DataFrame({"code": codes, "name": landmarks["name"]}).loc[[it for it in rows if it >= 0]]
    return units.assign(rows=[rows[it] for it in units.index]).reset_index(drop=True)


def distinct_codes(names: pd.Series) -> pd.Series:
    """The names if they tell the units apart, and otherwise the numbers from 1."""
    if names.is_unique and (names != "").all():
        return names
    return pd.Series(map(str, range(1, len(names) + 1)), names.index, dtype="str")


def chosen_members(
    places: Mapping[str, Sequence[str]], areas: gpd.GeoDataFrame, landmarks: gpd.GeoDataFrame | None
) -> dict[str, np.ndarray]:
    """The rows of `areas` in each place. A place lists areas' ids, or larger units' codes or names."""
    if not places:
        return {}
    units = units_with_members(areas, landmarks)
    rows_of: dict[str, np.ndarray] = {}
    single_rows = [np.array([row]) for row in range(len(areas))]
    # Later spellings win, so an area's own id comes last. A name that two share stands for neither.
    for keys, rows in (
        (areas["name"], single_rows),
        (units["name"], units["rows"]),
        (units["code"], units["rows"]),
        (areas["id"], single_rows),
    ):
        plain = pd.Series(map(_plain, keys.fillna("")), dtype="str")
        unique = ~plain.duplicated(keep=False)
        rows_of |= {key: it for key, it, single in zip(plain, rows, unique, strict=True) if single}
    rows_of |= dict(zip(areas["id"], single_rows, strict=True))
    members = {}
    for name, ids in places.items():
        found = [rows_of.get(it, rows_of.get(_plain(it))) for it in ids]
        if unknown := [it for it, rows in zip(ids, found, strict=True) if rows is None]:
            raise InputError(
                f"The place {quoted(name)} lists {listed(unknown)}, which is not one area or larger unit of this "
                f"study. Their ids look like {quoted(areas['id'].iloc[0])}."
            )
        members[name] = np.unique(np.concatenate([rows for rows in found if rows is not None]))
        if (areas["excluded"].iloc[members[name]] != "").all():
            raise InputError(f"No area of the place {quoted(name)} is analysed. Choose other areas for it.")
    return members


def _plain(key: str) -> str:
    return key.strip().casefold().lstrip("0")
