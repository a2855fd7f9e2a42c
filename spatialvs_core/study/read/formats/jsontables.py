"""Tables in JSON, as data portals and the Census Bureau's API return them. They are known by their shape."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...data_settings import TableSettings
from ...errors import InputError
from .. import limits
from ..file_format import FileFormat
from ..files import file_contains
from ..table import Table
from ..text.encodings import checked_encoding, detect_encoding
from . import jsonstat

OPENING = re.compile(rb'(\xef\xbb\xbf)?\s*(\[\s*[\[{]|\{)\s*"[^"]*"\s*[:,]')
SEARCH_DEPTH = 4
PORTAL_PAGE_SIZES = (100, 1_000, 2_000)
MALFORMED = (ValueError, TypeError, KeyError, IndexError, AttributeError, OverflowError)


def _read(name: str, path: Path, spec: TableSettings) -> Table:
    try:
        content = _load(name, path, spec.encoding)
        if cubes := jsonstat.datasets(content):
            return jsonstat.table_of(
                name, cubes[spec.sheet or ""] if len(cubes) > 1 else next(iter(cubes.values()))
            )
        frame = _with_dates(_frame(name, content), content)
        table = Table.from_frame(name, frame)
    except InputError:
        raise
    except RecursionError as error:
        raise limits.too_deep(name) from error
    except MALFORMED as error:
        where = f" (see line {error.lineno})" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(
            f"{name} is damaged, or is not a table in JSON{where}. Download it again."
        ) from error
    if table.cells.empty:
        raise InputError(f"{name} holds no rows of data. Check that it is the right file.")
    cut = isinstance(content, dict) and content.get("exceededTransferLimit")
    if cut or len(frame) in PORTAL_PAGE_SIZES:
        table.notices.warn(
            "first-page",
            f"{name} may be only the first page of a portal's table.",
            "Check that the whole table was downloaded.",
            detail=f"It has {len(frame):,} rows.",
        )
    return replace(table, usual_decimal=".")


def _datasets(name: str, path: Path) -> list[str]:
    """The names of the datasets, if the file is JSON-stat and has several."""
    if not file_contains(path, b'"dimension"'):
        return []
    try:
        names = list(jsonstat.datasets(_load(name, path, None)))
    except (*MALFORMED, RecursionError):  # Reading the table says what is wrong.
        return []
    return names if len(names) > 1 else []


def _load(name: str, path: Path, encoding: str | None) -> Any:
    # Each value takes far more memory than its text does.
    limits.check_markup_size(name, path.stat().st_size, limits.MAX_FILE_BYTES)
    for counts in limits.running_counts(path, [b",", b"[", b"{"]):
        limits.check_shape(name, (counts[b"{"] + counts[b"["]) // 2, 1)
        limits.check_count(name, counts.total(), limits.MAX_JSON_VALUES, "values")
    text = path.read_text(checked_encoding(encoding or detect_encoding(path)))
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return json.loads("[" + ",".join(filter(str.strip, text.split("\n"))) + "]")  # A record a line.


def _frame(name: str, content: Any) -> pd.DataFrame:
    """Find the rows in a JSON document, in whichever of the usual shapes it has them."""
    lists = dict(_lists(content, ()))
    if not lists:
        return _by_column(name, content)
    # Lists that describe the columns can be longer than the data, but they never hold rows as lists do.
    place = max(lists, key=lambda place: (not _describes(place), len(lists[place])))
    rows = lists.pop(place)
    if isinstance(rows[0], dict):
        return _records(name, rows)
    limits.check_shape(name, len(rows), len(rows[0]))
    if any(len(row) != len(rows[0]) for row in rows):
        raise ValueError("rows of several lengths")
    for columns in lists.values():
        if len(columns) == len(rows[0]) and isinstance(columns[0], dict):
            names = [column.get("name") or column["id"] for column in columns]
            kept = [not str(column.get("fieldName")).startswith(":") for column in columns]  # Socrata's own.
            return _single_values(pd.DataFrame(rows, columns=names).loc[:, kept])
    if isinstance(content, dict) and isinstance(content.get("columns"), list):
        return _single_values(pd.DataFrame(rows, columns=content["columns"]))
    if not all(isinstance(cell, str) for cell in rows[0]):
        raise ValueError("no row of names")
    return _single_values(pd.DataFrame(rows[1:], columns=rows[0]))


def _with_dates(frame: pd.DataFrame, content: Any) -> pd.DataFrame:
    """Turn into dates the fields that ArcGIS declares as such. It writes them in milliseconds since 1970."""
    fields = content.get("fields") if isinstance(content, dict) else None
    if not isinstance(fields, list):
        return frame
    for field in fields:
        if isinstance(field, dict) and field.get("type") == "esriFieldTypeDate" and field["name"] in frame:
            times = pd.to_datetime(pd.to_numeric(frame[field["name"]]), unit="ms")
            frame[field["name"]] = times.dt.strftime("%Y-%m-%d")
    return frame


def _describes(place: tuple[str, ...]) -> bool:
    """Whether a list, going by the names that lead to it, describes the columns rather than holding the rows."""
    return bool({"meta", "metadata", "schema", "fields", "columns"} & set(place))


def _lists(member: Any, place: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    """Each list of objects or of lists, with the names that lead to it."""
    if isinstance(member, list) and {type(item) for item in member} in ({dict}, {list}):
        yield place, member
    elif isinstance(member, dict) and len(place) < SEARCH_DEPTH:
        for key, inner in member.items():
            yield from _lists(inner, (*place, key))


def _by_column(name: str, content: dict[str, Any]) -> pd.DataFrame:
    """Make a frame of an object of equally long lists, as R writes, or of objects, one for each area."""
    if all(isinstance(member, dict) for member in content.values()):
        return _records(name, [{"key": key, **member} for key, member in content.items()])
    if not all(isinstance(member, list) for member in content.values()):
        return pd.DataFrame()
    limits.check_shape(name, max(map(len, content.values())), len(content))
    return _single_values(pd.DataFrame(content))


def _records(name: str, records: list[dict[str, Any]]) -> pd.DataFrame:
    """Make a frame of records. A value inside another object goes by its own name, unless that is taken."""
    rows = [dict(_flat(name, record, ())) for record in records]
    places = list(dict.fromkeys(place for row in rows for place in row))
    limits.check_shape(name, len(rows), len(places), loose=True)
    uses = Counter(place[-1] for place in places)
    names = [place[-1] if uses[place[-1]] == 1 else ".".join(place) for place in places]
    return pd.DataFrame([[row.get(place) for place in places] for row in rows], columns=names)


def _flat(name: str, record: dict[str, Any], place: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if len(place) > limits.MAX_NESTING:
        raise limits.too_deep(name)
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(name, value, (*place, key))
        elif not isinstance(value, list):
            yield (*place, key), value


def _single_values(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the columns that hold lists or objects."""
    nested = [
        cells.dtype == object and any(isinstance(cell, list | dict) for cell in cells)
        for _, cells in frame.items()
    ]
    return frame.loc[:, ~np.array(nested, dtype=bool)]


FORMATS = [
    FileFormat(
        "JSON",
        (".json", ".jsonl", ".ndjson"),
        lambda name, start: bool(OPENING.match(start)),
        _read,
        _datasets,
        "dataset",
        rare=True,
        mostly_whole=True,
    )
]
