"""Rows whose code is that of one area, and whose name is that of another."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from ...errors import Question, counted, quoted
from ...read.table import Table
from .links import GOOD_SHARE, KeyLink


def settle_contradictions(
    table: Table, best: KeyLink, links: list[KeyLink], accept: Collection[str]
) -> KeyLink:
    """Ask whether to trust codes or names, where they mostly agree but put some rows in different areas.

    Returns `best`, changed to follow the names if the user chose those.
    """
    named = [
        it
        for it in links
        if it.table_key.codes is None and it.table_key is not best.table_key and it.size > best.size / 2
    ]
    if best.table_key.codes is None or not named or "codes" in accept:
        return best
    names = max(named, key=lambda found: found.size)
    area_of_name = pd.Series(best.boundary_key.values.array, names.boundary_key.values)
    area_of_name = area_of_name.groupby(level=0).first()[area_of_name.groupby(level=0).nunique() == 1]
    rows = pd.DataFrame(
        {"key": best.table_key.values, "code": best.row_keys, "name": names.row_keys.map(area_of_name)}
    )
    rows = rows[rows["key"] != ""].assign(matched=best.matched_rows, label=names.table_key.values).dropna()
    rows = rows.drop_duplicates(["key", "name"]).drop_duplicates("key", keep=False)
    agreed = rows["code"] == rows["name"]
    # A namesake elsewhere explains a name whose area has its own row already.
    moved = rows[~agreed & ~rows["name"].isin(rows["name"][agreed])].drop_duplicates("name", keep=False)
    wrong = moved[moved["matched"]]
    if wrong.empty or agreed.sum() < GOOD_SHARE * rows["matched"].sum():
        return best
    if "names" not in accept:
        raise Question(
            f"In {table.name}, the code and the name are of different areas of the boundaries for "
            f"{counted(len(wrong), 'area')}, such as {quoted(wrong['label'].iloc[0])} under the code "
            f"{quoted(wrong['key'].iloc[0])}. One file may use older codes. Which is to be "
            "trusted where they disagree?",
            "accept",
            {"names": "the names", "codes": "the codes"},
        )
    spellings = dict(zip(moved["key"], moved["name"], strict=True))
    found = best.table_key.distinct.map(spellings).astype("str").fillna(best.area_of_key)
    return replace(best, area_of_key=found, spellings=spellings)
