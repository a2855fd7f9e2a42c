"""Which columns place a row in time, and how several of them make one period."""

from dataclasses import replace

import pandas as pd

from ...data_settings import DataSettings
from ...errors import Question, listed
from ...join.sources import Source
from ...labels.column_names import describe_columns
from ...labels.levels import MAX_LEVELS, PART_NAMES, PERIOD_NAME, column_levels, combination_codes
from ...labels.periods import number_in
from ...measure.row_axes import RowAxis
from ...read.table import plain, words
from ...reading import Choice, Layout, Origin, PeriodPart
from ..period_styles import guess_periods, part_of_year
from .row_axes import SAMPLE_ROWS, SEARCHED_COLUMNS, level_matrix

# Dates that are spread over more years than this are of births.
MAX_YEARS = 35
DATED_SHARE = 0.8
YEAR = r"(?:19|20)\d\d(?:\.0)?"


def with_parts_of_periods(
    source: Source, axes: list[RowAxis], parts: pd.Series, taken: set[str], people: pd.Series | None
) -> list[RowAxis]:
    """Mark which part of a period each axis gives, and add the column of years that weeks or months need."""
    periods = [axis for axis in axes if axis.kind == "period"]
    dated = {axis: guess_periods(_used_labels(axis), axis.column, source.spec.case_list) for axis in periods}
    numbered = periods or [
        it for it in axes if it.kind == "other" and part_of_year(_used_labels(it), it.column) == "week"
    ]
    if numbered and not any(dated.values()) and (years := _column_of_years(source, numbered, parts, taken)):
        axes = [years, *(axis for axis in axes if axis.column != years.column)]
        dated[years] = guess_periods(_used_labels(years))
    if not dated:
        return axes
    main = max(dated, key=lambda axis: len(dated[axis]))
    in_years = bool(dated[main]) and all(period.unit == "year" for period in dated[main].values())
    found, labels = [], main.levels
    for axis in axes:
        if in_years and axis.kind in ("stratum", "other") and _divides_years(axis, main, parts, people):
            axis = replace(axis, kind="period")
        if axis.kind == "period" and axis is not main:
            finer = combination_codes(labels, axis.levels)
            adds = finer.max() + 1 > pd.Series(labels).nunique() or (in_years and not dated.get(axis))
            axis, labels = replace(axis, part=_part(axis, in_years) if adds else "implied"), finer
        found.append(axis)
    return _without_rival_parts(found)


def _used_labels(axis: RowAxis) -> list[str]:
    return [label for label in axis.levels.unique() if label not in axis.skipped]


def _part(axis: RowAxis, in_years: bool) -> PeriodPart:
    return (part_of_year(_used_labels(axis), axis.column) if in_years else None) or "other"


def _without_rival_parts(axes: list[RowAxis]) -> list[RowAxis]:
    """Mark as "implied" the parts that a finer one makes needless.

    Of a year's quarter, month and week, only the finest is needed; a day needs its month.
    """
    parts = {axis.part for axis in axes if axis.kind == "period"}
    if {"day", "month"} <= parts:
        needed = {"day", "month"}
    else:
        needed = {next((part for part in ("week", "month", "quarter", "half") if part in parts), "whole")}
    spare = {"half", "quarter", "month", "week"} - needed
    renamed: dict[str, PeriodPart] = {
        **dict.fromkeys(spare, "implied"),
        **({} if "day" in needed else {"day": "other"}),
    }
    return [replace(axis, part=renamed.get(axis.part, axis.part)) for axis in axes]


