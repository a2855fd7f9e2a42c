"""Proposing the column that divides the areas into regions."""

import re

import pandas as pd

from ... import virginia
from ...data_settings import DataSettings
from ...errors import InputError
from ...join.columns import columns_named
from ...join.sources import Sources
from ...read.layers import Layer
from ...read.numbers import mostly_numbers

REGION_NAME = re.compile(r"(?i)eco|region|zone|district|division")
MAX_SPLIT_VALUES = 60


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
    """Whether the files have all the columns of the Virginia study."""
    return {"Eco_id", "cases", "population", "lon", "lat", *virginia.COVARIATES} <= set(sources.catalogue())
