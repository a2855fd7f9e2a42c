"""First guesses at the role of each file and column, for the user to confirm or change."""

import re
from collections.abc import Collection
from contextlib import suppress

import pandas as pd

from . import virginia
from .errors import InputError
from .join.keys import PARTS
from .join.points import coordinate_columns
from .join.sources import Source, Sources, is_table
from .join.strata import PERIOD_NAME
from .measure.covariates import OUTCOME_NAME, looks_like_id
from .read.files import LAYER_SUFFIXES, SIDECARS, Files, sidecars, suffix
from .read.layers import Layer, layer_names, read_layer
from .read.numbers import mostly_numbers, read_numbers
from .read.readers import read_table
from .read.table import words
from .spec import DataSettings, TableSettings

# Each list runs from the surest pattern to the least sure, and matches a whole name as `words` gives it.
CASES = (
    r"(total |all )?(cases?|deaths?)( count| total)?",
    r"(.* )?(cases?|deaths?)( .*)?",
    r"(.* )?(counts?|observed|obs|events|cancer|sids?|admissions|visits)( \d+)?|n",
)
POPULATION = (
    r"(total )?pop(ulation)?( total| tot)?|(e )?tot ?pop",
    r"(.* )?(pop|population)( (estimate|est|size))?( \d{4}| \d)?",
    r"(births|bir|persons|people|residents|denominator|person years|at risk)( \d+)?",
)
EXPECTED = (r"(.* )?expected( .*)?|c?exp",)
NOT_A_COUNT = re.compile(r"\b(rate|ratio|pct|percent|per|den|density|id|no|number|date|status|type|share)\b")
NOT_A_COVARIATE = re.compile(
    r"\b(lon|long|lng|longitude|lat|latitude|shape|perimeter|censusarea|aland|awater|se|moe|margin|flag"
    r"|lower|upper|unnamed|column)\b|^(x|y|area|m .*|mp .*)$|^intpt"
)
CASE_LIST = re.compile(r"\b(case (id|no|number)|patient|onset|diagnosis date|date of (birth|diagnosis))\b")
REGION_NAME = re.compile(r"(?i)eco|region|zone|district|division")
DATE = re.compile(r"\d+[/-]\d+[/-]\d+")
MAX_GUESSED_COVARIATES = 30
MIN_COVERAGE = 0.8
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
        return suffix(name) in (*LAYER_SUFFIXES, ".zip") and suffix(name) != ".parquet"


def guess_files(data: DataSettings, files: Files, new: Collection[str]) -> DataSettings:
    """Forget the files that are gone, and give a role to the `new` ones."""
    present = main_files(files)
    tables = [table for table in data.tables if table.file in present]
    layers = [data.areas] if data.areas in present else []
    taken = {*layers, *(table.file for table in tables)}
    for name in (name for name in present if name in new and name not in taken):
        if holds_shapes(name, files) and suffix(name) in (*LAYER_SUFFIXES, ".zip"):
            layers.append(name)
        else:
            tables.append(TableSettings(file=name, case_list=_is_case_list(name, files)))
    # Of several layers, the regions are the one with few shapes.
    areas = (
        max(layers, key=lambda name: _shape_count(name, files))
        if len(layers) > 1
        else next(iter(layers), None)
    )
    split = data.split if data.split and data.split.file in (None, *present) else None
    return with_boundaries(data, areas).but(tables=tuple(tables), split=split)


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
    data = _without_missing(data, sources)
    numeric = {
        name: (source, column)
        for name, (source, column) in sources.catalogue().items()
        if not source.spec.case_list
        and column not in source.key
        and mostly_numbers(source.table.cells[column])
    }
    listed = any(source.spec.case_list for source in sources.sources)
    data = data.but(cases=() if listed else data.cases or _guess_cases(numeric))
    if not data.population and not data.expected:
        free = {name: found for name, found in numeric.items() if name not in data.cases}
        data = data.but(
            population=next(iter(_named(free, POPULATION)), None),
            expected=next(iter(_named(free, EXPECTED)), None),
        )
    holders = {sources.find(name)[0] for name in data.cases}
    covariates = [name for name in data.covariates if name not in data.cases]
    for source in sources.sources:
        wanted = not data.covariates or source.spec.file in new
        if wanted and (source.position is not None or source in holders):
            own = {name: column for name, (holder, column) in numeric.items() if holder is source}
            covariates += _guess_covariates(source, own, data)
    return data.but(covariates=tuple(dict.fromkeys(covariates)))


