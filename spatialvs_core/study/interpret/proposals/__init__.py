"""What the Data page proposes for the role of each file and column, for the user to confirm or change."""

import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress

import pandas as pd

from ....notices import Notices
from ... import virginia
from ...errors import InputError, Question
from ...join.columns import GROUP_BY_KEYS, columns_named
from ...join.inputs import is_table
from ...join.sources import Source, Sources
from ...labels.periods import split_period
from ...measure.long_form import cells_by_role
from ...measure.timeline import Timeline
from ...measure.timeline_building import build_timeline
from ...measure.used_rows import select_rows
from ...read.cache import remembered
from ...read.files import SIDECARS, Files, sidecars, suffix
from ...read.formats import LAYER_FORMATS, TABLE_FORMATS
from ...read.layers import Layer, layer_names, read_layer
from ...read.numbers import mostly_numbers
from ...read.readers import read_table
from ...read.table import words
from ...spec import CrosswalkSettings, DataSettings, TableSettings
from ..case_columns import (
    EXPECTED_NAMES,
    POPULATION_NAMES,
    case_candidates,
    is_demographic,
    named_like,
    numeric_columns,
)
from ..case_periods import interpret_time
from ..covariate_columns import guess_covariates
from ..joins.crosswalks import looks_like_crosswalk
from ..layout import interpret_layouts

CASE_LIST = re.compile(r"\b(case (id|no|number)|patient|onset|diagnosis date|date of (birth|diagnosis))\b")
REGION_NAME = re.compile(r"(?i)eco|region|zone|district|division")
RASTERS = (".tif", ".tiff")
MAX_SPLIT_VALUES = 60


def main_files(files: Files) -> list[str]:
    """The files that have a role of their own, which the parts of a shapefile do not."""
    parts = {part for name in files for part in sidecars(name, files)}
    return [name for name in files if name not in parts and suffix(name) not in SIDECARS[1:]]


def holds_shapes(name: str, files: Files) -> bool:
    """Whether a file is a layer; one that cannot be read is judged by its name."""
    try:
        return not is_table(name, files)
    except InputError:
        return suffix(name) in (*LAYER_FORMATS, ".zip") and suffix(name) not in TABLE_FORMATS


def guess_files(data: DataSettings, files: Files, new: Collection[str]) -> DataSettings:
    """Forget the files that are gone, and give a role to the `new` ones."""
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
    """`data`, without a span or an accepted doubt that was about other cases than it now has."""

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
    return (
        data.but(accept=()) if data.accept == before.accept and data.file_names != before.file_names else data
    )


def _shape_count(name: str, files: Files) -> int:
    with suppress(InputError):
        return len(read_layer(name, files, next(iter(layer_names(name, files)), None), "planar-km").shapes)
    return 0


def _is_case_list(name: str, files: Files) -> bool:
    with suppress(InputError):
        columns = read_table(TableSettings(file=name), files).columns
        return any(CASE_LIST.search(words(column)) for column in columns)
    return False


def guess_columns(data: DataSettings, sources: Sources, new: Collection[str] = ()) -> DataSettings:
    """Drop the columns that are gone, fill the empty roles, and offer the covariates of `new` files."""
    data = _without_missing_columns(data, sources)
    numeric, unconfirmed = numeric_columns(sources), set(data.unconfirmed)
    if any(source.spec.case_list for source in sources.sources):
        data = data.but(cases=())
    elif not data.cases or (new and "cases" in unconfirmed):  # A new file may put the last guess in doubt.
        data = data.but(cases=_guess_cases(sources))
        unconfirmed.add("cases")
    if not data.population and not data.expected:
        free = {name: found for name, found in numeric.items() if name not in data.cases}
        data = data.but(
            population=_guess_population(free, data, sources),
            expected=next(iter(_best_named(free, EXPECTED_NAMES)), None),
        )
        unconfirmed |= {"population", "expected"}
    data = data.but(unconfirmed=sorted(role for role in unconfirmed if getattr(data, role)))
    holders = {source for name in data.cases for source, _ in columns_named(name, sources)}
    covariates = [name for name in data.covariates if name not in data.cases]
    people = [pair for name in data.population_columns for pair in columns_named(name, sources, True)]
    # A table of population by year is full of its components of change.
    series = {source for source, _ in people if len(people) > 1}
    series = (series | set(filter(is_demographic, sources.sources))) - holders
    for source in sources.sources:
        wanted = (not data.candidates or source.spec.file in new) and source not in series
        if wanted and (source.position is not None or source in holders):
            its_columns = {name: column for name, (holder, column) in numeric.items() if holder is source}
            covariates += guess_covariates(source, its_columns, data)
    return data.but(covariates=tuple(dict.fromkeys(covariates)))


