"""What the readers need to know of a file format."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd

from ...notices import Notices
from ..data_settings import TableSettings
from .table import Table

# The features, and their coordinate system as text where the frame does not carry it.
Features = tuple[gpd.GeoDataFrame, str | None]


@dataclass(frozen=True)
class FileFormat:
    """How one file format is recognised and read. It holds tables, layers or both.

    Each function first takes the file's name, for messages. `sniff` knows a table's file by its first bytes, which
    outranks `suffixes`. `tables` and `layers` name the parts of a file; the chosen one reaches `read_table` as
    `spec.sheet`, and `read_layer` before the encoding. A `rare` format is passed over in a zip that also holds a
    usual one, beside which it is a copy or a note. A file of a `mostly_whole` format is itself the table if
    `tables` names none.
    """

    label: str
    suffixes: tuple[str, ...]
    sniff: Callable[[str, bytes], bool] = lambda name, start: False
    read_table: Callable[[str, Path, TableSettings], Table] | None = None
    tables: Callable[[str, Path], list[str]] | None = None
    part: str = "table"
    read_layer: Callable[[str, Path, str, str | None, Notices], Features] | None = None
    layers: Callable[[str, Path], list[str]] = lambda name, path: [""]
    rare: bool = False
    mostly_whole: bool = False
