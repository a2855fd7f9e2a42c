"""How the tables are joined to the areas, and the areas merged where their boundaries or their reports ask for it."""

import re

import pandas as pd

from ....notices import Notices
from ...data_settings import DataSettings
from ...join.inputs import Inputs
from ...join.joining import join_tables
from ...join.recoding.merging import codes_of, count_by_vintage, merge_groups, with_crosswalk_codes
from ...join.sources import Source, Sources
from ...read.descriptions import description_of
from ...read.files import Files
from ...read.table import among
from ...reading import Join, Joins
from .crosswalks import crosswalk_columns
from .tables import interpret_tables


def interpret_joins(inputs: Inputs, data: DataSettings, files: Files, doubts: Notices) -> Joins:
    """Work out the key of the areas and of each table, and which tables are of another vintage."""
    if data.crosswalk:
        return _joins_with_crosswalk(inputs, data, files, doubts)
    joins = interpret_tables(inputs, data, doubts)
    return _with_merges(inputs, joins, data) if data.merge else joins


def _joins_with_crosswalk(inputs: Inputs, data: DataSettings, files: Files, doubts: Notices) -> Joins:
    """Join the tables to the codes of both vintages, and find which vintage each table is of."""
    columns = crosswalk_columns(inputs, data, files)
    wide, crosswalk, key = with_crosswalk_codes(inputs, columns, data, files)
    joins = interpret_tables(wide, data.but(areas_id=key), doubts)
    joined = join_tables(wide, joins, data)
    pieces, other = crosswalk.pieces, []
    unchanged = pieces["own"][pieces["own"] == pieces["other"]]
    for source in joined.sources[:-1]:
        codes = codes_of(source, joined.areas["id"])
        by_place = not source.key or description_of(source.spec.file, files) or (source.area_keys == "").any()
        if codes is None or by_place:
            continue
        only_own, only_other = count_by_vintage(codes, pieces)
        if not only_own and not only_other and (among(codes, pieces["own"]) & ~among(codes, unchanged)).any():
            doubts.warn(
                "both-vintages",
                f"Both vintages use the codes of {source.name}, for different areas. They were taken to be of the "
                "other vintage than the boundaries.",
                "If they are of the same, the crosswalk is not for this table.",
            )
        if only_own <= only_other:
            other.append(source.position)
    return joins.but(crosswalk=columns, other_vintage=other)


def _with_merges(inputs: Inputs, joins: Joins, data: DataSettings) -> Joins:
    """Adapt the joins to the areas that the user merges.

    A table that has rows for only the first area of each merge gives the whole merge's figures there.
    """
    joined = join_tables(inputs, joins, data)
    groups = merge_groups(data.merge, joined.areas["id"])
    later = pd.Series([area for group in groups for area in group[1:]], dtype="str")
    tables, whole = [], []
    for join, source in zip(joins.tables, joined.sources, strict=False):
        tables.append(_with_joint_names(join, source, joined, groups))
        codes = codes_of(source, joined.areas["id"])
        if codes is not None and not among(later, codes).any():
            whole.append(source.position)
    return joins.but(tables=tables, other_vintage=whole)


def _with_joint_names(join: Join, source: Source, joined: Sources, groups: list[list[str]]) -> Join:
    """Adapt a join so that a row under a key such as "Elm and Fir" goes to the first of those areas."""
    unmatched = [] if source.spec.case_list else source.row_keys[~source.matched].unique()
    spellings = dict(join.spellings)
    for group in groups:
        names = source.area_keys.set_axis(joined.areas["id"])[group].tolist()
        spellings |= {key: names[0] for key in unmatched if all(mentions(key, name) for name in names)}
    return join.but(spellings=spellings)


def mentions(text: str, name: str) -> bool:
    """Whether a text has a name as whole words."""
    return bool(name and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text, re.IGNORECASE))
