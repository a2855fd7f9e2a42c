"""SaTScan's case, population and coordinates files: a line a record, with spaces between and no header."""

import re
from dataclasses import replace
from pathlib import Path, PurePosixPath

import pandas as pd

from ...data_settings import TableSettings
from ...errors import InputError, listed
from .. import limits
from ..cell_patterns import is_number
from ..file_format import FileFormat
from ..files import suffix
from ..table import Table, words
from ..text.encodings import checked_encoding, detect_encoding
from ..text.headers import could_be_names
from ..text.table_finding import table_from_rows
from .delimited import read_delimited

KINDS = {".cas": "case", ".pop": "population", ".geo": "coordinates"}
NAMED = {"case": r"\bcas(es?)?\b", "population": r"\bpop(ulation)?s?\b", "coordinates": r"\b(geo|coord\w*)\b"}
LEADING = {"case": ("cases",), "population": ("year", "population"), "coordinates": ("x", "y")}
YEAR = r"(?:1[89]|20)\d\d"
DATE = rf"{YEAR}(?:[-/.*]\d\d?){{0,2}}|(?:\d\d?[-/.*]){{1,2}}{YEAR}"
KEY = "location"


def _kind(name: str, start: bytes) -> str | None:
    """Which kind of SaTScan file this is, if any: by its extension or, for .txt, by its name and first lines."""
    if suffix(name) in KINDS:
        return KINDS[suffix(name)]
    kinds = [kind for kind, pattern in NAMED.items() if re.search(pattern, words(PurePosixPath(name).stem))]
    lines = start.decode("utf-8-sig", "replace").splitlines()[:-1]  # The last may be cut short.
    rows = [line.split() for line in lines if line.strip()][:5]
    if suffix(name) != ".txt" or len(kinds) != 1 or len(rows) < 2 or min(map(len, rows)) < 2:
        return None
    first, kind = rows[0], kinds[0]
    if could_be_names(first) or (rows[1][0].isdigit() and not first[0].isdigit()):
        return None
    dated = [bool(re.fullmatch(DATE, cell)) for cell in first]
    fits = {
        "case": first[1].isdigit() and (len(first) == 2 or dated[2]),
        "population": len(first) > 2 and dated[1],
        "coordinates": len(first) == 3,
    }
    return kind if fits[kind] else None


def _read(name: str, path: Path, spec: TableSettings) -> Table:
    with path.open("rb") as stream:
        kind = _kind(name, stream.read(4096))
    table = _records(name, path, spec)
    leading = [KEY, *LEADING[kind]] if kind else []
    first = table.cells.iloc[0].tolist()
    if not kind or spec.header_row or (len(first) > 1 and not any(map(is_number, first[1:]))):
        return read_delimited(name, path, spec)  # It has a row of names, so it speaks for itself.
    short = (table.cells == "").any(axis=1)
    if len(first) < len(leading) or short.any():
        row = table.origin["row"][short.idxmax()]
        raise InputError(
            f"Line {row} of {name} has too few values. Each line of a SaTScan {kind} file has {listed(leading)}, "
            "and as many more as the other lines have. Export it again."
        )
    further = len(first) - len(leading)
    if kind == "case" and further and table.cells.iloc[:, 2].str.fullmatch(DATE).all():
        leading.append("year" if table.cells.iloc[:, 2].str.fullmatch(YEAR).all() else "date")
    if kind == "coordinates":
        leading[1:] = _axes(table)
    extra = "dimension" if kind == "coordinates" else "stratum"
    names = [*leading, *(f"{extra} {number + 1}" for number in range(len(first) - len(leading)))]
    table = replace(table, cells=table.cells.set_axis(names, axis=1), decimal=".")
    table.notices.note(
        "format", f"{name} was read as a SaTScan {kind} file, with the columns {listed(names, 8)}."
    )
    if "latitude" in names:
        table.notices.note(
            "flat-map", f"If {name} holds a flat map's coordinates, set crs to planar-km or planar-m."
        )
    if kind == "case":
        table = _summed(table)
    elif kind == "population":
        table = _people_summed(table)
    return _with_implied_roles(table)


