"""The settings that the flags of `spatialvs fit` stand for."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

from .data_settings import DataSettings, TableSettings
from .errors import InputError, asking_about_table, quoted, replacements
from .interpret.formats import interpret_format
from .join.inputs import read_boundaries, with_point_table_first
from .read.files import Files, locate
from .read.readers import table_parts
from .read.table import Table, missing_column, plain
from .reshaping.long_tables import read_long_table

LIST_FLAGS = (
    *("areas_id", "cases", "population", "covariates", "categorical", "coordinates"),
    *("missing_codes", "leave_out", "merge", "accept"),
)
# These apply to every table, or to one when written FILE:VALUE.
TABLE_FLAGS = ("sheet", "decimal", "encoding", "delimiter", "header_row", "duplicates", "repeated_population")


def settings_from_flags(
    *,
    areas: Path | None = None,
    tables: Sequence[Path] = (),
    case_list: Path | None = None,
    id: str | None = None,
    strata: str | None = None,
    where: Sequence[str] | Mapping[str, Any] = (),
    replace: Sequence[str] | Mapping[str, str] = (),
    lags: Sequence[str] | Mapping[str, Any] = (),
    split: str | None = None,
    crosswalk: Path | None = None,
    crosswalk_old: str | None = None,
    landmarks: Path | None = None,
    landmarks_column: str | None = None,
    sources: Path | None = None,
    sources_layer: str | None = None,
    sources_crs: str | None = None,
    bands: str | Sequence[float] | None = None,
    **flags: Any,
) -> tuple[DataSettings, dict[str, Path]]:
    """Turn flags, as typed or as lists, into settings and the files to hand to `load_study`.

    Other `flags` are named as their fields in DataSettings or TableSettings, with commas in lists. `id`, `strata`
    and `where` apply to each table that has those columns. A bad value raises a ValidationError.
    """
    flags = {
        name: _as_names(it) if name in LIST_FLAGS else it for name, it in flags.items() if it is not None
    }
    if len(coordinates := flags.get("coordinates", "xy")) != 2:
        raise InputError(
            f"--coordinates takes two columns, such as lon,lat, not {quoted(','.join(coordinates))}."
        )
    by_table = {name: flags.pop(name) for name in TABLE_FLAGS if name in flags}
    specs = [TableSettings(file=str(path)) for path in tables]
    if case_list:
        specs.append(TableSettings(file=str(case_list), case_list=True, crs=flags.get("coordinates_crs")))
    if lags:
        flags["lags"] = _parse_lags(lags)
    if landmarks or landmarks_column:
        flags["landmarks"] = {"file": landmarks and str(landmarks), "column": landmarks_column}
    if sources:
        flags["near"] = {"file": str(sources), "layer": sources_layer, "crs": sources_crs}
        if bands is not None:
            flags["near"]["bands"] = bands.split(",") if isinstance(bands, str) else tuple(bands)
    elif bands is not None:
        raise InputError("--bands are distances from sources. Give those with --sources FILE.")
    named = {
        "areas": areas and str(areas),
        "crosswalk": crosswalk and {"file": str(crosswalk), "old": _as_names(crosswalk_old)},
    }
    data = DataSettings.model_validate(
        flags | named | {"tables": specs, "split": split and {"column": split}}
    )
    data, files = locate(data, Path())
    data = _assign_table_flags(with_point_table_first(data, files), files, by_table)
    if not data.tables:
        if where or strata or replace:
            raise InputError(
                "--where, --strata and --replace are for the rows of a table. Give one with --table."
            )
        return data.but(areas_id=data.areas_id or _as_names(id)), files
    if id or strata or where or replace or "," in str(data.period):
        read = _read_tables(data, files)
        data = _assign_period(data, read)
        for replacement in _as_typed(replace):
            data = _assign_replacement(data, read, replacement)
        data = _assign_columns(data, read, _as_names(id), _as_names(strata))
        for condition in _as_typed(where):
            data = _assign_where(data, read, condition)
    return data, files


def _parse_lags(given: Sequence[str] | Mapping[str, Any]) -> dict[str, str]:
    """Parse each COLUMN=1,2,3. A column that comes twice has the lags of both."""
    lags: dict[str, str] = {}
    for text in _as_typed(given):
        column, _, numbers = (part.strip() for part in text.rpartition("="))
        if not column or not numbers:
            raise InputError(f"--lags takes a column and its lags, such as tmin=1,2,3, not {quoted(text)}.")
        lags[column] = f"{lags[column]},{numbers}" if column in lags else numbers
    return lags


def _read_tables(data: DataSettings, files: Files) -> list[Table]:
    """Each table with all its rows, to see which of them a flag is about."""
    layer, tables = read_boundaries(data, files), []
    for position, spec in enumerate(data.tables):
        with asking_about_table(position):
            tables.append(
                read_long_table(
                    interpret_format(spec, data, layer.table if layer else None, files), spec, files
                )
            )
    return tables


def _assign_period(data: DataSettings, tables: list[Table]) -> DataSettings:
    """Split a period such as YEAR,WEEK into two columns, unless a table has one column of that name."""
    one = not isinstance(data.period, str) or any(table.find(data.period) for table in tables)
    return data if one else data.but(period=_as_names(str(data.period)))


def _assign_replacement(data: DataSettings, tables: list[Table], text: str) -> DataSettings:
    """Give OLD=NEW to each table that has such a cell, or FILE:OLD=NEW to that one."""
    file, rest = _split_file_prefix(text, {spec.file: Path() for spec in data.tables})
    for old, new in replacements(rest).items():
        having = [
            position
            for position, table in enumerate(tables)
            if file in ("", data.tables[position].file)
            and any((table.text(it) == old).any() for it in table.columns)
        ]
        for position in having or [0]:  # Reading the table says that it has no such cell.
            data = data.with_table(position, replace=data.tables[position].replace | {old: new})
    return data


def _assign_table_flags(data: DataSettings, files: Files, flags: dict[str, Any]) -> DataSettings:
    """Give each of the `TABLE_FLAGS` to every table that it can apply to, or to the file that it names."""
    for name, given in flags.items():
        for written in [given] if isinstance(given, str | int) else given:
            file, value = _split_file_prefix(str(written), files)
            for position, spec in enumerate(data.tables):
                if spec.file == file or (not file and (name != "sheet" or _has_sheets(spec, data, files))):
                    data = data.with_table(position, **{name: value})
            if name in ("decimal", "duplicates") and data.areas and file in ("", data.areas):
                data = data.but(**{f"areas_{name}": value})
            elif name == "encoding" and data.areas and (file == data.areas or not data.tables):
                data = data.but(encoding=value)
    return data


def _has_sheets(spec: TableSettings, data: DataSettings, files: Files) -> bool:
    """Whether a --sheet that names no file applies to this one. Among several tables, it must have a choice."""
    needed = 2 if len(data.tables) > 1 else 1
    return len(table_parts(spec.file, files)) >= needed


def _split_file_prefix(text: str, files: Files) -> tuple[str, str]:
    """Split FILE:VALUE into the file, or "" if it names none, and the value.

    A Windows path has a colon of its own, and any letter case.
    """
    by_case = {name.casefold(): name for name in files}
    for at in (at for at, letter in enumerate(text) if letter == ":"):
        name = PureWindowsPath(text[:at]).name
        file = name if name in files else by_case.get(name.casefold())
        if file:
            return file, text[at + 1 :]
    return "", text


def _assign_columns(
    data: DataSettings, tables: list[Table], key: tuple[str, ...], strata: tuple[str, ...]
) -> DataSettings:
    """Give the key and the strata to each table that has those columns. The others' keys are found later."""
    if key and not any(all(map(table.find, key)) for table in tables):
        raise _no_such_column(next((column for column in key if not tables[0].find(column)), key[0]), tables)
    if unknown := [column for column in strata if not any(table.find(column) for table in tables)]:
        raise _no_such_column(unknown[0], tables)
    for position, table in enumerate(tables):
        table_key = data.tables[position].key or (key if all(map(table.find, key)) else ())
        data = data.with_table(position, key=table_key, strata=tuple(filter(table.find, strata)))
    return data