def _column_of_years(
    source: Source, periods: list[RowAxis], parts: pd.Series, taken: set[str]
) -> RowAxis | None:
    """The one column, of any name, that holds only years, beside columns of weeks, months or quarters."""
    if not all(part_of_year(_used_labels(axis), axis.column) for axis in periods):
        return None
    table = source.table
    found: dict[tuple[str, ...], str] = {}
    for column in (it for it in table.columns[:SEARCHED_COLUMNS] if it not in taken and not _is_of_birth(it)):
        sample = table.rows(parts.index[:: max(1, len(parts) // SAMPLE_ROWS)]).text(column)
        if sample.str.fullmatch(YEAR).mean() > 0.9 and sample.nunique() <= MAX_YEARS:
            found.setdefault(tuple(sample), column)
    if len(found) > 1:
        names = tuple(axis.column for axis in periods)
        raise Question(
            f"{source.name} has several columns of years. Which goes with {listed(names)}?",
            "period",
            {(column, *names): column for column in found.values()},
        )
    return next(
        (RowAxis(column, "period", column_levels(table, column), "arithmetic") for column in found.values()),
        None,
    )


def _divides_years(axis: RowAxis, years: RowAxis, parts: pd.Series, people: pd.Series | None) -> bool:
    """Whether a column beside the years holds their quarters, months or weeks, and not groups of people."""
    labels = _used_labels(axis)
    part = part_of_year(labels, axis.column)
    if part is None or len(labels) < 3 or any(number_in(label) is None for label in labels):
        return False
    if people is None:
        named = part in PART_NAMES and PART_NAMES[part].search(words(axis.column))
        return axis.same_people or (axis.kind == "other" and bool(named or part == "week"))
    level, _ = pd.factorize(axis.levels[parts.index])
    heads = level_matrix(combination_codes(parts, years.levels[parts.index]), level, people[parts.index])
    return axis.same_people or heads.alike(list(range(level.max() + 1)))


def _is_of_birth(column: str) -> bool:
    name = words(column)
    return name == "dob" or any(word in name for word in ("birth", "nasc", "nacim", "geburt", "naissance"))


def column_of_dates(source: Source, layout: Layout, elsewhere: set[str], data: DataSettings) -> Choice | None:
    """Find the column of a case list's dates, or of the one period that all of a table's rows give.

    `elsewhere` are the period labels of the other tables.
    """
    assert layout.cases is not None
    in_names = layout.cases.names and describe_columns(source.table, layout.cases)["period"].any()
    if (in_names and not layout.cases.numbered) or any(entry.kind == "period" for entry in layout.levels):
        return None
    found: dict[tuple[str, ...], tuple[str, Origin]] = {}
    listing, chosen = source.spec.case_list, set(map(plain, source.spec.where))
    rows = source.matched.index[source.matched]
    sample, taken = (
        source.table.rows(rows[:: max(1, len(rows) // SAMPLE_ROWS)]),
        {*layout.columns, *source.key},
    )
    for column in sample.columns[:SEARCHED_COLUMNS]:
        cells = sample.cells[column]
        if column in taken or _is_of_birth(column) or cells.empty:
            continue
        if not listing and (cells.iat[0] != cells.iat[-1] or cells.nunique() > 1):
            continue
        rows_of = sample.text(column).value_counts(sort=False).drop("", errors="ignore")[:MAX_LEVELS]
        labels = rows_of.index.tolist()
        periods = guess_periods(labels, column, events=True)
        years = [period.start.year for period in periods.values()]
        if rows_of[list(periods)].sum() <= DATED_SHARE * rows_of.sum() or max(years) - min(years) > MAX_YEARS:
            continue
        if PERIOD_NAME.search(words(column)) or plain(column) in chosen:
            found.setdefault(tuple(labels), (column, "file"))
        elif (listing and all(period.days == 1 for period in periods.values())) or elsewhere.issuperset(
            periods
        ):
            found.setdefault(tuple(labels), (column, "guess"))
    if len(found) > 1 and listing and (data.over_time or data.first_period or data.last_period):
        raise Question(
            f"{source.name} has several columns of dates. Which places a case in time?",
            "period",
            {column: column for column, _ in found.values()},
        )
    column, origin = next(iter(found.values()), ("", "guess"))
    return Choice(value=column, origin=origin) if len(found) == 1 or (found and listing) else None
