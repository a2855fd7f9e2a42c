"""R data files: data frames, boundaries of the package sf, and the lists of the R package SpatialVS."""

import re
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ....notices import Notices
from ... import virginia
from ...errors import InputError, listed
from .. import limits
from ..cache import cached
from ..file_format import Features, FileFormat
from ..files import checksum, suffix
from ..table import Table
from . import robjects
from .robjects import Node, attributes, classes, members, strings

ROW_NAMES = "row name"
LIST_PARTS = {"y", "X", "offset", "location"}
VIRGINIA_OBJECT = re.compile(r"lyme\.svs\.eco([01])\.dat")
VIRGINIA_COLUMNS = [f"x{number}" for number in range(1, 16) if number != 4]


@dataclass
class _Contents:
    """What can be used of a file, by the name of its object."""

    tables: dict[str, Table] = field(default_factory=dict)
    layers: dict[str, tuple[Table, Features]] = field(default_factory=dict)

    @property
    def all_tables(self) -> dict[str, Table]:
        return self.tables or {label: table for label, (table, _) in self.layers.items()}


def _contents(name: str, path: Path) -> _Contents:
    return cached(("r", name, checksum(path)), lambda: _read(name, path))


def _read(name: str, path: Path) -> _Contents:
    try:
        objects = robjects.parse(name, path)
        if not any(map(_usable, objects.values())):
            inner = {
                f"{label}${part}": it for label, node in objects.items() for part, it in members(node).items()
            }
            objects = {label: node for label, node in inner.items() if _usable(node)} or objects
        contents = _Contents()
        for label, node in objects.items():
            if "sf" in classes(node):
                table = _data_frame(name, node)
                contents.layers[label] = table, _features(name, node, table)
            elif _usable(node):
                frame = "data.frame" in classes(node)
                contents.tables[label] = _data_frame(name, node) if frame else _from_list(name, label, node)
    except InputError:
        raise
    except RecursionError as error:
        raise limits.too_deep(name) from error
    except Exception as error:  # The parser has no error type of its own.
        raise InputError(
            f"{name} is damaged, or is not an R data file. Download or save it again."
        ) from error
    if not contents.all_tables:
        raise InputError(
            f"{name} holds {listed(objects)}, but no data frame and no boundaries of the package sf. "
            "Check that it is the right file."
        )
    if others := [label for label in objects if label not in contents.tables | contents.layers]:
        for table in contents.all_tables.values():
            table.notices.note(
                "passed-over", f"In {name}, {listed(others)} is not a table, and was passed over."
            )
    return contents


def _usable(node: Node) -> bool:
    return "data.frame" in classes(node) or set(members(node)) >= LIST_PARTS


def _data_frame(name: str, node: Node) -> Table:
    rows = robjects.vector(attributes(node)["row.names"])
    assert rows is not None
    numbered = len(rows) == 2 and pd.isna(rows[0])  # R's shorthand for 1 to n.
    count, parts = abs(int(rows[1])) if numbered else len(rows), members(node)
    limits.check_shape(name, count, len(parts))
    vectors = {column: robjects.vector(part) for column, part in parts.items()}
    columns = {
        column: cells for column, cells in vectors.items() if cells is not None and len(cells) == count
    }
    # Small numbers are only the positions that the rows had before some were dropped.
    if not numbered and not pd.to_numeric(rows, errors="coerce").min() <= max(10 * count, 1000):
        columns.setdefault(ROW_NAMES, rows)
    table = Table.from_frame(name, pd.DataFrame(columns, index=range(count)))
    if lost := [column for column in parts if column not in columns and "sfc" not in classes(parts[column])]:
        table.notices.note(
            "passed-over", f"In {name}, {listed(lost)} holds several values a row, and was passed over."
        )
    labels = {column: strings(attributes(part).get("label")) for column, part in parts.items()}
    return replace(table, labels={column: label[0] for column, label in labels.items() if label and label[0]})


def _features(name: str, node: Node, table: Table) -> Features:
    column = members(node)[strings(attributes(node)["sf_column"])[0]]
    limits.check_areas(name, len(column.value))
    system = members(attributes(column)["crs"])
    texts = (text for part in ("wkt", "proj4string", "input") for text in strings(system.get(part)))
    shapes = gpd.GeoSeries(list(map(robjects.shape, column.value)))
    if len(shapes) != len(table.cells):
        raise ValueError("shapes and rows differ in number")
    cells = table.cells.rename(columns={"geometry": "geometry (2)"})
    return gpd.GeoDataFrame(cells, geometry=shapes), next(filter(None, texts), None)


def _layers(name: str, path: Path) -> list[str]:
    """The names of the file's sf objects.

    In a zip, an R file that cannot be used must not stand in the way of the boundaries beside it.
    """
    try:
        return list(_contents(name, path).layers)
    except InputError:
        if suffix(name) == ".zip":
            return []
        raise


def _read_layer(name: str, path: Path, layer: str, encoding: str | None, notices: Notices) -> Features:
    table, features = _contents(name, path).layers[layer]
    notices.extend(table.notices)
    return features


def _from_list(name: str, label: str, node: Node) -> Table:
    """Make a table of a list of the R package SpatialVS."""
    from rdata.conversion import convert

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parts = {part: it for part, it in members(node).items() if part in (*LIST_PARTS, "geoid")}
        value: dict[str, Any] = {part: convert(it, default_encoding="utf-8") for part, it in parts.items()}
    design = pd.DataFrame(np.asarray(value["X"], dtype=float))
    limits.check_shape(name, *design.shape)
    given = _column_names(value["X"]) or [""] * design.shape[1]
    design.columns = [column or f"x{position}" for position, column in enumerate(given)]
    design = design.loc[:, (design != 1).any()]
    exposure = np.exp(np.ravel(value["offset"]))
    x, y = np.asarray(value["location"], dtype=float).T
    geographic = any(column.lower().startswith("lon") for column in _column_names(value["location"]))
    frame = pd.DataFrame({"GEOID": np.ravel(value.get("geoid", np.arange(1, len(design) + 1)))})
    region = VIRGINIA_OBJECT.fullmatch(label)
    if region and list(design.columns) == VIRGINIA_COLUMNS:
        design.columns = list(virginia.COVARIATES)
        frame["Eco_id"], frame["population"] = int(region[1]), virginia.POPULATION_PER * exposure
        meaning = f"population is {virginia.POPULATION_PER:,} times exp(offset), and X has the paper's names"
    else:
        frame["expected"], meaning = exposure, "expected is exp(offset)"
    frame["cases"] = np.ravel(value["y"])
    frame["lon" if geographic else "x"], frame["lat" if geographic else "y"] = x, y
    table = Table.from_frame(name, pd.concat([frame, design], axis=1))
    table.notices.note("format", f"{name} is a list of the R package SpatialVS: cases is y, {meaning}.")
    return replace(table, labels=dict(virginia.COVARIATES) if "Eco_id" in frame else {})


def _column_names(matrix: Any) -> list[str]:
    if isinstance(matrix, pd.DataFrame):
        return [str(column) for column in matrix.columns]
    if hasattr(matrix, "coords") and matrix.dims[1] in matrix.coords:
        return [str(column) for column in matrix.coords[matrix.dims[1]].values]
    return []


FORMATS = [
    FileFormat(
        "R data",
        (".rdata", ".rda", ".rds"),
        read_table=lambda name, path, spec: _contents(name, path).all_tables[str(spec.sheet)],
        tables=lambda name, path: list(_contents(name, path).all_tables),
        read_layer=_read_layer,
        layers=_layers,
    )
]
