"""R data files: data frames, and the lists of the R package SpatialVS."""

import bz2
import gzip
import lzma
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ... import virginia
from ...errors import InputError
from .. import limits
from ..files import suffix
from ..format import Format
from ..table import Table

OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}
LIST_PARTS = {"y", "X", "offset", "location"}
VIRGINIA_OBJECT = re.compile(r"lyme\.svs\.eco([01])\.dat")
VIRGINIA_COLUMNS = [f"x{number}" for number in range(1, 16) if number != 4]


def read_objects(name: str, path: Path) -> dict[str, Table]:
    """The tables in an R file, by the name of their object. Nothing in the file is run."""
    import rdata

    try:
        with path.open("rb") as stream:
            opener = OPENERS.get(stream.read(2), open)
        with opener(path, "rb") as stream:
            content = stream.read(limits.MAX_FILE_BYTES + 1)
        if len(content) > limits.MAX_FILE_BYTES:
            raise InputError(
                f"{name} holds more than {limits.MAX_FILE_BYTES >> 20} MB. Save a smaller table."
            )
        if content[:2] in OPENERS:
            raise ValueError("compressed twice")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            objects = rdata.conversion.convert(rdata.parser.parse_data(content), default_encoding="utf-8")
        if suffix(name) == ".rds":
            objects = {"data": objects}
        tables = {str(label): _as_table(name, str(label), value) for label, value in objects.items()}
    except InputError:
        raise
    except Exception as error:  # The parser has no error type of its own.
        raise InputError(f"{name} cannot be read as an R data file. In R, save it with write.csv.") from error
    return {label: table for label, table in tables.items() if table}


def _as_table(name: str, label: str, value: Any) -> Table | None:
    if isinstance(value, pd.DataFrame):
        limits.check_shape(name, *value.shape)
        return Table.from_frame(name, value)
    if not isinstance(value, dict) or not set(value) >= LIST_PARTS:
        return None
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
    table.remarks.notes.append(f"{name} is a list of the R package SpatialVS: cases is y, {meaning}.")
    return replace(table, labels=dict(virginia.COVARIATES) if "Eco_id" in frame else {})


def _column_names(matrix: Any) -> list[str]:
    if isinstance(matrix, pd.DataFrame):
        return [str(column) for column in matrix.columns]
    if hasattr(matrix, "coords") and matrix.dims[1] in matrix.coords:
        return [str(column) for column in matrix.coords[matrix.dims[1]].values]
    return []


FORMATS = [
    Format(
        "R data",
        (".rdata", ".rda", ".rds"),
        read_table=lambda name, path, spec: read_objects(name, path)[str(spec.sheet)],
        tables=lambda name, path: list(read_objects(name, path)),
    )
]
