"""Areas that share a name, and the larger unit in both files that tells them apart."""

from collections.abc import Iterator

import pandas as pd

from ...join.keys import fold_keys
from ...join.table_keys import TableKey
from ...read.table import Table, among, plain
from .links import GOOD_SHARE, KeyLink

SEARCHED_COLUMNS = 30
KEPT_SHARE = 0.95
MOST_NAMES = 10_000
TRIED_KEYS, SAMPLED_KEYS, HALF = 2, 40, 0.5


def with_larger_units(table: Table, layer: Table, best: KeyLink, roles: set[str]) -> KeyLink:
    """Add a column of larger units to both keys of `best`, if that tells namesakes apart."""
    if best.table_key.columns[1:] or best.boundary_key.columns[1:] or best.size < 2:
        return best
    if best.boundary_key.values.is_unique and (
        best.table_key.values[best.matched_rows].is_unique or best.table_key.codes
    ):
        return best
    for table_column, boundary_column in _shared_columns(table, layer, best, roles):
        table_key = TableKey.of_table(table, (*best.table_key.columns, table_column))
        areas = TableKey.of_areas(layer, (*best.boundary_key.columns, boundary_column))
        found = KeyLink(table_key, areas, table_key.matched_to(areas))
        fewer_rows = found.matched_rows.sum() < best.matched_rows.sum()
        more_areas = (
            found.size > best.size and found.matched_rows.sum() >= KEPT_SHARE * best.matched_rows.sum()
        )
        if more_areas or (found.size == best.size and fewer_rows and _only_namesakes_lost(best, found)):
            return found
    return best


def _only_namesakes_lost(best: KeyLink, found: KeyLink) -> bool:
    """Whether every row that no longer matches names a larger unit, and so is a namesake from elsewhere."""
    parents = found.table_key.values[best.matched_rows & ~found.matched_rows]
    return bool((parents != "").all())


def _shared_columns(table: Table, layer: Table, best: KeyLink, roles: set[str]) -> Iterator[tuple[str, str]]:
    """Pairs of columns, one of each file, that have few values and mostly the same ones."""

    def few_valued(side: Table, key: TableKey) -> dict[str, pd.Series]:
        columns = (
            it for it in side.columns[:SEARCHED_COLUMNS] if it not in key.columns and plain(it) not in roles
        )
        distinct = {
            it: side.text(it).drop_duplicates()
            for it in columns
            if side.cells[it].nunique() <= len(side.cells) / 2
        }
        return {
            column: fold_keys(values[values != ""])
            for column, values in distinct.items()
            if (values != "").any()
        }

    theirs = few_valued(layer, best.boundary_key)
    for column, values in few_valued(table, best.table_key).items():
        for other, units in theirs.items():
            alike = plain(column) == plain(other) or not values.str.isdigit().all()
            if alike and max(among(values, units).mean(), among(units, values).mean()) >= GOOD_SHARE:
                yield column, other


def links_to_name_and_unit(layer: Table, links: list[KeyLink]) -> Iterator[KeyLink]:
    """Links of a table's names to two columns of the boundaries, for names such as "Elm, Ohio"."""
    names = [
        keys
        for keys in dict.fromkeys(it.table_key for it in links)
        if keys.codes is None and len(keys.distinct) > 1
    ]
    texts = [it for it in layer.columns[:SEARCHED_COLUMNS] if layer.cells[it].dtype == "str"]
    values = {it: tuple(filter(None, fold_keys(layer.text(it).drop_duplicates()))) for it in texts if names}
    texts = [it for it in values if 0 < len(values[it]) <= MOST_NAMES]
    for table_key in names[:TRIED_KEYS]:
        sample = fold_keys(table_key.distinct[:: max(1, len(table_key.distinct) // SAMPLED_KEYS)])
        # Each of the two columns must have values that begin, or end, most of the names.
        first = [it for it in texts if sample.str.startswith(values[it]).mean() > HALF]
        last = [it for it in texts if sample.str.endswith(values[it]).mean() > HALF]
        for columns in ((a, b) for a in first for b in last if a != b):
            areas = TableKey.of_areas(layer, columns)
            yield KeyLink(table_key, areas, table_key.matched_to(areas))
