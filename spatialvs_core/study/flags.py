"""The settings that the flags of `spatialvs fit` stand for."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .errors import InputError, quoted
from .join.keys import Key
from .join.sources import with_points
from .read.files import Files, locate
from .read.readers import read_table, table_parts
from .read.table import missing_column
from .spec import DataSettings, SplitSettings, TableSettings


def settings_from_flags(
    *,
    areas: Path | None = None,
    layer: str | None = None,
    crs: str | None = None,
    tables: Sequence[Path] = (),
    id: str | None = None,
    areas_id: str | None = None,
    cases: str | None = None,
    population: str | None = None,
    expected: str | None = None,
    covariates: str | None = None,
    split: str | None = None,
    case_list: Path | None = None,
    coordinates: str | None = None,
    suppressed: str | None = None,
    absent: str | None = None,
    duplicates: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> tuple[DataSettings, dict[str, Path]]:
    """Turn flags, as typed, into settings and the files to hand to `load_study`.

    `id`, `areas_id`, `cases`, `covariates` and `coordinates` are lists with commas. `id` applies to each table
    that has those columns, and the keys of the others are found. A bad value raises a ValidationError.
    """
    shared: dict[str, Any] = {"decimal": decimal, "duplicates": duplicates}
    specs = [TableSettings(file=str(path), **shared) for path in tables]
    if case_list:
        specs.append(TableSettings(file=str(case_list), case_list=True, **shared))
    if coordinates and len(_names(coordinates)) != 2:
        raise InputError(f"--coordinates takes two columns, such as lon,lat, not {quoted(coordinates)}.")
    data = DataSettings.model_validate(
        {
            "areas": str(areas) if areas else None,
            "layer": layer,
            "crs": crs,
            "areas_id": _names(areas_id),
            "areas_duplicates": duplicates,
            "areas_decimal": decimal,
            "tables": specs,
            "cases": _names(cases),
            "population": population,
            "expected": expected,
            "covariates": _names(covariates),
            "coordinates": _names(coordinates) or None,
            "split": SplitSettings(column=split) if split else None,
            "suppressed": suppressed,
            "absent": absent,
        }
    )
    data, files = locate(data, Path())
    return _assign_key(data, files, _names(id), sheet, shared), files


def _assign_key(
    data: DataSettings, files: Files, key: Key, sheet: str | None, reading: dict[str, Any]
) -> DataSettings:
    """Apply flags that name no file: the sheet to the files that have sheets, the key to those that have it."""
    data = with_points(data, files, **reading)
    if not data.tables:
        return data.but(areas_id=data.areas_id or key)
    tables = []
    for position, spec in enumerate(data.tables):
        parts = table_parts(spec.file, files) if sheet else []
        if len(parts) > 1 or (parts and len(data.tables) == 1):
            data = data.with_table(position, sheet=sheet)
        tables.append(read_table(data.tables[position], files))
        if key and not spec.key and all(map(tables[-1].find, key)):
            data = data.with_table(position, key=key)
    if key and not any(all(map(table.find, key)) for table in tables):
        absent = next((column for column in key if not tables[0].find(column)), key[0])
        columns = [column for table in tables for column in table.columns]
        raise missing_column(absent, " or ".join(table.name for table in tables), columns)
    return data


def _names(text: str | None) -> tuple[str, ...]:
    return tuple(name.strip() for name in (text or "").split(",") if name.strip())
