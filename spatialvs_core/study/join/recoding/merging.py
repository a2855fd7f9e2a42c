"""Joining files of two vintages, by merging to the smallest areas that both are made of. Nothing is shared out."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....notices import Notices
from ...data_settings import DataSettings
from ...errors import InputError, counted, listed, quoted
from ...read.files import Files
from ...read.geometry import merge_parts
from ...read.table import Table, among
from ...reading import CrosswalkColumns, Joins
from ..inputs import Inputs
from ..joining import join_tables
from ..keys import match_keys
from ..merged_areas import OTHER, OWN, Merging
from ..sources import Source, Sources
from .crosswalk import SLIVER, Crosswalk, read_crosswalk

CODES_IN_ID = 3
LARGE_MERGE = 15


def join_and_merge(inputs: Inputs, joins: Joins, data: DataSettings, files: Files) -> Sources:
    """Join the tables to the areas, and merge the areas that a crosswalk or the user ties together."""
    if joins.crosswalk and inputs.layer:
        wide, crosswalk, _ = with_crosswalk_codes(inputs, joins.crosswalk, data, files)
        joined = _without_crosswalk_rows(join_tables(wide, joins, data), inputs.layer.table, joins.crosswalk)
        return _merge_areas(joined, crosswalk.pieces, joins, partial(_report, crosswalk, joined.notices))
    joined = join_tables(inputs, joins, data)
    if not data.merge:
        return joined
    groups = merge_groups(data.merge, joined.areas["id"])
    pieces = pd.DataFrame(
        [(area, group[0], 1.0) for group in groups for area in group], columns=[OWN, OTHER, "land"]
    )
    names = listed(map("+".join, groups), 12)
    sentence = f"As asked, these areas were merged, and their cases and people added up: {names}."
    joined.notices.note("merged", sentence)
    return _merge_areas(joined, pieces, joins, lambda *_: sentence)


def merge_groups(merges: Sequence[str], ids: pd.Series) -> list[list[str]]:
    """The ids in each "A+B" of the settings, spelt as in the boundaries."""
    groups = []
    for merge in merges:
        written = pd.Series([part.strip() for part in merge.split("+")], dtype="str")
        found = match_keys(written, ids)
        if found.hasnans or found.nunique() < 2:
            raise InputError(
                f"{quoted(merge)} does not name areas to merge. Write their ids with + between them, such as "
                f"{quoted('+'.join(ids[:2]))}."
            )
        groups.append(found.tolist())
    if (members := pd.Series([area for group in groups for area in group])).duplicated().any():
        raise InputError(f"{listed(members[members.duplicated()])} is in two merges. Write them as one.")
    return groups


def with_crosswalk_codes(
    inputs: Inputs, columns: CrosswalkColumns, data: DataSettings, files: Files
) -> tuple[Inputs, Crosswalk, str]:
    """Add to the boundaries a row without a shape for each further code of the crosswalk.

    A table of either vintage then joins as usual. Also returns the crosswalk, and the column of the boundaries that
    has all the codes.
    """
    assert inputs.layer is not None and data.crosswalk is not None
    layer, table = inputs.layer, inputs.layer.table
    crosswalk = read_crosswalk(data.crosswalk, columns, files, table)
    codes, column = pd.concat([crosswalk.pieces[OWN], crosswalk.pieces[OTHER]]), " + ".join(columns.areas_key)
    further = pd.DataFrame({column: codes[~among(codes, crosswalk.key.distinct)].drop_duplicates()})
    cells = pd.concat([table.cells.assign(**{column: crosswalk.key.values}), further], ignore_index=True)
    cells = cells.fillna(dict.fromkeys(cells.select_dtypes("str"), ""))
    wide = replace(table, cells=cells, origin=pd.DataFrame({"file": table.name, "row": cells.index + 1}))
    layer = replace(layer, table=wide, shapes=layer.shapes.reindex(cells.index))
    return Inputs(layer, inputs.parts), crosswalk, column


def _without_crosswalk_rows(joined: Sources, layer: Table, columns: CrosswalkColumns) -> Sources:
    """Take the rows that `with_crosswalk_codes` added out of the boundaries' attributes again."""
    *tables, boundaries = joined.sources
    boundaries = replace(
        boundaries,
        table=replace(boundaries.table, cells=layer.cells, origin=layer.origin),
        row_keys=boundaries.row_keys[layer.cells.index],
        key=columns.areas_key,
    )
    return replace(joined, sources=[*tables, boundaries])


