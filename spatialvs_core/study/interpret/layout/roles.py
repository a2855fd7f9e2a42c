"""Which column of which source plays which part."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from ....notices import Notices
from ...data_settings import DataSettings
from ...errors import InputError, listed, quoted
from ...join.columns import SourceColumn, columns_named, group_column
from ...join.sources import Source, Sources
from ...labels.column_names import CENSUS_COLUMN
from ...labels.levels import AGE_NAME
from ...labels.periods import split_period
from ...read.table import plain, words
from ..case_columns import which_are_the_cases

CENSUS_TOTAL = "b01001_001e"
CENSUS_MARGIN = re.compile(r"[A-Z]\d{4,5}\w*_\d{3}(P?MA?|P?EA)")


@dataclass
class ColumnRoles:
    """The columns of one source, by role. `cases` is None unless it holds cases, and empty for a case list."""

    cases: list[str] | None = None
    population: list[str] = field(default_factory=list)
    expected: list[str] = field(default_factory=list)
    covariates: dict[str, list[str]] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        covariates = [column for columns in self.covariates.values() for column in columns]
        return [*(self.cases or ()), *self.population, *self.expected, *covariates, *self.others]


def assign_roles(data: DataSettings, sources: Sources, doubts: Notices) -> dict[Source, ColumnRoles]:
    """The columns that the names in the settings stand for, by source."""
    lists = [source for source in sources.sources if source.spec.case_list]
    if lists and data.cases:
        raise InputError("Cases are given both as a case list and as a column of counts. Use one of them.")
    if not lists and not data.cases:
        raise which_are_the_cases(sources)
    if not data.population and not data.expected:
        raise InputError("Choose the column of population, or of expected counts.")
    cases = _without_repeated_aliases(
        [column for name in data.cases for column in _in_one_table(name, sources)]
    )
    people = _without_repeated_aliases(
        [it for name in data.population_columns for it in columns_named(name, sources, True)]
    )
    people = _census_columns(people, data, [*lists, *(source for source, _ in cases)], doubts)
    expected = _in_one_table(data.expected, sources) if data.expected else []
    covariates = {name: _in_one_table(name, sources) for name in data.covariate_columns}
    for name in (name for name in data.lags if set(covariates[name]) & set(cases)):
        raise InputError(
            f"{quoted(name)} holds the cases, which cannot be lagged: the model already carries each period's risk "
            "on to the next. Remove its lags (--lags)."
        )
    others: dict[str, Sequence[str | None]] = {
        "the name": [data.name],
        "the split": [data.split.column] if data.split and not data.split.file else [],
        "a coordinate": data.coordinates if data.coordinates and sources.sources[-1].position is None else [],
    }
    further = {role: [sources.find(name) for name in names if name] for role, names in others.items()}
    further["the group"] = [group] if (group := group_column(data, sources)) else []
    of_covariates = [column for columns in covariates.values() for column in columns]
    _refuse_double_roles(
        {
            "the cases": cases,
            "a covariate": of_covariates,
            "the population": people,
            "the expected counts": expected,
        }
        | further
    )
    categorical = {it for name in data.categorical for it in columns_named(name, sources)}
    if unknown := categorical - set(of_covariates):
        raise InputError(
            f"{listed(c for _, c in unknown)} is marked categorical, but is not a covariate. Add it."
        )
    in_names = len(cases) > 1 and all(split_period(column)[0] for _, column in cases)
    for name in data.period_columns:
        if not in_names and not any(source.table.find(name) for source in sources.sources):
            sources.find(name)  # Says what there is instead.

    uses: dict[Source, ColumnRoles] = defaultdict(ColumnRoles, {source: ColumnRoles([]) for source in lists})
    for source, column in cases:
        uses[source].cases = [*(uses[source].cases or ()), column]
    for source, column in people:
        uses[source].population.append(column)
    for source, column in expected:
        uses[source].expected.append(column)
    for name, (source, column) in ((name, it) for name, columns in covariates.items() for it in columns):
        uses[source].covariates.setdefault(name, []).append(column)
    for source, column in (it for role, columns in further.items() if role != "the name" for it in columns):
        uses[source].others.append(column)
    unused = [source for source in sources.sources if source not in uses and source.position is not None]
    for source in unused:
        doubts.note("unused", f"No column of {source.name} is used.")
    return dict(uses)


def _without_repeated_aliases(columns: list[SourceColumn]) -> list[SourceColumn]:
    """List a reshaped table's column of values once, however many of its former columns were named."""
    turned = [pair for pair in dict.fromkeys(columns) if pair[1] in pair[0].table.aliases.values()]
    return turned + [pair for pair in columns if pair not in turned]


def _in_one_table(name: str, sources: Sources) -> list[SourceColumn]:
    """As `columns_named`, refusing a column that two tables have, which might then count twice."""
    columns = columns_named(name, sources)
    if len({plain(column) for _, column in columns}) < len(columns):
        names = " or ".join(dict.fromkeys(quoted(f"{source.name}:{name}") for source, _ in columns))
        raise InputError(f"Several tables have the columns that {quoted(name)} stands for. Write {names}.")
    return columns


def _census_columns(
    people: list[SourceColumn], data: DataSettings, holders: list[Source], doubts: Notices
) -> list[SourceColumn]:
    """Correct the columns of people in a Census Bureau table.

    Margins of error are dropped. Where ages are needed, the total of table B01001 gives way to the ages that make
    it up.
    """
    estimates = [pair for pair in people if not CENSUS_MARGIN.fullmatch(pair[1])]
    if 0 < len(estimates) < len(people):
        doubts.note(
            "census-margins",
            "The Census Bureau's margins of error and annotations were not counted as people.",
        )
        people = estimates
    aged = any(AGE_NAME.search(words(column)) for source in holders for column in source.table.columns)
    if [plain(column) for _, column in people] == [CENSUS_TOTAL] and (
        data.standard_population or (aged and data.standardise)
    ):
        source = people[0][0]
        return [(source, column) for column in source.table.columns if CENSUS_COLUMN.fullmatch(column)]
    return people


def _refuse_double_roles(named: dict[str, list[SourceColumn]]) -> None:
    """Refuse a column that is given twice, is both the cases and something else, or is in a case list."""
    roles: dict[SourceColumn, str] = {}
    for role, column in ((role, column) for role, columns in named.items() for column in columns):
        name = quoted(column[1])
        if roles.get(column) == role:
            raise InputError(f"{name} is given twice as {role}. Give it once.")
        if roles.get(column) == "the cases":
            raise InputError(f"{name} cannot be both the cases and {role}. Choose another column.")
        if column[0].spec.case_list:
            raise InputError(
                f"{name} is in the case list {column[0].name}, which says nothing of areas without "
                f"cases. Take {role} from a table with a row for every area."
            )
        roles[column] = role
