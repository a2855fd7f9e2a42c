"""Making the balance: where each file's cases and people went, checked so that none is lost or counted twice."""

from collections import defaultdict
from contextlib import suppress

import numpy as np
import pandas as pd

from ..balance import COLUMNS, FILTERED, REPEATED, REPLACED, TOTAL, USED, left_out
from ..data_settings import DataSettings
from ..errors import InputError, Question
from ..ledger import Ledger
from ..read.numbers import read_numbers
from ..read.table import Table
from ..reading import Columns
from .used_rows import UsedRows

ROUNDING = 1e-6


class BalanceSheet:
    """The lines of the balance for one measure of one source: "cases", "population" or "expected".

    It opens with the rows that were set aside before any cell was read. The steps that follow enter the rest.
    """

    def __init__(self, rows: UsedRows, measure: str, data: DataSettings) -> None:
        self.rows, self.measure = rows, measure
        self._files = rows.source.table.origin["file"]
        self._lines: dict[tuple[str, str], float] = defaultdict(float)
        entry: Columns = getattr(rows.layout, measure)
        self.by_row = self._sum(entry.names) if entry.names else pd.Series(1.0, self._files.index)
        skipped = self._sum(entry.skipped)
        self._in_file = float(self.by_row.sum() + skipped.sum())
        for line, tables in ((FILTERED, rows.source.filtered), (REPLACED, rows.source.replaced)):
            for table in tables:
                amount = _amount_set_aside(table, entry, rows, data)
                self._lines[table.origin["file"].iloc[0], line] += amount
                self._in_file += amount
        self.enter(TOTAL, skipped)
        for line, index in ((TOTAL, rows.totals), (TOTAL, rows.subtotals), (REPEATED, rows.copies)):
            self.enter(line, self.by_row[index])

    def _sum(self, columns: tuple[str, ...]) -> pd.Series:
        values = (np.nan_to_num(self.rows.figures[column].values.to_numpy()) for column in columns)
        return pd.Series(sum(values, np.zeros(len(self._files))), self._files.index)

    def enter(self, line: str, amounts: pd.Series) -> None:
        """Add amounts to a line. They are indexed by rows of the table, which may repeat."""
        if amounts.empty:
            return
        if self._files.iloc[0] == self._files.iloc[-1]:
            self._lines[self._files.iloc[0], line] += float(amounts.sum())
            return
        for file, amount in amounts.groupby(self._files[amounts.index].to_numpy()).sum().items():
            self._lines[str(file), line] += float(amount)

    def enter_cells(self, line: str, frame: pd.DataFrame, factor: float = 1.0) -> None:
        """Add the values of some cells, times `factor`, to a line."""
        self.enter(line, factor * frame["value"].set_axis(frame["row"]))

    def enter_left_out(self, frame: pd.DataFrame, reasons: np.ndarray) -> None:
        """Add each cell under the reason for which the ledger left it out."""
        for reason in pd.unique(reasons):
            self.enter_cells(left_out(reason), frame[reasons == reason])

    def amount(self, line: str) -> float:
        """What a line holds so far, over all files."""
        return sum(amount for (_, name), amount in self._lines.items() if name == line)

    def close(self) -> pd.DataFrame:
        """Check that the lines add up to what the file has, and return them."""
        require_equal(sum(self._lines.values()), self._in_file, self.measure, self.rows.source.name)
        lines = [(file, self.measure, line, round(amount, 6)) for (file, line), amount in self._lines.items()]
        table = pd.DataFrame([it for it in lines if it[3] or it[2] in (USED, REPLACED)], columns=COLUMNS)
        return table.sort_values(
            ["file", "line"], key=lambda it: it != USED if it.name == "line" else it, kind="stable"
        )


def _amount_set_aside(table: Table, entry: Columns, rows: UsedRows, data: DataSettings) -> float:
    """The total in rows that were filtered or replaced.

    They are never asked about: in doubt, a comma separates thousands.
    """
    if not entry.names:
        return float(len(table.cells))
    amount = 0.0
    for column in filter(None, map(table.find, (*entry.names, *entry.skipped))):
        for mark in (rows.layout.decimal_marks.get(column), "."):
            with suppress(Question):
                amount += float(read_numbers(table, column, data.missing_codes, True, mark).values.sum())
                break
    return amount


def require_equal(first: float, second: float, measure: str, where: str) -> None:
    """Raise InputError unless two totals agree. The message holds neither, since they may be small counts."""
    if not np.isclose(first, second, rtol=1e-9, atol=ROUNDING):
        raise InputError(
            f"The {measure} in {where} cannot all be accounted for, so nothing was fitted. That is a fault of "
            "SpatialVS with this layout: please report it. Meanwhile, give the table with one row for each area "
            "and period, and no totals."
        )


def reasons_left_out(frame: pd.DataFrame, ledger: Ledger) -> np.ndarray:
    """Why the area and fitted period of each cell were left out; "" if they were not."""
    return ledger.reason_at(frame["area"].to_numpy(), frame["fitted_period"].to_numpy())
