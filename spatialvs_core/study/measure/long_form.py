"""The figures of a table in long form, with a row for each cell, however the table spreads them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ...notices import Notices
from ..data_settings import DataSettings
from ..errors import asking_about_table
from ..labels.column_names import AGE, describe_columns
from ..labels.levels import column_levels
from ..labels.periods import period_ending
from ..reading import PeriodPart
from .used_rows import RowsBySource, UsedRows

# The columns of `LongCells.frame` for cases, and the fields of Numbers that they come from.
CASE_FIELDS = {"value": "values"} | {name: name for name in ("suppressed", "blank", "dash", "lower", "upper")}


@dataclass(frozen=True, eq=False)
class LongCells:
    """The cells of one role in one table, each as a row of `frame`. In a case list, each case is one cell.

    Attributes
    ----------
    columns : DataFrame
        By column name: its period and strata, as `describe_columns` gives them.
    frame : DataFrame
        `row` (in the table's index), `column` (position in `columns`), `area` (-1 for none), `period` (a
        categorical of labels), and whatever was read of the cell.
    """

    rows: UsedRows
    columns: pd.DataFrame
    frame: pd.DataFrame

    @property
    def name(self) -> str:
        return self.rows.source.name

    @property
    def strata(self) -> dict[str, str]:
        """The name of each stratum, in the rows or in the columns, with its kind."""
        spread = {name: "age" if name == AGE else "stratum" for name in self.columns.columns[1:]}
        return spread | {axis.column: axis.kind for axis in self.rows.strata}

    def level(self, name: str) -> pd.Categorical:
        """Each cell's level of a stratum, or of any other column of the table."""
        axes = {axis.column: axis.levels for axis in self.rows.strata}
        if name in self.columns and name not in axes:
            return pd.Categorical(self.columns[name]).take(self.frame["column"])
        return self.of_rows(axes[name] if name in axes else column_levels(self.rows.source.table, name))

    def of_rows(self, labels: pd.Series) -> pd.Categorical:
        """Turn labels by row of the table into labels by cell. Their categories are in the table's order."""
        codes, distinct = pd.factorize(labels)
        return pd.Categorical.from_codes(codes[labels.index.get_indexer(self.frame["row"])], distinct)

    def with_frame(self, frame: pd.DataFrame) -> Self:
        """A copy with other cells."""
        return replace(self, frame=frame)

    @property
    def in_areas(self) -> Self:
        """Only the cells that belong to an area."""
        return self.with_frame(self.frame[self.frame["area"] >= 0])


@dataclass(frozen=True, eq=False)
class CellsByRole:
    """The cells of each source of each role. Those of cases include the rows that reach no area."""

    cases: list[LongCells]
    population: list[LongCells]
    expected: list[LongCells]


def cells_by_role(rows_by_source: RowsBySource, data: DataSettings, notices: Notices) -> CellsByRole:
    """Put the cases, population and expected counts of every source into long form. Negative ones are refused."""
    found = CellsByRole([], [], [])
    for source, rows in rows_by_source.items():
        for role in (role for role in ("cases", "population", "expected") if getattr(rows.layout, role)):
            with asking_about_table(source.position):
                for column in rows.columns_of(role):
                    rows.refuse_negative(column, rows.numbers(column, data.missing_codes, notices).values)
            index = rows.keys.index.append(rows.unmatched) if role == "cases" else rows.keys.index
            getattr(found, role).append(to_long_form(rows, role, index))
    return found


def to_long_form(rows: UsedRows, role: str, index: pd.Index) -> LongCells:
    """Put the cells of "cases", "population" or "expected" in the rows `index` into long form."""
    source, entry, columns = rows.source, getattr(rows.layout, role), rows.columns_of(role)
    width = max(len(columns), 1)
    described = describe_columns(source.table, entry) if columns else pd.DataFrame({"period": [""]})
    keys = source.area_keys[source.area_keys != ""].drop_duplicates()
    area = np.append(keys.index, -1)[pd.Index(keys).get_indexer(source.row_keys[index])]
    frame = pd.DataFrame(
        {
            "row": np.tile(index, width),
            "column": np.repeat(np.arange(width), len(index)),
            "area": np.tile(area, width),
        }
    )
    at = source.table.cells.index.get_indexer(index)
    if columns:
        fields = CASE_FIELDS if role == "cases" else {"value": "values"}
        for name, field in fields.items():
            frame[name] = np.concatenate(
                [getattr(rows.figures[column], field).to_numpy()[at] for column in columns]
            )
    else:  # Each row of a case list is one case.
        frame = frame.assign(value=1.0, suppressed=False, blank=False, dash=False, lower=np.nan, upper=np.nan)
    by_row = rows.period[index]
    if role == "cases" and rows.layout.dates:
        by_row = column_levels(source.table, rows.layout.dates.value)[index]
    frame["period"] = _cell_periods(by_row, described["period"], entry.numbered, times_of_day=not columns)
    return LongCells(rows, described, frame)


def _cell_periods(
    by_row: pd.Series, by_column: pd.Series, numbered: PeriodPart | None, times_of_day: bool
) -> pd.Categorical:
    """The period of each cell, column by column, from those of its row and of its column."""
    codes, distinct = pd.factorize(by_row)
    labels = pd.Series(distinct, dtype="str")
    if times_of_day:  # Thousands of times of day are a few days.
        labels = labels.str.replace(r"[T ]\d\d?:\d\d.*", "", regex=True)
    if numbered and (labels != "").any():  # A row a year, and a column a week.
        grid = [labels + period_ending(column, numbered) for column in by_column]
    elif by_column.nunique() > 1 and len(labels) > 1:  # A column a year, and a row a month.
        grid = [column + " " + labels for column in by_column]
    elif by_column.nunique() == 1 and (labels != "").any():
        grid = [labels] * len(by_column)
    else:
        grid = [pd.Series(column, labels.index, dtype="str") for column in by_column]
    numbers, periods = pd.factorize(pd.concat(grid, ignore_index=True))
    return pd.Categorical.from_codes(numbers.reshape(len(grid), -1)[:, codes].ravel(), periods)


def period_labels_in(frame: pd.DataFrame) -> list[str]:
    """The labels of the periods that some cells are of."""
    return list(frame["period"].cat.remove_unused_categories().cat.categories)
