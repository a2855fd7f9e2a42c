"""Which column of which source plays which part."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from ...notices import Notices
from ..errors import InputError, listed, quoted
from ..join.sources import Source, Sources
from ..read.table import plain, words
from ..spec import DataSettings
from .layout.ages import AGE_NAME
from .layout.columns import CENSUS_COLUMN
from .layout.periods import split_period
from .layout.rows import Uses

Column = tuple[Source, str]

GROUP_BY_KEYS = "keys"
CENSUS_TABLE, CENSUS_TOTAL = "b01001", "b01001_001e"
CENSUS_MARGIN = re.compile(r"[A-Z]\d{4,5}\w*_\d{3}(P?MA?|P?EA)")


@dataclass(frozen=True, eq=False)
class Roles:
    """The columns that each source gives, and those of each covariate, which has several if one is for each year."""

    uses: dict[Source, Uses]
    covariates: dict[str, list[Column]]


def columns_named(name: str, sources: Sources, by_period: bool = False) -> list[Column]:
    """The column of that name; else those that it matches with *, or that add only a period to it.

    With `by_period`, a name such as POP2010 stands for that column in every table that has it.
    """
    found = [(source, column) for source in sources.sources if (column := source.table.find(name))]
    if found:
        in_tables = [pair for pair in found if pair[0].position is not None]
        return (
            in_tables if by_period and len(in_tables) > 1 and split_period(name)[0] else [sources.find(name)]
        )
    own = [source for source in sources.sources if name.startswith(f"{source.name}:")]
    stem = plain(name.removeprefix(f"{own[0].name}:") if own else name)
    if not own or not own[0].table.find(stem):
        found = [
            (it, column)
            for it in own or sources.sources
            for column in it.table.columns
            if _matches(stem, column)
        ]
    in_tables = [pair for pair in found if pair[0].position is not None]
    return [pair for pair in in_tables or found if pair[1] not in pair[0].key] or [sources.find(name)]


def _matches(stem: str, column: str) -> bool:
    if "*" in stem:
        return fnmatchcase(plain(column), stem.replace("[", "[[]"))
    period, rest = split_period(column)
    return bool(
        CENSUS_COLUMN.fullmatch(column)
        if stem == CENSUS_TABLE
        else period and plain(rest) == stem.rstrip("_-.")
    )


def assign_roles(data: DataSettings, sources: Sources, notices: Notices) -> Roles:
    lists = [source for source in sources.sources if source.spec.case_list]
    if lists and data.cases:
        raise InputError("Cases are given both as a case list and as a column of counts. Use one of them.")
    if not lists and not data.cases:
        raise InputError("Choose the column of cases, or say that a table is a list with one row a case.")
    if not data.population and not data.expected:
        raise InputError("Choose the column of population, or of expected counts.")
    cases = [column for name in data.cases for column in _in_one_table(name, sources)]
    people = [column for name in data.population_columns for column in columns_named(name, sources, True)]
    people = _census_columns(people, data, [*lists, *(source for source, _ in cases)], notices)
    expected = _in_one_table(data.expected, sources) if data.expected else []
    covariates = {name: _in_one_table(name, sources) for name in data.covariates}
    others: dict[str, Sequence[str | None]] = {
        "the name": [data.name],
        "the split": [data.split.column] if data.split and not data.split.file else [],
        "a coordinate": data.coordinates if data.coordinates and sources.sources[-1].position is None else [],
    }
    further = {role: [sources.find(name) for name in names if name] for role, names in others.items()}
    further["the group"] = [group] if (group := group_column(data, sources)) else []
    of_covariates = [column for columns in covariates.values() for column in columns]
    _check(
        {
            "the cases": cases,
            "a covariate": of_covariates,
            "the population": people,
            "the expected counts": expected,
        }
        | further
    )
    if unknown := {it for name in data.categorical for it in columns_named(name, sources)} - set(
        of_covariates
    ):
        raise InputError(
            f"{listed(c for _, c in unknown)} is marked categorical, but is not a covariate. Add it."
        )
    in_names = len(cases) > 1 and all(split_period(column)[0] for _, column in cases)
    if data.period and not in_names and not any(source.table.find(data.period) for source in sources.sources):
        sources.find(data.period)  # Says what there is instead.

    uses: dict[Source, Uses] = defaultdict(Uses, {source: Uses([]) for source in lists})
    for source, column in cases:
        uses[source].cases = [*(uses[source].cases or ()), column]
    rest = [column for role, columns in further.items() if role != "the name" for column in columns]
    for field, columns in (
        ("population", people),
        ("expected", expected),
        ("covariates", of_covariates),
        ("others", rest),
    ):
        for source, column in columns:
            getattr(uses[source], field).append(column)
    unused = [source for source in sources.sources if source not in uses and source.position is not None]
    for source in unused:
        notices.note("unused", f"No column of {source.name} is used.")
    return Roles(dict(uses), covariates)


def group_column(data: DataSettings, sources: Sources) -> Column | None:
    """Any table's state will do, so of several tables with the column the first is taken."""
    if not data.group or groups_by_keys(data, sources):
        return None
    found = ((source, column) for source in sources.sources if (column := source.table.find(data.group)))
    return next(found, None) or sources.find(data.group)


def groups_by_keys(data: DataSettings, sources: Sources) -> bool:
    """Whether the groups are to be the larger units that the keys imply."""
    return data.group == GROUP_BY_KEYS and not any(it.table.find(GROUP_BY_KEYS) for it in sources.sources)


def _in_one_table(name: str, sources: Sources) -> list[Column]:
    """As `columns_named`, refusing a column that two tables have, which might then count twice."""
    columns = columns_named(name, sources)
    if len({plain(column) for _, column in columns}) < len(columns):
        names = " or ".join(dict.fromkeys(quoted(f"{source.name}:{name}") for source, _ in columns))
        raise InputError(f"Several tables have the columns that {quoted(name)} stands for. Write {names}.")
    return columns


def _census_columns(
    people: list[Column], data: DataSettings, holders: list[Source], notices: Notices
) -> list[Column]:
    """Margins of error are not people, and the total of table B01001 comes with the ages that make it up."""
    estimates = [pair for pair in people if not CENSUS_MARGIN.fullmatch(pair[1])]
    if 0 < len(estimates) < len(people):
        notices.note(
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


def _check(named: dict[str, list[Column]]) -> None:
    roles: dict[Column, str] = {}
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
