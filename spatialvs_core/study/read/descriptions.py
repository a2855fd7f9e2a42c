"""What goes with a table of derived covariates: each column's label and unit, and how it was made.

The table stays a plain CSV file. Its description lies beside it, in the W3C's form for CSV metadata.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass

from ..errors import InputError
from .files import Files

DESCRIPTION_ENDING = "-metadata.json"
MAX_DESCRIPTION_BYTES = 2**20
_KEYS = ("dc:title", "schema:unitText", "dc:provenance")


@dataclass(frozen=True)
class Described:
    """The description of one column. `method` is a sentence or two for the report, which columns may share."""

    label: str
    unit: str
    method: str


def description_text(table: str, key: str, columns: Mapping[str, Described | None]) -> str:
    """The description of the file named `table`, whose first column is `key`."""
    entries: list[dict[str, str]] = [{"titles": key}]
    for name, about in columns.items():
        words = dict(zip(_KEYS, (about.label, about.unit, about.method), strict=True)) if about else {}
        entries.append({"titles": name, "datatype": "number", **words})
    content = {"@context": "http://www.w3.org/ns/csvw", "url": table, "tableSchema": {"columns": entries}}
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


def description_of(table: str, files: Files) -> dict[str, Described]:
    """The described columns of the file named `table`; none when no description lies beside it."""
    name = table + DESCRIPTION_ENDING
    if name not in files:
        return {}
    try:
        with files[name].open("rb") as stream:
            entries = json.loads(stream.read(MAX_DESCRIPTION_BYTES))["tableSchema"]["columns"]
        return {
            str(entry["titles"]): Described(*(str(entry.get(key, "")) for key in _KEYS))
            for entry in entries
            if _KEYS[0] in entry
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{name} should describe the columns of {table}, but cannot be read. Remove it, or make both again."
        ) from error
