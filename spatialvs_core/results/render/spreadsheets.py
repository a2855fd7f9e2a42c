"""CSV and Excel files in which text is never run as a formula."""

import io
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def _defuse(value: Any) -> Any:
    """A spreadsheet takes a cell that starts with an apostrophe as text."""
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8, without the index; missing values are empty."""
    safe = table.apply(
        lambda column: column if pd.api.types.is_numeric_dtype(column) else column.map(_defuse)
    )
    return safe.rename(columns=_defuse).to_csv(index=False, lineterminator="\r\n").encode()


def excel_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook with one table a sheet. Keys stay text, so they keep their leading zeros."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        heading = book.add_format({"bold": True, "bottom": 1})
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            # Without this, write() makes formulas of "=..." and "{=...}", and links of addresses.
            sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
            sheet.freeze_panes(1, 0)
            sheet.write_row(0, 0, list(table.columns), heading)
            for position, (title, column) in enumerate(table.items()):
                values = column.astype(object).where(column.notna(), None).tolist()
                sheet.write_column(1, position, values)
                longest = max((len(value) for value in values[:200] if isinstance(value, str)), default=0)
                sheet.set_column(position, position, min(max(longest, len(title), 9) + 2, 90))
    return buffer.getvalue()
