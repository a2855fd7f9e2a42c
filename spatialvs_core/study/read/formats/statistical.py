"""Stata, SPSS and SAS files, with their labels and their codes for missing values."""

import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...data_settings import TableSettings
from ...errors import InputError, listed
from .. import limits
from ..cell_patterns import is_missing_mark
from ..file_format import FileFormat
from ..table import Table, cell_text, codes_column
from ..text.encodings import checked_encoding

READERS = {
    ".dta": ("Stata", "read_dta"),
    ".sav": ("SPSS", "read_sav"),
    ".zsav": ("SPSS", "read_sav"),
    ".por": ("SPSS", "read_por"),
    ".sas7bdat": ("SAS", "read_sas7bdat"),
    ".xpt": ("SAS", "read_xport"),
}
MAX_PLAIN_CATEGORIES = 5  # With more, labelled codes may be keys, so the codes are kept too.
STATA_PERIODS_A_YEAR = {"h": 2, "q": 4, "m": 12, "w": 52}
_SPSS, _SAS = (date(1582, 10, 14), 86_400), (date(1960, 1, 1), 1)
# A format's name, the day that its numbers count from, how many of them make a day, and the label to write.
DATE_FORMATS = (
    (r"MOYR\d*", *_SPSS, "{day:%Y}-M{day:%m}"),
    (r"QYR\d*", *_SPSS, "{day:%Y}-Q{quarter}"),
    (r"WKYR\d*", *_SPSS, "{day:%Y-%m-%d}"),
    (r"(MONYY|YYMON|YYMM[CDNPS]?|MMYY[CDNPS]?)[\d.]*", *_SAS, "{day:%Y}-M{day:%m}"),
    (r"YYQR?[CDNPS]?[\d.]*", *_SAS, "{day:%Y}-Q{quarter}"),
    (r"YEAR[\d.]*", *_SAS, "{day:%Y}"),
    (r"(WEEK[UVW]|WORDDAT[EX]|WEEKDAT[EX]|NLDATE)[\d.]*", *_SAS, "{day:%Y-%m-%d}"),
)
SENTINEL = re.compile(r"-\d+|9+[6-9]")


def _read(ending: str, name: str, path: Path, spec: TableSettings) -> Table:
    content, facts = _load(ending, name, path, spec.encoding and checked_encoding(spec.encoding))
    columns: dict[str, pd.Series] = {}
    recoded = []
    for column, values in content.items():
        labels = {
            cell_text(code): str(label) for code, label in facts.variable_value_labels.get(column, {}).items()
        }
        missing = _missing(
            values, facts.missing_ranges.get(column, ()), facts.missing_user_values.get(column, ())
        )
        if dated := _periods(values, facts.original_variable_types.get(column) or ""):
            columns[column] = pd.Series(dated, dtype="str")
        elif labels or missing:
            columns |= _labelled(column, pd.Series(map(cell_text, values), dtype="str"), labels, missing)
            recoded.append(column)
        else:
            columns[column] = pd.Series(values)
    table = Table.from_frame(name, pd.DataFrame(columns))
    if table.cells.empty:
        raise InputError(f"{name} has no rows of data. Export it again.")
    if recoded:
        table.notices.note(
            "value-labels", f"The value labels and missing codes of {name} were used for {listed(recoded)}."
        )
    described = {
        column: label for column, label in facts.column_names_to_labels.items() if label and label != column
    }
    return replace(table, labels=described, usual_decimal=".")


def _load(ending: str, name: str, path: Path, encoding: str | None) -> tuple[dict[str, list[Any]], Any]:
    import pyreadstat

    program, function = READERS[ending]
    options: dict[str, Any] = {"output_format": "dict"}
    if ending not in (".por", ".xpt"):
        options["user_missing"] = True
    if encoding and ending != ".por":
        options["encoding"] = encoding
    read = partial(getattr(pyreadstat, function), str(path), **options)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            facts = read(metadataonly=True)[1]
            limits.check_shape(name, facts.number_rows or 0, facts.number_columns)
            # Some files do not declare their length, so the reading stops one row past the limit.
            most = min(limits.MAX_ROWS, limits.MAX_CELLS // max(facts.number_columns, 1))
            content, facts = read(row_limit=0 if facts.number_rows else most + 1)
    except InputError:
        raise
    except Exception as error:  # The library raises its own errors, and Python's too.
        raise InputError(
            f"{name} cannot be read as a {program} file: it is damaged, or its text is in an encoding that it "
            "does not state. Export it again, or name its encoding."
        ) from error
    limits.check_shape(name, max(map(len, content.values()), default=0), len(content))
    return content, facts


def _periods(values: list[Any], declared: str) -> list[str] | None:
    """Labels for a column whose format declares months, quarters or weeks, which the library leaves as numbers."""
    stata = re.match(r"%-?t([mqhw])", declared)
    other = next((it for it in DATE_FORMATS if re.fullmatch(it[0], declared.upper())), None)

    def label(value: Any) -> str:
        if not isinstance(value, int | float | date) or value != value:
            return ""
        if stata and not isinstance(value, date):  # Stata counts its periods from the first of 1960.
            year, part = divmod(int(value), STATA_PERIODS_A_YEAR[stata[1]])
            return f"{1960 + year}-{stata[1].upper()}{part + 1:02d}"
        assert other is not None
        _, epoch, a_day, form = other
        day = value if isinstance(value, date) else epoch + timedelta(value // a_day)
        return form.format(day=day, quarter=(day.month + 2) // 3)

    with suppress(OverflowError):  # The numbers are no dates after all.
        return list(map(label, values)) if stata or other else None
    return None


def _missing(values: list[Any], ranges: list[Mapping[str, Any]], letters: list[str]) -> set[str]:
    """The values that the file declares missing: SPSS's ranges, and the lettered codes of Stata and SAS."""
    inside = [
        value
        for span in ranges
        for value in set(values)
        if isinstance(value, type(span["lo"])) and span["lo"] <= value <= span["hi"]
    ]
    return set(map(cell_text, (*inside, *letters)))


def _labelled(
    column: str, codes: pd.Series, labels: dict[str, str], missing: set[str]
) -> dict[str, pd.Series]:
    """Apply a column's value labels: categories become their labels.

    Among measurements, a label matters only where it marks a missing value.
    """
    present = set(codes.unique()) - missing - {""}
    if present and present <= set(labels):
        known = codes.mask(codes.isin(missing), "")
        twin = {codes_column(column): known} if len(present) > MAX_PLAIN_CATEGORIES else {}
        shared = pd.Series(labels).duplicated(keep=False)
        names = {code: f"{labels[code]} ({code})" if shared[code] else labels[code] for code in present}
        return {column: known.map(names).fillna(""), **twin}
    largest = pd.to_numeric(pd.Series(list(present - set(labels)), dtype="str"), errors="coerce").max()
    for code in present & set(labels):
        beyond = SENTINEL.fullmatch(code) and not 0 <= float(code) <= largest
        if beyond or (is_missing_mark(labels[code]) and code != "0"):
            missing = missing | {code}
    return {column: codes.replace({code: _mark(labels.get(code, "")) for code in missing})}


def _mark(label: str) -> str:
    """The cell for a missing value with this label. An unknown reason gets brackets, and so reads as suppressed."""
    if not label:
        return "NA"
    return label if is_missing_mark(label) else "[" + re.sub(r"[\]\d]", "", label) + "]"


FORMATS = [
    FileFormat(program, (ending,), read_table=partial(_read, ending), rare=True)
    for ending, (program, _) in READERS.items()
]