def _without_missing_columns(data: DataSettings, sources: Sources) -> DataSettings:
    """Settings whose columns all exist, under the names that they now have."""
    catalogue = sources.catalogue()

    def current(name: str | None) -> str | None:
        """A column's name gains its file's when a second file has the same column, and loses it again."""
        if name is None or name in catalogue:
            return name
        spellings = (
            (key, (column, f"{source.name}:{column}")) for key, (source, column) in catalogue.items()
        )
        if found := next((key for key, names in spellings if name in names), None):
            return name if split_period(name)[0] and name in data.population_columns else found
        with suppress(InputError):
            return name if columns_named(name, sources) else None  # It stands for a column a year.
        return None

    def all_current(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, map(current, names))))

    split, coordinates = data.split, all_current(data.coordinates or ())
    if split and not split.file:
        column = current(split.column)
        split = split.but(column=column) if column else None
    return data.but(
        **{field: all_current(getattr(data, field)) for field in ("cases", "covariates", "categorical")},
        lags={column: lags for name, lags in data.lags.items() if (column := current(name))},
        population=all_current(data.population_columns),
        group=data.group if data.group == GROUP_BY_KEYS else current(data.group),
        period=[name for name in data.period_columns if any(it.table.find(name) for it in sources.sources)],
        **{field: current(getattr(data, field)) for field in ("expected", "name")},
        coordinates=coordinates if len(coordinates) == 2 else None,
        split=split,
    )


def _best_named(numeric: dict[str, tuple[Source, str]], patterns: tuple[str, ...]) -> list[str]:
    """The columns that match the surest pattern that any does."""
    return next(filter(None, named_like(numeric, patterns)), [])


def _guess_cases(sources: Sources) -> tuple[str, ...]:
    """The one set of columns that looks like counts of cases. If there are several, none: the user is asked."""
    candidates = case_candidates(sources)
    return candidates[0] if len(candidates) == 1 else ()


def _guess_population(
    numeric: dict[str, tuple[Source, str]], data: DataSettings, sources: Sources
) -> str | None:
    """A column named as people; where there is one for each year, the name that stands for them all."""
    named = _best_named(numeric, POPULATION_NAMES)
    stems = Counter(rest for period, rest in (split_period(numeric[name][1]) for name in named) if period)
    for stem, count in stems.most_common(1):
        if count > 1 and data.cases and not any(source.table.find(stem) for source in sources.sources):
            with suppress(InputError):
                if _timeline(
                    data.but(population=stem, covariates=(), lags={}, categorical=()), sources
                ).periods:
                    return stem
    return next(iter(named), None)


def _timeline(data: DataSettings, sources: Sources) -> Timeline:
    """The periods that the cases would have, without measuring anything; remembered."""

    def compute() -> Timeline:
        rows = select_rows(sources, interpret_layouts(sources, data, Notices()), data, Notices())
        role_cells = cells_by_role(rows, data, Notices())
        return build_timeline(
            role_cells.cases, interpret_time(role_cells, rows, data, Notices()), data, Notices()
        )

    return remembered(("timeline", sources, data.model_dump_json()), compute)


def periods_offered(data: DataSettings, sources: Sources) -> str:
    """What an analysis over time would have, such as "23 years, 2001 to 2023"; "" if the cases have no periods."""
    try:
        timeline = _timeline(data.but(over_time=True, covariates=(), lags={}, categorical=()), sources)
    except InputError as error:
        about_dates = isinstance(error, Question) and error.setting in ("period", "period_unit", "date_order")
        return "dates" if about_dates else ""
    return f"{len(timeline.labels):,} {timeline.axis.unit}s, {timeline.labels[0]} to {timeline.labels[-1]}"


def split_columns(data: DataSettings, sources: Sources) -> list[str]:
    """The columns with few enough values to name regions, likeliest first."""
    counts = {column for name in data.cases for column in columns_named(name, sources)}
    names = [
        name
        for name, (source, column) in sources.catalogue().items()
        if not source.spec.case_list
        and (source, column) not in counts
        and 1 < source.table.cells[column][source.matched].nunique() <= MAX_SPLIT_VALUES * 5
        and source.table.cells[column].nunique() < len(source.table.cells) / 2
    ]
    return sorted(names, key=lambda name: not REGION_NAME.search(name))


def virginia_code_column(layer: Layer) -> str | None:
    """The column of a layer that has the EPA codes of all Virginia's ecoregions."""
    codes = {code for group in virginia.SUBREGIONS.values() for code in group}
    fitting = [column for column in layer.table.columns if codes <= set(layer.table.text(column))]
    return next((column for column in fitting if re.search("(?i)l3|iii|eco", column)), None)


def region_column(layer: Layer) -> str:
    """The column of a layer that most likely names its regions."""
    if not layer.table.columns:
        raise InputError(
            f"{layer.table.name} has no column that names its regions. Use a layer that has one."
        )
    cells = layer.table.cells

    def merit(column: str) -> tuple[bool, ...]:
        varied = 1 < cells[column].nunique() <= MAX_SPLIT_VALUES * 5
        return varied, bool(REGION_NAME.search(column)), not mostly_numbers(cells[column])

    return virginia_code_column(layer) or max(layer.table.columns, key=merit)


def describe_values(layer: Layer, column: str) -> dict[str, str]:
    """Each value of a column, with the name beside it where the values are codes."""
    values = layer.table.text(column)
    described = pd.Series(values.array, index=values)
    if mostly_numbers(values):
        for other in layer.table.columns:
            names = layer.table.text(other)
            if "name" in other.lower() and names.nunique() == values.nunique() == (values + names).nunique():
                described = (values + " " + names).set_axis(values)
                break
    return described[~described.index.duplicated()].drop("", errors="ignore").sort_index().to_dict()


def has_virginia_columns(sources: Sources) -> bool:
    return {"Eco_id", "cases", "population", "lon", "lat", *virginia.COVARIATES} <= set(sources.catalogue())
