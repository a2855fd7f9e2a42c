"""The settings that the flags of `spatialvs fit` stand for."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .errors import InputError, quoted
from .files import locate
from .sources import assign_key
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
    return assign_key(data, files, _names(id), sheet, shared), files


def _names(text: str | None) -> tuple[str, ...]:
    return tuple(name.strip() for name in (text or "").split(",") if name.strip())
