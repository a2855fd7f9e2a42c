"""The columns that tell the rows of one area apart, and which rows remain once their totals are set aside."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..labels.levels import column_levels, combination_codes
from ..labels.periods import period_ending
from ..read.table import Table
from ..reading import Levels, Origin, PeriodPart

# The order in which the parts of a period are written.
PERIOD_PARTS: tuple[PeriodPart, ...] = ("whole", "half", "quarter", "month", "week", "day", "other")


@dataclass(frozen=True, eq=False)
class RowAxis:
    """A column that tells the rows of one area apart: its `Levels` entry of the Reading, with each row's level."""

    column: str
    kind: str
    levels: pd.Series
    origin: Origin = "guess"
    skipped: tuple[str, ...] = ()
    whole: str | None = None
    same_people: bool = False
    part: PeriodPart = "whole"
    last_column: str | None = None

    @classmethod
    def of(cls, table: Table, entry: Levels) -> Self:
        """Apply an entry of the Reading to a table."""
        values = column_levels(table, entry.column)
        if entry.last_column:
            values = values + " to " + column_levels(table, entry.last_column)
        return cls(levels=values, **dict(entry))

    @property
    def entry(self) -> Levels:
        """The axis as an entry of the Reading."""
        return Levels(**{name: getattr(self, name) for name in Levels.model_fields})


def period_labels(axes: list[RowAxis], index: pd.Index) -> pd.Series:
    """One label for each row from all the columns of periods: 2020 and Q3 give 2020-Q03."""
    parts = [axis for part in PERIOD_PARTS for axis in axes if axis.kind == "period" and axis.part == part]
    if not parts:
        return pd.Series("", index=index, dtype="str")
    labels, has_days = parts[0].levels, any(axis.part == "day" for axis in parts)
    for axis in parts[1:]:
        part = "day" if has_days and axis.part == "month" else axis.part  # A date has no letters.
        used_labels = (label for label in axis.levels.unique() if label not in axis.skipped)
        labels = labels + axis.levels.map(
            {label: period_ending(label, part) for label in used_labels}
        ).fillna("")
    return labels


def without_repeated_levels(
    places: pd.Series, axes: list[RowAxis], over_time: bool
) -> tuple[pd.Index, pd.Index]:
    """Choose two sets of rows that each count every case once: the finest breakdown, and the coarsest.

    The second is empty unless some axis has a level that totals the others.
    """
    if not any(axis.skipped for axis in axes):
        return places.index, places.index[:0]
    for axis in axes:
        partial = [label for label in axis.skipped if label != axis.whole]
        places = places[~axis.levels[places.index].isin(partial)]
    totalled = [axis for axis in axes if axis.whole is not None]
    if not totalled:
        return places.index, places.index[:0]
    whole = pd.DataFrame({axis: axis.levels[places.index] == axis.whole for axis in totalled})

    def breakdown(apart: list[RowAxis], finest: bool) -> pd.Index:
        """One breakdown for each area and each level of `apart`, whose own totals are set aside."""
        rows = places.index[~whole[[axis for axis in apart if axis in whole]].any(axis=1)]
        unit = combination_codes(places[rows], *(axis.levels[rows] for axis in apart))
        pattern = combination_codes(*(whole.loc[rows, axis] for axis in totalled))
        merit = pd.Series(whole.loc[rows].sum(axis=1).to_numpy() * len(rows) - np.bincount(pattern)[pattern])
        merit = merit * 2 ** len(totalled) + pattern
        return rows[merit == merit.groupby(unit).transform("min" if finest else "max")]

    plain = [axis for axis in axes if axis not in totalled]
    periods = [axis for axis in totalled if axis.kind == "period"]
    # Of a year and its quarters, the quarters may be absent in some years; a column of years stays apart.
    years = periods if not any(axis.kind == "period" for axis in plain) else []
    finest = breakdown(plain + years[:1], finest=True)
    coarsest = breakdown(plain + (periods if over_time else []), finest=False)
    return finest, coarsest
