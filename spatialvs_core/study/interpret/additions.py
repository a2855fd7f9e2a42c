"""Which of a study's tables each added file continues, going by its columns."""

from ...notices import Notices
from ..data_settings import DataSettings, TableSettings
from ..errors import InputError, Question, listed, quoted
from ..join.inputs import Inputs
from ..join.sources import Source, Sources
from ..labels.periods import split_period
from ..measure.added_tables.combining import read_addition
from ..measure.added_tables.periods import column_kind, period_columns, row_periods
from ..read.files import Files
from ..read.readers import table_parts
from ..read.table import Table
from ..reading import Addition, Additions, Format, Join, Joins, Layout, Levels, PeriodStyle, Series
from .formats import interpret_format
from .layout import interpret_layouts
from .period_styles import period_style


def interpret_additions(
    inputs: Inputs,
    joins: Joins,
    formats: tuple[Format, ...],
    sources: Sources,
    data: DataSettings,
    files: Files,
) -> tuple[Additions, list[Table]]:
    """Work out how each added file is read, and which of the study's tables it continues.

    Also returns the added tables, which had to be read for that.
    """
    by_table = {join.tables[0]: join for join in joins.tables}
    all_series = {
        sources.at(layout.table): series
        for layout in interpret_layouts(sources, data, Notices())
        if layout.table is not None
        and (series := _series_of(layout, by_table[layout.table], sources.at(layout.table), data))
    }
    if not all_series:
        raise InputError(
            "No table of the study has a column of periods, or a column for each, so none can be continued. Start a "
            "new study from a table that has all the periods."
        )
    found = [_interpret_addition(name, all_series, inputs, formats, data, files) for name in data.additions]
    continued = []
    for source, series in all_series.items():
        if added := [table for entry, table in found if source.position in entry.tables]:
            continued.append(
                series.but(
                    style=_joint_period_style([source.table, *added], series, source.spec.case_list, data)
                )
            )
    return Additions(series=continued, files=[entry for entry, _ in found]), [table for _, table in found]


def _series_of(layout: Layout, join: Join, source: Source, data: DataSettings) -> Series | None:
    """Describe a table as a series that later files can continue; None if it has no periods."""
    table, figures = source.table, [it for it in (layout.cases, layout.population, layout.expected) if it]
    periods = [entry for entry in layout.levels if entry.kind == "period"]
    if layout.dates and not periods:
        periods = [Levels(origin=layout.dates.origin, column=layout.dates.value, kind="period")]
    numbers = [
        *(name for it in figures for name in it.names),
        *(name for it in layout.covariates.values() for name in it),
    ]
    numbered = {name for it in figures if it.numbered for name in it.names}
    # A covariate that is one column, such as "income 2020", is not of a period.
    fixed = {names[0] for names in layout.covariates.values() if len(names) == 1}
    by_period = [
        it for it in numbers if not periods and it not in fixed and (it in numbered or split_period(it)[0])
    ]
    if not periods and not by_period:
        return None
    key = [*source.key, *(join.coordinates or ())]
    strata = [entry.column for entry in layout.levels if entry.kind != "period"]
    needed = [*key, *strata, *map(table.column, source.spec.where)]
    if periods:
        needed += [*(name for it in periods for name in (it.column, it.last_column) if name), *layout.columns]
    codes = {name for it in data.categorical for name in layout.covariates.get(it, ())}
    return Series(
        tables=join.tables,
        columns=tuple(dict.fromkeys(needed)),
        key=source.key or key,
        strata=strata,
        periods=periods,
        period_columns=by_period,
        cases=[name for name in by_period if layout.cases and name in layout.cases.names],
        numbers=[name for name in numbers if periods and name not in codes],
        decimal_marks=layout.decimal_marks,
        style=PeriodStyle(origin="file"),
    )


def _interpret_addition(
    name: str,
    all_series: dict[Source, Series],
    inputs: Inputs,
    formats: tuple[Format, ...],
    data: DataSettings,
    files: Files,
) -> tuple[Addition, Table]:
    """Read an added file, and find the tables that it continues.

    It is read as it is or, failing that, with the settings that the user gave for one of the study's tables.
    """
    problems = []
    for spec, study_format in _ways_to_read(name, all_series, formats, files):
        try:
            format_ = interpret_format(spec, data, inputs.layer.table if inputs.layer else None, files)
            entry = Addition(format=format_.but(values=study_format.values), sheet=spec.sheet)
            table = read_addition(entry, name, files)
            return entry.but(tables=_tables_continued(table, all_series)), table
        except Question as question:
            problems.append(
                InputError(f"{question.prompt} Save it as one plain table, like the study's own.")
            )
        except InputError as error:
            problems.append(error)
    raise problems[0]


def _ways_to_read(
    name: str, all_series: dict[Source, Series], formats: tuple[Format, ...], files: Files
) -> list[tuple[TableSettings, Format]]:
    """The settings to try on an added file, in order, each with the format of the table that they come from."""
    ways, sheets = [], table_parts(name, files)
    for stated in (set(), {"encoding", "delimiter", "header_row"}):
        for source, series in all_series.items():
            sheet = source.spec.sheet if source.spec.sheet in sheets else None
            spec = TableSettings(
                file=name, sheet=sheet, key=source.key, **source.spec.model_dump(include=stated)
            )
            ways.append((spec, formats[series.tables[0]]))
    return ways


def _tables_continued(table: Table, all_series: dict[Source, Series]) -> list[int]:
    """The position of the table whose columns are most like this one's; several if a file is listed twice."""
    added_kinds = set(map(column_kind, table.columns))

    def likeness(source: Source) -> float:
        study_kinds = set(map(column_kind, source.table.columns))
        return len(added_kinds & study_kinds) / len(added_kinds | study_kinds)

    problems = {
        source: _why_it_cannot_continue(table, source, series) for source, series in all_series.items()
    }
    fitting = [source for source in all_series if not problems[source]]
    # A table of cases that lacks a column must not pass for the table of people, whose columns it has.
    counting = [
        it for it in all_series if problems[it] and likeness(it) > max(map(likeness, fitting), default=-1)
    ]
    if counting:
        nearest = max(counting, key=likeness)
        raise InputError(f"{table.name} cannot continue {nearest.name}: {problems[nearest]}")
    return [all_series[it].tables[0] for it in fitting if likeness(it) == max(map(likeness, fitting))]


def _why_it_cannot_continue(table: Table, source: Source, series: Series) -> str:
    """Why a table cannot continue a series, with the remedy; "" if it can."""
    if lacking := [name for name in series.columns if not table.find(name)]:
        return (
            f"it has no column {listed(lacking)}. Its columns are {listed(table.columns, 12)}. Add what is lacking, "
            "or give the columns the names that the study has."
        )
    if series.period_columns and not period_columns(table, series):
        return f"it has no column for a period that is named like {quoted(series.period_columns[-1])}. Rename them so."
    if source.spec.case_list and (further := [it for it in table.columns if not source.table.find(it)]):
        return (
            f"that lists one case a row, and this has other columns: {listed(further)}. If each of its rows is one "
            "case too, remove those."
        )
    return ""


def _joint_period_style(tables: list[Table], series: Series, events: bool, data: DataSettings) -> PeriodStyle:
    """How the periods of all the tables are written. One week alone would not show it."""
    if series.period_columns:
        labels = [split_period(column)[0] for table in tables for column in period_columns(table, series)]
    else:
        labels = [label for table in tables for label in row_periods(table, series).unique()]
    name = " ".join(it.column for it in series.periods) or split_period(series.period_columns[0])[1]
    return period_style(list(dict.fromkeys(labels)), name, data, events)
