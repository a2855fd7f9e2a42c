"""Proposing the role of each file: boundaries, table, case list or crosswalk."""

import re
from collections.abc import Collection
from contextlib import suppress

from ...data_settings import CrosswalkSettings, DataSettings, TableSettings
from ...errors import InputError
from ...join.inputs import is_table
from ...read.files import SIDECARS, Files, sidecars, suffix
from ...read.formats import LAYER_FORMATS, TABLE_FORMATS
from ...read.layers import layer_names, read_layer
from ...read.readers import read_table
from ...read.table import words
from ..joins.crosswalks import looks_like_crosswalk

CASE_LIST = re.compile(r"\b(case (id|no|number)|patient|onset|diagnosis date|date of (birth|diagnosis))\b")
RASTERS = (".tif", ".tiff")


def main_files(files: Files) -> list[str]:
    """The files that have a role of their own, unlike the further parts of a shapefile."""
    parts = {part for name in files for part in sidecars(name, files)}
    return [name for name in files if name not in parts and suffix(name) not in SIDECARS[1:]]


def holds_shapes(name: str, files: Files) -> bool:
    """Whether a file is a layer; one that cannot be read is judged by its name."""
    try:
        return not is_table(name, files)
    except InputError:
        return suffix(name) in (*LAYER_FORMATS, ".zip") and suffix(name) not in TABLE_FORMATS


def guess_files(data: DataSettings, files: Files, new: Collection[str]) -> DataSettings:
    """Update the settings: forget the files that are gone, and give a role to the `new` ones."""
    present = main_files(files)
    tables = [table for table in data.tables if table.file in present]
    layers = [data.areas] if data.areas in present else []
    split, crosswalk, landmarks, near = (
        part if part and part.file in (None, *present) else None
        for part in (data.split, data.crosswalk, data.landmarks, data.near)
    )
    additions = [name for name in data.additions if name in present]
    taken = {*layers, *additions, *(part.file for part in (*tables, crosswalk, landmarks, near) if part)}
    for name in (
        name for name in present if name in new and name not in taken and suffix(name) not in RASTERS
    ):
        if holds_shapes(name, files) and suffix(name) in (*LAYER_FORMATS, ".zip"):
            layers.append(name)
        elif not crosswalk and looks_like_crosswalk(name, files):
            crosswalk = CrosswalkSettings(file=name)
        else:
            tables.append(TableSettings(file=name, case_list=_is_case_list(name, files)))
    # Of several layers, the regions are the one with few shapes.
    areas = (
        max(layers, key=lambda name: _shape_count(name, files))
        if len(layers) > 1
        else next(iter(layers), None)
    )
    return with_boundaries(data, areas).but(
        tables=tuple(tables),
        additions=additions,
        split=split,
        crosswalk=crosswalk,
        landmarks=landmarks,
        near=near,
    )


def with_boundaries(data: DataSettings, areas: str | None) -> DataSettings:
    """Use another boundary file, without the answers that were about the last one."""
    if areas == data.areas:
        return data
    return data.but(
        areas=areas,
        layer=None,
        crs=None,
        encoding=None,
        areas_id=(),
        areas_duplicates=None,
        areas_decimal=None,
        tables=tuple(table.but(areas_key=()) for table in data.tables),
    )


def without_stale_answers(before: DataSettings, data: DataSettings) -> DataSettings:
    """Remove from `data` a span or an accepted doubt that was about the cases of the settings `before`."""

    def cases(it: DataSettings) -> object:
        return (
            it.cases,
            it.period,
            it.first_period,
            it.last_period,
            [(t.file, t.sheet, t.where) for t in it.tables],
        )

    if before.span and data.span == before.span and cases(before) != cases(data):
        data = data.but(span=None)
    if data.accept == before.accept and data.file_names != before.file_names:
        data = data.but(accept=())
    return data


def _shape_count(name: str, files: Files) -> int:
    with suppress(InputError):
        return len(read_layer(name, files, next(iter(layer_names(name, files)), None), "planar-km").shapes)
    return 0


def _is_case_list(name: str, files: Files) -> bool:
    with suppress(InputError):
        columns = read_table(TableSettings(file=name), files).columns
        return any(CASE_LIST.search(words(column)) for column in columns)
    return False
