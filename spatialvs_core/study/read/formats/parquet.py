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
from ..files import mentions
from ..format import Features, Format
from ..table import Table


def read_parquet(name: str, path: Path) -> pa.Table:
    """Read a Parquet file, after checking the sizes that it declares."""
    try:
        facts = pq.read_metadata(path)
        limits.check_shape(name, facts.num_rows, facts.num_columns)
        size = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
        batches, expanded = [], 0
        with pq.ParquetFile(path) as file:
            for batch in file.iter_batches(batch_size=4096) if size <= limits.MAX_UNZIPPED_BYTES else ():
                batches.append(batch)
                if (expanded := expanded + batch.nbytes) > limits.MAX_UNZIPPED_BYTES:
                    break
            schema = file.schema_arrow
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is damaged, or is not a Parquet file. Export it again.") from error
    if max(size, expanded) > limits.MAX_UNZIPPED_BYTES:
        raise InputError(
            f"{name} unpacks to more than {limits.MAX_UNZIPPED_BYTES >> 30} GB. Save a smaller one."
        )
    return pa.Table.from_batches(batches, schema)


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
    Format(
        "Parquet",
        (".parquet", ".geoparquet"),
        sniff=lambda name, start: start.startswith(b"PAR1"),
        read_table=lambda name, path, spec: Table.from_frame(name, plain_columns(read_parquet(name, path))),
        read_layer=_read_layer,
        layers=lambda name, path: [""] if mentions(path, b"primary_column") else [],
    )
]
