"""Eurostat's TSV, whose first column packs several dimensions: "freq,sex,geo\\TIME_PERIOD"."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...data_settings import TableSettings
from ...errors import InputError
from .. import limits
from ..file_format import FileFormat
from ..table import Table, unique_names
from .delimited import read_delimited

OPENING = re.compile(rb"(\xef\xbb\xbf)?\w+(,\w+)+\\\w+ ?\t")


def _read(name: str, path: Path, spec: TableSettings) -> Table:
    table = read_delimited(name, path, spec.but(delimiter="\t", header_row=1))
    packed, *across = table.columns
    dimensions, _, heading = packed.partition("\\")
    names = dimensions.split(",")
    limits.check_shape(name, len(table.cells), len(names) + len(across))
    if (uneven := table.cells[packed].str.count(",") != len(names) - 1).any():
        raise InputError(
            f"{name} is damaged: its first column should have {len(names)} codes, but has "
            f"{table.examples(packed, uneven)}. Download it again."
        )
    codes = table.cells[packed].str.split(",", expand=True)
    # These signs set off the flag for confidentiality.
    values = table.cells[across].replace("[@|]", "", regex=True)
    origin = table.origin
    if heading.lower() == "geo" and across:  # A table of one period has a column for each area.
        long = values.melt(ignore_index=False, value_name="")
        codes, origin = codes.loc[long.index], origin.loc[long.index].reset_index(drop=True)
        values, across = long, [heading, "value"]
    cells = pd.concat([part.reset_index(drop=True) for part in (codes, values)], axis=1).astype("str")
    table.notices.note(
        "format", f"{name} is in Eurostat's layout: its first column was split into its codes."
    )
    return replace(
        table, cells=cells.set_axis(unique_names([*names, *across]), axis=1), origin=origin, decimal="."
    )


FORMATS = [FileFormat("Eurostat TSV", (), lambda name, start: bool(OPENING.match(start)), _read)]
