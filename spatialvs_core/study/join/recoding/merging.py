"""Joining files of two vintages, by merging to the smallest areas that both are made of. Nothing is shared out."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....notices import Notices
from ...errors import InputError, counted, listed
from ...read.described import description_of
from ...read.files import Files
from ...read.geometry import merge_parts
from ...read.layers import Layer
from ...read.table import among
from ...spec import DataSettings
from ..sources import Inputs, Source, Sources, join_inputs, read_inputs, with_points
from .crosswalk import SLIVER, Crosswalk, read_crosswalk

OWN, OTHER = "own", "other"
CODES_IN_ID = 3
LARGE_MERGE = 15


@dataclass(frozen=True, eq=False)
class Merging:
    """What a crosswalk did.

    Attributes
    ----------
    pieces : DataFrame
        The crosswalk's `own`, `other` and `land`, and the `id` of the merged area that each piece is in.
    sides : dict
        Position of a source -> the column of `pieces` that its codes are looked up in first.
    sizes : Series
        The size as drawn, by code of the boundaries.
    codes : Series
        For each area, the code of its largest part, which tells the county or state that it is in.
    table : DataFrame
        A row for each area that is not the same in both vintages: `id`, `in_boundaries` and `in_other_vintage`.
    """

    pieces: pd.DataFrame
    sides: dict[int | None, str]
    sizes: pd.Series
    codes: pd.Series
    table: pd.DataFrame
    sentence: str

    def pieces_of(self, source: Source, codes: pd.Series) -> pd.DataFrame:
        """`code`, `piece` and `side` for every piece of each of a source's codes, or of a merged area's id."""
        first = self.sides[source.position]
        left, found = codes.drop_duplicates(), []
        for side in (first, OTHER if first == OWN else OWN, "id"):
            named = self.pieces[side][among(self.pieces[side], left)]
            found.append(pd.DataFrame({"code": named, "piece": named.index, "side": side}))
            left = left[~among(left, named)]
        return pd.concat(found, ignore_index=True)

    def named(self, ids: pd.Series, names: pd.Series) -> pd.Series:
        """Names, each of one part of an area, that do not pass for the whole."""
        more = ids.map(self.pieces.groupby("id")[OWN].nunique() - 1)
        return names.mask((more > 0) & (names != ids), names + " and " + more.astype("str") + " more")


def open_merged(data: DataSettings, files: Files) -> Sources:
    """`open_sources` for a study with a crosswalk. Rows keep their own codes as `Source.parts`."""
    data = with_points(data, files)
    inputs = read_inputs(data, files)
    if inputs.layer is None:
        raise InputError(
            "A crosswalk merges areas, so it needs their boundaries. Add those of either vintage."
        )
    crosswalk = read_crosswalk(data, files, inputs.layer.table, [part.table for part in inputs.parts])
    layer, column = _with_other_codes(inputs.layer, crosswalk)
    joined = join_inputs(Inputs(layer, inputs.parts), data.but(areas_id=column))
    *tables, boundaries = joined.sources
    rows = inputs.layer.table.cells.index
    boundaries = replace(
        boundaries,
        table=replace(boundaries.table, cells=inputs.layer.table.cells, origin=inputs.layer.table.origin),
        row_keys=boundaries.row_keys[rows],
        key=crosswalk.key.columns,
    )
    real = joined.areas[among(joined.areas["id"], boundaries.row_keys)]
    unnamed = real["id"][~among(real["id"], crosswalk.pieces[OWN])]
    pieces = pd.concat(
        [crosswalk.pieces, pd.DataFrame({OWN: unnamed, OTHER: unnamed, "land": 1.0})], ignore_index=True
    )

    sources, sides, mixed = [*tables, boundaries], {}, False
    codes = {source: _codes(source, joined.areas["id"]) for source in sources}
    for source, own in codes.items():
        sides[source.position], both = _side(source, own, pieces, files, joined.notices)
        mixed |= both
    pieces = _with_ids(pieces, real["id"], tie=mixed)
    ids = real["id"].map(pieces.groupby(OWN)["id"].first())
    shapes = merge_parts(real.geometry.reset_index(drop=True), ids.reset_index(drop=True))
    areas = gpd.GeoDataFrame({"id": ids.iloc[shapes.index].array}, geometry=shapes.array)
    sizes = pd.Series(shapely.area(real.geometry.to_numpy()), index=real["id"]).fillna(0)
    largest = pd.Series(sizes.to_numpy(), index=real.index).groupby(ids).idxmax()[areas["id"]]
    table, main = _changed(pieces), real["id"][largest].reset_index(drop=True)
    merging = Merging(pieces, sides, sizes, main, table, _report(crosswalk, pieces, table, joined.notices))

    for position, (source, own) in enumerate(codes.items()):
        if own is None:  # Such as a county's row, which serves each of its areas.
            sources[position] = replace(source, area_keys=source.area_keys[largest].reset_index(drop=True))
        else:
            found = merging.pieces_of(source, own).drop_duplicates("code")
            keys = own.map(pieces["id"][found["piece"]].set_axis(found["code"])).fillna(own).astype("str")
            sources[position] = replace(source, row_keys=keys, area_keys=areas["id"], parts=own)
    return Sources(areas, joined.kilometres, sources, joined.notices, merging)


def _with_other_codes(layer: Layer, crosswalk: Crosswalk) -> tuple[Layer, str]:
    """The boundaries with a shapeless row for each further code, so that a table of either vintage joins as usual."""
    table, codes = layer.table, pd.concat([crosswalk.pieces[OWN], crosswalk.pieces[OTHER]])
    column = " + ".join(crosswalk.key.columns)
    further = pd.DataFrame({column: codes[~among(codes, crosswalk.key.distinct)].drop_duplicates()})
    cells = pd.concat([table.cells.assign(**{column: crosswalk.key.values}), further], ignore_index=True)
    cells = cells.fillna(dict.fromkeys(cells.select_dtypes("str"), ""))
    origin = pd.DataFrame({"file": table.name, "row": cells.index + 1})
    wide = replace(table, cells=cells, origin=origin)
    return replace(layer, table=wide, shapes=layer.shapes.reindex(cells.index)), column


def _codes(source: Source, ids: pd.Series) -> pd.Series | None:
    """Each row's code, whichever column of the boundaries it was joined by; None if it stands for several areas."""
    keys = source.area_keys[source.area_keys != ""]
    if keys.duplicated().any():
        return None
    return source.row_keys.map(ids[keys.index].set_axis(keys)).fillna(source.row_keys).astype("str")


