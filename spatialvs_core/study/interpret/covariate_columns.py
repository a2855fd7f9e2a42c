"""Which columns of a table the Data page proposes as covariates."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from ..data_settings import DataSettings
from ..errors import InputError
from ..join.points import coordinate_columns, is_coordinate
from ..join.sources import Source
from ..join.table_keys import CENSUS_PARTS
from ..labels.levels import PERIOD_NAME
from ..measure.covariates.checks import NEAR_OUTCOME, OUTCOME_NAME, looks_like_id
from ..measure.covariates.outcome_copies import predicts_too_well
from ..read.numbers import read_figures
from ..read.table import words
from .case_columns import CASES_NAMES, EXPECTED_NAMES, POPULATION_NAMES

NOT_A_COVARIATE = re.compile(
    r"\b(lon|long|lng|longitude|lat|latitude|shape|perimeter|censusarea|aland|awater|se|moe|margin|flag"
    r"|lower|upper|unnamed|column)\b|^(x|y|area|m .*|mp .*|stratum \d+)$|^intpt| (coverage pct|code)$"
)
DATE = re.compile(r"\d+[/-]\d+[/-]\d+")
YEARS = range(1900, 2100)
MAX_GUESSED_COVARIATES = 30
MIN_COVERAGE = 0.8
FEWEST_ROWS_TO_JUDGE, MOST_ROWS_TO_JUDGE = 30, 5_000
RESCALED = 1 - 1e-9  # The correlation of a column with itself in other units.


def guess_covariates(source: Source, numeric: dict[str, str], data: DataSettings) -> list[str]:
    """Propose a table's covariates: the measurements that most areas have. A very wide table gets none."""
    counts = re.compile("|".join((*CASES_NAMES, *POPULATION_NAMES, *EXPECTED_NAMES)))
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
        and not (
            PERIOD_NAME.fullmatch(text)
            or any(pattern.fullmatch(text) for pattern, _ in CENSUS_PARTS.values())
        )
    ]
    # The Social Vulnerability Index gives each measure six ways, of which EP_ is the percentage.
    names = [name for name in names if numeric[name].startswith("EP_")] or names
    if len(names) > MAX_GUESSED_COVARIATES:
        return []
    usable, matched = [], source.matched
    for name in names:
        try:
            values = _numbers(source, numeric[name])
        except InputError:
            usable.append(name)  # Its question will be asked.
            continue
        if values.dropna().isin(YEARS).all() and source.row_keys[matched].duplicated().any():
            continue  # The rows' years, under a name in another language.
        if values.notna().mean() >= MIN_COVERAGE and values.nunique() > 1 and not looks_like_id(name, values):
            usable.append(name)
    if matched.sum() < FEWEST_ROWS_TO_JUDGE:
        return usable
    coordinates = [name for name, column in numeric.items() if is_coordinate(column)]
    candidates = _sample(source, numeric, [*coordinates, *usable])
    cases = _sample(source, numeric, data.cases)
    people = _sample(source, numeric, [*data.population_columns, data.expected or ""])
    copies = _rescalings(candidates) | _copies_of_the_outcome(candidates, cases, people)
    return [name for name in usable if name not in copies]


def _numbers(source: Source, column: str) -> pd.Series:
    """A column's values in the rows that match an area. It is parsed only once."""
    return read_figures(source.table, column, (), count=False).values[source.matched]


def _sample(source: Source, numeric: dict[str, str], names: Iterable[str]) -> pd.DataFrame:
    """The first rows of those of `names` that this table has, that can be read, and that vary."""
    columns = {}
    for name in names:
        if name in numeric:
            with suppress(InputError):
                columns[name] = _numbers(source, numeric[name])
    table = pd.DataFrame(columns, source.table.cells.index[source.matched]).head(MOST_ROWS_TO_JUDGE)
    return table.loc[:, table.nunique() > 1]


def _rescalings(values: pd.DataFrame) -> set[str]:
    """The columns that are an earlier one in other units."""
    return set(values.columns[np.triu(values.corr().abs() > RESCALED, 1).any(axis=0)])


def _copies_of_the_outcome(values: pd.DataFrame, cases: pd.DataFrame, people: pd.DataFrame) -> set[str]:
    """The columns that follow the table's own cases or their rate. Each of the two may be in several columns."""
    if cases.empty:
        return set()
    counts, size = cases.sum(axis=1, skipna=False), people.sum(axis=1)
    outcomes = pd.DataFrame({"cases": counts, "rate": counts / size.where(size > 0)})
    alike = pd.concat([outcomes, values], axis=1).rank().corr(min_periods=FEWEST_ROWS_TO_JUDGE)
    in_order = set(values.columns[(alike.iloc[:2, 2:].abs() >= NEAR_OUTCOME).any()])
    return in_order | {name for name in values if predicts_too_well(values[name], counts, size)}