def _merge_areas(
    joined: Sources, pieces: pd.DataFrame, joins: Joins, describe: Callable[[pd.DataFrame, pd.DataFrame], str]
) -> Sources:
    """Merge the areas that `pieces` ties together. Rows keep their own codes as `Source.parts`."""
    if joined.sources[-1].position is not None:
        raise InputError("Areas can be merged only with their boundaries. Add those.")
    real = joined.areas[among(joined.areas["id"], joined.at(None).row_keys)]
    unnamed = real["id"][~among(real["id"], pieces[OWN])]
    pieces = pd.concat([pieces, pd.DataFrame({OWN: unnamed, OTHER: unnamed, "land": 1.0})], ignore_index=True)
    codes = {source: codes_of(source, joined.areas["id"]) for source in joined.sources}
    sides = {it.position: OTHER if it.position in joins.other_vintage else OWN for it in joined.sources}
    keyed = (
        row_codes
        for it, row_codes in codes.items()
        if row_codes is not None and it.key and it.position is not None
    )
    pieces = _with_ids(
        pieces, real["id"], tie=any(all(count_by_vintage(row_codes, pieces)) for row_codes in keyed)
    )

    ids = real["id"].map(pieces.groupby(OWN)["id"].first())
    shapes = merge_parts(real.geometry.reset_index(drop=True), ids.reset_index(drop=True))
    areas = gpd.GeoDataFrame({"id": ids.iloc[shapes.index].array}, geometry=shapes.array)
    sizes = pd.Series(shapely.area(real.geometry.to_numpy()), index=real["id"]).fillna(0)
    largest = pd.Series(sizes.to_numpy(), index=real.index).groupby(ids).idxmax()[areas["id"]]
    table, main = _changed_areas(pieces), real["id"][largest].reset_index(drop=True)
    merging = Merging(pieces, sides, sizes, main, table, describe(pieces, table))

    sources = []
    for source, row_codes in codes.items():
        if row_codes is None:  # Such as a county's row, which serves each of its areas.
            sources.append(replace(source, area_keys=source.area_keys[largest].reset_index(drop=True)))
        else:
            found = merging.pieces_of(source.position, row_codes).drop_duplicates("code")
            keys = (
                row_codes.map(pieces["id"][found["piece"]].set_axis(found["code"]))
                .fillna(row_codes)
                .astype("str")
            )
            sources.append(replace(source, row_keys=keys, area_keys=areas["id"], parts=row_codes))
    return Sources(areas, joined.kilometres, sources, joined.notices, merging)


def codes_of(source: Source, ids: pd.Series) -> pd.Series | None:
    """Each row's code, whichever column of the boundaries it was joined by; None if it stands for several areas."""
    keys = source.area_keys[source.area_keys != ""]
    if keys.duplicated().any():
        return None
    return source.row_keys.map(ids[keys.index].set_axis(keys)).fillna(source.row_keys).astype("str")


def count_by_vintage(codes: pd.Series, pieces: pd.DataFrame) -> tuple[int, int]:
    """How many of some codes only the boundaries' vintage has, and how many only the other one."""
    codes = codes.drop_duplicates()
    own, other = among(codes, pieces[OWN]), among(codes, pieces[OTHER])
    return int((own & ~other).sum()), int((other & ~own).sum())


