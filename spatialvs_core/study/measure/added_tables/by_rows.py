"""Combining tables that have a row for each period, by putting them end to end."""

from collections.abc import Hashable
from dataclasses import replace

import pandas as pd

from ...join.inputs import InputTable, concat_columns, stack_tables
from ...labels.calendar import Period
from ...read.table import Table
from ...reading import Series
from .periods import period_identities, row_periods


def combine_rows(originals: list[InputTable], added: list[InputTable], series: Series) -> InputTable:
    """Put the tables end to end, keeping of each only the periods that no later one covers.

    A table of counts covers the periods that it has rows for, and a list every day from its first case to its last.
    """
    covered: set[Hashable] = set()
    spans: list[Period] = []
    kept, lost = list[Table](), list[Table]()
    for part in reversed([*originals, *added]):
        labels = row_periods(part.table, series)
        periods = period_identities(labels.unique().tolist(), series)
        dated = {label: it for label, it in periods.items() if isinstance(it, Period)}
        gone = {label for label, it in periods.items() if it in covered}
        gone |= {
            label for label, it in dated.items() if any(span.start <= it.middle < span.end for span in spans)
        }
        # Rows with no date go with the last of their table's other rows.
        superseded = labels.isin(gone) | bool(dated and gone >= dated.keys())
        kept.insert(0, part.table.rows(~superseded))
        if superseded.any():
            lost.append(part.table.rows(superseded))
        if part in added and part.spec.case_list and dated:
            spans.append(Period(min(dated.values()).start, max(dated.values()).end))
        elif part in added:
            covered |= set(periods.values())
    whole = stack_tables(originals)
    return replace(
        whole,
        table=end_to_end(whole.table, [table for table in kept if len(table.cells)]),
        filtered=(*whole.filtered, *(table for part in added for table in part.filtered)),
        replaced=tuple(reversed(lost)),
    )


def end_to_end(original: Table, tables: list[Table]) -> Table:
    """Stack the rows of some tables under the columns of the `original`. A column that one lacks is empty there."""

    def column(name: str) -> pd.Series:
        pieces = [
            table.cells[found]
            if (found := table.find(name))
            else pd.Series("", table.cells.index, dtype="str")
            for table in tables
        ]
        return concat_columns(pieces)

    return replace(
        original,
        cells=pd.DataFrame({name: column(name) for name in original.columns}),
        origin=pd.concat([table.origin for table in tables], ignore_index=True),
        omits=original.omits.union(*(table.omits for table in tables)),
    )
