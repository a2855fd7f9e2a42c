"""The columns that a name in the settings stands for."""

from fnmatch import fnmatchcase

from ..data_settings import DataSettings
from ..labels.column_names import CENSUS_COLUMN, CENSUS_TABLE
from ..labels.periods import split_period
from ..read.table import plain
from .sources import Source, Sources

SourceColumn = tuple[Source, str]

GROUP_BY_KEYS = "keys"


def columns_named(name: str, sources: Sources, by_period: bool = False) -> list[SourceColumn]:
    """The columns that a name stands for: the one of that name, else those that match its * or add a period to it.

    With `by_period`, a name such as POP2010 stands for that column in every table that has it.
    """
    found = [(source, column) for source in sources.sources if (column := source.table.find(name))]
    if found:
        in_tables = [pair for pair in found if pair[0].position is not None]
        if by_period and len(in_tables) > 1 and split_period(name)[0]:
            return in_tables
        return [sources.find(name)]
    named_files = [source for source in sources.sources if name.startswith(f"{source.name}:")]
    stem = plain(name.removeprefix(f"{named_files[0].name}:") if named_files else name)
    if not named_files or not named_files[0].table.find(stem):
        found = [(it, column) for it in named_files or sources.sources for column in _matching(stem, it)]
    in_tables = [pair for pair in found if pair[0].position is not None]
    return [pair for pair in in_tables or found if pair[1] not in pair[0].key] or [sources.find(name)]


def _matching(stem: str, source: Source) -> list[str]:
    """The columns of a source that a name with * or without its period matches.

    If it matches columns that were reshaped into rows, it stands for the column of their values.
    """
    aliases = source.table.aliases
    turned = [column for heading, column in aliases.items() if _matches(stem, heading)]
    return turned[:1] or [column for column in source.table.columns if _matches(stem, column)]


def _matches(stem: str, column: str) -> bool:
    if "*" in stem:
        return fnmatchcase(plain(column), stem.replace("[", "[[]"))
    if stem == CENSUS_TABLE:
        return bool(CENSUS_COLUMN.fullmatch(column))
    period, rest = split_period(column)
    return bool(period) and plain(rest) == stem.rstrip("_-.")


def group_column(data: DataSettings, sources: Sources) -> SourceColumn | None:
    """The column of groups, if the settings name one. Of several tables that have it, the first is taken."""
    if not data.group or groups_by_keys(data, sources):
        return None
    found = ((source, column) for source in sources.sources if (column := source.table.find(data.group)))
    return next(found, None) or sources.find(data.group)


def groups_by_keys(data: DataSettings, sources: Sources) -> bool:
    """Whether the groups are to be the larger units that the keys imply."""
    return data.group == GROUP_BY_KEYS and not any(it.table.find(GROUP_BY_KEYS) for it in sources.sources)
