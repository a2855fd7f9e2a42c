"""Parquet and GeoParquet."""

import json
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from ...errors import InputError
from .. import limits
from ..file_format import Features, FileFormat
from ..files import file_contains
from ..isolation import allowed_bytes
from ..table import Table
from ..unpacked_size import LARGE_BYTES

BATCH_ROWS, BATCH_BYTES = 4096, 2**27


def read_parquet(name: str, path: Path) -> pa.Table:
    """Read a Parquet file, after checking the sizes that it declares."""
    room = min(limits.MAX_UNZIPPED_BYTES, allowed_bytes(path.stat().st_size) / 2)
    try:
        facts = pq.read_metadata(path)
        limits.check_shape(name, facts.num_rows, facts.num_columns)
        groups = list(map(facts.row_group, range(facts.num_row_groups)))
        values = sum(group.column(at).num_values for group in groups for at in range(group.num_columns))
        limits.check_count(name, values, limits.MAX_CELLS, "values")
        _check_room(name, sum(group.total_byte_size for group in groups), room)
        # Every row may repeat one long text, which the file stores once. A large file is watched by `isolation`.
        longest = max((group.total_byte_size for group in groups), default=1)
        rows = min(max(BATCH_BYTES // max(longest, 1), 8), BATCH_ROWS)
        batches, expanded = [], 0
        with pq.ParquetFile(path) as file:
            for batch in file.iter_batches(batch_size=rows if longest < LARGE_BYTES else BATCH_ROWS):
                batches.append(batch)
                _check_room(name, expanded := expanded + batch.nbytes, room)
            return pa.Table.from_batches(batches, file.schema_arrow)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is damaged, or is not a Parquet file. Export it again.") from error


def _check_room(name: str, size: int, room: float) -> None:
    if size > room:
        raise InputError(
            f"{name} unpacks to more than {room / 2**20:,.0f} MB, which is the limit for its size. Save a smaller one."
        )


def plain_columns(table: pa.Table) -> pd.DataFrame:
    """The columns that hold single values; a stored index becomes a column."""
    kept = [
        position
        for position, field in enumerate(table.schema)
        if not (pa.types.is_nested(field.type) or "binary" in str(field.type))
    ]
    return table.select(kept).to_pandas(ignore_metadata=True)


def _read_layer(name: str, path: Path, *_: object) -> Features:
    table = read_parquet(name, path)
    limits.check_areas(name, table.num_rows)
    try:
        facts = json.loads(table.schema.metadata[b"geo"])
        column = facts["columns"][facts["primary_column"]]
        crs = column.get("crs", "EPSG:4326")
        if column["encoding"] == "WKB":
            shapes = shapely.from_wkb(table[facts["primary_column"]].to_numpy(), on_invalid="fix")
        else:
            shapes = gpd.read_parquet(path, columns=[facts["primary_column"]]).geometry.to_numpy()
    except (ValueError, TypeError, KeyError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{name} is not valid GeoParquet. Export the layer again.") from error
    text = json.dumps(crs) if isinstance(crs, dict) else crs
    return gpd.GeoDataFrame(plain_columns(table), geometry=shapes), text


FORMATS = [
    FileFormat(
        "Parquet",
        (".parquet", ".geoparquet"),
        sniff=lambda name, start: start.startswith(b"PAR1"),
        read_table=lambda name, path, spec: Table.from_frame(name, plain_columns(read_parquet(name, path))),
        read_layer=_read_layer,
        layers=lambda name, path: [""] if file_contains(path, b"primary_column") else [],
    )
]
