"""A role's figures in one long form, whether the table spreads them over rows or over columns."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ..join.strata import levels
from .layout.columns import AGE, describe_columns
from .layout.rows import Rows


@dataclass(frozen=True, eq=False)
class Cells:
    """One row of `frame` for each cell of some columns; for a case list, each row is one cell.

    Attributes
    ----------
    columns : DataFrame
        By column name: its period and strata, as `describe_columns` gives them.
    frame : DataFrame
        `row` (in the table's index), `column` (position in `columns`), `area` (-1 for none), `period` (a
        categorical of labels), and whatever was read of the cell.
    """

    rows: Rows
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
        return self.of_rows(axes[name] if name in axes else levels(self.rows.source.table, name))

    def of_rows(self, labels: pd.Series) -> pd.Categorical:
        """Labels by row of the table as labels by cell. Their categories are in the table's order."""
        codes, distinct = pd.factorize(labels)
        return pd.Categorical.from_codes(codes[labels.index.get_indexer(self.frame["row"])], distinct)

    def with_frame(self, frame: pd.DataFrame) -> Self:
        return replace(self, frame=frame)

    @property
    def placed(self) -> Self:
        """Those that belong to an area."""
        return self.with_frame(self.frame[self.frame["area"] >= 0])


def melt(
    rows: Rows, columns: list[str], index: pd.Index, parts: dict[str, str], by_file: bool = False
) -> Cells:
    """The cells of `columns` in the rows `index`. `parts` names columns of the frame for fields of Numbers."""
    source, width = rows.source, max(len(columns), 1)
    described = (
        describe_columns(source.table, columns, by_file) if columns else pd.DataFrame({"period": [""]})
    )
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
    for name, part in parts.items():
        frame[name] = np.concatenate(
            [getattr(rows.figures[column], part).to_numpy()[at] for column in columns]
        )
    cells = Cells(rows, described, frame)
    by_row = rows.period[index]
    if described["period"].nunique() > 1 and by_row.nunique() > 1:  # A column a year, and a row a month.
        frame["period"] = pd.Categorical(
            np.concatenate([year + " " + by_row for year in described["period"]])
        )
    elif (by_row != "").any() and described["period"].nunique() == 1:
        frame["period"] = cells.of_rows(by_row)
    else:
        frame["period"] = pd.Categorical(described["period"], described["period"].unique()).take(
            frame["column"]
        )
    return cells


def labels_of(frame: pd.DataFrame) -> list[str]:
    """The periods that some cells are of."""
    return list(frame["period"].cat.remove_unused_categories().cat.categories)


def add_up(shape: tuple[int, ...], places: list[pd.Series | np.ndarray], values: object = None) -> np.ndarray:
    """The sum of `values`, or the number of cells, at each position of an array."""
    flat = np.ravel_multi_index([np.asarray(place) for place in places], shape)
    weights = None if values is None else np.asarray(values, dtype=float)
    return np.bincount(flat, weights, int(np.prod(shape))).reshape(shape)
