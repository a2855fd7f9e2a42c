"""Which column of which source plays which part."""

from ..errors import InputError, listed, quoted
from ..join.sources import Source, Sources
from ..spec import DataSettings

Column = tuple[Source, str]


def case_columns(data: DataSettings, sources: Sources) -> dict[Source, list[str]]:
    """The columns of counts in each source that holds cases; a case list has none."""
    columns: dict[Source, list[str]] = {source: [] for source in sources.sources if source.spec.case_list}
    if columns and data.cases:
        raise InputError("Cases are given both as a case list and as a column of counts. Use one of them.")
    for source, column in map(sources.find, data.cases):
        columns.setdefault(source, []).append(column)
    if not columns:
        raise InputError("Choose the column of cases, or say that a table is a list with one row a case.")
    return columns


def check_roles(data: DataSettings, sources: Sources) -> None:
    if not data.population and not data.expected:
        raise InputError("Choose the column of population, or of expected counts.")
    named = [("the cases", name) for name in data.cases] + [("a covariate", name) for name in data.covariates]
    named += [("the population", data.population), ("the expected counts", data.expected)]
    named += [
        ("the name", data.name),
        ("the split", data.split and not data.split.file and data.split.column),
    ]
    roles: dict[Column, str] = {}
    for role, name in filter(lambda pair: pair[1], named):
        column = sources.find(name)
        if roles.get(column) == role:
            raise InputError(f"{quoted(name)} is given twice as {role}. Give it once.")
        if roles.get(column) == "the cases":
            raise InputError(f"{quoted(name)} cannot be both the cases and {role}. Choose another column.")
        if column[0].spec.case_list:
            raise InputError(
                f"{quoted(name)} is in the case list {column[0].name}, which says nothing of areas without "
                f"cases. Take {role} from a table with a row for every area."
            )
        roles[column] = role
    if unknown := set(map(sources.find, data.categorical)) - set(map(sources.find, data.covariates)):
        raise InputError(
            f"{listed(c for _, c in unknown)} is marked categorical, but is not a covariate. Add it."
        )