def _assign_where(data: DataSettings, tables: list[Table], condition: str) -> DataSettings:
    """Give COLUMN=A,B to each table with that column, or FILE:COLUMN=A,B to one. A value may hold commas."""
    file, rest = _split_file_prefix(condition, {spec.file: Path() for spec in data.tables})
    column, equals, text = (part.strip() for part in rest.partition("="))
    if not equals or not text:
        raise InputError(
            f"--where takes a column and values, such as year=2019,2020, not {quoted(condition)}."
        )
    having = [i for i, table in enumerate(tables) if table.find(column) and file in ("", data.tables[i].file)]
    if not having:
        raise _no_such_column(column, tables)
    for position in having:
        table, where = tables[position], data.tables[position].where
        present = set(map(plain, table.text(table.column(column)).unique()))
        pieces, values = text.split(","), list(where.get(column, ()))
        while pieces:
            runs = (size for size in range(len(pieces), 1, -1) if plain(",".join(pieces[:size])) in present)
            size = next(runs, 1)
            values.append(",".join(pieces[:size]).strip())
            pieces = pieces[size:]
        data = data.with_table(position, where=where | {column: values})
    return data


def _no_such_column(column: str, tables: list[Table]) -> InputError:
    columns = [name for table in tables for name in table.columns]
    return missing_column(column, " or ".join(table.name for table in tables), columns)


def _as_names(given: str | Iterable[object] | None) -> tuple[str, ...]:
    """A list as it is, or the names in a text with commas between them."""
    if isinstance(given, str | None):
        return tuple(name.strip() for name in (given or "").split(",") if name.strip())
    return tuple(map(str, given)) if isinstance(given, Iterable) else (str(given),)


def _as_typed(given: str | Sequence[str] | Mapping[str, Any]) -> list[str]:
    """Each NAME=VALUE of a flag that may be repeated. From Python it may be one text, or a dict."""
    if not isinstance(given, Mapping):
        return [given] if isinstance(given, str) else list(given)
    return [f"{name}={it if isinstance(it, str) else ','.join(_as_names(it))}" for name, it in given.items()]