def _side(
    source: Source, codes: pd.Series | None, pieces: pd.DataFrame, files: Files, notices: Notices
) -> tuple[str, bool]:
    """The vintage of most of a source's codes, and whether it has codes that only the other one has."""
    by_place = source.position is None or not source.key or description_of(source.spec.file, files)
    if codes is None or by_place or (source.area_keys == "").any():
        return OWN, False
    codes = codes.drop_duplicates()
    own, other = among(codes, pieces[OWN]), among(codes, pieces[OTHER])
    only_own, only_other = int((own & ~other).sum()), int((other & ~own).sum())
    unchanged = pieces[OWN][pieces[OWN] == pieces[OTHER]]
    if not only_own and not only_other and (own & ~among(codes, unchanged)).any():
        notices.warn(
            "both-vintages",
            f"Both vintages use the codes of {source.name}, for different areas. They were taken to be of "
            "the other vintage than the boundaries.",
            "If they are of the same, the crosswalk is not for this table.",
        )
    return OWN if only_own > only_other else OTHER, bool(only_own and only_other)


def _with_ids(pieces: pd.DataFrame, drawn: pd.Series, tie: bool) -> pd.DataFrame:
    """The pieces of the merged areas that are on the map, with their `id`.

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
    numbers, codes = pd.factorize(pd.concat([pieces[OWN], pieces[OTHER]]))
    return numbers.reshape(2, -1) + np.array([[0], [0 if tie else len(codes)]]), 2 * len(codes)


def _members(codes: pd.Series, groups: pd.Series) -> pd.Series:
    found: dict[object, set[str]] = {}
    for code, group in zip(codes.tolist(), groups[codes.index].tolist(), strict=True):
        found.setdefault(group, set()).add(code)
    return pd.Series({group: sorted(members) for group, members in found.items()}, dtype=object)


def _changed(pieces: pd.DataFrame) -> pd.DataFrame:
    changed = pieces[among(pieces["id"], pieces["id"][pieces[OWN] != pieces[OTHER]])]
    sides = {"in_boundaries": OWN, "in_other_vintage": OTHER}
    columns = {name: _members(changed[side], changed["id"]).map(", ".join) for name, side in sides.items()}
    return pd.DataFrame(columns).sort_index().rename_axis("id").reset_index().astype("str")


def _report(crosswalk: Crosswalk, pieces: pd.DataFrame, table: pd.DataFrame, notices: Notices) -> str:
    """Note what was merged, and return the sentence for the methods."""
    members = pieces.groupby("id")[[OWN, OTHER]].nunique().max(axis=1)
    merged = members[members > 1]
    slivers = (
        ""
        if crosswalk.slivers is None
        else f", ignoring overlaps of under {SLIVER:.0%} of the smaller area's land"
    )
    changes = [f"{len(merged):,} merged from several (at most {merged.max():,})"] if len(merged) else []
    changes += [f"{recoded:,} under a new code"] if (recoded := len(table) - len(merged)) else []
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
