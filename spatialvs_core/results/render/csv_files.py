"""CSV files in which text is never run as a formula."""

import re
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def _defuse(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def csv_bytes(table: pd.DataFrame) -> bytes:
    """A table as a CSV file in UTF-8, without its index. Missing values are empty."""
    texts = [name for name, kind in table.dtypes.items() if not pd.api.types.is_numeric_dtype(kind)]
    safe = table.assign(**{name: table[name].map(_defuse) for name in texts})
    return safe.rename(columns=_defuse).to_csv(index=False, lineterminator="\r\n").encode()