def _records(name: str, path: Path, spec: TableSettings) -> Table:
    limits.check_lines(name, path)
    try:
        with path.open(encoding=checked_encoding(spec.encoding or detect_encoding(path))) as stream:
            rows = ((line.split() if re.search(r"\S\s+\S", line) else line.split(",")) for line in stream)
            return table_from_rows(name, ([cell.strip('",') for cell in row] for row in rows), header_row=0)
    except UnicodeError as error:
        raise InputError(f"{name} is not text in the expected encoding. Name its encoding.") from error


def _axes(table: Table) -> list[str]:
    """Guess whether a coordinates file holds latitude and longitude or x and y, since it does not say."""
    first, second = (pd.to_numeric(table.cells.iloc[:, column], errors="coerce") for column in (1, 2))
    on_globe = table.cells.shape[1] == 3 and first.abs().max() <= 90 and second.abs().max() <= 180
    at_origin = all(axis.min() <= 1 and axis.max() >= 0 for axis in (first, second))
    return ["latitude", "longitude"] if on_globe and not at_origin else ["x", "y"]


def _summed(table: Table) -> Table:
    """Add up the lines of a case file that give one place, time and stratum. A place without cases has none."""
    counts = table.cells["cases"].str.fullmatch(r"\d{1,9}")
    if not counts.all():
        raise InputError(
            f"The second value of each line of {table.name} should be a whole number of cases, but it has "
            f"{table.examples('cases', ~counts)}. Check that it is a SaTScan case file."
        )
    cell = table.cells.drop(columns="cases")
    totals = table.cells["cases"].astype("int64").groupby([cell[column] for column in cell]).transform("sum")
    summed = replace(table, cells=table.cells.assign(cases=totals), omits=frozenset({"zero"}))
    return summed.rows(~cell.duplicated())


def _people_summed(table: Table) -> Table:
    """Add up the lines of a population file that give one place, time and stratum, as SaTScan does."""
    cell, people = table.cells.drop(columns="population"), table.cells["population"]
    if not cell.duplicated().any() or not people.str.fullmatch(r"\d+(\.\d*)?").all():
        return table
    table.notices.note(
        "summed-rows", f"Lines of {table.name} for the same place, time and stratum were added up."
    )
    totals = people.astype(float).groupby([cell[column] for column in cell]).transform("sum")
    return replace(table, cells=table.cells.assign(population=totals)).rows(~cell.duplicated())


def _with_implied_roles(table: Table) -> Table:
    varied = [column for column in table.columns if table.cells[column].nunique() > 1]
    implied = {
        "key": (KEY,),
        "period": tuple(column for column in varied if column in ("year", "date")),
        "strata": tuple(column for column in varied if column.startswith("stratum")),
    }
    return replace(table, implied=implied)


def align_case_file(tables: list[Table]) -> list[Table]:
    """Read a case file's first stratum as a time, if it has one stratum more than the population file."""
    strata = {
        "cases" in table.columns: [column for column in table.columns if column.startswith("stratum")]
        for table in tables
        if table.implied.get("key") == (KEY,) and {"cases", "population"} & set(table.columns)
    }
    if len(strata) < 2 or len(strata[True]) != len(strata[False]) + 1:
        return tables
    names = dict(zip(strata[True], ["year", *strata[False]], strict=True))
    tables = list(tables)
    for position, table in enumerate(tables):
        if table.columns == [KEY, "cases", *names]:
            table.notices.note(
                "format",
                f"{table.name}: the third value is a time, since the population has no such stratum.",
            )
            tables[position] = _with_implied_roles(replace(table, cells=table.cells.rename(columns=names)))
    return tables


FORMATS = [
    FileFormat("SaTScan", tuple(KINDS), lambda name, start: bool(_kind(name, start)), _read, rare=True)
]