def _with_ids(pieces: pd.DataFrame, drawn: pd.Series, tie: bool) -> pd.DataFrame:
    """Give each piece the `id` of its merged area, and drop those of areas that are not on the map.

    `tie` makes a code one place in both vintages, which a table that mixes them needs.
    """
    # Here, because every study imports this module and few have a crosswalk.
    from scipy.sparse import coo_array, csgraph

    (own, other), codes = _numbered(pieces, tie)
    links = coo_array((np.ones(len(pieces)), (own, other)), shape=(codes, codes))
    group = pd.Series(csgraph.connected_components(links, directed=False)[1][own], index=pieces.index)
    shown = among(pieces[OWN], drawn)

    def named(members: list[str]) -> str:
        return "+".join(members) if len(members) <= CODES_IN_ID else f"{members[0]}+{len(members) - 1} more"

    ids = group.map(_members(pieces[OWN][shown], group).map(named))
    return pieces.assign(id=ids.astype("str"))[ids.notna()].reset_index(drop=True)


def _numbered(pieces: pd.DataFrame, tie: bool) -> tuple[np.ndarray, int]:
    """Number the two codes of each piece as nodes of a graph. Also returns the number of nodes."""
    numbers, codes = pd.factorize(pd.concat([pieces[OWN], pieces[OTHER]]))
    return numbers.reshape(2, -1) + np.array([[0], [0 if tie else len(codes)]]), 2 * len(codes)


def _members(codes: pd.Series, groups: pd.Series) -> pd.Series:
    """The sorted codes in each group."""
    found: dict[object, set[str]] = {}
    for code, group in zip(codes.tolist(), groups[codes.index].tolist(), strict=True):
        found.setdefault(group, set()).add(code)
    return pd.Series({group: sorted(members) for group, members in found.items()}, dtype=object)


def _changed_areas(pieces: pd.DataFrame) -> pd.DataFrame:
    """Make the `table` of a `Merging`."""
    changed = pieces[among(pieces["id"], pieces["id"][pieces[OWN] != pieces[OTHER]])]
    sides = {"in_boundaries": OWN, "in_other_vintage": OTHER}
    columns = {name: _members(changed[side], changed["id"]).map(", ".join) for name, side in sides.items()}
    return pd.DataFrame(columns).sort_index().rename_axis("id").reset_index().astype("str")


def _report(crosswalk: Crosswalk, notices: Notices, pieces: pd.DataFrame, table: pd.DataFrame) -> str:
    """Note what was merged, and return the sentence for the methods."""
    members = pieces.groupby("id")[[OWN, OTHER]].nunique().max(axis=1)
    merged = members[members > 1]
    slivers = (
        ""
        if crosswalk.slivers is None
        else f", ignoring overlaps of under {SLIVER:.0%} of the smaller area's land"
    )
    changes = [f"{len(merged):,} merged from several (at most {merged.max():,})"] if len(merged) else []
    if recoded := len(table) - len(merged):
        changes.append(f"{recoded:,} under a new code")
    sentence = (
        f"Boundaries changed between the files, so the crosswalk {crosswalk.name} was used to find the smallest "
        f"areas that both vintages are made of{slivers}. That gives {counted(len(members), 'area')}, with "
        f"{' and '.join(changes) or 'none merged'}. Cases and people were added up, and never shared out."
    )
    own, other = crosswalk.columns
    notices.note("crosswalk", f"In {crosswalk.name}, {own} has the boundaries' codes and {other} the others.")
    notices.note("merged", sentence)
    if len(large := merged[merged >= LARGE_MERGE].sort_values(ascending=False)):
        cause = " It gives no sizes, so slivers join areas too." if crosswalk.slivers is None else ""
        notices.warn(
            "large-merge",
            f"{crosswalk.name} merges {LARGE_MERGE} or more areas into one, in {listed(large.index, 3)}.{cause} "
            "Differences within a merged area cannot be seen.",
        )
    return sentence