def _without_missing(data: DataSettings, sources: Sources) -> DataSettings:
    """Settings whose columns all exist, under the names that they now have."""
    catalogue = sources.catalogue()

    def current(name: str | None) -> str | None:
        """A column's name gains its file's when a second file has the same column, and loses it again."""
        if name is None or name in catalogue:
            return name
        spellings = (
            (key, (column, f"{source.name}:{column}")) for key, (source, column) in catalogue.items()
        )
        return next((key for key, names in spellings if name in names), None)

    def all_current(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, map(current, names))))

    split, coordinates = data.split, all_current(data.coordinates or ())
    if split and not split.file:
        column = current(split.column)
        split = split.but(column=column) if column else None
    return data.but(
        **{field: all_current(getattr(data, field)) for field in ("cases", "covariates", "categorical")},
        **{field: current(getattr(data, field)) for field in ("population", "expected", "name")},
        coordinates=coordinates if len(coordinates) == 2 else None,
        split=split,
    )


def _named(numeric: dict[str, tuple[Source, str]], patterns: tuple[str, ...]) -> list[str]:
    spelt = {name: words(column) for name, (_, column) in numeric.items()}
    counts = {
        name: text for name, text in spelt.items() if not NOT_A_COUNT.search(text.replace("number of", ""))
    }
    if patterns is not EXPECTED:
        counts = {name: text for name, text in counts.items() if "expected" not in text}
    found = ([name for name, text in counts.items() if re.fullmatch(pattern, text)] for pattern in patterns)
    return next(filter(None, found), [])


def _guess_cases(numeric: dict[str, tuple[Source, str]]) -> tuple[str, ...]:
    """A column named as counts, with its fellows for other years; else a column a year; else the last date."""
    if named := _named(numeric, CASES):
        stem = re.sub(r"(19|20)\d\d", "#", named[0])
        return tuple(name for name in named if re.sub(r"(19|20)\d\d", "#", name) == stem)
    years = tuple(name for name, (_, column) in numeric.items() if re.fullmatch(r"(19|20)\d\d", column))
    return years or tuple(name for name, (_, column) in numeric.items() if DATE.fullmatch(column))[-1:]


def _guess_covariates(source: Source, numeric: dict[str, str], data: DataSettings) -> list[str]:
    """Measurements that most areas have. Of a very wide table the user must choose."""
    counts = re.compile("|".join((*CASES, *POPULATION, *EXPECTED)))
    taken = {*data.cases, data.population, data.expected, *(coordinate_columns(source.table.columns) or ())}
    names = [
        name
        for name, column in numeric.items()
        if name not in taken
        and not (
            NOT_A_COVARIATE.search(text := words(column)) or counts.fullmatch(text) or DATE.fullmatch(column)
        )
        and not OUTCOME_NAME.search(text)
        and not (PERIOD_NAME.fullmatch(text) or any(pattern.fullmatch(text) for pattern, _ in PARTS.values()))
    ]
    # The Social Vulnerability Index gives each measure six ways, of which EP_ is the percentage.
    names = [name for name in names if numeric[name].startswith("EP_")] or names
    if len(names) > MAX_GUESSED_COVARIATES:
        return []
    usable, matched = [], source.matched
    for name in names:
        try:
            values = read_numbers(source.table, numeric[name]).values[matched]
        except InputError:
            usable.append(name)  # Its question will be asked.
            continue
        if values.notna().mean() >= MIN_COVERAGE and values.nunique() > 1 and not looks_like_id(name, values):
            usable.append(name)
    return usable


def split_columns(data: DataSettings, sources: Sources) -> list[str]:
    """The columns with few enough values to name regions, likeliest first."""
    counts = {sources.find(name) for name in data.cases}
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
