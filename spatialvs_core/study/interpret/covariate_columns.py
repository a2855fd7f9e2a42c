"""Which columns of a table the Data page proposes as covariates."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from ..errors import InputError
from ..join.keys import PARTS
from ..join.points import coordinate_columns
from ..join.sources import Source
from ..labels.levels import PERIOD_NAME
from ..measure.covariates import NEAR_OUTCOME, OUTCOME_NAME, looks_like_id
from ..measure.outcome_copies import knows_the_noise
from ..read.numbers import read_numbers
from ..read.table import words
from ..spec import DataSettings
from .case_columns import CASES, EXPECTED, POPULATION

NOT_A_COVARIATE = re.compile(
    r"\b(lon|long|lng|longitude|lat|latitude|shape|perimeter|censusarea|aland|awater|se|moe|margin|flag"
    r"|lower|upper|unnamed|column)\b|^(x|y|area|m .*|mp .*|stratum \d+)$|^intpt| (coverage pct|code)$"
)
COORDINATE = re.compile(r"x|y|lon|long|lng|longitude|lat|latitude")
DATE = re.compile(r"\d+[/-]\d+[/-]\d+")
YEARS = range(1900, 2100)
MAX_GUESSED_COVARIATES = 30
MIN_COVERAGE = 0.8
FEWEST_ROWS_TO_JUDGE, MOST_ROWS_TO_JUDGE = 30, 5_000
COPY = 1 - 1e-9  # The correlation of a column with itself in other units.


def guess_covariates(source: Source, numeric: dict[str, str], data: DataSettings) -> list[str]:
    """Measurements that most areas have. Of a very wide table the user must choose."""
    counts = re.compile("|".join((*CASES, *POPULATION, *EXPECTED)))
    taken = {
        *data.cases,
        *data.population_columns,
        *data.period_columns,
        data.group,
        data.expected,
        *(coordinate_columns(source.table.columns) or ()),
    }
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
        if values.dropna().isin(YEARS).all() and source.row_keys[matched].duplicated().any():
            continue  # The rows' years, under a name in another language.
        if values.notna().mean() >= MIN_COVERAGE and values.nunique() > 1 and not looks_like_id(name, values):
            usable.append(name)
    return _without_copies(usable, source, numeric, data)


def _without_copies(
    names: list[str], source: Source, numeric: dict[str, str], data: DataSettings
) -> list[str]:
    """Leave out what follows the table's cases or their rate, and what only rescales a coordinate or another."""

    def numbers(wanted: Iterable[str]) -> pd.DataFrame:
        columns = {}
        for name in filter(numeric.__contains__, wanted):
            with suppress(InputError):
                columns[name] = read_numbers(source.table, numeric[name]).values[source.matched]
        table = pd.DataFrame(columns, source.table.cells.index[source.matched]).head(MOST_ROWS_TO_JUDGE)
        return table.loc[:, table.nunique() > 1]

    if source.matched.sum() < FEWEST_ROWS_TO_JUDGE:
        return names
    coordinates = [name for name, column in numeric.items() if COORDINATE.fullmatch(words(column))]
    values = numbers([*coordinates, *names])
    copies = set(values.columns[np.triu(values.corr().abs() > COPY, 1).any(axis=0)])
    if not (counts := numbers(data.cases)).empty:
        cases, people = (
            counts.sum(axis=1, skipna=False),
            numbers([*data.population_columns, data.expected or ""]).sum(axis=1),
        )
        outcomes = pd.DataFrame({"cases": cases, "rate": cases / people.where(people > 0)})
        alike = pd.concat([outcomes, values], axis=1).rank().corr(min_periods=FEWEST_ROWS_TO_JUDGE)
        copies |= set(values.columns[(alike.iloc[:2, 2:].abs() >= NEAR_OUTCOME).any()])
        copies |= {name for name in values if knows_the_noise(values[name], cases, people)}
    return [name for name in names if name not in copies]
